"""Draws all plots of a result, either in one figure or separately for the HTML page."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..display import Progress
from ..errors import InputError
from ..messages import warn
from ..studies.design.plans.result import Plan
from ..studies.design.sweep_result import Sweep
from ..studies.sample.analysis import Analysis
from ..writing import write_atomically
from .designs import plot_daily, plot_picker_time, plot_plan, plot_popularity, plot_sweep
from .samples import (
    plot_autocorrelation,
    plot_fit,
    plot_qq,
    plot_record,
    plot_throughput,
    plot_wait,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A function that draws one plot on the axes that it receives.
_Panel: TypeAlias = Callable[["Axes"], object]

_FORMATS = ("png", "pdf", "svg")
# The six plots of an analysis have fixed margins, because an automatic layout would draw
# everything two more times.
_MARGINS = {"left": 0.07, "right": 0.95, "bottom": 0.07, "top": 0.95, "wspace": 0.33, "hspace": 0.3}


def save_plot(
    result: Analysis | Sweep | Plan,
    path: str | os.PathLike[str],
    *,
    unit: str = "s",
    progress: Progress = False,
) -> None:
    """Write the plots of an analysis, a sweep or a plan to one PNG, PDF or SVG file.

    Parameters
    ----------
    result : Analysis, Sweep or Plan
        The result of `analyze`, `sweep` or `plan`.
    path : str or path-like
        The file to write, whose name ends in ``.png``, ``.pdf`` or ``.svg``. It is written
        completely or not at all.
    unit : str, default "s"
        The unit of the times, for the labels. The times are not converted.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (done, total).

    Raises
    ------
    InputError
        If the file has another extension, or cannot be written.
    """
    from matplotlib.figure import Figure

    file_format = plot_format(path)
    panels = _panels(result, unit, progress)
    if isinstance(result, Analysis):
        figure = Figure((13, 7.5))
        grid = figure.subplots(2, 3, gridspec_kw=_MARGINS)
    elif len(panels) == 4:
        figure = Figure((11, 8), layout="constrained")
        grid = figure.subplots(2, 2)
    else:
        figure = Figure((7, 4.5) if len(panels) == 1 else (14, 4.5), layout="constrained")
        grid = figure.subplots(1, len(panels), squeeze=False)
    for panel, ax in zip(panels, grid.flat, strict=True):
        panel(ax)
    stream = io.BytesIO()
    figure.savefig(stream, format=file_format, dpi=120)
    write_atomically(path, stream.getvalue())


def svg_plots(result: Analysis | Plan, progress: Progress = False) -> dict[str, bytes]:
    """Return the SVG of each plot of a result, by its title. Times are taken to be in seconds."""
    from matplotlib.figure import Figure

    plots = {}
    for panel in _panels(result, "s", progress):
        figure = Figure((4.8, 3.8), layout="constrained")
        ax = figure.subplots()
        panel(ax)
        # A panel that cannot be drawn turns its axes off.
        if ax.axison:
            stream = io.BytesIO()
            figure.savefig(stream, format="svg", dpi=150, metadata={"Date": None})
            plots[ax.get_title()] = stream.getvalue()
    return plots


def plot_format(path: str | os.PathLike[str]) -> str:
    """Return the image format that the extension of a file name stands for."""
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension not in _FORMATS:
        raise InputError(
            f"cannot save a plot as {os.fspath(path)}", remedy="end the name in .png, .pdf or .svg"
        )
    return extension


def _panels(result: Analysis | Sweep | Plan, unit: str, progress: Progress) -> list[_Panel]:
    """Return the functions that draw the plots of a result, in reading order."""
    if isinstance(result, Sweep):
        return [partial(plot_sweep, result, "throughput", unit=unit)]
    if isinstance(result, Plan):
        return [
            partial(plot_plan, result, unit=unit),
            *([partial(plot_daily, result, unit=unit)] if result.days else []),
            partial(plot_picker_time, result),
            partial(plot_popularity, result.history),
        ]
    runs = np.split(result.times, result.run_starts)
    fitted = result.fitted_times()
    has_cycles = result.observed_throughput is not None

    def labelled(panel: _Panel) -> _Panel:
        return partial(_plot_with_cycle_labels, panel) if has_cycles else panel

    return [
        labelled(partial(plot_record, runs, unit=unit)),
        labelled(partial(plot_autocorrelation, runs)),
        partial(_plot_throughput_if_possible, result, unit, progress),
        labelled(partial(plot_fit, result.times, fitted, unit=unit)),
        partial(plot_qq, result.times, fitted, unit=unit),
        partial(plot_wait, result.solution, unit=unit),
    ]


def _plot_with_cycle_labels(panel: _Panel, ax: Axes) -> None:
    """Draw a panel for cycle times, which include waits, with "cycle" for "pick" in its labels."""
    panel(ax)
    labels = {"title": ax.get_title(), "xlabel": ax.get_xlabel(), "ylabel": ax.get_ylabel()}
    for name, text in labels.items():
        ax.set(**{name: text.replace("pick", "cycle").replace("Pick", "Cycle")})


def _plot_throughput_if_possible(result: Analysis, unit: str, progress: Progress, ax: Axes) -> None:
    """Plot throughput against the revolution, or turn the axes off if it cannot be computed."""
    try:
        plot_throughput(result, ax, unit=unit, progress=progress)
    except InputError as error:
        ax.set_axis_off()
        if result.throughput_interval and result.options is not None:
            warn(f"the picture has no throughput at other revolutions, since {error}")
