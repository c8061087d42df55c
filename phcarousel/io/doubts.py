"""Signs that a table was read as asked, but not as meant. Each function returns sentences."""

import math
import re

import numpy as np

from ..checks import Array
from .seconds.stamps import Log
from .table.layout import Layout
from .values.instants import CLOCKS, DATES, instant_kind
from .values.units import words

_WHO = re.compile(
    r"picker|pickerid|user|userid|username|operator|worker|employee|resource|station|scanner|device"
    r"|mitarbeiter|kommissionierer|operario|preparateur"
)
# Over this many rows, a column that counts, adds up or only rises hardly does so by chance.
_TELLING_ROWS = 5
_RISING_ROWS = 8
# More rows without a partner than this share mean that picks overlap, not that some were lost.
_OFTEN_UNPAIRED = 0.25


def of_durations(seconds: Array, label: str) -> list[str]:
    """Doubt a last time that is the total of the others."""
    times = seconds[~np.isnan(seconds)]
    if times.size < _TELLING_ROWS or times[-1] <= times[:-1].max():
        return []
    if not math.isclose(times[-1], times[:-1].sum()):
        return []
    return [
        f"the last time in column {label} is the sum of the others; if it is a total, delete it"
    ]


def if_rising(seconds: Array, label: str) -> list[str]:
    """Point out durations that may be running readings."""
    if seconds.size < _RISING_ROWS or not (np.diff(seconds) > 0).all():
        return []
    return [f"column {label} only rises; for running stopwatch readings use stamps= (--stamps)"]


def of_pooled(layout: Layout, indices: list[int]) -> list[str]:
    """Doubt columns of row numbers among those that ``"*"`` took."""
    doubts = []
    for index in indices:
        cells = [str(cell).removesuffix(".0") for cell in layout.sample[index]]
        counts = [[str(n + first) for n in range(len(cells))] for first in (0, 1)]
        if len(indices) > 1 and len(cells) >= _TELLING_ROWS and cells in counts:
            doubts.append(
                f"column {layout.label(index)} counts up like row numbers, but was pooled; if it "
                "holds no times, name the other columns"
            )
    return doubts


def of_log(log: Log, seconds: Array, unit_given: bool, unpaired: int) -> list[str]:
    """Doubt stamps that are ambiguous or too coarse, and events that overlap."""
    doubts = []
    if log.has_two_fields() and not unit_given:
        doubts.append(
            "stamps with two fields were read as hours:minutes; for minutes:seconds pass "
            "unit='min' (--unit min)"
        )
    if 2 * (seconds == 0).sum() > np.isfinite(seconds).sum():
        doubts.append(
            "most times are zero, so the stamps are too coarse or several rows share one; export "
            "stamps with seconds, or keep one row a pick with where= (--where)"
        )
    if unpaired > max(1, _OFTEN_UNPAIRED * log.column.size):
        doubts.append(
            "many rows have no partner, so picks may overlap and be paired wrongly; name the case "
            "and the activity with by= (--by)"
        )
    return doubts


def of_people(layout: Layout, labels: list[int]) -> list[str]:
    """Doubt stamps without `by`, in a table that seems to name several pickers."""
    people = [
        index
        for index, name in enumerate(layout.names)
        if any(map(_WHO.fullmatch, words(name))) and len(set(layout.sample[index])) > 1
    ]
    if not people or set(people) & set(labels):
        return []
    return [
        f"column {layout.label(people[0])} has several values, but all rows were taken as one "
        "picker's; to keep them apart pass by= (--by)"
    ]


def of_days(layout: Layout, stamps: int, labels: list[int]) -> list[str]:
    """Doubt clock times whose dates stand in another column that is not used."""
    if not any(instant_kind(cell) in CLOCKS for cell in layout.sample[stamps][:1]):
        return []
    for index, cells in enumerate(layout.sample):
        days = {str(cell).removesuffix(" 00:00:00") for cell in cells}
        dated = len(days) > 1 and all(instant_kind(f"{day} 0:00") in DATES for day in days)
        if dated and index not in labels:
            return [
                f"column {layout.label(index)} holds several dates, but the clock times were taken "
                "without them; to keep the days apart add it to by= (--by)"
            ]
    return []
