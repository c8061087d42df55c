"""Tests of whether a station reduces to `UniformModel`, which the exact solvers require.

That model has a phase-type pick time, a uniform rotation time and a constant walk.
"""

from ...distributions.elementary import Uniform
from ...distributions.phase_type import PhaseType, Shifted
from ...station import Leg, Station, legs
from .matrix_form import UniformModel


def reason_not_uniform(station: Station) -> str | None:
    """Return why a station does not reduce to `UniformModel`, or None if it does."""
    results = (_model_or_reason(leg) for leg in legs(station))
    return next((result for result in results if isinstance(result, str)), None)


def reason_not_equal_and_uniform(station: Station) -> str | None:
    """Return why a station is not a `UniformModel` of equal carousels, or None if it is."""
    if reason := reason_not_uniform(station):
        return reason
    return "needs equal carousels" if len(station.carousels) > 1 else None


def uniform_models(station: Station) -> list[UniformModel]:
    """Return the `UniformModel` of each carousel, or an empty list if any carousel has none."""
    models = []
    for leg in legs(station):
        if isinstance(model := _model_or_reason(leg), str):
            return []
        models.append(model)
    return models


def _model_or_reason(leg: Leg) -> UniformModel | str:
    """Return the model of one carousel, or the reason why it has none."""
    if not isinstance(leg.pick, PhaseType | Shifted):
        return "needs phase-type pick times"
    if not isinstance(leg.rotation, Uniform):
        return "needs a uniform rotation time: a revolution, without bins"
    if leg.station.random_walk:
        return "needs a constant walk"
    # `leg.origin` is the least time for which the picker is away. What remains of it after the
    # shortest rotation time is a head start, which shortens the longest possible wait.
    width, head_start = leg.rotation.width, leg.origin - leg.rotation.low
    if head_start < 0:
        return "needs a start-stop time of at most two walks and the pick's shift"
    return UniformModel(leg.pick.base, width, width - head_start)
