"""Parameter sweeps: solving a station at every point of a grid.

The grid is flattened and split into tasks, which can run on an executor. Points that can be solved
as a stack form large tasks, and the other points are solved one by one.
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
from ...distributions.phase_type.constructors import exponential
from ...distributions.phase_type.stack import Chains
from ...errors import CarouselError, InputError
from ...messages import collects_messages, warn
from ...orders import DEFAULT_STRATEGY
from ...solvers.choice import METHODS
from ...solvers.solve import SolveOptions, solve
from ...solvers.stack import (
    MAX_STACKED_ORDER,
    StackStation,
    solve_chains,
    stack_size,
    stack_station,
)
from ...station import Station, station_from_options
from ...workers import ExecutorLike, as_executor, run_tasks
from .sweep_picks import ListedPicks, PickTimes, StackedPicks, TwoMomentPicks
from .sweep_result import MEASURES, Failure, Sweep

MAX_POINTS = 10**7

Label = TypeVar("Label")

# The station's options that can be axes of the grid, in the order of those axes.
_OPTION_AXES = ("walk", "start_stop", "carousels", "lines", "strategy")
# The number of points in a task whose points are solved one by one.
_UNSTACKED_TASK_SIZE = 4
# Fewer points than this are solved more quickly one by one.
_MIN_STACK_SIZE = 6


class _Task(NamedTuple):
    """Grid points that are solved together.

    `points` are indices into the flattened grid, and the other arrays have an entry for each point.
    The pick time of point i is entry ``pick_index[i]`` of `picks`, with the mean ``means[i]`` if
    there are means. `revolutions` is None if no revolution was given. The points are solved as a
    stack at the station `stacked`, whose revolution is the default, or else one by one.
    """

    points: Array
    picks: PickTimes
    pick_index: Array
    means: Array | None
    revolutions: Array | None
    options: SolveOptions
    stacked: StackStation | None = None

    def select(self, selection: Array | slice) -> _Task:
        """Return the task of some of the points."""
        return self._replace(
            points=self.points[selection],
            pick_index=self.pick_index[selection],
            means=None if self.means is None else self.means[selection],
            revolutions=None if self.revolutions is None else self.revolutions[selection],
        )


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
    alpha: ArrayLike | None = None,
    T: ArrayLike | None = None,
    progress: Progress = False,
    **station: Unpack[SolveOptions],
) -> Sweep:
    """Solve the station at every point of a grid.

    A point that fails is NaN in the result, is listed in its `failures`, and gives a
    `CarouselWarning`. The other points are kept. All times are in any one unit.

    Parameters
    ----------
    means : array_like, optional
        The mean pick times, which are the first axis. Give `means` and `scvs`, or `laws`, or
        `alpha` and `T`.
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
    alpha : array_like of shape (models, order), optional
        The initial vectors of a stack of phase-type pick times, which is the first axis. One vector
        holds for all models.
    T : array_like of shape (models, order, order), optional
        The subgenerators of that stack. One matrix holds for all models.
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
    arguments = {"means": means, "scvs": scvs, "laws": laws, "alpha": alpha, "T": T}
    given = [name for name, value in arguments.items() if value is not None]
    picks: PickTimes
    if given == ["means", "scvs"]:
        axes = {"mean": _as_axis(means, "means"), "scv": _as_axis(scvs, "scvs")}
        picks, pick_axis = TwoMomentPicks(axes["scv"].tolist()), "scv"
    elif given == ["laws"]:
        labels, distributions = _labelled_laws(laws)
        axes = {"law": np.fromiter(labels, object)}
        picks, pick_axis = ListedPicks(distributions), "law"
    elif given == ["alpha", "T"]:
        picks, pick_axis = StackedPicks.checked(alpha, T), "model"
        axes = {"model": np.arange(len(picks.alpha))}
    else:
        raise InputError(
            "the pick times of a sweep are either means and scvs together, or laws, or alpha and T "
            "together",
            remedy="give one of the three, such as means=[10, 20], scvs=1 for exponential picks",
        )
    pool = as_executor(executor)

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
    revolutions = None
    if has_revolution_axis:
        revolutions = axes["revolution"][positions["revolution"]]
    elif revolution is not None:
        revolutions = np.full(count, revolution, dtype=float)
    grid = _Task(
        points=np.arange(count),
        picks=picks,
        pick_index=positions[pick_axis],
        means=axes["mean"][positions["mean"]] if "mean" in axes else None,
        revolutions=revolutions,
        options=fixed_options,
    )

    tasks = chain.from_iterable(map(_split_by_order, _split_by_options(grid, option_axes)))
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
    checks.choice(options.get("method", "auto"), "method", METHODS)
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
        task = grid.select(slice(offset, None, len(combinations)))
        options = grid.options | dict(zip(option_axes, values, strict=True))
        yield task._replace(options=cast(SolveOptions, options))


