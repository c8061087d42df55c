"""The phase-type law."""

import math
import numbers
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, overload

import numpy as np
import scipy
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, Floats, Points
from ..errors import AccuracyError, InputError
from . import matrices
from .acyclic import lumped, stage_counts
from .ageing import OldAge, old_age, phases_at
from .expectations import overflow
from .interpolation import interpolated
from .jumps import JumpChain
from .law import Law, log
from .matrices import MAX_DENSE_ORDER, Rates, check_order
from .polynomials import exact_transform, rounded
from .representation import Matrix, Sojourn, sparse_factors, validate
from .sampling import ChainSampler, CountSampler
from .uniformization import CDF, PDF, SF, Logarithmic, Plain, Uniformization

if TYPE_CHECKING:
    from .elementary import Deterministic
    from .shifted import Shifted

# Below this logarithm, underflow in plain arithmetic may have cost digits.
_LOG_UNDERFLOW = math.log(1e-280)
# Past this many jumps a draw, inverting the cdf is cheaper than running the chain.
_MAX_JUMPS = 100
# The count of jumps is tabulated until this much is left, if a pick is expected to make fewer than
# this many at the largest rate, and this many more for each phase.
_UNDRAWN = 1e-18
_FEW_JUMPS = 50
_FEW_JUMPS_EACH = 4
# Down to this log sf, the difference of two logarithms gives the hazard to 1e-13.
_NEAR_TAIL = -300
# The steps towards a quantile of a sparse law, whose cost grows with the time that is asked for.
_APPROACH = 1.25


