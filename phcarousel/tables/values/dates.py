"""Dates as day numbers, in any order of day, month and year."""

import datetime as dt
import re
from enum import Enum

from .stamp_words import is_idle

_NUMERIC = re.compile(r"(\d{1,4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,4})\.?")
# A word, such as a weekday, before or after a numeric date.
_WEEKDAY = r"\(?[^\W\d_]+(?:-[^\W\d_]+)?\.?\)?"
_WITH_WEEKDAY = re.compile(rf"(?:{_WEEKDAY},? ?)?({_NUMERIC.pattern})(?:,? ?{_WEEKDAY})?")
# A date that is read backwards moves by a year for each day, so a log spreads at least this much
# further, in days and as a multiple.
_NEARLY_A_YEAR, _SPREAD = 300, 10


class Order(Enum):
    """What comes first in a date. A year of four digits shows its place by itself."""

    DAY_FIRST = "day"
    MONTH_FIRST = "month"
    YEAR_FIRST = "year"

    @classmethod
    def of(cls, dayfirst: bool) -> "Order":
        """Return one of the orders that end in the year."""
        return cls.DAY_FIRST if dayfirst else cls.MONTH_FIRST


class Calendar:
    """Reads dates in one order, and remembers those that it was asked for.

    `zones` gathers the names of zones of unknown offset, and "" for all the others. Such a name
    is read only with `one_zone`, since the offset then cancels from every difference.
    """

    def __init__(self, order: Order, one_zone: bool = True) -> None:
        self.order, self.one_zone = order, one_zone
        self.zones: set[str] = set()
        self._days: dict[str, int | None] = {}

    def day(self, text: str) -> int | None:
        """Return the number of a day, or None if the text is no date."""
        if text not in self._days:
            self._days[text] = _day_number(text, self.order)
        return self._days[text]

    def likely_orders(self) -> list["Calendar"]:
        """Return the calendars in which most of the dates so far exist.

        Nearly every dd/mm/yy is a valid yy/mm/dd too, so the year comes first only where that
        brings the dates closer together.
        """
        *usual, by_year = map(self._in_order, Order)
        fewest = min(calendar.failures() for calendar in usual)
        likely = [calendar for calendar in usual if calendar.failures() == fewest]
        span = min(calendar.span() for calendar in likely)
        if by_year.failures() < fewest and by_year.span() < _NEARLY_A_YEAR:
            return [by_year]
        if by_year.failures() > fewest or by_year.span() > span - _NEARLY_A_YEAR:
            return likely
        return [by_year] if _SPREAD * by_year.span() < span else [*likely, by_year]

    def span(self) -> int:
        """Return the days from the first date to the last."""
        days = [day for day in self._days.values() if day is not None]
        return max(days, default=0) - min(days, default=0)

    def failures(self) -> int:
        """Return how many different texts were no dates."""
        return sum(day is None for day in self._days.values())

    def first_disagreement(self, other: "Calendar") -> str | None:
        """Return the first date that `other` reads differently."""
        return next((text for text, day in self._days.items() if other.day(text) != day), None)

    def _in_order(self, order: Order) -> "Calendar":
        other = self if order is self.order else Calendar(order, self.one_zone)
        for text in self._days:
            other.day(text)
        return other


def unknown_word(text: str) -> str | None:
    """Return a word beside a numeric date that is no weekday, and so might change its meaning."""
    if not _WITH_WEEKDAY.fullmatch(text):
        return None
    return next((word for word in re.findall(_WEEKDAY, text) if not is_idle(word)), None)


def _day_number(text: str, order: Order) -> int | None:
    dayfirst, yearfirst = order is Order.DAY_FIRST, order is Order.YEAR_FIRST
    if unknown_word(text):
        return None
    try:
        if match := _WITH_WEEKDAY.fullmatch(text):
            a, b, c = map(int, match.groups()[1:])
            if len(match[2]) == 4:
                return dt.date(a, b, c).toordinal()
            if yearfirst:
                return dt.date(2000 + a, b, c).toordinal() if len(match[2]) == 2 else None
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
            parse(
                text,
                default=dt.datetime(n, n, n, n),
                dayfirst=dayfirst,
                yearfirst=yearfirst,
                tzinfos=_no_zone,
            )
            for n in (1, 3)
        )
        # If their hours agree too, the text holds a second time, which would be lost.
        is_date = first.date() == second.date() and first.hour != second.hour
        return first.toordinal() if is_date else None
    except (ValueError, OverflowError):
        return None


def _no_zone(name: str | None, offset: int | None) -> None:
    """Ignore a word that the parser takes for a time zone; by itself it would warn."""
