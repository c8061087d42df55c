"""Other events, such as a pause or an abort, that fall between the start and the end of a pick."""

from typing import NamedTuple

import numpy as np

from ....checks import Array


class Marks(NamedTuple):
    """Rows of a log: their `groups`, their `numbers` in the file, and their `times`."""

    groups: Array
    numbers: Array
    times: Array

    def take(self, rows: Array) -> "Marks":
        """Return some of the rows."""
        return Marks(self.groups[rows], self.numbers[rows], self.times[rows])


def interruptions(starts: Marks, ends: Marks, others: Marks) -> Array:
    """Return the number of the first other row within each pick that has one.

    Rows are compared by time, and at the same time by their order in the file.
    """
    groups, numbers, times = map(np.concatenate, zip(starts, ends, others, strict=True))
    count = starts.numbers.size
    order = np.lexsort((numbers, times, groups))
    is_other = order >= 2 * count
    passed = np.empty(order.size, dtype=np.intp)
    passed[order] = is_other.cumsum()
    at_start, at_end = passed[:count], passed[count : 2 * count]
    return numbers[order[is_other]][at_start[at_end > at_start]]
