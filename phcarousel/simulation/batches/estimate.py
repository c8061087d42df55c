"""`simulate_batches`, which estimates the throughput of batch picking, and its result."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, TypedDict, Unpack, get_args

import numpy as np

from ... import checks
from ...checks import Array, Seed
from ...display import Progress, Rounded, format_estimate, reporter
from ...distributions.foreign import LawLike
from ...errors import InputError
from ...messages import WithMessages, collects_messages
from ...orders.history import OrderHistory, as_history
from ...orders.places import Layout, as_layout
from ...station import build_walk
from ..path import POLICIES
from ..run import Policy
from . import engine
from .draws import Draws, PickTimes, checked_picks, draw
from .uncertainty import TimeError, batch_means_error, sample_mean_error, segment_sums

Turning: TypeAlias = Literal["nearest", "one_way"]
TURNINGS = get_args(Turning)

# The progress bar appears after this many seconds.
_PROGRESS_DELAY = 0.5


class BatchOptions(TypedDict, total=False):
    """The operating rules of a pod for batch picking. `simulate_batches` describes them."""

    strategy: Turning
    policy: Policy
    walk: float | LawLike | None
    start_stop: float
    changeover: float
    look_ahead: bool


class PickerTime(NamedTuple):
    """The picker's time, split by activity."""

    picking: float
    waiting: float
    walking: float
    changeover: float