class PhaseType(Law):
    """The time until a finite Markov chain absorbs: P(X > x) = α exp(Tx) 1.

    Parameters
    ----------
    alpha
        Initial probabilities of the phases. What their sum lacks of 1 is an atom at zero.
    T
        Rates between the phases, with minus the total rate of each on the diagonal. Lists, arrays,
        `numpy.matrix` and sparse matrices are accepted, up to `MAX_ORDER` phases.

    Attributes
    ----------
    alpha, T : numpy.ndarray
        Read-only copies of the representation. Above 2,500 phases T is a `scipy.sparse.csr_array`.
    order : int
        The number of phases.
    atom : float
        P(X = 0).
    exit_rates : numpy.ndarray
        t = −T·1.

    Notes
    -----
    ``a + b`` is the sum of independent times, ``a + c`` a `Shifted` time, and ``c * a`` or ``a /
    c`` a scaled time.

    Examples
    --------
    >>> law = PhaseType([1, 0], [[-4, 4], [0, -4]])
    >>> law.mean(), law.scv(), round(law.sf(1), 6)
    (0.5, 0.5, 0.091578)
    >>> (60 * law + law).order
    4
    """

    alpha: Array
    T: Rates
    order: int
    atom: float
    exit_rates: Array

    # Makes `numpy.float64(2) * law` call `__rmul__`.
    __array_ufunc__ = None

    def __init__(self, alpha: Matrix, T: Matrix) -> None:
        alpha, T, atom, exits = validate(alpha, T)
        self._define(alpha=alpha, T=T, order=alpha.size, atom=atom, exit_rates=exits)

    def __repr__(self) -> str:
        if self.order <= 3:
            return f"PhaseType(alpha={self.alpha.tolist()}, T={self.T.tolist()})"
        return f"<PhaseType of order {self.order} with mean {self.mean():.6g}>"

    def __eq__(self, other: object) -> bool:
        """Tell whether two representations, rather than two laws, are equal."""
        if not isinstance(other, PhaseType):
            return NotImplemented
        return np.array_equal(self.alpha, other.alpha) and not (self.T != other.T).sum()

    def __hash__(self) -> int:
        return hash((*self.alpha.tolist(), *self.T.diagonal().tolist()))

    def __reduce__(self) -> tuple[object, ...]:
        return PhaseType, (self.alpha, self.T)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf if self.atom < 1 or self.alpha.any() else 0.0

    def atoms(self) -> tuple[Array, Array]:
        return (np.zeros(1), np.array([self.atom])) if self.atom else super().atoms()

    def _variance_in(self, unit: float) -> float:
        first = self._remaining / unit
        return float(2 * self.alpha @ (self._sojourn(first) / unit) - (self.alpha @ first) ** 2)

    def chain(self) -> tuple[Array, Rates]:
        """Return the initial row and the generator of the whole chain; state 0 is absorbing."""
        generator = matrices.with_absorbing_state(self.T, self.exit_rates)
        return np.concatenate([[self.atom], self.alpha]), generator

    @overload
    def laplace(self, s: float) -> float: ...
    @overload
    def laplace(self, s: complex) -> complex: ...
    @overload
    def laplace(self, s: Points | Sequence[complex]) -> Array: ...
    def laplace(self, s: complex | Points | Sequence[complex]) -> complex | Array:
        """Return g(s) = E[exp(−sX)] = α₀ + α(sI − T)⁻¹t, for real or complex s.

        Left of its poles this is the rational function, where the expectation diverges.
        """
        points = checks.complex_numbers(s, "s")
        values = np.empty_like(points)
        for index, point in np.ndenumerate(points):
            solved = self._resolvent(point)
            values[index] = self.atom + self.alpha @ solved
        return values if values.ndim else values.item()

    def _resolvent(self, s: Array) -> Array:
        """Return (sI − T)⁻¹ t."""
        identity = scipy.sparse.eye_array(self.order) if self._is_sparse else np.eye(self.order)
        shifted = self.T - s * identity
        if np.isrealobj(s) and s >= 0:
            return Sojourn(shifted, self.exit_rates + s)(self.exit_rates)
        try:
            if self._is_sparse:
                return sparse_factors(-shifted).solve(self.exit_rates.astype(shifted.dtype))
            return np.linalg.solve(-shifted, self.exit_rates)
        except (np.linalg.LinAlgError, RuntimeError):
            raise InputError(f"s = {s} is an eigenvalue of T; avoid the poles") from None

    def phase_probabilities(self, x: ArrayLike) -> Array:
        """Return α exp(Tx), with one row for each x."""
        times = checks.vector(x, "x")
        if self._is_sparse:
            return np.array([self.sf(time) * self._phases_at(time) for time in times.tolist()])
        return self._plain.states(times)[:, 1:]

    @overload
    def hazard(self, x: float) -> float: ...
    @overload
    def hazard(self, x: Points) -> Floats: ...
    def hazard(self, x: float | Points) -> float | Floats:
        """Return pdf / sf, to relative accuracy however far in the tail x lies."""
        points = checks.finite(x, "x")
        flat = points.ravel()
        young = flat < self._old_age.age
        values, tails = np.full(flat.size, self._old_age.hazard), np.zeros(flat.size)
        tails[young] = self.sf(flat[young])
        near = log(tails) > _NEAR_TAIL
        values[near] = self.pdf(flat[near]) / tails[near]
        far = np.flatnonzero(young & ~near)
        # The oldest goes first, so that a refusal comes before any long work.
        for i in far[np.argsort(-flat[far])]:
            values[i] = self._phases_at(float(flat[i])) @ self.exit_rates
        return values.reshape(points.shape) if points.ndim else float(values[0])

    def residual(self, age: float) -> "PhaseType":
        """Return the law of X − `age`, given that X exceeds it."""
        return PhaseType(self._phases_at(checks.non_negative(age, "age")), self.T)

    def equilibrium(self) -> "PhaseType":
        """Return the law with density sf(x) / mean: what is left of a time at a random moment."""
        spent = np.maximum(self._sojourn(self._phases_at(0), transposed=True), 0)
        return PhaseType(spent / math.fsum(spent), self.T)

    def canonical(self) -> "PhaseType":
        """Return an acyclic law as stages in series with ascending rates: Cumani's form CF1."""
        rates, chances = self._stage_counts()
        return PhaseType(chances[::-1], matrices.series(rates[::-1]))

    def to_coxian(self) -> tuple[Floats, Floats]:
        """Return the arguments of `coxian`, rates descending, for an acyclic law with no atom."""
        if self.atom:
            raise InputError(
                "a Coxian law has no atom at zero; convert residual(0), the rest of it"
            )
        rates, chances = self._stage_counts()
        reached = chances[::-1].cumsum()[::-1]
        proceed = np.divide(
            reached[1:], reached[:-1], out=np.zeros(self.order - 1), where=reached[:-1] > 0
        )
        return rates, proceed

    def reduced(self) -> "PhaseType":
        """Return the same law without phases that are unreachable or that repeat others.

        Phases repeat each other if they have the same exit rate, and the same total rate into every
        other class of such phases, up to rounding. No two such phases are left, and the order never
        grows. The result need not be minimal: unlike phases can still add up to a simpler law.
        """
        return PhaseType(*lumped(self.alpha, self.T, self.exit_rates))

    @property
    def base(self) -> "PhaseType":
        """The law itself; see `Shifted`."""
        return self

    @property
    def shift(self) -> float:
        """Zero; see `Shifted`."""
        return 0.0

    @cached_property
    def jumps(self) -> JumpChain:
        """The chain that jumps at the largest rate, which large laws are computed from."""
        return JumpChain(self.alpha, self.T, self.exit_rates, float(self._remaining.max()))

    @property
    def _is_sparse(self) -> bool:
        return self.order > MAX_DENSE_ORDER

    @cached_property
    def _remaining(self) -> Array:
        return self._sojourn(np.ones(self.order))

    @cached_property
    def _old_age(self) -> OldAge:
        return old_age(self.alpha, self.T)

    def _phases_at(self, age: float) -> Array:
        if not self.alpha.any():
            raise InputError("a time that is always zero never exceeds an age; use another law")
        if age == 0:
            return self.alpha / math.fsum(self.alpha)
        if age >= self._old_age.age:
            return self._old_age.phases
        if not self._is_sparse and log(np.array(self.sf(age))) > _NEAR_TAIL:
            phases = self.phase_probabilities(age)[0]
            return phases / math.fsum(phases)
        return phases_at(self.alpha, self.T, self.exit_rates, self.jumps, age)

    def _stage_counts(self) -> tuple[Array, Array]:
        check_order(self.order, "the canonical form", MAX_DENSE_ORDER)
        return stage_counts(self.alpha, self.T, self.exit_rates)

    def numerator(self) -> Polynomial:
        """Return N(s) = g(s) D(s), computed exactly and then rounded."""
        return rounded(exact_transform(self.alpha, self.T, self.atom)[0])

    def denominator(self) -> Polynomial:
        """Return D(s) = det(sI − T), computed exactly and then rounded."""
        return rounded(exact_transform(self.alpha, self.T, self.atom)[1])

    def scaled(self, factor: float) -> "PhaseType":
        """Return the law of ``factor * X``."""
        return PhaseType(self.alpha, self.T / checks.positive(factor, "the scale factor"))

    __mul__ = __rmul__ = scaled

    def __truediv__(self, divisor: float) -> "PhaseType":
        return PhaseType(self.alpha, self.T * checks.positive(divisor, "the divisor"))

    @overload
    def __add__(self, other: "PhaseType") -> "PhaseType": ...
    @overload
    def __add__(self, other: "Shifted | Deterministic | float") -> "Shifted": ...
    def __add__(
        self, other: "PhaseType | Shifted | Deterministic | float"
    ) -> "PhaseType | Shifted":
        from .elementary import Deterministic
        from .shifted import Shifted

        if isinstance(other, Shifted | Deterministic | numbers.Real):
            return Shifted(self, 0) + other
        other = require_phase_type(other)
        check_order(self.order + other.order, "the sum")
        T = matrices.one_after_another(self.T, self.exit_rates, other.alpha, other.T)
        return PhaseType(np.concatenate([self.alpha, self.atom * other.alpha]), T)

    def __radd__(self, other: "Deterministic | float") -> "PhaseType | Shifted":
        # The built-in sum starts from 0, and should give a phase-type law.
        return self if other == 0 else self + other

    @overload
    def minimum(self, other: "PhaseType") -> "PhaseType": ...
    @overload
    def minimum(self, other: "Shifted") -> "Shifted": ...
    def minimum(self, other: "PhaseType | Shifted") -> "PhaseType | Shifted":
        """Return the law of the smaller of two independent times."""
        from .shifted import Shifted

        if isinstance(other, Shifted):
            return Shifted(self, 0).minimum(other)
        check_order(self.order * require_phase_type(other).order, "the minimum")
        return PhaseType(
            np.kron(self.alpha, other.alpha), matrices.together(self.T, other.T, "the minimum")
        )

    @overload
    def maximum(self, other: "PhaseType") -> "PhaseType": ...
    @overload
    def maximum(self, other: "Shifted") -> "Shifted": ...
    def maximum(self, other: "PhaseType | Shifted") -> "PhaseType | Shifted":
        """Return the law of the larger of two independent times."""
        from .shifted import Shifted

        if isinstance(other, Shifted):
            return Shifted(self, 0).maximum(other)
        check_order((self.order + 1) * (require_phase_type(other).order + 1) - 1, "the maximum")
        (a, A), (b, B) = self.chain(), other.chain()
        return PhaseType(np.kron(a, b)[1:], matrices.together(A, B, "the maximum")[1:, 1:])

    def sojourn(self, rewards: Array) -> Array:
        """Return (−T)⁻¹ rewards: from each phase, the expected reward until absorption."""
        return self._sojourn(rewards)

    @cached_property
    def _sojourn(self) -> Sojourn:
        return Sojourn(self.T, self.exit_rates)

    def _moment(self, k: int) -> float:
        if k == 1 and math.isfinite(mean := float(self.alpha.dot(self._remaining))):
            return mean
        moments = np.ones(self.order)
        with np.errstate(over="ignore", invalid="ignore"):
            for j in range(1, k + 1):
                moments = j * self._sojourn(moments)
            result = float(self.alpha @ moments)
        if not math.isfinite(result):
            raise overflow(k)
        return result

    @cached_property
    def _plain(self) -> Uniformization:
        return Uniformization(*self.chain(), Plain())

    @cached_property
    def _logarithmic(self) -> Uniformization:
        return Uniformization(*self.chain(), Logarithmic())

    def _logs(self, x: Array, column: int, deep: bool) -> Array:
        """Return the log of the pdf, sf or cdf; `deep` follows it below the smallest double."""
        columns = [PDF] if column == PDF else [column, SF + CDF - column]

        def direct(points: Array) -> Array:
            if self._is_sparse:
                values = log(self.jumps.values(points, self.atom))
            else:
                values = self._plain.log_values(points)
            lost = values[:, column] < _LOG_UNDERFLOW
            if deep and lost.any() and self._is_sparse:
                raise AccuracyError(
                    "this value is below 1e-280, and its logarithm is too costly at this order; "
                    "use the plain pdf, cdf or sf"
                )
            if deep and lost.any():
                values[lost] = self._logarithmic.log_values(points[lost])
            return values[:, columns]

        at_zero = log(np.array([self.alpha @ self.exit_rates, 1 - self.atom, self.atom]))
        values = np.tile(at_zero[columns], (x.size, 1))
        if (x > 0).any():
            values[x > 0] = interpolated(direct, x[x > 0])
        result = values[:, 0]
        if column != PDF:
            # The larger tail follows from the smaller, which has the relative accuracy.
            larger = result > values[:, 1]
            result[larger] = np.log1p(-np.exp(values[larger, 1]))
        return result

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._logs(x, PDF, deep=False))

    def _cdf(self, x: Array) -> Array:
        return np.where(x == 0, self.atom, np.exp(self._logs(x, CDF, deep=False)))

    def _sf(self, x: Array) -> Array:
        return np.exp(self._logs(x, SF, deep=False))

    def _logpdf(self, x: Array) -> Array:
        return self._logs(x, PDF, deep=True)

    def _logcdf(self, x: Array) -> Array:
        return self._logs(x, CDF, deep=True)

    def _logsf(self, x: Array) -> Array:
        return self._logs(x, SF, deep=True)

    @cached_property
    def _sampler(self) -> CountSampler | ChainSampler | None:
        chain = self.jumps
        is_few = chain.rate * self._remaining.max() <= _FEW_JUMPS + _FEW_JUMPS_EACH * self.order
        if self._is_sparse or not is_few:
            sampler = ChainSampler(*self.chain())
            if self._sojourn(-self.T.diagonal() * sampler.stops[1:]).max() <= _MAX_JUMPS:
                return sampler
            if not self._is_sparse:
                return None
            if not chain.can_follow(chain.needed(math.inf, _UNDRAWN)):
                return sampler
        return CountSampler(np.append(self.atom, chain.table(math.inf, _UNDRAWN)[0]), chain.rate)

    def _quantile_scale(self, tail: float) -> float:
        if not self._is_sparse:
            return self.mean()
        time, rates = 1 / self.jumps.rate, -self.T.diagonal()
        # A time lasts at least as long as its first phase, which costs no jumps to check.
        while self.alpha @ np.exp(-rates * time) > tail or self.sf(time) >= tail:
            time *= _APPROACH
        return time / math.e

    def _sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._sampler.draw(count, rng) if self._sampler else super()._sample(count, rng)


def require_phase_type(law: object) -> PhaseType:
    """Return `law` if it is a `PhaseType`."""
    if not isinstance(law, PhaseType):
        raise InputError(
            f"a PhaseType is needed here, got {type(law).__name__}; fit one first, or take the "
            "base of a shifted law"
        )
    return law
