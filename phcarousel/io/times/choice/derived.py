"""Telling, from their values, the columns that were computed from others."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....checks import Array

#: Rows that are compared; a few already leave no doubt.
COMPARED_ROWS = 40

# A match counts if picks would give one like it, in any column, at most this often by chance.
_CHANCE = 2e-3
# Earlier columns of which one may be a multiple; results stand close to what they come from.
_NEIGHBOURS = 6
# Decimals beyond these are a float's noise.
_PLACES = 9
# Rounding moves a value by half a step, and by that noise.
_HALF = 0.500001
# Columns whose sizes differ by less than this logarithm may be picks of the same elements.
_ALIKE = 0.4


class Derived(NamedTuple):
    """A column's `place` in the grid, and `how` it follows from the others."""

    place: int
    how: str


class _Source(NamedTuple):
    """What a column may be, and the last decimal of that; if `scaled`, times any factor."""

    how: str
    values: Array
    scaled: bool = False
    step: float = 0.0
    #: How far picks lie from it at least.
    distance: float = 0.0


def derived_columns(grid: Array, labels: list[str]) -> list[Derived]:
    """Return the columns that are a mean, a sum or a multiple of others; NaN is an empty cell."""
    count, values = grid.shape[1], np.nan_to_num(grid)
    steps = [_step(column) for column in values.T]
    apart = np.abs(np.diff(grid, axis=1))
    usual = float(np.nanmedian(apart)) if np.isfinite(apart).any() else 0.0
    sums, sizes = (np.pad(own.cumsum(axis=1), [(0, 0), (1, 0)]) for own in (values, values > 0))

    def sources(j: int, first: int) -> Iterator[_Source]:
        for side, low, high in (("before", first, j), ("after", j + 1, count)):
            size = sizes[:, high] - sizes[:, low]
            if (size > 1).any():
                total = (sums[:, high] - sums[:, low]) * (size > 1)
                mean, others = total / np.maximum(size, 1), f"the columns {side} it"
                yield _Source(f"the mean of {others}", mean)
                yield _Source(f"the sum of {others}", total, distance=float(np.mean(total - mean)))
                yield _Source(f"a multiple of the mean of {others}", mean, True)
        for k in reversed(range(max(j - _NEIGHBOURS, 0), j)):
            yield _Source(f"a multiple of column {labels[k]}", values[:, k], True, steps[k])

    found: list[Derived] = []
    for j in range(count):
        for source in sources(j, found[-1].place + 1 if found else 0):
            if count * _chance(values[:, j], steps[j], source, usual) <= _CHANCE:
                found.append(Derived(j, source.how))
                break
    return found


def _chance(column: Array, step: float, source: _Source, usual: float) -> float:
    """Return how likely picks are to match a source as a column does, or 1 if it does not.

    Neighbouring picks differ by the `usual` amount.
    """
    both = (column > 0) & (source.values > 0)
    column, values = column[both], source.values[both]
    free = column.size - source.scaled
    if free < 1:
        return 1.0
    factor = column.sum() / values.sum() if source.scaled else 1.0
    # The rounding of all rows moves the factor too.
    slack = (step + factor * source.step) * _HALF * (1 + source.scaled * values / values.mean())
    if (np.abs(column - factor * values) > slack).any():
        return 1.0
    scatter = max(usual, source.distance)
    if source.scaled:
        is_alike = abs(math.log(factor)) < _ALIKE
        scatter = factor * min(float(values.std()), usual if is_alike else math.inf)
    return min(float(slack.mean()) / scatter, 1.0) ** free if scatter else 1.0


def _step(values: Array) -> float:
    """Return the unit of the last decimal that some values have."""
    for places in range(_PLACES):
        if np.allclose(values.round(places), values, rtol=1e-12, atol=0):
            return 10.0**-places
    return 10.0**-_PLACES * max(float(np.abs(values).max()), 1)
