"""From columns of cells to seconds, and to a selection of rows."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from ..checks import Array
from ..errors import InputError
from .instants import elapsed, instant
from .numbers import UNITS, decimal_mark, duration, number
from .source import fold
from .table import Layout, words

#: Seconds for each row (NaN where there are none), and what is wrong with some rows, by index.
Parsed: TypeAlias = tuple[Array, dict[int, str]]

_NOT_PLAIN = re.compile(r"[^0-9.\n]")
_LEADING_DAY = re.compile(r"\d\d?[-/.]")
# Spreadsheets count days from 1900, which puts the years 1954 to 2119 in this range.
_SERIAL_DAYS = (20_000, 80_000)
# Swapped day and month turn one midnight into at least this many seconds.
_MISREAD_DATE = 27 * 86400
# Unix time in seconds stays below this until the year 5138.
_LARGEST_UNIX_SECONDS = 1e11


@dataclass(frozen=True)
class Parser:
    """Reads cells under the caller's options, and detects what those leave open."""

    layout: Layout
    delimiter: str | None
    decimal: str | None
    unit: str | None
    dayfirst: bool | None

    def matches(self, index: int, cells: Array, values: list[Any]) -> Array:
        """Return which cells equal one of `values`, as text or as a number."""
        distinct = dict.fromkeys(cells.tolist())
        texts = {fold(value) for value in values}
        figures = {number(str(v).strip(), ".") for v in values} - {None}
        mark = self._mark(distinct) if figures else "."
        hits = {c for c in distinct if fold(c) in texts or (figures and number(c, mark) in figures)}
        if not hits:
            listed = ", ".join(map(repr, list(distinct)[:12])) + ", …" * (len(distinct) > 12)
            raise InputError(
                f"no row has {' or '.join(map(repr, values))} in column "
                f"{self.layout.label(index)}; choose from {listed}"
            )
        return np.fromiter((cell in hits for cell in cells), bool, cells.size)

    def times(self, indices: list[int], cells: list[Array]) -> Parsed:
        """Return the times in one column of durations, or between two columns of instants."""
        mark = self._mark(np.concatenate(cells))
        unit = UNITS[(self.unit or "s").lower()]
        if self.unit is None:
            self._check_seconds(indices, cells, mark)
        if len(cells) == 1:
            return _durations(cells[0], mark, unit)
        if self.dayfirst is not None:
            return _differences(cells, mark, unit, self.dayfirst)
        by_day = _differences(cells, mark, unit, True)
        if not any(isinstance(cell, str) and _LEADING_DAY.match(cell) for cell in cells[0]):
            return by_day
        by_month = _differences(cells, mark, unit, False)
        unreadable = [sum("cannot read" in p for p in ps.values()) for _, ps in (by_day, by_month)]
        if unreadable[0] != unreadable[1]:
            return by_day if unreadable[0] < unreadable[1] else by_month
        differ = ~np.isclose(by_day[0], by_month[0], rtol=0, atol=0, equal_nan=True)
        if differ.any():
            start, end = (column[differ.argmax()] for column in cells)
            raise InputError(
                f"the order of day and month is ambiguous from {start!r} to {end!r}; pass "
                "dayfirst=True or False (--day-first or --month-first)"
            )
        return by_day

    def _mark(self, cells: Collection[Any]) -> str:
        return self.decimal or decimal_mark(cells, self.delimiter)

    def _check_seconds(self, indices: list[int], cells: list[Array], mark: str) -> None:
        """Refuse to take bare numbers as seconds when the file suggests another unit."""
        rows = zip(*(column[:1000] for column in cells), strict=True)
        figures = [[number(cell, mark) for cell in row] for row in rows]
        bare = np.array([row for row in figures if None not in row], dtype=float)
        if not bare.size:
            return
        cure = "state the unit with unit= (--unit): ms, s, min, h or d"
        for index in indices:
            named = {UNITS[word] for word in words(self.layout.names[index]) if word in UNITS}
            if named and 1 not in named and named != {UNITS["d"]}:
                raise InputError(f"column {self.layout.label(index)} may not be in seconds; {cure}")
        if len(cells) == 2:
            serial = _SERIAL_DAYS[0] < bare.min() <= bare.max() < _SERIAL_DAYS[1]
            if (serial and np.median(np.diff(bare)) < 0.1) or bare.max() > _LARGEST_UNIX_SECONDS:
                raise InputError(f"start and end look like days or milliseconds; {cure}")


def _durations(cells: Array, mark: str, unit: Decimal) -> Parsed:
    if mark == "." and unit == 1 and (plain := _plain_numbers(cells)) is not None:
        return plain, {}

    def convert(cell: Any) -> Decimal | str:
        seconds = duration(cell, mark, unit)
        if seconds is None:
            return f"cannot read {str(cell)[:60]!r} as a number, m:ss or h:mm:ss"
        return f"the time {cell!r} is negative" if seconds < 0 else seconds

    return _each(convert, [cells])


def _plain_numbers(cells: Array) -> Array | None:
    """Convert a column of digits and points at once; None if any cell needs more care."""
    try:
        if _NOT_PLAIN.search("\n".join(cells)):
            return None
        values = np.where(cells == "", "nan", cells).astype(float)
    except (TypeError, ValueError):
        return None
    return None if np.isinf(values).any() else values


def _differences(cells: list[Array], mark: str, unit: Decimal, dayfirst: bool) -> Parsed:
    def convert(first: Any, last: Any) -> Decimal | str:
        start, end = instant(first, mark, unit, dayfirst), instant(last, mark, unit, dayfirst)
        if start is None or end is None:
            cell = first if start is None else last
            return f"cannot read {str(cell)[:60]!r} as a clock time or a date-time"
        if start.kind != end.kind:
            return f"the start is a {start.kind} but the end is a {end.kind}"
        seconds = elapsed(start, end)
        if seconds >= _MISREAD_DATE and start.kind.startswith("date"):
            return f"{first} to {last} spans weeks, so day, month and year may be in another order"
        return f"the time from {first} to {last} is negative" if seconds < 0 else seconds

    return _each(convert, cells)


def _each(convert: Callable[..., Decimal | str], cells: list[Array]) -> Parsed:
    """Apply `convert`, which gives seconds or a complaint, to each row without an empty cell."""
    times, problems = np.full(cells[0].size, np.nan), {}
    for i, row in enumerate(zip(*cells, strict=True)):
        if "" not in row:
            result = convert(*row)
            if isinstance(result, str):
                problems[i] = result
            elif math.isfinite(result):
                times[i] = abs(result)
            else:
                problems[i] = "the time is too large to be real"
    return times, problems
