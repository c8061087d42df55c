"""A short cut for long sheets, whose rows mostly differ in nothing but their numbers and values.

The XML of one row becomes a pattern that matches all such rows and captures their values. That
takes one match for a row instead of one for a cell, and no attributes need to be looked at.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from ..markup import ATTRIBUTES, PREFIX
from .cell_types import CellType, Converter, text_cell
from .syntax import CELL, ROW_NUMBER, column_index

#: Compiling a pattern is slow, so a row with more characters or columns is read cell by cell.
_MAX_LENGTH = 20_000
_MAX_WIDTH = 500

_CAPTURE = "([^<]++)"

#: Any formula but an array formula, which bears on other cells.
_FORMULA = rf"<{PREFIX}f(?:>|\s(?![^>]*array)[^>/]*+>)[^<]*+</{PREFIX}f>|<{PREFIX}f\s[^>/]*+/>"
_STORED = re.compile(rf"\s*(?P<formula>{_FORMULA})?\s*<{PREFIX}v>(?P<value>[^<]+)</{PREFIX}v>\s*")
_INLINE = re.compile(
    rf"\s*<{PREFIX}is>\s*<{PREFIX}t{ATTRIBUTES}>(?P<value>[^<]+)</{PREFIX}t>\s*</{PREFIX}is>\s*"
)


class RowLayout(NamedTuple):
    """A pattern that captures a row's number, if it has one, and a value for each column from A.

    `converters` turn those values into cells, and `gaps` of the columns have no value.
    """

    pattern: re.Pattern[str]
    converters: list[Converter]
    gaps: int


class _Template:
    """Turns a text into a pattern, by replacing spans of it from left to right."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self._pieces: list[str] = []

    def replace(self, span: tuple[int, int], pattern: str) -> None:
        self._pieces += [re.escape(self._text[self._position : span[0]]), pattern]
        self._position = span[1]

    def compile(self) -> re.Pattern[str]:
        return re.compile("".join(self._pieces) + re.escape(self._text[self._position :]))


def layout_of(row_xml: str, type_of: Callable[[str], CellType]) -> RowLayout | None:
    """Return the layout of a well-formed row, or None if the row is empty or out of the common."""
    if len(row_xml) > _MAX_LENGTH:
        return None
    template = _Template(row_xml)
    number = ROW_NUMBER.search(row_xml, 0, row_xml.index(">"))
    if number:
        template.replace(number.span(1), r"(?P<row>\d++)")
    else:
        template.replace((0, 0), "()")
    converters: list[Converter] = []
    gaps, column = 0, -1
    for cell in CELL.finditer(row_xml):
        if cell["letters"] is None:
            column += 1
        elif number:
            column = column_index(cell["letters"])
            template.replace(cell.span("digits"), "(?P=row)")
        else:
            return None
        if not cell["value"] and not cell["content"]:
            continue
        gap = column - len(converters)
        if gap < 0 or column >= _MAX_WIDTH:
            return None
        kind = type_of(cell["before"] + cell["after"])
        converter = _capture_value(template, cell, kind, "()" * gap + _CAPTURE)
        if converter is None:
            return None
        converters += [str] * gap + [converter]
        gaps += gap
    return RowLayout(template.compile(), converters, gaps) if converters else None


def _capture_value(
    template: _Template, cell: re.Match[str], kind: CellType, capture: str
) -> Converter | None:
    """Put `capture` in the place of a cell's value, and return the converter for that value."""
    if cell["value"]:
        template.replace(cell.span("value"), capture)
        return kind.constant
    start, stop = cell.span("content")
    if kind.code == "inlineStr" and (inline := _INLINE.fullmatch(cell.string, start, stop)):
        template.replace(inline.span("value"), capture)
        return text_cell
    stored = _STORED.fullmatch(cell.string, start, stop)
    if stored is None:
        return None
    if stored["formula"]:
        template.replace(stored.span("formula"), f"(?:{_FORMULA})")
    template.replace(stored.span("value"), capture)
    return kind.result if stored["formula"] else kind.constant
