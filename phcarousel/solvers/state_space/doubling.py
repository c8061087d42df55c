"""The reflected linear system p'(x) = p(x) F + p(1 − x) B on [0, 1], solved by doubling.

Let q(x) = p(1 − x). As in the doubling method of radiative transfer, a subinterval [a, b] is called
a slab, and is described by a transmission matrix and a reflection matrix:

    p(b) = p(a) · transmit + q(b) · reflect,        q(a) = q(b) · transmit + p(a) · reflect.

Neither matrix has a negative entry, and two equal slabs combine into one of twice the length
without cancellation. After every other doubling the rows are rescaled to conserve probability, so
the rounding error does not grow with the largest rate.

Arrays may have leading axes, to solve many systems of one size at once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...checks import EPS, Array
from ...errors import AccuracyError

# The Taylor degree on the shortest slab. Its norm is at most 1, so the next term is below 1e-17.
_TAYLOR_TERMS = 18
# For a longer chain the leading Taylor term underflows, so more terms never help.
_MAX_EXTRA_TERMS = 170
# Above this rate × length, products of two small entries of the shortest slab underflow.
_MAX_RATE = 1e100
# Above this matrix size, it saves time to check for negligible or sparse products.
_LARGE_SIZE = 60
# Below this fraction of non-zero entries, sparse products are faster.
_SPARSE_DENSITY = 0.03
# Up to this matrix size, the overhead of a NumPy call exceeds its arithmetic.
_SMALL_SIZE = 20
_INVERSE_FACTORIALS = np.array(
    [1 / math.factorial(k) for k in range(_TAYLOR_TERMS + _MAX_EXTRA_TERMS + 1)]
)


@dataclass(frozen=True)
class ReflectedSystem:
    """The system p'(x) = p(x) F + p(1 − x) B, where F is `flow` and B is `coupling`.

    The first `chain` states hold probability: F moves it among them, and only B adds to it. The
    later states are integrals that do not affect the first ones. The last state is the total inflow
    through B.
    """

    flow: Array
    coupling: Array
    chain: int

    @cached_property
    def levels(self) -> int:
        """The number n for which the shortest slab has length 2⁻ⁿ."""
        norm = float((np.abs(self.flow) + self.coupling).sum(axis=-1).max())
        if not norm <= _MAX_RATE:
            raise AccuracyError(
                f"a rate times the revolution exceeds {_MAX_RATE:g}",
                remedy="replace so fast a phase by an atom at zero",
            )
        # Use enough slabs that a long chain makes only a few jumps in each.
        return math.ceil(math.log2(max(norm, min(self.chain, 64), 2)))

    @cached_property
    def _identity(self) -> Array:
        return np.eye(self.flow.shape[-1])

    def system_matrix(self) -> Array:
        """Return the matrix M for which z = (p, q) satisfies z' = zM."""
        size = self.flow.shape[-1]
        M = np.empty((*self.flow.shape[:-2], 2 * size, 2 * size))
        M[..., :size, :size], M[..., size:, :size] = self.flow, self.coupling
        M[..., :size, size:], M[..., size:, size:] = -self.coupling, -self.flow
        return M

    def rounding_error(self) -> float:
        """Return a bound on the relative rounding error.

        Each doubling changes every rate by a few units in the last place, and a result of a chain
        with N states depends on products of at most about N rates.
        """
        return EPS * (self.levels + 8) * (self.chain + 16) / 2

    def propagate(self, start: Array) -> Array:
        """Return p(1) for each row p(0) of `start`."""
        for slab in self.slabs(_TAYLOR_TERMS):
            transmit, reflect = slab
        # The last slab is half of the interval, and at the midpoint q equals p.
        middle = _solve((self._identity - reflect).mT, (start @ transmit).mT).mT
        return start @ reflect + middle @ transmit

    def slabs(self, terms: int) -> Iterator[tuple[Array, Array]]:
        """Yield (transmission, reflection) for the lengths 2⁻ⁿ, …, ¼, ½.

        `terms` is the degree of the Taylor series on the shortest slab.
        """
        levels, chain = self.levels, self.chain
        transmit, reflect = self._shortest_slab(2.0**-levels, terms)
        # For one small matrix, matmul takes twice as long as dot.
        multiply = np.matmul if transmit.ndim > 2 else np.ndarray.dot
        for level in range(levels):
            if level:
                onward_transmit = _sum_round_trips(reflect, transmit, self._identity)
                transmit, reflect = (
                    multiply(transmit, onward_transmit),
                    reflect + multiply(multiply(transmit, reflect), onward_transmit),
                )
            if (levels - level) % 2:
                probabilities = transmit[..., :chain, :chain]
                probabilities *= (1 + transmit[..., :chain, -1:]) / probabilities.sum(
                    axis=-1, keepdims=True
                )
            yield transmit, reflect

    def _shortest_slab(self, length: float, terms: int) -> tuple[Array, Array]:
        """Return (transmission, reflection) of a short slab, from a Taylor series of exp(M).

        The series gives p(b) = p(a) · forward + q(a) · across. The other half of exp(M) runs the
        chain backwards, and inverting it would cancel the digits of a long path.
        """
        size = self.flow.shape[-1]
        columns = _exponential_columns(self.system_matrix() * length, terms)
        forward, across = columns[..., :size, :], columns[..., size:, :]
        transmit = _solve((self._identity - across @ across).mT, forward.mT).mT
        # The exact matrices are non-negative. Truncation leaves negative entries below 1e-17.
        return np.maximum(transmit, 0), np.maximum(transmit @ across, 0)


