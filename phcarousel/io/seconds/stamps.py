"""Seconds from a log with one timestamp a row: gaps, or times from start rows to end rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...errors import InputError
from ..meter import Meter
from ..problems import Problem, Problems
from ..table.layout import HEAD_ROWS
from ..values.clocks import has_two_fields
from ..values.columns import cell_at, first_cells, is_empty
from ..values.instants import DATES, Instants, Kind
from .durations import check_elapsed, is_doubtful, read_durations
from .notation import CALENDAR_SECONDS, TWO_FIELDS, Notation, Seconds

_NEW_DAY = " (for a new day or picker, name its column with by= or --by)"
_SORT_OR_GROUP = (
    "clock times and readings must be in the order of time: sort the rows oldest first, or name "
    "the picker or the day with by= (--by)"
)


class _Line(NamedTuple):
    """The usable rows, group by group in the order of time, and which follow the row before."""

    rows: Array
    follows: Array


@dataclass(frozen=True)
class Log:
    """A column of stamps, each row's group, and the rows that are already known to be invalid.

    If rows are events, `is_end` tells the end rows from the start rows.
    """

    column: Array
    groups: Array
    invalid: Problems
    is_end: Array | None

    def has_two_fields(self) -> bool:
        """Tell whether the stamps could be either h:mm or m:ss."""
        return any(map(has_two_fields, first_cells(self.column, HEAD_ROWS)))

    def seconds(self, notation: Notation, unit_given: bool, meter: Meter) -> Seconds:
        """Return the times group by group, with NaN between rows that are no neighbours."""
        if self.has_two_fields():
            if unit_given and notation.unit <= 60:
                return self._subtract(notation, self._stopwatch(notation, meter))
            self._check_hours(unit_given)
        return notation.between_instants(
            [self.column], lambda instants: self._subtract(notation, instants[0]), meter
        )

    def _check_hours(self, unit_given: bool) -> None:
        cells = [str(cell) for cell in first_cells(self.column, HEAD_ROWS) if has_two_fields(cell)]
        leads = [int(cell.partition(":")[0]) for cell in cells]
        if not unit_given and (leads[0] == 0 or max(leads) > 24 or cells[0][-3] != ":"):
            raise InputError(f"{cells[0]!r} could be a stopwatch or a clock; {TWO_FIELDS}")

    def _stopwatch(self, notation: Notation, meter: Meter) -> Instants:
        seconds = read_durations(self.column, notation, meter)[0]
        result, rows = Instants.blank(seconds.size), np.flatnonzero(~np.isnan(seconds))
        whole, fraction = np.divmod(seconds[rows], 1)
        result.put(rows, whole, np.rint(fraction * 1e9), Kind.NUMBER)
        return result

    def _subtract(self, notation: Notation, stamps: Instants) -> Seconds:
        kind = Kind(int(np.bincount(stamps.kinds, minlength=2)[1:].argmax()) + 1)
        problems = self._unusable(notation, stamps, kind) | self.invalid
        usable = stamps.kinds == kind
        usable[list(problems)] = False
        if usable.sum() < 2:
            return np.empty(0), problems
        line = self._line(stamps, usable, _has_calendar(stamps, usable, kind))
        before, after = line.rows[:-1], line.rows[1:]
        seconds = stamps[before].until(stamps[after])
        seconds[~line.follows] = np.nan
        if self.is_end is None:
            return seconds, problems | self._drop_steps_back(seconds, line.rows)
        paired = ~self.is_end[before] & self.is_end[after]
        for i in np.flatnonzero(paired & is_doubtful(seconds, stamps.kinds[after])).tolist():
            cells = cell_at(self.column, before[i]), cell_at(self.column, after[i])
            problem = check_elapsed(seconds[i], *cells)
            problem = problem._replace(cure=_SORT_OR_GROUP) if seconds[i] < 0 else problem
            problems |= {int(before[i]): problem, int(after[i]): problem}
            seconds[i] = np.nan
        # From one end to the next start there is no pick, but no break in the run either.
        idle = self.is_end[before] & ~self.is_end[after] & line.follows
        return np.where(paired, seconds, np.nan)[~idle], problems

    def _unusable(self, notation: Notation, stamps: Instants, kind: Kind) -> Problems:
        problems: Problems = {}
        for i in np.flatnonzero((stamps.kinds != kind) & ~is_empty(self.column)).tolist():
            cell = cell_at(self.column, i)
            if stamps.kinds[i] != Kind.NONE:
                problems[i] = Problem(
                    f"{str(cell)!r} is a {Kind(stamps.kinds[i])} but most stamps are a {kind}",
                    "write all the stamps in the same way",
                )
            elif cell != "":
                problems[i] = notation.not_an_instant(cell)
        return problems

    def _line(self, stamps: Instants, usable: Array, by_time: bool) -> _Line:
        in_file_order = np.argsort(self.groups, kind="stable")
        missing = np.cumsum(~usable[in_file_order])[usable[in_file_order]]
        rows = in_file_order[usable[in_file_order]]
        order = self._by_time(stamps[rows], rows) if by_time else np.arange(rows.size)
        # A stamp that is missing between two rows would join two picks into one.
        bridged = (np.abs(np.diff(order)) == 1) & (np.diff(missing[order]) != 0)
        rows = rows[order]
        return _Line(rows, (np.diff(self.groups[rows]) == 0) & ~bridged)

    def _by_time(self, stamps: Instants, rows: Array) -> Array:
        """Return the order of `rows` by group and time."""
        keys = (stamps.nanos, stamps.seconds, self.groups[rows])
        nanos, seconds, groups = map(np.diff, keys)
        in_order = (groups > 0) | (seconds > 0) | ((seconds == 0) & (nanos >= 0))
        order = np.arange(rows.size) if in_order.all() else np.lexsort(keys)
        if self.is_end is None:
            return order
        nanos, seconds, groups = (np.diff(key[order], prepend=-1) != 0 for key in keys)
        return order[_alternating(self.is_end[rows[order]], nanos | seconds | groups, groups)]

    def _drop_steps_back(self, seconds: Array, rows: Array) -> Problems:
        """Return the rows where time runs back, and blank the gaps that they spoil."""
        problems: Problems = {}
        steps = np.pad(seconds, 1, constant_values=np.nan)
        for i in np.flatnonzero((seconds < 0) | np.isinf(seconds)).tolist():
            first, second = cell_at(self.column, rows[i]), cell_at(self.column, rows[i + 1])
            problem = Problem(
                f"the time from {first} to {second} is negative{_NEW_DAY}", _SORT_OR_GROUP
            )
            earlier, back, later = steps[i : i + 3]
            # If the log is in order without one of the two stamps, that one is wrong, and so is
            # the gap on its other side. Otherwise the log starts again.
            late_first, early_second = earlier + back >= 0, back + later >= 0
            seconds[i - late_first : i + 1 + early_second] = np.nan
            problems[int(rows[i] if late_first and not early_second else rows[i + 1])] = problem
        return problems


def _has_calendar(stamps: Instants, usable: Array, kind: Kind) -> bool:
    """Tell whether stamps fix their own order: date-times, also as Unix time."""
    if kind == Kind.NUMBER:
        return bool(stamps.seconds[usable].min() > CALENDAR_SECONDS)
    return kind in DATES


def _alternating(is_end: Array, new_instant: Array, new_group: Array) -> Array:
    """Order the events of each instant so that starts and ends take turns.

    An end comes first if a pick is under way, which it is if starts outnumbered ends at the last
    instant of the group where they were not even.
    """
    instant = new_instant.cumsum() - 1
    firsts = np.flatnonzero(new_instant)
    surplus = np.bincount(instant, np.where(is_end, -1, 1))
    decisive = np.where((surplus != 0) | new_group[firsts], np.arange(firsts.size), 0)
    open_after = surplus[np.maximum.accumulate(decisive)] > 0
    under_way = np.append(False, open_after[:-1]) & ~new_group[firsts]
    ends_before = is_end.cumsum() - is_end
    ends_here = ends_before - ends_before[firsts][instant]
    starts_here = np.arange(is_end.size) - firsts[instant] - ends_here
    turn = 2 * np.where(is_end, ends_here, starts_here) + (is_end != under_way[instant])
    return np.lexsort((turn, instant))
