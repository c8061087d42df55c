"""Converting a column of durations, or a start column and an end column, to seconds.

A `Notation` gives the decimal `mark` and the `unit` of plain numbers, in seconds. A `Meter` reports
progress. A "time cell" is one that a workbook stores as a time of day or as a duration.
"""

import datetime as dt
import math
from collections.abc import Sequence
from decimal import Decimal
from functools import partial

import numpy as np

from ....checks import Array
from ....errors import InputError, Message
from ....tables.problems import Problem, Problems
from ....tables.progress import Meter
from ....tables.structure.table_columns import HEAD_ROWS
from ....tables.values.cells import Cell
from ....tables.values.columns import (
    cell_at,
    chunks,
    distinct,
    first_cells,
    is_digit,
    is_empty,
    letters,
)
from ....tables.values.instants import (
    CLOCKS,
    DATES,
    DAY,
    Instants,
    Kind,
    has_am_pm,
    instant_kind,
)
from ....tables.values.numbers import duration, number, plain_decimals
from ..choice.clocks import are_calendar_numbers, is_time_of_day
from ..request import ADVISE_COLUMNS
from .notation import Notation, SecondsAndProblems
from .placeholders import disguised_numbers, placeholder_dates

# A float holds every integer up to this one exactly, so a single division rounds correctly.
_MAX_EXACT_INTEGER = 2**53
_POWERS_OF_TEN = np.array([float(10**k) for k in range(19)])
# If day and month are swapped, a pick that passes midnight seems to take at least this long.
_SWAPPED_DATE_SPAN = 27 * DAY
# Among time cells, a number below this is probably a fraction of a day that lost its format.
_MAX_DAY_FRACTION = 0.05
#: After 12:59 a 12-hour clock steps back by more than this, even across a four-hour pause.
MIN_NOON_JUMP = 8 * 3600
TWELVE_HOUR_REMEDY = (
    "if the clock has twelve hours, add AM and PM, or export the stamps with 24 hours"
)
_TOO_LARGE = Problem("the time is too large to be real", "check the column and its unit")


def check_not_timestamps(column: Array, name: str, label: str, unit_given: bool, mark: str) -> None:
    """Raise if a column that should hold durations holds timestamps.

    If a unit was given, every cell that can be read as a duration is accepted as one. `name` is
    the column's header, and `label` is how a message refers to the column.
    """
    cells = first_cells(column, HEAD_ROWS)
    if not cells:
        return
    kinds = [instant_kind(cell) for cell in cells if duration(cell, mark, Decimal(1)) is None]
    if 2 * sum(kind in DATES for kind in kinds) > len(cells):
        content, may_be_durations = "instants", False
    elif 2 * sum(kind in CLOCKS for kind in kinds) > len(cells):
        content, may_be_durations = "times of day", False
    elif not unit_given and is_time_of_day(cells, name):
        content, may_be_durations = "times of day", True
    elif not unit_given and are_calendar_numbers([number(cell, mark) for cell in cells]):
        content, may_be_durations = "instants", True
    else:
        return
    cause = f"column {label} holds {content} such as {str(cells[0])!r}, not durations"
    remedy = (
        "for the gaps between them use stamps= (--stamps), or name two columns with "
        "start= and end= (--start, --end)"
    )
    if may_be_durations:
        remedy += "; if they are durations after all, pass unit='s' (--unit s)"
    raise InputError(Message(cause, ADVISE_COLUMNS, remedy=remedy))


def read_durations(column: Array, notation: Notation, meter: Meter) -> SecondsAndProblems:
    """Convert a column of durations to seconds.

    Plain numbers are converted with array operations. The remaining cells are parsed one by one,
    and each distinct cell of a chunk only once.
    """
    seconds = np.full(column.size, np.nan)
    problems: Problems = {}
    among_time_cells = notation.unit == 1 and _is_mostly_time_cells(column)
    for chunk in chunks(column.size):
        cells = column[chunk]
        seconds[chunk] = _convert_plain_numbers(cells, notation)
        remaining = chunk.start + np.flatnonzero(np.isnan(seconds[chunk]) & ~is_empty(cells))
        distinct_cells, codes = distinct(column[remaining])
        results = [_convert_cell(cell, notation, among_time_cells) for cell in distinct_cells]
        values = np.array([math.nan if isinstance(r, Problem) else r for r in results])
        seconds[remaining] = values[codes]
        failed = {code: r for code, r in enumerate(results) if isinstance(r, Problem)}
        for i in np.flatnonzero(np.isin(codes, list(failed))).tolist():
            problems[int(remaining[i])] = failed[codes[i]]
        meter.done(chunk.stop / column.size)
    # A cell is rejected if its format scales the stored number, unless `unit` has the same scale.
    disguised = disguised_numbers(column, notation.unit)
    seconds[list(disguised)] = np.nan
    return seconds, problems | disguised


def read_spans(
    start: Array,
    end: Array,
    notation: Notation,
    meter: Meter,
    labels: Sequence[str],
    shared_date: bool,
) -> SecondsAndProblems:
    """Return the seconds from `start` to `end` in each row. `labels` name the two columns.

    `shared_date` means that both clock times were joined to the same date column, so an end after
    midnight is dated one day too early.
    """
    subtract = partial(_subtract_columns, start, end, notation, labels, shared_date)
    return notation.between_instants([start, end], subtract, meter)


def span_problem(seconds: float, start: Cell, end: Cell) -> Problem:
    """Explain what is wrong with a time that `is_impossible_span` has rejected."""
    if math.isinf(seconds):
        return _TOO_LARGE
    if seconds > 0:
        return Problem(
            f"{start} to {end} spans weeks, so day, month and year may be in another order",
            "check the columns, and the order with dayfirst (--day-first or --month-first)",
        )
    cause = f"the time from {start} to {end} is negative"
    if may_pass_noon(seconds, end):
        return Problem(f"{cause}, as on a 12-hour clock without AM and PM", TWELVE_HOUR_REMEDY)
    return Problem(cause, "start and end may be swapped; exchange them")


