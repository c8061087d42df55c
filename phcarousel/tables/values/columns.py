"""Whole columns of cells, in the form that converts fastest.

A column is an array of one of three kinds: UTF-8 bytes if every cell is a short text, floats if
every cell is a number (NaN is an empty cell), and otherwise the cells themselves as objects.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...checks import Array
from .cells import Cell, trim

#: The longest text, in bytes, of a column of bytes: every row takes the room of the longest.
MAX_WIDTH = 96

# Rows that are converted at once; the temporary arrays then stay in the processor's cache.
_CHUNK = 2**15
#: Whole numbers from here on are rounded by a float, as nanoseconds since 1970 would be.
EXACT_INTEGERS = 2**53


def column_of(cells: Sequence[Cell]) -> Array:
    """Return trimmed cells as a column."""
    kinds = set(map(type, cells))
    if kinds <= {str}:
        texts = [str(cell).encode(errors="replace") for cell in cells]
        if max(map(len, texts), default=0) <= MAX_WIDTH:
            return np.array(texts, dtype=bytes)
    elif kinds <= {int, float, str} and all(map(_fits_a_float, cells)):
        return np.array([math.nan if cell == "" else cell for cell in cells], dtype=float)
    # True equals 1, and would pass for it.
    return np.array([str(cell) if isinstance(cell, bool) else cell for cell in cells], dtype=object)


def joined(parts: list[Array]) -> Array:
    """Return the parts of a column as one."""
    if len({part.dtype.kind for part in parts}) > 1:
        parts = [np.array(cells_of(part), dtype=object) for part in parts]
    return np.concatenate(parts)


def cells_of(column: Array) -> list[Cell]:
    """Return the cells of a column."""
    items = column.tolist()
    if column.dtype.kind == "S":
        return [trim(item.decode()) for item in items]
    if column.dtype.kind == "f":
        return ["" if math.isnan(item) else item for item in items]
    return items


def cell_at(column: Array, index: int) -> Cell:
    """Return one cell of a column."""
    return cells_of(column[index : index + 1])[0]


def is_empty(column: Array) -> Array:
    """Return which cells of a column are empty."""
    if column.dtype.kind == "f":
        return np.isnan(column)
    return column == (b"" if column.dtype.kind == "S" else "")


def last_marked(marked: Array) -> Array:
    """Return for each row the last marked one up to it, or else the first row."""
    return np.maximum.accumulate(np.arange(marked.size) * marked)


def first_cells(column: Array, count: int) -> list[Cell]:
    """Return the first cells of a column that are not empty."""
    return cells_of(column[np.flatnonzero(~is_empty(column))[:count]])


def distinct(column: Array) -> tuple[list[Cell], Array]:
    """Return the different cells in the order of their first rows, and each row's place there."""
    is_bytes = column.dtype.kind == "S"
    if is_bytes and column.size > _CHUNK:
        # Labels often come in runs, of which the first row tells all.
        starts = np.append(True, column[1:] != column[:-1])
        if 2 * starts.sum() < column.size:
            cells, codes = distinct(column[starts])
            return cells, codes[starts.cumsum() - 1]
    places: dict[Cell | bytes, int] = {}
    codes = np.empty(column.size, dtype=np.intp)
    for part in chunks(column.size):
        items = column[part].tolist() if is_bytes else cells_of(column[part])
        for item in dict.fromkeys(items):
            places.setdefault(item, len(places))
        codes[part] = np.fromiter(map(places.__getitem__, items), np.intp, len(items))
    return [trim(item.decode()) if isinstance(item, bytes) else item for item in places], codes


def chunks(size: int) -> Iterator[slice]:
    """Yield the stretches of a column that are converted at once."""
    for start in range(0, size, _CHUNK):
        yield slice(start, min(start + _CHUNK, size))


def letters(column: Array) -> Array:
    """Return a column of bytes as a matrix, with a row for each cell and zeros after its end."""
    return np.ascontiguousarray(column).view(np.uint8).reshape(column.size, column.itemsize)


def is_digit(matrix: Array) -> Array:
    """Return which of the `letters` are digits."""
    return (matrix >= ord("0")) & (matrix <= ord("9"))


def shapes(column: Array, digit: str) -> Array:
    """Return a column of bytes with `digit` in the place of each of its digits."""
    matrix = letters(column)
    return np.where(is_digit(matrix), np.uint8(ord(digit)), matrix).view(column.dtype).ravel()


def _fits_a_float(cell: Cell) -> bool:
    if isinstance(cell, int):
        return abs(cell) < EXACT_INTEGERS
    return isinstance(cell, float) or cell == ""
