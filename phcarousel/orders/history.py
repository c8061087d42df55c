"""The order history: a sequence of real orders, each with the item of every order line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, TypeAlias, get_args, overload

import numpy as np

from .. import checks
from ..checks import Array
from ..display import Rounded
from ..distributions.law import Immutable
from ..errors import InputError, Message, at_level
from ..messages import texts
from . import arrays

#: The most lines in a history. It equals the limit on the rows of a file.
MAX_ORDER_LINES = 20_000_000

#: The name of an item. A whole number is converted to its digits.
Item = str | int

#: How orders with equal times are sequenced: as the file lists them, or by order number.
SequenceRule: TypeAlias = Literal["auto", "file", "order"]
SEQUENCES = get_args(SequenceRule)

# The attributes that describe how the orders were read, which `from_codes` may set.
_DETAILS = (
    "doubts",
    "messages",
    "sequence",
    "sequence_note",
    "left_out",
    "median_quantity",
    "mean_quantity",
    "time_span",
)


class OrderHistory(Immutable, Rounded):
    """A list of orders, in the sequence in which they are picked.

    ``history[i]`` gives the items of one order, and ``history[:n]`` a history of the first n
    orders. An array of indices or a Boolean mask selects orders as in NumPy.

    Parameters
    ----------
    orders : iterable of iterable of str or int
        For each order, the item of each of its lines. Item names are converted to text, and outer
        spaces are removed.

    Attributes
    ----------
    items : tuple of str
        The distinct items.
    sizes : numpy.ndarray
        The number of lines of each order.
    codes : numpy.ndarray
        For each line, order by order, the index of its item in `items`.
    days : numpy.ndarray or None
        The date of each order, if the orders were read with dates.
    order_count, line_count, item_count : int
        The number of orders, of order lines and of distinct items.
    lines : dict of int to int
        The number of orders of each size, as the option ``lines`` of `solve` accepts it.
    popularity : numpy.ndarray
        The number of lines of each of the `items`.
    top_fifth_share : float
        The share of all lines that belongs to the most popular 20% of the items.
    messages : tuple of Message
        The warnings and notes on the rows that were left out, and on anything unusual in the file.
    notes : tuple of str
        The texts of all the messages.
    doubts : tuple of str
        The texts of the doubts, which say that the wrong columns or rows may have been read.
    in_doubt : bool
        Whether there is any such doubt.
    sequence : str
        ``"file"`` if orders with equal times are in the sequence of the file, and ``"order"`` if
        they are sorted by order number.
    sequence_note : str
        A sentence that describes the sequence, and names the time columns that define it.
    left_out : dict of str to int, or None
        The number of rows left out for each reason: ``"unselected"``, ``"invalid"``,
        ``"zero_quantity"`` and ``"returns"``. It is None if the orders were not read from a table.
    median_quantity, mean_quantity : float or None
        The median and the mean quantity per line, if the orders were read with quantities.
    time_span : float or None
        The seconds from the first timestamp to the last, if the orders were read with dates.

    Examples
    --------
    >>> import phcarousel as pc
    >>> history = pc.OrderHistory([["a", "b"], ["c"], ["a", "c"]])
    >>> history.order_count, history.line_count, history.item_count, history.lines
    (3, 5, 3, {1: 1, 2: 2})
    """

    items: tuple[str, ...]
    sizes: Array
    codes: Array
    days: Array | None
    messages: tuple[Message, ...] = ()
    sequence: str = "file"
    sequence_note: str = "the orders are taken as they are listed"
    left_out: dict[str, int] | None = None
    median_quantity: float | None = None
    mean_quantity: float | None = None
    time_span: float | None = None
    _starts: Array

    def __init__(self, orders: Iterable[Iterable[Item]]) -> None:
        item_codes: dict[str, int] = {}
        sizes: list[int] = []
        codes: list[int] = []
        for order in _as_iterable(
            orders, "orders must be a list of orders, as in [['a', 'b'], ['c']]"
        ):
            name, first_line = f"orders[{len(sizes)}]", len(codes)
            for item in _as_iterable(order, f"{name} must be a list of items, as in ['a', 'b']"):
                codes.append(item_codes.setdefault(item_name(item), len(item_codes)))
            if len(codes) == first_line:
                raise InputError(f"{name} has no lines", remedy="give it an item, or leave it out")
            sizes.append(len(codes) - first_line)
            check_line_count(len(codes))
        self._initialize(item_codes, codes, sizes, None)

    @classmethod
    def from_codes(
        cls,
        items: Iterable[str],
        codes: Array,
        sizes: Array,
        days: Array | None = None,
        notes: Iterable[str] = (),
        **details: object,
    ) -> OrderHistory:
        """Build a history from arrays of item codes and order sizes.

        Parameters
        ----------
        items : iterable of str
            The item names, all different. Items that occur in no line are dropped.
        codes : numpy.ndarray of int
            For each line, order by order, the index of its item in `items`.
        sizes : numpy.ndarray of int
            The number of lines of each order, at least 1. They add up to the length of `codes`.
        days : numpy.ndarray, optional
            The date of each order, or the number of its day. A time of day is dropped.
        notes : iterable of str, default ()
            Notes on how the orders were read.
        **details : dict
            Values for other attributes of the history, such as `sequence`.

        Returns
        -------
        OrderHistory
            The history, which holds copies of the arrays.
        """
        for name in details:
            checks.choice(name, "detail", _DETAILS)
        self = cls.__new__(cls)
        self._define(**_with_messages({"notes": notes, **details}))
        self._initialize(items, codes, sizes, days)
        return self

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(_with_messages(state))
        self._initialize(*map(state.get, ("items", "codes", "sizes", "days")))

    def _initialize(self, items: object, codes: object, sizes: object, days: object) -> None:
        """Validate the arrays and store copies. Every history is made here, also from a pickle."""
        if not isinstance(items, Iterable):
            raise InputError(f"items must be a list of names, not {type(items).__name__}")
        names = list(items)
        order_sizes = arrays.integers(sizes, "sizes", 1, MAX_ORDER_LINES)
        if not order_sizes.size:
            raise InputError("there are no orders", remedy="give at least one")
        starts = np.append(0, order_sizes.cumsum())
        check_line_count(starts[-1])
        line_codes = arrays.integers(codes, "codes", 0, len(names) - 1)
        arrays.check_length(line_codes, "codes", starts[-1], "line")
        used = np.bincount(line_codes) > 0
        self._define(
            items=_distinct_names([names[code] for code in np.flatnonzero(used).tolist()]),
            codes=(used.cumsum(dtype=np.int32) - 1)[line_codes],
            sizes=order_sizes,
            days=None if days is None else arrays.dates(days, order_sizes.size),
            _starts=starts,
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """The texts of all the messages."""
        return tuple(map(str, self.messages))

    @property
    def doubts(self) -> tuple[str, ...]:
        """The texts of the doubts, which say that the wrong columns or rows may have been read."""
        return texts(self.messages, "doubt")

    @property
    def in_doubt(self) -> bool:
        """Whether there is any such doubt."""
        return bool(self.doubts)

    @property
    def order_count(self) -> int:
        """The number of orders."""
        return self.sizes.size

    @property
    def line_count(self) -> int:
        """The number of lines."""
        return self.codes.size

    @property
    def item_count(self) -> int:
        """The number of distinct items."""
        return len(self.items)

    @property
    def lines(self) -> dict[int, int]:
        """The number of orders of each size, as the option ``lines`` of `solve` accepts it."""
        sizes, counts = np.unique(self.sizes, return_counts=True)
        return dict(zip(sizes.tolist(), counts.tolist(), strict=True))

    @property
    def popularity(self) -> Array:
        """The number of lines of each of the `items`."""
        return np.bincount(self.codes)

    @property
    def top_fifth_share(self) -> float:
        """The share of all lines that belongs to the most popular 20% of the items."""
        cumulative = np.append(0, np.sort(self.popularity)[::-1].cumsum())
        top_lines = np.interp(self.item_count / 5, np.arange(cumulative.size), cumulative)
        return float(top_lines / cumulative[-1])

    def with_lines(self, kept: Array) -> OrderHistory:
        """Return a history with only the selected order lines.

        Parameters
        ----------
        kept : numpy.ndarray of bool
            For each line, order by order, whether to keep it.

        Returns
        -------
        OrderHistory
            The selected lines. Orders that have no line left are dropped.
        """
        kept = arrays.line_mask(kept, self.line_count)
        sizes = np.add.reduceat(kept.astype(int), self._starts[:-1])
        days = None if self.days is None else self.days[sizes > 0]
        return self._part(self.codes[kept], sizes[sizes > 0], days)

    def _part(self, codes: Array, sizes: Array, days: Array | None) -> OrderHistory:
        """Return a history of some of these lines, with the same doubts and sequence."""
        return self.from_codes(
            self.items,
            codes,
            sizes,
            days,
            messages=tuple(message for message in self.messages if message.level == "doubt"),
            sequence=self.sequence,
            sequence_note=self.sequence_note,
        )

    def __len__(self) -> int:
        return self.order_count

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> tuple[str, ...]: ...
    @overload
    def __getitem__(self, index: slice | Array) -> OrderHistory: ...
    def __getitem__(self, index: int | slice | Array) -> tuple[str, ...] | OrderHistory:
        starts, sizes = self._starts[:-1][index], self.sizes[index]
        if not sizes.ndim:
            return tuple(self.items[code] for code in self.codes[starts : starts + sizes].tolist())
        if sizes.ndim > 1:
            raise InputError(
                "orders are selected by a number, a slice, or a flat array of indices or Booleans"
            )
        check_line_count(sizes.sum())
        lines = np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)
        days = None if self.days is None else self.days[index]
        return self._part(self.codes[lines], sizes, days)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, OrderHistory):
            return NotImplemented
        if not np.array_equal(self.sizes, other.sizes):
            return False
        other_codes = {item: code for code, item in enumerate(other.items)}
        recoded = np.array([other_codes.get(item, -1) for item in self.items])
        return np.array_equal(recoded[self.codes], other.codes)

    def _table_rows(self) -> dict[str, object]:
        mean, median = self.sizes.mean(), np.median(self.sizes)
        return {
            "orders": self.order_count,
            "lines": self.line_count,
            "items": self.item_count,
            "order_sizes": f"mean {mean:.3g}; median {median:g}; most {self.sizes.max()}",
            "top_fifth_share": f"{self.top_fifth_share:.0%}",
        }


def _with_messages(attributes: dict[str, Any]) -> dict[str, Any]:
    """Turn the texts ``notes`` and ``doubts`` of `from_codes` or an old pickle into messages."""
    attributes = attributes.copy()
    notes, doubts = attributes.pop("notes", ()), attributes.pop("doubts", ())
    messages = {str(message): message for message in attributes.get("messages", ())}
    for note in notes:
        messages.setdefault(str(note), Message(str(note), level="note"))
    for doubt in map(str, doubts):
        (messages[doubt],) = at_level("doubt", messages.get(doubt, doubt))
    return attributes | {"messages": tuple(messages.values())}


def item_name(item: object) -> str:
    """Return an item's name as text, without outer spaces."""
    if isinstance(item, str) and (name := str(item).strip()):
        return name
    if isinstance(item, int | np.integer) and not isinstance(item, bool):
        return str(item)
    if isinstance(item, float) and item.is_integer():
        return str(int(item))
    raise InputError(f"an item must be a name or a whole number, got {item!r}")


