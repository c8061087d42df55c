"""The deterministic core of the batch simulation, which runs once all random times are drawn.

A pod of carousels with one picker works by these rules:

1. A batch is a group of successive orders. Its lines on one carrier form one stop.
2. A carousel visits its stops in a batch from its current position: in one direction, or the
   nearest stop first.
3. A rotation takes the start-stop time plus its fraction of a revolution. If the carrier is
   already in position, it takes no time.
4. A carousel starts rotating to its next stop when the picker leaves it. Without look-ahead, it
   starts for the first stop of a batch only when that batch begins.
5. A batch begins when the previous one ends, with a changeover time for each of its orders.
6. The picker serves the carousel that is ready first, or the next in the cycle, and walks if that
   is another carousel.

Rotation times do not depend on pick times, so `_Carousels` computes them first, and `_Picker` then
advances the clock. Their inner loops are in the module `loops`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from ...checks import MAX_MAGNITUDE, Array
from ...errors import InputError
from . import loops

# The number of lines that are processed at once, which bounds the memory and the clock's rounding
# error.
_CHUNK_LINES = 2**15
# Times that differ by less than this fraction of a chunk's duration are equal up to rounding.
_TIE_TOLERANCE = 1e-13


@dataclass(frozen=True)
class Rules:
    """The size and operating rules of a pod. `simulate_batches` describes the fields."""

    carousels: int
    carriers: int
    revolution: float
    batch: int
    strategy: str
    policy: str
    start_stop: float
    changeover: float
    look_ahead: bool


class RunTotals(NamedTuple):
    """The `orders`, `lines` and `elapsed` time of each batch, and totals for the whole run.

    The totals are the number of `stops`, and the picker's time spent `waiting` and `walking`.
    """

    orders: Array
    lines: Array
    elapsed: Array
    stops: int
    waiting: float
    walking: float


class Stops(NamedTuple):
    """The stops of several batches, sorted by batch, then by carousel, then in visiting order.

    `lines` and `turns` hold the number of lines and the rotation time of each stop. A tour consists
    of the stops of one carousel in one batch, and `carousels` holds the carousel of each tour.
    `tours` holds the index of each tour's first stop, and `batches` that of each batch's first
    tour. Both end with an extra entry, the total count.
    """

    lines: Array
    turns: Array
    tours: Array
    carousels: Array
    batches: Array


def is_compiled() -> bool:
    """Return whether the inner loops were compiled when the package was installed."""
    return not loops.__file__.endswith((".py", ".pyc"))


def place_codes(carousel: Array, carrier: Array, carriers: int) -> Array:
    """Pack each zero-based carousel and carrier into one integer."""
    return ((carousel << carriers.bit_length()) + carrier).astype(np.int32)


def run(
    rules: Rules,
    sizes: Array,
    codes: Array,
    layouts: Sequence[Array],
    picks: Array,
    walks: Array,
    report: Callable[[int], object] = lambda done: None,
) -> list[RunTotals]:
    """Simulate the picking of orders with these `sizes`, and return the totals for each layout.

    `codes` holds the item of each line, and a layout the `place_codes` of each item. The times in
    `picks` and `walks` are used in sequence, and if `walks` has only one, every walk takes that
    time. `report` is called with the number of lines done so far.
    """
    _check_times(rules, picks, walks, codes.size)
    first_orders = np.arange(0, sizes.size, rules.batch)
    orders, lines = np.diff(first_orders, append=sizes.size), np.add.reduceat(sizes, first_orders)
    first_lines = np.append(0, lines.cumsum())
    # A chunk consists of whole batches.
    chunk_starts = np.searchsorted(first_lines, range(0, first_lines[-1], _CHUNK_LINES))
    chunk_edges = np.unique(np.append(chunk_starts, lines.size))
    pods = [(_Carousels(rules), _Picker(rules, walks), np.empty(lines.size)) for _ in layouts]
    for first, last in pairwise(chunk_edges.tolist()):
        chunk = slice(first_lines[first], first_lines[last])
        # These arrays are the same for every layout.
        items, batch_keys = codes[chunk].astype(np.intp), _batch_keys(rules, lines[first:last])
        cumulative_picks = np.zeros(items.size + 1)
        np.cumsum(picks[chunk], out=cumulative_picks[1:])
        for places, (carousels, picker, elapsed) in zip(layouts, pods, strict=True):
            stops = carousels.stops(batch_keys + places.take(items))
            elapsed[first:last] = picker.serve(stops, orders[first:last], cumulative_picks)
        report(int(first_lines[last]))
    return [
        RunTotals(orders, lines, elapsed, picker.stops, picker.waiting, picker.walking)
        for _, picker, elapsed in pods
    ]


def _batch_keys(rules: Rules, lines: Array) -> Array:
    """Return the batch of each line, in the bits above those of `place_codes`.

    With its place added, one sort orders the lines by batch, carousel and carrier.
    """
    place_bits = rules.carriers.bit_length() + rules.carousels.bit_length()
    # Short keys sort faster.
    key_type = np.int32 if lines.size.bit_length() + place_bits < 32 else np.int64
    return np.repeat((np.arange(lines.size) << place_bits).astype(key_type), lines)


def _check_times(rules: Rules, picks: Array, walks: Array, line_count: int) -> None:
    """Raise `InputError` if there are too few times, or if the clock could overflow."""
    if picks.size < line_count or not walks.size:
        raise InputError(
            "there are fewer pick times or walking times than the order lines need",
            remedy="check that the distribution draws as many times as it is asked for",
        )
    longest = {
        "a pick": picks.max(),
        "a walk": walks.max(),
        "a revolution": rules.revolution,
        "starting and stopping": rules.start_stop,
        "a changeover": rules.changeover,
    }
    for activity, time in longest.items():
        if not time <= MAX_MAGNITUDE:
            raise InputError(
                f"{activity} takes a time of {time:g}, but the limit is {MAX_MAGNITUDE:g}",
                remedy="check the number and its unit",
            )


class _Carousels:
    """Sequences the stops of each carousel, and computes their rotation times (rules 1 to 3)."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._positions = rules, np.zeros(rules.carousels, dtype=np.int64)
        steps = np.arange(rules.carriers)
        self._rotation_times = (rules.start_stop + steps * rules.revolution / rules.carriers) * (
            steps > 0
        )

    def stops(self, keys: Array) -> Stops:
        """Return the stops of successive batches, from the batch and the place of each line."""
        rules = self._rules
        carrier_bits, carousel_bits = rules.carriers.bit_length(), rules.carousels.bit_length()
        keys.sort()
        first_lines = _run_starts(keys)
        keys = keys.take(first_lines[:-1]).astype(np.int64)
        tours = _run_starts(keys >> carrier_bits)
        tour_keys = keys[tours[:-1]] >> carrier_bits
        carousels = tour_keys & ((1 << carousel_bits) - 1)
        carriers = keys & ((1 << carrier_bits) - 1)

        visited, distances = np.empty((2, keys.size), dtype=np.int64)
        loops.sequence_stops(
            carriers.data,
            tours.data,
            carousels.data,
            self._positions.data,
            rules.carriers,
            rules.strategy == "one_way",
            visited.data,
            distances.data,
        )
        batches = _run_starts(tour_keys >> carousel_bits)
        return Stops(
            np.diff(first_lines).take(visited),
            self._rotation_times.take(distances),
            tours,
            carousels,
            batches,
        )


