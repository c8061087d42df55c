"""Excel's binary workbooks since 2007, read with calamine."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ...values.cells import Row
from .archive import Archive
from .grid import Grid, too_far
from .sheet import Sheet, reporting_damage

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_CAVEAT = (
    "in an xlsb workbook, error cells, merged cells, uncalculated formulas, and times that are "
    "negative or over a day cannot be checked; save it as xlsx"
)

#: calamine allocates the whole rectangle from A1 and aborts the process if it cannot. At about
#: 50 bytes a cell, this many empty ones take 500 MB.
_MAX_EMPTY_CELLS = 10_000_000

# Types of record.
_ROW = 0
_VALUES = range(2, 12)
_SHEET = 156


def sheets(data: bytes, archive: Archive, part: str) -> list[Sheet]:
    """Return the worksheets of the workbook whose main part is `part`."""
    from python_calamine import CalamineWorkbook

    found = []
    with reporting_damage("the xlsb workbook"):
        links = archive.links(part)
        content = archive.read(part)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for kind, body in _records(content):
            if kind == _SHEET:
                (state,) = struct.unpack_from("<I", content, body)
                link_id, after = _string(content, body + 8)
                name, _ = _string(content, after)
                if link_id in links and links[link_id].kind == "worksheet":
                    read = partial(_read, book, name, archive, links[link_id].part)
                    found.append(Sheet(name, state != 0, read))
    return found


def _read(book: "CalamineWorkbook", name: str, archive: Archive, part: str) -> Grid:
    subject = f"sheet {name!r} of the xlsb workbook"
    with reporting_damage(subject):
        _check_extent(archive.read(part), subject)
        table = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows: list[Row] = []
    for number, cells in enumerate(table, 1):
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append((number, list(cells)))
    return Grid(rows, [], _CAVEAT)


def _check_extent(content: bytes, subject: str) -> None:
    """Refuse a sheet whose rectangle is mostly empty, naming the cell that widened it most."""
    row = height = width = filled = growth = 0
    culprit = (1, 0)
    for kind, body in _records(content):
        if kind == _ROW:
            row = struct.unpack_from("<I", content, body)[0] + 1
        elif kind in _VALUES:
            (column,) = struct.unpack_from("<I", content, body)
            filled += 1
            if row > height or column >= width:
                area = height * width
                height, width = max(height, row), max(width, column + 1)
                if height * width - area > growth:
                    growth, culprit = height * width - area, (row, column)
    if height * width - filled > _MAX_EMPTY_CELLS:
        raise too_far(subject, *culprit)


def _records(content: bytes) -> Iterator[tuple[int, int]]:
    """Yield the type of each record and the position of its body."""
    position = 0
    while position < len(content):
        kind, position = _integer(content, position)
        length, position = _integer(content, position)
        yield kind, position
        position += length


def _integer(content: bytes, position: int) -> tuple[int, int]:
    """Return a number written in up to four groups of seven bits, and the position after it."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte = content[position]
        position += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, position


def _string(content: bytes, position: int) -> tuple[str, int]:
    """Return a text that starts with its length, and the position after it."""
    (length,) = struct.unpack_from("<i", content, position)
    start = position + 4
    stop = start + 2 * max(length, 0)
    return content[start:stop].decode("utf-16-le"), stop
