"""The cells that every format is read into."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Self, TypeAlias


@dataclass(frozen=True)
class Unreadable:
    """A cell with no usable value; `reason` completes "row 3: …"."""

    reason: str


#: A formula for which the workbook stores no result.
UNCALCULATED = Unreadable("the cell holds a formula that was never calculated")

#: An infinite number, or one past any calendar.
TOO_LARGE = Unreadable("the cell is too large to be a time")


class Disguised(float):
    """A number that its format shows as something else: 0.45 as 45%, or 45000 as 45.

    It serves as a label like any number, but is no time. `scale` is the format's factor.
    """

    __slots__ = ("scale", "shown")
    shown: str
    scale: Decimal | None

    def __new__(cls, stored: float, shown: str, scale: Decimal | None = None) -> Self:
        self = super().__new__(cls, stored)
        self.shown, self.scale = shown, scale
        return self


#: An empty cell is "".
Cell: TypeAlias = str | int | float | Decimal | dt.time | dt.date | dt.timedelta | Unreadable

#: A row's number in the file, from 1, and its cells.
Row: TypeAlias = tuple[int, list[Cell]]

#: Characters around a cell's text that mean nothing.
MARGIN = " \t\u00a0\u202f\u3000\ufeff\u200b\n"

# Far more digits than a float can hold, and fewer than Python refuses to make an integer of.
_MAX_DIGITS = 1000
_ENDLESS = re.compile(rf"(?<!\d)\d{{{_MAX_DIGITS}}}")


def bounded(cell: Cell) -> Cell:
    """Return a cell that is safe to calculate with: NaN is empty, an endless number unreadable."""
    if isinstance(cell, str):
        return TOO_LARGE if len(cell) >= _MAX_DIGITS and _ENDLESS.search(cell) else cell
    if isinstance(cell, float) and not math.isfinite(cell):
        return "" if math.isnan(cell) else TOO_LARGE
    return cell


def trim(cell: Cell) -> Cell:
    """Return a cell without the space around it."""
    return cell.strip(MARGIN) if isinstance(cell, str) else cell


def text_of(cell: Cell) -> str:
    """Return a cell as a name or an identifier: a workbook's 17.0 is 17, and 007 stays 007."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
