"""Telling durations from times of day, dates and row numbers, which look the same."""

import datetime as dt
import re
from decimal import Decimal

import numpy as np

from ....checks import Array
from ....tables.values.cells import Cell
from ....tables.values.instants import CLOCKS, DAY, instant_kind
from ....tables.values.numbers import duration, number
from ....tables.values.timestamps import CALENDAR_SECONDS, holds_clock_times, unix_seconds
from ....tables.values.units import words

_HOUR = 3600
# No pick takes this long. If a quarter of a column is above it, the column holds times of day.
_IMPOSSIBLE_PICK = 4 * _HOUR
# Values count as ordered if this share of their steps go one way, over at least this many rows.
_MIN_ORDERED_SHARE = 0.75
_MIN_ORDERED_ROWS = 5
# Durations that were sorted by size are ordered too. So order alone indicates times of day only if
# the median is at least this many seconds.
_LONG_PICK = 600
# This share of a counter's changes are +1. In the others it may restart or skip a number.
_MIN_COUNTING_SHARE = 0.8
_MAX_COUNTER = 1e20
_TWO_FIELDS = re.compile(r"\d+:\d\d(?:[.,]\d+)?")
_INSTANT_NAME = re.compile(
    r"at|start|started|begin|beginn|end|ended|ende|finish|finished|done|arrive|arrived|arrival"
    r"|depart|departure|scan|scanned|stamp|timestamp|clock|uhrzeit|heure|hora|inicio|debut|fin"
    r"|jam|pukul|mulai|selesai"
)
_DURATION_NAME = re.compile(r"dur\w*|\w*dauer|elapsed|length|lama|inter\w*|to|between|since")


def has_two_fields(cell: Cell) -> bool:
    """Tell whether a cell could be either h:mm or m:ss."""
    return isinstance(cell, str) and bool(_TWO_FIELDS.fullmatch(cell))


def is_time_of_day(cells: list[Cell], name: str) -> bool:
    """Tell whether the first cells of a column are more likely times of day than durations."""
    if not holds_clock_times(cells):
        return False
    clocks = [cell for cell in cells if instant_kind(cell) in CLOCKS]
    values = [duration(cell, ".", Decimal(1)) for cell in clocks]
    if 2 * values.count(None) > len(values):
        return True
    seconds = np.array([float(value) for value in values if value is not None])
    name_words = words(name)
    named_duration = any(map(_DURATION_NAME.fullmatch, name_words))
    named_instant = any(map(_INSTANT_NAME.fullmatch, name_words)) and not named_duration
    if all(map(has_two_fields, clocks)):
        # The cells were parsed as m:ss, so as h:mm they are 60 times as large.
        if len(clocks) < len(cells) or np.median(seconds) * 60 < _IMPOSSIBLE_PICK:
            return False
        return named_instant or (_is_ordered(seconds) and not named_duration)
    if seconds.max() > DAY:
        return False
    if np.quantile(seconds, 0.75) >= _IMPOSSIBLE_PICK:
        return True
    if named_duration or all(isinstance(cell, dt.timedelta) for cell in clocks):
        return False
    if named_instant and np.median(seconds) >= _HOUR:
        return True
    passes_midnight = np.diff(seconds).min(initial=0) < -DAY / 2
    may_be_clock = named_instant or passes_midnight or np.median(seconds) >= _LONG_PICK
    return bool(may_be_clock and _is_ordered(seconds))


def are_calendar_numbers(values: list[Decimal | None]) -> bool:
    """Tell whether numbers are Unix times or the serial dates of a spreadsheet."""
    numbers = np.array([float(value) for value in values if value is not None])
    if 2 * numbers.size <= len(values) or not np.isfinite(numbers).all():
        return False
    low, high = numbers.min(), numbers.max()
    if low > CALENDAR_SECONDS:
        return bool(low < high < 1.5 * low)
    return bool(low < high < low + 366) and unix_seconds(numbers) is not None


def are_row_numbers(cells: list[Cell]) -> bool:
    """Tell whether a column's first cells are numbers that nearly always change by plus one."""
    values = [number(cell, ".") for cell in cells]
    steps = np.diff(
        [float(value) for value in values if value is not None and abs(value) < _MAX_COUNTER]
    )
    changes = steps[steps != 0]
    is_long = changes.size >= _MIN_ORDERED_ROWS - 1
    return is_long and bool((changes == 1).mean() >= _MIN_COUNTING_SHARE)


def _is_ordered(seconds: Array) -> bool:
    """Tell whether times mostly rise or mostly fall. A step over midnight counts as rising."""
    steps = np.diff(seconds)
    nonzero_steps = steps[steps != 0]
    if seconds.size < _MIN_ORDERED_ROWS or not nonzero_steps.size:
        return False
    # A few steps often go mostly one way by chance, so in a short column all of them must.
    required_share = _MIN_ORDERED_SHARE if nonzero_steps.size >= 4 * _MIN_ORDERED_ROWS else 1
    rising = (nonzero_steps > 0) | (nonzero_steps < -DAY / 2)
    return bool(max(rising.mean(), 1 - rising.mean()) >= required_share)
