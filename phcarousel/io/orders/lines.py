"""Collecting the order lines of one or several tables into an `OrderHistory`."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...display import counted
from ...errors import InputError, Message, Notice, at_level, changes_of, prefixed
from ...messages import warn
from ...orders.history import OrderHistory, check_line_count
from ...tables.open_tables import read_rows
from ...tables.problems import Problem, Problems, check_problems, listed, skipped_row_warnings
from ...tables.progress import Meter
from ...tables.structure.rows import Rows, Table
from ...tables.values.columns import last_marked
from ...tables.values.instants import DAY
from . import remarks
from .arrivals import read_order_times
from .column_checks import Identifiers
from .identifiers import BLANK, SEPARATOR, blank_problems, combine_codes, encode_column, malformed
from .named_columns import NamedColumns, Request
from .quantities import find_picks, read_quantities
from .sequence import find_sequence

_FILL_DOWN = "pass fill_down=True (--fill-down)"
_ONLY_FIRST_ROWS = Problem(
    "it has no order, which seems to be written only on its first row; if so, "
    f"{_FILL_DOWN}; if not, it is invalid",
    _FILL_DOWN,
)
_REPEATED_HEADER = Problem("it repeats the header", "delete that row")


class _Lines(NamedTuple):
    """The codes of the order and the item of each line, its time and its quantity.

    A code is the index of a name among the distinct names, or `BLANK` for an empty cell. Without a
    column for it, the time is 0 and the quantity is 1.
    """

    orders: Array
    items: Array
    times: Array
    quantities: Array

    def take(self, kept: Array) -> "_Lines":
        """Return the lines where `kept` is true."""
        return self if kept.all() else _Lines(*(column[kept] for column in self))


class Collector:
    """Collects the order lines of several tables. An order may continue in a later table."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._orders: dict[str, int] = {}
        self._items: dict[str, int] = {}
        self._parts: list[_Lines] = []
        self._tables_have_dates: set[bool] = set()
        self._left_out = Counter(unselected=0, invalid=0, zero_quantity=0, returns=0)

    def add(self, table: Table, prefix: str, meter: Meter) -> None:
        """Read the lines of a table. `prefix` names it in warnings, and `meter` shows progress."""
        named = NamedColumns(table, self._request)
        indices = named.indices
        # A merged cell fills all of its rows in a column of labels, but only the first in values.
        values = [*indices["item"], *indices.get("quantity", [])]
        labels = list({*indices["order"], *indices.get("time", [])})
        leading = indices["order"][-1] if self._request.fill_down else None
        selected, rows, notes = read_rows(
            table, self._request.table, labels, values, meter, leading=leading
        )
        notes += at_level("note", *table.layout.hints)
        check_line_count(selected.numbers.size + sum(part.items.size for part in self._parts))

        lines, problems = self._read_lines(table, named, rows)
        selected_indices = np.searchsorted(rows.numbers, selected.numbers)
        has_order_and_item = (lines.orders != BLANK) & (lines.items != BLANK)
        complete = has_order_and_item[selected_indices]
        for position, problem in malformed(selected, indices["item"][0], complete).items():
            problems[int(selected_indices[position])] = problem
        kept = np.zeros(rows.numbers.size, dtype=bool)
        kept[selected_indices] = True
        invalid = {
            int(rows.numbers[row]): problem for row, problem in problems.items() if kept[row]
        }
        notes += self._check_invalid_rows(invalid, selected_indices.size)
        kept[list(problems)] = False
        lines = lines.take(kept)
        self._parts.append(lines)
        self._left_out.update(
            unselected=rows.numbers.size - selected_indices.size, invalid=len(invalid)
        )

        warnings = named.warnings(
            Identifiers(named.label("order"), list(self._orders), lines.orders),
            Identifiers(named.label("item"), list(self._items), lines.items),
        )
        warnings += at_level("doubt", *skipped_row_warnings(len(invalid), selected_indices.size))
        warn(*(prefixed(prefix, notice) for notice in (*warnings, *notes)))

    def _read_lines(self, table: Table, named: NamedColumns, rows: Rows) -> tuple[_Lines, Problems]:
        """Return a line for every row, and the problems of those that are invalid."""
        columns = {
            option: [rows.columns[j] for j in indices] for option, indices in named.indices.items()
        }
        orders, unreadable_orders = self._order_codes(columns["order"])
        items, unreadable_items = encode_column(columns["item"][0], self._items)
        # If a row has several problems, the one that is added last is reported.
        problems: Problems = {}
        times, quantities = np.zeros(orders.size), np.ones(orders.size)
        if "quantity" in columns:
            quantities, problems = read_quantities(
                columns["quantity"][0],
                named.label("quantity"),
                self._request.table.decimal,
                table.delimiter,
            )
        if "time" in columns:
            times, time_problems = self._read_times(orders, columns["time"], named.label("time"))
            problems |= time_problems
        remedy = "choose another column with item= (--item)"
        problems |= blank_problems(items, "item", named.label("item"), remedy)
        problems |= self._missing_order_problems(orders, items, named.label("order"))
        problems |= unreadable_orders | unreadable_items

        order, item = (
            SEPARATOR.join(table.layout.names[j] for j in named.indices[option])
            for option in ("order", "item")
        )
        if order in self._orders and item in self._items:
            is_header = (orders == self._orders[order]) & (items == self._items[item])
            problems |= dict.fromkeys(np.flatnonzero(is_header).tolist(), _REPEATED_HEADER)
        return _Lines(orders, items, times, quantities), problems

    def _order_codes(self, columns: list[Array]) -> tuple[Array, Problems]:
        """Return the code of each row's order, which the columns identify together."""
        code_maps = [self._orders] if len(columns) == 1 else [{} for _ in columns]
        parts: list[Array] = []
        problems: Problems = {}
        for column, code_by_name in zip(columns, code_maps, strict=True):
            codes, unreadable = encode_column(column, code_by_name)
            parts.append(_filled_down(codes, unreadable) if self._request.fill_down else codes)
            problems |= unreadable
        if len(columns) == 1:
            return parts[0], problems
        return combine_codes(
            parts, [list(code_by_name) for code_by_name in code_maps], self._orders
        ), problems

    def _read_times(
        self, orders: Array, columns: list[Array], label: str
    ) -> tuple[Array, Problems]:
        """Return the time of each row, and the problems of the rows without one.

        A row with an empty time takes the earliest time of its order.
        """
        times, dated, unreadable = read_order_times(columns, label, self._request.dayfirst)
        self._tables_have_dates.add(dated)
        order_times = _earliest_times(orders, times, len(self._orders))[orders]
        remedy = "choose another column with time= (--time)"
        missing = blank_problems(np.where(np.isnan(order_times), BLANK, 0), "time", label, remedy)
        return np.where(np.isnan(times), order_times, times), missing | unreadable

    def _missing_order_problems(self, orders: Array, items: Array, label: str) -> Problems:
        """Return a problem for each row without an order, and suggest `fill_down` if it fits."""
        problems = blank_problems(
            orders, "order", label, "choose another column with order= (--order)"
        )
        written = orders[orders != BLANK]
        if problems and orders[0] != BLANK and (np.diff(written) != 0).all():
            problems |= {row: _ONLY_FIRST_ROWS for row in problems if items[row] != BLANK}
        return problems

    def _check_invalid_rows(self, invalid: dict[int, Problem], row_count: int) -> list[Notice]:
        """Return a warning about the invalid rows, or raise if they may not be skipped."""
        fill_down = [{"fill_down": True}] if _ONLY_FIRST_ROWS in invalid.values() else []
        try:
            check_problems(invalid, row_count, self._request.skip_invalid, "order line")
        except InputError as error:
            changes = fill_down or changes_of(error)
            raise InputError(error.message.with_changes(*changes)) from None
        if not invalid:
            return []
        first = min(invalid)
        cause = (
            f"skipped {counted(len(invalid), 'invalid row')}: {listed(sorted(invalid))} "
            f"(row {first}: {invalid[first].what})"
        )
        remedy = f"if the order is written only on its first row, {_FILL_DOWN}" if fill_down else ""
        return [Message(cause, *fill_down, remedy=remedy)]

    def history(self) -> OrderHistory:
        """Return the orders in the sequence in which they were picked."""
        if len(self._tables_have_dates) > 1:
            raise InputError(
                "the time column holds dates in some tables and plain numbers in others",
                remedy="write the times in the same way in all of them, or leave out time",
            )
        lines = _Lines._make(map(np.concatenate, zip(*self._parts, strict=True)))
        details: dict[str, object] = {}
        if "quantity" in self._request.columns:
            lines = self._only_picks(lines)
            quantities = np.abs(lines.quantities)
            details["median_quantity"] = float(np.median(quantities))
            details["mean_quantity"] = float(quantities.mean())

        orders, items = lines.orders, lines.items
        item_names, order_names = list(self._items), list(self._orders)
        times = _earliest_times(orders, lines.times, len(order_names))
        sequence = find_sequence(orders, items, order_names, times, self._request.sequence)
        warn(*at_level("doubt", *sequence.warnings))
        days = None
        if True in self._tables_have_dates:
            days = (times[sequence.orders] // DAY).astype(int).astype("datetime64[D]")
            details["time_span"] = float(np.ptp(lines.times))
            warn(*remarks.warnings_about_days(orders, np.floor(lines.times / DAY), order_names))

        tables = [part.orders for part in self._parts]
        warn(*remarks.warnings_about_shared_orders(tables, order_names))
        warn(*remarks.warnings_about_repeats(orders, items, order_names, item_names))
        for noun, codes, texts in (("item", items, item_names), ("order", orders, order_names)):
            used = np.flatnonzero(np.bincount(codes)).tolist()
            warn(*remarks.warnings_about_names([texts[code] for code in used], noun))

        order_ranks = np.zeros(len(order_names), dtype=int)
        order_ranks[sequence.orders] = np.arange(sequence.orders.size)
        items = items[np.argsort(order_ranks[orders], kind="stable")]
        if sequence.rule == "order":
            item_names, items = _renumber_by_first_line(item_names, items)
        sizes = np.bincount(orders)[sequence.orders]
        details |= {
            "sequence": sequence.rule,
            "left_out": dict(self._left_out),
            "sequence_note": self._sequence_note(sequence.rule),
        }
        return OrderHistory.from_codes(item_names, items, sizes, days, (), **details)

    def _sequence_note(self, rule: str) -> str:
        """Describe in a sentence how the orders were put in sequence.

        `rule` decides between orders with equal times: "order" by number, and "file" as listed.
        """
        ordering = "by their order numbers" if rule == "order" else "as the file lists them"
        if rule == "order" and self._request.sequence == "auto":
            ordering += ", because the rows were sorted by something else"
        if "time" not in self._request.columns:
            return f"the orders are taken {ordering}; no column of dates was named"
        columns = " and ".join(map(repr, self._request.columns["time"]))
        undated = "" if True in self._tables_have_dates else ", which holds no dates"
        return (
            f"the orders are sorted by {columns}{undated}; with equal times they are taken "
            f"{ordering}"
        )

    def _only_picks(self, lines: _Lines) -> _Lines:
        """Leave out the returns and the lines with a zero quantity, and report them."""
        picks = find_picks(lines.quantities)
        if not picks.is_pick.any():
            raise InputError(
                "every quantity is zero", remedy="choose another column with quantity= (--quantity)"
            )
        self._left_out.update(zero_quantity=picks.zeros, returns=picks.returns)
        warn(picks.warning)
        return lines.take(picks.is_pick)


def _renumber_by_first_line(names: list[str], items: Array) -> tuple[list[str], Array]:
    """Renumber the items by first occurrence, so that seeded layouts ignore the order of rows."""
    used, first_lines, codes = np.unique(items, return_index=True, return_inverse=True)
    by_occurrence = np.argsort(first_lines)
    return [names[code] for code in used[by_occurrence].tolist()], np.argsort(by_occurrence)[codes]


def _filled_down(orders: Array, unreadable: Problems) -> Array:
    """Return the order codes, with each blank cell replaced by the last filled one above it."""
    filled = orders != BLANK
    filled[list(unreadable)] = True
    return orders[last_marked(filled)]


def _earliest_times(orders: Array, times: Array, count: int) -> Array:
    """Return the earliest time of each of `count` orders, or NaN if it has none.

    One more element at the end collects the rows whose order is `BLANK`, which is the index -1.
    """
    earliest = np.full(count + 1, np.nan)
    np.fmin.at(earliest, orders, times)
    return earliest
