"""The paper's method (``method="transform"``), certified in ball arithmetic."""

from ...distributions.polynomials import MAX_EXACT_ORDER
from ...station import Station
from ..route import Answer, Route
from ..uniform import not_uniform, uniform_models


class TransformRoute(Route):
    """Equal carousels with a phase-type pick time of low order and a uniform rotation time."""

    method = "transform"

    def objection(self, station: Station) -> str | None:
        models = uniform_models(station)
        if not models:
            return not_uniform(station)
        if len(models) > 1:
            return "needs equal carousels"
        if models[0].pick.order > MAX_EXACT_ORDER:
            return f"is limited to order {MAX_EXACT_ORDER}, and this law has {models[0].pick.order}"
        return None

    def solve(self, station: Station) -> Answer:
        from .wait import TransformWait

        wait = TransformWait(*uniform_models(station))
        return Answer([wait], wait.error_estimate)
