"""Recognising the paper's model in a station, for the routes that solve it exactly."""

from ..distributions.elementary import Uniform
from ..distributions.phase_type import PhaseType
from ..distributions.shifted import Shifted
from ..station import Station, legs
from .wait import UniformModel

NEEDS_UNIFORM = (
    "needs phase-type pick times, a uniform rotation time (revolution=, without bins), a constant "
    "walk and a start-stop time of at most two walks and the pick's shift"
)


def uniform_models(station: Station) -> list[UniformModel]:
    """Return each carousel's model if all of them have the paper's form, or else nothing."""
    models = []
    for leg in legs(station):
        if not (isinstance(leg.pick, PhaseType | Shifted) and isinstance(leg.rotation, Uniform)):
            return []
        head_start = leg.origin - leg.rotation.low
        if head_start < 0 or station.random_walk:
            return []
        width = leg.rotation.width
        models.append(UniformModel(leg.pick.base, width, width - head_start))
    return models
