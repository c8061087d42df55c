"""Checks for signs that the values read from a table are not the pick times that the user meant.

Each function returns a list of warnings, which is empty if it finds nothing. `layout` holds the
table's column names and first cells, and `index` is the column that was read. A dict in a `Message`
is a change of options that the command line may suggest.
"""

import math

import numpy as np

from ...checks import Array
from ...display import counted
from ...errors import InputError, Level, Message, Notice
from ...tables.problems import listed
from ...tables.structure.table_columns import TableColumns
from ...tables.values.columns import cell_at
from .choice.names import may_name_stopwatch_readings, names_a_running_total
from .request import ADVISE_COLUMNS, RESET_COLUMNS, SHOW_COLUMNS
from .seconds.durations import TWELVE_HOUR_REMEDY
from .seconds.stamps import Log, LogTimes

# With this many rows, a column is unlikely to count up or to end in its total by chance.
_MIN_ROWS = 5
# With this many rows, a column is unlikely to rise throughout by chance.
_MIN_RISING_ROWS = 8
# This many rows are enough if the column's name is evidence too.
_MIN_ROWS_IF_NAMED = 3
# Stopwatch readings may repeat or fall now and then, but at least this share of their steps go up.
_MIN_RISING_SHARE = 0.9
# The mean pick time in one third of a time study is at most this many times that in another.
_MAX_PACE_RATIO = 1.6
# A statistic that was rounded to one decimal is within this many seconds of the exact one.
_ROUNDING_TOLERANCE = 0.051
_USE_STAMPS = "use stamps= (--stamps), with a 0 above the first reading to keep the first pick"
# If more than this share of a log's start and end rows cannot be paired, picks probably overlap.
# Rows that were merely lost would be fewer.
_MAX_UNPAIRED_SHARE = 0.25
# Accidental double scans make up at most this share of the gaps.
_MAX_ZERO_SHARE = 0.1
# With more zeros than this share, the times say little about the picks.
_DOUBTFUL_ZERO_SHARE = 0.25


def warnings_about_total(seconds: Array, label: str) -> list[Notice]:
    """Warn if the last time in a column is the sum of the others."""
    times = seconds[~np.isnan(seconds)]
    if times.size < _MIN_ROWS or times[-1] <= times[:-1].max():
        return []
    if not math.isclose(times[-1], times[:-1].sum()):
        return []
    cause = f"the last time in column {label} is the sum of the others"
    return [Message(cause, remedy="if it is a total, delete it")]


def warnings_about_rising_times(
    seconds: Array, layout: TableColumns, index: int
) -> tuple[list[Notice], list[Notice]]:
    """Return (warnings, hints) for durations that may be the readings of a running stopwatch.

    Weak evidence gives only a hint, which is a note that probably needs no action. Raise
    `InputError` if the column's name confirms that the values are cumulative.
    """
    times = seconds[~np.isnan(seconds)]
    steps = np.diff(times)
    only_rises = not (steps < 0).any()
    mostly_rises = np.count_nonzero(steps > 0) >= _MIN_RISING_SHARE * steps.size
    if times.size < _MIN_ROWS_IF_NAMED or not steps.any() or not (only_rises or mostly_rises):
        return [], []
    name, label = layout.names[index], layout.label(index)
    as_stamps = RESET_COLUMNS | {"stamps": layout.reference(index)}
    if only_rises and names_a_running_total(name):
        raise InputError(
            Message(
                f"column {label} is named cumulative and only rises, so it holds running readings",
                as_stamps,
                remedy=f"{_USE_STAMPS}, or rename the column if these are sorted durations",
            )
        )
    if not mostly_rises:
        return [], []
    message = Message(
        f"column {label} {'only' if only_rises else 'nearly always'} rises",
        as_stamps if len(layout.names) == 1 else ADVISE_COLUMNS,
        remedy=f"if these are running stopwatch readings, {_USE_STAMPS}",
    )
    if may_name_stopwatch_readings(name) and times.size > _MIN_ROWS_IF_NAMED:
        return [message], []
    if times.size >= _MIN_RISING_ROWS and _is_like_a_running_sum(times):
        return [message], []
    if times.size >= _MIN_ROWS:
        return [], [message]
    return [], []


def _is_like_a_running_sum(times: Array) -> bool:
    """Tell whether values rise from zero at an even pace, which sorted durations do not."""
    # Exactly equal steps come from a generated grid of values, since no picker is that regular.
    if np.allclose(np.diff(times, 2), 0):
        return False
    mean_steps = [third.mean() for third in np.array_split(np.diff(times, prepend=0), 3)]
    return bool(max(mean_steps) <= _MAX_PACE_RATIO * min(mean_steps))


def warnings_about_other_columns(
    layout: TableColumns, index: int, unreadable_columns: list[int]
) -> list[Notice]:
    """Warn that a column was chosen automatically although another may hold unreadable times."""
    return [
        Message(
            f"column {layout.label(index)} was taken, since cells such as "
            f"{layout.sample[j][0]!r} in column {layout.label(j)} cannot be read as times",
            ADVISE_COLUMNS,
            remedy="confirm it with column= (--column)",
        )
        for j in unreadable_columns[:1]
    ]


def warnings_about_sheets(sheets: dict[str, Array]) -> list[Notice]:
    """Warn about each pooled sheet that summarizes or repeats the other sheets."""
    sheets = {name: times[~np.isnan(times)] for name, times in sheets.items()}
    totals = {name: (times.sum(), times.size) for name, times in sheets.items() if times.size > 1}
    warnings: list[Notice] = []
    for name, times in sheets.items():
        other_totals = [total for other, total in totals.items() if other != name]
        sums, counts = np.array(other_totals).reshape(-1, 2).T
        if content := _summary_content(times, sums, counts):
            warnings.append(
                Message(
                    f"sheet {name!r} holds the {content} of other sheets, but was pooled",
                    {"sheet": [other for other in sheets if other != name]},
                    remedy="if it is a summary, name the other sheets with sheet= (--sheet)",
                )
            )
    return warnings


