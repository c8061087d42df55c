"""Validation of the arguments of `plan`: the pods to compare, and the demand they must meet.

A pod is a group of carousels that one picker serves. A carrier is one of the shelf units that move
round a carousel, and the pitch is the distance between neighbouring carriers.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, TypeAlias, Unpack

import numpy as np

from .... import checks
from ....checks import Array
from ....display import counted
from ....distributions.law import Law
from ....errors import InputError
from ....orders.history import OrderHistory
from ....orders.places import MAX_CARRIERS, Layout, as_layout, carousels_per_pod
from ....orders.sizes import MAX_CAROUSELS
from ....simulation.batches.engine import Rules
from ....simulation.batches.estimate import BatchOptions, build_rules
from ....station import build_walk

MAX_PODS = 500
CAROUSELS = (1, 2, 3, 4)
BATCHES = (1, 2, 4, 8, 16)

Counts: TypeAlias = int | Iterable[int]


@dataclass(frozen=True)
class Pods:
    """The equipment's specification, and the pods that are to be built from it.

    `rules` has the simulation's rules for each combination of a number of carousels and a batch
    size. `too_long` lists the numbers of carousels that were left out because each carousel would
    have more than `max_carriers` carriers. The other fields are as in `plan`.
    """

    carriers: int
    pitch: float
    speed: float
    items_per_carrier: int | None
    max_carriers: int | None
    walk: Law | None
    layout: Layout | None
    rules: tuple[Rules, ...]
    too_long: tuple[int, ...]
    pickers: int = 1

    @property
    def capacity(self) -> int | None:
        """The number of items that the pods hold together, if it is known."""
        return None if self.items_per_carrier is None else self.carriers * self.items_per_carrier


def build_pods(
    carriers: int,
    pitch: float,
    speed: float,
    carousels: Counts = CAROUSELS,
    batch: Counts = BATCHES,
    *,
    items_per_carrier: int | None = None,
    max_carriers: int | None = None,
    layout: Layout | None = None,
    pickers: int = 1,
    **options: Unpack[BatchOptions],
) -> Pods:
    """Validate the arguments of `plan` that describe the equipment, and list the pods."""
    carriers = checks.whole(carriers, "carriers", 1)
    pitch, speed = checks.moderate(pitch, "pitch"), checks.moderate(speed, "speed")
    if items_per_carrier is not None:
        items_per_carrier = checks.whole(items_per_carrier, "items_per_carrier", 1)
    carousel_counts = _sorted_counts(carousels, "carousels")
    batch_sizes = _sorted_counts(batch, "batch")
    pickers = checks.whole(pickers, "pickers", 1, MAX_CAROUSELS)
    present_carousels = None
    if layout is not None:
        present_carousels = carousels_per_pod(as_layout(layout), pickers)
        _check_equal_storage(layout, carriers)
        carousel_counts = sorted({*carousel_counts, present_carousels})
    pod_count = len(carousel_counts) * len(batch_sizes)
    checks.whole(pod_count, "the number of carousels × batch sizes", 1, MAX_PODS)
    most_carousels = checks.whole(
        pickers * carousel_counts[-1],
        "carousels" if pickers == 1 else "pickers × carousels",
        1,
        MAX_CAROUSELS,
    )
    if most_carousels > carriers:
        raise InputError(
            f"{most_carousels} carousels cannot share {counted(carriers, 'carrier')}",
            remedy="carriers is the number in all, so give more, or compare fewer carousels "
            "(--carousels)",
        )

    too_long = []
    if max_carriers is not None:
        max_carriers = checks.whole(max_carriers, "max_carriers", 1)
        pod_carriers = math.ceil(carriers / pickers)
        too_long = _counts_over_carrier_limit(
            carousel_counts, pod_carriers, max_carriers, present_carousels
        )
    feasible_counts = [count for count in carousel_counts if count not in too_long]
    rules = []
    for count, batch_size in product(feasible_counts, batch_sizes):
        carriers_each = carriers_per_carousel(carriers, pickers * count)
        checks.whole(carriers_each, "the carriers of a carousel", 1, MAX_CARRIERS)
        revolution = carriers_each * (pitch / speed)
        checks.moderate(revolution, "a revolution, carriers × pitch / speed,")
        rules.append(build_rules((count, carriers_each), revolution, batch_size, **options))
    return Pods(
        carriers=carriers,
        pitch=pitch,
        speed=speed,
        items_per_carrier=items_per_carrier,
        max_carriers=max_carriers,
        walk=build_walk(options.get("walk")),
        layout=layout,
        rules=tuple(rules),
        too_long=tuple(too_long),
        pickers=pickers,
    )


def carriers_per_carousel(carriers: int, carousels: int) -> int:
    """Divide the carriers equally among the carousels, rounding up."""
    return math.ceil(carriers / carousels)


def _counts_over_carrier_limit(
    carousel_counts: list[int], carriers: int, max_carriers: int, present: int | None
) -> list[int]:
    """Return the numbers of carousels at which each has more than `max_carriers` carriers.

    `carriers` counts those of one pod. It is an error if that rules out every pod, or the `present`
    number of carousels.
    """
    too_long = [n for n in carousel_counts if carriers_per_carousel(carriers, n) > max_carriers]
    if present is not None and present in too_long:
        raise InputError(
            f"each carousel of the present layout has {carriers_per_carousel(carriers, present)} "
            f"carriers, but max_carriers is {max_carriers}",
            remedy="raise it (--max-carriers), or leave out the layout (--layout)",
        )
    if too_long == carousel_counts:
        most_carousels = carousel_counts[-1]
        raise InputError(
            f"with {counted(most_carousels, 'carousel')}, each has "
            f"{carriers_per_carousel(carriers, most_carousels)} carriers, but max_carriers is "
            f"{max_carriers}",
            remedy="raise it (--max-carriers), add pickers (--pickers), or compare only pods of "
            f"{math.ceil(carriers / max_carriers)} or more carousels (--carousels)",
        )
    return too_long


def _sorted_counts(counts: Counts, name: str) -> list[int]:
    """Convert one positive integer, or several, to a sorted list without duplicates."""
    values = list(counts) if isinstance(counts, Iterable) and np.iterable(counts) else [counts]
    if not values:
        raise InputError(f"{name} is empty", remedy="give at least one number")
    return sorted({checks.whole(value, name, 1) for value in values})


def _check_equal_storage(layout: Layout, carriers: int) -> None:
    """Raise an error unless the present layout has as many carriers as the pods to compare."""
    if layout.carriers != carriers_per_carousel(carriers, layout.carousels):
        raise InputError(
            f"the layout has {counted(layout.carousels, 'carousel')} of {layout.carriers} "
            f"carriers, which does not match the total of carriers={carriers}",
            remedy=f"give carriers={layout.carousels * layout.carriers}",
        )


class Days(NamedTuple):
    """The daily volume of an order history.

    `number` is the number of days with orders. `median` and `busy` are the median and the 95th
    percentile of the lines per day.
    """

    number: int
    median: float
    busy: float


def lines_by_day(history: OrderHistory) -> tuple[Array, Array]:
    """Return each day that has orders, and its number of lines."""
    if history.days is None:
        raise InputError(
            "the figures for a day need the date of each order",
            remedy="name a column of dates with time= (--time)",
        )
    days, day_index = np.unique(history.days, return_inverse=True)
    return days, np.bincount(day_index, history.sizes).astype(int)


def daily_volume(history: OrderHistory) -> Days | None:
    """Summarise the lines per day, or return None if the orders have no dates."""
    if history.days is None:
        return None
    lines_per_day = lines_by_day(history)[1]
    median, busy = np.quantile(lines_per_day, [0.5, 0.95]).tolist()
    return Days(lines_per_day.size, median, busy)


@dataclass(frozen=True)
class Demand:
    """The arguments of `plan` that determine the target throughput."""

    throughput: float | None = None
    workday: float | None = None
    availability: float = 1.0
    growth: float = 1.0

    def target(self, served: OrderHistory) -> float | None:
        """Return the lines per unit of time that the pod must reach, or None without a target.

        `served` is the order history with only the lines whose item the pod stores.
        """
        if self.workday is None:
            if self.throughput is None:
                return None
            return self._adjusted(self.throughput)
        days = daily_volume(served)
        if days is None:
            raise InputError(
                "a target from the working day needs the date of each order",
                remedy="name a column of dates with time= (--time), or give the target as "
                "throughput= (--lines-per-hour)",
            )
        return self._adjusted(days.busy, self.workday)

    def working_time(self, picking_time: Array) -> Array:
        """Return the working time that this much picking needs, with growth and availability."""
        return self.growth * picking_time / self.availability

    def _adjusted(self, lines: float, time: float = 1.0) -> float:
        """Return the rate that picks these `lines` in this `time`, with growth and availability."""
        target = self.growth * lines / (time * self.availability)
        return checks.moderate(target, "the target, after growth and availability,")


NO_DEMAND = Demand()


def build_demand(
    throughput: float | None, workday: float | None, availability: float, growth: float
) -> Demand:
    """Validate the arguments of `plan` that determine the target throughput."""
    availability = checks.moderate(availability, "availability")
    growth = checks.moderate(growth, "growth")
    if availability > 1:
        raise InputError(
            "availability is the share of the working time that is left for picking, so it is at "
            f"most 1, but got {availability:g}",
            remedy="write 85% as 0.85",
        )
    if throughput is not None and workday is not None:
        raise InputError(
            "throughput (--lines-per-hour) and workday (--hours) each set the target",
            remedy="give only one",
        )
    if throughput is None and workday is None and (availability, growth) != (1, 1):
        raise InputError(
            "availability and growth adjust a target throughput, but there is none",
            remedy="give throughput (--lines-per-hour) or workday (--hours)",
        )
    return Demand(
        None if throughput is None else checks.moderate(throughput, "throughput"),
        None if workday is None else checks.moderate(workday, "workday"),
        availability,
        growth,
    )
