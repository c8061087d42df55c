"""Clock times and date-times, and the time between two of them."""

import datetime as dt
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from .numbers import duration, number

_DAY = 86400
_STAMP = re.compile(
    r"(?:(?P<date>.*?\w\.?)(?:T|,? +|_))?(?P<h>\d{1,2}):(?P<m>[0-5]\d)"
    r"(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?"
    r" *(?:(?P<half>[ap])\.?m\.?)? *(?P<zone>Z|UTC|GMT)? *(?P<offset>[+-]\d\d(?::?[0-5]\d)?)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,4})\.?")


class Instant(NamedTuple):
    """Seconds from an origin; only instants of the same `kind` share that origin."""

    seconds: Decimal
    kind: str


def instant(cell: object, mark: str, unit: Decimal, dayfirst: bool) -> Instant | None:
    """Return the instant in a cell, or None; `unit` applies to a bare number."""
    if (value := number(cell, mark)) is not None:
        return Instant(value * unit, "number")
    if isinstance(cell, dt.timedelta):
        return Instant(duration(cell, mark, unit) or Decimal(0), "clock time")
    if isinstance(cell, dt.date | dt.time):
        # A spreadsheet reader gives a date-time at midnight as a bare date.
        cell = cell.isoformat() + (" 00:00" if type(cell) is dt.date else "")
    match = _STAMP.fullmatch(" ".join(cell.split())) if isinstance(cell, str) else None
    if not match:
        return None
    hour = int(match["h"])
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    seconds = 3600 * hour + 60 * int(match["m"]) + Decimal((match["s"] or "0").replace(",", "."))
    if seconds > _DAY:
        return None
    kind = "clock time"
    if match["date"]:
        day = _day_number(match["date"], dayfirst)
        if day is None:
            return None
        seconds, kind = seconds + _DAY * day, "date-time"
    if offset := match["offset"]:
        minutes = 60 * int(offset[1:3]) + int(offset[3:].lstrip(":") or 0)
        seconds -= 60 * minutes * (-1 if offset[0] == "-" else 1)
    return Instant(seconds, kind + (" with a time zone" if offset or match["zone"] else ""))


def is_instant(cell: object) -> bool:
    """Tell whether a cell reads as an instant in either order of day and month."""
    return any(instant(cell, ".", Decimal(1), dayfirst) for dayfirst in (True, False))


def elapsed(start: Instant, end: Instant) -> Decimal:
    """Return the seconds between two instants of one kind.

    A clock time more than twelve hours before its start is on the next day. A smaller step back is
    far more likely a mistake than a pick of nearly a day, and stays negative.
    """
    seconds = end.seconds - start.seconds
    return seconds + _DAY if start.kind.startswith("clock") and seconds < -_DAY // 2 else seconds


@lru_cache(maxsize=4096)
def _day_number(text: str, dayfirst: bool) -> int | None:
    try:
        if match := _NUMERIC_DATE.fullmatch(text):
            a, b, c = map(int, match.groups())
            if len(match[1]) == 4:
                return dt.date(a, b, c).toordinal()
            day, month = (a, b) if dayfirst else (b, a)
            return dt.date(c + 2000 if c < 100 else c, month, day).toordinal()
        if text.isdigit():
            return dt.date.fromisoformat(text).toordinal()
        from dateutil.parser import parse

        # The parser fills what is missing from its default, so two defaults must agree.
        days = {parse(text, default=dt.datetime(n, n, n)).toordinal() for n in (1, 3)}
        return days.pop() if len(days) == 1 else None
    except (ValueError, OverflowError):
        return None
