"""The sequence in which the orders of a file were picked.

Exports are often sorted by item, location, product group or order size. If the orders are then
taken as they first appear, those for the same items become neighbours and the small ones come last,
which distorts a simulation. The order numbers are a safer guide, as sorting does not change them.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...errors import Message, Notice
from ...orders.history import SequenceRule


class _Thresholds(NamedTuple):
    """By how much the file's sequence must differ from that of the order numbers to look sorted.

    One test counts the lines whose item is also in a recent order, and needs `ratio` times as many.
    The other needs a trend or autocorrelation of the order sizes that is higher by `correlation`.
    In both tests, the difference must also exceed this many `standard_errors`.
    """

    ratio: float
    correlation: float
    standard_errors: float


# The thresholds for each kind of file. An order is split if its rows are not adjacent. Sorting by
# item causes that, so a file with split orders needs little more evidence. Otherwise the evidence
# must exceed what the seasons and bursts of a true sequence would give.
_IF_SPLIT = _Thresholds(1.1, 0.1, 1)
_IF_SINGLE_LINES = _Thresholds(1.5, 0.4, 3)
_IF_UNSPLIT = _Thresholds(4, 0.4, 3)
# Numbers from a counter follow the time, so a file that departs from them was probably sorted.
_IF_CONSECUTIVE_NUMBERS = _Thresholds(1.25, 0.1, 3)
# A file counts as split if more than this share of its multi-line orders are split. The test needs
# this many such orders.
_MIN_SPLIT_SHARE = 0.25
_MIN_MULTI_LINE_ORDERS = 8
# Shared items are counted with the previous order, and again with the previous four.
_NEIGHBOURS = (1, 4)
# If this share of the lines has the item of the order before, and that is several times what chance
# gives, the orders were numbered after the rows were sorted.
_SORTED_SHARE = 0.25
_SORTED_RATIO = 4
_MIN_ORDERS = 100
_DIGITS = re.compile(r"\d+", re.ASCII)


class Sequence(NamedTuple):
    """The order codes in sequence, the `rule` that broke ties in time, and any warnings."""

    orders: Array
    rule: str
    warnings: list[Notice]


def find_sequence(
    orders: Array, items: Array, names: list[str], times: Array, rule: SequenceRule
) -> Sequence:
    """Sort the orders by their `times`, and those with equal times by the `rule`.

    "file" sorts them by their first rows, and "order" by their order numbers, which are in `names`.
    "auto" uses the numbers only if the file looks sorted by something else. `orders` and `items`
    hold an integer code for each line. `names` and `times` are indexed by the code of an order.
    """
    first_rows = np.full(len(names), orders.size)
    np.minimum.at(first_rows, orders, np.arange(orders.size))
    present = np.flatnonzero(first_rows < orders.size)
    times = times[present]

    def sort_with_ties_by(keys: Array) -> Array:
        return present[np.lexsort((keys, times))]

    by_file = sort_with_ties_by(first_rows[present])
    if rule == "file" or np.unique(times).size == times.size:
        return Sequence(by_file, "order" if rule == "order" else "file", [])
    by_number = sort_with_ties_by(_natural_ranks([names[code] for code in present.tolist()]))
    if rule == "order":
        return Sequence(by_number, "order", [])

    statistics = _SortingStatistics(orders, items, names)
    if not np.array_equal(by_file, by_number) and statistics.looks_sorted(by_file, by_number):
        chosen, applied_rule = by_number, "order"
    else:
        chosen, applied_rule = by_file, "file"
    warnings: list[Notice] = []
    share = statistics.share_with_previous(chosen)
    if present.size >= _MIN_ORDERS and share > _SORTED_SHARE:
        shuffled = sort_with_ties_by(np.random.default_rng(0).random(present.size))
        if share > _SORTED_RATIO * statistics.share_with_previous(shuffled):
            cause = (
                f"{share:.0%} of the lines have an item of the order before, both in the file "
                "and by the order numbers, so the orders may have been numbered after sorting"
            )
            remedy = (
                "name their times with time= (--time), or if they are picked in this sequence, "
                "pass sequence='file' (--sequence file)"
            )
            warnings.append(Message(cause, remedy=remedy))
    return Sequence(chosen, applied_rule, warnings)


class _SortingStatistics:
    """Statistics of a sequence of orders that reveal whether the rows had been sorted."""

    def __init__(self, orders: Array, items: Array, names: list[str]) -> None:
        self._names = names
        self._orders, self._items, self._sizes = orders, items, np.bincount(orders)

    def looks_sorted(self, sequence: Array, reference: Array) -> bool:
        """Tell whether a sequence shows clearly more signs of sorting than a reference sequence."""
        thresholds = self._thresholds()
        distances = self._reuse_distances(sequence)
        reference_distances = self._reuse_distances(reference)
        for window in _NEIGHBOURS:
            count = np.count_nonzero(distances <= window)
            reference_count = np.count_nonzero(reference_distances <= window)
            # The two counts are treated as independent Poisson variables.
            standard_error = math.sqrt(count + reference_count)
            is_significant = count - reference_count > thresholds.standard_errors * standard_error
            if count > thresholds.ratio * reference_count and is_significant:
                return True
        excess = self._size_correlations(sequence) - self._size_correlations(reference)
        standard_error = math.sqrt(2 / sequence.size)
        required = max(thresholds.correlation, thresholds.standard_errors * standard_error)
        return bool(excess.max() > required)

    def _thresholds(self) -> _Thresholds:
        """Return the thresholds that suit the kind of file."""
        multi_line_orders = np.count_nonzero(self._sizes > 1)
        row_blocks = np.bincount(self._orders[np.diff(self._orders, prepend=-1) != 0])
        has_multi_line_orders = multi_line_orders >= _MIN_MULTI_LINE_ORDERS
        if (
            has_multi_line_orders
            and np.count_nonzero(row_blocks > 1) > _MIN_SPLIT_SHARE * multi_line_orders
        ):
            return _IF_SPLIT
        if _are_numbered(self._names):
            return _IF_CONSECUTIVE_NUMBERS
        return _IF_UNSPLIT if has_multi_line_orders else _IF_SINGLE_LINES

    def _reuse_distances(self, sequence: Array) -> Array:
        """Return, the number of orders from each occurrence of an item to its next one.

        The result also has an entry between one item and the next, too large for any window.
        """
        positions = np.zeros(self._sizes.size, dtype=np.int64)
        positions[sequence] = np.arange(sequence.size)
        stride = 2 * sequence.size + max(_NEIGHBOURS)
        steps = np.diff(np.sort(self._items * stride + positions[self._orders]))
        return steps[steps > 0]

    def share_with_previous(self, sequence: Array) -> float:
        """Return the share of the lines that have an item of the order before theirs."""
        return float(np.count_nonzero(self._reuse_distances(sequence) == 1) / self._orders.size)

    def _size_correlations(self, sequence: Array) -> Array:
        """Return the absolute trend correlation and the lag-1 autocorrelation of log sizes."""
        sizes = np.log(self._sizes[sequence])
        if np.ptp(sizes) == 0:
            return np.zeros(2)
        sizes = (sizes - sizes.mean()) / sizes.std()
        trend = abs(np.corrcoef(sizes, np.arange(sizes.size))[0, 1])
        return np.array([trend, sizes[1:] @ sizes[:-1] / sizes.size])


def _are_numbered(names: list[str]) -> bool:
    """Tell whether most of these distinct names end in a serial number, as A7, A8 and A9 do."""
    endings = re.findall(r"(?<!\d)(\d{1,15})(?:\.0)?$", "\n".join(names), re.ASCII | re.MULTILINE)
    values = np.unique(np.array(endings, dtype=np.int64))
    return values.size > len(names) / 2 > 1 and bool(np.median(np.diff(values)) == 1)


def _natural_ranks(names: list[str]) -> Array:
    """Return the rank of each name in natural sort order, which compares digits as numbers."""
    width = max(map(len, names))
    keys = [
        name.zfill(width)
        if name.isdecimal()
        else _DIGITS.sub(lambda run: run[0].zfill(width), name)
        for name in names
    ]
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
