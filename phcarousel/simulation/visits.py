"""The random times of the picker's visits to a carousel, each for one pick or one order."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..station import Station
from .items import turns_between_items


class Visits(NamedTuple):
    """For each visit: the rotation before it, its lines, and the picker's time for them."""

    turning: Array
    lines: Array
    picking: Array
    between: Array


class Source:
    """Draws the visits of one sample path."""

    def __init__(self, station: Station, rng: np.random.Generator, follow_bins: bool) -> None:
        self._station, self._rng, self._follow_bins = station, rng, follow_bins
        self._phase: int | None = None
        self._shown = [0] * len(station.carousels)

    def visits(self, index: int, size: int) -> Visits:
        """Return the next visits to one carousel; the picks of a MAP are left to `correlated`."""
        carousel, orders = self._station.carousels[index], self._station.orders
        lines = np.ones(size, dtype=int)
        if orders:
            lines = self._rng.choice(orders.sizes, size, p=orders.shares)
        picking = np.zeros(size)
        if not self._station.process:
            picking = _sums(carousel.pick.rvs(int(lines.sum()), self._rng), lines)
        if not orders:
            return Visits(self._rotations(index, size), lines, picking, np.zeros(size))
        start_stop, slowest = carousel.rotation.support()
        turns = np.empty((2, size))
        for n in orders.sizes.tolist():
            places = self._rng.random((np.count_nonzero(lines == n), n))
            turns[:, lines == n] = turns_between_items(places, orders.strategy)
        first, between = turns * (slowest - start_stop)
        return Visits(first + start_stop, lines, picking, between + (lines - 1) * start_stop)

    def correlated(self, lines: Array) -> Array:
        """Return the picking time of the picker's next visits, from the station's MAP."""
        assert self._station.process is not None
        times, self._phase = self._station.process.draw(int(lines.sum()), self._rng, self._phase)
        return _sums(times, lines)

    def walks(self, size: int) -> Array:
        """Return the next walks."""
        walk = self._station.walk
        return np.zeros(size) if walk is None else walk.rvs(size, self._rng)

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


def _sums(times: Array, lines: Array) -> Array:
    if times.size == lines.size:
        return times
    return np.add.reduceat(times, (lines.cumsum() - lines).astype(int))
