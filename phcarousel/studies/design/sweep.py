"""Parameter sweeps: solving a station at every point of a grid.

The grid is flattened and split into tasks, which can run on an executor. Points that a solver can
handle in one vectorised call form large tasks, and the other points are solved one by one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, product
from typing import Any, NamedTuple, TypeVar, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Array
from ...display import Progress, reporter
from ...distributions.elementary import Deterministic
from ...distributions.foreign import Picks
from ...distributions.law import Law
from ...errors import AccuracyError, CarouselError, InputError
from ...fitting.moments.two_moments import fit_mean_scv
from ...messages import collects_messages, warn
from ...orders import DEFAULT_STRATEGY
from ...solvers.choice import applicable_solvers
from ...solvers.shared.base import Batch
from ...solvers.solve import SolveOptions, solve
from ...station import Station, station_from_options
from ...workers import ExecutorLike, as_executor, run_tasks
from .sweep_result import MEASURES, Failure, Sweep

MAX_POINTS = 10**7

Label = TypeVar("Label")

# The station's options that can be axes of the grid, in the order of those axes.
_OPTION_AXES = ("walk", "start_stop", "carousels", "lines", "strategy")
# The number of points in a task whose points are solved one by one.
_UNBATCHED_TASK_SIZE = 4
# Means and revolution times in this range cannot overflow in a vectorised solver.
_BATCH_SAFE_RANGE = (1e-30, 1e30)


class _Task(NamedTuple):
    """Grid points that are solved together.

    `points` are indices into the flattened grid, and the other arrays have an entry for each point.
    The pick time of point i is ``picks[pick_index[i]]``. That is a distribution if `means` is None,
    and otherwise the SCV that goes with ``means[i]``. `batch` is the vectorised solver, or None to
    solve the points one by one.
    """

    points: Array
    picks: list[Any]
    pick_index: Array
    means: Array | None
    revolutions: Array
    options: SolveOptions
    batch: Batch | None


class _TaskResult(NamedTuple):
    """A row of `MEASURES` for each point of a task, and the reason for each failure."""

    points: Array
    measures: Array
    failure_reasons: dict[int, str]


@checks.keywords(SolveOptions)
@collects_messages
def sweep(
    means: ArrayLike | Iterable[float] | None = None,
    scvs: ArrayLike | Iterable[float] | None = None,
    revolution: ArrayLike | Iterable[float] | None = None,
    executor: ExecutorLike = None,
    *,
    laws: Picks | Iterable[Picks] | Mapping[Label, Picks] | None = None,
    progress: Progress = False,
    **station: Unpack[SolveOptions],
) -> Sweep:
    """Solve the station at every point of a grid.

    A point that fails is NaN in the result, is listed in its `failures`, and gives a
    `CarouselWarning`. The other points are kept. All times are in any one unit.

    Parameters
    ----------
    means : array_like, optional
        The mean pick times, which are the first axis. Give both `means` and `scvs`, or `laws`.
    scvs : array_like, optional
        The squared coefficients of variation, which are the second axis. The pick time at each
        point is ``fit_mean_scv(mean, scv)``, or a constant for an SCV of 0.
    revolution : float or array_like, default 1
        The time of one full turn of a carousel. A sequence is the next axis.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the solves, such as a process pool. If a worker dies, the finished points are
        kept. By default they run in this process.
    laws : iterable or mapping of LawLike or MAP, optional
        Pick-time distributions as the first axis, in place of `means` and `scvs`. The keys of a
        mapping, or the index of a Series, label that axis.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (points done, total points).
    **station
        The station's options, as in `solve`. A sequence for ``walk``, ``start_stop``,
        ``carousels``, ``lines`` or ``strategy`` is one more axis, in that order.

    Returns
    -------
    Sweep
        An array for each measure, with one dimension for each axis.

    See Also
    --------
    solve : The full results for one point.
    plot_sweep : A plot of the result.

    Examples
    --------
    >>> import phcarousel as pc
    >>> grid = pc.sweep([0.4, 0.5], [0.5, 1, 2])
    >>> grid.throughput.shape, round(float(grid.mean_wait[1, 0]), 6)
    ((2, 3), 0.134379)
    """
    if (means is None) != (scvs is None) or (laws is None) == (means is None):
        raise InputError(
            "the pick times of a sweep are either means and scvs together, or laws",
            remedy="give one of the two, such as means=[10, 20], scvs=1 for exponential picks",
        )
    pool = as_executor(executor)

    if laws is None:
        axes = {"mean": _as_axis(means, "means"), "scv": _as_axis(scvs, "scvs")}
        picks = axes["scv"].tolist()
    else:
        labels, picks = _labelled_laws(laws)
        axes = {"law": np.fromiter(labels, object)}
    revolution = _listed(revolution, "revolution")
    has_revolution_axis = revolution is not None and np.ndim(revolution) > 0
    if has_revolution_axis:
        axes["revolution"] = _as_axis(revolution, "revolution")
    options: dict[str, Any] = {
        name: _listed(value, name) if name in _OPTION_AXES else value
        for name, value in station.items()
    }
    option_axes = {
        name: _as_axis(options[name], name)
        for name in _OPTION_AXES
        if np.ndim(options.get(name, 0))
    }
    axes |= option_axes
    fixed_options = cast(
        SolveOptions, {name: value for name, value in options.items() if name not in option_axes}
    )
    fixed_revolution = 1.0 if has_revolution_axis else cast(float | None, revolution)
    example_station = _check_fixed_options(fixed_revolution, fixed_options, option_axes)

    shape = tuple(axis.size for axis in axes.values())
    count = checks.whole(math.prod(shape), "the number of grid points", 1, MAX_POINTS)
    # For each axis, the position on it of every point of the flattened grid.
    positions = dict(zip(axes, np.indices(shape).reshape(len(shape), -1), strict=True))
    if has_revolution_axis:
        revolutions = axes["revolution"][positions["revolution"]]
    else:
        revolutions = np.full(count, revolution)
    grid = _Task(
        points=np.arange(count),
        picks=picks,
        pick_index=positions["scv" if laws is None else "law"],
        means=axes["mean"][positions["mean"]] if laws is None else None,
        revolutions=revolutions,
        options=fixed_options,
        batch=None,
    )

    tasks = chain.from_iterable(map(_split_by_solver, _split_by_options(grid, option_axes)))
    measures = np.empty((count, len(MEASURES)))
    failure_reasons: dict[int, str] = {}
    done = 0
    with reporter(progress, count, "sweeping") as report:
        for result in run_tasks(_solve_task, tasks, pool, _failed_task):
            measures[result.points] = result.measures
            failure_reasons.update(result.failure_reasons)
            done += result.points.size
            report(done)

    failures = []
    for point, reason in sorted(failure_reasons.items()):
        position = {name: int(positions[name][point]) for name in axes}
        coordinates = {name: axis.item(position[name]) for name, axis in axes.items()}
        failures.append(Failure(tuple(position.values()), coordinates, reason))
    if failures:
        warn(
            f"{len(failures):,} of {count:,} points failed and are NaN; the first is {failures[0]}"
        )
    arrays = {name: measures[:, column].reshape(shape) for column, name in enumerate(MEASURES)}
    order_throughput = None
    if "lines" in axes:
        order_throughput = arrays["throughput"] / axes["lines"][positions["lines"]].reshape(shape)
    elif example_station.orders:
        order_throughput = arrays["throughput"] / example_station.mean_lines
    return Sweep(
        axes, messages=(), **arrays, failures=tuple(failures), order_throughput=order_throughput
    )


def _listed(values: object, name: str) -> Any:
    """Return an iterable that NumPy would take for one value, such as a generator, as a list."""
    if isinstance(values, set | frozenset):
        raise InputError(f"{name} is a set, whose values have no order", remedy="give a list")
    is_one_value = isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable)
    if is_one_value or hasattr(values, "__array__"):
        return values
    return list(cast(Iterable[object], values))


def _labelled_laws(laws: Any) -> tuple[list[object], list[Any]]:
    """Return the labels and the distributions on the axis of `laws`."""
    if hasattr(laws, "items"):
        pairs = list(laws.items())
    elif hasattr(laws, "__array__"):
        pairs = list(enumerate(np.atleast_1d(laws)))
    else:
        listed = _listed(laws, "laws")
        pairs = list(enumerate(listed if isinstance(listed, list) else [listed]))
    if getattr(laws, "ndim", 1) > 1:
        raise InputError(f"laws must be one-dimensional, got shape {laws.shape}")
    return [label for label, _ in pairs], [law for _, law in pairs]


def _pick_time(mean: float, scv: float) -> Law:
    """Return the pick time of a point on the axes of means and SCVs."""
    return fit_mean_scv(mean, scv) if scv else Deterministic(checks.positive(mean, "mean"))


def _as_axis(values: object, name: str) -> Array:
    """Convert an argument to a 1-D array. An invalid number, even NaN, fails only its points."""
    values = _listed(values, name)
    try:
        axis = np.array(values, dtype=object if name == "strategy" else float, ndmin=1)
    except (TypeError, ValueError):
        if name in ("means", "scvs"):
            remedy = "pass pick-time distributions as laws="
        else:
            remedy = "run a separate sweep for each value that is not a number"
        raise InputError(f"{name} must be a sequence of numbers", remedy=remedy) from None
    if axis.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, got shape {axis.shape}")
    return axis


def _check_fixed_options(
    revolution: float | None, options: SolveOptions, option_axes: dict[str, Array]
) -> Station:
    """Build a station from the options that all points have in common.

    An option that is invalid everywhere thus raises one error, instead of failing at every point.
    """
    options = options.copy()
    if "lines" in option_axes:
        options["lines"] = 1
    if "strategy" in option_axes:
        options["strategy"] = DEFAULT_STRATEGY
    return station_from_options(Deterministic(1), revolution, options)


def _split_by_options(grid: _Task, option_axes: dict[str, Array]) -> Iterator[_Task]:
    """Yield a task for each combination of values on the option axes."""
    combinations = list(product(*(axis.tolist() for axis in option_axes.values())))
    for offset, values in enumerate(combinations):
        # The option axes come last, so the combinations repeat along the flattened grid.
        selection = slice(offset, None, len(combinations))
        options = grid.options | dict(zip(option_axes, values, strict=True))
        yield grid._replace(
            points=grid.points[selection],
            pick_index=grid.pick_index[selection],
            means=None if grid.means is None else grid.means[selection],
            revolutions=grid.revolutions[selection],
            options=cast(SolveOptions, options),
        )


def _split_by_solver(task: _Task) -> Iterator[_Task]:
    """Yield large tasks for each vectorised solver, and small tasks for the remaining points."""
    low, high = _BATCH_SAFE_RANGE
    revolutions = np.array([1.0 if time is None else time for time in task.revolutions.tolist()])
    can_batch = (revolutions > low) & (revolutions < high) & (not task.options)
    if task.means is not None:
        can_batch &= (task.means > low) & (task.means < high)

    # Each vectorised solver gets a group number. Group 0 has the points that are solved one by one.
    groups: dict[Batch | None, int] = {None: 0}
    pick_groups = [groups.setdefault(_batch_solver(task, pick), len(groups)) for pick in task.picks]
    point_groups = np.array(pick_groups)[task.pick_index] * can_batch

    # The fast vectorised tasks go first, so they are finished if a slow point kills its worker.
    for batch, group in sorted(groups.items(), key=lambda item: item[0] is None):
        members = np.flatnonzero(point_groups == group)
        if not members.size:
            continue
        members = members[np.argsort(task.pick_index[members], kind="stable")]
        task_size = batch.size if batch else _UNBATCHED_TASK_SIZE
        for chunk in np.array_split(members, math.ceil(members.size / task_size)):
            used_picks, pick_index = np.unique(task.pick_index[chunk], return_inverse=True)
            yield _Task(
                points=task.points[chunk],
                picks=[task.picks[i] for i in used_picks],
                pick_index=pick_index,
                means=None if task.means is None else task.means[chunk],
                revolutions=revolutions[chunk] if batch else task.revolutions[chunk],
                options=task.options,
                batch=batch,
            )


def _batch_solver(task: _Task, pick: Any) -> Batch | None:
    """Return the vectorised form of the preferred solver for a pick time, if there is one."""
    with suppress(CarouselError):
        dist = pick if task.means is None else _pick_time(1, pick)
        if isinstance(dist, Law):
            station = station_from_options(dist, 1.0, {})
            return next(applicable_solvers(station)).batch(station)
    return None


def _failed_task(task: _Task, reason: str) -> _TaskResult:
    measures = np.full((task.points.size, len(MEASURES)), np.nan)
    return _TaskResult(task.points, measures, dict.fromkeys(task.points.tolist(), reason))


def _solve_task(task: _Task) -> _TaskResult:
    """Solve a task's points in one vectorised call if that is accurate, or else one by one."""
    if task.batch:
        with suppress(AccuracyError):
            return _TaskResult(task.points, _solve_vectorised(task, task.batch), {})
    measures = np.full((task.points.size, len(MEASURES)), np.nan)
    failure_reasons = {}
    for i, point in enumerate(task.points.tolist()):
        pick = task.picks[task.pick_index[i]]
        try:
            dist = pick if task.means is None else _pick_time(task.means[i], pick)
            solution = solve(dist, task.revolutions[i], **task.options)
            measures[i] = [getattr(solution, name) for name in MEASURES]
        except CarouselError as error:
            failure_reasons[point] = str(error)
    return _TaskResult(task.points, measures, failure_reasons)


def _solve_vectorised(task: _Task, batch: Batch) -> Array:
    """Return a row of `MEASURES` for each point.

    Points with the same SCV use one distribution of mean 1, and the revolution is scaled instead.
    """
    dists = task.picks if task.means is None else [_pick_time(1, scv) for scv in task.picks]
    scale = 1 if task.means is None else task.means
    prob_no_wait, relative_wait, error = batch.solve(
        dists, task.pick_index, task.revolutions / scale
    )
    # The solver returns the mean wait as a fraction of the revolution time.
    mean_wait = relative_wait * task.revolutions
    mean_pick = np.array([dist.mean() for dist in dists])[task.pick_index] * scale
    cycle_time = mean_pick + mean_wait
    return np.column_stack([1 / cycle_time, mean_wait, prob_no_wait, mean_pick / cycle_time, error])
