"""Signs that a table was read as asked, but not as meant. Each function returns sentences."""

import math
import re

import numpy as np

from ...checks import Array
from ...errors import InputError
from ...tables.source import fold
from ...tables.structure.layout import HEAD_ROWS, Layout
from ...tables.structure.rows import Rows
from ...tables.values.columns import cell_at, distinct, is_empty
from ...tables.values.instants import CLOCKS, DATES, instant_kind
from ...tables.values.units import words
from .account import listed
from .choice.names import may_name_readings, names_a_running_total
from .seconds.durations import TWELVE_HOURS
from .seconds.stamps import Log, Timed

_WHO = re.compile(
    r"picker|pickerid|user|userid|username|operator|worker|employee|resource|station|scanner|device"
    r"|mitarbeiter|kommissionierer|operario|preparateur"
    r"|who|person|staff|associate|login|badge|benutzer|bediener|medewerker|operateur|operador|usuario"
    r"|petugas|pracownik|сотрудник|оператор|拣货员|操作员|作業者|担当者|작업자"
)
# Over this many rows, a column that counts, adds up or only rises hardly does so by chance.
_TELLING_ROWS = 5
_RISING_ROWS = 8
# Enough where a name or an exact match tells too.
_FEW_ROWS = 3
# The mean pick in one third of a study is at most this many times that in another.
_EVEN_PACE = 1.6
# Seconds by which a statistic with one decimal differs from the exact one.
_ROUNDING = 0.051
_USE_STAMPS = "use stamps= (--stamps), with a 0 above the first reading to keep the first pick"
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


def of_rising(seconds: Array, name: str, label: str) -> tuple[list[str], list[str]]:
    """Return doubts and hints on durations that may be running readings; raise if they are."""
    times = seconds[~np.isnan(seconds)]
    steps = np.diff(times)
    if times.size < _FEW_ROWS or (steps < 0).any() or not steps.any():
        return [], []
    if names_a_running_total(name):
        raise InputError(
            f"column {label} is named cumulative and only rises, so it holds running readings; "
            f"{_USE_STAMPS}, or rename the column if these are sorted durations"
        )
    if not steps.all():
        return [], []
    sentence = [
        f"column {label} only rises; if these are running stopwatch readings, {_USE_STAMPS}"
    ]
    if may_name_readings(name) and times.size > _FEW_ROWS:
        return sentence, []
    if times.size >= _RISING_ROWS and _is_like_a_running_sum(times):
        return sentence, []
    return [], sentence if times.size >= _TELLING_ROWS else []


def _is_like_a_running_sum(times: Array) -> bool:
    """Tell whether values rise from zero at an even pace; sorted picks crowd around their mode."""
    # Equal steps are a grid of values: no picker is so regular.
    if np.allclose(np.diff(times, 2), 0):
        return False
    paces = [own.mean() for own in np.array_split(np.diff(times, prepend=0), 3)]
    return bool(max(paces) <= _EVEN_PACE * min(paces))


def of_rivals(layout: Layout, index: int, rivals: list[int]) -> list[str]:
    """Doubt a column that was taken unasked, beside one that may hold unreadable times."""
    return [
        f"column {layout.label(index)} was taken, since cells such as {layout.sample[j][0]!r} in "
        f"column {layout.label(j)} are no times; confirm it with column= (--column)"
        for j in rivals[:1]
    ]


def of_margins(columns: list[Array], labels: list[str]) -> list[str]:
    """Doubt a pooled column that is, row by row, the mean or the sum of those before it."""
    size = min(HEAD_ROWS, *(column.size for column in columns))
    grid = np.column_stack([column[:size] for column in columns])
    grid = grid[~np.isnan(grid).any(axis=1)]
    for count in range(2, len(columns) if len(grid) >= _FEW_ROWS else 0):
        before = grid[:, :count]
        for kind, values in (("mean", before.mean(axis=1)), ("sum", before.sum(axis=1))):
            varied = np.median(np.ptp(before, axis=1)) > 10 * _ROUNDING
            if varied and np.abs(grid[:, count] - values).max() <= _ROUNDING:
                return [
                    f"column {labels[count]} is the {kind} of the columns before it, but was "
                    "pooled; if it holds no picks, name the other columns"
                ]
    return []


def of_sheets(sheets: dict[str, Array]) -> list[str]:
    """Doubt a pooled sheet that holds the sums or the means of the others, or all their times."""
    sheets = {name: times[~np.isnan(times)] for name, times in sheets.items()}
    totals = {name: (times.sum(), times.size) for name, times in sheets.items() if times.size > 1}
    doubts = []
    for name, times in sheets.items():
        others = np.array([own for other, own in totals.items() if other != name]).reshape(-1, 2)
        sums, counts = others.T
        held = ""
        if sums.size > 1 and times.size == counts.sum() and math.isclose(times.sum(), sums.sum()):
            held = "times"
        # A summary has a row for each sheet, and perhaps one for all of them.
        elif 0 < times.size <= sums.size + 1:
            for kind, values in (("means", sums / counts), ("sums", sums)):
                found = (np.abs(values[:, None] - times) <= _ROUNDING).any(axis=1)
                if found.sum() >= max(times.size - 1, 2 if kind == "means" else 1):
                    held = kind
        if held:
            doubts.append(
                f"sheet {name!r} holds the {held} of other sheets, but was pooled; if it is a "
                "summary, name the other sheets with sheet= (--sheet)"
            )
    return doubts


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


def of_log(log: Log, timed: Timed, unit_given: bool, unpaired: int) -> list[str]:
    """Doubt stamps that are ambiguous or too coarse, and events that overlap."""
    seconds, doubts = timed.seconds, []
    if timed.past_noon:
        first, second = (cell_at(log.column, row) for row in timed.past_noon)
        doubts.append(
            f"no hour is above 12, and {first} is followed by {second}, so the stamps may be "
            f"sorted wrongly; {TWELVE_HOURS}"
        )
    if timed.interruptions:
        doubts.append(
            f"{len(timed.interruptions):,} pick(s) span other events, in row(s) "
            f"{listed(sorted(timed.interruptions))}, and include any pause or abort; if these "
            "events are part of a pick, keep only starts and ends with where= (--where)"
        )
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


def people_columns(layout: Layout) -> list[int]:
    """Return the columns that are named for whoever picks."""
    return [j for j, name in enumerate(layout.names) if any(map(_WHO.fullmatch, words(name)))]


def of_people(layout: Layout, rows: Rows, labels: list[int]) -> list[str]:
    """Doubt stamps without `by`, in a table that seems to name several pickers.

    A column is judged by the selected `rows` if it is among them, and else by its first cells.
    """
    named = people_columns(layout)
    people = [j for j in named if _has_several_values(layout, rows, j)]
    if set(named) & set(labels):
        people = [j for j in people if j in labels]
    if not people:
        return []
    return [
        f"column {layout.label(people[0])} has several values, but all rows were taken as one "
        "picker's; to keep them apart pass by= (--by)"
    ]


def _has_several_values(layout: Layout, rows: Rows, index: int) -> bool:
    if index not in rows.columns:
        return len(set(layout.sample[index])) > 1
    column = rows.columns[index][~is_empty(rows.columns[index])]
    return bool((column != column[:1]).any()) and len(set(map(fold, distinct(column)[0]))) > 1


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
