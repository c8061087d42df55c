"""Numbers and durations as people write them."""

import datetime as dt
import re
from collections.abc import Collection
from decimal import Decimal

from ..errors import InputError

#: Seconds in each unit.
UNITS = {
    name: Decimal(seconds)
    for seconds, names in {
        "0.001": "ms msec millis millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
    }.items()
    for name in names.split()
}

_LOOKALIKES = str.maketrans("−．，０１２３４５６７８９", "-.,0123456789")
_GAP = "[ \u00a0\u202f\u2009'’]"
_STYLES = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:(?:\{other}\d{{2}})*(?:\{other}\d{{3}})+|(?:{_GAP}\d{{3}})+)|\d+)"
        rf"(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}
_NOT_DIGITS = {mark: re.compile(rf"\{other}|{_GAP}") for mark, other in (".,", ",.")}
_WITH_UNIT = re.compile(rf"(.*\d)\s*({'|'.join(UNITS)})", re.IGNORECASE)
_DURATION = re.compile(r"(-?)(?:(\d+) days?,? )?(\d+):(?:([0-5]?\d):)?([0-5]\d(?:[.,]\d+)?)")


def number(cell: object, mark: str) -> Decimal | None:
    """Return the number in a cell whose decimal mark is `mark`, or None."""
    if isinstance(cell, str):
        text = cell if cell.isascii() else cell.translate(_LOOKALIKES)
        if _STYLES[mark].fullmatch(text):
            return Decimal(_NOT_DIGITS[mark].sub("", text).replace(mark, "."))
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        return Decimal(repr(cell))
    return None


def duration(cell: object, mark: str, unit: Decimal) -> Decimal | None:
    """Return the seconds in a cell, or None; `unit` applies to a bare number."""
    if (value := number(cell, mark)) is not None:
        return value * unit
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        return Decimal(cell // dt.timedelta(microseconds=1)) / 10**6
    if not isinstance(cell, str):
        return None
    if match := _DURATION.fullmatch(cell):
        sign, days, lead, middle, seconds = match.groups()
        if middle is None and (days or unit > 60):
            return None  # "1:30" beside days or hours could be h:mm.
        minutes = int(lead) if middle is None else 60 * int(lead) + int(middle)
        total = 86400 * int(days or 0) + 60 * minutes + Decimal(seconds.replace(",", "."))
        return -total if sign else total
    if (match := _WITH_UNIT.fullmatch(cell)) and (value := number(match[1], mark)) is not None:
        return value * UNITS[match[2].lower()]
    return None


def is_duration(cell: object) -> bool:
    """Tell whether a cell reads as a duration with either decimal mark."""
    return any(duration(cell, mark, Decimal(1)) is not None for mark in ".,")


def decimal_mark(cells: Collection[object], delimiter: str | None) -> str:
    """Return the decimal mark of a column, or raise `InputError` if its cells leave it open."""
    votes = {".": 0, ",": 0}
    either, hundreds = "", False
    for cell in cells:
        if not isinstance(cell, str):
            continue
        text = match[1] if cell[-1:].isalpha() and (match := _WITH_UNIT.fullmatch(cell)) else cell
        marks = [mark for mark, style in _STYLES.items() if style.fullmatch(text)]
        if len(marks) == 1:
            votes[marks[0]] += 1
            if votes[marks[0]] > 1000:
                break
        elif marks and ("." in text or "," in text):
            either = text
        elif marks:
            hundreds |= len(text) == 3
    if any(votes.values()) or not either:
        return "," if votes[","] > votes["."] else "."
    # Every mark has three digits after it. Whole hundreds beside them suggest thousands.
    seen, usual = "." if "." in either else ",", "," if delimiter == ";" else "."
    if seen == usual and (not hundreds or delimiter == ","):
        return usual
    if seen != usual and hundreds and delimiter in (",", ";"):
        return usual
    raise InputError(
        f"{either!r} is ambiguous: {seen!r} could mark decimals or thousands; name the decimal "
        "mark with decimal='.' or decimal=',' (--decimal)"
    )