def _sum_round_trips(reflect: Array, matrix: Array, identity: Array) -> Array:
    """Return (I − reflect²)⁻¹ matrix, the sum over all round trips between two slabs."""
    size = reflect.shape[-1]
    # In a long chain a round trip is often negligible, and a matrix-vector product detects that.
    if size > _LARGE_SIZE and (reflect @ reflect.sum(axis=-1, keepdims=True)).max() < EPS**2:
        return matrix
    return _solve(identity - reflect @ reflect, matrix)


def _solve(matrix: Array, right: Array) -> Array:
    """Solve a nonsingular linear system. A single one calls LAPACK, to skip NumPy's checks."""
    if matrix.ndim > 2:
        return np.linalg.solve(matrix, right)
    return scipy.linalg.lapack.dgesv(matrix, right)[2]


def _exponential_columns(step: Array, terms: int) -> Array:
    """Return the left half of the columns of exp(step), from its Taylor series."""
    size = step.shape[-1] // 2
    identity = np.eye(2 * size, size)
    if step.ndim == 2 and size <= _SMALL_SIZE:
        return _INVERSE_FACTORIALS[: terms + 1] @ _powers(step, identity, terms)
    # Evaluate the series by Horner's rule.
    columns, step = step[..., :size] / terms + identity, _sparse_if_faster(step)
    for k in range(terms - 1, 0, -1):
        columns = step @ columns
        columns /= k
        columns += identity
    return columns


def _powers(step: Array, columns: Array, terms: int) -> Array:
    """Return stepᵏ · columns for k up to `terms`, along the middle axis, for a small matrix."""
    size, width = columns.shape
    # Each product doubles the number of known powers, which minimizes the number of calls.
    rows, filled = np.empty((width << terms.bit_length(), size)), width
    rows[:width], step = columns.T, step.T
    while filled < len(rows):
        rows[:filled].dot(step, out=rows[filled : 2 * filled])
        step, filled = step.dot(step), 2 * filled
    return rows.reshape(1 << terms.bit_length(), width, size)[: terms + 1].transpose(2, 0, 1)


def _sparse_if_faster(matrix: Array) -> Array:
    """Return the matrix in sparse format if that makes products faster, and otherwise unchanged."""
    is_large = matrix.ndim == 2 and len(matrix) > 2 * _LARGE_SIZE
    is_sparse = is_large and np.count_nonzero(matrix) < _SPARSE_DENSITY * matrix.size
    return scipy.sparse.csr_array(matrix) if is_sparse else matrix


class Profile:
    """Evaluates selected `columns` of p(x) at interior points, given that p(0) is `start`.

    Bisection finds the state at the start of the shortest slab that contains x, and a Taylor series
    continues from there. `longest` is the most states that one pick can pass through, if that is
    fewer than the system has.
    """

    def __init__(
        self, system: ReflectedSystem, start: Array, columns: list[int], longest: int | None = None
    ) -> None:
        terms = _TAYLOR_TERMS + min(longest or system.chain, _MAX_EXTRA_TERMS)
        self._start = start
        self._halvings: list[tuple[Array, Array]] = []
        for transmit, reflect in system.slabs(terms):
            if not self._halvings:
                self._shortest = transmit, reflect
            # Between two adjacent slabs, p = (p at the left end) ahead + (q at the right end) back.
            ahead = _sum_round_trips(reflect.T, transmit.T, system._identity).T
            self._halvings.append((ahead, ahead @ reflect))
        step = _sparse_if_faster(system.system_matrix() * 2.0**-system.levels)
        taylor = [np.eye(step.shape[0])[:, columns]]
        if start.size <= _SMALL_SIZE:
            powers = np.ascontiguousarray(_powers(step, taylor[0], terms))
            self._taylor = powers * _INVERSE_FACTORIALS[: terms + 1, None]
        else:
            for k in range(1, terms + 1):
                taylor.append(step @ taylor[-1] / k)
            self._taylor = np.stack(taylor, axis=1)

    def __call__(self, x: Array) -> Array:
        """Return one row for each x in [0, 1]."""
        left = right = np.tile(self._start, (x.size, 1))
        position = x[:, None]
        for ahead, back in reversed(self._halvings):
            upper = position >= 0.5
            left, right = (
                np.where(upper, left @ ahead + right @ back, left),
                np.where(upper, right, right @ ahead + left @ back),
            )
            position = 2 * position - upper
        transmit, reflect = self._shortest
        state = np.hstack([left, left @ reflect + right @ transmit])
        coefficients = np.tensordot(state, self._taylor, axes=1)
        return np.einsum("pk,pkc->pc", position ** np.arange(self._taylor.shape[1]), coefficients)

    def at(self, x: float) -> Array:
        """Return the row for one x, by the same steps in fewer NumPy calls."""
        left = right = self._start
        for ahead, back in reversed(self._halvings):
            if x >= 0.5:
                left, x = left.dot(ahead) + right.dot(back), 2 * x - 1
            else:
                right, x = right.dot(ahead) + left.dot(back), 2 * x
        transmit, reflect = self._shortest
        state = np.concatenate([left, left.dot(reflect) + right.dot(transmit)])
        states, terms, _ = self._taylor.shape
        coefficients = state.dot(self._taylor.reshape(states, -1)).reshape(terms, -1)
        return (x ** np.arange(terms)).dot(coefficients)