@dataclass(frozen=True, repr=False)
class BatchSimulation(Rounded, WithMessages):
    """The result of simulating one pass through an order history.

    Attributes
    ----------
    throughput : float
        Order lines per unit of time.
    order_throughput : float
        Orders per unit of time.
    intervals : dict of str to (float, float)
        The confidence interval for the long-run value of each of those two rates, by name. With
        only one batch it is (0, inf).
    standard_errors : dict of str to float
        The standard error of each of those two rates, by name.
    confidence : float
        The confidence level of the intervals.
    total_time : float
        The time at which the last line was finished, in the unit of the input times.
    time_split : PickerTime
        A named tuple of the times spent ``picking``, ``waiting``, ``walking`` and on
        ``changeover``. They add up to `total_time`.
    time_shares : PickerTime
        The same times as fractions of `total_time`.
    lines, orders, batches, stops : int
        The number of order lines, orders, batches and carousel stops.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    throughput: float
    order_throughput: float
    intervals: dict[str, tuple[float, float]]
    standard_errors: dict[str, float] = field(repr=False)
    confidence: float
    total_time: float
    time_split: PickerTime
    lines: int
    orders: int
    batches: int
    stops: int

    @property
    def time_shares(self) -> PickerTime:
        """The `time_split` as shares of the total."""
        return PickerTime(*(part / self.total_time for part in self.time_split))

    def _table_rows(self) -> dict[str, object]:
        rows: dict[str, object] = {
            name: format_estimate(getattr(self, name), *interval)
            for name, interval in self.intervals.items()
        }
        rows |= {name: f"{share:.1%}" for name, share in self.time_shares._asdict().items()}
        names = ("confidence", "total_time", "lines", "orders", "batches", "stops")
        return rows | {name: getattr(self, name) for name in names}


@checks.keywords()
@collects_messages
def simulate_batches(
    pick: PickTimes,
    revolution: float,
    history: OrderHistory,
    layout: Layout,
    batch: int = 1,
    strategy: Turning = "nearest",
    policy: Policy = "first_ready",
    walk: float | LawLike | None = 0,
    start_stop: float = 0,
    changeover: float = 0,
    look_ahead: bool = True,
    seed: Seed = None,
    *,
    confidence: float = 0.95,
    progress: Progress = False,
) -> BatchSimulation:
    """Simulate the batch picking of an order history at a pod with a given layout.

    Each order is picked once. The confidence intervals come from the method of batch means.

    Parameters
    ----------
    pick : LawLike, MAP, array_like or Reading
        The pick time of one line, in any one unit of time (seconds for a `Reading`). Measured times
        are resampled at random, and the confidence intervals then include their sampling error.
    revolution : float
        The time of one full rotation of a carousel, in the same unit.
    history : OrderHistory
        The orders, in the sequence in which they are picked.
    layout : Layout
        The storage location of each item of the orders.
    batch : int, default 1
        The number of successive orders that are picked together.
    strategy : {"nearest", "one_way"}, default "nearest"
        Whether a carousel rotates to its nearest remaining stop, or always in one direction.
    policy : {"first_ready", "cycle"}, default "first_ready"
        Whether the picker serves the carousel that is ready first, or the next in a fixed cycle.
    walk : float, LawLike or None, default 0
        The time to walk to another carousel: a constant or a distribution.
    start_stop : float, default 0
        The fixed time that each rotation takes extra.
    changeover : float, default 0
        The picker's setup time for each order, which is spent at the start of its batch.
    look_ahead : bool, default True
        Whether a carousel that has finished its part of a batch rotates at once to its next stop in
        a later batch.
    seed : int or numpy.random.Generator, optional
        The seed of the random numbers.
    confidence : float, default 0.95
        The confidence level of the intervals.
    progress : bool or callable, default False
        True shows a progress bar. A function is called as ``progress(done, total)``, in lines.

    Returns
    -------
    BatchSimulation
        The throughput with its confidence interval, and how the picker's time was spent.

    See Also
    --------
    plan : Compare many pod designs on one order history.
    read_orders : Read an order history from a file.
    slot : Build a layout.

    References
    ----------
    B. Schmeiser, "Batch size effects in the analysis of simulation output", Operations Research 30
    (1982).

    Examples
    --------
    >>> import phcarousel as pc
    >>> history = pc.OrderHistory([["a", "b"], ["a"]])
    >>> layout = pc.Layout({"a": (1, 3), "b": (2, 1)}, carousels=2, carriers=8)
    >>> run = pc.simulate_batches(pc.Deterministic(4), 24, history, layout, batch=2, walk=1)
    >>> run.total_time, run.stops, run.time_split
    (14.0, 2, PickerTime(picking=12.0, waiting=0.0, walking=2.0, changeover=0.0))
    """
    picks, history, layout = checked_picks(pick), as_history(history), as_layout(layout)
    rules = build_rules(
        (layout.carousels, layout.carriers),
        revolution,
        batch,
        strategy=strategy,
        policy=policy,
        start_stop=start_stop,
        changeover=changeover,
        look_ahead=look_ahead,
    )
    places, confidence = (
        packed_locations(history, layout),
        checks.fraction(confidence, "confidence"),
    )
    draws = draw(picks, build_walk(walk), history.line_count, checks.generator(seed))
    with reporter(progress, history.line_count, "picking", _PROGRESS_DELAY) as report:
        return estimate(rules, history, [places], draws, confidence, report)


def build_rules(
    pod: tuple[int, int], revolution: float, batch: int, **options: Unpack[BatchOptions]
) -> engine.Rules:
    """Validate the options of `simulate_batches`, for a `pod` of (carousels, carriers)."""
    look_ahead = options.get("look_ahead", True)
    if not isinstance(look_ahead, bool | np.bool_):
        raise InputError(f"look_ahead must be True or False, got {look_ahead!r}")
    return engine.Rules(
        *pod,
        revolution=checks.positive(revolution, "revolution"),
        batch=checks.whole(batch, "batch", 1, 10**9),
        strategy=checks.choice(options.get("strategy", "nearest"), "strategy", TURNINGS),
        policy=checks.choice(options.get("policy", "first_ready"), "policy", POLICIES),
        start_stop=checks.non_negative(options.get("start_stop", 0), "start_stop"),
        changeover=checks.non_negative(options.get("changeover", 0), "changeover"),
        look_ahead=bool(look_ahead),
    )


def packed_locations(history: OrderHistory, layout: Layout) -> Array:
    """Return one integer for each item of a history, which encodes its carousel and carrier."""
    carousel, carrier = layout.locate(history.items)
    return engine.place_codes(carousel, carrier, layout.carriers)


def estimate(
    rules: engine.Rules,
    history: OrderHistory,
    layouts: Sequence[Array],
    draws: Draws,
    confidence: float,
    report: Callable[[int], object] = lambda done: None,
    progress: tuple[Array, Array] | None = None,
) -> BatchSimulation:
    """Simulate the history once per layout, and return the mean with its confidence intervals.

    Each layout is a result of `packed_locations`. All runs use the pick and walking times in
    `draws`, and call `report` with their progress. The intervals combine the variation within a
    run, that between the layouts, and the sampling error of measured pick times.

    If the pod is one of several, `progress` holds the lines and the orders of the whole
    installation that go by with each of its orders. The result then counts those.
    """
    runs = engine.run(
        rules, history.sizes, history.codes, layouts, draws.picks, draws.walks(), report
    )
    first_run = runs[0]
    time_split = PickerTime(
        picking=float(draws.picks.sum()),
        waiting=math.fsum(run.waiting for run in runs) / len(runs),
        walking=math.fsum(run.walking for run in runs) / len(runs),
        changeover=history.order_count * rules.changeover,
    )
    total_time = sum(time_split)
    if not 0 < total_time < math.inf:
        raise InputError(
            f"the orders take a total time of {total_time:g}, so no rate can be computed",
            remedy="check the pick time and the unit of the times",
        )
    other_errors = TimeError()
    if draws.measured is not None and draws.longer is not None:
        sensitivity = _pick_sensitivity(rules, history, layouts[0], draws, draws.longer, first_run)
        mean_pick_error = sample_mean_error(draws.measured, confidence)
        other_errors = mean_pick_error.scaled(sensitivity * history.line_count / total_time)
    if len(runs) > 1:
        times = np.array([run.elapsed.sum() for run in runs])
        other_errors = other_errors.combined(
            batch_means_error(times, np.ones(times.size), confidence)
        )
    elapsed = segment_sums(np.mean([run.elapsed for run in runs], axis=0))
    lines, orders = first_run.lines, first_run.orders
    if progress is not None:
        first_orders = np.arange(0, history.order_count, rules.batch)
        lines, orders = (np.add.reduceat(counts, first_orders) for counts in progress)
    line_count, order_count = int(lines.sum()), int(orders.sum())
    intervals, errors = {}, {}
    for name, counts in (("throughput", lines), ("order_throughput", orders)):
        error = batch_means_error(elapsed, segment_sums(counts), confidence).combined(other_errors)
        rate = int(counts.sum()) / total_time
        intervals[name], errors[name] = error.rate_interval(rate), error.standard * rate
    return BatchSimulation(
        throughput=line_count / total_time,
        order_throughput=order_count / total_time,
        intervals=intervals,
        standard_errors=errors,
        confidence=confidence,
        total_time=total_time,
        time_split=time_split,
        lines=line_count,
        orders=order_count,
        batches=first_run.orders.size,
        stops=round(sum(run.stops for run in runs) / len(runs)),
    )


def _pick_sensitivity(
    rules: engine.Rules,
    history: OrderHistory,
    places: Array,
    draws: Draws,
    longer: Array,
    run: engine.RunTotals,
) -> float:
    """Return the fraction of extra pick time that is added to the total time.

    This is a finite difference with common random numbers: the first batches of the `run` are
    simulated again with the `longer` picks, which were drawn with a slightly higher mean. `places`
    holds the packed item locations of that run.
    """
    batches = int(np.searchsorted(run.lines.cumsum(), longer.size, side="right"))
    lines = int(run.lines[:batches].sum())
    extra_picking = float(longer[:lines].sum() - draws.picks[:lines].sum())
    if extra_picking <= 0:
        return 1.0
    sizes, codes = history.sizes[: batches * rules.batch], history.codes[:lines]
    (rerun,) = engine.run(rules, sizes, codes, [places], longer, draws.walks())
    extra_time = rerun.elapsed.sum() - run.elapsed[:batches].sum()
    return float(np.clip(extra_time / extra_picking, 0, 1))
