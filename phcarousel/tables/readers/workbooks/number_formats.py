"""Number formats: from the number that a cell stores to what the cell means."""

import datetime as dt
import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from ...values.cells import TOO_LARGE, Cell, Disguised, text_of
from ...values.numbers import is_duration
from ...values.units import UNITS, is_unit, named_unit
from .serials import Shown, from_days

#: Formats that a file names by number alone, by a code that means the same. Those from 27 to 36
#: and from 50 to 58 are East Asian, and some of them are a date in one language and a clock in
#: another. Those from 59 are Thai.
_BUILT_IN = {
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((14, 15, 16, 17, 71, 72, 73, 74, 81), "y-m-d"),
    **dict.fromkeys((22, *range(27, 32), *range(34, 37), *range(50, 59), 77), "y-m-d h:m"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 45, 47, 75, 76, 78, 80), "h:m:s"),
    **dict.fromkeys((46, 79), "[h]:m:s"),
}
_THAI_LETTERS = str.maketrans("วดปชนท", "dmyhms")

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\[\]]*\]|am/pm|a/p|general|e[+-]|.', re.IGNORECASE)
_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]")
_SECOND_FRACTION = re.compile(r"(?<=[s\]])[.,:]?0+")
_CONDITION = re.compile(r"(<=|>=|<>|!=|<|>|=)\s*([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
    "!=": operator.ne,
}
_DIGITS = ("0", "#", "?")
_THOUSANDS = re.compile(r"[0#?]+(?:[ \u00a0\u202f'’][0#?]{3})*")


@dataclass(frozen=True)
class Section:
    """How a format shows the numbers that meet its `condition`.

    They are a `time`, or else multiplied by `scale` and followed by `text`. If text stands between
    the whole digits, `mask` holds their places and, each after a quotation mark, those texts.
    Without `has_digits`, only `text` is shown.
    """

    condition: tuple[str, float] | None = None
    time: Shown | None = None
    has_digits: bool = True
    scale: Decimal = Decimal(1)
    mask: tuple[str, ...] = ()
    text: str = ""

    @property
    def unit(self) -> str | None:
        """The unit of time that is shown beside a number."""
        shows_one = self.has_digits and not self.mask and is_unit(self.text)
        return named_unit(self.text) if shows_one else None


class NumberFormat:
    """The sections of a format, of which the first that fits a number shows it.

    `unit` is the text of the one unit of time that they show, `time` how they show a time, and
    `is_plain` says that every number is shown as it is stored.
    """

    def __init__(self, sections: Sequence[Section], epoch: dt.datetime) -> None:
        self._sections, self._epoch = sections, epoch
        self._usual = next((own for own in sections if own.has_digits), Section())
        units = {own.unit: own.text for own in sections if own.unit}
        self._has_several_units = len(units) > 1
        self.unit = "".join(units.values()) if len(units) == 1 else ""
        self.time = next((own.time for own in sections if own.time), None)
        self.is_plain = not any(
            own.condition or own.time or own.mask or own.scale != 1 for own in sections
        )

    def cell(self, stored: float) -> Cell:
        """Return the cell for a stored number; NaN is how some exporters write an empty one."""
        if not math.isfinite(stored):
            return "" if math.isnan(stored) else TOO_LARGE
        if self.is_plain:
            return stored
        for section in self._sections:
            condition = section.condition
            if condition is None or _COMPARISONS[condition[0]](stored, condition[1]):
                break
        else:
            section = self._usual
        if not section.has_digits:
            # A dash for zero is a matter of style, and what is merely hidden is read.
            if stored and section.text:
                return Disguised(stored, section.text)
            section = self._usual
        if section.time:
            return from_days(stored, section.time, self._epoch)
        return self._number(stored, section)

    def _number(self, stored: float, section: Section) -> Cell:
        if section.scale == 1 and not section.mask and not self._has_several_units:
            return stored
        shown = (Decimal(text_of(stored)) * section.scale).normalize()
        if section.mask:
            text = _masked(shown, section.mask) + section.text
            return text if ":" in text or is_duration(text) else Disguised(stored, text)
        if (unit := section.unit) in UNITS:
            seconds = float(shown * UNITS[unit])
            in_range = abs(seconds) < dt.timedelta.max.total_seconds() / 2
            return dt.timedelta(seconds=seconds) if in_range else TOO_LARGE
        if section.scale == 1:
            return stored
        return Disguised(stored, f"{shown:f}{section.text}", section.scale)


