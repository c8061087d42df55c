"""The phase-type law."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import overload

import numpy as np
import scipy
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, Points
from ..errors import InputError
from .expectations import overflow
from .interpolation import interpolated
from .law import Law, log
from .polynomials import exact_transform, rounded
from .representation import Matrix, check_order, sojourn_solver, validate
from .sampling import ChainSampler
from .uniformization import CDF, PDF, SF, Logarithmic, Plain, Uniformization

# Below this logarithm, underflow in plain arithmetic may have cost digits.
_LOG_UNDERFLOW = math.log(1e-280)
# Past this many jumps a draw, inverting the cdf is cheaper than running the chain.
_MAX_JUMPS = 100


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
        Read-only copies of the representation.
    order : int
        The number of phases.
    atom : float
        P(X = 0).
    exit_rates : numpy.ndarray
        t = −T·1.

    Notes
    -----
    ``a + b`` is the sum of independent times, and ``c * a`` or ``a / c`` a scaled time.

    Examples
    --------
    >>> law = PhaseType([1, 0], [[-4, 4], [0, -4]])
    >>> law.mean(), law.scv(), round(law.sf(1), 6)
    (0.5, 0.5, 0.091578)
    >>> (60 * law + law).order
    4
    """

    alpha: Array
    T: Array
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
        return np.array_equal(self.alpha, other.alpha) and np.array_equal(self.T, other.T)

    def __hash__(self) -> int:
        return hash((*self.alpha.tolist(), *self.T.diagonal().tolist()))

    def __reduce__(self) -> tuple[object, ...]:
        return PhaseType, (self.alpha, self.T)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf if self.alpha.any() else 0.0

    def atoms(self) -> tuple[Array, Array]:
        return (np.zeros(1), np.array([self.atom])) if self.atom else super().atoms()

    def _variance_in(self, unit: float) -> float:
        first = self._sojourn(np.ones(self.order)) / unit
        return float(2 * self.alpha @ (self._sojourn(first) / unit) - (self.alpha @ first) ** 2)

    def chain(self) -> tuple[Array, Array]:
        """Return the initial row and the generator of the whole chain; state 0 is absorbing."""
        generator = np.zeros((self.order + 1, self.order + 1))
        generator[1:, 0], generator[1:, 1:] = self.exit_rates, self.T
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
        points = checks.finite(np.asarray(s).real, "s")
        if np.iscomplexobj(s):
            points = points + 1j * checks.finite(np.asarray(s).imag, "s")
        values = np.empty_like(points)
        for index, point in np.ndenumerate(points):
            shifted = self.T - point * np.eye(self.order)
            if np.isrealobj(point) and point >= 0:
                solved = sojourn_solver(shifted, self.exit_rates + point)(self.exit_rates)
            else:
                try:
                    solved = np.linalg.solve(-shifted, self.exit_rates)
                except np.linalg.LinAlgError:
                    raise InputError(
                        f"s = {point} is an eigenvalue of T; avoid the poles"
                    ) from None
            values[index] = self.atom + self.alpha @ solved
        return values if values.ndim else values.item()

    def phase_probabilities(self, x: ArrayLike) -> Array:
        """Return α exp(Tx), with one row for each x."""
        return self._plain.states(checks.vector(x, "x"))[:, 1:]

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

    def __add__(self, other: "PhaseType") -> "PhaseType":
        check_order(self.order + require_phase_type(other).order, "the sum")
        T = scipy.linalg.block_diag(self.T, other.T)
        T[: self.order, self.order :] = np.outer(self.exit_rates, other.alpha)
        return PhaseType(np.concatenate([self.alpha, self.atom * other.alpha]), T)

    def minimum(self, other: "PhaseType") -> "PhaseType":
        """Return the law of the smaller of two independent times."""
        check_order(self.order * require_phase_type(other).order, "the minimum")
        return PhaseType(np.kron(self.alpha, other.alpha), _kronecker_sum(self.T, other.T))

    def maximum(self, other: "PhaseType") -> "PhaseType":
        """Return the law of the larger of two independent times."""
        check_order((self.order + 1) * (require_phase_type(other).order + 1) - 1, "the maximum")
        (a, A), (b, B) = self.chain(), other.chain()
        return PhaseType(np.kron(a, b)[1:], _kronecker_sum(A, B)[1:, 1:])

    def sojourn(self, rewards: Array) -> Array:
        """Return (−T)⁻¹ rewards: from each phase, the expected reward until absorption."""
        return self._sojourn(rewards)

    @cached_property
    def _sojourn(self) -> Callable[[Array], Array]:
        return sojourn_solver(self.T, self.exit_rates)

    def _moment(self, k: int) -> float:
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
            values = self._plain.log_values(points)
            lost = values[:, column] < _LOG_UNDERFLOW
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
    def _sampler(self) -> ChainSampler | None:
        jumps = self._sojourn(-self.T.diagonal()).max()
        return ChainSampler(*self.chain()) if jumps <= _MAX_JUMPS else None

    def _sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._sampler.draw(count, rng) if self._sampler else super()._sample(count, rng)


def require_phase_type(law: object) -> PhaseType:
    """Return `law` if it is a `PhaseType`."""
    if not isinstance(law, PhaseType):
        raise InputError(f"a PhaseType is needed here, got {type(law).__name__}; fit one first")
    return law


def _kronecker_sum(A: Array, B: Array) -> Array:
    return np.kron(A, np.eye(len(B))) + np.kron(np.eye(len(A)), B)