def _summary_content(times: Array, sums: Array, counts: Array) -> str | None:
    """Return "times", "sums" or "means" if a sheet's `times` are those of the other sheets.

    `sums` and `counts` hold the sum and the number of the times on each other sheet.
    """
    if sums.size > 1 and times.size == counts.sum() and math.isclose(times.sum(), sums.sum()):
        return "times"
    # A summary has one row for each sheet, and perhaps one more for all of them together.
    if 0 < times.size <= sums.size + 1:
        for content, values, min_matches in (("sums", sums, 1), ("means", sums / counts, 2)):
            is_listed = (np.abs(values[:, None] - times) <= _ROUNDING_TOLERANCE).any(axis=1)
            if is_listed.sum() >= max(times.size - 1, min_matches):
                return content
    return None


def warnings_about_pooled_columns(layout: TableColumns, indices: list[int]) -> list[Notice]:
    """Warn about columns of row numbers among those that ``column="*"`` pooled."""
    warnings: list[Notice] = []
    for index in indices:
        cells = [str(cell).removesuffix(".0") for cell in layout.sample[index]]
        row_numberings = [[str(n + first) for n in range(len(cells))] for first in (0, 1)]
        if len(indices) > 1 and len(cells) >= _MIN_ROWS and cells in row_numberings:
            warnings.append(
                Message(
                    f"column {layout.label(index)} counts up like row numbers, but was pooled",
                    {"column": layout.references([j for j in indices if j != index])},
                    remedy="if it holds no times, name the other columns",
                )
            )
    return warnings


def warnings_about_log(log: Log, times: LogTimes, unit_given: bool, unpaired: int) -> list[Notice]:
    """Warn about timestamps that are ambiguous or too coarse, and about picks that overlap.

    `unpaired` is the number of start rows without an end row, and of end rows without a start row.
    """
    warnings: list[Notice] = []
    if times.noon_rows:  # These two rows suggest that a 12-hour clock passed noon.
        first, second = (cell_at(log.column, row) for row in times.noon_rows)
        cause = (
            f"no hour is above 12, and {first} is followed by {second}, so the stamps may be "
            "sorted wrongly"
        )
        warnings.append(Message(cause, remedy=TWELVE_HOUR_REMEDY))
    if times.interruptions:
        count = len(times.interruptions)
        span, rows = ("spans", "row") if count == 1 else ("span", "rows")
        cause = (
            f"{counted(count, 'pick')} {span} other events, in {rows} "
            f"{listed(sorted(times.interruptions))}, so any pause or abort counts as pick time"
        )
        remedy = (
            "if these events are part of a pick, keep only starts and ends with where= (--where)"
        )
        warnings.append(Message(cause, remedy=remedy))
    if log.has_two_fields() and not unit_given:
        cause = "stamps with two fields were read as hours:minutes"
        warnings.append(Message(cause, remedy="for minutes:seconds pass unit='min' (--unit min)"))
    is_scan_log = log.events is None
    warnings += _warnings_about_zeros(times.seconds, can_merge=is_scan_log)
    if unpaired > max(1, _MAX_UNPAIRED_SHARE * log.column.size):
        cause = "many rows have no partner, so picks may overlap and be paired wrongly"
        warnings.append(Message(cause, remedy="name the case and the activity with by= (--by)"))
    return warnings


def _warnings_about_zeros(seconds: Array, can_merge: bool) -> list[Notice]:
    """Warn if more times are zero than accidental double scans would explain."""
    zeros, count = int((seconds == 0).sum()), int(np.isfinite(seconds).sum())
    level: Level = "doubt" if zeros > _DOUBTFUL_ZERO_SHARE * count else "warning"
    if 2 * zeros > count:
        share = "most"
    elif level == "doubt" or zeros > max(_MIN_ROWS, _MAX_ZERO_SHARE * count):
        share = f"{zeros / count:.0%} of the"
    else:
        return []
    cause = f"{share} times are zero, so the stamps are too coarse or several rows share one"
    remedy = "export stamps with seconds"
    if not can_merge:
        return [Message(cause, remedy=remedy, level=level)]
    remedy += ", or take such rows as one pick with merge_ties=True (--merge-ties)"
    return [Message(cause, {"merge_ties": True}, remedy=remedy, level=level)]


def warnings_about_unused_dates(layout: TableColumns, dates: list[int], clock: int) -> list[Notice]:
    """Warn that the times in column `clock` were read without their dates, which are in `dates`."""
    if not dates:
        return []
    both = {"stamps": [layout.reference(dates[0]), layout.reference(clock)]}
    return [
        Message(
            f"column {' or '.join(map(layout.label, dates))} holds several dates, but the clock "
            "times were taken without them",
            both if len(dates) == 1 else SHOW_COLUMNS,
            remedy="name the date and the clock time in stamps= (repeat --stamps)",
        )
    ]


def warnings_about_split_times(layout: TableColumns, index: int, other: int | None) -> list[Notice]:
    """Warn that a column holds one part of each time, such as its minutes, and `other` the rest."""
    if other is None:
        return []
    cause = (
        f"columns {layout.labels(sorted([index, other]))} seem to hold two parts of one time, and "
        f"only {layout.label(index)} was read"
    )
    return [Message(cause, remedy="add them up with pandas, and pass the DataFrame")]
