"""Reading the pick times of one table.

The times come in one of three forms: columns of durations, a start column and an end column, or a
log with one timestamp in each row. For each form the reader finds the columns, selects the rows,
converts the cells to seconds and collects warnings.

In a log, a pick time is the gap between successive timestamps ("stamps") within a group of the
option `by`, or the time from a start row to an end row ("events").
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from ...checks import Array
from ...errors import (
    Change,
    InputError,
    Message,
    Notice,
    at_level,
    changes_of,
    message_of,
    prefixed,
)
from ...tables.open_tables import filter_columns, read_rows
from ...tables.overview import Overview, survey
from ...tables.problems import Problems, check_problems, skipped_row_warnings
from ...tables.progress import Meter
from ...tables.structure.rows import Rows, Table
from ...tables.structure.table_columns import HEAD_ROWS
from ...tables.values.columns import first_cells, is_empty
from ...tables.values.timestamps import (
    date_first,
    holds_clock_times,
    holds_dates,
    join_date_and_clock,
)
from ...tables.where import group_names, groups, matching
from .choice.advice import columns_by_name
from .choice.candidates import Candidates
from .choice.chosen import ColumnSelection
from .choice.clocks import has_two_fields
from .choice.derived import COMPARED_ROWS, derived_columns
from .choice.names import names_a_person, names_a_running_total
from .cross_checks import (
    date_columns,
    has_several_values,
    label_columns,
    most_spans_overlap,
    timestamps_imply_hours,
    warnings_about_pickers,
)
from .mean_row import find_mean_row
from .request import ADVISE_COLUMNS, COLUMN_OPTIONS, SHOW_COLUMNS, Request
from .seconds.durations import check_not_timestamps, read_durations, read_spans
from .seconds.elements import sum_elements
from .seconds.notation import Notation, detect_notation, has_minutes_stored_as_hours
from .seconds.rewriting import Rewritten, expand_compact_stamps, expand_sexagesimal
from .seconds.stamps import Events, Log
from .seconds.stated import check_one_table, stated_units
from .warning_signs import (
    warnings_about_log,
    warnings_about_rising_times,
    warnings_about_split_times,
    warnings_about_total,
    warnings_about_unused_dates,
)


@dataclass
class TableTimes:
    """The times of one table, and its contribution to the other fields of `Reading`.

    `times` holds arrays of seconds, with NaN wherever a run of successive picks is interrupted.
    `uses_unit` tells whether the option `unit` can affect them, and `stated_units` holds the units
    that the file itself gives for them. For a log that is read with `by`, `groups` holds each
    time's index into `group_names`.
    """

    times: list[Array] = field(default_factory=list)
    columns: str = ""
    empty_cells: int = 0
    unselected_rows: int = 0
    unpaired_rows: int = 0
    skipped_rows: list[int] = field(default_factory=list)
    assumed_seconds: bool = False
    uses_unit: bool = False
    messages: list[Notice] = field(default_factory=list)
    stated_units: set[str] = field(default_factory=set)
    merged_rows: int = 0
    group_names: list[str] = field(default_factory=list)
    groups: Array = field(default_factory=lambda: np.empty(0, dtype=int))


def read_table_times(table: Table, request: Request, meter: Meter) -> TableTimes:
    """Read the times of a table. Any message about the choice of columns gets the list of them."""
    reader = _TableReader(table, request, meter)

    @cache
    def overview() -> Overview:
        timestamps = Candidates(table, []).timestamp_columns()
        return Overview.of(table.layout, reader.all_columns, timestamps)

    @cache
    def advice() -> Change | None:
        return columns_by_name(table)

    def with_overview(notice: Notice) -> Notice:
        changes = changes_of(notice)
        if not any(change.keys() & COLUMN_OPTIONS for change in changes):
            return notice
        resolved = [
            advice() if change is ADVISE_COLUMNS else change
            for change in changes
            if change is not SHOW_COLUMNS
        ]
        return message_of(notice).with_changes(*filter(None, resolved), overview=overview())

    try:
        result = reader.read()
    except InputError as error:
        raise InputError(with_overview(error.message)) from None
    return replace(result, messages=list(map(with_overview, result.messages)))


class _TableReader:
    """Reads one table, and accumulates what it finds in a `TableTimes`."""

    def __init__(self, table: Table, request: Request, meter: Meter) -> None:
        self._table, self._layout, self._request = table, table.layout, request
        self._parsing_meter, self._conversion_meter = meter.part(0, 2), meter.part(1, 2)
        self._result = TableTimes()
        self._by: list[int] = []
        self._label_columns: list[int] = []

    @cached_property
    def all_columns(self) -> dict[int, Array]:
        """The cells of every column in the selected rows, as far as `survey` reads them."""
        return survey(self._table, self._request.table)

    def read(self) -> TableTimes:
        layout, request = self._layout, self._request
        self._by = layout.find_all(request.by, "by", SHOW_COLUMNS)
        # The columns that group or filter the rows hold labels, and not times.
        self._label_columns = self._by + filter_columns(self._table, request.table)
        self._label_columns += self._event_columns()
        if request.stamps:
            self._read_log(layout.find_all(request.stamps, "stamps", ADVISE_COLUMNS))
        elif request.span:
            start, end = request.span
            start_columns = layout.find_all(start, "start", ADVISE_COLUMNS)
            end_columns = layout.find_all(end, "end", ADVISE_COLUMNS)
            self._read_start_and_end(start_columns, end_columns)
        else:
            self._read_durations()
        return self._result

    def _read_durations(self) -> None:
        """Read one or several columns of durations."""
        result = self._result
        selection = ColumnSelection(self._table, self._request, self._label_columns)
        rows, all_rows = self._read_rows(selection.indices)
        indices = selection.confirm(rows, all_rows)
        result.messages += selection.warnings
        if len(indices) == 1:
            self._warn_if_split_over_two_columns(indices[0])
        result.columns = self._describe(indices)
        rows = self._apply_headers(rows, all_rows, indices)
        skipped_by_column = []
        for position, index in enumerate(indices):
            column_rows = replace(rows, columns={index: rows.columns[index]})
            meter = self._conversion_meter.part(position, len(indices))
            skipped_before = len(result.skipped_rows)
            try:
                self._read_column(column_rows, index, meter, indices)
            except InputError as error:
                if len(indices) == 1 or error.row is None:
                    raise
                column = f"column {self._layout.label(index)}, "
                raise InputError(prefixed(column, error)) from None
            skipped_by_column.append(result.skipped_rows[skipped_before:])
        if self._request.elements:
            self._sum_elements(rows.numbers, indices, skipped_by_column, self._request.elements)

    def _sum_elements(
        self, row_numbers: Array, indices: list[int], skipped: list[list[int]], elements: str
    ) -> None:
        """Replace the times of the work elements by their sums, which are the pick times.

        `skipped` holds the numbers of the invalid rows for each column in `indices`. `elements` is
        "rows" if each row is one element, and "columns" if each column is.
        """
        result = self._result
        grid = np.full((row_numbers.size, len(indices)), np.nan)
        for position, seconds in enumerate(result.times):
            grid[: seconds.size, position] = seconds
        invalid = np.column_stack([np.isin(row_numbers, rows) for rows in skipped])
        labels = list(map(self._layout.label, indices))
        skip_invalid = self._request.skip_invalid
        sums = sum_elements(grid, invalid, row_numbers, labels, elements, skip_invalid)
        if elements == "rows":
            self._warn_about_derived_rows(grid, row_numbers.tolist())
        result.times = [sums.seconds]
        result.empty_cells = sums.empty_picks
        result.skipped_rows = sorted({*result.skipped_rows, *sums.incomplete_rows})
        result.columns = f"sums {'down' if elements == 'rows' else 'along'} {result.columns}"

    def _warn_about_derived_rows(self, grid: Array, row_numbers: list[int]) -> None:
        """Warn if a row that was added as an element is a sum, a mean or a multiple of others."""
        derived = derived_columns(grid.T[:COMPARED_ROWS], list(map(str, row_numbers)))
        if derived:
            position, relation = derived[0]
            warning = Message(
                f"it is {relation.replace('column', 'row')}, but was added as an element",
                remedy="delete it, or choose the elements with where= (--where)",
                row=row_numbers[position],
            )
            self._add_doubts([warning])

    def _read_column(self, rows: Rows, index: int, meter: Meter, pooled: list[int]) -> None:
        """Convert one column of durations. `pooled` lists all the columns that are being read."""
        # Blank lines at the end of a one-column file do not count as empty cells, and neither does
        # the space below a pooled column that is shorter than the others.
        if len(pooled) > 1 or len(self._layout.names) == 1:
            is_used = ~is_empty(rows.columns[index])
            is_used[list(rows.problems)] = True
            up_to_last_used = np.logical_or.accumulate(is_used[::-1])[::-1]
            rows = rows.take(up_to_last_used)
        column = rows.columns[index]
        head = first_cells(column, HEAD_ROWS)
        name, label = self._layout.names[index], self._layout.label(index)
        unit_given = self._request.unit is not None

        notation = self._detect_notation(rows, [index], instants=False)
        check_not_timestamps(column, name, label, unit_given, notation.mark)
        self._result.uses_unit = True
        seconds, problems = read_durations(column, notation, meter)
        if notation.unit == 60 and has_minutes_stored_as_hours(name, head):
            seconds /= 60
        if self._request.elements != "rows":
            seconds[list(rows.problems)] = np.nan
            problems |= find_mean_row(column, seconds, lambda: self.all_columns)
        self._store_row_times(rows, seconds, problems)
        if not unit_given and any(map(has_two_fields, head)):
            self._check_minutes_and_seconds(index, pooled)

        # The remaining checks are for a series of picks, and not for the elements of one pick.
        if self._request.elements == "rows" and not names_a_running_total(name):
            return
        self._result.messages += warnings_about_total(seconds, label)
        warnings, hints = warnings_about_rising_times(seconds, self._layout, index)
        self._add_doubts(warnings)
        self._result.messages += at_level("note", *hints)

    def _check_minutes_and_seconds(self, index: int, pooled: list[int]) -> None:
        """Note that durations such as 0:05 were read as m:ss. Raise if timestamps show h:mm."""
        times = self._result.times[-1]
        timestamp_columns = []
        if len(pooled) == 1:
            timestamp_columns = [
                j
                for j, cells in enumerate(self._layout.sample)
                if j != index and (holds_clock_times(cells) or holds_dates(cells))
            ]
        if len(timestamp_columns) > 1 and np.isfinite(times).any():
            columns = [self.all_columns[j] for j in timestamp_columns if j in self.all_columns]
            if timestamps_imply_hours(columns, float(np.nanmedian(times))):
                cause = (
                    f"the timestamps of the table show that column {self._layout.label(index)} "
                    "holds hours:minutes, not minutes:seconds"
                )
                raise InputError(Message(cause, {"unit": "h"}, remedy="pass unit='h' (--unit h)"))
        hint = Message(
            "times with two fields were read as minutes:seconds",
            remedy="--unit h makes them hours:minutes",
            level="note",
        )
        self._result.messages.append(hint)

    def _read_start_and_end(self, start_columns: list[int], end_columns: list[int]) -> None:
        """Read the time from start to end in each row. Each list may begin with a date column."""
        sample = self._layout.sample
        start_columns = date_first(start_columns, sample)
        end_columns = date_first(end_columns, sample)
        # If only one of the two has a date column, that date applies to both clock times.
        shorter, longer = sorted([start_columns, end_columns], key=len)
        if len(shorter) != len(longer) and holds_clock_times(sample[shorter[0]]):
            start_columns = [longer[0], start_columns[-1]]
            end_columns = [longer[0], end_columns[-1]]
        indices = [start_columns[-1], end_columns[-1]]
        dates = list({*start_columns[:-1], *end_columns[:-1]})
        if indices[0] == indices[1]:
            remedy = "name two different ones, or use stamps= (--stamps) for the gaps within one"
            raise InputError(
                Message("start and end are the same column", ADVISE_COLUMNS, remedy=remedy)
            )
        self._table.check_aligned(indices + dates + self._label_columns)
        # Without `by`, a column that is named for a person may still explain why spans overlap.
        people = [j for j, name in enumerate(self._layout.names) if names_a_person(name)]
        people = [] if self._by else [j for j in people if j not in indices + dates]
        rows, all_rows = self._read_rows(indices, dates + people)
        rows = self._apply_headers(rows, all_rows, indices)
        rows = self._join_date(rows, start_columns)
        rows = self._join_date(rows, end_columns)
        rows = self._expand_compact_stamps(rows, indices)

        labels = [self._describe(start_columns), self._describe(end_columns)]
        self._result.columns = " to ".join(labels)
        start, end = (rows.columns[index] for index in indices)
        notation = self._detect_notation(rows, indices, instants=True)
        shared_date = len(start_columns) == len(end_columns) == 2 and len(dates) == 1
        seconds, problems = read_spans(
            start, end, notation, self._conversion_meter, labels, shared_date
        )
        group_codes, ungrouped = groups(self._table, rows, self._by)
        problems |= {i: problem for i, problem in ungrouped.items() if np.isfinite(seconds[i])}
        self._store_row_times(rows, seconds, problems)
        groupings = [group_codes, *(groups(self._table, rows, [j])[0] for j in people)]
        if most_spans_overlap(start, end, groupings):
            cause = (
                f"most spans from {labels[0]} to {labels[1]} overlap the next one, but one picker "
                "makes one pick at a time"
            )
            remedy = "check start= and end= (--start, --end), and name the picker with by= (--by)"
            self._add_doubts([Message(cause, SHOW_COLUMNS, remedy=remedy)])
        if self._by:
            self._split_into_groups(rows, group_codes)

    def _split_into_groups(self, rows: Rows, group_codes: Array) -> None:
        """Order the times of the rows by group, with a NaN that ends the run of each group."""
        result = self._result
        order = np.argsort(group_codes, kind="stable")
        ends = np.flatnonzero(np.diff(group_codes[order])) + 1
        result.times = [np.insert(result.times[0][order], ends, np.nan)]
        result.groups = np.insert(group_codes[order], ends, 0)
        result.group_names = group_names(rows, self._by, group_codes)
        result.columns += f" by {self._layout.labels(self._by)}"

    def _read_log(self, stamps: list[int]) -> None:
        """Read a log with one timestamp in each row. `stamps` may include a date column."""
        layout, result = self._layout, self._result
        stamps = date_first(stamps, layout.sample)
        index = stamps[-1]
        self._table.check_aligned(stamps)
        self._warn_if_split_over_two_columns(index)

        # Columns that could hold the picker or the date are read too, to warn that they are unused.
        picker_candidates = []
        if not self._by:
            picker_candidates = label_columns(layout, {*stamps, *self._event_columns()})
        dates = date_columns(layout, index) if len(stamps) == 1 else []
        unused_dates = [] if set(dates) & set(self._label_columns) else dates
        extra_columns = list({*picker_candidates, *unused_dates, *stamps[:-1]})
        rows, all_rows = self._read_rows([index], extra_columns)
        rows = self._apply_headers(rows, all_rows, [index])
        varying_dates = [j for j in unused_dates if has_several_values(rows.columns[j])]
        rows = self._expand_compact_stamps(self._join_date(rows, stamps), [index])
        events = None
        if self._request.events:
            rows, events = self._select_event_rows(rows, index)

        column = rows.columns[index]
        notation = self._detect_notation(rows, [index], instants=True)
        group_codes, ungrouped = groups(self._table, rows, self._by)
        empty = is_empty(column)
        invalid = {i: problem for i, problem in ungrouped.items() if not empty[i]} | rows.problems
        log = Log(column, group_codes, invalid, events)
        unit_given = self._request.unit is not None
        times = log.times(notation, unit_given, self._conversion_meter)
        if self._request.merge_ties:
            nonzero = times.seconds != 0
            times = times._replace(seconds=times.seconds[nonzero], end_rows=times.end_rows[nonzero])
            result.merged_rows = int((~nonzero).sum())
        if self._by:
            result.group_names = group_names(rows, self._by, group_codes)
            result.groups = group_codes[times.end_rows]
        empty[list(times.problems)] = False
        empty_count = int(empty.sum())
        try:
            self._store_times(rows, times.seconds, times.problems, empty_count)
        except InputError as error:
            if len(dates) != 1 or dates[0] not in varying_dates + self._by:
                raise
            raise InputError(self._suggest_date_column(error, dates[0], index)) from None

        result.uses_unit |= log.has_two_fields()
        source = self._describe(stamps)
        if self._by:
            source += f" by {layout.labels(self._by)}"
        time_count = int(np.isfinite(times.seconds).sum())
        if events is None:
            result.columns = f"gaps in {source}"
        else:
            result.columns = f"start to end rows in {source}"
            valid_rows = rows.numbers.size - len(times.problems) - empty_count
            result.unpaired_rows = valid_rows - 2 * time_count

        result.messages += warnings_about_log(log, times, unit_given, result.unpaired_rows)
        result.messages += warnings_about_unused_dates(layout, varying_dates, index)
        # If `where` already filters on the picker, the only remaining risk is that it lets several
        # pickers through.
        filtered = [layout.find(name) for name in self._request.table.where]
        if any(names_a_person(layout.names[j]) for j in filtered):
            picker_candidates = [j for j in picker_candidates if j in filtered]
        labels = {j: rows.columns[j] for j in picker_candidates}
        self._add_doubts(warnings_about_pickers(layout, labels))

    def _suggest_date_column(self, error: InputError, date: int, clock: int) -> Message:
        """Add to an error in a log of clock times the advice to name the date column too.

        Clock times run backwards if their dates are missing, or if they are grouped by date but
        not sorted. Joining the date to the clock time corrects both.
        """
        by = [self._layout.reference(j) for j in self._by if j != date]
        change = {"stamps": self._layout.references([date, clock]), "by": by or None}
        remedy = f"{error.remedy}; or name the date column in stamps= too (repeat --stamps)"
        return error.message.with_remedy(remedy).with_changes(change)

    def _event_columns(self) -> list[int]:
        """Return the columns that the conditions for start rows and end rows refer to."""
        return [self._layout.find(name) for event in self._request.events for name in event]

    def _select_event_rows(self, rows: Rows, index: int) -> tuple[Rows, Events]:
        """Return the start rows and the end rows, and the `Events` that describe all the rows."""
        start, end = self._request.events
        is_start, start_problems = matching(self._table, rows, start, self._request.table)
        is_end, end_problems = matching(self._table, rows, end, self._request.table)
        is_both = is_start & is_end
        if is_both.any():
            raise InputError(
                Message(
                    "it matches both start and end",
                    remedy="give conditions that tell them apart",
                    row=int(rows.numbers[is_both.argmax()]),
                )
            )
        problems = start_problems | end_problems
        kept = is_start | is_end
        kept[list(problems)] = True
        self._result.unselected_rows += int((~kept).sum())
        kept_first = np.argsort(~kept, kind="stable")
        group_codes = groups(self._table, rows, [] if kept.all() else self._by)[0]
        events = Events(
            is_end=is_end[kept],
            other_stamps=rows.columns[index][~kept],
            groups=group_codes[kept_first],
            row_numbers=rows.numbers[kept_first],
        )
        return Rows(rows.numbers, rows.columns, rows.problems | problems).take(kept), events

    def _read_rows(self, time_columns: list[int], extra: Sequence[int] = ()) -> tuple[Rows, Rows]:
        """Return the rows that `where` and `exclude` select, and all the rows."""
        options, labels = self._request.table, self._label_columns
        selected, all_rows, warnings = read_rows(
            self._table, options, labels, time_columns, self._parsing_meter, extra
        )
        self._result.messages += warnings
        self._result.unselected_rows += all_rows.numbers.size - selected.numbers.size
        return selected, all_rows

    def _apply_headers(self, selected: Rows, all_rows: Rows, time_columns: list[int]) -> Rows:
        """Refuse a second header that conflicts with the first, and convert ``mm.ss`` columns."""
        unit = self._request.unit
        for index in time_columns:
            check_one_table(self._layout, all_rows, selected, index, unit)
            rewritten = expand_sexagesimal(self._layout, selected, index, unit)
            selected = self._accept_rewrite(rewritten)
        return selected

    def _join_date(self, rows: Rows, indices: list[int]) -> Rows:
        """Given a date column and a clock column, put their date-times in the clock column."""
        if len(indices) == 1:
            return rows
        date, clock = (rows.columns[index] for index in indices)
        stamps = join_date_and_clock(date, clock, self._layout.labels(indices))
        return replace(rows, columns=rows.columns | {indices[-1]: stamps})

    def _expand_compact_stamps(self, rows: Rows, indices: list[int]) -> Rows:
        return self._accept_rewrite(expand_compact_stamps(rows, indices, self._request.unit))

    def _accept_rewrite(self, rewritten: Rewritten) -> Rows:
        """Store the warnings and the unit of rewritten rows, and return the rows."""
        self._result.messages += rewritten.warnings
        self._result.stated_units.add(rewritten.unit)
        self._result.uses_unit |= bool(rewritten.unit)
        return rewritten.rows

    def _detect_notation(self, rows: Rows, indices: list[int], instants: bool) -> Notation:
        """Return the notation of timestamps (if `instants`) or durations, and record their unit."""
        notation = detect_notation(self._table, rows, indices, self._request, instants)
        self._result.assumed_seconds |= notation.assumed_seconds
        self._result.uses_unit |= notation.has_numbers
        if notation.has_numbers:
            self._result.stated_units |= stated_units(self._table, rows, indices)
        self._result.messages += notation.warnings
        return notation

    def _store_row_times(self, rows: Rows, seconds: Array, problems: Problems) -> None:
        """Store times that correspond to the rows one to one. Invalid ones become NaN in place."""
        problems = problems | rows.problems
        seconds[list(problems)] = np.nan
        empty_count = int(np.isnan(seconds).sum()) - len(problems)
        self._store_times(rows, seconds, problems, empty_count)

    def _store_times(self, rows: Rows, seconds: Array, problems: Problems, empty: int) -> None:
        """Store times, or raise if there are invalid rows that may not be skipped."""
        row_numbers = rows.numbers[list(problems)].tolist()
        by_row_number = dict(zip(row_numbers, problems.values(), strict=True))
        # If no time results, as from a single valid timestamp, all non-empty rows count as invalid.
        filled = len(problems) if np.isnan(seconds).all() else rows.numbers.size - empty
        check_problems(by_row_number, filled, self._request.skip_invalid, "time", ADVISE_COLUMNS)
        self._add_doubts(skipped_row_warnings(len(by_row_number), filled))
        self._result.times.append(seconds)
        self._result.skipped_rows += sorted(by_row_number)
        self._result.empty_cells += empty

    def _warn_if_split_over_two_columns(self, index: int) -> None:
        other = Candidates(self._table, []).companion_column(index)
        self._add_doubts(warnings_about_split_times(self._layout, index, other))

    def _add_doubts(self, warnings: Sequence[Notice]) -> None:
        """Add warnings that the values may not be pick times at all."""
        self._result.messages += at_level("doubt", *warnings)

    def _describe(self, indices: list[int]) -> str:
        noun = "columns" if len(indices) > 1 else "column"
        return f"{noun} {self._layout.labels(indices)}"
