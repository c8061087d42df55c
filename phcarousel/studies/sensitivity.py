"""How throughput responds to the speed of the carousels and of the picker."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack, cast

from .. import checks
from ..display import Rounded, known
from ..distributions.elementary import affine
from ..distributions.foreign import LawLike, as_law
from ..distributions.law import Law
from ..errors import InputError
from ..solvers.solve import Rates, SolveOptions, rates

# Relative step of the five-point derivative: its truncation and the solvers' noise balance.
_STEP = 1e-3


@dataclass(frozen=True, repr=False)
class Sensitivity(Rounded):
    """How throughput responds to the revolution and to the mean pick time.

    The first two are derivatives. An elasticity is the percentage that throughput changes by for
    one percent more, and `error_estimate` is the error of both. With a law for the rotation time,
    that law is scaled, and twice its mean takes the place of the revolution.
    """

    per_revolution: float
    per_mean_pick: float
    revolution_elasticity: float
    mean_pick_elasticity: float
    error_estimate: float = 0.0

    def shown(self, name: str, factor: float = 1.0, digits: int = 6) -> str:
        """Return the digits that are known of `factor` times one of the four figures."""
        value = getattr(self, name)
        elasticity = getattr(
            self, f"{name.removeprefix('per_').removesuffix('_elasticity')}_elasticity"
        )
        error = abs(value / elasticity) * self.error_estimate if elasticity else 0.0
        return known(factor * value, factor * error, digits)

    def _table_rows(self) -> dict[str, object]:
        rows = {
            name: self.shown(name) for name in super()._table_rows() if name != "error_estimate"
        }
        return {**rows, "error_estimate": f"{self.error_estimate:.1e}"}


@checks.keywords(SolveOptions)
def sensitivity(
    pick: LawLike, revolution: float | None = None, **station: Unpack[SolveOptions]
) -> Sensitivity:
    """Return how throughput changes with the revolution and with the mean pick time.

    The revolution is 1 by default. `station` takes the options of `solve`.
    """
    law = scalable(pick)
    throughput = rates(law, revolution, station).throughput
    given = station.get("rotation")
    rotation = None if given is None else as_law(cast(LawLike, given), "rotation")
    turn = (revolution or 1.0) if rotation is None else 2 * rotation.mean()

    def with_slower_turns(factor: float) -> Rates:
        if rotation is None:
            return rates(law, factor * turn, station)
        options = station.copy()
        options["rotation"] = affine(rotation, factor)
        return rates(law, None, options)

    turning, turning_error = _elasticity(with_slower_turns, throughput)
    picking, picking_error = _elasticity(
        lambda factor: rates(affine(law, factor), revolution, station), throughput
    )
    return Sensitivity(
        per_revolution=turning * throughput / turn if turn else 0.0,
        per_mean_pick=picking * throughput / law.mean(),
        revolution_elasticity=turning,
        mean_pick_elasticity=picking,
        error_estimate=max(turning_error, picking_error),
    )


def _elasticity(scaled: Callable[[float], Rates], throughput: float) -> tuple[float, float]:
    """Return the five-point derivative of log throughput by the log of a factor, and its error."""
    solutions = [scaled(math.exp(k * _STEP)) for k in (-2, -1, 1, 2)]
    far_below, below, above, far_above = (own.throughput / throughput for own in solutions)
    near, far = (above - below) / (2 * _STEP), (far_above - far_below) / (4 * _STEP)
    noise = max(own.error for own in solutions) + checks.EPS
    # The correction to the three-point rule bounds what is left; the weights add up to 1.5.
    correction = (near - far) / 3
    return near + correction, abs(correction) + 1.5 * noise / _STEP


def scalable(pick: LawLike) -> Law:
    """Return a pick time that can be stretched to any mean."""
    law = as_law(pick, "the pick time")
    if law.mean() == 0:
        raise InputError("a pick time that is always zero cannot be rescaled; give a positive one")
    return law
