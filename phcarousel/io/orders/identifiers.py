"""Opening tables of order lines, and encoding their identifiers as integer codes.

Identifiers are always treated as text, whatever type the file stores them as.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...errors import InputError, prefixed
from ...messages import warn
from ...tables.open_tables import open_tables, unused_option_warnings
from ...tables.problems import Problem, Problems, unreadable_problem
from ...tables.query import TableOptions
from ...tables.source import Source, name_of
from ...tables.structure.rows import TOO_MANY_CELLS, Rows, Table
from ...tables.values.cells import Unreadable, text_of
from ...tables.values.columns import EXACT_INTEGERS, distinct

#: The code of a cell that holds no identifier.
BLANK = -1
#: What stands between the parts of an identifier that takes several columns.
SEPARATOR = " | "

_ROUNDED = Problem(
    "its identifier is stored as a number that is too long to keep all its digits",
    "export that column as text",
)


class LocatedTable(NamedTuple):
    """A table, and the prefix that names its file and sheet in messages if there are several."""

    table: Table
    prefix: str

    def prefix_error(self, error: InputError) -> InputError:
        """Return the error with the prefix of this table."""
        return InputError(prefixed(self.prefix, error))


def open_all_tables(sources: Sequence[Source], options: TableOptions) -> Iterator[LocatedTable]:
    """Yield the tables of some sources, and pass on the warnings from opening them."""
    settings: set[str] = set()
    for position, source in enumerate(sources):
        name = name_of(source) or f"source {position + 1}"
        prefix = f"{name}: " if len(sources) > 1 else ""
        try:
            opened = open_tables(source, options)
        except InputError as error:
            raise InputError(prefixed(prefix, error)) from None
        settings |= opened.settings
        warn(*(prefixed(prefix, note) for note in opened.notes))
        for table in opened.tables:
            sheet = f"sheet {table.sheet!r}: " if len(opened.tables) > 1 else ""
            yield LocatedTable(table, prefix + sheet)
    warn(*unused_option_warnings(options, settings))


def encode_column(column: Array, code_by_name: dict[str, int]) -> tuple[Array, Problems]:
    """Return the code of each row's identifier, and the problems of the unreadable rows.

    New identifiers are added to `code_by_name`. Empty and unreadable cells get the code `BLANK`.
    """
    cells, cell_indices = distinct(column)
    codes = np.full(len(cells), BLANK)
    problem_by_cell = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, Unreadable):
            problem_by_cell[index] = unreadable_problem(cell)
        elif isinstance(cell, float) and abs(cell) >= EXACT_INTEGERS:
            problem_by_cell[index] = _ROUNDED
        elif text := text_of(cell).strip():
            codes[index] = code_by_name.setdefault(text, len(code_by_name))
    rows = np.flatnonzero(np.isin(cell_indices, list(problem_by_cell))).tolist()
    return codes[cell_indices], {row: problem_by_cell[cell_indices[row]] for row in rows}


def combine_codes(
    columns: list[Array], names: list[list[str]], code_by_name: dict[str, int]
) -> Array:
    """Return the code of each row's composite identifier, given its codes in several columns.

    `names` holds the identifiers of each column, indexed by their codes. New composite identifiers
    are added to `code_by_name`. A row with a blank part gets the code `BLANK`.
    """
    keys = np.zeros(columns[0].size, dtype=np.int64)
    for codes, column_names in zip(columns, names, strict=True):
        keys = keys * (len(column_names) + 1) + codes + 1
        # Renumbering after each column keeps the keys from overflowing.
        _, first_rows, keys = np.unique(keys, return_index=True, return_inverse=True)
    code_by_key = np.full(first_rows.size, BLANK)
    for key, codes in enumerate(np.column_stack(columns)[first_rows].tolist()):
        if BLANK not in codes:
            parts = [column_names[code] for column_names, code in zip(names, codes, strict=True)]
            # A bar within a part is doubled, so that it cannot be mistaken for the separator.
            name = SEPARATOR.join(part.replace("|", "||") for part in parts)
            code_by_key[key] = code_by_name.setdefault(name, len(code_by_name))
    return code_by_key[keys]


def blank_problems(codes: Array, noun: str, label: str, remedy: str) -> Problems:
    """Return a problem for each row whose code is `BLANK`. `noun` is what the row lacks."""
    problem = Problem(f"it has no {noun}, since column {label} is empty", remedy)
    return dict.fromkeys(np.flatnonzero(codes == BLANK).tolist(), problem)


def malformed(rows: Rows, item: int, complete: Array) -> Problems:
    """Return the problems of the rows, except for items that were mistaken for summary rows.

    A first cell such as "Total" is an item's name if the item column is the first (`item` is 0) and
    the mask `complete` says that the row has its other required cells.
    """
    return {
        row: problem
        for row, problem in rows.problems.items()
        if problem is TOO_MANY_CELLS or not problem.is_summary or item != 0 or not complete[row]
    }
