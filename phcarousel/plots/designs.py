"""Plots of design studies: sweeps, plans and the popularity of items."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..display import counted
from ..orders.history import OrderHistory, as_history
from ..simulation.batches.estimate import PickerTime
from ..studies.design.plans.result import Plan
from ..studies.design.sweep_result import Sweep
from .axes import add_literal_legend, axes_or_new, rate_unit, use_decimal_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:  # For typing.get_type_hints
    Axes = Any

# Limits that keep a plot readable.
_MAX_CURVES = 8
_MAX_BATCH_TICKS = 8
_MAX_MARKED_POINTS = 29
_MAX_CURVE_POINTS = 400
_MIN_DAYS_SHOWN = np.timedelta64(6, "D")
# A smaller part of a bar has no room for its number.
_MIN_LABELLED_PERCENT = 7

_LINE_STYLES = {"present": ":", "random": "--", "organ_pipe": "-"}
_ACTIVITY_COLOURS = ("#9ec5e8", "#f2a65a", "#a8d5a2", "#d0d0d0")


def plot_sweep(
    result: Sweep, measure: str = "throughput", ax: Axes | None = None, *, unit: str = "s"
) -> Axes:
    """Plot a measure of a sweep against the last of its axes that has several values.

    Each combination of values on the other axes gives one curve. If there are more than eight,
    eight evenly spaced ones are drawn.

    Parameters
    ----------
    result : Sweep
        The result of `sweep`.
    measure : str, default "throughput"
        The array to plot, which is one of the names in ``result.measures``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.
    unit : str, default "s"
        The unit of the times, for the labels. The times are not converted.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    values = getattr(result, checks.choice(measure, "measure", result.measures))
    ax = axes_or_new(ax)
    x_dimension = max((i for i, size in enumerate(values.shape) if size > 1), default=0)
    other_names = list(result.axes)
    x_name = other_names.pop(x_dimension)
    x = result.axes[x_name]
    if x.dtype == object:
        # A dollar sign in a tick label would start a formula.
        x = np.array([str(value).replace("$", r"\$") for value in x])

    curves = np.moveaxis(values, x_dimension, -1)
    indices = list(np.ndindex(curves.shape[:-1]))
    selection = _evenly_spaced_integers(len(indices) - 1, _MAX_CURVES)
    marker = "." if x.size <= _MAX_MARKED_POINTS else None
    for position in selection:
        index = indices[position]
        ax.plot(x, curves[index], marker=marker, label=_curve_label(result, other_names, index))
    if other_names:
        is_partial = selection.size < len(indices)
        add_literal_legend(ax, f"{selection.size} of {len(indices)} curves" if is_partial else None)

    units = dict.fromkeys(("mean", "revolution", "walk", "start_stop", "mean_wait"), f" ({unit})")
    units["throughput"] = f" ({'picks' if result.order_throughput is None else 'lines'}/{unit})"
    units["order_throughput"] = f" (orders/{unit})"
    ax.set_xlabel(("distribution" if x_name == "law" else x_name) + units.get(x_name, ""))
    ax.set_ylabel(measure.replace("_", " ") + units.get(measure, ""))
    return ax


def _curve_label(result: Sweep, axis_names: list[str], index: tuple[int, ...]) -> str:
    """Return the coordinates of a curve, as in "mean 20, scv 0.5"."""
    parts = []
    for name, position in zip(axis_names, index, strict=True):
        value = result.axes[name][position]
        text = f"{value:.4g}" if isinstance(value, float) else str(value)
        parts.append(f"{'distribution' if name == 'law' else name} {text}")
    return ", ".join(parts)


def _evenly_spaced_integers(last: int, max_count: int) -> np.ndarray:
    """Return up to `max_count` distinct integers from 0 to `last`, both included."""
    return np.unique(np.linspace(0, last, max_count).round().astype(int))


