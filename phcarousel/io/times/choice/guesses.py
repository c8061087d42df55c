"""The options by which a table can most likely be read, for the advice in a message."""

import re
from collections import Counter
from decimal import Decimal
from itertools import chain, permutations

import numpy as np

from ....checks import Array
from ....errors import Change, InputError
from ....tables.front import read_rows
from ....tables.meter import SILENT
from ....tables.query import ALL
from ....tables.source import fold
from ....tables.structure.layout import Layout, is_value
from ....tables.structure.rows import Table
from ....tables.values.columns import distinct, is_empty
from ....tables.values.dates import Calendar, Order
from ....tables.values.instants import CLOCKS, DATES, DAY, instant_kind, read_instants
from ....tables.values.units import words
from ..request import ANEW, Request
from .candidates import Candidates
from .pickers import groupings, label_columns

# Columns of instants that are tried, and the most columns of a table whose labels are.
_MOST_INSTANTS = 8
_MOST_LABELS = 200
# From a start to an end is a pick if nearly all rows go forward, most by under this many seconds.
_FORWARD = 0.95
_LONGEST_USUAL = 900
_START = re.compile(r"start|begin|inicio|d[eé]but")
# Rows whose instants are read; they tell as much as all would.
_TELLING_ROWS = 50_000
# The shape of a stopwatch sheet.
_FEWEST_CYCLES = 3
_MOST_ELEMENTS = 30


def guesses(table: Table, request: Request) -> list[Change]:
    """Return ways to read a table: named durations, spans, stamps, and then any numbers."""
    layout = table.layout
    candidates = Candidates(table, [])
    sure, unsure = candidates.ranked()
    instants = candidates.instant_columns()[:_MOST_INSTANTS]
    spans, logs = _from_instants(table, request, instants) if instants else ([], [])
    named: list[Change] = [{"column": layout.reference(j)} for j in sure]
    others: list[Change] = [{"column": layout.reference(j)} for j in unsure]
    if not instants:
        return [ANEW | dict(own) for own in _as_a_grid(layout, sure, unsure, named + others)]
    # Any two events follow each other, so a span comes early only if it is named as one.
    spans.sort(key=lambda own: not _START.search(fold(own["start"])))
    kinds = [spans, logs] if spans and _START.search(fold(spans[0]["start"])) else [logs, spans]
    # Each kind gets a place among the first three.
    first = [own for kind in (named, *kinds) for own in kind[:1]]
    return [ANEW | dict(own) for own in first + logs[1:] + named[1:] + spans[1:] + others]


def _as_a_grid(
    layout: Layout, sure: list[int], unsure: list[int], singles: list[Change]
) -> list[Change]:
    """Return the single columns of times, among the ways to read a stopwatch sheet."""
    stems = Counter(tuple(words(layout.names[j])) for j in sure + unsure)
    if max(stems.values(), default=0) >= _FEWEST_CYCLES:
        # Columns that are named alike are repeated cycles, and rows with names are their elements.
        cells = next((own for own in layout.sample[:2] if not any(map(is_value, own))), [])
        grid: list[Change] = [{"column": ALL}, {"column": ALL, "elements": "rows"}]
        # "Picker A" and "Picker B" are no elements.
        is_study = (
            len({tuple(words(str(c))[:1]) for c in cells}) > 1 and len(cells) <= _MOST_ELEMENTS
        )
        return (grid[::-1] if is_study else grid) + singles
    parts = sure if len(sure) > 1 else unsure
    if len(parts) < 2:
        return singles
    steps: Change = {"column": layout.references(sorted(parts)), "elements": "columns"}
    has_a_pick = any("pick" in fold(layout.names[j]) for j in sure + unsure)
    if len(parts) > 2 and parts[0] == (sure + unsure)[0] and not has_a_pick:
        return [steps, *singles]
    return [*singles[:2], steps, *singles[2:]]


def date_columns(layout: Layout, stamps: int) -> list[int]:
    """Return the columns that hold the dates of a column of clock times."""
    if not any(instant_kind(cell) in CLOCKS for cell in layout.sample[stamps][:1]):
        return []
    found = []
    for index, cells in enumerate(layout.sample):
        days = {str(cell).removesuffix(" 00:00:00") for cell in cells}
        if days and all(instant_kind(f"{day} 0:00") in DATES for day in days):
            found.append(index)
    return found


def has_several(column: Array) -> bool:
    """Tell whether a column holds different values."""
    filled = column[~is_empty(column)]
    return bool((filled != filled[:1]).any())


def rough_seconds(column: Array) -> Array:
    """Return instants as seconds, NaN where they are none, in the order of dates that fits most."""
    rest = np.full(max(column.size - _TELLING_ROWS, 0), np.nan)
    column = column[:_TELLING_ROWS]
    found = [read_instants(column, ".", Decimal(1), Calendar(Order.MONTH_FIRST), SILENT)]
    if np.isnan(found[0].seconds).any():
        found.append(read_instants(column, ".", Decimal(1), Calendar(Order.DAY_FIRST), SILENT))
    best = min(found, key=lambda own: np.isnan(own.seconds).sum())
    return np.append(best.seconds + best.nanos / 1e9, rest)


def _from_instants(
    table: Table, request: Request, instants: list[int]
) -> tuple[list[Change], list[Change]]:
    """Return the pairs of columns that look like start and end, and the likeliest logs."""
    layout = table.layout
    labels = label_columns(layout, set(instants))[:_MOST_LABELS]
    dates = {j: date_columns(layout, j)[:1] for j in instants}
    aside = list({*labels, *chain.from_iterable(dates.values())})
    try:
        rows = read_rows(table, request.table, [], instants, aside=aside).selected
    except InputError:
        return [], []
    seconds = {j: rough_seconds(rows.columns[j]) for j in instants}
    spans = []
    for start, end in permutations(instants, 2):
        times = seconds[end] - seconds[start]
        times = times[np.isfinite(times)]
        if times.size and (times >= 0).mean() >= _FORWARD and 0 < np.median(times) < _LONGEST_USUAL:
            spans.append((np.median(times), layout.reference(start), layout.reference(end)))
    ranked = []
    for j, own in seconds.items():
        days = [k for k in dates[j] if has_several(rows.columns[k])]
        if days:
            own = own + DAY * distinct(rows.columns[days[0]])[1]
        found = groupings(layout, {k: rows.columns[k] for k in labels}, own)
        # The time of the scan changes with every row, unlike that of its order or its wave.
        merit = np.unique(own[np.isfinite(own)]).size * (0.1 + (found[0].regular if found else 0))
        choices = [[group.column, *days] for group in found[:3]] or [days]
        ranked.append((-merit, j, choices))
    logs: list[Change] = [
        {"stamps": layout.reference(j), "by": [layout.reference(k) for k in by] or None}
        for _, j, choices in sorted(ranked)
        for by in choices
    ]
    return [{"start": start, "end": end} for _, start, end in sorted(spans)], logs
