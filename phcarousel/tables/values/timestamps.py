"""Recognizing and converting timestamps that can be identified only from a whole column.

These are dates without a time, a date column with a separate clock column, and numbers that count
from an epoch. They are converted to date-times for `read_instants`, or to Unix seconds.
"""

import datetime as dt
import re
from decimal import Decimal

import numpy as np

from ...checks import Array
from ...errors import InputError
from .cells import Cell, Unreadable, text_of
from .columns import column_of, distinct
from .compact import compact_form, separated
from .instants import CLOCKS, DATES, DAY, instant_kind
from .numbers import number
from .stamp_forms import normalize_timestamp

#: The range of a spreadsheet's serial dates (days since 1900) for the years 1954 to 2119.
SERIAL_DAYS = (20_000, 80_000)
#: More seconds than this (three years) are taken to count from an epoch, such as 1970.
CALENDAR_SECONDS = 1e8

# The number of cells that are inspected to detect the type of a column.
_SAMPLE_SIZE = 300
# Unix times up to the year 2128, in seconds.
_LAST_UNIX_SECOND = 5e9
_SERIAL_EPOCH = dt.datetime(1899, 12, 30)
_SERIAL_DAY_OF_1970 = 25_569
# A text such as 07.01.14 may be a date or a time. Dates span at most this many different years.
_MAX_YEARS = 5
_DOTTED = re.compile(r"\d\d?\.\d\d\.\d\d")
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_TIME_AFTER_A_DATE = re.compile(r"(?:T|,? +|_)(?=\d\d?:\d\d)")
_NO_DATE = Unreadable("it has a clock time but no date")


def holds_dates(cells: list[Cell]) -> bool:
    """Tell whether most of a column's first cells are dates, with or without a time of day."""
    unique = list(dict.fromkeys(cells))
    dated = [cell for cell in unique if instant_kind(_at_midnight(cell)) in DATES]
    if unique and all(_DOTTED.fullmatch(str(cell)) for cell in unique):
        years = {str(cell)[-2:] for cell in unique}
        could_be_clock = all(instant_kind(cell) in CLOCKS for cell in unique)
        if could_be_clock and (len(dated) < len(unique) or len(years) > _MAX_YEARS):
            return False
    return 2 * len(dated) > len(unique) or compact_form(cells, Decimal(1)) is not None


def holds_only_dates(cells: list[Cell]) -> bool:
    """Tell whether a column's first cells are dates, none of which has a time of day."""
    times = (re.search(r"[1-9]\d?:\d\d|:0?[1-9]", str(cell).partition("+")[0]) for cell in cells)
    form = compact_form(cells, Decimal(1))
    return holds_dates(cells) and not any(times) and not (form and len(text_of(cells[0])) > 8)


def holds_clock_times(cells: list[Cell]) -> bool:
    """Tell whether most of a column's first cells are written like times of day."""
    clocks = sum(instant_kind(cell) in CLOCKS for cell in cells)
    return 2 * clocks > len(cells) and not holds_dates(cells)


def as_date_times(cells: list[Cell]) -> Array:
    """Return a column of date-times, adding midnight to dates and separators to bare digits."""
    first = [cell for cell in cells[:_SAMPLE_SIZE] if cell != ""]
    # A compact form has only digits, as in 20310304090000. The user's unit is taken to be 1 s.
    if form := compact_form(first, Decimal(1)):
        return separated(column_of(cells), form)
    if any(_DOTTED.fullmatch(str(cell)) for cell in first) and holds_clock_times(first):
        return column_of(cells)
    return column_of([_at_midnight(cell) for cell in cells])


def unix_seconds(values: Array) -> Array | None:
    """Convert Unix times in s, ms, µs or ns, or serial dates, to seconds since 1970.

    Return None if the numbers are outside the plausible range of all of these.
    """
    finite = values[np.isfinite(values)]
    if not finite.size:
        return None
    low, high = finite.min(), finite.max()
    for unit in (1, 1e-3, 1e-6, 1e-9):
        if low * unit > CALENDAR_SECONDS and high * unit < _LAST_UNIX_SECOND:
            return values * unit
    # Five-digit integers could also be a counter, so some value must have a fraction.
    if SERIAL_DAYS[0] < low and high < SERIAL_DAYS[1] and (finite % 1).any():
        return (values - _SERIAL_DAY_OF_1970) * DAY
    return None


