"""What the styles of an ods file say about sheets and times."""

import datetime as dt
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from ....values.units import is_unit
from ..serials import EPOCH_1900, Shown

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"


class Styles:
    """The table styles that hide a sheet, the cell styles of times and units, and day zero."""

    def __init__(self, elements: Iterable[Element]) -> None:
        self.hidden: set[str] = set()
        self.epoch = EPOCH_1900
        self.has_units = False
        self._units: dict[str, str] = {}
        self._elapsed: set[str] = set()
        self._formats: dict[str, str] = {}
        self._parents: dict[str, str] = {}
        for element in elements:
            name = element.get(_STYLE + "name", "")
            if element.tag == _STYLE + "style":
                self._add(name, element)
            elif element.tag == _NUMBER + "number-style":
                text = "".join(own.text or "" for own in element.iter(_NUMBER + "text")).strip()
                if is_unit(text):
                    self._units[name], self.has_units = text, True
            elif element.get(_NUMBER + "truncate-on-overflow") == "false":
                self._elapsed.add(name)
            elif element.tag == TABLE + "null-date" and (day := element.get(TABLE + "date-value")):
                self.epoch = dt.datetime.fromisoformat(day)

    def shown(self, name: str) -> Shown:
        """Return how a cell style shows a time."""
        return "elapsed" if self._format(name) in self._elapsed else "clock"

    def unit(self, name: str) -> str:
        """Return the unit of time that a cell style shows beside a number, if any."""
        return self._units.get(self._format(name), "")

    def _format(self, name: str) -> str:
        """Return the format of a cell style, which may inherit it."""
        seen = set()
        while name not in self._formats and name in self._parents and name not in seen:
            seen.add(name)
            name = self._parents[name]
        return self._formats.get(name, "")

    def _add(self, name: str, style: Element) -> None:
        if number_format := style.get(_STYLE + "data-style-name"):
            self._formats[name] = number_format
        if parent := style.get(_STYLE + "parent-style-name"):
            self._parents[name] = parent
        if any(properties.get(TABLE + "display") == "false" for properties in style):
            self.hidden.add(name)