def _distinct_names(items: list[object]) -> tuple[str, ...]:
    """Return the names of some items, and raise `InputError` if two are the same."""
    names = tuple(map(item_name, items))
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"items holds {repeated!r} twice", remedy="give its lines one code")
    return names


def check_line_count(count: int) -> None:
    """Raise `InputError` if a number of order lines exceeds `MAX_ORDER_LINES`."""
    if count > MAX_ORDER_LINES:
        raise InputError(
            f"the orders are over the limit of {MAX_ORDER_LINES:,} lines",
            remedy="use fewer orders, such as those of a shorter period",
        )


def as_history(history: object) -> OrderHistory:
    """Return the argument unchanged, after checking that it is an `OrderHistory`."""
    if not isinstance(history, OrderHistory):
        raise InputError(
            f"history must be an OrderHistory, not {type(history).__name__}",
            remedy="use read_orders(path) or OrderHistory(orders)",
        )
    return history


def _as_iterable(value: object, requirement: str) -> Iterable[object]:
    """Check that a value is list-like. Text, mappings and tables iterate over the wrong things."""
    is_misleading = isinstance(value, str | bytes | Mapping) or hasattr(value, "columns")
    if is_misleading or not isinstance(value, Iterable):
        raise InputError(
            f"{requirement}, not {type(value).__name__}",
            remedy="read_orders takes files and tables",
        )
    return value
