"""One sample path of the picker's recursion."""

from collections import deque

import numpy as np

from ..checks import Array
from ..station import Station

# Picks simulated at once, to bound memory.
_CHUNK = 2**18
# A wait below this share of the mean rotation is the rounding of an exact tie.
_TIE = 1e-11


class Path:
    """The state of one sample path."""

    def __init__(self, station: Station, rng: np.random.Generator, follow_bins: bool) -> None:
        self._station, self._rng, self._follow_bins = station, rng, follow_bins
        count = len(station.carousels)
        # How long the picker spent on each of the other carousels, while this one turned.
        self._away: deque[float] = deque(maxlen=count - 1)
        self._next = 0
        self._phase: int | None = None
        self._shown = [0] * count
        self._tie = _TIE * max(carousel.rotation.mean() for carousel in station.carousels)

    def advance(self, picks: int) -> Array:
        """Return sums for each carousel: picks, waiting, picks with no wait, picking, walking."""
        chunks = [self._chunk(min(_CHUNK, picks - done)) for done in range(0, picks, _CHUNK)]
        return np.sum(chunks, axis=0)

    def _chunk(self, picks: int) -> Array:
        count, walk = len(self._station.carousels), self._station.walk
        places = (self._next + np.arange(picks)) % count
        self._next = (self._next + picks) % count
        picking, turning = np.empty((2, picks))
        if process := self._station.process:
            picking, self._phase = process.draw(picks, self._rng, self._phase)
        for index, carousel in enumerate(self._station.carousels):
            here = places == index
            if process is None:
                picking[here] = carousel.pick.rvs(int(here.sum()), self._rng)
            turning[here] = self._rotations(index, int(here.sum()))
        walking = np.zeros(picks) if walk is None else walk.rvs(picks, self._rng)
        away, tie, waits = self._away, self._tie, []
        for late, busy in zip(
            (turning - walking).tolist(), (walking + picking).tolist(), strict=True
        ):
            wait = late - sum(away)
            if wait <= tie:
                wait = 0.0
            waits.append(wait)
            away.append(wait + busy)
        waiting = np.array(waits)
        columns = (np.ones(picks), waiting, waiting == 0, picking, walking)
        return np.array([np.bincount(places, column, count) for column in columns])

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
