"""Plots of measured pick times, of their fitted distribution, and of the wait and throughput.

A trace is a sequence of pick times in their recorded order, and a run is an uninterrupted part.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..display import Progress
from ..distributions.foreign import LawLike, as_law
from ..fitting.likelihood.inputs import rounding_step
from ..solvers.queue.lindley import QueueSolution
from ..solvers.solution import OrderSolution, Solution
from ..studies.design.sensitivity import nominal_revolution
from ..studies.sample.analysis import Analysis
from ..traces import TraceLike, as_runs, rank_autocorrelation
from .axes import add_literal_legend, axes_or_new, rate_unit, use_decimal_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:  # For typing.get_type_hints
    Axes = Any

# A histogram ends a little above this quantile. A long tail would squeeze the rest into one bar.
_HISTOGRAM_QUANTILE = 0.97
# The fraction of the positive waits that lies beyond the plot, if the wait is unbounded.
_HIDDEN_TAIL = 1e-3
# The stem of a smaller atom would be less than a pixel high.
_MIN_ATOM_MASS = 1e-4
# Axes are logarithmic if the largest value is more than this many times the smallest.
_LOG_SCALE_RATIO = 100
_CURVE_POINTS = 400
_MAX_DOTS = 20_000
_MAX_LAG = 40
# A trace is divided into this many blocks, whose medians are drawn.
_BLOCK_COUNT = 30
_MAX_MARKED_RUNS = 30
# The multiples of the revolution at which the throughput is computed.
_REVOLUTION_FACTORS = np.linspace(0.25, 2, 8)


def plot_fit(times: ArrayLike, law: LawLike, ax: Axes | None = None, *, unit: str = "s") -> Axes:
    """Plot the density of a distribution over a histogram of the observed times.

    The histogram leaves out zeros and the far tail. The legend gives their percentages.

    Parameters
    ----------
    times : array_like
        The observed times.
    law : LawLike
        The distribution to compare with them, in the same unit.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.
    unit : str, default "s"
        The unit of the times, for the labels. The times are not converted.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    sample, distribution = checks.vector(times, "times"), as_law(law)
    ax = axes_or_new(ax)
    edges, width = _histogram_bins(sample)
    counts = np.histogram(sample[sample > 0], edges)[0]
    ax.stairs(counts / sample.size / width, edges, fill=True, color="0.8", label="sample")
    x = np.linspace(0, edges[-1], _CURVE_POINTS)
    density = distribution.pdf(x)
    if density.any():
        ax.plot(x, density, label="fitted distribution")
    omitted = {"at zero": (sample == 0).mean(), "further right": (sample > edges[-1]).mean()}
    notes = [f"{fraction:.1%} {where}" for where, fraction in omitted.items() if fraction]
    ax.legend(title="\n".join(notes))
    ax.set(
        xlabel=f"pick time ({unit})",
        ylabel=f"density (1/{unit})",
        title="Pick times",
        xlim=(0, edges[-1]),
    )
    # A sharp peak of the density is cut off at twice the highest bar.
    ax.set_ylim(0, min(ax.get_ylim()[1], 2 * max(counts.max(), 1) / sample.size / width))
    return ax


def _histogram_bins(sample: checks.Array) -> tuple[checks.Array, float]:
    """Return the edges and the width of the bins, whose number follows a square-root rule."""
    high_quantile, upper_quartile = np.quantile(sample, [_HISTOGRAM_QUANTILE, 0.75])
    # The quantiles are zero if most of the times are.
    end = min(sample.max(), 1.3 * high_quantile, 4 * upper_quartile) or sample.max() or 1.0
    bin_count = min(60, max(5, round(1.5 * math.sqrt(sample.size))))
    width = end / bin_count
    # For rounded times each bin must span equally many rounding steps, or the bars would alternate
    # between high and low.
    step = rounding_step(np.unique(sample), sample.size)
    if step:
        width = step * math.ceil(width / step)
    return step / 2 + width * np.arange(math.ceil(end / width) + 1), width


