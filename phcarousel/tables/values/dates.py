"""Dates as day numbers, in either order of day and month."""

import datetime as dt
import re

from .stamp_words import is_idle

_NUMERIC = re.compile(r"(\d{1,4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,4})\.?")
# A word, such as a weekday, before or after a numeric date.
_WEEKDAY = r"\(?[^\W\d_]+(?:-[^\W\d_]+)?\.?\)?"
_WITH_WEEKDAY = re.compile(rf"(?:{_WEEKDAY},? ?)?({_NUMERIC.pattern})(?:,? ?{_WEEKDAY})?")


class Calendar:
    """Reads dates in one order of day and month, and remembers those that it was asked for."""

    def __init__(self, dayfirst: bool) -> None:
        self.dayfirst = dayfirst
        self._days: dict[str, int | None] = {}

    def day(self, text: str) -> int | None:
        """Return the number of a day, or None if the text is no date."""
        if text not in self._days:
            self._days[text] = _day_number(text, self.dayfirst)
        return self._days[text]

    def swapped(self) -> "Calendar":
        """Return the calendar with the other order, after asking it for the same dates."""
        other = Calendar(not self.dayfirst)
        for text in self._days:
            other.day(text)
        return other

    def failures(self) -> int:
        """Return how many different texts were no dates."""
        return sum(day is None for day in self._days.values())

    def first_disagreement(self, other: "Calendar") -> str | None:
        """Return the first date that `other` reads differently."""
        return next((text for text, day in self._days.items() if other.day(text) != day), None)


def unknown_word(text: str) -> str | None:
    """Return a word beside a numeric date that is no weekday, and so might change its meaning."""
    if not _WITH_WEEKDAY.fullmatch(text):
        return None
    return next((word for word in re.findall(_WEEKDAY, text) if not is_idle(word)), None)


def _day_number(text: str, dayfirst: bool) -> int | None:
    if unknown_word(text):
        return None
    try:
        if match := _WITH_WEEKDAY.fullmatch(text):
            a, b, c = map(int, match.groups()[1:])
            if len(match[2]) == 4:
                return dt.date(a, b, c).toordinal()
            day, month = (a, b) if dayfirst else (b, a)
            return dt.date(c + 2000 if c < 100 else c, month, day).toordinal()
        if text.isdigit():
            return dt.date.fromisoformat(text).toordinal()
        if not any(map(str.isdigit, text)):
            return None
        from dateutil.parser import parse

        # Told that the day comes first, the parser would put it before the month after a year too.
        dayfirst = dayfirst and not re.match(r"\D*\d{4}", text)
        # It fills what is missing from its default, so two defaults must agree.
        first, second = (
            parse(text, default=dt.datetime(n, n, n, n), dayfirst=dayfirst, tzinfos=_no_zone)
            for n in (1, 3)
        )
        # If their hours agree too, the text holds a second time, which would be lost.
        is_date = first.date() == second.date() and first.hour != second.hour
        return first.toordinal() if is_date else None
    except (ValueError, OverflowError):
        return None


def _no_zone(name: str | None, offset: int | None) -> None:
    """Ignore a word that the parser takes for a time zone; by itself it would warn."""