def may_pass_noon(seconds: float, end: Cell) -> bool:
    """Tell whether a negative step to the timestamp `end` is like that from 12:59 to 1:00."""
    fits_twelve_hours = -DAY / 2 <= seconds < -MIN_NOON_JUMP and instant_kind(end) in CLOCKS + DATES
    return fits_twelve_hours and not has_am_pm(end)


def is_impossible_span(seconds: Array, kinds: Array) -> Array:
    """Mark the times from a start to an end that are negative, infinite or weeks long.

    `kinds` holds the `Kind` of each timestamp. Only times between dates can count as too long.
    """
    return (
        (seconds < 0)
        | np.isinf(seconds)
        | ((seconds >= _SWAPPED_DATE_SPAN) & np.isin(kinds, DATES))
    )


def _subtract_columns(
    start: Array,
    end: Array,
    notation: Notation,
    labels: Sequence[str],
    shared_date: bool,
    instants: list[Instants],
) -> SecondsAndProblems:
    """Subtract the parsed `instants` of two columns, whose cells are `start` and `end`."""
    starts, ends = instants
    seconds = starts.until(ends)
    if shared_date:
        seconds[seconds < -DAY / 2] += DAY
    kinds_differ = starts.kinds != ends.kinds
    is_invalid = np.isnan(seconds) | kinds_differ | is_impossible_span(seconds, starts.kinds)
    filled = ~(is_empty(start) | is_empty(end))
    is_invalid &= filled
    problems: Problems = {}
    for i in np.flatnonzero(is_invalid).tolist():
        cells, kinds = (cell_at(start, i), cell_at(end, i)), (starts.kinds[i], ends.kinds[i])
        if "" in cells:
            continue
        if Kind.NONE in kinds:
            problems[i] = notation.timestamp_problem(cells[kinds.index(Kind.NONE)])
        elif kinds[0] != kinds[1]:
            problems[i] = Problem(
                f"the start is a {Kind(kinds[0])} but the end is a {Kind(kinds[1])}",
                "write both in the same way, or choose other columns",
            )
        else:
            problems[i] = span_problem(seconds[i], *cells)
    misleading_cells = placeholder_dates([start, end], instants, labels)
    misleading_cells |= disguised_numbers(end, notation.unit) | disguised_numbers(
        start, notation.unit
    )
    problems |= {i: problem for i, problem in misleading_cells.items() if filled[i]}
    seconds[is_invalid] = np.nan
    seconds[list(problems)] = np.nan
    return seconds, problems


def _convert_plain_numbers(cells: Array, notation: Notation) -> Array:
    """Convert the cells that are plain numbers to seconds, and give NaN for the others.

    The digits are read as an integer, which is scaled with a single division. That gives the
    correctly rounded result in any unit: 0.1 min is exactly 6 s.
    """
    mark = notation.mark
    if cells.dtype.kind == "O":
        return np.full(cells.size, np.nan)
    if cells.dtype.kind == "f":
        if notation.unit == 1:
            return np.where(np.isfinite(cells) & (cells >= 0), np.abs(cells), np.nan)
        cells, mark = cells.astype(bytes), "."
    integers, decimals = plain_decimals(cells, mark)
    numerator, denominator = notation.unit.as_integer_ratio()
    exact = (decimals >= 0) & (integers < _MAX_EXACT_INTEGER // numerator)
    divisors = denominator * _POWERS_OF_TEN[decimals]
    seconds = np.where(exact, integers * float(numerator) / divisors, np.nan)
    if not exact.all() and notation.unit == 1:
        seconds[~exact] = _convert_long_numbers(cells[~exact], mark)
    return seconds


def _convert_long_numbers(cells: Array, mark: str) -> Array:
    """Convert numbers with many digits or an exponent, and give NaN for other cells."""
    matrix = letters(cells).copy()
    allowed = is_digit(matrix) | np.isin(matrix, list(f"\0eE+-{mark}".encode()))
    numeric = allowed.all(axis=1) & is_digit(matrix[:, 0])
    matrix[matrix == ord(mark)] = ord(".")
    values = np.full(cells.size, np.nan)
    try:
        with np.errstate(over="ignore"):
            values[numeric] = matrix.view(cells.dtype).ravel()[numeric].astype(float)
    except ValueError:
        return values
    return np.where(np.isinf(values), np.nan, values)


def _convert_cell(cell: Cell, notation: Notation, among_time_cells: bool) -> float | Problem:
    """Return the seconds in one cell, NaN if it is empty, or the reason why it is invalid."""
    if cell == "":
        return math.nan
    seconds = duration(cell, notation.mark, notation.unit)
    if seconds is None:
        return notation.duration_problem(cell)
    if seconds < 0:
        shown = f"{float(seconds):g} s" if isinstance(cell, dt.timedelta) else repr(cell)
        return Problem(f"the time {shown} is negative", "check the column: a pick takes 0 or more")
    if among_time_cells and isinstance(cell, float) and 0 < cell < _MAX_DAY_FRACTION:
        return Problem(
            f"{cell:g} is a plain number among time cells, perhaps a share of a day",
            "give all the cells a time format",
        )
    return abs(float(seconds)) if math.isfinite(seconds) else _TOO_LARGE


def _is_mostly_time_cells(column: Array) -> bool:
    cells = first_cells(column, HEAD_ROWS)
    return 2 * sum(isinstance(cell, dt.time | dt.timedelta) for cell in cells) >= len(cells)
