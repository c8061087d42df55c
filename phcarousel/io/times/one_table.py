"""From one table to its times: choosing the columns, selecting the rows, and converting."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...checks import Array
from ...errors import InputError
from ...tables.front import read_rows
from ...tables.meter import Meter
from ...tables.problems import Problems, settle
from ...tables.query import ALL
from ...tables.structure.layout import HEAD_ROWS
from ...tables.structure.rows import Rows, Table
from ...tables.values.columns import first_cells, is_empty
from ...tables.where import groups, matching
from .choice.candidates import Candidates
from .request import Request
from .seconds.durations import read_durations, read_spans, refuse_instants
from .seconds.notation import Notation, find_notation, is_mistyped
from .seconds.rewriting import Rewritten, with_sixtieths, with_stamps
from .seconds.stamps import Events, Log
from .seconds.stated import check_one_table, stated_units
from .warning_signs import (
    of_days,
    of_durations,
    of_log,
    of_margins,
    of_people,
    of_pooled,
    of_rising,
    of_rivals,
    people_columns,
)


@dataclass
class Part:
    """What one table gave. `times` has NaN wherever a run of successive picks breaks."""

    times: list[Array] = field(default_factory=list)
    columns: str = ""
    empty_cells: int = 0
    unselected_rows: int = 0
    unpaired_rows: int = 0
    skipped_rows: list[int] = field(default_factory=list)
    assumed_seconds: bool = False
    uses_unit: bool = False
    notes: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)
    named_units: set[str] = field(default_factory=set)


def read_part(table: Table, request: Request, meter: Meter) -> Part:
    """Return the times in a table."""
    return _PartReader(table, request, meter).read()


class _PartReader:
    def __init__(self, table: Table, request: Request, meter: Meter) -> None:
        self._table, self._layout, self._request = table, table.layout, request
        self._parsing, self._converting = meter.part(0, 2), meter.part(1, 2)
        self._part = Part()
        self._by = [self._layout.find(name) for name in request.by]
        filters = [name for own in (request.table.where, *request.events) for name in own]
        self._labels = self._by + [self._layout.find(name) for name in filters]

    def read(self) -> Part:
        if self._request.stamps is not None:
            self._read_log(self._layout.find(self._request.stamps))
        elif self._request.span:
            self._read_spans([self._layout.find(name) for name in self._request.span])
        else:
            self._read_durations(self._duration_columns())
        return self._part

    def _duration_columns(self) -> list[int]:
        names, candidates = self._request.columns, Candidates(self._layout, self._labels)
        if not names:
            index = candidates.only_duration_column()
            self._part.notes += of_rivals(self._layout, index, candidates.unread_rivals(index))
            return [index]
        if names == [ALL]:
            pooled, left_out = candidates.duration_columns()
            if left_out:
                self._part.notes.append(
                    f"left out column(s) {self._layout.labels(left_out)}, which do not look like "
                    "durations; to pool them, name every column"
                )
            return pooled
        indices = [self._layout.find(name) for name in names]
        if len(set(indices)) < len(indices):
            raise InputError("a column is named twice, so its times would count twice; drop one")
        return indices

    def _read_durations(self, indices: list[int]) -> None:
        rows = self._selected_rows(indices)
        if self._request.columns == [ALL]:
            indices = [j for j in indices if not is_empty(rows.columns[j]).all()] or indices
            self._part.notes += of_pooled(self._layout, indices)
        noun = "column" if len(indices) == 1 else "columns"
        self._part.columns = f"{noun} {self._layout.labels(indices)}"
        for place, index in enumerate(indices):
            try:
                self._read_column(rows, index, self._converting.part(place, len(indices)), indices)
            except InputError as error:
                if len(indices) == 1 or not str(error).startswith("row"):
                    raise
                raise InputError(f"column {self._layout.label(index)}, {error}") from None
        if self._request.columns == [ALL]:
            self._part.notes += of_margins(self._part.times, list(map(self._layout.label, indices)))

    def _read_column(self, rows: Rows, index: int, meter: Meter, pooled: list[int]) -> None:
        # Blank lines at the end of a lone column, and the end of a short pooled one, are no cells.
        if len(pooled) > 1 or len(self._layout.names) == 1:
            used = ~is_empty(rows.columns[index])
            used[list(rows.problems)] = True
            rows = rows.take(np.logical_or.accumulate(used[::-1])[::-1])
        column, notation = rows.columns[index], self._notation(rows, [index], instants=False)
        name, label = self._layout.names[index], self._layout.label(index)
        refuse_instants(column, name, label, self._request.unit is not None, notation.mark)
        self._part.uses_unit = True
        seconds, problems = read_durations(column, notation, meter)
        if notation.unit == 60 and is_mistyped(name, first_cells(column, HEAD_ROWS)):
            seconds /= 60
        self._keep_rows(rows, seconds, problems)
        self._part.notes += of_durations(self._part.times[-1], label)
        doubts, hints = of_rising(self._part.times[-1], name, label)
        self._part.notes += doubts
        self._part.hints += hints

    def _read_spans(self, indices: list[int]) -> None:
        if indices[0] == indices[1]:
            raise InputError(
                "start and end are the same column; name two different ones, or use stamps= "
                "(--stamps) for the gaps within one"
            )
        self._table.check_aligned(indices + self._labels)
        rows = self._with_stamps(self._selected_rows(indices), indices)
        self._part.columns = " to ".join(f"column {self._layout.label(j)}" for j in indices)
        start, end = (rows.columns[index] for index in indices)
        notation = self._notation(rows, indices, instants=True)
        self._keep_rows(rows, *read_spans(start, end, notation, self._converting))

    def _read_log(self, index: int) -> None:
        # In a log that is sorted by picker, the first rows show only one.
        people = [] if self._by else people_columns(self._layout)
        unsettled = [j for j in people if len(set(self._layout.sample[j])) == 1]
        rows, events = self._with_stamps(self._selected_rows([index], unsettled), [index]), None
        if self._request.events:
            rows, events = self._event_rows(rows, index)
        column, notation = rows.columns[index], self._notation(rows, [index], instants=True)
        group, ungrouped = groups(self._table, rows, self._by)
        empty = is_empty(column)
        invalid = {i: problem for i, problem in ungrouped.items() if not empty[i]} | rows.problems
        log, unit_given = Log(column, group, invalid, events), self._request.unit is not None
        timed = log.seconds(notation, unit_given, self._converting)
        empty[list(timed.problems)] = False
        self._keep(rows, timed.seconds, timed.problems, int(empty.sum()))
        self._part.uses_unit |= log.has_two_fields()
        source = f"column {self._layout.label(index)}"
        if self._by:
            source += f" by {self._layout.labels(self._by)}"
        if events is None:
            self._part.columns = f"gaps in {source}"
        else:
            self._part.columns = f"start to end rows in {source}"
            stamped = rows.numbers.size - len(timed.problems) - int(empty.sum())
            self._part.unpaired_rows = stamped - 2 * int(np.isfinite(timed.seconds).sum())
        self._part.notes += of_log(log, timed, unit_given, self._part.unpaired_rows)
        self._part.notes += of_days(self._layout, index, self._labels)
        if not self._by:
            self._part.notes += of_people(self._layout, rows, self._labels)

    def _event_rows(self, rows: Rows, index: int) -> tuple[Rows, Events]:
        """Return the start rows and the end rows, and how they lie among the others."""
        (is_start, unsure_start), (is_end, unsure_end) = (
            matching(self._table, rows, conditions, self._request.table.decimal)
            for conditions in self._request.events
        )
        if (both := is_start & is_end).any():
            raise InputError(
                f"row {rows.numbers[both.argmax()]} matches both start and end; give conditions "
                "that tell them apart"
            )
        unknown = unsure_start | unsure_end
        kept = is_start | is_end
        kept[list(unknown)] = True
        self._part.unselected_rows += int((~kept).sum())
        order = np.argsort(~kept, kind="stable")
        group = groups(self._table, rows, [] if kept.all() else self._by)[0]
        events = Events(is_end[kept], rows.columns[index][~kept], group[order], rows.numbers[order])
        return Rows(rows.numbers, rows.columns, rows.problems | unknown).take(kept), events

    def _with_stamps(self, rows: Rows, indices: list[int]) -> Rows:
        return self._noted(with_stamps(rows, indices, self._request.unit))

    def _noted(self, rewritten: Rewritten) -> Rows:
        self._part.notes += rewritten.doubts
        self._part.named_units.add(rewritten.unit)
        self._part.uses_unit |= bool(rewritten.unit)
        return rewritten.rows

    def _selected_rows(self, timed: list[int], extra: Sequence[int] = ()) -> Rows:
        selected, rows, notes = read_rows(
            self._table, self._request.table, self._labels, timed, self._parsing, extra
        )
        self._part.notes += notes
        self._part.unselected_rows += rows.numbers.size - selected.numbers.size
        for index in timed:
            check_one_table(self._layout, rows, selected, index, self._request.unit)
            selected = self._noted(
                with_sixtieths(self._layout, selected, index, self._request.unit)
            )
        return selected

    def _notation(self, rows: Rows, indices: list[int], instants: bool) -> Notation:
        notation = find_notation(self._table, rows, indices, self._request, instants)
        self._part.assumed_seconds |= notation.assumed
        self._part.uses_unit |= notation.has_numbers
        if notation.has_numbers:
            self._part.named_units |= stated_units(self._table, rows, indices)
        self._part.notes += notation.doubts
        return notation

    def _keep_rows(self, rows: Rows, seconds: Array, problems: Problems) -> None:
        """Keep a time for each row."""
        problems = problems | rows.problems
        seconds[list(problems)] = np.nan
        self._keep(rows, seconds, problems, int(np.isnan(seconds).sum()) - len(problems))

    def _keep(self, rows: Rows, seconds: Array, problems: Problems, empty: int) -> None:
        by_number = dict(zip(rows.numbers[list(problems)].tolist(), problems.values(), strict=True))
        # A lone stamp that is left among invalid ones gives no time either.
        filled = len(problems) if np.isnan(seconds).all() else rows.numbers.size - empty
        settle(by_number, filled, self._request.skip_invalid, "time")
        self._part.times.append(seconds)
        self._part.skipped_rows += sorted(by_number)
        self._part.empty_cells += empty
