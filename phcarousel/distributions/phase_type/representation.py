"""Validation of a phase-type representation (alpha, T), and solution of linear systems in T."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Protocol, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ... import checks
from ...checks import EPS, Array
from ...errors import InputError
from .matrices import (
    MAX_DENSE_ORDER,
    Rates,
    check_order,
    check_rate_count,
    is_sparse,
    off_diagonal,
    reachable,
    to_csr,
)

#: A row sum of T that is this small, relative to the diagonal, is rounding error and not a rate.
ROW_SUM_TOLERANCE = 64 * EPS
#: Below this value, 1 − sum(alpha) is rounding error and not an atom at zero.
ATOM_TOLERANCE = 8 * EPS
# Up to this condition number, LAPACK's LU factorization keeps 13 digits.
_MAX_CONDITION = 1e3
# Up to this order, it is quicker to work on whole rows than on their non-zero entries.
_SMALL_ORDER = 100

#: The last sentence of a message about a wrong sum.
NORMALIZE_HINT = ". If the numbers were rounded for print, pass normalize=True to PhaseType or MAP"


class _Sparse(Protocol):
    def toarray(self) -> Array: ...


#: A matrix as nested lists, an array or a sparse matrix.
Matrix: TypeAlias = ArrayLike | _Sparse


def validate(alpha: Matrix, T: Matrix) -> tuple[Array, Rates, float, Array]:
    """Return alpha, T, the atom at zero and the exit rates, or raise `InputError`."""
    size = matrix_size(T)
    check_order(size, "T")
    initial = checks.vector(to_dense(alpha, "alpha"), "alpha")
    check_order(initial.size, "alpha")
    if size > MAX_DENSE_ORDER:
        rates = _read_only_sparse_copy(T)
    else:
        rates = np.ascontiguousarray(np.atleast_2d(to_dense(T, "T")))
    _refuse_absorbing_state(rates)
    return initial, rates, _atom_at_zero(initial, rates), check_generator(rates, "T")


def matrix_size(matrix: Matrix) -> int:
    """Return the order of a matrix without converting it, since it may be too large for that."""
    return max(getattr(matrix, "shape", ()), default=len(matrix) if isinstance(matrix, list) else 0)


def _read_only_sparse_copy(T: Rates) -> Rates:
    matrix: Rates = T if is_sparse(T) else np.atleast_2d(checks.finite(T, "T"))
    check_rate_count(matrix.nnz if is_sparse(matrix) else int(np.count_nonzero(matrix)), "T")
    result = to_csr(matrix).copy()
    result.data = checks.finite(result.data, "the entries of T")
    result.sum_duplicates()
    result.eliminate_zeros()
    for part in (result.data, result.indices, result.indptr):
        part.flags.writeable = False
    return result


def _refuse_absorbing_state(T: Rates) -> None:
    """Raise `InputError` if T has a row of zeros, as the generator of the whole chain has."""
    if T.ndim != 2 or np.count_nonzero(T.diagonal()) == min(T.shape):
        return
    empty_rows = np.flatnonzero((T != 0).sum(axis=1) == 0)
    if empty_rows.size:
        i = empty_rows[0]
        raise InputError(
            f"row {i} of T is all zeros, so phase {i} never absorbs or moves on",
            remedy="if it is the absorbing state, which Ciw's form includes, drop its row and "
            "column from T and its entry from alpha, or pass Ciw's distribution to from_ciw",
        )


def _atom_at_zero(alpha: Array, T: Rates) -> float:
    """Return 1 − sum(alpha), after checking that sum and the shape of T."""
    if T.shape != (alpha.size, alpha.size):
        raise InputError(
            f"T must be square with one row for each entry of alpha: T has shape {T.shape} and "
            f"alpha has length {alpha.size}"
        )
    atom = -math.fsum([-1.0, *alpha.tolist()])
    if atom < -checks.PROBABILITY_SLACK:
        raise InputError(
            f"sum(alpha) is {1 - atom!r}, more than 1",
            remedy=f"divide alpha by its sum, in double precision{NORMALIZE_HINT}",
        )
    return atom if atom > ATOM_TOLERANCE else 0.0


def to_dense(matrix: Matrix, name: str) -> Array:
    """Return a dense copy of a matrix, after checking that its entries are finite."""
    return checks.finite(matrix.toarray() if hasattr(matrix, "toarray") else matrix, name)


def check_generator(T: Rates, name: str) -> Array:
    """Check that T is a subgenerator from which absorption is certain; return its exit rates."""
    diagonal = T.diagonal()
    if np.count_nonzero(diagonal >= 0):
        i = np.argmax(diagonal >= 0)
        raise InputError(
            f"{name}[{i}, {i}] is {diagonal[i]:g}, so phase {i} never absorbs or moves on",
            remedy="the diagonal must be negative: minus the total rate of leaving the phase",
        )
    if np.count_nonzero((T.data if is_sparse(T) else T) < 0) > diagonal.size:
        i, j = np.transpose((off_diagonal(T) < 0).nonzero())[0]
        raise InputError(
            f"{name}[{i}, {j}] is {T[i, j]:g}, a negative rate",
            remedy="entries off the diagonal must be zero or more",
        )
    exits = np.array([0.0 - math.fsum(row) for row in _rows(T)])
    tolerance = -ROW_SUM_TOLERANCE * diagonal
    if np.count_nonzero(exits < -tolerance):
        i = np.argmax(exits < -tolerance)
        raise InputError(
            f"row {i} of {name} sums to {-exits[i]:g}, a negative exit rate",
            remedy=f"rows must sum to 0 or less{NORMALIZE_HINT}",
        )
    _check_absorption(T, exits > tolerance, name)
    return np.maximum(exits, 0)


def _rows(T: Rates) -> Iterable[list[float]]:
    """Return the entries of each row as a list. A large matrix leaves out its zeros."""
    if is_sparse(T):
        return (row.tolist() for row in np.split(T.data, T.indptr[1:-1]))
    return T.tolist() if len(T) <= _SMALL_ORDER else (row[row != 0].tolist() for row in T)


def _check_absorption(T: Rates, has_exit: Array, name: str) -> None:
    """Raise `InputError` unless every phase can reach a phase that has an exit."""
    can_absorb = has_exit
    if T.shape[0] > _SMALL_ORDER and has_exit.any() and not has_exit.all():
        can_absorb = reachable(off_diagonal(T).T, has_exit)
    frontier = can_absorb
    while np.count_nonzero(can_absorb) < can_absorb.size:
        frontier = (abs(T) @ frontier > 0) & ~can_absorb
        if not frontier.any():
            raise InputError(
                f"the chain never absorbs from phase {np.argmin(can_absorb)}",
                remedy=f"give some phase that it can reach an exit rate (a row of {name} with a "
                "negative sum)",
            )
        can_absorb = can_absorb | frontier


def small_absorption_times(T: Rates) -> Array | None:
    """Return (−T)⁻¹ 1 if T is small and well-conditioned. Unlike `Sojourn`, it needs no SciPy."""
    if T.shape[0] <= _SMALL_ORDER:
        with suppress(np.linalg.LinAlgError):
            times = np.linalg.solve(T, [-1.0] * len(T))
            # The largest rate times such a time bounds the expected number of jumps.
            longest = _MAX_CONDITION / -min(T.diagonal().tolist())
            if all(0 < time <= longest for time in times.tolist()):
                return times
    return None


class Sojourn:
    """An LU factorization of −T, which solves linear systems when it is called.

    Entry (i, j) of (−T)⁻¹ is the expected sojourn time in phase j, starting from phase i.

    Fast cycles with slow exits make −T ill-conditioned. The GTH algorithm (Grassmann, Taksar and
    Heyman) is then used, which rebuilds each pivot from the exit rates and so avoids cancellation.
    A sparse T with such cycles is refused.
    """

    def __init__(self, T: Rates, exits: Array) -> None:
        size, self._sparse_lu = exits.size, None
        if is_sparse(T):
            self._sparse_lu, singular = sparse_lu(-T), False
        else:
            self._factors, self._pivots, singular = scipy.linalg.lapack.dgetrf(-T)
        if not singular:
            # The expected number of jumps until absorption measures the condition number.
            jumps = self(-T.diagonal()).tolist()
            max_jumps = max(_MAX_CONDITION, (100 if self._sparse_lu else 2) * size)
            if all(0 < count <= max_jumps for count in jumps):
                return
        if self._sparse_lu:
            raise InputError(
                "this distribution is both large and stiff: its expected number of jumps until "
                "absorption is over the limit of 100 for each phase",
                remedy=f"merge its fast cycles, or use at most {MAX_DENSE_ORDER:,} phases",
            )
        factors, exits = -T, exits.copy()
        for k in range(size):
            factors[k, k] = exits[k] - factors[k, k + 1 :].sum()
            rows = k + 1 + np.flatnonzero(factors[k + 1 :, k])
            factors[rows, k] /= factors[k, k]
            factors[rows, k + 1 :] -= np.outer(factors[rows, k], factors[k, k + 1 :])
            exits[rows] -= factors[rows, k] * exits[k]
        self._factors, self._pivots = np.asfortranarray(factors), np.arange(size)

    def __call__(self, b: Array, transposed: bool = False) -> Array:
        """Return (−T)⁻¹ b, or b (−T)⁻¹ if `transposed`."""
        if self._sparse_lu:
            return self._sparse_lu.solve(np.array(b), "T" if transposed else "N")
        return scipy.linalg.lapack.dgetrs(self._factors, self._pivots, b, int(transposed))[0]


def sparse_lu(matrix: Rates) -> "scipy.sparse.linalg.SuperLU":
    """Return a sparse LU factorization with diagonal pivots. A triangular matrix gets no fill."""
    triangular = not scipy.sparse.tril(matrix, -1).nnz
    order = "NATURAL" if triangular else "MMD_AT_PLUS_A"
    return scipy.sparse.linalg.splu(matrix.tocsc(), order, diag_pivot_thresh=0)
