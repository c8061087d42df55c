"""Which stations this folder solves, and how it answers them."""

import math

import numpy as np

from ...errors import AccuracyError
from ...station import TIE, Station
from ..shared.base import MAX_ERROR, Answer, Extension, Route
from ..shared.grid_wait import GridWait
from ..shared.nodes import doubling_sizes, refined
from ..shared.wait import NoWait
from .chain import FEWEST_CELLS, OrderChain

# The most cells of a grid: a few seconds for fifty sizes of order.
_MOST_CELLS = 1280
# The estimate at which refinement stops; the true error is about thirty times smaller.
_TARGET = 5e-8
# The most longest rotations by which the start-stop time may outlast a short order.
_MOST_LEAD = 20


class OrdersRoute(Route):
    """Any pick and walk times."""

    method = "integral"
    extension = Extension.ORDERS

    def objection(self, station: Station) -> str | None:
        chain = _chain(station)
        if -chain.least > _MOST_LEAD * chain.longest:
            return f"needs a start-stop time below {_MOST_LEAD * chain.longest:g}"
        return None

    def solve(self, station: Station) -> Answer:
        chain = _chain(station)
        reach = chain.longest - chain.least
        if reach <= TIE * chain.longest:
            return Answer([NoWait()], 0.0)
        lead = max(-chain.least / chain.longest, 0)
        most = int(_MOST_CELLS / (1 + lead))
        pick = station.carousels[0].pick
        marks = [np.abs(chain.offsets), pick.atoms()[0] - pick.support()[0]]
        sizes = doubling_sizes(
            min(FEWEST_CELLS, most // 16), most, *(own / chain.longest for own in marks)
        )
        # The nodes below zero double with the others, so that the grids stay nested.
        first = math.ceil(lead * sizes[0] * (1 - TIE))
        found = refined(lambda size: chain.on_grid(size, first * size // sizes[0]), sizes, _TARGET)
        error = max(found.prob_error, found.mean_error)
        if not error <= MAX_ERROR:
            raise AccuracyError(
                f"the grids for these orders reached an error of only {error:.1g}; round the pick "
                "and start-stop times to a common step, or use simulate"
            )
        step = chain.longest * (1 + first / sizes[0]) / (found.tail.size - 1)
        mean = float(found.excess[0]) * station.time_scale
        wait = GridWait(np.array([0 * found.tail, found.tail]), step, reach, mean, error, None)
        return Answer([wait], error, found.mean_error)


def _chain(station: Station) -> OrderChain:
    assert station.orders is not None
    return OrderChain(station, station.orders)
