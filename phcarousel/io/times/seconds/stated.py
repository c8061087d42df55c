"""Finding the unit that a file states for its plain numbers.

A unit may be stated in a column's name, a cell's number format, a column of units, a remark or a
sheet's name. A unit other than seconds is never applied automatically: the user is asked to confirm
it with the option `unit`.

In the functions here, `indices` are the columns that hold the times, and an argument `unit` of type
`Decimal` is the user's option, in seconds.
"""

import re
from decimal import Decimal

import numpy as np

from ....checks import Array
from ....errors import Change, InputError, Message, Notice
from ....tables.structure.rows import Rows, Table
from ....tables.structure.summaries import without_digits
from ....tables.structure.table_columns import HEAD_ROWS, TableColumns, key
from ....tables.values.columns import distinct, first_cells, is_digit, is_empty, letters
from ....tables.values.numbers import number
from ....tables.values.units import (
    UNIT_CHOICES,
    UNITS,
    is_unit,
    multiple_in,
    named_unit,
    unit_of,
    words,
)
from ..choice.names import (
    is_hourly_rate,
    names_a_rate,
    names_a_time,
    names_an_identifier,
    names_another_measure,
)
from ..request import ADVISE_COLUMNS, Request

STATE_THE_UNIT = f"state the unit with unit= (--unit): {UNIT_CHOICES}"

_FULL_UNIT_NAMES = {
    "min": "minutes",
    "h": "hours",
    "d": "days",
    "ms": "milliseconds",
    "cs": "hundredths of a second (cs)",
    "ds": "tenths of a second (ds)",
    "dmh": "ten-thousandths of an hour (dmh)",
}
# In a sheet's name these words, like single letters, may stand for a picker, a zone or a shift.
_AMBIGUOUS_SHEET_WORDS = {"day", "days", "ds", "cs", "ns", "us", "hr", "second"}
# Text without digits, or with digits only before a closing bracket, as in "time (1/100 min)".
_HEADER_LIKE = re.compile(r"\D+|\D.*[)\]]")


def states_seconds(table: Table, rows: Rows, indices: list[int]) -> bool:
    """Tell whether the file states that numbers are seconds. Raise if it suggests another unit."""
    layout = table.layout
    units = [_checked_unit_in_name(layout, index) for index in indices]
    if "s" in units:
        return True
    formats = _units_in_formats(table, rows, indices)
    stated = formats.union([layout.stated_unit], *layout.units_in_columns.values())
    for text in sorted(stated):
        if named_unit(text) not in (None, "s"):
            source = " in the format of the cells" if text in formats else ""
            cause = f"the times may not be in seconds: the file mentions the unit {text!r}{source}"
            raise InputError(_ask_for_unit(cause, named_unit(text)))
    if "s" in map(named_unit, stated):
        return True
    unit, is_certain = _unit_in_sheet_name(table)
    if is_certain and unit != "s":
        cause = f"the name of sheet {table.sheet!r} suggests {_full_unit_name(unit)}"
        raise InputError(_ask_for_unit(f"the times may not be in seconds: {cause}", unit))
    return is_certain


def stated_units(table: Table, rows: Rows, indices: list[int]) -> set[str]:
    """Return the units of some columns, from their names, or else their formats or their sheet."""
    units = {named_unit(table.layout.names[index]) for index in indices} - {None}
    if not units:
        units = set(map(named_unit, _units_in_formats(table, rows, indices)))
    sheet_unit, is_certain = _unit_in_sheet_name(table)
    if not units and is_certain:
        units = {sheet_unit}
    return {unit for unit in units if unit}


