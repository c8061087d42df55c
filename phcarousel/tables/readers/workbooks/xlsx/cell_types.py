"""From the value that an xlsx cell stores to the cell."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from ....values.cells import UNCALCULATED, Cell
from ..grid import error_cell
from ..markup import attributes
from ..serials import from_days, from_iso
from .book import Book
from .syntax import TRUE, plain_text

Converter: TypeAlias = Callable[[str], Cell]


class CellType(NamedTuple):
    """A cell's `t` attribute, how to read its value without and with a formula, and its unit."""

    code: str
    constant: Converter
    result: Converter
    unit: str


def cell_type(book: Book, tag: str) -> CellType:
    """Return the type of the cells that have the attributes in `tag`."""
    fields = attributes(tag)
    code = fields.get("t") or "n"
    style = int(fields.get("s") or 0)
    shown, unit = book.styles.get(style), book.units.get(style, "")

    def number(value: str) -> Cell:
        try:
            stored = float(value)
        except ValueError:
            # Some exporters leave the type off their text.
            return plain_text(value)
        return stored if shown is None else from_days(stored, shown, book.epoch)

    converters: dict[str, Converter] = {
        "b": lambda value: value.strip().lower() in TRUE,
        "d": lambda value: from_iso(value, shown or "clock", book.epoch),
        "e": error_cell,
        "n": number,
        "s": lambda value: book.strings[int(value)],
    }
    constant = converters.get(code, plain_text)

    def unless_placeholder(value: str) -> Cell:
        return UNCALCULATED if value == "0" else constant(value)

    if book.zero_is_placeholder and code in ("n", "str"):
        return CellType(code, constant, unless_placeholder, unit)
    return CellType(code, constant, constant, unit)
