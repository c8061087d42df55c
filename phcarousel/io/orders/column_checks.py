"""Checks that the columns which were read can be those of the orders and the items.

They hold whoever chose the columns, and do not look for better ones.
"""

import re
from itertools import groupby

import numpy as np

from ...checks import Array
from ...errors import Message
from ...tables.structure.table_columns import HEAD_ROWS, TableColumns
from ...tables.values.cells import text_of
from .identifiers import BLANK

NAME_THE_COLUMNS = (
    "name the columns with --order, --item and, for dates, --time (in Python: order=, item=, "
    "time=). Repeat --order if several columns identify an order"
)
# A pattern within orders counts only if at least this many orders have several lines.
MIN_GROUPS = 8
# The columns are suspect if this share of the lines after an order's first repeat one of its items.
_SUSPECT_REPEAT_SHARE = 0.8
_NEARLY_ALL = 0.9
# Among this many real orders, some have several lines.
_MIN_SINGLE_LINES = 500
_AMOUNT = re.compile(r"[1-9]\d*[.,](?!0+$)\d\d?")
_INTEGER = re.compile(r"-?\d{1,15}(?:\.0+)?", re.ASCII)
# In a table with a whole order in each row, the first column of items has this many values, each
# column shares this much of its values with the one before, and the last is filled in less than
# this share of the rows of the first.
_MIN_VALUES = 10
_MIN_SHARED_VALUES = 0.2
_MAX_LAST_FILLED = 0.8


class Identifiers:
    """A column with its `label` for messages, its distinct `names`, and each line's code."""

    def __init__(self, label: str, names: list[str], codes: Array) -> None:
        self.label, self.names, self.codes = label, names, codes
        self.counts = np.bincount(codes[codes != BLANK], minlength=len(names))
        self.multi_line_groups = np.count_nonzero(self.counts > 1)
        #: The number of lines that repeat the value of an earlier line.
        self.repeats = codes.size - np.count_nonzero(self.counts)
        self.examples = names[:: len(names) // HEAD_ROWS + 1]


def doubt_about_columns(orders: Identifiers, items: Identifiers) -> Message | None:
    """Return a message if the lines cannot be order lines with these orders and items."""
    if _holds_lists(items, orders):
        return _one_order_per_row(f"a list in column {items.label}")
    if orders.multi_line_groups >= MIN_GROUPS:
        pairs = np.sort(orders.codes * len(items.names) + items.codes)
        share = np.count_nonzero(np.diff(pairs) == 0) / orders.repeats
        if share >= _SUSPECT_REPEAT_SHARE:
            return Message(
                f"{share:.0%} of the further lines of an order repeat one of its items, so column "
                f"{items.label} may not hold the items, or column {orders.label} not the orders",
                remedy="if each row is one unit, keep one row for each line with pandas' "
                f"drop_duplicates. Otherwise {NAME_THE_COLUMNS}",
                level="doubt",
            )
    for column, groups, noun in ((items, orders, "order"), (orders, items, "item")):
        if _counts_up_within(column, groups):
            cause = f"column {column.label} counts 1, 2, 3 within each {noun}, like a line position"
            return Message(cause, remedy=NAME_THE_COLUMNS, level="doubt")
    return None


def warning_about_columns(orders: Identifiers, items: Identifiers) -> Message | None:
    """Return a message about orders or items that are unusual, but not impossible."""
    amounts = sum(bool(_AMOUNT.fullmatch(name)) for name in items.examples)
    if amounts > len(items.examples) / 2:
        cause = f"column {items.label} holds decimals, which are more like prices than items"
        return Message(cause, remedy="check item= (--item)")
    if not orders.repeats and orders.codes.size >= _MIN_SINGLE_LINES:
        cause = f"every order has one line, so column {orders.label} may number the lines"
        return Message(cause, level="note")
    return None


def doubt_about_shape(layout: TableColumns, item: int | None = None) -> Message | None:
    """Return a message if each row holds a whole order, with one item in each of several columns.

    If the column of the `item` is known, it must be one of those.
    """
    values = [set(map(text_of, cells)) for cells in layout.sample]

    def continues_into_next(j: int) -> bool:
        is_shorter = 0 < len(layout.sample[j + 1]) <= len(layout.sample[j])
        shared = len(values[j] & values[j + 1])
        return is_shorter and shared > _MIN_SHARED_VALUES * len(values[j + 1])

    for is_run, group in groupby(range(len(values) - 1), continues_into_next):
        run = list(group)
        columns = [*run, run[-1] + 1]
        first, last = layout.sample[columns[0]], layout.sample[columns[-1]]
        is_varied = len(values[columns[0]]) >= _MIN_VALUES
        thins_out = len(last) < _MAX_LAST_FILLED * len(first)
        if is_run and len(run) > 1 and is_varied and thins_out and item in (None, *columns):
            return _one_order_per_row(f"columns {layout.labels(columns)}")
    return None


def _one_order_per_row(item_location: str) -> Message:
    return Message(
        f"the file seems to have one order in each row, with its items in {item_location}, but it "
        "needs one row for each order line",
        remedy="reshape it with pandas, as the manual's page on awkward files shows",
        level="doubt",
    )


def _holds_lists(items: Identifiers, orders: Identifiers) -> bool:
    """Tell whether each order has one row, whose cell is a list such as "bolt, nut"."""
    rows = items.codes.size
    if orders.repeats > (1 - _NEARLY_ALL) * rows or items.repeats > rows / 2:
        return False
    lists = sum(bool(re.search("[,;|]", name)) for name in items.examples)
    return lists >= max(MIN_GROUPS, len(items.examples) / 3)


def _counts_up_within(column: Identifiers, groups: Identifiers) -> bool:
    """Tell whether the values run 1, 2, 3 or 10, 20, 30 in most groups of several rows."""
    # If so, the two commonest values are the first two, and occur in most of those groups.
    if len(column.names) < 2 or 2 * column.counts.max() < groups.multi_line_groups:
        return False
    values = np.array([float(n) if _INTEGER.fullmatch(n) else np.nan for n in column.names])
    start, second = np.sort(values[np.argsort(-column.counts, kind="stable")[:2]])
    positions = (values[column.codes] - start) / (second - start or 1)
    sizes = np.bincount(groups.codes)
    # A group counts as 0, 1, …, n − 1 if it has their sum and their sum of squares.
    has_sum = np.bincount(groups.codes, positions) == sizes * (sizes - 1) // 2
    squares = sizes * (sizes - 1) * (2 * sizes - 1) // 6
    counting = (has_sum & (np.bincount(groups.codes, positions**2) == squares))[sizes > 1]
    return counting.size >= MIN_GROUPS and bool(counting.mean() > 0.5)
