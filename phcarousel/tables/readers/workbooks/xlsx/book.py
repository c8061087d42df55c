"""The settings, texts and styles that the sheets of an xlsx file share."""

from functools import cached_property

from ..archive import Archive
from ..markup import element, plain_xml
from ..serials import EPOCH_1900, EPOCH_1904, Shown, shown_by, unit_shown_by
from .syntax import TRUE, rich_text

#: The version of the calculation engine that XlsxWriter claims.
_XLSXWRITER_ENGINE = "124519"

_STRING = element("si")


class Book:
    """A workbook whose larger parts are read when a cell first needs them."""

    def __init__(self, archive: Archive, part: str) -> None:
        self.archive = archive
        self.root = archive.tree(part)
        self.links = archive.links(part)
        in_1904 = self._settings("workbookPr").get("date1904") in TRUE
        self.epoch = EPOCH_1904 if in_1904 else EPOCH_1900

    @cached_property
    def zero_is_placeholder(self) -> bool:
        """Tell whether the writer could not calculate, and so stored 0 for want of a result."""
        settings = self._settings("calcPr")
        if settings.get("fullCalcOnLoad") in TRUE:
            return True
        # In its manual mode, XlsxWriter does not ask for a calculation.
        return settings.get("calcId") == _XLSXWRITER_ENGINE and settings.get("calcOnSave") == "0"

    @cached_property
    def strings(self) -> list[str]:
        """The texts that cells refer to by index."""
        xml = plain_xml(self.archive.read(self._part("sharedStrings")))
        return [rich_text(item[2] or "") for item in _STRING.finditer(xml)]

    @cached_property
    def styles(self) -> dict[int, Shown | None]:
        """How each style shows a number."""
        return {index: shown_by(*own) for index, own in enumerate(self._formats)}

    @cached_property
    def units(self) -> dict[int, str]:
        """The unit of time that each style shows beside a number, or nothing."""
        return {index: unit_shown_by(code) for index, (_, code) in enumerate(self._formats)}

    @cached_property
    def _formats(self) -> list[tuple[int, str | None]]:
        """The number and the code of each style's format."""
        part = self._part("styles")
        if part not in self.archive:
            return []
        root = self.archive.tree(part)
        codes = {
            int(entry.attrib["numFmtId"]): entry.get("formatCode")
            for entry in root.iterfind("{*}numFmts/{*}numFmt")
        }
        numbers = [int(style.get("numFmtId", 0)) for style in root.iterfind("{*}cellXfs/{*}xf")]
        return [(number, codes.get(number)) for number in numbers]

    def _part(self, kind: str) -> str:
        linked = (link.part for link in self.links.values() if link.kind == kind)
        return next(linked, f"xl/{kind}.xml")

    def _settings(self, name: str) -> dict[str, str]:
        found = self.root.find("{*}" + name)
        return {} if found is None else found.attrib
