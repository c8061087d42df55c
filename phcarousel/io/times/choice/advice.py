"""Advising where the times are, if the names of the columns leave no choice.

Users paste an advised command without checking it, so no advice is better than a wrong one.
"""

import re

from ....errors import Change
from ....tables.structure.rows import Table
from ....tables.structure.table_columns import value_columns
from ....tables.values.units import words
from ..request import RESET_COLUMNS
from .candidates import Candidates
from .names import names_a_person, names_another_time

_START = re.compile(r"start(?:ed)?|beginn?|inicio|debut|mulai|начало|开始|開始|시작")
_END = re.compile(r"ende?|ended|finish(?:ed)?|fin|selesai|конец|结束|終了|종료")
_SCAN = re.compile(r"scan(?:ned)?|(?:time)?stamp|time")


def columns_by_name(table: Table) -> Change | None:
    """Return the options for the only column of times, or for the only start and end."""
    layout, candidates = table.layout, Candidates(table, [])
    names, timestamps = layout.names, candidates.timestamp_columns()

    def is_named(index: int, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, words(names[index])))

    # A column of numbers that is numbered or has no name may be a cycle of a time study.
    rivals = [
        j
        for j in value_columns(layout.sample)
        if j in timestamps
        or candidates.has_time_name(j)
        or is_named(j, _START)
        or is_named(j, _END)
        or not names[j]
        or any(map(str.isdigit, names[j]))
    ]
    if any(names_another_time(names[j]) or candidates.names_a_result(j) for j in rivals):
        return None
    people = [layout.reference(j) for j, name in enumerate(names) if names_a_person(name)]
    by = people[0] if len(people) == 1 else None
    # Timestamps are advised only if no other column could hold the durations.
    has_durations = any(
        map(candidates.may_be_pooled, set(value_columns(layout.sample)) - {*rivals})
    )
    match rivals:
        case [start, end] if is_named(start, _START) and is_named(end, _END) and not has_durations:
            span = {"start": layout.reference(start), "end": layout.reference(end), "by": by}
            return RESET_COLUMNS | span
        case [only] if is_named(only, _START) or is_named(only, _END):
            return None
        case [only] if only in timestamps and is_named(only, _SCAN) and not has_durations:
            return RESET_COLUMNS | {"stamps": layout.reference(only), "by": by}
        case [only] if only not in timestamps and candidates.has_time_name(only):
            return RESET_COLUMNS | {"column": layout.reference(only)}
    return None
