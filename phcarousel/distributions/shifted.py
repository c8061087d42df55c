"""A phase-type time with a minimum."""

from typing import overload

import numpy as np

from .. import checks
from ..checks import Array, Floats, Points
from ..errors import InputError
from .elementary import Affine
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

    def __add__(self, other: "PhaseType | Shifted | float") -> "Shifted":
        if isinstance(other, PhaseType | Shifted):
            return Shifted(self.base + other.base, self.shift + other.shift)
        return Shifted(self.base, self.shift + checks.non_negative(other, "the shift"))

    __radd__ = __add__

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
