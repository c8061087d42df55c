"""The function `plan`, which simulates every design of a pod on the same order history.

A pod is a group of carousels with one picker. A design is a number of carousels, a batch size and a
slotting (the assignment of items to carriers). All designs use common random numbers. The checks
that warn about too little or implausible input are here as well.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np

from .... import checks
from ....checks import Array, Seed
from ....display import HOUR, Progress, counted, reporter
from ....errors import CarouselError, InputError, Message
from ....messages import collects_messages, warn
from ....orders.history import OrderHistory, as_history
from ....orders.places import Layout
from ....simulation.batches.draws import Draws, PickTimes, checked_picks, draw
from ....simulation.batches.engine import Rules
from ....simulation.batches.estimate import BatchOptions
from ....workers import ExecutorLike, as_executor, run_tasks
from ...sample.warning_signs import outlier_warning
from .inputs import BATCHES, CAROUSELS, Counts, Demand, Pods, build_demand, build_pods, daily_volume
from .installation import PodWork, simulate_pods
from .result import Design, Plan
from .slottings import SLOTTINGS, Slottings
from .units import doubt_about_units

# A confidence interval needs this many simulated orders and batches.
_MIN_ORDERS = 10
_MIN_BATCHES = 2
# With fewer simulated batches than this, the confidence interval is of little use.
_RECOMMENDED_BATCHES = 10
# A few orders dominate the work if Kish's effective sample size, (Σ size)² / Σ size², is below both
# this number and this fraction of the orders.
_MIN_EFFECTIVE_ORDERS = 30
_MIN_EFFECTIVE_FRACTION = 0.5
# More items than this hardly fit on a carrier.
_MAX_PLAUSIBLE_ITEMS_PER_CARRIER = 100
# A smaller factor of growth was probably meant as an increase by that fraction.
_MIN_PLAUSIBLE_GROWTH = 0.5
# Vendors build horizontal carousels of up to 200 feet.
_MAX_PLAUSIBLE_METRES = 60
# Timestamps that span less than this share of the working day do not show a whole day's orders.
_MIN_COVERED_SHARE = 0.75
# A present layout that lacks one of this many most picked items gets a warning.
_BEST_SELLERS = 20
# With fewer days than this, the 95th percentile of the daily volume is in effect its maximum.
_MIN_DAYS = 20


class _Task(NamedTuple):
    """A design to simulate, with the `work` of its pods and the random picks and walks."""

    design: Design
    rules: Rules
    work: list[PodWork]
    draws: Draws
    confidence: float


@checks.keywords(BatchOptions)
def plan(
    pick: PickTimes,
    history: OrderHistory,
    carriers: int,
    pitch: float,
    speed: float,
    carousels: Counts = CAROUSELS,
    batch: Counts = BATCHES,
    seed: Seed = None,
    *,
    throughput: float | None = None,
    workday: float | None = None,
    availability: float = 1,
    growth: float = 1,
    items_per_carrier: int | None = None,
    max_carriers: int | None = None,
    layout: Layout | None = None,
    pickers: int = 1,
    executor: ExecutorLike = None,
    confidence: float = 0.95,
    progress: Progress = False,
    **options: Unpack[BatchOptions],
) -> Plan:
    """Compare numbers of carousels, batch sizes and slottings for a pod of a given storage size.

    Every design is simulated on the later half of the orders. All designs use the same random pick
    times, which are scaled so that their average is the true mean. The organ-pipe slotting is based
    on the earlier half, and random slotting is the mean of four layouts. A design that fails is NaN
    and gives a `CarouselWarning`, and the other designs are kept.

    Times are in any one unit, unless they come from a file, where they are seconds.

    Parameters
    ----------
    pick : LawLike, MAP, array_like or Reading
        The time to pick one order line, as in `simulate_batches`.
    history : OrderHistory
        The orders, in the sequence in which they were picked.
    carriers : int
        The number of carriers in all. Each carousel gets an equal part, rounded up.
    pitch : float
        The distance from one carrier to the next, in metres.
    speed : float
        The speed of a carousel, in metres per unit of time.
    carousels : int or iterable of int, default (1, 2, 3, 4)
        The numbers of carousels in a pod to compare.
    batch : int or iterable of int, default (1, 2, 4, 8, 16)
        The batch sizes to compare, in orders.
    seed : int or numpy.random.Generator, optional
        The seed of the pick times, the walks and the layouts.
    throughput : float, optional
        The target in lines per unit of time, by which a design is chosen.
    workday : float, optional
        The working time of a day, in place of `throughput`. The target is then to pick the lines
        of the 95th-percentile day in that time, so the orders need dates.
    availability : float, default 1
        The fraction of the working time that is left for picking. The target is divided by it.
    growth : float, default 1
        The factor by which demand will grow. The target is multiplied by it.
    items_per_carrier : int, optional
        The capacity of a carrier. If the items do not all fit, the pod holds those with the most
        lines in the later half, and the other lines are picked elsewhere.
    max_carriers : int, optional
        Pods whose carousels would each have more carriers than this are left out.
    layout : Layout, optional
        The present layout, as one more slotting. Its number of carousels is compared too.
    pickers : int, default 1
        The number of pods. Each has its own picker, and an equal part of the carriers and items.
        The throughput is then all the lines over the time of the slowest pod.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the simulations, as in `sweep`.
    confidence : float, default 0.95
        The level of the confidence intervals.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (designs done, total designs).
    **options
        The options ``strategy``, ``policy``, ``walk``, ``start_stop``, ``changeover`` and
        ``look_ahead``, as in `simulate_batches`.

    Returns
    -------
    Plan
        Every design with its throughput, and the design that is recommended.

    See Also
    --------
    simulate_batches : The simulation of one design.
    read_orders : Reading an order history from a file.
    save_report : Writing the plan as an HTML page.

    Examples
    --------
    >>> import phcarousel as pc
    >>> history = pc.OrderHistory([[i % 7, i % 50 + 7] for i in range(400)])
    >>> pick = pc.erlang(2, 0.25)
    >>> result = pc.plan(pick, history, 96, 0.6, 0.4, batch=4, throughput=0.075, seed=1)
    >>> len(result.designs), result.chosen.label
    (8, '2 x 48, random')
    """
    pods = build_pods(
        carriers,
        pitch,
        speed,
        carousels,
        batch,
        items_per_carrier=items_per_carrier,
        max_carriers=max_carriers,
        layout=layout,
        pickers=pickers,
        **options,
    )
    demand = build_demand(throughput, workday, availability, growth)
    return compare(pick, history, pods, demand, seed, confidence, progress, executor)


@collects_messages
def compare(
    pick: PickTimes,
    history: OrderHistory,
    pods: Pods,
    demand: Demand,
    seed: Seed,
    confidence: float,
    progress: Progress,
    executor: ExecutorLike = None,
) -> Plan:
    """Simulate and compare all designs, as `plan` does once it has validated pods and demand."""
    picks = checked_picks(pick)
    history = as_history(history)
    pool = as_executor(executor)
    confidence = checks.fraction(confidence, "confidence")
    rng = checks.generator(seed)

    _warn_of_input(picks, history)
    slottings = Slottings(
        history, pods.layout, int(rng.integers(2**63)), pods.capacity, pods.pickers
    )
    # `served` is the history without the lines of items that are not installed.
    served = slottings.served
    target = demand.target(served)
    if served.item_count < pods.pickers:
        raise InputError(
            f"{pods.pickers} pods cannot share {counted(served.item_count, 'item')}",
            remedy="give fewer pickers (--pickers)",
        )
    largest_batch = max(rules.batch for rules in pods.rules)
    _check_enough_orders(history.order_count, largest_batch, may_warn=False)
    # Only the later half is simulated, so the pod with the fewest orders in it decides.
    later, pod_orders = slottings.later, [pod.orders for pod in slottings.pod_orders("random")]
    fewest_orders = min(orders.order_count for orders in pod_orders)
    _check_enough_orders(min(2 * fewest_orders, history.order_count), largest_batch)
    _warn_of_dominant_orders(later.sizes)
    if pods.layout is not None:
        _warn_of_missing_best_sellers(history, served)
    if demand.growth < _MIN_PLAUSIBLE_GROWTH:
        cause = f"a growth of {demand.growth:g} means that demand falls by {1 - demand.growth:.0%}"
        warn(Message(cause, remedy="write a growth of 10% as the factor 1.1", level="doubt"))
    if demand.workday is not None:
        _warn_of_short_history(history, demand.workday)

    mean_pick = float(picks.mean())
    if mean_pick:
        checks.moderate(mean_pick, "the mean pick time")
    warn(doubt_about_units(pods, mean_pick))
    draws = draw(picks, pods.walk, later.line_count, rng).with_mean(mean_pick)
    tasks = list(_design_tasks(pods, slottings, draws, confidence))
    designs = []
    with reporter(progress, len(tasks), "comparing") as report:
        for design in run_tasks(_simulate_design, tasks, pool, _failed_design):
            designs.append(design)
            report(len(designs))
    designs.sort(key=lambda design: design.effort)
    _report_failures(designs)

    visits = sum(orders.order_count for orders in pod_orders)
    work_per_line = mean_pick + pods.rules[0].changeover * visits / later.line_count
    throughput_without_waits = pods.pickers / work_per_line if work_per_line else math.inf
    result = Plan(
        tuple(designs),
        target,
        confidence,
        throughput_without_waits,
        slottings,
        demand,
        pods,
        draws,
        _median_day_orders(slottings),
    )
    _warn_of_storage(result, pods)
    return result


def _median_day_orders(slottings: Slottings) -> float:
    """Return the orders of the median day in the pod with the fewest, or infinity if undated."""
    if slottings.served.days is None:
        return math.inf
    orders = np.unique(slottings.served.days, return_counts=True)[1]
    fewest = min(pod.orders.order_count for pod in slottings.pod_orders("random"))
    return max(float(np.median(orders)) * fewest / slottings.later.order_count, 1)


def _warn_of_storage(result: Plan, pods: Pods) -> None:
    """Put the plan in doubt if the pod is too long to build, or too small for its items."""
    is_crowded = result.items_per_carrier > _MAX_PLAUSIBLE_ITEMS_PER_CARRIER
    if pods.items_per_carrier is None and is_crowded:
        cause = (
            f"{result.history.item_count:,} items on {counted(pods.carriers, 'carrier')} make "
            f"{result.items_per_carrier:,} on each, which will hardly fit"
        )
        remedy = (
            "give more carriers, or the capacity of one with items_per_carrier= "
            "(--items-per-carrier)"
        )
        warn(Message(cause, remedy=remedy, level="doubt"))
    if pods.items_per_carrier is not None and pods.layout is not None:
        most_items = max(Counter(pods.layout.values()).values())
        if most_items > pods.items_per_carrier:
            cause = (
                f"the present layout has {most_items:,} items on one carrier, but "
                f"items_per_carrier (--items-per-carrier) is {pods.items_per_carrier:,}"
            )
            warn(Message(cause, remedy="correct one of them", level="doubt"))
    chosen = result.chosen
    if pods.max_carriers is None and chosen.length > _MAX_PLAUSIBLE_METRES:
        cause = (
            f"a carousel of {chosen.carriers:,} carriers is about {chosen.length:,.0f} m long, and "
            f"few are built longer than {_MAX_PLAUSIBLE_METRES} m"
        )
        remedy = (
            "give the most carriers that your vendor builds with max_carriers= (--max-carriers)"
        )
        warn(Message(cause, remedy=remedy, level="doubt"))


def _warn_of_input(picks: object, history: OrderHistory) -> None:
    """Warn of unlikely items, and of outliers if the `picks` are measured times."""
    if history.item_count == history.line_count:
        cause = (
            "no item occurs twice, so the item column may hold row numbers, lots or serial numbers"
        )
        warn(Message(cause, remedy="check item= (--item)", level="doubt"))
    if isinstance(picks, np.ndarray) and (outliers := outlier_warning(picks)):
        # A suggested change of options would be applied to the reading of the orders.
        warn(outliers.with_changes())


def _check_enough_orders(order_count: int, batch_size: int, may_warn: bool = True) -> None:
    """Raise an error, or warn, if half of the orders makes too few batches of this size."""
    required = 2 * max(_MIN_ORDERS, _MIN_BATCHES * batch_size)
    if order_count < required:
        remedy = f"give at least {required:,}"
        if order_count >= 2 * _MIN_ORDERS:
            remedy += ", or smaller batches with batch= (--batch)"
        raise InputError(
            f"a pod gets {counted(order_count, 'order')}, which is too few to simulate "
            f"batches of {batch_size:,} on its later half",
            remedy=remedy,
        )
    recommended = 2 * _RECOMMENDED_BATCHES * batch_size
    if may_warn and order_count < recommended:
        batch_count = math.ceil(order_count / 2 / batch_size)
        cause = (
            f"the later half of the orders makes only {batch_count} batches of {batch_size:,}, so "
            "the results for that batch size are imprecise"
        )
        warn(Message(cause, remedy=f"give {recommended:,} orders or more"))


def _warn_of_dominant_orders(sizes: Array) -> None:
    """Warn if the order sizes are so unequal that the effective sample size is small."""
    effective_size = float(sizes.sum()) ** 2 / float(np.square(sizes, dtype=float).sum())
    if effective_size < min(_MIN_EFFECTIVE_ORDERS, _MIN_EFFECTIVE_FRACTION * sizes.size):
        largest = np.sort(sizes)[::-1][: max(1, round(effective_size / 4))]
        cause = (
            f"a few orders carry much of the work: of the {sizes.size:,} later orders, the largest "
            f"{largest.size} hold {largest.sum() / sizes.sum():.0%} of the lines, so the "
            "confidence intervals may be too narrow"
        )
        warn(Message(cause, remedy="give more orders"))


def _warn_of_missing_best_sellers(history: OrderHistory, served: OrderHistory) -> None:
    """Warn if the present layout lacks some of the most picked items."""
    count = min(_BEST_SELLERS, served.item_count // 10)
    best_sellers = np.argsort(-history.popularity, kind="stable")[:count].tolist()
    stored = set(served.items)
    missing = [history.items[code] for code in best_sellers if history.items[code] not in stored]
    if missing:
        cause = (
            f"the pod lacks {len(missing)} of the {count} most picked items, such as "
            f"{missing[0]!r}, because it keeps the items of the present layout"
        )
        warn(Message(cause, remedy="to choose the items anew, leave out the layout (--layout)"))


def _warn_of_short_history(history: OrderHistory, workday: float) -> None:
    """Warn if the orders are of too few days, or of only a part of one, to set the target."""
    days, span = daily_volume(history), history.time_span
    if span and span < _MIN_COVERED_SHARE * workday:
        cause = (
            f"the timestamps span only {span / HOUR:.2g} h, but their lines were taken for those "
            f"of a working day of {workday / HOUR:.2g} h"
        )
        remedy = "give the orders of whole days, or the target as throughput= (--lines-per-hour)"
        warn(Message(cause, remedy=remedy, level="doubt"))
    elif days is not None and days.number < _MIN_DAYS:
        cause = (
            "the busy day, which sets the target, is estimated from only "
            f"{counted(days.number, 'day')}"
        )
        warn(Message(cause, remedy=f"give the orders of {_MIN_DAYS} days or more"))


def _design_tasks(
    pods: Pods, slottings: Slottings, draws: Draws, confidence: float
) -> Iterator[_Task]:
    """Yield a task for each number of carousels, slotting and batch size."""
    present = slottings.present
    pod_sizes = dict.fromkeys((rules.carousels, rules.carriers) for rules in pods.rules)
    for carousels, carriers in pod_sizes:
        # The track is an oval, so a carousel is about half as long as its track.
        length = carriers * pods.pitch / 2
        for slotting in SLOTTINGS:
            if slotting == "present" and (
                present is None or present.carousels != pods.pickers * carousels
            ):
                continue
            work = slottings.work(slotting, carousels, carriers)
            for rules in pods.rules:
                if rules.carousels == carousels:
                    design = Design(
                        carousels,
                        carriers,
                        rules.revolution,
                        rules.batch,
                        slotting,
                        length=length,
                        pickers=pods.pickers,
                    )
                    yield _Task(design, rules, work, draws, confidence)


def _simulate_design(task: _Task) -> Design:
    try:
        run = simulate_pods(task.rules, task.work, task.draws, task.confidence)
    except CarouselError as error:
        return _failed_design(task, str(error))
    return replace(task.design, run=run)


def _failed_design(task: _Task, reason: str) -> Design:
    return replace(task.design, failure=reason)


def _report_failures(designs: list[Design]) -> None:
    """Warn if some designs failed, and raise an error if all did."""
    failed = [design for design in designs if design.run is None]
    if not failed:
        return
    example = f"the first is {failed[0].label}, batch {failed[0].batch}: {failed[0].failure}"
    if len(failed) == len(designs):
        raise InputError(f"every design failed, and {example}")
    warn(f"{len(failed)} of {len(designs)} designs failed, and cannot be chosen; {example}")
