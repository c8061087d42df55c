"""The options of `read_sample`, which are validated before any file is opened."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias, get_args

from ... import checks
from ...errors import Change, InputError, Message
from ...tables.query import Conditions, Filter, Names, TableOptions, conditions, timestamp_names
from ...tables.values.units import UNIT_CHOICES, UNITS, named_unit

Elements: TypeAlias = Literal["rows", "columns"]
ELEMENTS = get_args(Elements)

#: The options that name columns of times or of pickers.
COLUMN_OPTIONS = ("column", "start", "end", "stamps", "by")
#: A change of options that removes every option which says where the times are.
RESET_COLUMNS: dict[str, object] = dict.fromkeys((*COLUMN_OPTIONS, "elements", "merge_ties"))
#: Two placeholders among the changes that a message suggests. With either, `read_table_times` adds
#: the list of columns. It replaces the first by the columns that their names single out, if any.
ADVISE_COLUMNS: Change = dict(RESET_COLUMNS)
SHOW_COLUMNS: Change = dict(RESET_COLUMNS)


@dataclass(frozen=True)
class Request:
    """The validated arguments of `read_sample`.

    At most one of three fields says where the times are: `columns` names durations, `span` names
    the start and the end of each pick, and `stamps` names one timestamp for each row. A start, end
    or timestamp is either one column, or a date column and a clock column. With `stamps`, `events`
    may hold the conditions that mark start rows and end rows. `unit` is the number of seconds in
    the unit, and `table` holds the options for opening a table.
    """

    columns: list[str]
    span: list[list[str]]
    stamps: list[str]
    by: list[str]
    events: list[Filter]
    unit: Decimal | None
    longest: float | None
    skip_invalid: bool
    dayfirst: bool | None
    elements: str | None
    merge_ties: bool
    table: TableOptions

    def __post_init__(self) -> None:
        if self.columns and self.stamps:
            raise InputError(
                Message(
                    "give either column or stamps, not both",
                    {"column": None},
                    {"stamps": None, "by": None},
                )
            )
        if self.columns and self.span:
            raise InputError(
                Message(
                    "give either column, or both start and end",
                    {"column": None},
                    {"start": None, "end": None},
                )
            )
        if self.by and not (self.stamps or self.span):
            raise InputError(
                Message(
                    "by= groups the rows of timestamps, but no such column was named",
                    {"by": None},
                    remedy="give stamps= (--stamps) or start= and end= too, or choose one group "
                    "with where= (--where)",
                )
            )
        if self.elements is not None:
            checks.choice(self.elements, "elements", ELEMENTS)
            if self.span or self.stamps:
                raise InputError(
                    "elements adds up columns of durations, and does not apply to timestamps",
                    remedy="name the columns with column= (--column), or leave out elements",
                )
        if self.merge_ties not in (True, False):
            raise InputError(f"merge_ties must be True or False, got {self.merge_ties!r}")
        if self.merge_ties and (not self.stamps or self.events):
            raise InputError(
                "merge_ties joins the rows of a log that share a stamp",
                remedy="give stamps= (--stamps), without start and end, or leave it out",
            )
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False, got {self.dayfirst!r}")


def span_or_events(
    start: Names | Conditions | None, end: Names | Conditions | None, stamps: Names | None
) -> tuple[list[list[str]], list[Filter]]:
    """Interpret `start` and `end`, and return (column names, conditions) with one list empty."""
    if start is None and end is None:
        return [], []
    if start is None or end is None:
        raise InputError("give both start and end, or neither")
    if isinstance(start, Mapping) and isinstance(end, Mapping) and start and end:
        if stamps is None:
            raise InputError(
                "start and end as conditions need the column of times",
                remedy="name it with stamps= (--stamps)",
            )
        return [], [conditions(start, "start"), conditions(end, "end")]
    if stamps is not None or isinstance(start, Mapping) or isinstance(end, Mapping):
        raise InputError(
            "start and end are either two columns, without stamps, or two conditions such as "
            "{'event': 'start'} (--start event=start), with stamps"
        )
    return [timestamp_names(start, "start"), timestamp_names(end, "end")], []


def unit_seconds(unit: str | None) -> Decimal | None:
    """Return the number of seconds in a unit, or None if no unit was given."""
    if unit is None:
        return None
    if str(unit).lower() not in UNITS:
        suggested_unit = named_unit(f"time {unit}")
        changes = [{"unit": suggested_unit}] if suggested_unit in UNITS else []
        raise InputError(
            Message(f"unknown unit {unit!r}", *changes, remedy=f"choose from {UNIT_CHOICES}")
        )
    return UNITS[unit.lower()]
