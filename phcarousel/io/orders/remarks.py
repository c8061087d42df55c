"""Warnings about suspicious order and item identifiers. No order line is dropped here.

The arrays `orders` and `items` hold a code for each line, which is an index into the list of names.
"""

import re
from collections import Counter

import numpy as np

from ...checks import Array
from ...display import counted
from ...errors import Message, Notice
from ...tables.source import fold
from .column_checks import MIN_GROUPS

# What an exporting program may have made of an identifier, each with the pattern that shows it.
_CORRUPTED = {
    "may stand for a missing value": r"null|none|nan|#?n/a|\\n|<na>",
    "may come from a long number that a spreadsheet has rounded": r"\d(?:[.,]\d+)?e\+\d+",
    "may hold a list, where a row should have one item": r"\[.*\]",
}
# Any warehouse completes a few orders on a later day, so it takes this share to warn.
_MIN_MULTI_DAY_SHARE = 0.02
# Real orders repeat an item in a few lines of a hundred. Many more suggest duplicated rows.
_MAX_USUAL_REPEAT_SHARE = 0.1


def warnings_about_names(names: list[str], noun: str) -> list[Notice]:
    """Warn about corrupted or nearly equal names. `noun` is "order" or "item"."""
    warnings: list[Notice] = []
    lines = "\n".join(names)
    for reason, pattern in _CORRUPTED.items():
        if matches := re.findall(f"^(?:{pattern})$", lines, re.IGNORECASE | re.MULTILINE):
            cause = f"{counted(len(matches), noun)} {reason}, such as {matches[0][:60]!r}"
            remedy = "such values were kept as names, so correct the file if they are wrong"
            warnings.append(Message(cause, remedy=remedy))
    # Most orders are plain numbers, which have only one spelling, so they skip the slow check.
    if not (lines.isascii() and lines.replace("\n", "").isdecimal()):
        warnings += _warnings_about_spelling(names, noun)
    return warnings


def _warnings_about_spelling(names: list[str], noun: str) -> list[Notice]:
    """Warn about names that are equal after case folding and the removal of a final ".0"."""
    keys = [fold(name).removesuffix(".0") for name in names]
    counts = Counter(keys)
    variants = len(names) - len(counts)
    if not variants:
        return []
    commonest = counts.most_common(1)[0][0]
    first, second, *_ = (name for name, key in zip(names, keys, strict=True) if key == commonest)
    differ = "differs" if variants == 1 else "differ"
    return [
        f"{counted(variants, noun)} {differ} from another only in letter case or the like, such as "
        f"{first!r} and {second!r}; they were kept apart"
    ]


def warnings_about_repeats(
    orders: Array, items: Array, order_names: list[str], item_names: list[str]
) -> list[Notice]:
    """Note the items that occur twice in one order, and warn if they are many."""
    pairs = np.sort(orders * len(item_names) + items)
    repeated = pairs[1:][pairs[1:] == pairs[:-1]]
    if not repeated.size:
        return []
    order, item = divmod(int(repeated[0]), len(item_names))
    repeat = "repeats an item of its" if repeated.size == 1 else "repeat an item of their"
    cause = (
        f"{counted(repeated.size, 'line')} {repeat} order, such as {item_names[item]!r} in "
        f"{order_names[order]!r}; such lines were kept, and each takes a pick"
    )
    if repeated.size <= _MAX_USUAL_REPEAT_SHARE * orders.size:
        return [Message(cause, level="note")]
    return [Message(cause, remedy="if the export repeats rows, remove the copies")]


def warnings_about_days(orders: Array, days: Array, names: list[str]) -> list[Notice]:
    """Warn if many orders have rows on different days, given the order and day of each line.

    If most orders of several lines do, that is a doubt.
    """
    one_day_of_order = np.zeros(len(names))
    one_day_of_order[orders] = days
    multi_day = np.unique(orders[days != one_day_of_order[orders]])
    is_most = 2 * multi_day.size > np.count_nonzero(np.bincount(orders) > 1)
    is_many = is_most or multi_day.size >= _MIN_MULTI_DAY_SHARE * len(names)
    if multi_day.size < MIN_GROUPS or not is_many:
        return []
    cause = (
        f"{multi_day.size:,} orders have rows on different days, such as {names[multi_day[0]]!r}"
    )
    remedy = (
        "check that time= (--time) is the date of the order. If an order number is used more than "
        "once, add the column that tells those orders apart (repeat --order)"
    )
    return [Message(cause, remedy=remedy, level="doubt" if is_most else "warning")]


def warnings_about_shared_orders(tables: list[Array], names: list[str]) -> list[Notice]:
    """Warn about orders that occur in several tables. If most orders do, that is a doubt.

    `tables` holds the order codes of the lines of each table.
    """
    table_counts = sum(np.bincount(orders, minlength=len(names)) > 0 for orders in tables)
    shared = np.flatnonzero(table_counts > 1)
    if not shared.size:
        return []
    have = "has" if shared.size == 1 else "have"
    cause = (
        f"{counted(shared.size, 'order')} {have} rows in several tables, such as "
        f"{names[shared[0]]!r}, and those rows were read as one order"
    )
    remedy = (
        "if every table numbers its orders anew, make their names differ, and if one table is a "
        "copy, leave it out"
    )
    most_are_shared = 2 * shared.size > len(names)
    return [Message(cause, remedy=remedy, level="doubt" if most_are_shared else "warning")]
