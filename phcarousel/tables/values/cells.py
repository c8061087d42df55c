"""The cells that every format is read into."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias


@dataclass(frozen=True)
class Unreadable:
    """A cell with no usable value; `reason` completes "row 3: …"."""

    reason: str


#: A formula for which the workbook stores no result.
UNCALCULATED = Unreadable("the cell holds a formula that was never calculated")

#: An empty cell is "".
Cell: TypeAlias = str | int | float | Decimal | dt.time | dt.date | dt.timedelta | Unreadable

#: A row's number in the file, from 1, and its cells.
Row: TypeAlias = tuple[int, list[Cell]]

#: Characters around a cell's text that mean nothing.
MARGIN = " \t\u00a0\u202f\u3000\ufeff\u200b\n"


def trim(cell: Cell) -> Cell:
    """Return a cell without the space around it."""
    return cell.strip(MARGIN) if isinstance(cell, str) else cell


def text_of(cell: Cell) -> str:
    """Return a cell as a name or an identifier: a workbook's 17.0 is 17, and 007 stays 007."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
