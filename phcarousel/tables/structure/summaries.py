"""Rows that hold totals and other statistics, and not data."""

import re

import numpy as np

from ...checks import Array
from ..problems import Problem, Problems
from ..values.columns import cell_at, distinct, is_digit, is_empty, letters
from ..values.numbers import number

_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sub-?totals?(?: .+)?|sum|average|avg|mean|median|minimum"
    r"|maximum|variance|st(?:an)?d?(?:ard)?\.? ?dev(?:iation)?|summe|gesamt(?:summe|ergebnis)?"
    r"|mittelwert|durchschnitt|totaal|gemiddelde|total général|moyenne|totale|promedio|razem"
    r"|toplam|jumlah|rata-rata|итого|всего|среднее|合计|合計|总计|平均|합계) ?:?",
    re.IGNORECASE,
)
# Within a table these are names of people or items; set apart below it they are statistics.
_IN_A_FOOTER = re.compile(
    r"(?:min|max|n|sd|count|summary|statistics|zusammenfassung|(?:normal|standard) time)[.:]?",
    re.IGNORECASE,
)
_GROUP_TOTAL = re.compile(r"(?:total (?:for )?(.+)|(.+) (?:total|ergebnis)):?", re.IGNORECASE)
# The most rows of a block of statistics.
_FOOTER_ROWS = 20


def summaries(leads: Array, numbers: Array, own: re.Pattern[str] | None) -> Problems:
    """Return the rows that their first cell, in `leads`, marks as a summary.

    The client's `own` labels of results mark one too, unless many rows have the label.
    """
    if leads.dtype.kind == "f":
        return {}
    rows = np.flatnonzero(without_digits(leads) | _mentions_a_total(leads))
    cells, codes = distinct(leads[rows])
    texts = [str(cell) for cell in cells]

    def rows_like(pattern: re.Pattern[str]) -> list[int]:
        matches = [code for code, text in enumerate(texts) if pattern.fullmatch(text)]
        return rows[np.isin(codes, matches)].tolist()

    marked = rows_like(_SUMMARY)
    marked += [row for row in rows_like(_GROUP_TOTAL) if _closes_a_group(leads, row)]
    if own and (results := rows_like(own)):
        uses = np.bincount(codes)[codes[np.searchsorted(rows, results)]]
        among_numbers = number(cell_at(leads, 0), ".") is not None
        marked += [
            row
            for row, count in zip(results, uses, strict=True)
            if row > 1 and (count == 1 or among_numbers)
        ]
    for row in rows_like(_IN_A_FOOTER):
        if row >= max(2, leads.size - _FOOTER_ROWS):
            before, gap = np.diff(numbers[row - 2 : row + 1])
            if gap > before or row - 1 in marked:
                marked += range(row, leads.size)
                break
    cure = "export the single rows instead"
    return {
        row: Problem(f"{cell_at(leads, row)!r} marks a summary, not a row of data", cure)
        for row in marked
    }


def names_a_summary(text: str) -> bool:
    """Tell whether a text is a label such as "Total"."""
    return bool(_SUMMARY.fullmatch(text))


def without_digits(column: Array) -> Array:
    """Return which cells may be plain words: a quick test that leaves few to look at."""
    if column.dtype.kind != "S":
        return ~is_empty(column)
    wordy = np.ones(column.size, dtype=bool)
    for letter in letters(column).T:
        wordy &= ~is_digit(letter)
        if not wordy.any():
            break
    return wordy


def _mentions_a_total(leads: Array) -> Array | bool:
    """Return which cells, digits or not, need a closer look."""
    content = leads.tobytes().lower() if leads.dtype.kind == "S" else b""
    if b"total" not in content and b"ergebnis" not in content:
        return False
    lower: Array = np.strings.lower(leads)
    return (np.strings.find(lower, b"total") >= 0) | (np.strings.find(lower, b"ergebnis") >= 0)


def _closes_a_group(leads: Array, row: int) -> bool:
    """Tell whether "Ann Total" follows a row of Ann's; an item may have such a name too."""
    match = _GROUP_TOTAL.fullmatch(str(cell_at(leads, row)))
    return bool(row and match and (match[1] or match[2]) == cell_at(leads, row - 1))
