"""Finding the columns that were named in `read_orders`.

An "option" is an argument that names columns, such as "order" or "item".
"""

from dataclasses import dataclass

from ...errors import InputError, Message, Notice, changes_of
from ...orders.history import SequenceRule
from ...tables.overview import Overview, survey
from ...tables.query import TableOptions
from ...tables.structure.rows import Table
from ...tables.values.timestamps import date_first
from .column_checks import (
    NAME_THE_COLUMNS,
    Identifiers,
    doubt_about_columns,
    doubt_about_shape,
    warning_about_columns,
)
from .column_names import columns_by_name

#: The names that the columns have unless others are given.
DEFAULTS = {"order": ["order"], "item": ["sku"]}


@dataclass(frozen=True)
class Request:
    """The validated arguments of `read_orders`. `columns` maps each option to its column names."""

    columns: dict[str, list[str]]
    fill_down: bool
    skip_invalid: bool
    dayfirst: bool | None
    sequence: SequenceRule
    table: TableOptions


class NamedColumns:
    """Looks up the columns in one table. `indices` maps each option to its column indices.

    An unknown name raises an error that lists the columns.
    """

    def __init__(self, table: Table, request: Request) -> None:
        self._table, self._layout, self._request = table, table.layout, request
        self.indices: dict[str, list[int]] = {}
        errors: dict[str, InputError] = {}
        for option, names in request.columns.items():
            try:
                self.indices[option] = self._layout.find_all(names, option)
            except InputError as error:
                errors[option] = error
        if errors:
            raise InputError(self._unknown_column_message(errors))
        if self.indices["item"][0] in self.indices["order"]:
            raise InputError("order and item are the same column", remedy="name two different ones")
        if "time" in self.indices:
            self.indices["time"] = date_first(self.indices["time"], self._layout.sample)

    def label(self, option: str) -> str:
        """Return the names of an option's columns, in quotes."""
        return self._layout.labels(self.indices[option])

    def warnings(self, orders: Identifiers, items: Identifiers) -> list[Notice]:
        """Return the signs that these orders and items were read from the wrong columns."""
        doubt = doubt_about_shape(self._layout, self.indices["item"][0])
        message = (
            doubt or doubt_about_columns(orders, items) or warning_about_columns(orders, items)
        )
        if message is None:
            return []
        overview = Overview.of(self._layout, survey(self._table, self._request.table))
        return [message.with_changes(overview=overview)]

    def _unknown_column_message(self, errors: dict[str, InputError]) -> Message:
        """Return the message about the first unknown name, with the list of columns."""
        columns = survey(self._table, self._request.table)
        overview = Overview.of(self._layout, columns)
        if doubt := doubt_about_shape(self._layout):
            return doubt.with_changes(overview=overview)
        requested = self._request.columns
        # A column that merely has a default name, such as SAP's "Order", may be something else.
        open_options = [o for o in DEFAULTS if o in errors or requested[o] == DEFAULTS[o]]
        for option, error in errors.items():
            if requested[option] != DEFAULTS.get(option):
                # A name that the user gave may just be mistyped, and its error has the correction.
                return error.message.with_changes(*changes_of(error), overview=overview)
        return Message(
            f"no column has the default name {requested[next(iter(errors))][0]!r}",
            columns_by_name(self._layout, columns, open_options),
            remedy=NAME_THE_COLUMNS,
            overview=overview,
        )
