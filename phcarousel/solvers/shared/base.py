"""The interface that every solver implements, and the types of its results."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple, Protocol

from ...checks import Array
from ...distributions.law import Law
from ...station import Station
from .wait import Wait

#: An error estimate above this raises `AccuracyError`.
MAX_ERROR = 1e-4
#: The fraction of its error estimate by which a mean can jump when the choice of grids changes.
GRID_NOISE = 1 / 16


class Extension(Enum):
    """A feature by which a station goes beyond two carousels with independent single picks.

    These are picks from a Markovian arrival process (MAP), a pod with another number of carousels,
    and multi-line orders.

    Both attributes are phrases for error messages. `label` names the feature, and `needs` says what
    a solver that does not support it requires instead.
    """

    MAP = "a MAP", "independent picks, not a MAP"
    POD = "a pod", "two carousels"
    ORDERS = "orders", "single picks, not orders of several lines"

    def __init__(self, label: str, needs: str) -> None:
        self.label, self.needs = label, needs

    @classmethod
    def of(cls, station: Station) -> list["Extension"]:
        """Return the extensions that a station has."""
        present = [cls.ORDERS] if station.orders else []
        if station.count != 2:
            present.append(cls.POD)
        if station.process:
            present.append(cls.MAP)
        return present


class Answer(NamedTuple):
    """The distribution of the wait at each entry of `Station.carousels`, with an error estimate.

    `error` covers both P(W = 0) and E[W] / `Station.time_scale`. That scale is twice the largest
    mean rotation time, which is the revolution time in the basic model.
    """

    waits: Sequence[Wait]
    error: float
    #: The error of E[W] / `Station.time_scale` alone, if it is known to be smaller than `error`.
    mean_error: float | None = None


class Means(NamedTuple):
    """E[W] at each carousel, with its `error` relative to `Station.time_scale`.

    `noise` is the part of that error which does not vary smoothly with the station's times.
    """

    waits: list[float]
    error: float
    noise: float = 0.0


class Dynamics(Protocol):
    """Computes the transient waits and the autocorrelation of the waits at equal carousels."""

    def transient(self, n: int) -> tuple[Law, float]:
        """Return the distribution of W_n for n ≥ 2, and E[W_2] + … + E[W_n], where W_1 = R_1."""

    def autocorrelation(self, last: int, deviation: float) -> Array:
        """Return the autocorrelation at lags 1 to `last`, given the standard deviation of W."""


class Solver(ABC):
    """A method of solving a station. Users select it by the name in `method`."""

    method: str
    #: The extension that this solver is for. It is only given stations with exactly that extension.
    extension: Extension | None = None

    @abstractmethod
    def reason_not_applicable(self, station: Station) -> str | None:
        """Return why this solver does not apply, as a phrase such as "needs …", or else None."""

    def is_first_choice(self, station: Station) -> bool:
        """Return whether to try this solver in its usual turn. If not, it is tried last."""
        return True

    @abstractmethod
    def solve(self, station: Station) -> Answer:
        """Solve a station to which this solver applies, and at which the picker sometimes waits."""

    def solve_quickly(self, station: Station) -> Answer:
        """Solve to a lower accuracy that suits a pick time estimated from a sample, if faster."""
        return self.solve(station)

    def means(self, station: Station) -> Means:
        """Return only the mean waits, which are enough to compute throughput."""
        answer = self.solve(station)
        return Means([wait.mean() for wait in answer.waits], answer.error)

    def coarse_mean_waits(self, stations: list[Station]) -> Array | None:
        """Return E[W] of nearly equal stations on one coarse grid, or None if unsupported.

        The results share their discretisation error, so it cancels in finite differences.
        """
        return None

    def dynamics(self, station: Station) -> Dynamics | None:
        """Return the station's `Dynamics`, or None if this solver does not compute them."""
        return None
