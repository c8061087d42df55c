"""The options by which a table can most likely be read, for the advice in a message."""

from collections import Counter
from decimal import Decimal
from itertools import permutations

import numpy as np

from ....checks import Array
from ....errors import Change, InputError
from ....tables.front import read_rows
from ....tables.meter import SILENT
from ....tables.query import ALL
from ....tables.structure.layout import Layout, is_value
from ....tables.structure.rows import Table
from ....tables.values.dates import Calendar, Order
from ....tables.values.instants import CLOCKS, DATES, instant_kind, read_instants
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
        named = _as_a_grid(layout, sure, unsure, named)
    # Each kind gets a place among the first three.
    first = named[:1] + spans[:1] + logs[:1]
    rest = logs[1:] + named[1:] + spans[1:] + others
    return [ANEW | dict(change) for change in first + rest]


def _as_a_grid(
    layout: Layout, sure: list[int], unsure: list[int], singles: list[Change]
) -> list[Change]:
    """Return the single columns of times, among the ways to read a stopwatch sheet."""
    stems = Counter(tuple(words(layout.names[j])) for j in sure + unsure)
    if max(stems.values(), default=0) >= _FEWEST_CYCLES:
        # Columns that are named alike are repeated cycles, and rows with names are their elements.
        labels = [cell for cell in layout.sample[0] if not is_value(cell)]
        grid: list[Change] = [{"column": ALL}, {"column": ALL, "elements": "rows"}]
        is_study = 1 < len(set(labels)) == len(layout.sample[0]) <= _MOST_ELEMENTS
        return (grid[::-1] if is_study else grid) + singles
    if len(sure) < 2:
        return singles
    steps: Change = {"column": layout.references(sorted(sure)), "elements": "columns"}
    return [singles[0], steps, *singles[1:]] if len(sure) > 2 else [*singles, steps]


def date_columns(layout: Layout, stamps: int) -> list[int]:
    """Return the columns that hold the several dates of a column of clock times."""
    if not any(instant_kind(cell) in CLOCKS for cell in layout.sample[stamps][:1]):
        return []
    found = []
    for index, cells in enumerate(layout.sample):
        days = {str(cell).removesuffix(" 00:00:00") for cell in cells}
        if len(days) > 1 and all(instant_kind(f"{day} 0:00") in DATES for day in days):
            found.append(index)
    return found


def rough_seconds(column: Array) -> Array:
    """Return instants as seconds, NaN where they are none, in the order of dates that fits most."""
    found = [read_instants(column, ".", Decimal(1), Calendar(Order.MONTH_FIRST), SILENT)]
    if np.isnan(found[0].seconds).any():
        found.append(read_instants(column, ".", Decimal(1), Calendar(Order.DAY_FIRST), SILENT))
    best = min(found, key=lambda own: np.isnan(own.seconds).sum())
    return best.seconds + best.nanos / 1e9


def _from_instants(
    table: Table, request: Request, instants: list[int]
) -> tuple[list[Change], list[Change]]:
    """Return the pairs of columns that look like start and end, and the likeliest logs."""
    layout = table.layout
    labels = label_columns(layout, set(instants))[:_MOST_LABELS]
    try:
        rows = read_rows(table, request.table, [], instants, aside=labels).selected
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
        found = groupings(layout, {k: rows.columns[k] for k in labels}, own)
        days = date_columns(layout, j)[:1]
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
