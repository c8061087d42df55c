"""From stored times to cells: Excel's counts of days, and ISO 8601 text."""

import datetime as dt
import re
from typing import Literal, TypeAlias

from ...values.cells import TOO_LARGE, Cell, Unreadable, bounded

#: How a number format shows a time.
Shown: TypeAlias = Literal["date", "date and time", "clock", "elapsed"]

EPOCH_1900 = dt.datetime(1899, 12, 30)
EPOCH_1904 = dt.datetime(1904, 1, 1)

_BEFORE_THE_CALENDAR = Unreadable("the cell holds a date before the year 1, a placeholder")
_MILLISECOND = dt.timedelta(milliseconds=1)
_DAY_MS = 86_400_000

#: The days to the end of the year 9999, where the calendars of Excel and Python end.
_MAX_DAYS = (dt.datetime.max - EPOCH_1900).days + 1

#: A clock format hides the days of a duration and the date of an instant alike. This many days
#: are 27 years as the one and the year 1927 as the other, so real values lie well to either side.
_MAX_DURATION_DAYS = 10_000

#: Excel counts a 29 February 1900, so the days before this one are off by one.
_FALSE_LEAP_DAY = 60

_DURATION = re.compile(
    r"(-)?P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d*[.,]\d+|\d+)S)?)?"
)


def from_days(days: float, shown: Shown, epoch: dt.datetime) -> Cell:
    """Return the time that a count of days stands for, to the millisecond."""
    if not abs(days) < _MAX_DAYS:
        return TOO_LARGE
    milliseconds = round(days * _DAY_MS)
    span = _MILLISECOND * milliseconds
    if shown == "elapsed" or -_DAY_MS < milliseconds < 0:
        return span
    if 0 <= milliseconds < _DAY_MS:
        return (epoch + span).time()
    if abs(days) < _MAX_DURATION_DAYS and shown == "clock":
        return span
    if 0 < days < _FALSE_LEAP_DAY and epoch == EPOCH_1900:
        span += dt.timedelta(days=1)
    try:
        instant = epoch + span
    except OverflowError:
        return TOO_LARGE if days > 0 else _BEFORE_THE_CALENDAR
    return instant.date() if shown == "date" and milliseconds % _DAY_MS == 0 else instant


def from_iso(text: str, shown: Shown, epoch: dt.datetime) -> Cell:
    """Return an ISO 8601 duration, date or time to the millisecond, and other text as it is."""
    text = text.strip()
    if duration := _DURATION.fullmatch(text):
        sign, *parts = duration.groups("0")
        days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
        days += (hours * 3600 + minutes * 60 + seconds) / 86_400
        return from_days(-days if sign == "-" else days, shown, epoch)
    try:
        if ":" not in text:
            return dt.date.fromisoformat(text)
        if text.find("T") > 0:
            return _rounded(dt.datetime.fromisoformat(text))
        return _rounded(dt.datetime.combine(epoch, dt.time.fromisoformat(text))).time()
    except (ValueError, OverflowError):
        return TOO_LARGE if re.match(r"\d{5,}-", text) else bounded(text)


def _rounded(instant: dt.datetime) -> dt.datetime:
    correction = round(instant.microsecond, -3) - instant.microsecond
    return instant + dt.timedelta(microseconds=correction)
