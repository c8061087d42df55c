"""The options of a read, checked before any file is opened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from typing import TypeAlias

import numpy as np

from .. import checks
from ..errors import InputError
from .values.units import UNIT_CHOICES, UNITS

#: A column or a sheet: its name, or its position counted from 1.
Name: TypeAlias = str | int
#: One name, several, or ``"*"`` for all.
Names: TypeAlias = Name | Sequence[Name]
#: For some columns, the value or the values that a row must have.
Conditions: TypeAlias = Mapping[str, object] | Mapping[int, object]

#: `Conditions` with a list of values for each column.
Filter: TypeAlias = dict[str, list[object]]

ALL = "*"


@dataclass(frozen=True)
class Request:
    """What to read. At most one of `columns`, `span` and `stamps` says where the times are.

    `span` holds the columns of start and end, and `events` the conditions for start rows and end
    rows. The other attributes are the arguments of `read_sample`.
    """

    columns: list[str]
    span: list[str]
    stamps: str | None
    by: list[str]
    events: list[Filter]
    where: Filter
    sheets: list[str]
    unit: Decimal | None
    longest: float | None
    skip_invalid: bool
    decimal: str | None
    delimiter: str | None
    dayfirst: bool | None
    encoding: str | None

    def __post_init__(self) -> None:
        if self.columns and self.stamps is not None:
            raise InputError("give either column or stamps, not both")
        if self.columns and self.span:
            raise InputError("give either column, or both start and end")
        if self.by and self.stamps is None:
            raise InputError(
                "by groups the rows of a log of stamps; give stamps= (--stamps) too, or choose one "
                "group with where= (--where)"
            )
        if self.decimal is not None:
            checks.choice(self.decimal, "decimal mark", (".", ","))
        if self.delimiter is not None and not _is_delimiter(self.delimiter):
            raise InputError(
                f"the delimiter must be one character such as ';', got {self.delimiter!r}"
            )
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False, got {self.dayfirst!r}")

    @property
    def column_names(self) -> list[str]:
        """Every column that is named."""
        stamps = [] if self.stamps is None else [self.stamps]
        named = chain(self.columns, self.span, stamps, self.by, self.where, *self.events)
        return [name for name in named if name != ALL]

    @property
    def texts(self) -> list[str]:
        """The names and values that the file is expected to hold."""
        lists = chain.from_iterable(own.values() for own in (self.where, *self.events))
        return self.column_names + [str(value) for value in chain.from_iterable(lists)]


def names(given: Names | None, option: str) -> list[str]:
    """Return one or several names as a list."""
    if given is None:
        return []
    several = not isinstance(given, str) and np.iterable(given)
    items = list(given) if several else [given]  # type: ignore[arg-type]
    if isinstance(given, Mapping | set | frozenset) or not items:
        raise InputError(f"{option} must be a name, a position or a list of them, got {given!r}")
    found = [str(item) for item in items]
    if ALL in found and len(found) > 1:
        raise InputError(f"{option}='*' already takes all; leave out the other names")
    return found


def one_name(given: Names | None, option: str) -> str | None:
    """Return the name of an option that takes only one."""
    found = names(given, option)
    if len(found) > 1:
        raise InputError(
            f"{option} takes one column, got {given!r}; read each in a call of its own"
        )
    return found[0] if found else None


def conditions(given: Conditions | None, option: str) -> Filter:
    """Return conditions with a list of values for each column."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{option} must map columns to values, such as {{'operation': 'Picking'}}")
    return {
        str(name): list(value) if isinstance(value, list | tuple | set | np.ndarray) else [value]
        for name, value in (given or {}).items()
    }


def span_or_events(
    start: Name | Conditions | None, end: Name | Conditions | None, stamps: Name | None
) -> tuple[list[str], list[Filter]]:
    """Return `start` and `end` as two columns, or else as two conditions."""
    if start is None and end is None:
        return [], []
    if start is None or end is None:
        raise InputError("give both start and end, or neither")
    if isinstance(start, Mapping) and isinstance(end, Mapping) and start and end:
        if stamps is None:
            raise InputError(
                "start and end as conditions need the column of times; name it with stamps= "
                "(--stamps)"
            )
        return [], [conditions(start, "start"), conditions(end, "end")]
    if stamps is not None or isinstance(start, Mapping) or isinstance(end, Mapping):
        raise InputError(
            "start and end are either two columns, without stamps, or two conditions such as "
            "{'event': 'start'} (--start event=start), with stamps"
        )
    return [str(one_name(start, "start")), str(one_name(end, "end"))], []


def unit_seconds(unit: str | None) -> Decimal | None:
    """Return the seconds in a unit, if one is given."""
    if unit is None:
        return None
    if str(unit).lower() not in UNITS:
        raise InputError(f"unknown unit {unit!r}; choose from {UNIT_CHOICES}")
    return UNITS[unit.lower()]


def _is_delimiter(delimiter: object) -> bool:
    return isinstance(delimiter, str) and len(delimiter) == 1 and delimiter not in '"\n\r'
