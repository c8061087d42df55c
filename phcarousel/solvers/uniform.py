"""Recognising the paper's model in a station, for the routes that solve it exactly."""

from ..distributions.elementary import Uniform
from ..distributions.phase_type import PhaseType
from ..station import Station, legs
from .wait import UniformModel

NEEDS_UNIFORM = (
    "needs phase-type pick times, a uniform rotation time (revolution=, without bins), a constant "
    "walk and a start-stop time of at most two walks"
)


def uniform_models(station: Station) -> list[UniformModel]:
    """Return each carousel's model if all of them have the paper's form, or else nothing."""
    models = []
    for leg in legs(station):
        if not (isinstance(leg.pick, PhaseType) and isinstance(leg.rotation, Uniform)):
            return []
        head_start = leg.origin - leg.rotation.low
        if head_start < 0 or station.random_walk:
            return []
        models.append(UniformModel(leg.pick, leg.rotation.width, leg.rotation.width - head_start))
    return models
