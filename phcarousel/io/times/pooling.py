"""Pooling the pick times of several files and sheets into one `Reading`."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...checks import Array
from ...errors import Change, InputError, Message, Notice, at_level, prefixed
from ...messages import warn
from ...tables.open_tables import open_tables, unused_option_warnings
from ...tables.problems import listed
from ...tables.progress import Meter
from ...tables.query import ALL
from ...tables.source import Source
from .one_table import TableTimes, read_table_times
from .reading import Reading
from .request import RESET_COLUMNS, Request
from .warning_signs import warnings_about_sheets


class Pool:
    """Collects the times of each table, and labels its messages with its file and sheet."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._results: list[tuple[str, TableTimes]] = []
        self._settings: set[str] = set()
        self._sheets: list[str] = []

    def add(self, source: Source, name: str, meter: Meter) -> None:
        """Read all the tables of a source. `name` is empty if it is the only source."""
        with _errors_prefixed(name):
            opened = open_tables(source, self._request.table)
        self._settings |= opened.settings
        _warn_at(name, *opened.notes, *at_level("note", *opened.hints))
        self._sheets += [table.sheet for table in opened.tables if table.sheet]
        times_by_sheet = {}
        for position, table in enumerate(opened.tables):
            sheet = f"sheet {table.sheet!r}" if len(opened.tables) > 1 else ""
            location = ", ".join(filter(None, (name, sheet)))
            table_meter = meter.part(position, len(opened.tables))
            with _errors_prefixed(location):
                result = read_table_times(table, self._request, table_meter)
            self._results.append((location, result))
            if self._request.table.sheets == [ALL]:
                times_by_sheet[str(table.sheet)] = np.concatenate(result.times)

            _warn_at(location, *result.messages, *at_level("note", *table.layout.hints))
            if location and result.skipped_rows:
                rows = "row" if len(result.skipped_rows) == 1 else "rows"
                cause = f"skipped {rows} {listed(result.skipped_rows)}"
                _warn_at(location, Message(cause, level="note"))
            if location and all(np.isnan(times).all() for times in result.times):
                _warn_at(location, "no times were found")
        _warn_at(name, *warnings_about_sheets(times_by_sheet))
        meter.done(1)

    def reading(self) -> Reading:
        """Return the pooled times of all the sources that were added."""
        self._check_same_unit()
        request = self._request
        results = [result for _, result in self._results]
        # A NaN after each array ends its last run of successive picks.
        arrays = [np.append(times, np.nan) for result in results for times in result.times]
        times = np.concatenate(arrays)
        if np.isnan(times).all():
            cause = f"no pick times in {self._describe_columns()}"
            raise InputError(Message(cause, RESET_COLUMNS, remedy=self._remedy_for_no_times()))
        times_with_breaks = None if request.longest is None else times[~np.isnan(times)]
        breaks, break_share = _leave_out_breaks(times, request.longest)
        kept = np.flatnonzero(~np.isnan(times))
        group_names, groups = self._groups()
        warn(*self._warnings_about_unused_options())
        uses_unit = any(result.uses_unit for result in results)
        reading = Reading(
            times=times[kept],
            columns=self._describe_columns(),
            empty_cells=sum(result.empty_cells for result in results),
            unselected_rows=sum(result.unselected_rows for result in results),
            skipped_rows=tuple(row for result in results for row in result.skipped_rows),
            unpaired_rows=sum(result.unpaired_rows for result in results),
            breaks=breaks,
            break_share=break_share,
            run_starts=tuple((np.flatnonzero(np.diff(kept) > 1) + 1).tolist()),
            from_gaps=bool(request.stamps) and not request.events,
            assumed_seconds=any(result.assumed_seconds for result in results),
            merged_rows=sum(result.merged_rows for result in results),
            group_names=group_names,
            groups=None if groups is None else groups[kept],
            uncut=times_with_breaks if breaks else None,
            longest=request.longest,
            unit=float(request.unit or 1) if uses_unit else None,
        )
        warn(*at_level("note", *reading.notes()))
        return reading

    def _check_same_unit(self) -> None:
        """Raise if the columns state different units, since `unit` can only name one."""
        units = {unit for _, result in self._results for unit in result.stated_units if unit}
        if len(units) <= 1:
            return
        changes: list[Change] = []
        if len(self._request.columns) > 1:
            changes += [{"column": name} for name in self._request.columns]
        if len(self._sheets) > 1:
            changes += [{"sheet": name, "unit": None} for name in self._sheets]
        cause = (
            f"the columns are in different units ({', '.join(sorted(units))}), and unit= (--unit) "
            "would apply to all"
        )
        remedy = "read each column in a call of its own"
        raise InputError(Message(cause, *changes, RESET_COLUMNS, remedy=remedy))

    def _groups(self) -> tuple[tuple[str, ...], Array | None]:
        """Return the names of the groups of the option `by`, and each time's group index."""
        if not self._request.by:
            return (), None
        code_by_name: dict[str, int] = {}
        codes: list[Array] = []
        for _, result in self._results:
            pooled_codes = [
                code_by_name.setdefault(name, len(code_by_name)) for name in result.group_names
            ]
            # The zero lines up with the NaN that follows the times of each table.
            codes += [np.array(pooled_codes)[result.groups], np.zeros(1)]
        return tuple(code_by_name), np.concatenate(codes).astype(int)

    def _describe_columns(self) -> str:
        """Describe the columns that were read, with their files and sheets if there are several."""
        locations: dict[str, list[str]] = {}
        for location, result in self._results:
            locations.setdefault(result.columns, []).append(location)
        if len(self._results) == 1:
            return next(iter(locations))
        return "; ".join(
            f"{columns} of {' + '.join(names)}" for columns, names in locations.items()
        )

    def _remedy_for_no_times(self) -> str:
        if self._request.events:
            return "no start row is followed by an end row of its group: check start, end and by"
        if self._request.stamps:
            return "no group has two successive stamps: check stamps and by"
        return "check the column and the file"

    def _warnings_about_unused_options(self) -> list[Notice]:
        """Return a warning for each option that had no effect on any source."""
        request = self._request
        warnings = unused_option_warnings(request.table, self._settings)
        uses_unit = any(result.uses_unit for _, result in self._results)
        if request.unit not in (None, 1) and not uses_unit:
            cause = "unit has no effect, since the timestamps are not plain numbers"
            warnings.append(Message(cause, {"unit": None}, remedy="leave it out"))
        return warnings


def _leave_out_breaks(times: Array, longest: float | None) -> tuple[int, float]:
    """Set the times above `longest` to NaN. Return their count and their share of the total."""
    if longest is None or not (is_break := times > longest).any():
        return 0, 0.0
    if np.nanmin(times) > longest:
        raise InputError(
            Message(
                f"every time is above longest={longest:g} s, the shortest being "
                f"{np.nanmin(times):g} s",
                {"longest": None},
                remedy="raise longest, or check the unit",
            )
        )
    # Scaling keeps the sum from overflowing.
    scaled = times / np.nanmax(times)
    times[is_break] = np.nan
    return int(is_break.sum()), float(scaled[is_break].sum() / np.nansum(scaled))


@contextmanager
def _errors_prefixed(location: str) -> Iterator[None]:
    """Put the file or the sheet before the message of an error."""
    try:
        yield
    except InputError as error:
        if not location:
            raise
        raise InputError(prefixed(f"{location}: ", error)) from None


def _warn_at(location: str, *notices: Notice) -> None:
    """Pass on some messages, with their file or sheet as a prefix."""
    prefix = f"{location}: " if location else ""
    warn(*(prefixed(prefix, notice) for notice in notices))
