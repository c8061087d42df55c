"""Correction of probabilities and rates that were rounded for print, for ``normalize=True``.

The digits that the numbers show tell how far a sum can be off. They may have been printed with a
fixed number of decimals or of significant digits, so each gets the larger of the two errors.
"""

import math

import numpy as np

from ... import checks
from ...checks import Array
from ...errors import InputError
from .matrices import MAX_DENSE_ORDER, check_order
from .representation import Matrix, matrix_size, to_dense

# A correction may change a number by at most this fraction. Three significant digits need 1%.
_MAX_CHANGE = 0.05
# Digits beyond this many are ignored, since a change of the unit leaves rounding errors in them.
_MAX_DIGITS = 10
# Numbers that show fewer significant digits than this are taken to have lost trailing zeros.
_MIN_DIGITS = 3
# The usual precision of print. Other rows do not prove that a row has more digits than this.
_USUAL_DIGITS, _USUAL_DECIMALS = 5, 4
# The largest error of a rounded number, in units of its last place. The excess admits a tie.
_HALF = 0.50001
# The same for a number whose last place is an unseen zero. It is more likely exact than a tie.
_UNDER_HALF = 0.4999

_UNEXPLAINED = "than rounding to four decimals or to the digits shown explains"


def correct_rounding(alpha: Matrix, T: Matrix) -> tuple[Array, Array]:
    """Correct rounded numbers, so that alpha sums to 1 and no row of T sums to more than 0."""
    check_order(matrix_size(T), "a matrix to be normalized", MAX_DENSE_ORDER)
    initial = checks.vector(to_dense(alpha, "alpha"), "alpha")
    total = math.fsum(initial)
    gap = total - 1
    if abs(gap) > _MAX_CHANGE or not _is_rounding(gap, initial, _precision(initial)):
        raise InputError(
            f"sum(alpha) is {total:.8g}, further from 1 {_UNEXPLAINED}",
            remedy="check alpha, or leave out normalize if the rest is an atom at zero",
        )
    return initial / total, balance_rows(to_dense(T, "T"), None, "T")


def balance_rows(rates: Array, exits: Array | None, name: str) -> Array:
    """Return a copy of `rates` whose diagonal cancels the rounding errors in the row sums.

    `exits` is a second matrix of rates, such as D1 of a MAP, and the rows of the two matrices
    together must sum to 0. Without it, a row must sum to at most 0. Errors call the matrix `name`.
    A matrix of the wrong shape is returned unchanged, so that the usual checks report it.
    """
    rates = np.atleast_2d(rates).copy()
    shape = (len(rates), len(rates))
    if rates.shape != shape or (exits is not None and np.atleast_2d(exits).shape != shape):
        return rates
    rows = rates if exits is None else np.hstack([rates, np.atleast_2d(exits)])
    precision = _precision(rows)
    for i, row in enumerate(rows):
        row_sum = math.fsum(row)
        if row_sum == 0 or (exits is None and row_sum < 0):
            continue
        if not _is_rounding(row_sum, row, precision):
            raise InputError(
                f"row {i} of {name} sums to {row_sum:g}, more {_UNEXPLAINED}",
                remedy="check that row against its source",
            )
        diagonal = 0.0 - math.fsum(np.delete(row, i))
        if abs(row_sum) > -_MAX_CHANGE * row[i]:
            raise InputError(
                f"row {i} of {name} sums to {row_sum:g}, and correcting that would change its "
                f"diagonal entry from {row[i]:g} to {diagonal:g}, by more than {_MAX_CHANGE:.0%}",
                remedy="check that row against its source, or give it more digits",
            )
        rates[i, i] = diagonal
    return rates


def _is_rounding(gap: float, row: Array, matrix_precision: tuple[int, int]) -> bool:
    """Return whether rounding for print can have made the sum of `row` too large by `gap`."""
    digits, decimals = _precision(row)
    digits = max(digits, min(matrix_precision[0], _USUAL_DIGITS))
    decimals = max(decimals, min(matrix_precision[1], _USUAL_DECIMALS))
    first, last = _places(row)
    rounded_at = np.maximum(first - digits + 1, -decimals)
    errors = np.where(last == rounded_at, _HALF, _UNDER_HALF) * 10.0**rounded_at
    # Further arithmetic hides the digits, so the usual decimals are always allowed for. In a row of
    # small numbers they are counted from the first digit of the largest.
    usual_error = _HALF * 10.0 ** (min(first.max() + 1, 0) - _USUAL_DECIMALS)
    bound = np.maximum(errors, usual_error).sum()
    if gap < 0:
        # With fixed decimals, a zero may be a small number that was rounded down.
        bound += (row.size - first.size) * _UNDER_HALF * 10.0**-decimals
    return bool(abs(gap) <= bound)


def _precision(numbers: Array) -> tuple[int, int]:
    """Return the most significant digits, and the most decimals, that any of the numbers shows."""
    first, last = _places(numbers)
    return int((first - last + 1).max(initial=_MIN_DIGITS)), int(-last.min(initial=0))


def _places(numbers: Array) -> tuple[Array, Array]:
    """Return the powers of ten of the first and the last non-zero digit of each non-zero number."""
    logs = np.log10(np.abs(numbers[numbers != 0]))
    first = np.floor(logs + 10.0 ** -(_MAX_DIGITS + 1))
    mantissas = np.rint(10 ** (logs - first + _MAX_DIGITS - 1)).astype(np.int64)
    trailing_zeros = sum(mantissas % 10**k == 0 for k in range(1, _MAX_DIGITS))
    return first, first - _MAX_DIGITS + 1 + trailing_zeros
