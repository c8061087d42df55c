"""Finding the header and the columns in the first rows of a file."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ..errors import InputError
from .instants import instant
from .numbers import duration, is_duration
from .rows import Row, is_value
from .source import fold

# A bad first value must not pass for a header.
_NEVER_A_NAME = re.compile(r"[-+−.]?\d.*|#?n/?a|nan|null|none|-?inf(inity)?|[-?]+|#.*[!?]")
_TIME_NAME = re.compile(r"time|dur|sec|pick|dauer|zeit|tijd|temps|tiempo")
_OTHER_NAME = re.compile(r"id|nr|no|sku|qty|quantity|count|index|start|end|timestamp|date")
# Seconds from which a whole column of h:mm:ss is more likely times of day than picks.
_NO_PICK = 3600


@dataclass(frozen=True)
class Layout:
    """What the head of a file shows.

    `header` is the number of the header row, if any, and `first` that of the first row that may
    hold data. `sample` holds the first cells of each column.
    """

    names: list[str]
    header: int | None
    first: int
    sample: list[list[Any]]

    def label(self, index: int) -> str:
        """Return a column's name in quotes, or its position if it has none."""
        return repr(self.names[index]) if self.names[index] else str(index + 1)

    def find(self, name: str | int) -> int:
        """Return the index of the column with this name, or this position counted from 1."""
        found = [i for i, own in enumerate(self.names) if own == str(name)] or [
            i for i, own in enumerate(self.names) if own and _key(own) == _key(name)
        ]
        if len(found) > 1:
            positions = " and ".join(str(i + 1) for i in found)
            raise InputError(f"columns {positions} are all named {name!r}; choose one by position")
        if found:
            return found[0]
        if str(name).isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        choices = ", ".join(self.label(i) for i in range(len(self.names)))
        raise InputError(f"no column {name!r}; choose from {choices} (positions count from 1)")

    def only_duration_column(self, excluded: list[int]) -> int:
        """Return the one column that can hold the times, or raise with the choices."""
        values = [i for i in _value_columns(self.sample) if i not in excluded]
        durations = [i for i in values if any(map(is_duration, self.sample[i]))]
        if not values:
            raise InputError("no column holds numbers or times; check the file and its delimiter")
        # A column named like a time whose first rows are empty may still be the one.
        unseen = [
            i
            for i, name in enumerate(self.names)
            if not self.sample[i] and _TIME_NAME.search(fold(name))
        ]
        if len(durations) == 1 and len(values) <= 2 and self._is_plausible(durations[0], unseen):
            return durations[0]
        choices = ", ".join(map(self.label, sorted(values + unseen)))
        raise InputError(
            f"cannot tell which column holds the pick times; the candidate columns are {choices}: "
            "choose one with column= (--column), or two with start= and end= (--start, --end)"
        )

    def _is_plausible(self, index: int, rivals: list[int]) -> bool:
        """Tell whether a column may be taken unasked: no identifier, and no times of day."""
        name = self.names[index]
        if any(map(_OTHER_NAME.fullmatch, words(name))):
            return False
        clock = [instant(cell, ".", Decimal(1), True) for cell in self.sample[index]]
        seconds = [duration(cell, ".", Decimal(1)) or 0 for cell in self.sample[index]]
        if all(c and c.kind != "number" for c in clock) and min(seconds) >= _NO_PICK:
            return False
        return not rivals or bool(_TIME_NAME.search(fold(name)))


def words(name: str) -> list[str]:
    """Split a column name such as ``pickTime_ms`` into lower-case words."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def find_layout(head: list[Row], wanted: list[str]) -> Layout:
    """Find the header in the first non-empty rows; `wanted` are names that it should hold."""
    if not head:
        raise InputError("the file is empty; it needs a column of pick times")
    width = max(len(cells) for _, cells in head)
    rows = [cells + [""] * (width - len(cells)) for _, cells in head]
    keys = {_key(name) for name in wanted if not name.isdecimal()}
    named = [i for i, cells in enumerate(rows) if keys and keys <= set(map(_key, cells))]
    header, first = (named[0], named[0] + 1) if named else _guess_header(rows)
    names = [""] * width if header is None else [str(cell) for cell in rows[header]]
    sample = [[cells[j] for cells in rows[first:] if cells[j] != ""] for j in range(width)]
    if header is None:
        return Layout(names, None, head[first][0], sample)
    width = len(head[header][1])
    return Layout(names[:width], head[header][0], head[header][0] + 1, sample[:width])


def _key(name: object) -> str:
    return fold(str(name).replace("_", " ")).removeprefix("# ")


def _value_columns(columns: list[list[Any]]) -> list[int]:
    counts = [sum(map(is_value, cells)) for cells in columns]
    mostly = [j for j, count in enumerate(counts) if count and 2 * count >= len(columns[j])]
    return mostly or [j for j, count in enumerate(counts) if count]


def _guess_header(rows: list[list[Any]]) -> tuple[int | None, int]:
    """Return the index of the header, if any, and of the first row of data."""
    body = rows[len(rows) // 2 :]
    columns = _value_columns([[c for c in column if c != ""] for column in zip(*body, strict=True)])
    filled = [sum(cell != "" for cell in cells) for cells in rows]
    usual = sorted(filled[len(rows) // 2 :])[len(body) // 2]
    # A date above a column of durations is part of a title, such as the time of the export.
    undated = [j for j in columns if any(is_duration(cells[j]) for cells in body)]
    values = [sum(_is_data(cells[j], j in undated) for j in columns) for cells in rows]
    typical = sorted(values[len(rows) // 2 :])[len(body) // 2]
    start = next(
        (i for i in range(len(rows)) if 2 * values[i] > typical and 2 * filled[i] > usual), 1
    )
    text = [i for i in range(start) if not values[i] and any(rows[i][j] != "" for j in columns)]
    text = [i for i in text if not any(is_value(rows[i][j]) for j in columns)]
    text = [i for i in text if 2 * filled[i] >= usual and not _is_title(rows[i], columns)]
    if not text:
        return None, next((i for i, count in enumerate(values) if count), 0)
    if usual == 1:
        header = ([i for i in text if _TIME_NAME.search(fold(rows[i]))] or text)[-1]
    else:
        header = max(text, key=lambda i: min(filled[i], usual))
    return header, header + 1


def _is_data(cell: Any, durations_only: bool) -> bool:
    if is_value(cell):
        return is_duration(cell) or not durations_only
    return bool(_NEVER_A_NAME.fullmatch(fold(cell)))


def _is_title(cells: list[Any], columns: list[int]) -> bool:
    """Tell whether a row is one text in the first cell, above several columns of values."""
    return columns != [0] and all(cell == "" for cell in cells[1:])
