"""One sample path of the picker's recursion."""

import numpy as np

from ..checks import Array
from ..station import Station
from .recursion import waits

# Picks simulated at once, to bound memory.
_CHUNK = 2**17
# A wait below this share of the mean rotation is the rounding of an exact tie.
_TIE = 1e-11


class Path:
    """The state of one sample path."""

    def __init__(self, station: Station, rng: np.random.Generator, follow_bins: bool) -> None:
        self._station, self._rng, self._follow_bins = station, rng, follow_bins
        count = len(station.carousels)
        # How long the picker spent on each of the other carousels, while this one turned.
        self._away = np.zeros(count - 1)
        self._next = 0
        self._phase: int | None = None
        self._shown = [0] * count
        self._tie = _TIE * max(carousel.rotation.mean() for carousel in station.carousels)

    def advance(self, picks: int) -> Array:
        """Return sums for each carousel: picks, waiting, picks with no wait, picking, walking."""
        chunks = [self._chunk(min(_CHUNK, picks - done)) for done in range(0, picks, _CHUNK)]
        return np.sum(chunks, axis=0)

    def _chunk(self, picks: int) -> Array:
        count, walk, process = (
            len(self._station.carousels),
            self._station.walk,
            self._station.process,
        )
        turns = [slice((index - self._next) % count, None, count) for index in range(count)]
        self._next = (self._next + picks) % count
        picking, turning = np.empty((2, picks))
        if process:
            picking, self._phase = process.draw(picks, self._rng, self._phase)
        for index, (carousel, here) in enumerate(zip(self._station.carousels, turns, strict=True)):
            if process is None:
                picking[here] = carousel.pick.rvs(picking[here].size, self._rng)
            turning[here] = self._rotations(index, picking[here].size)
        walking = np.zeros(picks) if walk is None else walk.rvs(picks, self._rng)
        waiting, self._away = waits(turning - walking, walking + picking, self._away, self._tie)
        sums = []
        for here in turns:
            served, ready = waiting[here].size, np.count_nonzero(waiting[here] == 0)
            sums.append(
                [served, waiting[here].sum(), ready, picking[here].sum(), walking[here].sum()]
            )
        return np.transpose(sums)

    def _rotations(self, index: int, size: int) -> Array:
        carousel = self._station.carousels[index]
        if not self._follow_bins or carousel.bins is None:
            return carousel.rotation.rvs(size, self._rng)
        popularity = carousel.bins.popularity
        visited = np.append(
            self._shown[index], self._rng.choice(popularity.size, size, p=popularity)
        )
        self._shown[index] = visited[-1]
        return carousel.bins.turn_times[np.diff(visited) % popularity.size]
