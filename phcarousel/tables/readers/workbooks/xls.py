"""Excel's binary workbooks up to 2003, read with xlrd.

xlrd does not tell formulas from constants, nor whether a sheet is hidden before loading it, so
those facts are taken from the records themselves.
"""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ....errors import InputError
from ...values.cells import UNCALCULATED, Cell
from .grid import Grid, GridBuilder, Merged, error_cell
from .serials import EPOCH_1900, EPOCH_1904, Shown, from_days, shown_by, unit_shown_by
from .sheet import PROTECTED, Sheet

if TYPE_CHECKING:
    from xlrd import Book

SIGNATURE = b"\xd0\xcf\x11\xe0"

# Types of record.
_UNUSED = 0x0000
_FORMULA = 0x0006
_END = 0x000A
_DEFINED_NAME = 0x0018
_PASSWORD = 0x002F
_SHEET = 0x0085
_CALCULATION_ENGINE = 0x01C1

_WORKSHEET = 0
_HIDDEN_FLAGS = 0b11
_RECALCULATE_FLAGS = 0b11
_EMPTY_TEXT = b"\x03\0\0\0\0\0\xff\xff"
_ZERO = bytes(8)


def sheets(data: bytes) -> list[Sheet] | None:
    """Return the worksheets, or None if the compound file is some other document."""
    import xlrd

    stream = _workbook_stream(data)
    if stream is None:
        return None
    entries = []
    calculated = False
    for kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise InputError(PROTECTED)
        if kind == _CALCULATION_ENGINE:
            calculated = True
        elif kind == _SHEET:
            start, state, sheet_type = struct.unpack_from("<IBB", stream, body)
            if sheet_type == _WORKSHEET:
                entries.append((start, bool(state & _HIDDEN_FLAGS)))
        elif kind == _DEFINED_NAME:
            # xlrd evaluates defined names, and gives up on the workbook if one is beyond it.
            struct.pack_into("<H", stream, body - 4, _UNUSED)
    content = bytes(stream)
    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    found = []
    for index, (start, hidden) in enumerate(entries):
        read = partial(_read, book, index, content, start, calculated)
        found.append(Sheet(book.sheet_names()[index], hidden, read))
    return found


def _workbook_stream(data: bytes) -> bytearray | None:
    from xlrd.compdoc import CompDoc

    # Some exporters write sector tables that overlap, and Excel reads their files all the same.
    document = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    children = [document.dirlist[index] for index in document.dirlist[0].children]
    entries = {child.name.lower(): child for child in children}
    if "encryptedpackage" in entries:
        raise InputError(PROTECTED)
    for name in ("workbook", "book"):
        if entry := entries.get(name):
            if entry.tot_size < document.min_size_std_stream:
                _check_chain(document.SSAT, entry.first_SID)
            memory, start, length = document.locate_named_stream(name)
            return bytearray(memory[start : start + length])
    return None


def _check_chain(following: list[int], sector: int) -> None:
    """Refuse a chain of short sectors that loops, which xlrd would follow for ever."""
    for _ in range(len(following) + 1):
        if sector < 0:
            return
        sector = following[sector]
    raise ValueError("its sectors form a loop")


def _records(stream: bytes | bytearray, position: int) -> Iterator[tuple[int, int]]:
    """Yield the type of each record and the position of its body, up to the next end record."""
    while True:
        kind, length = struct.unpack_from("<HH", stream, position)
        if kind == _END:
            return
        yield kind, position + 4
        position += 4 + length


def _placeholders(stream: bytes, start: int) -> list[tuple[int, int]]:
    """Return the row and column of each formula of a sheet, if none of them has a true result.

    xlwt stores an empty text for want of a result. Other libraries store 0, and ask for a
    calculation. Both are also possible results, so one formula with any other vouches for all.
    """
    places = []
    for kind, body in _records(stream, start):
        if kind == _FORMULA:
            row, column, _, result, flags = struct.unpack_from("<HHH8sH", stream, body)
            awaited = result == _ZERO and flags & _RECALCULATE_FLAGS
            if result != _EMPTY_TEXT and not awaited:
                return []
            places.append((row + 1, column))
    return places


def _read(book: "Book", index: int, stream: bytes, start: int, calculated: bool) -> Grid:
    """Read a sheet; `calculated` says that a program that calculates has saved the workbook."""
    import xlrd

    sheet = book.sheet_by_index(index)
    book.unload_sheet(index)
    styles, units = _styles(book)
    epoch = EPOCH_1904 if book.datemode else EPOCH_1900
    grid = GridBuilder(sheet.name)
    for row in range(sheet.nrows):
        for column, value in enumerate(sheet.row_values(row)):
            if value == "":
                continue
            cell: Cell = value
            kind = sheet.cell_type(row, column)
            if kind == xlrd.XL_CELL_ERROR:
                cell = error_cell(xlrd.error_text_from_code.get(value, ""))
            elif kind == xlrd.XL_CELL_BOOLEAN:
                cell = bool(value)
            elif kind != xlrd.XL_CELL_TEXT:
                style = sheet.cell_xf_index(row, column)
                if (shown := styles.get(style)) is not None:
                    cell = from_days(value, shown, epoch)
                elif unit := units.get(style):
                    grid.shown_units[row + 1, column] = unit
            grid.put(row + 1, column, cell)
    if not calculated:
        for row, column in _placeholders(stream, start):
            grid.put(row, column, UNCALCULATED)
    for top, bottom, left, right in sheet.merged_cells:
        grid.merged.append(Merged(top + 1, bottom, left, right - 1))
    return grid.finish()


def _styles(book: "Book") -> tuple[dict[int, Shown | None], dict[int, str]]:
    """Return how each style shows a time, and the unit that it shows beside a number."""
    codes = {number: entry.format_str for number, entry in book.format_map.items()}
    numbers = [style.format_key for style in book.xf_list]
    shown = {index: shown_by(number, codes.get(number)) for index, number in enumerate(numbers)}
    return shown, {index: unit_shown_by(codes.get(number)) for index, number in enumerate(numbers)}
