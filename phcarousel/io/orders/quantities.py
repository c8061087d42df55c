"""Reading the quantities of order lines, to separate picks from returns and cancelled lines."""

import re
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...display import counted
from ...errors import Message
from ...tables.problems import Problem, Problems, unreadable_problem
from ...tables.values.cells import Cell, Unreadable
from ...tables.values.columns import column_of, distinct
from ...tables.values.numbers import decimal_mark, number

# SAP writes the sign after the number, and accountants put a negative number in brackets.
_NEGATIVE = re.compile(r"(.*\d) ?-|\((.*\d)\)")
_WITH_A_UNIT = re.compile(r"(.*[\d-]) ?[^\W\d_]+\.?")
# If more than this share of the lines are left out, picks may have been given the wrong sign.
_MAX_LEFT_OUT_SHARE = 1 / 3


class Picks(NamedTuple):
    """Which lines are picks, how many have a zero quantity or are returns, and their warning."""

    is_pick: Array
    zeros: int
    returns: int
    warning: Message | None


def read_quantities(
    column: Array, label: str, decimal: str | None, delimiter: str | None
) -> tuple[Array, Problems]:
    """Return the signed quantity of each row, and the problems of the rows that have none."""
    cells, codes = distinct(column)
    plain = [_plain_number(cell) for cell in cells]
    mark = decimal or decimal_mark([column_of(plain)], delimiter)
    values = np.array([number(cell, mark) for cell in plain], dtype=float)
    unread = np.flatnonzero(~np.isfinite(values))
    problems = {code: _unreadable_quantity(cells[code], label) for code in unread.tolist()}
    rows = np.flatnonzero(np.isin(codes, unread)).tolist()
    return values[codes], {row: problems[codes[row]] for row in rows}


def find_picks(quantities: Array) -> Picks:
    """Take the lines with the commoner sign as picks. Some systems write picks as negative."""
    positive, negative = int((quantities > 0).sum()), int((quantities < 0).sum())
    is_pick = quantities < 0 if negative > positive else quantities > 0
    zeros, returns = quantities.size - positive - negative, min(positive, negative)
    kinds = [f"{counted(zeros, 'line')} with a zero quantity"] if zeros else []
    if returns:
        sign = "positive" if negative > positive else "negative"
        kinds.append(f"{counted(returns, 'line')} with a {sign} quantity, taken for returns")
    if not kinds:
        return Picks(is_pick, 0, 0, None)
    warning = Message(f"left out {' and '.join(kinds)}")
    share = (zeros + returns) / quantities.size
    if share > _MAX_LEFT_OUT_SHARE:
        warning = Message(
            f"{warning}; that is {share:.0%} of the lines",
            remedy="check the quantity column, or choose the picks with where= (--where)",
            level="doubt",
        )
    return Picks(is_pick, zeros, returns, warning)


def _plain_number(cell: Cell) -> Cell:
    """Return a quantity such as "5- PC" without its unit, and with any sign in front."""
    if not isinstance(cell, str):
        return cell
    if match := _WITH_A_UNIT.fullmatch(cell):
        cell = match[1]
    if match := _NEGATIVE.fullmatch(cell):
        cell = f"-{match[1] or match[2]}"
    return cell


def _unreadable_quantity(cell: Cell, label: str) -> Problem:
    if isinstance(cell, Unreadable):
        return unreadable_problem(cell)
    remedy = "choose another column with quantity= (--quantity), or leave that option out"
    if cell == "":
        return Problem(f"it has no quantity, since column {label} is empty", remedy)
    return Problem(f"cannot read {str(cell)[:60]!r} in column {label} as a quantity", remedy)
