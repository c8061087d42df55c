"""The wait from the transform solver, with each result certified in ball arithmetic.

Ball arithmetic is interval arithmetic with a midpoint and an error radius. Time is scaled by the
reach, which is the longest possible wait. The density on [0, 1] is then a sum of modes, each a
polynomial times an exponential.
"""

from collections.abc import Callable
from typing import Any

import flint
import numpy as np

from ...checks import EPS, Array
from ...distributions.formulas.exact import certified_float, with_enough_precision
from ...distributions.formulas.modes import Mode
from ..shared.matrix_form import MatrixForm, UniformModel
from ..shared.wait import MatrixExponentialWait
from .modes import real_form
from .residues import scaled_polynomials, solve_modes

# Results are certified to 60 bits, so only their rounding to doubles and the last scaling remain.
_ROUNDING_ERROR = 4 * EPS


class TransformWait(MatrixExponentialWait):
    """The waiting-time distribution, from residues at the characteristic polynomial's zeros."""

    _polynomials: tuple[Any, Any, Any]
    _solutions: dict[int, tuple[Any, list[Mode]]]
    _mean: float

    def __init__(self, model: UniformModel) -> None:
        self._define(
            model=model,
            error_estimate=_ROUNDING_ERROR,
            _reach=model.reach,
            _polynomials=scaled_polynomials(model),
            _solutions={},
        )
        prob_no_wait, mean = self._certify(
            lambda atom, modes: (certified_float(atom), self._raw_moment(modes, 1))
        )
        self._define(prob_no_wait=prob_no_wait, _mean=mean)

    def _certify(self, compute: Callable[[Any, list[Mode]], Any]) -> Any:
        """Return ``compute(P(W = 0), modes)``, doubling the precision until it is certified."""

        def attempt(bits: int) -> Any:
            if bits not in self._solutions:
                self._solutions[bits] = solve_modes(*self._polynomials)
            return compute(*self._solutions[bits])

        return with_enough_precision(attempt, max(self._solutions, default=128))

    def _raw_moment(self, modes: list[Mode], k: int) -> float:
        """Return E[Wᵏ] in the caller's unit of time."""
        return certified_float(sum(mode.moment(k) for mode in modes) * flint.arb(self._reach) ** k)

    def _moment(self, k: int) -> float:
        return self._mean if k == 1 else self._certify(lambda _, modes: self._raw_moment(modes, k))

    def _unit_moment(self, k: int) -> float:
        return self._certify(
            lambda _, modes: certified_float(sum(mode.moment(k) for mode in modes))
        )

    def _values(self, distance: Array) -> Array:
        """Return the columns reach · pdf(x) and sf(x), at x = reach · (1 − distance)."""

        def compute(_: Any, modes: list[Mode]) -> Array:
            antiderivatives = [mode.antiderivative() for mode in modes]
            at_end = sum(antiderivative(flint.arb(1)) for antiderivative in antiderivatives)
            rows = []
            for y in distance.tolist():
                if y == 0:
                    # At the end of the support the tail is zero, and the density has a closed form.
                    gain = self._reach / self.model.width
                    rows.append([gain * self.prob_no_wait * self.model.pick.atom, 0.0])
                    continue
                x = 1 - flint.arb(y)
                tail = at_end - sum(antiderivative(x) for antiderivative in antiderivatives)
                rows.append(
                    [certified_float(sum(mode(x) for mode in modes)), certified_float(tail)]
                )
            return np.array(rows)

        return self._certify(compute)

    def _unit_form(self) -> MatrixForm:
        return self._certify(lambda _, modes: real_form(modes))
