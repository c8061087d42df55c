"""The rules by which a pod picks batches of orders, given all the times that were drawn.

1. A batch is some successive orders. Its lines on one carrier make one stop.
2. A carousel visits its stops of a batch from where it stands: one way, or the nearest first.
3. A turn takes the start-stop time and its share of a revolution; no turn takes no time.
4. A carousel starts for its next stop when the picker leaves it. Without look-ahead, it starts for
   the first stop of a batch only when that batch begins.
5. A batch begins when the one before ends, with a changeover for each order.
6. The picker takes the carousel that is ready first, or the next in the cycle, and walks if that
   is another one.

The turns do not depend on the pick times, so `_Carousels` finds them first, and `_Picker` then
keeps the clock.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...checks import Array

# Lines that are handled at once, to bound the memory and the rounding of the clock.
_CHUNK = 2**15
# Times that differ by less than this share of a chunk's length are an exact tie, but for rounding.
_TIE = 1e-13


@dataclass(frozen=True)
class Rules:
    """A pod and its way of working; the names are those of `simulate_batches`."""

    carousels: int
    carriers: int
    revolution: float
    batch: int
    strategy: str
    policy: str
    start_stop: float
    changeover: float
    look_ahead: bool


class Trace(NamedTuple):
    """The `orders`, `lines` and time `elapsed` of each batch, and sums over the run."""

    orders: Array
    lines: Array
    elapsed: Array
    stops: int
    waiting: float
    walking: float


class _Stops(NamedTuple):
    """The stops of some batches: batch by batch, carousel by carousel, in the order of the visits.

    A tour is the stops of one carousel in one batch. `tours` has the first stop of each, and
    `batches` the first tour of each batch; both end with one more entry.
    """

    lines: list[int]
    turns: list[float]
    tours: list[int]
    carousels: list[int]
    batches: list[int]


def run(
    rules: Rules,
    sizes: Array,
    places: Array,
    picks: Array,
    walks: Iterator[float],
    report: Callable[[int], object],
) -> Trace:
    """Pick orders of these `sizes`; `places` has carousel × carriers + carrier of each line.

    The `picks` and the `walks` are used in their order, and `report` is told of the lines done.
    """
    firsts = np.arange(0, sizes.size, rules.batch)
    orders, lines = np.diff(firsts, append=sizes.size), np.add.reduceat(sizes, firsts)
    starts = np.append(0, lines.cumsum())
    cuts = np.unique(np.append(np.searchsorted(starts, range(0, starts[-1], _CHUNK)), lines.size))
    carousels, picker = _Carousels(rules), _Picker(rules, walks)
    elapsed, count = np.empty(lines.size), 0
    for first, last in pairwise(cuts.tolist()):
        own = slice(starts[first], starts[last])
        stops = carousels.stops(places[own], lines[first:last])
        elapsed[first:last] = picker.serve(stops, orders[first:last].tolist(), picks[own])
        count += len(stops.lines)
        report(int(starts[last]))
    return Trace(orders, lines, elapsed, count, picker.waiting, picker.walking)


class _Carousels:
    """Rules 1 to 3."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._shown = rules, [0] * rules.carousels

    def stops(self, places: Array, lines: Array) -> _Stops:
        """Return the stops of successive batches, which have these numbers of `lines`."""
        rules = self._rules
        batch = np.repeat(np.arange(lines.size), lines)
        keys, counts = np.unique(
            batch * (rules.carousels * rules.carriers) + places, return_counts=True
        )
        tour, carriers = np.divmod(keys, rules.carriers)
        firsts = np.flatnonzero(np.diff(tour, prepend=-1))
        batch, carousels = np.divmod(tour[firsts], rules.carousels)
        tours, owners = [*firsts.tolist(), keys.size], carousels.tolist()
        visited, distances = self._visit(carriers.tolist(), tours, owners)
        steps = np.array(distances)
        turns = (rules.start_stop + steps * rules.revolution / rules.carriers) * (steps > 0)
        batches = np.searchsorted(batch, np.arange(lines.size + 1))
        return _Stops(counts[visited].tolist(), turns.tolist(), tours, owners, batches.tolist())

    def _visit(
        self, carriers: list[int], tours: list[int], owners: list[int]
    ) -> tuple[list[int], list[int]]:
        """Return the stops in the order of their visits, and by how many carriers each is away."""
        around, one_way = self._rules.carriers, self._rules.strategy == "one_way"
        visited, distances = [], []
        for carousel, (first, end) in zip(owners, pairwise(tours), strict=True):
            # The stops that are left lie in one arc, from the one ahead round to the one behind.
            here = self._shown[carousel]
            ahead = bisect_left(carriers, here, first, end)
            behind = ahead - 1
            for _ in range(first, end):
                if ahead == end:
                    ahead = first
                if behind < first:
                    behind = end - 1
                forwards = (carriers[ahead] - here) % around
                backwards = (here - carriers[behind]) % around
                if one_way or forwards <= backwards:
                    stop, distance = ahead, forwards
                    ahead += 1
                else:
                    stop, distance = behind, backwards
                    behind -= 1
                visited.append(stop)
                distances.append(distance)
                here = carriers[stop]
            self._shown[carousel] = here
        return visited, distances


class _Picker:
    """Rules 4 to 6."""

    def __init__(self, rules: Rules, walks: Iterator[float]) -> None:
        self._rules, self._walks = rules, walks
        self._here, self._served = 0, -1
        # When the picker left each carousel, counted from the start of a chunk.
        self._left = [0.0] * rules.carousels
        self.waiting = self.walking = 0.0

    def serve(self, stops: _Stops, orders: list[int], picks: Array) -> Array:
        """Return the time that each of some batches takes; they have these numbers of `orders`."""
        rules, walks, left = self._rules, self._walks, self._left
        lines, turns, tours, carousels, batches = stops
        picked = [0.0, *picks.cumsum().tolist()]
        in_cycle, tie = rules.policy == "cycle", _TIE * (picked[-1] + sum(turns))
        # For each carousel: its next stop, the end of its tour, and when it is ready.
        stop, end, ready = [0] * len(left), [0] * len(left), [0.0] * len(left)
        here, served, done, now = self._here, self._served, 0, 0.0
        waiting, walking, ends = 0.0, 0.0, [0.0]
        for count, (first, last) in zip(orders, pairwise(batches), strict=True):
            busy = carousels[first:last]
            for tour, c in enumerate(busy, first):
                stop[c], end[c] = tours[tour], tours[tour + 1]
                ready[c] = (left[c] if rules.look_ahead else now) + turns[stop[c]]
            now += count * rules.changeover
            while busy:
                if in_cycle:
                    served = busy[bisect_right(busy, served) % len(busy)]
                else:
                    served = busy[0]
                    for c in busy:
                        if ready[c] < ready[served] - tie:
                            served = c
                if served != here:
                    here, walk = served, next(walks)
                    walking += walk
                    now += walk
                if ready[here] > now + tie:
                    waiting += ready[here] - now
                    now = ready[here]
                own = stop[here]
                now += picked[done + lines[own]] - picked[done]
                done += lines[own]
                if own + 1 < end[here]:
                    stop[here], ready[here] = own + 1, now + turns[own + 1]
                else:
                    left[here] = now
                    busy.remove(here)
            ends.append(now)
        self._here, self._served, self._left = here, served, [time - now for time in left]
        self.waiting += waiting
        self.walking += walking
        return np.diff(ends)
