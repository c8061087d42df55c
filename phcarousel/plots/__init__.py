"""Plots of samples, fits, waiting times, sweeps and plans.

Each `plot_` function draws on matplotlib axes and returns them. Matplotlib is imported only when
something is drawn, because it is slow to import.
"""

from .designs import plot_daily, plot_picker_time, plot_plan, plot_popularity, plot_sweep
from .figures import plot_format, save_plot
from .samples import (
    plot_autocorrelation,
    plot_fit,
    plot_qq,
    plot_record,
    plot_throughput,
    plot_wait,
)

__all__ = [
    "plot_autocorrelation",
    "plot_daily",
    "plot_fit",
    "plot_format",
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
