"""The columns of a table: finding them by name, and telling which hold values."""

from dataclasses import dataclass, field

from ...errors import InputError
from ..source import fold
from ..values.cells import Cell, Unreadable
from ..values.instants import Kind, instant_kind
from ..values.numbers import is_duration

#: Rows that are inspected to find the delimiter, the header and the kind of each column.
HEAD_ROWS = 300

NO_ROWS = "the file has a header but no rows of data; export it again"


@dataclass(frozen=True)
class Layout:
    """What the head of a table shows.

    `first` is the number of the first row that may hold data, and `sample` holds the first cells
    of each column that are not empty. `stated_unit` is a unit that is given outside the names, and
    `hints` tell what was passed over.
    """

    names: list[str]
    first: int
    sample: list[list[Cell]]
    stated_unit: str = ""
    hints: list[str] = field(default_factory=list)

    def label(self, index: int) -> str:
        """Return a column's name in quotes, or its position if it has none."""
        return repr(self.names[index]) if self.names[index] else str(index + 1)

    def labels(self, indices: list[int]) -> str:
        """Return the labels of several columns."""
        return ", ".join(map(self.label, indices))

    def find(self, name: str) -> int:
        """Return the index of the column with this name, or this position counted from 1."""
        found = [i for i, own in enumerate(self.names) if own == name]
        if not found:
            found = [i for i, own in enumerate(self.names) if own and key(own) == key(name)]
        if len(found) > 1:
            positions = " and ".join(str(i + 1) for i in found)
            raise InputError(f"columns {positions} are all named {name!r}; choose one by position")
        if found:
            return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        choices = self.labels(list(range(len(self.names))))
        raise InputError(f"no column {name!r}; choose from {choices} (positions count from 1)")


def is_value(cell: object) -> bool:
    """Tell whether a cell reads as a number, a duration or an instant, or was meant to."""
    return may_be_duration(cell) or instant_kind(cell) != Kind.NONE


def value_columns(columns: list[list[Cell]]) -> list[int]:
    """Return the columns that mostly hold values, or else those that hold any."""
    counts = [sum(map(is_value, cells)) for cells in columns]
    mostly = [j for j, count in enumerate(counts) if count and 2 * count >= len(columns[j])]
    return mostly or [j for j, count in enumerate(counts) if count]


def key(name: object) -> str:
    """Return a name in the form in which names are compared."""
    return fold(str(name).replace("_", " ")).removeprefix("# ")


def may_be_duration(cell: object) -> bool:
    """Tell whether a cell reads as a number or a duration, or was meant to."""
    return isinstance(cell, Unreadable) or is_duration(cell)
