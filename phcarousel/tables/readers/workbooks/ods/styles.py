"""What the styles of an ods file say about sheets, numbers and times."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from xml.etree.ElementTree import Element

from ..number_formats import NumberFormat, Section, condition_in, mask_of
from ..serials import EPOCH_1900

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"

#: A float has no more digits than this, so no text can stand between later ones.
_MAX_PLACES = 308


class Styles:
    """The table styles that hide a sheet, the formats of cell styles, and day zero."""

    def __init__(self, elements: Iterable[Element]) -> None:
        self.hidden: set[str] = set()
        self.epoch = EPOCH_1900
        self._data_styles: dict[str, Element] = {}
        self._data_names: dict[str, str] = {}
        self._parents: dict[str, str] = {}
        self._formats: dict[str, NumberFormat] = {}
        for element in elements:
            name = element.get(_STYLE + "name", "")
            if element.tag == _STYLE + "style":
                self._add(name, element)
            elif name and element.tag.startswith(_NUMBER):
                self._data_styles[name] = element
            elif element.tag == TABLE + "null-date" and (day := element.get(TABLE + "date-value")):
                self.epoch = dt.datetime.fromisoformat(day)

    def format(self, name: str) -> NumberFormat:
        """Return the format of a cell style."""
        if name not in self._formats:
            self._formats[name] = NumberFormat(self._sections(self._data_name(name)), self.epoch)
        return self._formats[name]

    def _data_name(self, name: str) -> str:
        """Return the data style of a cell style, which may inherit it."""
        seen = set()
        while name not in self._data_names and name in self._parents and name not in seen:
            seen.add(name)
            name = self._parents[name]
        return self._data_names.get(name, "")

    def _sections(self, name: str) -> list[Section]:
        """Return the styles to which a data style hands some numbers, and then its own."""
        style = self._data_styles.get(name)
        if style is None:
            return []
        sections = []
        for rule in style.iterfind(_STYLE + "map"):
            other = self._data_styles.get(rule.get(_STYLE + "apply-style-name", ""))
            if other is not None:
                condition = condition_in(rule.get(_STYLE + "condition", ""))
                sections.append(replace(_section(other), condition=condition))
        return sections if style.tag == _NUMBER + "text-style" else [*sections, _section(style)]

    def _add(self, name: str, style: Element) -> None:
        if data_name := style.get(_STYLE + "data-style-name"):
            self._data_names[name] = data_name
        if parent := style.get(_STYLE + "parent-style-name"):
            self._parents[name] = parent
        if any(properties.get(TABLE + "display") == "false" for properties in style):
            self.hidden.add(name)


def _section(style: Element) -> Section:
    kind = style.tag.removeprefix(_NUMBER)
    parts = {part.tag.removeprefix(_NUMBER): part for part in style}
    if style.get(_NUMBER + "truncate-on-overflow") == "false":
        return Section(time="elapsed")
    if kind in ("time-style", "date-style") and set(parts) - {"text"}:
        return Section(time="date and time" if "year" in parts else "clock")
    text = "".join(own.text or "" for own in style.iterfind(_NUMBER + "text")).strip()
    number = parts.get("number")
    if number is None:
        has_digits = "fraction" in parts or "scientific-number" in parts
        return Section(has_digits=has_digits, text=text)
    scale = Decimal(100 if kind == "percentage-style" else 1)
    scale /= Decimal(number.get(_NUMBER + "display-factor", 1))
    return Section(scale=scale, mask=_mask(number), text=text)


def _mask(number: Element) -> tuple[str, ...]:
    """Return the mask of a number; a text's position counts the whole digits to its right."""
    texts = {
        int(own.get(_NUMBER + "position", 0)): own.text or ""
        for own in number.iterfind(_NUMBER + "embedded-text")
    }
    width = max(int(number.get(_NUMBER + "min-integer-digits", 1)), max(texts, default=0) + 1)
    pieces = []
    for position in reversed(range(min(width, _MAX_PLACES))):
        pieces += ["0", '"' + texts.get(position, "")]
    return mask_of(pieces)
