"""Selecting the columns of durations to read, and warning if the selection is uncertain."""

import numpy as np

from ....checks import Array
from ....errors import InputError, Message, Notice
from ....tables.query import ALL
from ....tables.structure.rows import Rows, Table
from ....tables.values.cells import text_of
from ....tables.values.columns import cells_of, is_empty
from ....tables.values.units import words
from ..request import ADVISE_COLUMNS, Request
from ..warning_signs import warnings_about_other_columns, warnings_about_pooled_columns
from .candidates import Candidates
from .clocks import are_row_numbers
from .derived import COMPARED_ROWS, derived_columns, numeric_value

_SHOWN_CELLS = 4


class ColumnSelection:
    """Selects columns of durations in two steps.

    The constructor sets `indices` from the option `column` and the first rows of the table. Once
    those columns have been read, `confirm` decides from their values which of them to keep. Both
    steps add to `warnings`. `labels` holds the columns that group or filter the rows.
    """

    def __init__(self, table: Table, request: Request, labels: list[int]) -> None:
        self._layout, self._names = table.layout, request.columns
        self._candidates = Candidates(table, labels)
        self._left_out: list[int] = []
        self.warnings: list[Notice] = []
        if not self._names:
            index = self._candidates.only_duration_column()
            self.indices = [index]
            unreadable = self._candidates.unreadable_alternatives(index)
            self.warnings += warnings_about_other_columns(self._layout, index, unreadable)
        elif self._names == [ALL]:
            self.indices, self._left_out = self._candidates.duration_columns()
        else:
            self.indices = self._layout.find_all(self._names, "column", ADVISE_COLUMNS)
            if len(set(self.indices)) < len(self.indices):
                cause = "a column is named twice, so its times would count twice"
                unique = self._layout.references(list(dict.fromkeys(self.indices)))
                raise InputError(Message(cause, {"column": unique}, remedy="drop one"))

    def confirm(self, selected: Rows, all_rows: Rows) -> list[int]:
        """Return the columns to keep, given the rows that pass the filters and all the rows.

        With ``column="*"``, empty and computed columns are dropped. A named column is always kept.
        """
        indices, layout = self.indices, self._layout
        if self._names == [ALL]:
            indices = [j for j in indices if not is_empty(selected.columns[j]).all()] or indices
        derived = self._find_derived(indices, all_rows) if len(indices) > 1 else {}
        if self._names == [ALL]:
            kept = self._measured_columns(indices, derived)
            self._left_out = sorted({*self._left_out, *indices} - set(kept))
            indices = kept
            self.warnings += warnings_about_pooled_columns(layout, indices)
        elif derived:
            index, relation = next(iter(derived.items()))
            self.warnings.append(
                Message(
                    f"column {layout.label(index)} is {relation}, but was taken with them",
                    {"column": layout.references(self._measured_columns(indices, derived))},
                    remedy="if it holds no measured times, name the other columns",
                    level="doubt",
                )
            )
        if self._names in ([], [ALL]):
            without_evidence = [j for j in indices if not self._candidates.has_evidence_of_times(j)]
            self.warnings += self._warnings_about_automatic_choice(
                indices, without_evidence, derived
            )
        first = indices[0]
        may_be_counter = len(layout.names) > 1 and not self._candidates.has_time_name(first)
        if len(indices) == 1 and may_be_counter and are_row_numbers(layout.sample[first]):
            cause = (
                f"column {layout.label(first)} counts up like row numbers, so it is unlikely to "
                "hold pick times"
            )
            self.warnings.append(
                Message(cause, ADVISE_COLUMNS, remedy="choose another column", level="doubt")
            )
        return indices

    def _find_derived(self, indices: list[int], rows: Rows) -> dict[int, str]:
        """Return the columns that were computed from the others, each with its relation to them."""
        columns = [cells_of(rows.columns[j][:COMPARED_ROWS]) for j in indices]
        grid: Array = np.array([list(map(numeric_value, cells)) for cells in columns]).T
        grid[[row for row in rows.problems if row < len(grid)]] = np.nan
        labels = list(map(self._layout.label, indices))
        return {indices[position]: relation for position, relation in derived_columns(grid, labels)}

    def _warnings_about_automatic_choice(
        self, kept: list[int], without_evidence: list[int], derived: dict[int, str]
    ) -> list[Notice]:
        """Report in one warning the columns left out, and those kept without evidence of times."""
        layout = self._layout
        warning = None
        if self._left_out:
            noun, verb = ("column", "does") if len(self._left_out) == 1 else ("columns", "do")
            reasons = [f" ({layout.label(j)} is {relation})" for j, relation in derived.items()]
            warning = Message(
                f"left out {noun} {layout.labels(self._left_out)}, which {verb} not look like "
                f"durations{reasons[0] if reasons else ''}",
                {"column": layout.references(kept)},
                remedy="to pool them all, name every column",
            )
        if without_evidence:
            first, *others = without_evidence
            examples = ", ".join(map(text_of, layout.sample[first][:_SHOWN_CELLS]))
            alternatives = f" or {layout.labels(others)}" if others else ""
            cause = (
                f"nothing says that column {layout.label(first)} ({examples}, …){alternatives} "
                "holds pick times, but it was taken for them"
            )
            warning = Message(
                f"{warning}; {cause}" if warning else cause,
                ADVISE_COLUMNS,
                remedy="confirm it or name another with column= (--column), or use stamps= "
                "(--stamps)",
                level="doubt",
            )
        return [warning] if warning else []

    def _measured_columns(self, indices: list[int], derived: dict[int, str]) -> list[int]:
        """Return the columns that hold measurements, as opposed to results computed from them.

        A time study lists the timed cycles first, and then results such as their mean. So after the
        first result, a column is kept only if its name has the same words as that of an earlier
        one, as "Cycle 7" and "Cycle 1" do.
        """
        measured = [j for j in indices if j not in derived]
        if len(measured) < 2:
            return measured or indices
        results = [*derived, *filter(self._candidates.names_a_result, self._left_out)]
        first_result = min((j for j in results if j > measured[1]), default=None)
        if first_result is None:
            return measured
        stems = {j: tuple(words(self._layout.names[j])) for j in measured}
        earlier_stems = {stems[j] for j in measured if j < first_result}
        return [j for j in measured if stems[j] in earlier_stems]