def warnings_about_unit(
    table: Table, indices: list[int], unit: Decimal | None, assumed_seconds: bool
) -> list[Notice]:
    """Warn about signs of a wrong unit that are too weak for an error."""
    warnings: list[Notice] = []
    sheet_unit = _unit_in_sheet_name(table)[0]
    if assumed_seconds and sheet_unit not in (None, "s"):
        cause = f"the name of sheet {table.sheet!r} may mean {_full_unit_name(sheet_unit)}"
        warnings.append(
            _ask_for_unit(f"{cause}, but the numbers were taken as seconds", sheet_unit)
        )
    for index in indices:
        name, label = table.layout.names[index], table.layout.label(index)
        if assumed_seconds and (names_another_measure(name) or names_an_identifier(name)):
            warnings.append(
                Message(
                    f"column {label} is not named like a time",
                    ADVISE_COLUMNS,
                    remedy="if it holds seconds, confirm it with unit='s' (--unit s)",
                )
            )
        if unit is not None and (step := multiple_in(name)) not in (None, unit):
            warnings.append(
                Message(
                    f"the name of column {label} suggests steps of {step:f} s, but unit made them "
                    f"{unit:f} s",
                    *_unit_changes(named_unit(name)),
                    remedy="check unit= (--unit)",
                )
            )
    return warnings


def check_one_unit(table: Table, rows: Rows, indices: list[int], request: Request) -> None:
    """Raise if a column of units, or the cells' formats, give the rows different units."""
    layout = table.layout
    filtered = [layout.find(name) for name in request.table.where]
    for index, texts in layout.units_in_columns.items():
        if len(set(map(named_unit, texts))) > 1 and index not in filtered:
            name = layout.reference(index)
            changes = [
                {"where": request.table.where | {name: [text]}, "unit": named_unit(text)}
                for text in sorted(texts)
            ]
            raise InputError(
                Message(
                    f"column {layout.label(index)} gives several units "
                    f"({', '.join(sorted(texts))})",
                    *changes,
                    remedy="read the rows of each with where= (--where) and its own unit= (--unit)",
                )
            )
    formats = _units_in_formats(table, rows, indices)
    if len(set(map(named_unit, formats))) > 1 and not filtered:
        raise InputError(
            f"the formats of the cells show several units ({', '.join(sorted(formats))})",
            remedy="convert the times to one unit, or type each with its own, as in 0.4 min",
        )


def check_one_table(
    layout: TableColumns, rows: Rows, selected: Rows, index: int, unit: Decimal | None
) -> None:
    """Raise if selected numbers lie below a second header that changes their column's meaning.

    That happens when tables with different units, or with their columns in a different order, are
    stacked in one file. `selected` is the part of `rows` that is used, and `index` is the column.
    """
    text_rows = _header_like_rows(rows.columns[index])
    if not len(text_rows):
        return
    cells, codes = distinct(rows.columns[index][text_rows])
    name, column = layout.names[index], selected.columns[index]
    first_unit = named_unit(name)
    other_names = layout.keys - {key(name), ""}
    for code, cell in enumerate(cells):
        second_unit = _unit_in_header(cell) if isinstance(cell, str) else None
        is_other_name = key(cell) in other_names
        if not second_unit and not is_other_name:
            continue
        position = text_rows[(codes == code).argmax()]
        row = int(rows.numbers[position])
        # Without an empty row above it, another column's name may be just a word such as "error".
        follows_empty_row = row - rows.numbers[max(position - 1, 0)] > 1
        is_reordered = is_other_name and follows_empty_row
        if not (second_unit or is_reordered) or not _has_numbers(column[selected.numbers > row]):
            continue
        # A new unit is a conflict if it differs from that of the numbers above, or from `unit`.
        has_other_unit = second_unit != first_unit and (
            (first_unit is not None and _has_numbers(column[selected.numbers < row]))
            or UNITS.get(str(second_unit)) != (unit or 1)
        )
        if is_reordered or has_other_unit:
            difference = "columns in another order" if is_reordered else "another unit"
            raise InputError(
                Message(
                    f"{cell!r} heads a second table, with {difference}",
                    remedy="put each table in a file or sheet of its own, and read it by itself",
                    row=row,
                )
            )


