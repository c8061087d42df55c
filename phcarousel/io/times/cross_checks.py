"""Checks of the times that were read against the other columns and rows of their table.

They hold whoever chose the columns, and do not look for better ones. `layout` holds the table's
column names and first cells.
"""

from decimal import Decimal
from itertools import permutations

import numpy as np

from ...checks import Array
from ...errors import Message, Notice
from ...tables.progress import SILENT
from ...tables.source import fold
from ...tables.structure.table_columns import HEAD_ROWS, TableColumns
from ...tables.values.cells import Cell, text_of
from ...tables.values.columns import distinct, first_cells, is_empty
from ...tables.values.dates import Calendar, Order
from ...tables.values.instants import Kind, instant_kind, read_instants
from ...tables.values.numbers import number
from ...tables.values.timestamps import holds_clock_times, holds_dates, holds_only_dates
from .choice.names import names_a_person, names_a_time, names_another_measure
from .request import SHOW_COLUMNS

# Only this many timestamps of a column are parsed, since more would not change the outcome.
_MAX_PARSED_ROWS = 20_000
_MAX_TIMESTAMP_COLUMNS = 24
# Durations agree with a start and an end if the medians differ by less than this relative amount.
_MEDIAN_TOLERANCE = 0.1
# Among fewer different spans than this, most may overlap by a slip of the pen.
_MIN_SPANS = 8


def most_spans_overlap(start: Array, end: Array, groupings: list[Array]) -> bool:
    """Tell whether most spans overlap the next of their group, under each way to group the rows.

    Spans with dates are put in order. Clock times may be of several days, so they stay as listed.
    """
    starts, ends = _approximate_seconds(start), _approximate_seconds(end)
    known = np.flatnonzero(ends >= starts)
    if holds_dates(first_cells(start, HEAD_ROWS)):
        known = known[np.argsort(starts[known], kind="stable")]
    for groups in groupings:
        # Labels that hardly recur identify the rows, and not the pickers.
        if 2 * groups.max() > groups.size:
            groups = np.zeros_like(groups)
        rows = known[np.argsort(groups[known], kind="stable")]
        in_one_group = groups[rows[:-1]] == groups[rows[1:]]
        this, following = rows[:-1][in_one_group], rows[1:][in_one_group]
        overlaps = (starts[following] < ends[this]) & (starts[this] < ends[following])
        if np.unique(starts[this]).size < _MIN_SPANS or overlaps.mean() <= 0.5:
            return False
    return True


def timestamps_imply_hours(columns: list[Array], median: float) -> bool:
    """Tell whether durations such as 0:05, whose `median` was computed as m:ss, are really h:mm.

    They are if two of the `columns` of timestamps typically lie 60 times the median apart, and no
    two lie the median itself apart.
    """
    seconds = list(map(_approximate_seconds, columns[:_MAX_TIMESTAMP_COLUMNS]))
    spans = [end - start for start, end in permutations(seconds, 2)]
    span_medians = np.array([np.nanmedian(span) for span in spans if np.isfinite(span).any()])

    def has_span_near(duration: float) -> bool:
        return bool((np.abs(span_medians - duration) < _MEDIAN_TOLERANCE * duration).any())

    return has_span_near(60 * median) and not has_span_near(median)


def label_columns(layout: TableColumns, excluded: set[int]) -> list[int]:
    """Return the columns that may hold labels, as opposed to timestamps, fractions or measures."""
    return [
        j
        for j, (name, cells) in enumerate(zip(layout.names, layout.sample, strict=True))
        if j not in excluded
        and (names_a_person(name) or not (names_another_measure(name) or names_a_time(name)))
        and not any(map(_is_measurement, cells[:5]))
    ]


def warnings_about_pickers(layout: TableColumns, columns: dict[int, Array]) -> list[Notice]:
    """Warn that a log was read without `by`, if one of these columns could tell pickers apart."""
    varied = []
    for j, column in columns.items():
        cells, codes = distinct(column[~is_empty(column)])
        count = len({fold(text_of(cell)) for cell in cells})
        if count > 1 and (2 * count <= codes.size + 1 or names_a_person(layout.names[j])):
            varied.append(j)
    if not varied:
        return []
    people = [j for j in varied if names_a_person(layout.names[j])]
    shown = people or varied
    noun, verb = ("column", "has") if len(shown) == 1 else ("columns", "have")
    return [
        Message(
            f"{noun} {layout.labels(shown)} {verb} several values, but all rows were taken as one "
            "picker's",
            {"by": [layout.reference(people[0])]} if len(people) == 1 else SHOW_COLUMNS,
            remedy="to keep the pickers apart, pass by= (--by)",
        )
    ]


def date_columns(layout: TableColumns, stamps: int) -> list[int]:
    """Return the columns that could date the clock times in column `stamps`."""
    if not holds_clock_times(layout.sample[stamps]):
        return []
    return [j for j, cells in enumerate(layout.sample) if j != stamps and holds_only_dates(cells)]


def has_several_values(column: Array) -> bool:
    """Tell whether a column holds at least two different values."""
    filled = column[~is_empty(column)]
    return bool((filled != filled[:1]).any())


def _approximate_seconds(column: Array) -> Array:
    """Convert the first timestamps of a column to seconds, and give NaN for unreadable ones.

    Dates are read month first or day first, whichever reads more cells.
    """
    column = column[:_MAX_PARSED_ROWS]
    attempts = [read_instants(column, ".", Decimal(1), Calendar(Order.MONTH_FIRST), SILENT)]
    if np.isnan(attempts[0].seconds).any():
        attempts.append(read_instants(column, ",", Decimal(1), Calendar(Order.DAY_FIRST), SILENT))
    best = min(attempts, key=lambda instants: np.isnan(instants.seconds).sum())
    return best.seconds + best.nanos / 1e9


def _is_measurement(cell: Cell) -> bool:
    """Tell whether a cell is a fractional number, a timestamp or a date, and so not a label."""
    value = number(cell, ".")
    if value is not None:
        return value != value.to_integral_value()
    return instant_kind(cell) != Kind.NONE or instant_kind(f"{cell} 0:00") != Kind.NONE
