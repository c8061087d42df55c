"""A numbered list of all the columns of a table, from which the user chooses."""

from collections.abc import Collection
from dataclasses import replace
from typing import Self

from ..checks import Array
from ..display import counted
from ..errors import InputError
from .open_tables import read_rows
from .query import TableOptions
from .structure.rows import Table
from .structure.table_columns import TableColumns
from .values.cells import text_of
from .values.columns import column_of, distinct

# Only this many characters at the start of a text file, and this many columns, are surveyed.
_SURVEYED_CHARACTERS = 2**25
MAX_COLUMNS = 500
_EXAMPLES = 3
_EXAMPLE_WIDTH = 24
_NAME_WIDTH = 40


class Overview(str):
    """The text of the list, with what a dialogue needs to understand a choice from it.

    `timestamps` holds the indices of the columns of dates or times of day.
    """

    layout: TableColumns
    timestamps: Collection[int]

    @classmethod
    def of(
        cls, layout: TableColumns, columns: dict[int, Array], timestamps: Collection[int] = ()
    ) -> Self:
        """List each column with its number of distinct values and some examples.

        `columns` is the result of `survey`. If it is empty, the first cells are used.
        """
        count = len(layout.names)
        labels = [_quoted(name, _NAME_WIDTH) if name else "" for name in layout.names[:MAX_COLUMNS]]
        width = max(map(len, labels))
        lines = [
            f"The columns, in {counted(columns[0].size, 'row')}:" if columns else "The columns:"
        ]
        for index, label in enumerate(labels):
            column = columns[index] if columns else column_of(layout.sample[index])
            values = [cell for cell in distinct(column)[0] if cell != ""]
            shown = ", ".join(_quoted(text_of(cell), _EXAMPLE_WIDTH) for cell in values[:_EXAMPLES])
            content = f"{counted(len(values), 'distinct value')}: {shown}" if values else "empty"
            lines.append(f"{index + 1:>4}  {label:<{width}}  {content}")
        if count > MAX_COLUMNS:
            lines.append(f"      and {counted(count - MAX_COLUMNS, 'more column')}")
        self = cls("\n".join(lines))
        self.layout, self.timestamps = layout, timestamps
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        # A pickled message keeps only the text.
        return str, (str(self),)


def _quoted(text: str, width: int) -> str:
    return repr(text[:width]) + ("..." if len(text) > width else "")


def survey(table: Table, options: TableOptions) -> dict[int, Array]:
    """Return every column of the selected rows by its index, or {} if they cannot be read."""
    indices = list(range(min(len(table.layout.names), MAX_COLUMNS)))
    beginning = table.beginning(_SURVEYED_CHARACTERS)
    # The filters may match no row at the start of a long file, so try without them too.
    for attempt in (options, replace(options, where={}, exclude={})):
        try:
            columns = read_rows(beginning, attempt, indices).selected.columns
        except InputError:
            continue
        return {index: columns[index] for index in indices}
    return {}
