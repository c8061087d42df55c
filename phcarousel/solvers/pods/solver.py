"""The `Solver` for pods of one, three or four equal carousels.

A pod is a group of carousels that one picker serves in turn. A single carousel is solved directly,
and `PodChain` solves the others on successively finer grids.
"""

import numpy as np

from ...checks import Array
from ...errors import AccuracyError, Message, NoSteadyStateError
from ...messages import warn
from ...station import Leg, Station, is_constant, legs
from ..shared.base import GRID_NOISE, Answer, Extension, Means, Solver
from ..shared.grid_wait import GridWait
from ..shared.nodes import NodeWait
from .single import SingleWait
from .steady import PodChain

MAX_POD = 4

# If the atoms of the rotation and pick times fit no common grid, P(W = 0) is uncertain by about the
# mass of one cell. A larger error than this causes a warning.
_PROB_WARNING_LEVEL = 0.02
# `solve_quickly` accepts this error in P(W = 0), which is below the sampling error of a million
# measured picks.
_SAMPLE_PROB_ERROR = 2e-4
# Four carousels allow only coarse grids, so a larger error is accepted than for two.
_MAX_MEAN_ERROR = 1e-3


class PodSolver(Solver):
    """Solves pods with any distributions of the pick and rotation times, and a constant walk."""

    method = "integral"
    extension = Extension.POD

    def reason_not_applicable(self, station: Station) -> str | None:
        if station.count > MAX_POD:
            return f"is limited to {MAX_POD} carousels"
        if station.random_walk:
            return "needs a constant walk"
        return None

    def solve(self, station: Station) -> Answer:
        (leg,) = legs(station)
        if station.count == 1:
            # `leg.origin` is the least time for which the picker is away from the carousel.
            single = SingleWait(leg.rotation, leg.origin)
            return Answer([single], single.error_estimate)
        return _checked_answer(*_pod_chain(leg).solve())

    def solve_quickly(self, station: Station) -> Answer:
        if station.count == MAX_POD:
            wait, node_wait = _pod_chain(legs(station)[0], mean_only=True).solve()
            if node_wait.prob_error <= _SAMPLE_PROB_ERROR:
                return _checked_answer(wait, node_wait)
        return self.solve(station)

    def means(self, station: Station) -> Means:
        if station.count == 1:
            return super().means(station)
        wait, node_wait = _pod_chain(legs(station)[0], mean_only=True).solve()
        error = _checked_error(node_wait.mean_error)
        return Means([wait.mean()], error, GRID_NOISE * error)

    def coarse_mean_waits(self, stations: list[Station]) -> Array:
        if stations[0].count == 1:
            return np.full(len(stations), self.means(stations[0]).waits[0])
        pod = PodChain(legs(stations[0])[0])
        return np.array([pod.coarse_mean(legs(station)[0]) for station in stations])


def _checked_answer(wait: GridWait, node_wait: NodeWait) -> Answer:
    """Return the `Answer` after checking its errors, with a warning if P(W = 0) is imprecise.

    `node_wait` is the same wait on the nodes of the grid, and holds the error estimates.
    """
    mean_error = _checked_error(node_wait.mean_error)
    if node_wait.prob_error > _PROB_WARNING_LEVEL:
        warn(
            Message(
                f"P(W = 0) and the cdf of the wait are known only to {node_wait.prob_error:.1g}, "
                "because rotation times often tie or nearly tie with the picker's time away",
                remedy="throughput and the mean wait are not affected, and simulate gives "
                "P(W = 0) more precisely",
            )
        )
    return Answer([wait], wait.error_estimate, mean_error)


def _pod_chain(leg: Leg, mean_only: bool = False) -> PodChain:
    """Return the grid solver for a pod, or raise if the pod has no unique steady state."""
    if is_constant(leg.rotation) and is_constant(leg.pick):
        raise NoSteadyStateError(
            "no unique steady state exists: with deterministic pick and rotation times the waits "
            "repeat forever in a pattern set by the first ones",
            remedy="let one of the times vary",
        )
    return PodChain(leg, mean_only)


def _checked_error(mean_error: float) -> float:
    """Return the error of the mean wait, or raise `AccuracyError` if it is too large."""
    if not mean_error <= _MAX_MEAN_ERROR:
        raise AccuracyError(
            f"the grids for this pod reached an error of only {mean_error:.1g}: the rotation time "
            "has a heavy tail, or both times have narrow peaks",
            remedy="use simulate",
        )
    return mean_error
