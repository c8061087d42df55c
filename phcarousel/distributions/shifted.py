"""A phase-type time with a minimum."""

import math
from collections.abc import Sequence
from typing import overload

import numpy as np

from .. import checks
from ..checks import Array, Floats, Points
from ..errors import InputError
from .elementary import Affine, Deterministic
from .phase_type import PhaseType, require_phase_type


class Shifted(Affine):
    """The law of `shift` + X for a phase-type X, its `base`; ``law + 10`` gives one.

    The exact solvers take it as a pick time.

    >>> from phcarousel import erlang
    >>> law = erlang(2, 0.5) + 10
    >>> law.shift, law.base.mean(), law.mean()
    (10.0, 4.0, 14.0)
    """

    base: PhaseType
    shift: float

    # Makes `numpy.float64(2) * law` call `__rmul__`.
    __array_ufunc__ = None

    def __init__(self, base: PhaseType, shift: float) -> None:
        shift = checks.non_negative(shift, "the shift")
        super().__init__(require_phase_type(base), 1.0, shift)
        self._define(base=base, shift=shift)

    def __repr__(self) -> str:
        return f"{self.base!r} + {self.shift!r}"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Shifted):
            return NotImplemented
        return (self.base, self.shift) == (other.base, other.shift)

    def __hash__(self) -> int:
        return hash((self.base, self.shift))

    @property
    def order(self) -> int:
        """The number of phases."""
        return self.base.order

    def scaled(self, factor: float) -> "Shifted":
        """Return the law of ``factor * X``."""
        return Shifted(self.base.scaled(factor), self.shift * factor)

    __mul__ = __rmul__ = scaled

    def __truediv__(self, divisor: float) -> "Shifted":
        return Shifted(self.base / divisor, self.shift / divisor)

    def __add__(self, other: "PhaseType | Shifted | Deterministic | float") -> "Shifted":
        if isinstance(other, Deterministic):
            other = other.value
        if isinstance(other, PhaseType | Shifted):
            return Shifted(self.base + other.base, self.shift + other.shift)
        return Shifted(self.base, self.shift + checks.non_negative(other, "the shift"))

    __radd__ = __add__

    def minimum(self, other: "PhaseType | Shifted") -> "Shifted":
        """Return the law of the smaller of two independent times with the same shift."""
        (first, second), shift = with_one_shift([self, other], "the minimum")
        return Shifted(first.minimum(second), shift)

    def maximum(self, other: "PhaseType | Shifted") -> "Shifted":
        """Return the law of the larger of two independent times."""
        shift = max(self.shift, _as_shifted(other).shift)
        return Shifted(self._beyond(shift).maximum(_as_shifted(other)._beyond(shift)), shift)

    def _beyond(self, time: float) -> PhaseType:
        """Return the law of (X − time)⁺, for a time from the shift on."""
        if time == self.shift or not self.base.alpha.any():
            return self.base
        return PhaseType(self.base.phase_probabilities(time - self.shift)[0], self.base.T)

    def equilibrium(self) -> PhaseType:
        """Return the law with density sf(x) / mean, which is phase-type only with no shift."""
        return self._unshifted("an equilibrium law of phase type").equilibrium()

    def to_coxian(self) -> tuple[Floats, Floats]:
        """Return the arguments of `coxian`, if there is no shift."""
        return self._unshifted("a Coxian form").to_coxian()

    def _unshifted(self, wanted: str) -> PhaseType:
        if self.shift:
            raise InputError(
                f"only a law with no shift has {wanted}, and this one starts at {self.shift:g}; "
                "take its base, or approximate it with fit_density(law, order).distribution"
            )
        return self.base

    def canonical(self) -> "Shifted":
        """Return the same law, with its base in Cumani's form CF1."""
        return Shifted(self.base.canonical(), self.shift)

    def reduced(self) -> "Shifted":
        """Return the same law, without the unreachable or repeated phases of its base."""
        return Shifted(self.base.reduced(), self.shift)

    @overload
    def hazard(self, x: float) -> float: ...
    @overload
    def hazard(self, x: Points) -> Floats: ...
    def hazard(self, x: float | Points) -> float | Floats:
        """Return pdf / sf."""
        return self.base.hazard(checks.floats(x, "x") - self.shift)

    def residual(self, age: float) -> "Shifted":
        """Return the law of X − `age`, given that X exceeds it."""
        past = checks.non_negative(age, "age") - self.shift
        return Shifted(self.base, -past) if past < 0 else Shifted(self.base.residual(past), 0)

    def laplace(self, s: complex | Points) -> complex | Array:
        """Return E[exp(−sX)], for real or complex s."""
        values = self.base.laplace(s)
        with np.errstate(over="ignore"):
            delay = np.exp(-np.asarray(s) * self.shift)
        if not np.isfinite(delay).all():
            raise InputError("the transform overflows at this s; use one with a larger real part")
        return values * (delay if delay.ndim else delay.item())

    def _logpdf(self, x: Array) -> Array:
        return self.base.logpdf(self._back(x))

    def _logcdf(self, x: Array) -> Array:
        return self.base.logcdf(self._back(x))

    def _logsf(self, x: Array) -> Array:
        return self.base.logsf(self._back(x))


def with_one_shift(
    laws: Sequence[PhaseType | Shifted], result: str
) -> tuple[list[PhaseType], float]:
    """Return the bases of laws and the shift that they share, up to the rounding of a sum."""
    shifts = [_as_shifted(law).shift for law in laws]
    if not math.isclose(min(shifts), max(shifts), rel_tol=4 * checks.EPS):
        raise InputError(
            f"{result} of laws with different shifts ({min(shifts)!r} and {max(shifts)!r}) is not "
            "a shifted phase-type law; give them one shift, or approximate each with "
            "fit_density(law, order).distribution"
        )
    return [law.base for law in laws], min(shifts)


def _as_shifted(law: PhaseType | Shifted) -> Shifted:
    return law if isinstance(law, Shifted) else Shifted(law, 0)