def _split_by_order(task: _Task) -> Iterator[_Task]:
    """Yield large tasks for the stacks of each order, and small tasks for the remaining points."""
    station = None
    if task.options.get("method", "auto") == "auto":
        with suppress(CarouselError):
            station = stack_station(station_from_options(exponential(1), None, task.options))
    orders = task.picks.orders[task.pick_index] if station else np.zeros_like(task.points)
    orders[orders > MAX_STACKED_ORDER] = 0

    # The quick stacks go first, so they are finished if a slow point kills its worker.
    for order in sorted(np.unique(orders).tolist(), key=lambda order: order == 0):
        members = np.flatnonzero(orders == order)
        members = members[np.argsort(task.pick_index[members], kind="stable")]
        task_size = stack_size(order) if order else _UNSTACKED_TASK_SIZE
        for chunk in np.array_split(members, math.ceil(members.size / task_size)):
            part = task.select(chunk)
            used_picks, pick_index = np.unique(part.pick_index, return_inverse=True)
            yield part._replace(
                picks=task.picks.take(used_picks),
                pick_index=pick_index,
                stacked=station if order and chunk.size >= _MIN_STACK_SIZE else None,
            )


def _failed_task(task: _Task, reason: str) -> _TaskResult:
    measures = np.full((task.points.size, len(MEASURES)), np.nan)
    return _TaskResult(task.points, measures, dict.fromkeys(task.points.tolist(), reason))


def _solve_task(task: _Task) -> _TaskResult:
    """Solve a task's points as a stack if it is one, and then one by one those that remain."""
    measures = np.full((task.points.size, len(MEASURES)), np.nan)
    if task.stacked:
        measures = _solve_stack(task, task.stacked)
    failure_reasons = {}
    for i in np.flatnonzero(np.isnan(measures[:, 0])):
        mean = None if task.means is None else task.means[i]
        revolution = None if task.revolutions is None else task.revolutions[i]
        try:
            solution = solve(task.picks.pick(task.pick_index[i], mean), revolution, **task.options)
            measures[i] = [getattr(solution, name) for name in MEASURES]
        except CarouselError as error:
            failure_reasons[int(task.points[i])] = str(error)
    return _TaskResult(task.points, measures, failure_reasons)


def _solve_stack(task: _Task, station: StackStation) -> Array:
    """Return a row of `MEASURES` for each point, which is NaN if the stack does not solve it."""
    chains = task.picks.chains().take(task.pick_index)
    revolutions = np.ones(task.points.size) if task.revolutions is None else task.revolutions
    # Invalid points may overflow or give NaN on their way to `solve_chains`, which leaves them out.
    with np.errstate(all="ignore"):
        if task.means is not None:
            chains = Chains(chains.initial, chains.generators / task.means, task.means)
        widths = station.width * revolutions
    prob_no_wait, mean_wait, error = solve_chains(chains, widths, station.head_start)
    cycle_time = chains.means + mean_wait + station.walk
    utilization = chains.means / cycle_time
    return np.column_stack([1 / cycle_time, mean_wait, prob_no_wait, utilization, error])
