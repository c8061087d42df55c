"""The times at which orders came."""

import datetime as dt
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...errors import Advice, InputError
from ...tables.meter import Meter
from ...tables.problems import Problem, Problems, of_unreadable
from ...tables.values.cells import Cell, Unreadable, text_of
from ...tables.values.columns import column_of, distinct
from ...tables.values.dates import Calendar
from ...tables.values.instants import (
    CLOCKS,
    DATES,
    DAY,
    Instants,
    Kind,
    instant_kind,
    read_instants,
    with_settled_dates,
)
from ...tables.values.numbers import number

_UNIX = DAY * dt.date(1970, 1, 1).toordinal()
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_YEAR_LAST = re.compile(r"[0-3]?\d[0-3]\d(?:19|20)\d\d")
# Numbers in these ranges are the years 1973 to 2128: Unix times in seconds or milliseconds, and a
# spreadsheet's days. Each has the seconds in its unit, and those from its origin to 1970.
_CALENDARS = ((1e8, 5e9, 1, 0), (1e11, 5e12, 1e-3, 0), (26_700, 83_400, DAY, 25_569 * DAY))


class Times(NamedTuple):
    """A number for each row, NaN where it has none; if `dated`, the seconds since 1970."""

    values: Array
    dated: bool
    problems: Problems


def read_dates(column: Array, label: str, dayfirst: bool | None) -> Times:
    """Read dates, date-times or plain numbers, by which orders can be sorted."""
    cells, codes = distinct(column)
    stamps = column_of(list(map(_with_a_time, cells)))

    def read(calendar: Calendar, meter: Meter) -> Instants:
        return read_instants(stamps, ".", Decimal(1), calendar, meter)

    def agree(first: Instants, second: Instants) -> bool:
        return np.array_equal(first.seconds, second.seconds, equal_nan=True)

    found = with_settled_dates(read, agree, dayfirst)
    kind = Kind(int(np.bincount(found.kinds[codes], minlength=2)[1:].argmax()) + 1)
    if kind in CLOCKS:
        text = (
            f"column {label} holds times of day without dates, which cannot put several days in "
            "order; name the column of dates as time, or leave it out"
        )
        raise InputError(Advice(text, {"time": None}))
    values = np.where(found.kinds == kind, found.seconds + found.nanos / 1e9, np.nan)
    wrong = np.flatnonzero(np.isnan(values)).tolist()
    broken = {i: _problem(cells[i], label) for i in wrong if cells[i] != ""}
    rows = np.flatnonzero(np.isin(codes, list(broken))).tolist()
    problems = {row: broken[codes[row]] for row in rows}
    if kind in DATES:
        return Times(values[codes] - _UNIX, True, problems)
    known = values[~np.isnan(values)]
    if known.size and all(_YEAR_LAST.fullmatch(text_of(cell)) for cell in cells if cell != ""):
        raise InputError(
            f"column {label} seems to hold dates without marks, such as {known[0]:.0f}, which as "
            "numbers are out of order; write them as 2031-03-04, or leave out time"
        )
    for low, high, unit, origin in _CALENDARS if known.size else ():
        # Whole numbers of five digits may as well count the orders.
        if low < known.min() and known.max() < high and (unit != DAY or (known % 1).any()):
            return Times(values[codes] * unit - origin, True, problems)
    return Times(values[codes], False, problems)


def is_dated(cell: Cell) -> bool:
    """Tell whether a cell is a date or a date-time."""
    return instant_kind(_with_a_time(cell)) in DATES


def _with_a_time(cell: Cell) -> Cell:
    """Return a bare date as its midnight."""
    if isinstance(cell, str | int | float) and (match := _COMPACT_DATE.fullmatch(text_of(cell))):
        return "-".join(match.groups()) + " 00:00"
    is_date = isinstance(cell, str) and cell and ":" not in cell and number(cell, ".") is None
    return f"{cell} 00:00" if is_date else cell


def _problem(cell: Cell, label: str) -> Problem:
    if isinstance(cell, Unreadable):
        return of_unreadable(cell)
    return Problem(
        f"cannot read {str(cell)[:60]!r} in column {label} as a time like the others",
        "write the times as 2031-03-04 or 2031-03-04 09:15, check dayfirst, or leave out time",
    )
