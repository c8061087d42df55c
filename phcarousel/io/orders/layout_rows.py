"""Reading the tables of a layout, in which each row gives an item's carousel and carrier."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, Message
from ...orders.places import Place
from ...tables.open_tables import read_rows
from ...tables.query import TableOptions
from ...tables.source import Source
from ...tables.structure.rows import Table
from ...tables.values.cells import Cell, Unreadable, text_of
from ...tables.values.columns import cells_of
from ...tables.values.numbers import number
from ...writing import TEXT_MARK
from .identifiers import malformed, open_all_tables


def read_places(sources: Sequence[Source], options: TableOptions) -> tuple[dict[str, Place], int]:
    """Return the (carousel, carrier) of each item, and the highest carousel number."""
    places: dict[str, Place] = {}
    highest = 1
    for located in open_all_tables(sources, options):
        try:
            for row, item, place in _read_entries(located.table, options):
                highest = max(highest, place[0])
                if item and places.setdefault(item, place) != place:
                    raise InputError(
                        Message(
                            f"item {item!r} already lies at {places[item]}",
                            remedy="keep one place for each item",
                            row=row,
                        )
                    )
        except InputError as error:
            raise located.prefix_error(error) from None
    return places, highest


def _read_entries(table: Table, options: TableOptions) -> list[tuple[int, str, Place]]:
    """Return (row number, item, (carousel, carrier)) for each row. An empty carrier has item ""."""
    item, *place_columns = indices = [table.layout.find(name) for name in options.columns]
    if len(set(indices)) < len(indices):
        raise InputError("item, carousel and carrier must be three different columns")
    rows = read_rows(table, options, place_columns, [item]).selected
    columns = [cells_of(rows.columns[index]) for index in indices]
    problems = malformed(rows, item, np.array([cell != "" for cell in columns[1]]))
    entries = []
    for index, (row, name, *cells) in enumerate(zip(rows.numbers.tolist(), *columns, strict=True)):
        if index in problems or isinstance(name, Unreadable):
            cause = problems[index].what if index in problems else name.reason
            raise InputError(Message(cause, remedy="correct or delete that row", row=row))
        text = text_of(name).removeprefix(TEXT_MARK).strip()
        carousel, carrier = map(_whole_number, cells)
        if carousel is None or carrier is None:
            raise InputError(
                Message(
                    f"item {text!r} has no place, since {text_of(cells[0])!r} and "
                    f"{text_of(cells[1])!r} are not both whole numbers",
                    remedy="count each from 1",
                    row=row,
                )
            )
        entries.append((row, text, (carousel, carrier)))
    return entries


def _whole_number(cell: Cell) -> int | None:
    value = number(cell, ".")
    return int(value) if value is not None and value == value.to_integral_value() else None
