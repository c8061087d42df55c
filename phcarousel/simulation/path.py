"""One sample path of the picker, who serves the carousels in a cycle or as they are ready."""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np

from ..checks import Array
from ..station import Station
from .recursion import waits
from .visits import Source

# Picks simulated at once, to bound memory; and drawn at once, where their number is not known.
_CHUNK = 2**17
_BLOCK = 2**12
# A wait below this share of the mean rotation is the rounding of an exact tie.
_TIE = 1e-11


class Path(ABC):
    """The state of one sample path."""

    def __init__(self, station: Station, source: Source) -> None:
        self._station, self._source, self._count = station, source, len(station.carousels)
        self._tie = _TIE * max(carousel.rotation.mean() for carousel in station.carousels)

    def advance(self, visits: int) -> Array:
        """Return a column of sums for each carousel.

        The rows are visits, waiting, visits with no wait, walking, lines, picking, and waiting
        between items.
        """
        orders = self._station.orders
        most = _CHUNK // int(orders.sizes[-1]) if orders else _CHUNK
        return np.sum([self._chunk(min(most, visits - k)) for k in range(0, visits, most)], axis=0)

    @abstractmethod
    def _chunk(self, visits: int) -> Array: ...


class Cycle(Path):
    """The picker serves the carousels in turn."""

    def __init__(self, station: Station, source: Source) -> None:
        super().__init__(station, source)
        # How long the picker spent on each of the other carousels, while this one turned.
        self._away = np.zeros(self._count - 1)
        self._next = 0

    def _chunk(self, visits: int) -> Array:
        count = self._count
        turns = [slice((index - self._next) % count, None, count) for index in range(count)]
        self._next = (self._next + visits) % count
        turning, lines, picking, between = drawn = np.empty((4, visits))
        for index, here in enumerate(turns):
            for row, values in zip(
                drawn, self._source.visits(index, lines[here].size), strict=True
            ):
                row[here] = values
        if self._station.process:
            picking = self._source.correlated(lines)
        walking = self._source.walks(visits)
        busy = walking + picking + between
        waiting, self._away = waits(turning - walking, busy, self._away, self._tie)
        parts = (waiting, waiting == 0, walking, lines, picking, between)
        return np.transpose([[lines[h].size, *(part[h].sum() for part in parts)] for h in turns])


class FirstReady(Path):
    """The picker goes to the carousel that is ready first, and walks only to another one."""

    def __init__(self, station: Station, source: Source) -> None:
        super().__init__(station, source)
        self._streams = [self._stream(index) for index in range(self._count)]
        self._walks = chain.from_iterable(source.walks(n).tolist() for n in repeat(_BLOCK))
        ones = np.ones(_BLOCK)
        self._picks = chain.from_iterable(source.correlated(n).tolist() for n in repeat(ones))
        firsts = [next(stream) for stream in self._streams]
        # When each carousel is ready, counted from the start of a chunk, and what waits there.
        self._queue = sorted((visit[0], index, visit) for index, visit in enumerate(firsts))
        self._here = 0

    def _stream(self, index: int) -> Iterator[list[float]]:
        while True:
            yield from np.transpose(self._source.visits(index, _BLOCK)).tolist()

    def _chunk(self, visits: int) -> Array:
        queue, now, rows = self._queue, 0.0, []
        for _ in range(visits):
            ready, index, (_, lines, picking, between) = queue[0]
            if self._station.process:
                picking = sum(next(self._picks) for _ in range(int(lines)))
            walk = 0.0 if index == self._here else next(self._walks)
            wait = ready - now - walk
            if wait <= self._tie:
                wait = 0.0
            now += walk + wait + picking + between
            visit, self._here = next(self._streams[index]), index
            heapq.heapreplace(queue, (now + visit[0], index, visit))
            rows.append((index, 1, wait, not wait, walk, lines, picking, between))
        self._queue = sorted((ready - now, index, visit) for ready, index, visit in queue)
        served, *parts = np.array(rows).T
        return np.array([np.bincount(served.astype(int), part, self._count) for part in parts])


POLICIES: dict[str, type[Path]] = {"cycle": Cycle, "first_ready": FirstReady}
