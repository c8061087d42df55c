"""Choosing which sheets of a workbook to read, and opening each as a table."""

import re
from difflib import get_close_matches

from ...errors import Change, InputError, Message
from ..query import ALL, Subject, TableOptions
from ..source import fold
from ..structure.rows import OpenedSource
from ..structure.table_columns import HEAD_ROWS, is_value, key
from ..values.cells import trim
from .cell_rows import GridTable
from .workbooks.sheet import Sheet
from .workbooks.sheet_cells import SheetCells

_SUMMARY_NAME = re.compile(
    r"(?:\w+ )?(?:summary|totals?|overview|statistics|stats|averages|pivot|dashboard|summen?"
    r"|zusammenfassung|übersicht|auswertung|gesamt|samenvatting|overzicht|résumé|synthèse|resumen"
    r"|resumo|riepilogo|podsumowanie|özet|ringkasan|rekap|итоги?|сводка|汇总|合计|集計|合計|요약)"
)
# A sheet with less than this fraction of the longest sheet's rows is probably notes or master data.
_MIN_ROW_FRACTION = 0.25


def open_sheets(sheets: list[Sheet], options: TableOptions) -> OpenedSource:
    """Open the requested sheets as tables, and report those that were skipped.

    A request for all sheets leaves out any with a name like "Summary", unless no other is left.
    """
    noun = options.subject.noun
    opened = OpenedSource([], {"sheet"})
    chosen = _load_chosen(sheets, options)
    summary_names = [sheet.name for sheet, _ in chosen if _SUMMARY_NAME.fullmatch(fold(sheet.name))]
    if options.sheets != [ALL] or len(summary_names) == len(chosen):
        summary_names = []
    for sheet, grid in chosen:
        if sheet.name in summary_names:
            opened.notes.append(
                Message(
                    f"left out sheet {sheet.name!r}, which is named like a summary",
                    {
                        "sheet": [
                            other.name for other, _ in chosen if other.name not in summary_names
                        ]
                    },
                    remedy="to pool it, name every sheet",
                )
            )
            continue
        if not grid.rows:
            changes = _suggest_each([other for other in sheets if other is not sheet])
            cause, remedy = f"sheet {sheet.name!r} is empty", f"it needs a column of {noun}"
            raise InputError(Message(cause, *changes, remedy=remedy))
        table = GridTable(grid.rows, grid.merged, options, grid.shown_units)
        table.sheet = sheet.name
        opened.tables.append(table)
        if grid.caveat:
            opened.notes.append(grid.caveat)
    if options.sheets in ([], [ALL]):
        used = {table.sheet for table in opened.tables} | set(summary_names)
        for sheet in sheets:
            if sheet.hidden:
                opened.hints.append(f"the hidden sheet {sheet.name!r} was not read")
            elif options.sheets and sheet.name not in used:
                opened.hints.append(f"sheet {sheet.name!r} holds no {noun} and was passed over")
    return opened


def _load_chosen(sheets: list[Sheet], options: TableOptions) -> list[tuple[Sheet, SheetCells]]:
    """Load the named sheets, or else the visible sheets with data.

    Without names there must be exactly one such sheet, unless all were requested with "*".
    """
    names, subject = options.sheets, options.subject
    if names and names != [ALL]:
        chosen = [_find_sheet(sheets, name) for name in names]
        if len({sheet.name for sheet in chosen}) < len(chosen):
            raise InputError(
                "a sheet is named twice, so its rows would count twice", remedy="drop one"
            )
        return [(sheet, sheet.load()) for sheet in chosen]
    loaded = [(sheet, sheet.load()) for sheet in sheets if not sheet.hidden]
    nonempty = [(sheet, grid) for sheet, grid in loaded if grid.rows]
    if len(sheets) > 1:
        with_data = [(sheet, grid) for sheet, grid in loaded if _holds_data(grid, options)]
        # If choosing another sheet cannot help, keep the sheets that lack the columns. The later
        # error about the missing column is more useful than one about the sheets.
        has_no_choice = not subject.numeric and (names == [ALL] or len(nonempty) == 1)
        loaded = with_data or (nonempty if has_no_choice else [])
    remedy = (
        f"choose from {_format_names(sheets)} with sheet= (--sheet; several, or '*', are pooled)"
    )
    if not loaded:
        sought = "numbers or times" if subject.numeric else f"the columns of the {subject.noun}"
        if nonempty and not subject.numeric:
            changes = _suggest_sheets(nonempty, subject)
            remedy += ", and its columns will be listed"
        else:
            changes = _suggest_each(sheets)
        raise InputError(Message(f"no visible sheet holds {sought}", *changes, remedy=remedy))
    if len(loaded) > 1 and not names:
        raise InputError(
            Message(
                f"no single sheet holds the {subject.noun}",
                *_suggest_sheets(loaded, subject),
                remedy=remedy,
            )
        )
    return loaded


def _suggest_sheets(loaded: list[tuple[Sheet, SheetCells]], subject: Subject) -> list[Change]:
    """Suggest pooling sheets with the same first row, or else each sheet that may hold data."""
    loaded = [pair for pair in loaded if not _SUMMARY_NAME.fullmatch(fold(pair[0].name))]
    first_rows = [grid.rows[0][1] for _, grid in loaded]
    if len(loaded) > 1 and all(row == first_rows[0] for row in first_rows):
        return [{"sheet": ALL}]
    named = [
        sheet
        for (sheet, _), row in zip(loaded, first_rows, strict=True)
        if any(subject.is_clear_name(str(cell)) for cell in row)
    ]
    max_rows = max((len(grid.rows) for _, grid in loaded), default=0)
    return _suggest_each(
        named or [sheet for sheet, grid in loaded if len(grid.rows) >= _MIN_ROW_FRACTION * max_rows]
    )


def _find_sheet(sheets: list[Sheet], name: str) -> Sheet:
    """Find a sheet by its exact name, its normalized name, or its position counted from 1."""
    matches = [sheet for sheet in sheets if sheet.name == name]
    matches += [sheet for sheet in sheets if fold(sheet.name) == fold(name)]
    matches += [sheet for position, sheet in enumerate(sheets, 1) if str(position) == name]
    if not matches:
        closest = get_close_matches(name, [sheet.name for sheet in sheets], 1)
        changes = [{"sheet": other} for other in closest]
        remedy = f"choose from {_format_names(sheets)} with sheet= (--sheet)"
        raise InputError(Message(f"no sheet {name!r}", *changes, remedy=remedy))
    return matches[0]


def _holds_data(grid: SheetCells, options: TableOptions) -> bool:
    """Tell whether the first rows hold a value, if numbers are sought, or else the columns."""
    head = [cells for _, cells in grid.rows[:HEAD_ROWS]]
    if options.subject.numeric:
        return any(is_value(trim(cell)) for cells in head for cell in cells)
    wanted = {key(name) for name in options.column_names if not name.isdecimal()}
    return any(wanted <= set(map(key, cells)) for cells in head)


def _suggest_each(sheets: list[Sheet]) -> list[Change]:
    """Return one change of options for each sheet, which selects that sheet."""
    return [{"sheet": sheet.name} for sheet in sheets]


def _format_names(sheets: list[Sheet]) -> str:
    return ", ".join(f"{s.name!r} (hidden)" if s.hidden else repr(s.name) for s in sheets)
