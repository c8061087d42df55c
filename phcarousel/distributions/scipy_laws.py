"""`scipy.stats` laws as ours, with what SciPy says of their moments checked."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import EPS, Array
from ..errors import AccuracyError, InputError
from .elementary import Empirical
from .expectations import TailMoments
from .law import Law, power_of_two

# The most values that a discrete law may spread over.
_MAX_ATOMS = 2**22
# Share of the mean in the last half of the values kept of an unbounded discrete law.
_DISCRETE_MEAN_LOSS = 1e-11
# What the rounding of SciPy's probabilities may leave of their sum, at a mean of millions.
_DISCRETE_MASS_LOSS = 1e-8
# A moment of SciPy's stands if ours is within this share of it, or within its own error.
_AGREEMENT = 1e-13
# The relative error up to which our own moment takes the place of SciPy's.
_USABLE = 1e-7
_NEW_NAMES = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf", "var": "variance"}


def from_scipy(source: Any, name: str) -> Law:
    """Return a frozen or new-style law, if it is non-negative and has a finite mean."""
    law = ScipyLaw(source)
    low = law.call("support")[0]
    if np.ndim(low) or np.isnan(low):
        raise InputError(f"{name} has invalid parameters; give one valid number for each")
    # A law that is truncated at zero in standard units may start a rounding error below it.
    if low < 0 and not -low <= 1e3 * EPS * law.call("ppf", 0.5):
        raise InputError(f"{name} has mass below zero, on negative times; truncate or shift it")
    # New-style laws all have both pdf and pmf, and pmf fails on a truncated one.
    bases = {base.__name__ for base in type(source).__mro__}
    if not hasattr(source, "pdf") or "DiscreteDistribution" in bases:
        return _discrete(law, name)
    if math.isinf(law.mean()):
        raise _no_mean(name)
    return law


class ScipyLaw(Law):
    """A continuous `scipy.stats` law in our vocabulary."""

    source: Any
    _new_style: bool

    def __init__(self, source: Any) -> None:
        self._define(source=source, _new_style=hasattr(source, "ccdf"))

    def __repr__(self) -> str:
        return f"<scipy.stats law with mean {self.mean():.6g}>"

    def call(self, method: str, *arguments: Any) -> Any:
        """Call a method by its classic name; its warnings give way to our own checks."""
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            name = _NEW_NAMES.get(method, method) if self._new_style else method
            return getattr(self.source, name)(*arguments)

    def support(self) -> tuple[float, float]:
        low, high = self.call("support")
        return max(float(low), 0.0), float(high)

    def _values(self, method: str, x: Array) -> Array:
        values = np.asarray(self.call(method, x), dtype=float)
        if np.isnan(values).any():
            point = x[np.isnan(values)][0]
            raise AccuracyError(
                f"this scipy law gives NaN for {method}({point:g}); use another law"
            )
        return values

    def _pdf(self, x: Array) -> Array:
        return self._values("pdf", x)

    def _cdf(self, x: Array) -> Array:
        return self._values("cdf", x)

    def _sf(self, x: Array) -> Array:
        return self._values("sf", x)

    def _moment(self, k: int) -> float:
        if k == 1:
            return self._mean
        if k == 2:
            return self.var() + self._mean**2
        return self._checked(k, 1.0, float(self.call("moment", k)))

    @cached_property
    def _mean(self) -> float:
        return self._checked(1, 1.0, float(self.call("mean")))

    def _variance_in(self, unit: float) -> float:
        variance, square = float(self.call("var")) / unit / unit, (self._mean / unit) ** 2
        second = self._checked(2, unit, variance + square)
        return variance if second == variance + square else second - square

    def _checked(self, k: int, unit: float, claimed: float) -> float:
        """Return E[(X / unit)^k]: SciPy's figure if an integral confirms it, or else ours.

        SciPy's formulas can be finite where a moment diverges, and its quadrature misses narrow
        peaks and fails at high orders.
        """
        value, error = self._tail_moments().above(0.0, k, unit)
        if math.isinf(value):
            return value
        if abs(claimed - value) <= error + _AGREEMENT * value:
            return claimed
        if not error <= _USABLE * value:
            raise AccuracyError(
                f"moment {k} of this scipy law cannot be confirmed from its tail and its density; "
                "use Empirical on a large sample of it"
            )
        return value

    def _tail_moments(self) -> TailMoments:
        typical = power_of_two(float(self.call("ppf", 0.5)))
        return TailMoments(self.sf, lambda x: self.call("logpdf", x), self.support(), typical)

    def _quantile(self, below: Array, above: Array) -> Array:
        return np.where(below <= 0.5, self.call("ppf", below), self.call("isf", above))

    def _sample(self, count: int, rng: np.random.Generator) -> Array:
        if self._new_style:
            return np.asarray(self.source.sample(count, rng=rng))
        return np.asarray(self.source.rvs(size=count, random_state=rng))


def _no_mean(name: str) -> InputError:
    return InputError(f"{name} has no finite mean; use a law with a lighter tail")


def _discrete(law: ScipyLaw, name: str) -> Empirical:
    source, (low, high) = law.source, law.support()
    family = getattr(source, "dist", source)
    if hasattr(family, "xk"):
        return Empirical(family.xk - family.xk[0] + low, family.pk)
    if family is not source:
        # With a fractional `loc`, a classic law may miss its own values by rounding.
        shapes = {key: value for key, value in source.kwds.items() if key != "loc"}
        law = ScipyLaw(family(*source.args[: family.numargs], **shapes))
    first, masses = law.call("support")[0], np.empty(0)
    while masses.size < _MAX_ATOMS:
        count = int(min(max(64, 2 * masses.size), high - low + 1.5))
        masses = np.append(masses, law.call("pmf", first + np.arange(masses.size, count)))
        values = low + np.arange(count)
        half = count // 2
        faded = values[half:] @ masses[half:] <= _DISCRETE_MEAN_LOSS * (values @ masses)
        if values[-1] > high - 0.5 or (faded and masses.sum() >= 1 - _DISCRETE_MASS_LOSS):
            return Empirical(values, masses)
    if not math.isfinite(law.call("mean")):
        raise _no_mean(name)
    raise InputError(
        f"{name} is discrete with a heavy tail or over {_MAX_ATOMS:,} likely values; use a "
        "continuous law"
    )