def plot_qq(times: ArrayLike, law: LawLike, ax: Axes | None = None, *, unit: str = "s") -> Axes:
    """Draw a Q-Q plot of the observed times against a distribution.

    Parameters
    ----------
    times : array_like
        The observed times.
    law : LawLike
        The distribution to compare with them, in the same unit.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.
    unit : str, default "s"
        The unit of the times, for the labels. The times are not converted.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    sample, ax = np.sort(checks.vector(times, "times")), axes_or_new(ax)
    # A large sample is thinned in the middle, so that both tails keep their points.
    from_end = np.geomspace(1, sample.size, _CURVE_POINTS).astype(int)
    ranks = np.unique(np.append(from_end - 1, sample.size - from_end))
    quantiles = as_law(law).ppf((ranks + 0.5) / sample.size)
    low, high = min(quantiles[0], sample[0]), max(quantiles[-1], sample[-1])
    ax.plot([low, high], [low, high], color="0.6", linewidth=1)
    ax.plot(quantiles, sample[ranks], ".", markersize=4)
    if _needs_log_scale(low, high):
        ax.set(xscale="log", yscale="log")
        use_decimal_ticks(ax.xaxis, ax.yaxis)
    ax.set(
        xlabel=f"quantile of the distribution ({unit})",
        ylabel=f"quantile of the sample ({unit})",
        title="Q-Q plot",
    )
    return ax


def _needs_log_scale(low: float, high: float) -> bool:
    return low > 0 and high > _LOG_SCALE_RATIO * low


def plot_wait(
    wait: Solution | QueueSolution | LawLike,
    ax: Axes | None = None,
    label: str | None = None,
    *,
    unit: str = "s",
) -> Axes:
    """Plot the density of a waiting time, with a stem for each atom.

    The height of a stem is a probability, so the stems have a separate axis on the right. To
    compare several waiting times, pass the same `ax` for each.

    Parameters
    ----------
    wait : Solution, QueueSolution or LawLike
        The distribution of the waiting time, or a solution that has one.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.
    label : str, optional
        The name of the curve in the legend. By default there is no legend.
    unit : str, default "s"
        The unit of the times, for the labels. The times are not converted.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    source = wait.wait if isinstance(wait, Solution | QueueSolution) else wait
    distribution = as_law(source, "the wait")
    ax = axes_or_new(ax)
    end = distribution.support()[1]
    if math.isinf(end):
        end = distribution.isf(distribution.sf(0) * _HIDDEN_TAIL)
    x = np.linspace(0, end or 1.0, _CURVE_POINTS)
    (curve,) = ax.plot(x, distribution.pdf(x), label=label)

    # All waiting times on `ax` use one axis for their stems, which is recognized by its label.
    stem_label = f"atoms of {id(ax)}"
    earlier_axes = [other for other in ax.figure.axes if other.get_label() == stem_label]
    stem_ax = earlier_axes[0] if earlier_axes else ax.twinx()
    stem_ax.set(label=stem_label, ylabel="probability of an atom (stem)", ylim=(0, 1.05))
    positions, masses = distribution.atoms()
    visible = masses > _MIN_ATOM_MASS
    stem_ax.vlines(positions[visible], 0, masses[visible], color=curve.get_color())
    stem_ax.plot(positions[visible], masses[visible], "o", color=curve.get_color(), markersize=5)

    if earlier_axes:
        title = "Wait"
    else:
        name = "First item's wait" if isinstance(wait, OrderSolution) else "Wait"
        title = f"{name}: P(W = 0) = {distribution.cdf(0):.3f}"
    ax.set(xlabel=f"wait ({unit})", ylabel=f"density (1/{unit})", title=title)
    # An earlier call turned autoscaling off when it set the lower limit.
    ax.set_autoscaley_on(True)
    ax.autoscale_view()
    ax.set_ylim(bottom=0)
    if label is not None:
        add_literal_legend(ax)
    return ax


