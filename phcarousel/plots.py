"""Pictures of fits, waits and sweeps. Each function takes and returns matplotlib axes."""

import io
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .distributions.foreign import LawLike, as_law
from .errors import InputError
from .fitting.likelihood.inputs import rounding_step
from .io.files import write_atomically
from .solvers.solution import Solution
from .studies.analysis import Analysis
from .studies.sweep_result import MEASURES, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = ("png", "pdf", "svg")

# The share of a sample that a plot shows; a long tail would squeeze the rest into one bar.
_SHOWN = 0.97
# The share of an unbounded wait's density that is left off.
_HIDDEN_WAIT = 1e-3
_POINTS = 400
# Data over more than this ratio get logarithmic axes.
_WIDE = 100
_MAX_LEGEND = 8


def plot_fit(times: ArrayLike, law: LawLike, ax: "Axes | None" = None) -> "Axes":
    """Draw the density of `law` over a histogram of `times`."""
    sample, law, ax = checks.vector(times, "times"), as_law(law), _axes(ax)
    most, quartile = np.quantile(sample, [_SHOWN, 0.75])
    top = min(sample.max(), 1.3 * most, 4 * quartile) or sample.max() or 1.0
    width = top / min(60, max(5, round(1.5 * math.sqrt(sample.size))))
    # Bars hold equally many values of rounded data, or they would show a false comb.
    step = rounding_step(np.unique(sample), sample.size)
    width = step * math.ceil(width / step) if step else width
    edges = step / 2 + width * np.arange(math.ceil(top / width) + 1)
    counts = np.histogram(sample[sample > 0], edges)[0]
    ax.stairs(counts / sample.size / width, edges, fill=True, color="0.8", label="sample")
    x = np.linspace(0, edges[-1], _POINTS)
    if (density := law.pdf(x)).any():
        ax.plot(x, density, label="fitted law")
    unseen = {"at zero": (sample == 0).mean(), "further right": (sample > edges[-1]).mean()}
    ax.legend(title="\n".join(f"{share:.1%} {place}" for place, share in unseen.items() if share))
    ax.set(xlabel="pick time", ylabel="density", title="Pick times", xlim=(0, edges[-1]))
    ax.set_ylim(0, min(ax.get_ylim()[1], 2 * max(counts.max(), 1) / sample.size / width))
    return ax


def plot_qq(times: ArrayLike, law: LawLike, ax: "Axes | None" = None) -> "Axes":
    """Draw the quantiles of `times` against those of `law`."""
    sample, ax = np.sort(checks.vector(times, "times")), _axes(ax)
    from_end = np.geomspace(1, sample.size, _POINTS).astype(int)
    ranks = np.unique(np.append(from_end - 1, sample.size - from_end))
    fitted = as_law(law).ppf((ranks + 0.5) / sample.size)
    ends = [min(fitted[0], sample[0]), max(fitted[-1], sample[-1])]
    ax.plot(ends, ends, color="0.6", linewidth=1)
    ax.plot(fitted, sample[ranks], ".", markersize=4)
    if ends[0] > 0 and ends[1] > _WIDE * ends[0]:
        ax.set(xscale="log", yscale="log")
    ax.set(xlabel="quantile of the law", ylabel="quantile of the sample", title="Q-Q plot")
    return ax


def plot_wait(
    wait: Solution | LawLike, ax: "Axes | None" = None, label: str | None = None
) -> "Axes":
    """Draw the density of a wait, or of a solution's wait, with each atom as a stem.

    A stem's height is a probability, so stems have their own axis, on the right.
    """
    law, ax = as_law(wait.wait if isinstance(wait, Solution) else wait, "the wait"), _axes(ax)
    top = law.support()[1]
    top = (law.isf(law.sf(0) * _HIDDEN_WAIT) if math.isinf(top) else top) or 1.0
    x = np.linspace(0, top, _POINTS)
    (line,) = ax.plot(x, law.pdf(x), label=label)
    twins = [other for other in ax.figure.axes if other.get_label() == f"atoms of {id(ax)}"]
    right = twins[0] if twins else ax.twinx()
    right.set(label=f"atoms of {id(ax)}", ylabel="probability of an atom (stem)", ylim=(0, 1.05))
    positions, masses = law.atoms()
    # Smaller stems would be less than a pixel high.
    positions, masses = positions[masses > 1e-4], masses[masses > 1e-4]
    right.vlines(positions, 0, masses, color=line.get_color())
    right.plot(positions, masses, "o", color=line.get_color(), markersize=5)
    title = "Wait" if twins else f"Wait: P(W = 0) = {law.cdf(0):.3f}"
    ax.set(xlabel="wait", ylabel="density", title=title)
    ax.set_autoscaley_on(True)
    ax.autoscale_view()
    ax.set_ylim(bottom=0)
    if label is not None:
        _legend(ax)
    return ax


def plot_sweep(result: Sweep, measure: str = "throughput", ax: "Axes | None" = None) -> "Axes":
    """Draw a measure against the last axis of a sweep that has several values."""
    values, ax = getattr(result, checks.choice(measure, "measure", MEASURES)), _axes(ax)
    names = list(result.axes)
    along = max((i for i, size in enumerate(values.shape) if size > 1), default=0)
    x = result.axes[names.pop(along)]
    x = np.array([str(name).replace("$", r"\$") for name in x]) if x.dtype == object else x
    curves = np.moveaxis(values, along, -1)
    indices = list(np.ndindex(curves.shape[:-1]))
    shown = np.unique(np.linspace(0, len(indices) - 1, _MAX_LEGEND).round().astype(int))
    for index in (indices[i] for i in shown):
        parts = [(name, result.axes[name][i]) for name, i in zip(names, index, strict=True)]
        label = ", ".join(f"{n} {v:.4g}" if isinstance(v, float) else f"{n} {v}" for n, v in parts)
        ax.plot(x, curves[index], marker="." if x.size < 30 else None, label=label)
    if names:
        _legend(ax, f"{shown.size} of {len(indices)} curves" if shown.size < len(indices) else None)
    ax.set(xlabel=list(result.axes)[along], ylabel=measure.replace("_", " "))
    return ax


def save_plot(result: Analysis | Sweep, path: str | os.PathLike[str]) -> None:
    """Write the three plots of an analysis, or the plot of a sweep, as PNG, PDF or SVG."""
    from matplotlib.figure import Figure

    kind = picture_format(path)
    if isinstance(result, Sweep):
        figure = Figure((7, 4.5), layout="constrained")
        plot_sweep(result, ax=figure.subplots())
    else:
        figure = Figure((13, 4), layout="constrained")
        left, middle, right = figure.subplots(1, 3)
        plot_fit(result.times, result.law, left)
        plot_qq(result.times, result.law, middle)
        plot_wait(result.solution, right)
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=120)
    write_atomically(path, stream.getvalue())


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return the format that a file name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"cannot draw to {os.fspath(path)}; end the name in .png, .pdf or .svg")
    return kind


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _legend(ax: "Axes", title: str | None = None) -> None:
    for text in ax.legend(title=title, fontsize="small").get_texts():
        text.set_parse_math(False)
