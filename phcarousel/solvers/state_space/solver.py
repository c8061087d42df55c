"""The state-space solver: when it applies, and how it solves a station."""

from ...distributions.phase_type.matrices import MAX_DENSE_ORDER
from ...station import Station
from ..shared.base import Answer, Solver
from ..shared.uniform import reason_not_uniform, uniform_models
from .equal import StateSpaceWait
from .segments import MAX_STATES, Segments, SegmentWait, state_count


class StateSpaceSolver(Solver):
    """Solves equal or unequal carousels with phase-type picks and uniform rotation times."""

    method = "schur"

    def reason_not_applicable(self, station: Station) -> str | None:
        models = uniform_models(station)
        if not models:
            return reason_not_uniform(station)
        if (order := max(model.pick.order for model in models)) > MAX_DENSE_ORDER:
            return f"is limited to order {MAX_DENSE_ORDER:,}, and this distribution has {order:,}"
        if len(models) == 1:
            return None
        if min(model.reach for model in models) <= 0 or state_count(models) > MAX_STATES:
            return (
                f"is limited to {MAX_STATES:,} states, which nearly equal revolutions or high "
                "orders exceed, and to revolutions longer than two walks"
            )
        return None

    def solve(self, station: Station) -> Answer:
        models = uniform_models(station)
        if len(models) == 1:
            wait = StateSpaceWait(models[0])
            return Answer([wait], wait.error_estimate)
        segments = Segments(models)
        return Answer([SegmentWait(segments, index) for index in (0, 1)], segments.error)