def _float_view(values: Array) -> "memoryview[float]":
    """Return an array's buffer, typed as the inner loops expect it."""
    return cast("memoryview[float]", values.data)


def _run_starts(values: Array) -> Array:
    """Return the index at which each run of equal values starts, followed by the array's size."""
    starts = np.ones(values.size + 1, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:-1])
    return np.flatnonzero(starts).astype(np.int64, copy=False)


class _Picker:
    """Advances the picker's clock through the stops (rules 4 to 6)."""

    def __init__(self, rules: Rules, walks: Array) -> None:
        self._rules, self._walks = rules, walks
        # The current carousel, the carousel served last (none yet), and the index of the next walk.
        self._state = np.array([0, -1, 0], dtype=np.int64)
        # When the picker left each carousel, counted from the start of a chunk.
        self._departures = np.zeros(rules.carousels)
        self.waiting = self.walking = 0.0
        self.stops = 0

    def serve(self, stops: Stops, orders: Array, cumulative_picks: Array) -> Array:
        """Return the duration of each batch in a chunk, given its number of `orders`."""
        rules = self._rules
        batch_ends = np.zeros(orders.size + 1)
        active, next_stop, tour_end = np.empty((3, rules.carousels), dtype=np.int64)
        waiting, walking = loops.serve(
            lines=stops.lines.data,
            turns=_float_view(stops.turns),
            tours=stops.tours.data,
            carousels=stops.carousels.data,
            batches=stops.batches.data,
            changeovers=_float_view(orders * float(rules.changeover)),
            cumulative_picks=_float_view(cumulative_picks),
            walks=_float_view(self._walks),
            in_cycle=rules.policy == "cycle",
            look_ahead=rules.look_ahead,
            tie=_TIE_TOLERANCE * float(cumulative_picks[-1] + stops.turns.sum()),
            state=self._state.data,
            departures=_float_view(self._departures),
            active=active.data,
            next_stop=next_stop.data,
            tour_end=tour_end.data,
            ready=_float_view(np.empty(rules.carousels)),
            batch_ends=_float_view(batch_ends[1:]),
        )
        self._departures -= batch_ends[-1]
        self.stops += stops.lines.size
        self.waiting += waiting
        self.walking += walking
        return np.diff(batch_ends)
