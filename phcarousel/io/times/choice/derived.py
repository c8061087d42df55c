"""Detecting columns that were computed from others, such as the mean of a time study's cycles.

Each column is compared with the mean and the sum of the columns on either side of it, and with
multiples of those means and of its neighbours. It counts as derived if it matches within rounding,
and measured times would be unlikely to match so well by chance. That probability is a rough
p-value, with a Bonferroni correction for the number of columns.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ....checks import Array
from ....tables.values.cells import Cell
from ....tables.values.numbers import duration

#: Only this many rows are compared, since a few already decide the matter.
COMPARED_ROWS = 40

# The significance level, for all the columns of a table together.
_SIGNIFICANCE = 2e-3
# A column is tested as a multiple of this many columns before it. Results stand near their inputs.
_NEIGHBOURS = 6
# Decimals beyond these are floating-point noise.
_MAX_DECIMALS = 9
#: Rounding moves a value by up to half its resolution, plus floating-point noise.
ROUNDING_ERROR = 0.500001
# Two columns may both be measured cycles if the logarithm of their ratio is within this bound.
_SIMILAR_LOG_RATIO = 0.4


class DerivedColumn(NamedTuple):
    """The position of a derived column in the grid, and its relation to the others in words."""

    position: int
    relation: str


class _Formula(NamedTuple):
    """One way in which a column could have been computed, and the values that it would give."""

    relation: str
    values: Array
    #: Whether the column may be any constant multiple of the values.
    any_factor: bool = False
    #: The unit of the last decimal of the values, if they were rounded themselves.
    resolution: float = 0.0
    #: A lower bound on the typical distance between these values and truly measured times.
    min_distance: float = 0.0


def derived_columns(grid: Array, labels: list[str]) -> list[DerivedColumn]:
    """Return the columns that are a mean, a sum or a multiple of others.

    `grid` is the table as a matrix of numbers, with NaN for an empty cell.
    """
    column_count = grid.shape[1]
    values = np.nan_to_num(grid)
    resolutions = [resolution(column) for column in values.T]
    differences = np.abs(np.diff(grid, axis=1))
    typical_difference = float(np.nanmedian(differences)) if np.isfinite(differences).any() else 0.0
    leading_zero = [(0, 0), (1, 0)]
    prefix_sums = np.pad(values.cumsum(axis=1), leading_zero)
    prefix_counts = np.pad((values > 0).cumsum(axis=1), leading_zero)

    def formulas(j: int, first: int) -> Iterator[_Formula]:
        """Yield the formulas for column `j`. Sums on its left start at column `first`."""
        for side, low, high in (("before", first, j), ("after", j + 1, column_count)):
            count = prefix_counts[:, high] - prefix_counts[:, low]
            if (count > 1).any():
                total = (prefix_sums[:, high] - prefix_sums[:, low]) * (count > 1)
                mean = total / np.maximum(count, 1)
                others = f"the columns {side} it"
                distance = float(np.mean(total - mean))
                yield _Formula(f"the mean of {others}", mean)
                yield _Formula(f"the sum of {others}", total, min_distance=distance)
                yield _Formula(f"a multiple of the mean of {others}", mean, any_factor=True)
        for k in reversed(range(max(j - _NEIGHBOURS, 0), j)):
            relation = f"a multiple of column {labels[k]}"
            yield _Formula(relation, values[:, k], any_factor=True, resolution=resolutions[k])

    derived: list[DerivedColumn] = []
    for j in range(column_count):
        first = derived[-1].position + 1 if derived else 0
        for formula in formulas(j, first):
            p_value = _p_value(values[:, j], resolutions[j], formula, typical_difference)
            if column_count * p_value <= _SIGNIFICANCE:
                derived.append(DerivedColumn(j, formula.relation))
                break
    return derived


def _p_value(column: Array, step: float, formula: _Formula, typical_difference: float) -> float:
    """Estimate the probability that measured times match a formula as well as a column does.

    It is 1 if the column does not match. Otherwise, the chance of a match in one row is about the
    rounding tolerance divided by the scatter of measured times. That scatter is estimated from
    `typical_difference`, the median absolute difference between neighbouring columns.
    """
    both_filled = (column > 0) & (formula.values > 0)
    column, values = column[both_filled], formula.values[both_filled]
    degrees_of_freedom = column.size - formula.any_factor
    if degrees_of_freedom < 1:
        return 1.0
    factor = column.sum() / values.sum() if formula.any_factor else 1.0
    rounding = (step + factor * formula.resolution) * ROUNDING_ERROR
    # An estimated factor carries the rounding errors of all the rows, which widens the tolerance.
    tolerance = rounding * (1 + formula.any_factor * values / values.mean())
    if (np.abs(column - factor * values) > tolerance).any():
        return 1.0
    scatter = max(typical_difference, formula.min_distance)
    if formula.any_factor:
        is_similar = abs(math.log(factor)) < _SIMILAR_LOG_RATIO
        scatter = factor * min(float(values.std()), typical_difference if is_similar else math.inf)
    if not scatter:
        return 1.0
    return min(float(tolerance.mean()) / scatter, 1.0) ** degrees_of_freedom


def resolution(values: Array) -> float:
    """Return the unit of the last decimal that the values use, such as 0.01 for 12.25."""
    for places in range(_MAX_DECIMALS):
        if np.allclose(values.round(places), values, rtol=1e-12, atol=0):
            return 10.0**-places
    return 10.0**-_MAX_DECIMALS * max(float(np.abs(values).max()), 1)


def numeric_value(cell: Cell) -> float:
    """Return a cell's value with either decimal mark, or NaN if it has none or a huge one."""
    for mark in ".,":
        if (value := duration(cell, mark, Decimal(1))) is not None and value.is_finite():
            return float(value) if abs(value) < 1e100 else np.nan
    return np.nan