def plot_record(times: TraceLike, ax: Axes | None = None, *, unit: str = "s") -> Axes:
    """Plot a trace of pick times in their recorded order, with block medians that show any drift.

    Parameters
    ----------
    times : array_like, list of array_like or Reading
        The pick times in their recorded order, as one run or as several.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.
    unit : str, default "s"
        The unit of the times, for the labels. The times are not converted.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    runs, ax = as_runs(times), axes_or_new(ax)
    sample = np.concatenate(runs)
    pick_numbers = np.arange(1, sample.size + 1)
    stride = math.ceil(sample.size / _MAX_DOTS)
    ax.plot(
        pick_numbers[::stride], sample[::stride], ".", markersize=2, color="0.6", rasterized=True
    )
    block_size = sample.size // _BLOCK_COUNT
    if block_size >= 3:
        blocks = np.array_split(np.arange(sample.size), _BLOCK_COUNT)
        centres = [pick_numbers[block].mean() for block in blocks]
        medians = [np.median(sample[block]) for block in blocks]
        ax.plot(centres, medians, label=f"median of {block_size:,}")
    if 1 < len(runs) <= _MAX_MARKED_RUNS:
        boundaries = np.cumsum([run.size for run in runs])[:-1] + 0.5
        style: dict[str, Any] = {"color": "0.3", "linewidth": 0.5, "linestyle": ":"}
        ax.vlines(boundaries, 0, 1, transform=ax.get_xaxis_transform(), label="new run", **style)
    if _needs_log_scale(sample.min(), sample.max()):
        ax.set_yscale("log")
        use_decimal_ticks(ax.yaxis)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="upper right")
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel="pick number", ylabel=f"pick time ({unit})", title="Picks in recorded order")
    return ax


def plot_autocorrelation(times: TraceLike, ax: Axes | None = None) -> Axes:
    """Plot the rank (Spearman) autocorrelation of a trace of pick times, for lags up to 40.

    For n independent times, about 95% of the values lie in the shaded band of ±1.96/√n.

    Parameters
    ----------
    times : array_like, list of array_like or Reading
        The pick times in their recorded order, as one run or as several.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    runs, ax = as_runs(times), axes_or_new(ax)
    count = sum(run.size for run in runs)
    max_lag = min(_MAX_LAG, max(1, count // 4))
    half_width = 1.96 / math.sqrt(count)
    ax.axhspan(-half_width, half_width, color="0.88", label="95% band for independent times")
    ax.vlines(np.arange(1, max_lag + 1), 0, rank_autocorrelation(runs, max_lag), linewidth=2)
    ax.axhline(0, color="0.4", linewidth=0.5)
    ax.legend(fontsize="small", loc="upper right")
    ax.margins(y=0.25)
    ax.set(xlabel="lag (picks)", ylabel="rank correlation", title="Autocorrelation")
    return ax


def plot_throughput(
    analysis: Analysis, ax: Axes | None = None, *, unit: str = "s", progress: Progress = False
) -> Axes:
    """Plot the throughput estimate and its confidence interval against the revolution.

    The revolution runs from a quarter to twice that of the analysed station.

    Parameters
    ----------
    analysis : Analysis
        The result of `analyze`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.
    unit : str, default "s"
        The unit of the times. Throughput is shown per hour for ``"s"``, and otherwise per `unit`.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (done, total).

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    intervals = analysis.at_other_speeds(_REVOLUTION_FACTORS, progress)
    ax = axes_or_new(ax)
    options = analysis.options or {}
    revolution = nominal_revolution(analysis.revolution, options)
    factor, time_unit = rate_unit(unit)
    x = revolution * _REVOLUTION_FACTORS
    low, high = factor * np.array(intervals).T
    (curve,) = ax.plot(x, [factor * interval.throughput for interval in intervals])
    label = f"{100 * analysis.confidence:g}% confidence interval"
    ax.fill_between(x, low, high, color=curve.get_color(), alpha=0.25, linewidth=0, label=label)
    estimate = factor * analysis.quoted_throughput
    ax.plot(revolution, estimate, "o", color="black", label="this station")
    ax.legend(fontsize="small")
    x_name = "twice the mean rotation" if options.get("rotation") else "revolution"
    jobs = "lines" if analysis.sample_solution.station.orders else "picks"
    ax.set(xlabel=f"{x_name} ({unit})", ylabel=f"{jobs} per {time_unit}", title="Throughput")
    return ax
