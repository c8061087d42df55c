"""Rows of cells that are already in memory, as the sheets of a workbook are."""

from dataclasses import replace

import numpy as np

from ...checks import Array
from ...errors import InputError
from ..meter import Meter
from ..request import ALL
from ..source import fold
from ..table.header import find_layout
from ..table.layout import HEAD_ROWS, is_value
from ..table.remarks import TAIL_ROWS
from ..table.rows import Rows, Table, collect
from ..values.cells import Row, trim
from ..values.columns import cells_of, column_of
from .workbooks import Grid, Merged, Sheet


class GridTable(Table):
    """The table in rows of cells; empty rows may be missing."""

    def __init__(self, rows: list[Row], merged: list[Merged], wanted: list[str]) -> None:
        self._rows, self._merged = rows, merged
        # In a grid no cell can slip into the next column, so a short header leaves some unnamed.
        self._width = max((len(cells) for _, cells in rows), default=0)
        padded = ((n, cells + [""] * (self._width - len(cells))) for n, cells in rows)
        tail = [cell for _, cells in rows[HEAD_ROWS:][-TAIL_ROWS:] for cell in cells]
        layout = find_layout(padded, wanted, tail)
        used = [j for j, name in enumerate(layout.names) if name or layout.sample[j]]
        count = max(used, default=0) + 1
        self.layout = replace(layout, names=layout.names[:count], sample=layout.sample[:count])

    def rows(self, timed: list[int], labels: list[int], meter: Meter) -> Rows:
        body = [row for row in self._rows if row[0] >= self.layout.first]
        if self._width == 1 and body:
            present = dict(body)
            body = [(n, present.get(n, [])) for n in range(self.layout.first, body[-1][0] + 1)]
        rows = collect(body, self._width, timed + labels)
        meter.done(1)
        return replace(rows, columns=rows.columns | {j: self._unmerged(rows, j) for j in labels})

    def _unmerged(self, rows: Rows, index: int) -> Array:
        """Return a column of labels in which a merged cell labels every row that it covers."""
        ranges = [m for m in self._merged if m.first_column <= index <= m.last_column]
        if not ranges:
            return rows.columns[index]
        cells, by_number = cells_of(rows.columns[index]), dict(self._rows)
        for merged in ranges:
            corner = by_number.get(merged.first_row, [])[merged.first_column :]
            first, last = np.searchsorted(rows.numbers, [merged.first_row, merged.last_row + 1])
            cells[first:last] = [trim(corner[0]) if corner else ""] * (last - first)
        return column_of(cells)


def choose_sheets(sheets: list[Sheet], names: list[str]) -> list[tuple[Sheet, Grid]]:
    """Return the named sheets, all the visible ones with values, or the only such one."""
    if names and names != [ALL]:
        chosen = [_find_sheet(sheets, name) for name in names]
        if len({sheet.name for sheet in chosen}) < len(chosen):
            raise InputError("a sheet is named twice, so its times would count twice; drop one")
        return [(sheet, sheet.load()) for sheet in chosen]
    loaded = [(sheet, sheet.load()) for sheet in sheets if not sheet.hidden]
    if len(sheets) > 1:
        loaded = [(sheet, grid) for sheet, grid in loaded if _holds_values(grid)]
    if not loaded:
        raise InputError(
            f"no visible sheet holds numbers or times; choose one of {_listed(sheets)} with "
            "sheet= (--sheet)"
        )
    if len(loaded) > 1 and not names:
        raise InputError(
            f"no single sheet holds the times; choose from {_listed(sheets)} with sheet= "
            "(--sheet; several, or '*', are pooled)"
        )
    return loaded


def _find_sheet(sheets: list[Sheet], name: str) -> Sheet:
    found = [sheet for sheet in sheets if sheet.name == name]
    found += [sheet for sheet in sheets if fold(sheet.name) == fold(name)]
    found += [sheet for position, sheet in enumerate(sheets, 1) if str(position) == name]
    if not found:
        raise InputError(f"no sheet {name!r}; choose from {_listed(sheets)} with sheet= (--sheet)")
    return found[0]


def _holds_values(grid: Grid) -> bool:
    return any(is_value(trim(cell)) for _, cells in grid.rows[:HEAD_ROWS] for cell in cells)


def _listed(sheets: list[Sheet]) -> str:
    return ", ".join(f"{s.name!r} (hidden)" if s.hidden else repr(s.name) for s in sheets)
