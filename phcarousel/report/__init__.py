"""Results as records for programs and as text for people. All times are seconds."""

from .analyses import of_analysis, of_assumptions, of_cut_offs, of_groups, of_quote
from .parts import HOUR, UNITS, Report, of_file
from .plans import of_decision, of_designs, of_history, of_pod
from .pods import of_gain, of_lines, of_pods, of_strategies
from .samples import of_law, of_reading, of_trials
from .stations import (
    of_assumed_shape,
    of_bounds,
    of_sensitivity,
    of_simulation,
    of_size,
    of_solution,
    of_station,
)

__all__ = [
    "HOUR",
    "UNITS",
    "Report",
    "of_analysis",
    "of_assumed_shape",
    "of_assumptions",
    "of_bounds",
    "of_cut_offs",
    "of_decision",
    "of_designs",
    "of_file",
    "of_gain",
    "of_groups",
    "of_history",
    "of_law",
    "of_lines",
    "of_pod",
    "of_pods",
    "of_quote",
    "of_reading",
    "of_sensitivity",
    "of_simulation",
    "of_size",
    "of_solution",
    "of_station",
    "of_strategies",
    "of_trials",
]
