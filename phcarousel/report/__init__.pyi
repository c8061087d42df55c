from .analyses import analysis_report
from .parts import HOUR, UNITS, Report, file_report
from .plan_details import assumed_picks_report, measured_picks_report
from .plans import plan_report
from .pods import gain_report, order_sizes_report, pods_report, strategies_report
from .samples import distribution_report, model_selection_report, reading_report
from .stations import (
    assumed_shape_report,
    bounds_report,
    sensitivity_report,
    simulation_report,
    size_report,
    solution_report,
    station_report,
)

__all__ = [
    "HOUR",
    "UNITS",
    "Report",
    "analysis_report",
    "assumed_picks_report",
    "assumed_shape_report",
    "bounds_report",
    "distribution_report",
    "file_report",
    "gain_report",
    "measured_picks_report",
    "model_selection_report",
    "order_sizes_report",
    "plan_report",
    "pods_report",
    "reading_report",
    "sensitivity_report",
    "simulation_report",
    "size_report",
    "solution_report",
    "station_report",
    "strategies_report",
]