def excel_format(number: int, code: str | None, epoch: dt.datetime) -> NumberFormat:
    """Return the format with a `code`, or else the built-in one with this number."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code or _BUILT_IN.get(number, "General")):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    # Text has the fourth section, or an earlier one with an @.
    sections = [_section(tokens) for tokens in parts[:3] if "@" not in tokens]
    if len(sections) == 3 and sections[0].condition and not sections[1].condition:
        del sections[1]  # It is for negative numbers, which are no times in any form.
    fitting = next((i for i, own in enumerate(sections) if not own.condition), len(sections))
    return NumberFormat(sections[: fitting + 1], epoch)


def condition_in(text: str) -> tuple[str, float] | None:
    """Return the comparison and the bound in a text such as ``[<60]``."""
    match = _CONDITION.search(text)
    return (match[1], float(match[2])) if match else None


def mask_of(pieces: Sequence[str]) -> tuple[str, ...]:
    """Return places of digits and the texts between them, unless those only group thousands."""
    return () if _THOUSANDS.fullmatch("".join(pieces).replace('"', "")) else tuple(pieces)


def _section(tokens: list[str]) -> Section:
    conditions = (condition_in(token) for token in tokens if token.startswith("["))
    condition = next(filter(None, conditions), None)
    symbols = [token.lower().translate(_THAI_LETTERS) for token in tokens]
    if "general" in symbols:
        return Section(condition, text=_text(tokens))
    code = "".join(own for own in symbols if len(own) == 1 or _ELAPSED.fullmatch(own))
    letters = set(_SECOND_FRACTION.sub("", code))
    if not letters.isdisjoint(_DIGITS):
        return _number_section(condition, tokens)
    if "[" in letters:
        return Section(condition, "elapsed")
    if letters & set("hs"):
        return Section(condition, "date and time" if "y" in letters else "clock")
    if letters & set("ymd"):
        return Section(condition, "date")
    return Section(condition, has_digits=False, text=_text(tokens))


def _number_section(condition: tuple[str, float] | None, tokens: list[str]) -> Section:
    places = [i for i, token in enumerate(tokens) if token in _DIGITS]
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole = [i for i in places if i < point]
    # Each comma after the last digit, or the last whole digit, divides by a thousand.
    outline = "".join("0" if own in _DIGITS else own for own in tokens if own in (*_DIGITS, *",."))
    commas = sum(map(len, re.findall(r"(?<=[0.]),+(?=\.|$)", outline)))
    scale = Decimal(100) ** tokens.count("%") / Decimal(1000) ** commas
    is_fraction_or_power = any(token.lower() in ("/", "e+", "e-") for token in tokens)
    mask: tuple[str, ...] = ()
    if whole and not is_fraction_or_power:
        between = tokens[whole[0] : whole[-1] + 1]
        mask = mask_of([own if own in _DIGITS else f'"{_literal(own)}' for own in between])
    text = _text(tokens[places[-1] + 1 :] if mask else tokens)
    if not mask and re.match(r":\d", text):
        mask = ("0",)
    return Section(condition, scale=scale, mask=mask, text=text)


def _text(tokens: list[str]) -> str:
    return "".join(map(_literal, tokens)).strip()


def _literal(token: str) -> str:
    """Return the text that a token shows as it is."""
    if len(token) > 1:
        return {'"': token[1:-1], "\\": token[1:]}.get(token[0], "")
    return "" if token in "0#?,." else token


def _masked(value: Decimal, mask: tuple[str, ...]) -> str:
    """Fill a mask from the right; decimals are kept even if the format rounds them away."""
    digits, point, decimals = f"{abs(value):f}".partition(".")
    pieces = []
    for piece in reversed(mask):
        if piece in _DIGITS:
            pieces.append(digits[-1:] or "0")
            digits = digits[:-1]
        else:
            pieces.append(piece[1:])
    return "-" * (value < 0) + digits + "".join(reversed(pieces)) + point + decimals
