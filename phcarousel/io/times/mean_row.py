"""Detecting a last row that holds the means of the rows above it, but has no label that says so.

A last time may equal the rounded mean by chance. So its row must also stand apart from the others,
or the match must be too close for chance.
"""

import math
from collections.abc import Callable

import numpy as np

from ...checks import Array
from ...tables.problems import Problem, Problems
from ...tables.values.columns import cell_at, cells_of
from .choice.derived import ROUNDING_ERROR, numeric_value, resolution

_MEAN_ROW = Problem(
    "it holds the mean of the rows above it, so it is a summary, not a row of data",
    "export the individual rows instead",
    is_summary=True,
)
_MIN_ROWS_ABOVE = 4
# A match counts by itself if measured times would give it with less than this probability.
_SIGNIFICANCE = 1e-4
# Only tables of up to this many rows have their other columns compared.
_MAX_COMPARED_ROWS = 10_000


def find_mean_row(
    column: Array, seconds: Array, all_columns: Callable[[], dict[int, Array]]
) -> Problems:
    """Return the problem of the last row of a `column` of durations, if it holds their mean.

    `seconds` holds the converted cells. `all_columns` reads the whole table, if that is needed.
    """
    filled = np.flatnonzero(np.isfinite(seconds))
    if filled.size <= _MIN_ROWS_ABOVE:
        return {}
    last = int(filled[-1])
    written = numeric_value(cell_at(column, last))
    if not (written > 0 and seconds[last] > 0):
        return {}
    with np.errstate(all="ignore"):
        values = seconds[: last + 1] * (written / seconds[last])
        chance = _chance_of_match(values)
        if chance == 1:
            return {}
        if chance and last < _MAX_COMPARED_ROWS:
            whole = [cells for cells in all_columns().values() if cells.size > last]
            chance = min(chance, _joint_chance([_chance_in(cells[: last + 1]) for cells in whole]))
    return {last: _MEAN_ROW} if chance < _SIGNIFICANCE else {}


def _joint_chance(chances: list[float]) -> float:
    """Return the chance that so many columns match, whichever they are. A wide table has a few."""
    matches = [chance for chance in chances if chance < 1]
    log_choices = math.log(math.comb(len(chances), len(matches)))
    return float(np.exp(np.log(matches).sum() + log_choices))


def _chance_in(column: Array) -> float:
    """Return `_chance_of_match` for any column, or 0 if only its last cell lacks a value."""
    *above, last = cells = cells_of(column)
    values = np.array(list(map(numeric_value, cells)))
    lacks_a_number = np.isnan(values[-1]) and np.isfinite(values[:-1]).all()
    if lacks_a_number or (last == "" and "" not in above):
        return 0.0
    return _chance_of_match(values)


def _chance_of_match(values: Array) -> float:
    """Estimate the probability that a measured last value is as near to the mean as this one.

    It is 1 if the value is not the rounded mean, and 0 if it has more decimals than all the others.
    """
    above, last = values[:-1][np.isfinite(values[:-1])], values[-1:]
    if above.size < _MIN_ROWS_ABOVE or not np.isfinite(last[0]) or not np.ptp(above):
        return 1.0
    step = resolution(last)
    if not abs(last[0] - above.mean()) <= ROUNDING_ERROR * step:
        return 1.0
    # A match is never certain to be chance, so the estimate stays below 1.
    return 0.0 if step < resolution(above) / 2 else min(step / float(above.std()), 0.5)
