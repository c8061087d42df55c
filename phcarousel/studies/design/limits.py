"""The throughput of a station in a limit: with one carousel, instant turns or instant picks."""

import math
from dataclasses import replace

import numpy as np

from ...checks import Array
from ...distributions.elementary import Deterministic, Empirical
from ...distributions.law import Law
from ...errors import NoSteadyStateError
from ...solvers.solve import station_rates
from ...station import Station


def with_one_carousel(station: Station) -> float:
    """Return the throughput if there is no walk, and the picker waits for every turn."""
    busy = station.carousels[0].pick.mean() + sum(station.mean_rotations()) / station.mean_lines
    return 1 / busy if busy else math.inf


def with_instant_picks(station: Station) -> float:
    """Return the throughput if picks take no time."""
    return _throughput(station.with_laws(pick=Deterministic(0)))


def with_instant_turns(station: Station, start_stop: float) -> float:
    """Return the throughput if a rotation takes nothing but its start-stop time."""
    (carousel,) = station.carousels
    resting = carousel.rotation.cdf(0) if carousel.bins else 0.0
    instant = station.with_laws(rotation=Empirical([0, start_stop], [resting, max(1 - resting, 0)]))
    if not (start_stop or station.mean_walk or carousel.pick.mean()):
        return math.inf
    if station.mean_lines == 1:
        return _throughput(replace(instant, orders=None))
    if not start_stop:
        return instant.rates([0.0])[0]
    # An order of several lines lasts a start-stop time or more, which is all the time that another
    # carousel needs. So the waits are those of single picks, some of which take just that long.
    assert station.orders is not None
    away: Law = Deterministic(start_stop)
    if station.orders.sizes[0] == 1:
        away = _OrConstant(carousel.pick, float(station.orders.shares[0]), start_stop)
    plain = replace(instant.with_laws(pick=away), orders=None)
    wait = 1 / _throughput(plain) - away.mean() - plain.mean_walk
    return instant.rates([max(wait, 0.0)])[0]


def _throughput(station: Station) -> float:
    if with_one_carousel(station) == math.inf and not station.mean_walk:
        return math.inf
    try:
        return station_rates(station).throughput
    except NoSteadyStateError:
        # The picker always waits, so each carousel works without a pause.
        return station.count * with_one_carousel(station)


class _OrConstant(Law):
    """A time that has the given law with probability `share`, and is `constant` otherwise."""

    _law: Law
    _share: float
    _constant: float

    def __init__(self, law: Law, share: float, constant: float) -> None:
        self._define(_law=law, _share=share, _constant=constant)

    def support(self) -> tuple[float, float]:
        low, high = self._law.support()
        return min(low, self._constant), max(high, self._constant)

    def atoms(self) -> tuple[Array, Array]:
        positions, masses = self._law.atoms()
        positions, index = np.unique(np.append(positions, self._constant), return_inverse=True)
        return positions, np.bincount(index, np.append(self._share * masses, 1 - self._share))

    def _pdf(self, x: Array) -> Array:
        return self._share * self._law.pdf(x)

    def _cdf(self, x: Array) -> Array:
        return self._share * self._law.cdf(x) + (1 - self._share) * (x >= self._constant)

    def _sf(self, x: Array) -> Array:
        return self._share * self._law.sf(x) + (1 - self._share) * (x < self._constant)

    def _moment(self, k: int) -> float:
        return self._share * self._law.moment(k) + (1 - self._share) * self._constant**k
