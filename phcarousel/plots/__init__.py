"""Pictures of fits, waits, sweeps and plans.

Each function takes and returns matplotlib axes. `unit` is that of the times, for the labels.
"""

from .designs import plot_picker_time, plot_plan, plot_popularity, plot_sweep
from .figures import FORMATS, picture_format, save_plot
from .samples import (
    plot_autocorrelation,
    plot_fit,
    plot_qq,
    plot_record,
    plot_throughput,
    plot_wait,
)

__all__ = [
    "FORMATS",
    "picture_format",
    "plot_autocorrelation",
    "plot_fit",
    "plot_picker_time",
    "plot_plan",
    "plot_popularity",
    "plot_qq",
    "plot_record",
    "plot_sweep",
    "plot_throughput",
    "plot_wait",
    "save_plot",
]
