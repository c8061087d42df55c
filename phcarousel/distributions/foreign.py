"""Laws of other libraries as ours, and ours as theirs."""

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

import numpy as np

from ..checks import Array
from ..errors import AccuracyError, InputError
from .elementary import Empirical
from .law import Law
from .phase_type import PhaseType, require_phase_type

if TYPE_CHECKING:
    from .ciw_adapter import CiwDistribution

# The most values that a discrete scipy law may spread over.
_MAX_ATOMS = 2**22
# Probability beyond the last value kept of an unbounded discrete law.
_DISCRETE_TAIL = 1e-15
# Share of the mean that cutting that tail may lose.
_DISCRETE_MEAN_LOSS = 1e-11
_NEW_NAMES = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf", "var": "variance"}


class ScipyLike(Protocol):
    """A `scipy.stats` law with its parameters set."""

    @property
    def cdf(self) -> Callable[..., object]: ...

    def mean(self) -> object: ...

    def support(self) -> object: ...


class CiwPhaseType(Protocol):
    """One of Ciw's phase-type laws."""

    initial_state: list[float]
    absorbing_matrix: list[list[float]]


#: What is accepted wherever a law goes.
LawLike: TypeAlias = Law | ScipyLike | CiwPhaseType


def as_law(law: LawLike, name: str = "the law") -> Law:
    """Return ours, a `scipy.stats` law (frozen or new-style) or a Ciw phase-type law as a `Law`.

    Raises `InputError` if it has mass below zero or no finite mean.
    """
    if isinstance(law, Law):
        return law
    if hasattr(law, "absorbing_matrix"):
        return from_ciw(cast(CiwPhaseType, law))
    if getattr(law, "numargs", 0):
        raise InputError(f"{name} needs its parameters; freeze it, as in scipy.stats.gamma(2)")
    if not all(hasattr(law, method) for method in ("cdf", "mean", "support")) or type(law) is type:
        raise InputError(
            f"{name} must be a law, not {type(law).__name__}: use a PhaseType, a frozen "
            "scipy.stats law, Deterministic(value), Empirical(sample) or fit(sample).distribution"
        )
    wrapped = ScipyLaw(law)
    low = wrapped.call("support")[0]
    if np.ndim(low) or np.isnan(low):
        raise InputError(f"{name} has invalid parameters; give one valid number for each")
    if low < 0:
        raise InputError(f"{name} has mass below zero, on negative times; truncate or shift it")
    mean = wrapped.mean()
    # New-style laws all have both pdf and pmf, and pmf fails on a truncated one.
    bases = {base.__name__ for base in type(law).__mro__}
    discrete = not hasattr(law, "pdf") or "DiscreteDistribution" in bases
    # SciPy's formula can give a finite number where the mean diverges. In a falling tail,
    # Markov's inequality bounds x² pdf(x) by four times the true mean.
    far = 1e12 * mean
    if math.isinf(mean) or (not discrete and far * (far * wrapped.call("pdf", far)) > 4 * mean):
        raise InputError(f"{name} has no finite mean; use a law with a lighter tail")
    return _discrete(wrapped, name) if discrete else wrapped


class ScipyLaw(Law):
    """A continuous `scipy.stats` law in our vocabulary."""

    source: Any
    _new_style: bool

    def __init__(self, source: Any) -> None:
        self._define(source=source, _new_style=hasattr(source, "ccdf"))

    def __repr__(self) -> str:
        return f"<scipy.stats law with mean {self.mean():.6g}>"

    def call(self, method: str, *arguments: Any) -> Any:
        """Call a method by its classic name; harmless overflow in a far tail stays quiet."""
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            name = _NEW_NAMES.get(method, method) if self._new_style else method
            return getattr(self.source, name)(*arguments)

    def support(self) -> tuple[float, float]:
        low, high = self.call("support")
        return float(low), float(high)

    def var(self) -> float:
        return _or_infinite(self.call("var"))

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
        if k == 2:
            return self.var() + self.mean() ** 2
        return _or_infinite(self.call("mean") if k == 1 else self.call("moment", k))

    def _quantile(self, below: Array, above: Array) -> Array:
        return np.where(below <= 0.5, self.call("ppf", below), self.call("isf", above))

    def _sample(self, count: int, rng: np.random.Generator) -> Array:
        if self._new_style:
            return np.asarray(self.source.sample(count, rng=rng))
        return np.asarray(self.source.rvs(size=count, random_state=rng))


def _or_infinite(moment: Any) -> float:
    return float(moment) if moment >= 0 else math.inf


def _discrete(law: ScipyLaw, name: str) -> Empirical:
    family = getattr(law.source, "dist", law.source)
    low, high = law.support()
    if hasattr(family, "xk"):
        return Empirical(family.xk - family.xk[0] + low, family.pk)
    count = 64
    while low + count <= high and law.call("sf", low + count - 1) > _DISCRETE_TAIL:
        count *= 2
        if count > _MAX_ATOMS:
            raise InputError(f"{name} has over {_MAX_ATOMS:,} likely values; use a continuous law")
    steps = low + np.arange(count)
    # A classic law with a fractional `loc` may miss its own values by rounding; half-way it cannot.
    above = law.call("sf", steps + (0 if hasattr(law.source, "ccdf") else 0.5))
    result = Empirical(steps, np.maximum(-np.diff(above, prepend=1), 0))
    if abs(result.mean() - law.mean()) > _DISCRETE_MEAN_LOSS * law.mean():
        raise InputError(f"{name} is discrete with a heavy tail; use a continuous law")
    return result


def to_butools(law: PhaseType) -> tuple[np.matrix, np.matrix]:
    """Return (alpha, T) as the `numpy.matrix` objects that BuTools needs.

    The way back is ``PhaseType(alpha, T)``.
    """
    alpha, T = np.array(require_phase_type(law).alpha, ndmin=2), np.array(law.T)
    return alpha.view(np.matrix), T.view(np.matrix)


def from_ciw(law: CiwPhaseType) -> PhaseType:
    """Return a Ciw phase-type law (also Erlang, Coxian, HyperExponential, HyperErlang) as ours."""
    if not hasattr(law, "absorbing_matrix"):
        raise InputError(f"{law!r} is not one of Ciw's phase-type laws; use ciw.dists.PhaseType")
    return PhaseType(law.initial_state[:-1], [row[:-1] for row in law.absorbing_matrix[:-1]])


def to_ciw(law: LawLike) -> "CiwDistribution":
    """Return a law as a Ciw distribution, for service or arrival times.

    It draws from Ciw's own random stream, so `ciw.seed` repeats a run.
    """
    try:
        from .ciw_adapter import CiwDistribution
    except ImportError:
        raise InputError("Ciw is not installed; run pip install ciw") from None
    return CiwDistribution(as_law(law))
