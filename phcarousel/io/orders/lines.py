"""From tables of order lines to a history."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...errors import Advice, InputError, changes_of
from ...orders.history import OrderHistory, check_lines
from ...tables.front import read_rows
from ...tables.meter import Meter
from ...tables.problems import Problem, Problems, listed, settle
from ...tables.query import TableOptions
from ...tables.structure.rows import Table
from ...tables.values.columns import last_marked
from ...tables.values.instants import DAY
from . import remarks
from .arrivals import read_dates
from .identifiers import BLANK, coded, lacking, malformed
from .likely import likely_columns

_FILL_DOWN = "pass fill_down=True (--fill-down)"
_ONLY_FIRST_ROWS = Problem(
    "it has no order, which seems to be written only on its first row; if so, "
    f"{_FILL_DOWN}; if not, it is invalid",
    _FILL_DOWN,
)
_HEADER_AGAIN = Problem("it repeats the header", "delete that row")


class _Lines(NamedTuple):
    """The codes of the order and the item of each line, and its time if there is one."""

    orders: Array
    items: Array
    times: Array | None


@dataclass(frozen=True)
class Columns:
    """The arguments of `read_orders` that say what a row means."""

    order: str
    item: str
    time: str | None
    fill_down: bool
    skip_invalid: bool
    dayfirst: bool | None


class Collector:
    """Gathers the lines of several tables; an order may go on in a later one."""

    def __init__(self, columns: Columns, options: TableOptions) -> None:
        self._columns, self._options = columns, options
        self._orders: dict[str, int] = {}
        self._items: dict[str, int] = {}
        self._parts: list[_Lines] = []
        self._dated: set[bool] = set()
        self.notes: list[str] = []

    def add(self, table: Table, prefix: str, meter: Meter) -> None:
        """Read the lines of a table; `prefix` comes before its notes."""
        layout, asked = table.layout, self._columns
        names = {"order": asked.order, "item": asked.item, "time": asked.time}
        found = {
            option: layout.find_all([name], option, *likely_columns(table, option))[0]
            for option, name in names.items()
            if name is not None
        }
        if found["order"] == found["item"]:
            raise InputError("order and item are the same column; name two different ones")
        labels = list({found[option] for option in found if option != "item"})
        leading = found["order"] if asked.fill_down else None
        selected, rows, notes = read_rows(
            table, self._options, labels, [found["item"]], meter, leading=leading
        )
        notes += layout.hints
        check_lines(selected.numbers.size + sum(part.items.size for part in self._parts))

        written, problems = coded(rows.columns[found["order"]], self._orders)
        items, unreadable = coded(rows.columns[found["item"]], self._items)
        orders = _filled_down(written, problems) if asked.fill_down else written
        blank = self._without_an_order(orders, items, layout.label(found["order"]))
        cure = "choose another column with item= (--item)"
        problems = lacking(items, "item", layout.label(found["item"]), cure) | blank | problems
        problems |= unreadable
        times = None
        if (index := found.get("time")) is not None:
            times, untimed = self._times(orders, rows.columns[index], layout.label(index))
            problems = untimed | problems
        again = written == self._orders.get(layout.names[found["order"]], np.nan)
        again &= items == self._items.get(layout.names[found["item"]], np.nan)
        problems |= dict.fromkeys(np.flatnonzero(again).tolist(), _HEADER_AGAIN)

        chosen = np.searchsorted(rows.numbers, selected.numbers)
        complete = (orders[chosen] != BLANK) & (items[chosen] != BLANK)
        problems |= {
            int(chosen[i]): p for i, p in malformed(selected, found["item"], complete).items()
        }
        kept = np.zeros(rows.numbers.size, dtype=bool)
        kept[chosen] = True
        invalid = {
            int(rows.numbers[row]): problem for row, problem in problems.items() if kept[row]
        }
        notes += self._settled(invalid, chosen.size)
        kept[list(problems)] = False
        self._parts.append(
            _Lines(orders[kept], items[kept], None if times is None else times[kept])
        )
        self.notes += [prefix + note if prefix else note for note in notes]

    def _times(self, orders: Array, column: Array, label: str) -> tuple[Array, Problems]:
        """Return the earliest time of each row's order, and the problems of the rows."""
        times, dated, unreadable = read_dates(column, label, self._columns.dayfirst)
        self._dated.add(dated)
        times = _earliest(orders, times, len(self._orders))[orders]
        cure = "choose another column with time= (--time)"
        untimed = lacking(np.where(np.isnan(times), BLANK, 0), "time", label, cure)
        return times, untimed | unreadable

    def _without_an_order(self, orders: Array, items: Array, label: str) -> Problems:
        problems = lacking(orders, "order", label, "choose another column with order= (--order)")
        written = orders[orders != BLANK]
        if problems and orders[0] != BLANK and (np.diff(written) != 0).all():
            problems |= {row: _ONLY_FIRST_ROWS for row in problems if items[row] != BLANK}
        return problems

    def _settled(self, invalid: dict[int, Problem], count: int) -> list[str]:
        """Return the notes on the rows that are left out, or raise if they may not be."""
        first_rows = [{"fill_down": True}] if _ONLY_FIRST_ROWS in invalid.values() else []
        try:
            settle(invalid, count, self._columns.skip_invalid, "order line")
        except InputError as error:
            raise InputError(Advice(str(error), *first_rows, *changes_of(error))) from None
        if not invalid:
            return []
        text = f"skipped {len(invalid):,} invalid row(s): {listed(sorted(invalid))}"
        if first_rows:
            text += f"; if the order is written only on its first row, {_FILL_DOWN}"
        return [Advice(text, *first_rows)]

    def history(self) -> OrderHistory:
        """Return the orders as their first rows come, or by their earliest times."""
        orders = np.concatenate([part.orders for part in self._parts])
        items = np.concatenate([part.items for part in self._parts])
        firsts = np.full(len(self._orders), orders.size)
        np.minimum.at(firsts, orders, np.arange(orders.size))
        sizes, keys, days = np.bincount(orders, minlength=firsts.size), [firsts], None
        if self._columns.time is not None:
            if len(self._dated) > 1:
                raise InputError("some tables have dates as time, and others numbers; use one kind")
            times = np.concatenate([part.times for part in self._parts])
            keys.append(_earliest(orders, times, firsts.size)[:-1])
        sequence = np.lexsort(keys)
        sequence = sequence[sizes[sequence] > 0]
        if True in self._dated:
            days = (keys[-1][sequence] // DAY).astype(int).astype("datetime64[D]")
        rank = np.zeros(sizes.size, dtype=int)
        rank[sequence] = np.arange(sequence.size)
        lines = np.argsort(rank[orders], kind="stable")
        names, order_names = list(self._items), list(self._orders)
        notes = self.notes + remarks.of_repeats(orders, items, order_names, names)
        for noun, codes, own in (("item", items, names), ("order", orders, order_names)):
            used = np.flatnonzero(np.bincount(codes)).tolist()
            notes += remarks.of_names([own[code] for code in used], noun)
        notes += remarks.of_shared_orders([part.orders for part in self._parts], order_names)
        return OrderHistory.from_codes(names, items[lines], sizes[sequence], days, notes)


def _filled_down(orders: Array, unreadable: Problems) -> Array:
    """Return the orders, with each blank cell taken for the one above it."""
    filled = orders != BLANK
    filled[list(unreadable)] = True
    return orders[last_marked(filled)]


def _earliest(orders: Array, times: Array, count: int) -> Array:
    """Return the earliest time of each of `count` orders, or NaN, and last that of blank ones."""
    earliest = np.full(count + 1, np.nan)
    np.fmin.at(earliest, orders, times)
    return earliest
