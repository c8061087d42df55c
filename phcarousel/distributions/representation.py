"""Validation of a phase-type representation, and linear systems in it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from ..checks import EPS, Array
from ..errors import InputError

#: The most phases a law may have. A solve takes O(N³) time and O(N²) memory.
MAX_ORDER = 2500

#: A row sum of T this small, relative to the diagonal, is rounding and not a rate.
ROW_SLACK = 64 * EPS
# The same for 1 − sum(alpha): below this it is rounding and not an atom.
_ATOM_SLACK = 8 * EPS
# Up to this condition number LAPACK's elimination keeps 13 digits.
_WELL_CONDITIONED = 1e3


class _Sparse(Protocol):
    def toarray(self) -> Array: ...


#: Nested lists, an array or a sparse matrix.
Matrix: TypeAlias = ArrayLike | _Sparse


def check_order(order: float, cause: str = "this law") -> None:
    """Refuse a law with more than `MAX_ORDER` phases, before it is built."""
    if order > MAX_ORDER:
        raise InputError(
            f"{cause} needs {np.ceil(order):,.10g} phases, and the limit on the order is "
            f"{MAX_ORDER:,}; use fewer phases, or for a nearly constant time a Deterministic or "
            "scipy.stats law"
        )


def validate(alpha: Matrix, T: Matrix) -> tuple[Array, Array, float, Array]:
    """Return alpha, T, the atom at zero and the exit rates, or raise `InputError`."""
    check_order(max(getattr(T, "shape", ()), default=len(T) if isinstance(T, list) else 0), "T")
    alpha = checks.vector(dense(alpha, "alpha"), "alpha")
    check_order(alpha.size, "alpha")
    T = np.atleast_2d(dense(T, "T"))
    if T.shape != (alpha.size, alpha.size):
        raise InputError(
            f"T must be square with one row for each entry of alpha: T has shape {T.shape} and "
            f"alpha has length {alpha.size}"
        )
    atom = -math.fsum([-1.0, *alpha.tolist()])
    if atom < -checks.PROBABILITY_SLACK:
        raise InputError(f"sum(alpha) is {1 - atom!r}, more than 1; divide alpha by its sum")
    exits = check_generator(T, "T")
    return alpha, np.ascontiguousarray(T), atom if atom > _ATOM_SLACK else 0.0, exits


def dense(matrix: Matrix, name: str) -> Array:
    """Return a finite copy of a matrix, sparse or not."""
    return checks.finite(matrix.toarray() if hasattr(matrix, "toarray") else matrix, name)


def check_generator(T: Array, name: str) -> Array:
    """Return the exit rates of a square matrix of rates that always leads to absorption."""
    diagonal = T.diagonal()
    if (diagonal >= 0).any():
        i = np.argmax(diagonal >= 0)
        raise InputError(
            f"{name}[{i}, {i}] is {diagonal[i]:g}, so phase {i} never absorbs or moves on; the "
            "diagonal must be negative: minus the total rate of leaving the phase"
        )
    if np.count_nonzero(T < 0) > len(T):
        i, j = np.argwhere((T < 0) & ~np.eye(len(T), dtype=bool))[0]
        raise InputError(
            f"{name}[{i}, {j}] is {T[i, j]:g}, a negative rate; off the diagonal use ≥ 0"
        )
    exits = 0.0 - np.array([math.fsum(row[row != 0].tolist()) for row in T])
    slack = -ROW_SLACK * diagonal
    if (exits < -slack).any():
        i = np.argmax(exits < -slack)
        raise InputError(
            f"row {i} of {name} sums to {-exits[i]:g}, a negative exit rate; rows must sum to 0 "
            "or less"
        )
    _check_absorption(T, exits > slack, name)
    return np.maximum(exits, 0)


def _check_absorption(T: Array, absorbs: Array, name: str) -> None:
    frontier = absorbs
    while not absorbs.all():
        frontier = (T[:, frontier] > 0).any(axis=1) & ~absorbs
        if not frontier.any():
            raise InputError(
                f"the chain never absorbs from phase {np.argmin(absorbs)}; give some phase that it "
                f"can reach an exit rate (a row of {name} with a negative sum)"
            )
        absorbs = absorbs | frontier


def sojourn_solver(T: Array, exits: Array) -> Callable[[Array], Array]:
    """Return the function ``b -> (−T)⁻¹ b``, accurate also for fast cycles with slow exits.

    For those, elimination rebuilds each pivot from the exit rates (Grassmann, Taksar and Heyman),
    so that it subtracts nothing.
    """
    solve = partial(scipy.linalg.lu_solve, check_finite=False)
    factors, pivots, singular = scipy.linalg.lapack.dgetrf(-T)
    if not singular:
        jumps = solve((factors, pivots), -T.diagonal())
        if jumps.min() > 0 and jumps.max() <= max(_WELL_CONDITIONED, 2 * len(T)):
            return partial(solve, (factors, pivots))
    factors, exits = -T, exits.copy()
    for k in range(len(T)):
        factors[k, k] = exits[k] - factors[k, k + 1 :].sum()
        rows = k + 1 + np.flatnonzero(factors[k + 1 :, k])
        factors[rows, k] /= factors[k, k]
        factors[rows, k + 1 :] -= np.outer(factors[rows, k], factors[k, k + 1 :])
        exits[rows] -= factors[rows, k] * exits[k]
    return partial(solve, (factors, np.arange(len(T))))