def date_first(indices: list[int], sample: list[list[Cell]]) -> list[int]:
    """Order the one or two columns of a timestamp so that the date precedes the clock time.

    `sample` holds the first cells of every column of the table.
    """
    is_swapped = len(indices) == 2 and holds_clock_times(sample[indices[0]])
    return indices[::-1] if is_swapped else indices


def join_date_and_clock(dates: Array, clocks: Array, labels: str) -> Array:
    """Combine a date column and a clock column into a column of date-times.

    A row without a clock time is empty in the result. `labels` names the two columns in errors.
    """
    days, day_codes = distinct(dates)
    days = [date_text(cell) for cell in days]
    times, time_codes = _clock_texts(clocks)
    first_days = [cell for cell in days[:_SAMPLE_SIZE] if cell != ""]
    first_times = [cell for cell in times[:_SAMPLE_SIZE] if cell != ""]
    if not (holds_dates(first_days) and holds_clock_times(first_times)):
        raise InputError(
            f"columns {labels} are not a date and a clock time, such as 2031-03-04 and 09:15:30",
            remedy="name the date column and then the clock column, or one column that holds both",
        )
    # Each distinct pair of a date and a time is formatted only once.
    pairs, codes = np.unique(day_codes * len(times) + time_codes, return_inverse=True)
    index_pairs = (divmod(pair, len(times)) for pair in pairs.tolist())
    return column_of([_join_cells(days[day], times[time]) for day, time in index_pairs])[codes]


def _join_cells(day: Cell, time: Cell) -> Cell:
    """Join a date and a clock time, passing on an empty time or an unreadable cell."""
    if time == "" or isinstance(time, Unreadable):
        return time
    if day == "":
        return _NO_DATE
    return day if isinstance(day, Unreadable) else f"{day} {time}"


def _at_midnight(cell: Cell) -> Cell:
    """Return a date without a time as its midnight, and any other cell as it is."""
    if isinstance(cell, str) and ":" in cell:
        return cell
    if isinstance(cell, str | int | float) and (match := _COMPACT_DATE.fullmatch(text_of(cell))):
        return "-".join(match.groups()) + " 00:00"
    if not isinstance(cell, str) or not cell or number(cell, ".") is not None:
        return cell
    return cell if instant_kind(cell) in DATES else f"{cell} 00:00"


def date_text(cell: Cell) -> Cell:
    """Return the date in a cell as text, dropping any time of day; serial dates are converted."""
    if isinstance(cell, Unreadable):
        return cell
    value = number(cell, ".")
    if value is not None and SERIAL_DAYS[0] < value < SERIAL_DAYS[1]:
        cell = _SERIAL_EPOCH + dt.timedelta(days=int(value))
    return _TIME_AFTER_A_DATE.split(text_of(_at_midnight(cell)), maxsplit=1)[0]


def _clock_texts(column: Array) -> tuple[list[Cell], Array]:
    """Return a column's distinct clock times with colons, and each row's index into them.

    Numbers are fractions of a day if all are below 1. Otherwise they are read as HH, HHmm or
    HHmmss, whichever is the shortest that fits the largest number.
    """
    cells, codes = distinct(column)
    values = [number(cell, ".") for cell in cells]
    largest = max((value for value in values if value is not None), default=Decimal(0))
    padded = any(re.fullmatch(r"0\d{5}", str(cell)) for cell in cells[:_SAMPLE_SIZE])
    width = 6 if padded or largest >= 2400 else 4 if largest >= 24 else 2
    texts: list[Cell] = []
    for cell, value in zip(cells, values, strict=True):
        if value is not None and value >= 0 and largest < 1:
            texts.append(str(dt.timedelta(milliseconds=round(1000 * DAY * value))))
        elif value is not None and value >= 0 and value == value.to_integral_value():
            digits = f"{int(value):0{width}}".ljust(6, "0")
            clock = f"{digits[:-4]}:{digits[-4:-2]}:{digits[-2:]}"
            is_valid = digits[:-4] < "24" and len(digits) == 6 and max(digits[2], digits[4]) < "6"
            texts.append(clock if is_valid else Unreadable(f"{text_of(cell)} is not a clock time"))
        elif isinstance(cell, Unreadable):
            texts.append(cell)
        else:
            # A spreadsheet or a database may put a placeholder date before the time.
            texts.append(
                _TIME_AFTER_A_DATE.split(normalize_timestamp(text_of(cell)), maxsplit=1)[-1]
            )
    return texts, codes
