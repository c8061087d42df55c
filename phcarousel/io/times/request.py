"""The options of a read of pick times, checked before any file is opened."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from ...errors import InputError
from ...tables.query import Conditions, Filter, Name, TableOptions, conditions, one_name
from ...tables.values.units import UNIT_CHOICES, UNITS


@dataclass(frozen=True)
class Request:
    """What to read. At most one of `columns`, `span` and `stamps` says where the times are.

    `span` holds the columns of start and end, and `events` the conditions for start rows and end
    rows. `table` says how the table is read, and the rest are the arguments of `read_sample`.
    """

    columns: list[str]
    span: list[str]
    stamps: str | None
    by: list[str]
    events: list[Filter]
    unit: Decimal | None
    longest: float | None
    skip_invalid: bool
    dayfirst: bool | None
    table: TableOptions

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
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False, got {self.dayfirst!r}")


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
