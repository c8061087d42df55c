"""The density and tails of a phase-type distribution by uniformization, to relative accuracy.

With Q the generator, λ its largest rate and P = I + Q/λ, exp(Qx) = Σ Poisson(k; λx) Pᵏ. No term is
negative, so nothing cancels. For large λx the matrix exp(Q/λ) is squared repeatedly instead. Its
row sums are restored to 1 after each squaring, which keeps slow rates accurate beside fast ones.
Both methods run on ordinary numbers, or on their logarithms where those would underflow.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from ....checks import Array
from ....errors import AccuracyError
from ...law import log
from ...quantiles import CDF, PDF, SF
from .jumps import poisson_logpmf

# The number of Taylor terms for λx ≤ 1. The next term is below 1e-24.
_TAYLOR_TERMS = 25
# The most entries in a temporary array, to bound the use of memory.
_CHUNK_SIZE = 2**21
# The most terms in a matrix product in logarithms. They take about a second.
_MAX_LOG_WORK = 3e7


class Plain:
    """Ordinary arithmetic on non-negative arrays. `Logarithmic` has the same interface."""

    zero = 0.0

    def encode(self, values: Array) -> Array:
        """Convert ordinary numbers to the representation that this arithmetic uses."""
        return values

    def from_log(self, values: Array) -> Array:
        return np.exp(values)

    def to_log(self, values: Array) -> Array:
        return log(values)

    def add(self, left: Array, right: Array) -> Array:
        return left + right

    def divide(self, left: Array, right: Array) -> Array:
        return left / right

    def normalize(self, matrix: Array) -> Array:
        """Scale each row to a sum of 1."""
        return matrix / matrix.sum(axis=1, keepdims=True)

    def multiplier(self, matrix: Array) -> Callable[[Array], Array]:
        """Return the function ``rows -> rows @ matrix``."""
        if len(matrix) > 200 and np.count_nonzero(matrix) < 0.03 * matrix.size:
            transposed = scipy.sparse.csr_array(matrix.T)
            return lambda rows: (transposed @ rows.T).T
        return lambda rows: rows @ matrix


class Logarithmic(Plain):
    """Arithmetic in which each number is stored as its logarithm, so that it cannot underflow."""

    zero = -math.inf

    def encode(self, values: Array) -> Array:
        return log(values)

    def from_log(self, values: Array) -> Array:
        return values

    def to_log(self, values: Array) -> Array:
        return values

    def add(self, left: Array, right: Array) -> Array:
        return np.logaddexp(left, right)

    def divide(self, left: Array, right: Array) -> Array:
        return left - right

    def normalize(self, matrix: Array) -> Array:
        return matrix - np.logaddexp.reduce(matrix, axis=1, keepdims=True)

    def multiplier(self, matrix: Array) -> Callable[[Array], Array]:
        columns, sources = np.nonzero(self.zero < matrix.T)
        entries = matrix[sources, columns]
        nonzero_columns, column_starts = np.unique(columns, return_index=True)
        if entries.size * min(matrix.shape) > _MAX_LOG_WORK:
            raise log_too_costly_error()

        def multiply(rows: Array) -> Array:
            result = np.full((len(rows), matrix.shape[1]), self.zero)
            for chunk in _chunks(len(rows), entries.size):
                terms = rows[chunk, sources] + entries
                result[chunk, nonzero_columns] = np.logaddexp.reduceat(terms, column_starts, axis=1)
            return result

        return multiply


class Uniformization:
    """The transient solution of a Markov chain with initial distribution `start`.

    State 0 of the `generator` is absorbing. The uniformization rate λ is at least `min_rate`.
    `arithmetic` decides whether probabilities are stored as they are or as logarithms.
    """

    def __init__(
        self, start: Array, generator: Array, arithmetic: Plain, min_rate: float = 0.0
    ) -> None:
        self._arithmetic = arithmetic
        self._size = len(start)
        self._rate = max(float(-generator.diagonal().min()), min_rate)
        P = (generator + self._rate * np.eye(self._size)) / self._rate
        # Stages in series with equal rates absorb within `size` jumps, so the series is finite.
        self._series_is_finite = not np.tril(P[1:, 1:]).any()
        # Beyond this λx, squaring is cheaper than the series. A finite series is used at any x,
        # but beyond this λx its cdf is above ½ and is computed from the survival function.
        self._series_limit = self._size if self._series_is_finite else 64 + 20 * self._size
        # This matrix maps the probabilities of the states to the pdf, the sf and the cdf.
        output = np.zeros((self._size, 3))
        output[:, PDF] = generator[:, 0]
        output[1:, SF] = 1
        output[0, CDF] = 1
        self._start = arithmetic.encode(start)[None]
        self._jump = arithmetic.multiplier(arithmetic.encode(P))
        self._output = arithmetic.multiplier(arithmetic.encode(output))
        # The terms of the series that are computed so far, and the state after those jumps.
        self._cache = (self._output(self._start), self._start)

    @np.errstate(over="ignore")
    def log_values(self, x: Array) -> Array:
        """Return the logarithms of the pdf, the sf and the cdf as three columns, for x > 0.

        The cdf is accurate only where it is below one half.
        """
        means = np.clip(self._rate * x, math.ulp(0), np.finfo(float).max)
        result = np.empty((x.size, 3))
        use_series = (means <= self._series_limit) | self._series_is_finite
        if use_series.any():
            result[use_series] = self._values_by_series(means[use_series])
        if not use_series.all():
            result[~use_series] = self._output(self._states_by_squaring(means[~use_series]))
        result = self._arithmetic.to_log(result)
        from_sf = (means > self._series_limit) & self._series_is_finite
        result[from_sf, CDF] = np.log1p(-np.exp(result[from_sf, SF]))
        return result

    @np.errstate(over="ignore")
    def states(self, x: Array, starts: Array | None = None) -> Array:
        """Return the probabilities of the states, with a row for each time x ≥ 0.

        If `starts` is passed, it holds a separate initial distribution for each time. Both it and
        the result are in the representation of the arithmetic, so they may be logarithms.
        """
        means = np.minimum(self._rate * x, np.finfo(float).max)
        if starts is not None:
            return self._states_by_squaring(means, starts)
        return np.concatenate(
            [self._states_by_squaring(means[chunk]) for chunk in _chunks(x.size, self._size)]
        )

    def _values_by_series(self, means: Array) -> Array:
        """Return the pdf, the sf and the cdf from the Poisson series, for each mean λx."""
        # A path needs at most `size` jumps more than a Poisson count, which is cut off at ten
        # standard deviations.
        largest = min(means.max(), self._series_limit)
        count = int(self._size + largest + 10 * math.sqrt(largest) + 40)
        terms, state = self._cache
        new_terms = []
        for _ in range(len(terms), count):
            state = self._jump(state)
            new_terms.append(self._output(state))
        terms = np.concatenate([terms, *new_terms])
        self._cache = (terms, state)
        weighted_sum = self._arithmetic.multiplier(terms[:count])
        chunks = _chunks(means.size, count)
        return np.concatenate(
            [weighted_sum(self._poisson_weights(means[chunk], count)) for chunk in chunks]
        )

    def _states_by_squaring(self, means: Array, starts: Array | None = None) -> Array:
        """Return the state probabilities for each mean λx.

        A Taylor series covers the fractional part of λx, and binary powers of exp(Q/λ) the rest.
        """
        arithmetic = self._arithmetic
        steps = np.floor(means)
        if starts is None:
            starts = np.repeat(self._start, means.size, axis=0)
        states = self._advance_by_taylor(starts, means - steps)
        power = self._unit_step
        while steps.any():
            multiply = arithmetic.multiplier(power)
            odd = steps % 2 == 1
            states[odd] = multiply(states[odd])
            steps = np.floor(steps / 2)
            power = arithmetic.normalize(multiply(power))
        return states

    @cached_property
    def _unit_step(self) -> Array:
        """The matrix exp(Q/λ)."""
        identity = self._arithmetic.encode(np.eye(self._size))
        return self._arithmetic.normalize(self._advance_by_taylor(identity, np.ones(self._size)))

    def _advance_by_taylor(self, rows: Array, means: Array) -> Array:
        """Multiply each row by exp(Qx) for its λx ≤ 1, with a Taylor series in Horner's form."""
        arithmetic = self._arithmetic
        total = rows
        with np.errstate(divide="ignore"):
            inverse_means = 1 / means[:, None]
        for k in range(_TAYLOR_TERMS, 0, -1):
            higher = arithmetic.divide(self._jump(total), arithmetic.encode(k * inverse_means))
            total = arithmetic.add(rows, higher)
        return arithmetic.divide(total, arithmetic.from_log(means[:, None]))

    def _poisson_weights(self, means: Array, count: int) -> Array:
        """Return the Poisson probabilities of 0 … count − 1, with a row for each mean."""
        return self._arithmetic.from_log(poisson_logpmf(means, 0, count))


def log_too_costly_error() -> AccuracyError:
    """Return the error for a logarithm of a tiny value that would take too long to compute."""
    return AccuracyError(
        "this value is below 1e-280, and its logarithm is too costly with this many phases",
        remedy="use the plain pdf, cdf or sf, or a distribution with fewer phases",
    )


def _chunks(rows: int, width: int) -> list[slice]:
    """Split the rows of an array of this width into slices of bounded size."""
    step = max(1, _CHUNK_SIZE // max(width, 1))
    return [slice(start, start + step) for start in range(0, rows, step)]
