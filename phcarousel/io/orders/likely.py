"""Which columns of a table look like orders, items and times, for the advice in a message."""

from itertools import pairwise

from ...errors import Change
from ...tables.structure.rows import Table
from ...tables.values.cells import Cell
from ...tables.values.numbers import number
from .arrivals import is_dated

_ADVISED = 2
# Values stand together if they make hardly more runs than there are different ones.
_NEARLY = 1.05


def likely_columns(table: Table, option: str) -> list[Change]:
    """Return the changes that name the likeliest columns, where no name is near the given one."""
    layout = table.layout
    if option == "time":
        dated = [j for j, cells in enumerate(layout.sample) if cells and is_dated(cells[0])]
        return [{option: name} for name in (*map(layout.reference, dated), None)]
    merits = {}
    for j, cells in enumerate(layout.sample):
        if cells and not is_dated(cells[0]) and not any(map(_is_fraction, cells)):
            runs = 1 + sum(before != after for before, after in pairwise(cells))
            different = len(set(cells))
            # The rows of an order stand together, while an item comes again in other orders.
            together = runs <= _NEARLY * different and different > 1
            merits[j] = (together == (option == "order"), different < len(cells), different)
    ranked = sorted(merits, key=merits.__getitem__, reverse=True)
    return [{option: layout.reference(j)} for j in ranked[:_ADVISED]]


def _is_fraction(cell: Cell) -> bool:
    value = number(cell, ".")
    return value is not None and value != value.to_integral_value()
