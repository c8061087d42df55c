"""From stored times to cells: Excel's counts of days, and ISO 8601 text."""

import datetime as dt
import re
from typing import Literal, TypeAlias

from ...values.cells import Cell, Unreadable
from ...values.units import is_unit

#: How a number format shows a time.
Shown: TypeAlias = Literal["date", "date and time", "clock", "elapsed"]

EPOCH_1900 = dt.datetime(1899, 12, 30)
EPOCH_1904 = dt.datetime(1904, 1, 1)

_TOO_LARGE = Unreadable("the cell is too large to be a time")
_MILLISECOND = dt.timedelta(milliseconds=1)
_DAY_MS = 86_400_000

#: The days to the end of the year 9999, where the calendars of Excel and Python end.
_MAX_DAYS = (dt.datetime.max - EPOCH_1904).days

#: A clock format hides the days of a duration and the date of an instant alike. This many days
#: are 27 years as the one and the year 1927 as the other, so real values lie well to either side.
_MAX_DURATION_DAYS = 10_000

#: Excel counts a 29 February 1900, so the days before this one are off by one.
_FALSE_LEAP_DAY = 60

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]|am/pm|a/p|general')
_SHOWN_TEXT = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|([^\0-\x7f])')
_SECOND_FRACTION = re.compile(r"(?<=[s\]])[.,]0+")
_DURATION = re.compile(
    r"(-)?P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d*[.,]?\d+)S)?)?"
)


#: Formats that a file names by number alone. Those from 27 to 36 and from 50 are East Asian, and
#: some of them are a date in one language and a clock in another.
_BUILT_IN: dict[int, Shown] = {
    **dict.fromkeys((14, 15, 16, 17), "date"),
    **dict.fromkeys((22, *range(27, 32), *range(34, 37), *range(50, 59)), "date and time"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 45, 47), "clock"),
    46: "elapsed",
}


def shown_by(number: int, code: str | None) -> Shown | None:
    """Classify an Excel number format; None means that it shows a plain number."""
    if code is None:
        return _BUILT_IN.get(number)
    symbols = _LITERALS.sub("", code.lower()).partition(";")[0]
    letters = set(_SECOND_FRACTION.sub("", symbols))
    if letters & set("0#?"):
        return None
    if "[" in letters:
        return "elapsed"
    if letters & set("hs"):
        return "date and time" if "y" in letters else "clock"
    return "date" if letters & set("ymd") else None


def unit_shown_by(code: str | None) -> str:
    """Return the unit of time that a number format such as ``0.00 "min"`` shows, if any."""
    if code is None or shown_by(0, code) is not None:
        return ""
    text = "".join(map("".join, _SHOWN_TEXT.findall(code.partition(";")[0]))).strip()
    return text if is_unit(text) else ""


def from_days(days: float, shown: Shown, epoch: dt.datetime) -> Cell:
    """Return the time that a count of days stands for, to the millisecond."""
    if not abs(days) < _MAX_DAYS:
        return _TOO_LARGE
    milliseconds = round(days * _DAY_MS)
    span = _MILLISECOND * milliseconds
    if milliseconds < 0 or shown == "elapsed":
        return span
    if milliseconds < _DAY_MS:
        return (epoch + span).time()
    if days < _MAX_DURATION_DAYS and shown == "clock":
        return span
    if days < _FALSE_LEAP_DAY and epoch == EPOCH_1900:
        span += dt.timedelta(days=1)
    if shown == "date" and milliseconds % _DAY_MS == 0:
        return (epoch + span).date()
    return epoch + span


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
        return _TOO_LARGE if re.match(r"\d{5,}-", text) else text


def _rounded(instant: dt.datetime) -> dt.datetime:
    correction = round(instant.microsecond, -3) - instant.microsecond
    return instant + dt.timedelta(microseconds=correction)
