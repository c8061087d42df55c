"""How throughput responds to the speed of the carousels and of the picker."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

from .. import checks
from ..display import Tabular
from ..distributions.elementary import affine
from ..distributions.foreign import LawLike, as_law
from ..distributions.law import Law
from ..errors import InputError
from ..solvers.solve import SolveOptions, solve

# Relative step of the five-point derivative: its truncation and the solvers' noise balance.
_STEP = 1e-3


@dataclass(frozen=True)
class Sensitivity(Tabular):
    """How throughput responds to the revolution and to the mean pick time.

    The first two are derivatives. An elasticity is the percentage that throughput changes by for
    one percent more.
    """

    per_revolution: float
    per_mean_pick: float
    revolution_elasticity: float
    mean_pick_elasticity: float


@checks.keywords(SolveOptions)
def sensitivity(
    pick: LawLike, revolution: float = 1.0, **station: Unpack[SolveOptions]
) -> Sensitivity:
    """Return how throughput changes with the revolution and with the mean pick time."""
    law = scalable(pick)
    throughput = solve(law, revolution, **station).throughput

    def elasticity(at: Callable[[float], float]) -> float:
        near, far = (at(math.exp(k * _STEP)) - at(math.exp(-k * _STEP)) for k in (1, 2))
        return (8 * near - far) / (12 * _STEP * throughput)

    turning = elasticity(lambda factor: solve(law, factor * revolution, **station).throughput)
    picking = elasticity(
        lambda factor: solve(affine(law, factor), revolution, **station).throughput
    )
    return Sensitivity(
        turning * throughput / revolution, picking * throughput / law.mean(), turning, picking
    )


def scalable(pick: LawLike) -> Law:
    """Return a pick time that can be stretched to any mean."""
    law = as_law(pick, "the pick time")
    if law.mean() == 0:
        raise InputError("a pick time that is always zero cannot be rescaled; give a positive one")
    return law
