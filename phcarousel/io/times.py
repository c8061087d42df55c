"""Reading pick times from the files that people have."""

import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..errors import InputError, warn
from .columns import Parser
from .numbers import UNITS
from .rows import HEAD_ROWS, Row, is_workbook, text_rows, trim, workbook_rows
from .source import Source, decode, read_bytes
from .table import Layout, find_layout

_SUMMARY = re.compile(
    r"(grand |sub-?)?totals?:?|(sum|summe|gesamt|totaal|average|avg|mean|median):?", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Reading:
    """Pick times, and an account of the rows that gave none.

    Attributes
    ----------
    times
        Seconds, in the order of the file.
    columns
        Where they came from.
    empty_cells
        Selected rows with no time in them.
    unselected_rows
        Rows that `where` left out.
    skipped_rows
        Numbers of the invalid rows that `skip_invalid` left out.
    """

    times: Array
    columns: str
    empty_cells: int
    unselected_rows: int
    skipped_rows: tuple[int, ...]

    def notes(self) -> list[str]:
        """Return a sentence for each kind of row that was selected but gave no time."""
        notes = [f"left out {self.empty_cells:,} empty cell(s)"] if self.empty_cells else []
        if rows := self.skipped_rows:
            listed = ", ".join(map(str, rows[:10])) + (", …" if len(rows) > 10 else "")
            notes.append(f"skipped {len(rows):,} invalid row(s): {listed}")
        return notes

    def reported_times(self) -> Array:
        """Return the times, after giving each of the `notes` as a `CarouselWarning`."""
        for note in self.notes():
            warn(note)
        return self.times


def read_times(
    path: Source,
    column: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    unit: str | None = None,
    **options: Any,
) -> Array:
    """Return the pick times in a file, in seconds.

    The arguments are those of `read_sample`. Empty cells and skipped rows are reported as a
    `CarouselWarning`.

    >>> import io
    >>> read_times(io.StringIO("item;pick time\\nbolt;12,5\\nnut;1:05\\n"))
    array([12.5, 65. ])
    """
    return read_sample(path, column, start, end, where, sheet, unit, **options).reported_times()


def read_sample(
    path: Source,
    column: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    unit: str | None = None,
    *,
    skip_invalid: bool = False,
    decimal: str | None = None,
    delimiter: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> Reading:
    """Read pick times from CSV, TSV, plain text or a workbook, and account for every row.

    Parameters
    ----------
    path
        A file name, an open file, or ``"-"`` for standard input.
    column
        The column of durations: its name, or its position counted from 1. It may be left out if
        only one column qualifies.
    start, end
        Columns of clock times or date-times, in place of `column`.
    where
        ``{column: value}`` or ``{column: [values]}``: keep the rows that match every entry.
    sheet
        The sheet of a workbook, by name or position.
    unit
        The unit of bare numbers: ``"ms"``, ``"s"`` (the default), ``"min"``, ``"h"`` or ``"d"``.
    skip_invalid
        Leave out rows with a negative or unreadable time instead of raising.
    decimal, delimiter, dayfirst, encoding
        Detected by default; needed only where a message asks for one.
    """
    if (start is None) != (end is None) or (column is not None and start is not None):
        raise InputError("give either column, or both start and end")
    if unit is not None and str(unit).lower() not in UNITS:
        raise InputError(f"unknown unit {unit!r}; choose from ms, s, min, h, d")
    if decimal is not None:
        checks.choice(decimal, "decimal mark", (".", ","))
    if not isinstance(where, Mapping | None):
        raise InputError("where must map columns to values, such as {'operation': 'Picking'}")
    filters = {
        name: list(value) if isinstance(value, list | tuple | set) else [value]
        for name, value in (where or {}).items()
    }
    chosen = [name for name in (column, start, end) if name is not None]
    names = [str(name) for name in (*chosen, *filters)]
    data = read_bytes(path)
    if is_workbook(data):
        rows, delimiter = workbook_rows(data, sheet), None
    elif sheet is not None:
        raise InputError("this file is text and has no sheets; leave out sheet")
    else:
        text = decode(data, encoding, [*names, *map(str, chain(*filters.values()))])
        several = len(set(names)) > 1 or any(n.isdecimal() and int(n) > 1 for n in names)
        rows, delimiter = text_rows(text, delimiter, decimal, several)
    del data
    head, rows = _peek(rows)
    layout = find_layout(head, names)
    filtered = [layout.find(name) for name in filters]
    timed = [layout.find(name) for name in chosen] or [layout.only_duration_column(filtered)]
    if len(set(timed)) < len(timed):
        raise InputError("start and end are the same column; name two different ones")
    numbers, cells, faults = _collect(rows, layout, timed + filtered)
    if not numbers.size:
        raise InputError("the file has a header but no rows of data; export it again")
    parser = Parser(layout, delimiter, decimal, unit, dayfirst)

    selected = np.ones(numbers.size, dtype=bool)
    for index, values, own in zip(filtered, filters.values(), cells[len(timed) :], strict=True):
        selected &= parser.matches(index, own, values)
    if filters and not selected.any():
        raise InputError("no row matches all the conditions of where at once; drop one of them")
    # A row whose cells have shifted cannot be judged by `where`.
    selected |= np.isin(numbers, [row for row, fault in faults.items() if fault == _SHIFTED])
    own_cells = [own[selected] for own in cells[: len(timed)]]
    numbers = numbers[selected]
    times, problems = parser.times(timed, own_cells)
    problems = {int(numbers[i]): problem for i, problem in problems.items()}
    problems |= {row: faults[row] for row in numbers[np.isin(numbers, list(faults))].tolist()}
    if problems and not skip_invalid:
        row = min(problems)
        more = f" (and {len(problems) - 1:,} more rows)" if len(problems) > 1 else ""
        raise InputError(
            f"row {row}: {problems[row]}{more}; correct it, or leave such rows out with "
            "skip_invalid=True (--skip-invalid)"
        )
    times = times[~np.isin(numbers, list(problems))]
    empty = np.isnan(times)
    columns = " to ".join(f"column {layout.label(index)}" for index in timed)
    if empty.all():
        raise InputError(f"no pick times in {columns}; check the column and the file")
    unselected = int((~selected).sum())
    return Reading(times[~empty], columns, int(empty.sum()), unselected, tuple(sorted(problems)))


_SHIFTED = "it has more cells than the header, perhaps from an unquoted comma"


def _peek(rows: Iterator[Row]) -> tuple[list[Row], Iterator[Row]]:
    """Return the first non-empty rows, trimmed, and all the rows."""
    head, seen = [], []
    for row in rows:
        seen.append(row)
        cells = [trim(cell) for cell in row[1]]
        if any(cell != "" for cell in cells):
            head.append((row[0], cells))
            if len(head) == HEAD_ROWS:
                break
    return head, chain(seen, rows)


def _collect(
    rows: Iterator[Row], layout: Layout, indices: list[int]
) -> tuple[Array, list[Array], dict[int, str]]:
    """Return the numbers of the data rows, their cells in each column, and the malformed rows."""
    width, numbers, faults = len(layout.names), array("q"), {}
    columns: list[list[Any]] = [[] for _ in indices]
    targets = list(zip(indices, columns, strict=True))
    last_filled = 0
    for number, cells in rows:
        if number < layout.first:
            continue
        lead = trim(cells[0]) if cells else ""
        if lead == "":
            lead = next((cell for cell in map(trim, cells) if cell != ""), "")
        if lead == "" and width > 1:
            continue
        if isinstance(lead, str) and not lead[:1].isdigit():
            if lead.startswith("# ") and not any(cell != "" for cell in cells[width - 1 or 1 :]):
                continue
            if _SUMMARY.fullmatch(lead):
                faults[number] = f"{lead!r} marks a summary, not a pick"
        if len(cells) > width and any(trim(cell) != "" for cell in islice(cells, width, None)):
            faults[number] = _SHIFTED
        numbers.append(number)
        for index, column in targets:
            column.append(trim(cells[index]) if index < len(cells) else "")
        if lead != "":
            last_filled = len(numbers)
    arrays = [np.array(column[:last_filled], dtype=object) for column in columns]
    return np.array(numbers[:last_filled], dtype=int), arrays, faults