def plot_plan(found: Plan, ax: Axes | None = None, *, unit: str = "s") -> Axes:
    """Plot the throughput of each design against its batch size, with confidence intervals.

    The colour shows the number of carousels, and the line style shows the slotting, which is the
    rule that assigns items to locations.

    Parameters
    ----------
    found : Plan
        The result of `plan`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.
    unit : str, default "s"
        The unit of the times. Throughput is shown per hour for ``"s"``, and otherwise per `unit`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    plan, ax = found, axes_or_new(ax)
    factor, time_unit = rate_unit(unit)
    carousel_counts = dict.fromkeys(design.carousels for design in plan.designs)
    colours = {count: f"C{index}" for index, count in enumerate(carousel_counts)}
    for designs in plan.series().values():
        colour, style = colours[designs[0].carousels], _LINE_STYLES[designs[0].slotting]
        batches = [design.batch for design in designs]
        rates = [factor * design.throughput for design in designs]
        ax.plot(batches, rates, style, color=colour, marker=".")
        low, high = factor * np.array([design.interval for design in designs]).T
        ax.vlines(batches, low, high, color=colour, linewidth=0.8)

    pods = f"{plan.chosen.pickers} pods of " if plan.chosen.pickers > 1 else ""
    # Empty curves give the legend one entry for each colour and each line style.
    for count, colour in colours.items():
        ax.plot([], [], "s", color=colour, label=pods + counted(count, "carousel"))
    for slotting in dict.fromkeys(design.slotting for design in plan.designs):
        ax.plot([], [], _LINE_STYLES[slotting], color="0.3", label=slotting.replace("_", " "))
    if plan.target:
        target = factor * plan.target
        ax.axhline(target, color="black", linestyle="-.", linewidth=0.8, label="target")
    label = "chosen" if plan.sufficient else "fastest"
    rate = factor * plan.chosen.throughput
    ax.plot(plan.chosen.batch, rate, "ko", markersize=10, fillstyle="none", label=label, zorder=3)

    ax.set_xscale("log")
    use_decimal_ticks(ax.xaxis)
    if len(batches) <= _MAX_BATCH_TICKS:
        ax.set_xticks(batches)
    ax.set(
        xlabel="orders in a batch",
        ylabel=f"lines per {time_unit}",
        title="Throughput of each design",
    )
    ax.set_ylim(bottom=0)
    ax.legend(fontsize="small", ncols=2)
    return ax


def plot_picker_time(found: Plan, ax: Axes | None = None) -> Axes:
    """Plot how the picker's time divides into picking, waiting, walking and changeover.

    There is one stacked bar for the chosen design, and one for each design that differs from it
    only in the number of carousels, the batch size or the slotting.

    Parameters
    ----------
    found : Plan
        The result of `plan`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, chosen = axes_or_new(ax), found.chosen
    # A design's `effort` is its number of carousels, batch size and slotting. Its `run` is the
    # result of its simulation, or None if that failed.
    designs = [
        design
        for design in found.designs
        if design.run and np.not_equal(design.effort, chosen.effort).sum() <= 1
    ]
    names = [f"{design.label}, batch {design.batch}" for design in designs]
    # These arrays have a row for each activity and a column for each design.
    percentages = 100 * np.array([design.time_shares for design in designs]).T
    starts = percentages.cumsum(axis=0) - percentages
    for activity, widths, left, colour in zip(
        PickerTime._fields, percentages, starts, _ACTIVITY_COLOURS, strict=True
    ):
        if widths.any():
            bars = ax.barh(names, widths, left=left, color=colour, label=activity)
            labels = [f"{width:.0f}" if width >= _MIN_LABELLED_PERCENT else "" for width in widths]
            ax.bar_label(bars, labels, label_type="center", fontsize="small")
    ax.get_yticklabels()[designs.index(chosen)].set_fontweight("bold")
    ax.tick_params(axis="y", labelsize="small", length=0)
    title = "The picker's time" if chosen.pickers == 1 else "The slowest picker"
    # The vertical axis points down, and leaves room for the legend below the last bar.
    bottom = 1.25 * len(designs) - 0.5
    ax.set(xlim=(0, 100), ylim=(bottom, -0.6), xlabel="%", title=title)
    ax.legend(fontsize="small", ncols=2, loc="lower center", frameon=False)
    return ax


def plot_daily(found: Plan, ax: Axes | None = None, *, unit: str = "s") -> Axes:
    """Plot the time that the chosen design needs on each day, against the working time.

    The time allows for the plan's growth and availability.

    Parameters
    ----------
    found : Plan
        The result of `plan`, for orders with dates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.
    unit : str, default "s"
        The unit of the times, for the labels. Seconds are shown as hours.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the plot.
    """
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    daily, demand = found.daily(), found.demand
    ax, (factor, time_unit) = axes_or_new(ax), rate_unit(unit)
    days, needed = daily["day"], demand.working_time(daily["time"])
    is_over = needed > (demand.workday or np.inf)
    ax.vlines(days[~is_over], 0, needed[~is_over] / factor, color="C0", label="a day's picking")
    if is_over.any():
        label = f"over the working time ({counted(int(is_over.sum()), 'day')})"
        ax.vlines(days[is_over], 0, needed[is_over] / factor, color="C3", label=label)
    if demand.workday:
        ax.axhline(demand.workday / factor, color="black", linewidth=0.8, label="working time")
    if days.dtype.kind == "M":
        if np.ptp(days) < _MIN_DAYS_SHOWN:
            ax.set_xlim(days[0] - _MIN_DAYS_SHOWN // 2, days[-1] + _MIN_DAYS_SHOWN // 2)
        locator = AutoDateLocator(maxticks=7, minticks=3)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    top = 1.3 * max(needed.max(), demand.workday or 0) / factor
    label = "hours" if unit == "s" else time_unit
    ax.set(ylim=(0, top), ylabel=f"time needed ({label})", title="The work of each day")
    ax.legend(fontsize="small", loc="upper left")
    return ax


def plot_popularity(history: OrderHistory, ax: Axes | None = None) -> Axes:
    """Plot the Pareto (ABC) curve: the percentage of the lines that the most popular items have.

    Parameters
    ----------
    history : OrderHistory
        The orders, as `read_orders` returns them.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    history, ax = as_history(history), axes_or_new(ax)
    descending = np.sort(history.popularity)[::-1]
    cumulative = np.append(0, descending.cumsum()) / history.line_count
    ranks = _evenly_spaced_integers(history.item_count, _MAX_CURVE_POINTS)
    ax.plot(100 * ranks / history.item_count, 100 * cumulative[ranks], label="these orders")
    ax.plot([0, 100], [0, 100], color="0.6", linewidth=1, label="equal popularity")
    top_fifth = history.top_fifth_share
    ax.plot(20, 100 * top_fifth, "ko", label=f"the top fifth has {top_fifth:.0%}")
    ax.set(xlabel="items, the most popular first (%)", ylabel="lines (%)")
    ax.set(xlim=(0, 100), ylim=(0, 101), title="Popularity of the items")
    ax.legend(fontsize="small", loc="lower right")
    return ax
