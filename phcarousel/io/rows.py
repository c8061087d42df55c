"""From delimited text or a workbook to rows of cells."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any, TypeAlias

from ..errors import InputError
from .instants import is_instant
from .numbers import is_duration
from .source import MAX_BYTES, MAX_ROWS, fold

#: A row's number in the file, from 1, and its cells.
Row: TypeAlias = tuple[int, list[Any]]

#: Rows that are inspected to find the delimiter and the header.
HEAD_ROWS = 300

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c\s[^>]*?\bt=)"e"')
_LINE = re.compile(r".*\n|.+")
_MARGIN = " \t\u00a0\u202f\u3000\ufeff\u200b\n"


def is_workbook(data: bytes) -> bool:
    """Tell whether the bytes start as a zip (xlsx, ods) or an old Excel file does."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_value(cell: object) -> bool:
    """Tell whether a cell reads as a number, a duration or an instant."""
    return is_duration(cell) or is_instant(cell)


def trim(cell: Any) -> Any:
    """Return a cell without the space around it."""
    return cell.strip(_MARGIN) if isinstance(cell, str) else cell


def workbook_rows(data: bytes, sheet: str | int | None) -> Iterator[Row]:
    """Return the rows of the named sheet, or of the only sheet that holds values."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_errors_as_text(data)))
        names = book.sheet_names
        if sheet is not None:
            names = [name for name in names if fold(name) == fold(sheet)] or [
                name for position, name in enumerate(names, 1) if str(position) == str(sheet)
            ]
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"cannot read the workbook ({error}); save it again as xlsx") from None
    if len(sheets) > 1:
        sheets = {
            name: rows
            for name, rows in sheets.items()
            if any(is_value(cell) for row in rows[:HEAD_ROWS] for cell in row)
        }
    if len(sheets) != 1:
        cause = "no single sheet holds the times" if sheet is None else f"no sheet {sheet!r}"
        choices = ", ".join(map(repr, book.sheet_names))
        raise InputError(f"{cause}; choose one of {choices} with sheet= (--sheet)")
    return enumerate(sheets.popitem()[1], 1)


def _errors_as_text(data: bytes) -> bytes:
    """Mark the error cells of an xlsx file as text; the parser would give them as empty."""
    if not data.startswith(b"PK"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise InputError(f"the workbook unpacks to over {MAX_BYTES >> 30} GiB; save it as CSV")
        parts = {name: archive.read(name) for name in archive.namelist()}
    faulty = [name for name in parts if "worksheets/" in name and b't="e"' in parts[name]]
    if not faulty:
        return data
    parts |= {name: _ERROR_CELL.sub(rb'\1"str"', parts[name]) for name in faulty}
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def text_rows(
    text: str, delimiter: str | None, decimal: str | None, several: bool
) -> tuple[Iterator[Row], str | None]:
    """Return the rows and their delimiter; `several` says that the caller expects columns."""
    if text.count("\n") > MAX_ROWS + HEAD_ROWS:
        raise InputError(f"the file is over the limit of {MAX_ROWS:,} rows; use a sample of it")
    if declared := _DECLARED.match(text):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    if delimiter is None:
        lines = (line for line in _lines(text) if trim(line) and not line.startswith("#"))
        delimiter = _find_delimiter(list(islice(lines, HEAD_ROWS)), decimal, several)
    elif len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"the delimiter must be one character such as ';', got {delimiter!r}")
    return _parse(_lines(text), delimiter), delimiter


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _reader(lines: Iterator[str], delimiter: str | None) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # A single column still needs its quotes removed; decoded text never holds a NUL.
    return csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)


def _parse(lines: Iterator[str], delimiter: str | None) -> Iterator[Row]:
    reader, line, width = _reader(lines, delimiter), 1, 0
    unclosed = "row {} opens a quote that swallows the rows after it; close or remove that quote"
    try:
        for cells in reader:
            if reader.line_num > line and width and _swallows_rows(cells, delimiter, width):
                raise InputError(unclosed.format(line))
            yield line, cells
            line, width = reader.line_num + 1, len(cells) or width
    except csv.Error:
        raise InputError(unclosed.format(line)) from None


def _swallows_rows(cells: list[str], delimiter: str | None, width: int) -> bool:
    """Tell whether the later lines of a quoted cell look like rows of the table."""
    later = (line.split(delimiter or "\0") for cell in cells for line in cell.split("\n")[1:])
    return any(len(parts) >= width and any(is_value(trim(p)) for p in parts) for parts in later)


def _find_delimiter(lines: list[str], decimal: str | None, several: bool) -> str | None:
    """Return the delimiter that splits most lines alike, or None for a single column."""
    lone = [is_value(trim(line)) for line in lines]
    if 2 * sum(lone[len(lone) // 2 :]) > len(lone[len(lone) // 2 :]) and not several:
        first = lone.index(True)
        values = [trim(line) for line, is_lone in zip(lines, lone, strict=True) if is_lone]
        with_comma = [value for value in values if "," in value]
        if first and "," in lines[first - 1] and not lines[first - 1].startswith('"'):
            if decimal != "," and 2 * len(with_comma) > len(values):
                return ","
        elif not first and decimal is None and len(with_comma) == len(values):
            raise InputError(
                f"{values[0]!r} is ambiguous: one number with a comma, or two columns; pass "
                "decimal=',' (--decimal) or delimiter=',' (--delimiter)"
            )
        if with_comma or not any(" " in value for value in values) or not first:
            return None
        return " " if all(len(v.split()) == len(lines[first - 1].split()) for v in values) else None
    scores = {}
    for delimiter in "\t;|, ":
        try:
            widths = Counter(len(cells) for cells in _reader(iter(lines), delimiter))
        except csv.Error:
            continue
        split = [count for width, count in widths.items() if width > 1]
        if 2 * sum(split) > widths.total() or (split and several):
            scores[delimiter] = (delimiter != " ", sum(split), max(split))
    return max(scores, key=scores.__getitem__, default=None)