def _header_like_rows(column: Array) -> Array:
    """Return the rows whose cell has no digits, except in brackets as in ``time (1/100 min)``."""
    if column.dtype.kind != "S":
        cells = column.tolist() if column.dtype.kind == "O" else []
        return np.flatnonzero(
            [isinstance(c, str) and bool(_HEADER_LIKE.fullmatch(c)) for c in cells]
        )
    rows = np.flatnonzero(~is_digit(letters(column)[:, 0]) & ~is_empty(column))
    texts = column[rows]
    bracketed = np.strings.endswith(texts, b")") | np.strings.endswith(texts, b"]")
    return rows[without_digits(texts) | bracketed]


def _unit_in_header(text: str) -> str | None:
    """Return the unit in a text that looks like a header. "Min" alone may label a minimum."""
    if is_unit(text) and key(text).rstrip(".:") != "min":
        return named_unit(text)
    unit = named_unit(text) if names_a_time(text) or re.search(r"[(\[_]", text) else None
    # "break (10 min)" states a duration, whereas "time (1/100 min)" states a unit.
    states_duration = unit in UNITS and re.search(r"\d", text) and not multiple_in(text)
    return None if states_duration else unit


def _has_numbers(column: Array) -> bool:
    cells = first_cells(column, HEAD_ROWS)
    return any(number(cell, mark) is not None for cell in cells for mark in ".,")


def _checked_unit_in_name(layout: TableColumns, index: int) -> str | None:
    """Return "s" or None for a column's name. Raise if it suggests another unit or quantity."""
    name, label = layout.names[index], layout.label(index)
    unit = named_unit(name)
    if names_a_rate(name) or is_hourly_rate(name, layout.sample[index]):
        kind = "a rate, such as pieces an hour"
    elif unit and names_another_measure(name):
        kind = "a measure in metres"
    elif unit in (None, "s"):
        return unit
    else:
        cause = f"column {label} may not be in seconds: its name suggests {_full_unit_name(unit)}"
        raise InputError(_ask_for_unit(cause, unit))
    remedy = f"choose a column of durations, or if it is one, {STATE_THE_UNIT}"
    raise InputError(Message(f"column {label} looks like {kind}", ADVISE_COLUMNS, remedy=remedy))


def _ask_for_unit(cause: str, likely_unit: str | None) -> Message:
    """Return a message that asks the user to state the unit, and suggests the likely one."""
    return Message(cause, *_unit_changes(likely_unit), remedy=STATE_THE_UNIT)


def _unit_changes(unit: str | None) -> list[Change]:
    """Return the change of options that sets a unit, or nothing if the unit is not supported."""
    return [{"unit": unit}] if unit in UNITS else []


def _units_in_formats(table: Table, rows: Rows, indices: list[int]) -> set[str]:
    """Return the units in the number formats of some columns, from their valid data rows only."""
    invalid = set(rows.numbers[list(rows.problems)].tolist())
    return {
        unit
        for (row, column), unit in table.shown_units.items()
        if column in indices and row >= table.layout.first and row not in invalid
    }


def _unit_in_sheet_name(table: Table) -> tuple[str | None, bool]:
    """Return the unit in a sheet's name, and whether the name is certain to mean a unit."""
    name = table.sheet or ""
    name_words = words(name)
    for word in name_words:
        if (
            is_unit(word)
            and word not in _AMBIGUOUS_SHEET_WORDS
            and (len(word) > 1 or word in "分秒")
        ):
            unit = unit_of(word)
            abbreviated = name_words == [word] and word in ("min", "ms")
            in_a_phrase = len(name_words) > 1 and not names_a_time(name)
            vague = abbreviated or in_a_phrase or unit == "h" or any(map(str.isdigit, name))
            return unit, unit is not None and not vague
    return None, False


def _full_unit_name(unit: str | None) -> str:
    """Return a unit's name in full, such as "minutes" for "min"."""
    return _FULL_UNIT_NAMES.get(str(unit), str(unit))
