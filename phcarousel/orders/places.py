"""Storage layouts, which give each item a carousel and a carrier, and the slotting rules."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypeVar, get_args

import numpy as np

from .. import checks
from ..checks import Array, Seed
from ..display import Rounded, counted
from ..distributions.law import Immutable
from ..errors import InputError, Message
from ..writing import TEXT_MARK, csv_text, write_atomically
from .history import Item, OrderHistory, as_history, item_name
from .sizes import MAX_CAROUSELS

MAX_CARRIERS = 20_000

#: A storage location: a carousel and a carrier on it, both numbered from 1.
Place: TypeAlias = tuple[int, int]
Rule: TypeAlias = Literal["organ_pipe", "random"]
RULES = get_args(Rule)
#: The columns of a layout file.
COLUMNS = ("item", "carousel", "carrier")

_Name = TypeVar("_Name", bound=Item)
# Item names that can be written to CSV without a leading apostrophe. They start with a letter, and
# are not something that a spreadsheet reads as a Boolean or a date, or pandas as missing.
_SAFE_NAME = re.compile(
    r"(?!(?:true|false|n/?a|nan|null|none)$"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d)[^\W\d_]",
    re.IGNORECASE,
)
# The most items that an error message lists by name.
_MAX_LISTED_ITEMS = 5


class Layout(Immutable, Rounded, Mapping[str, Place]):
    """A mapping from each item to its storage location ``(carousel, carrier)``.

    Parameters
    ----------
    places : mapping of str or int to (int, int)
        The carousel and the carrier of each item, both numbered from 1. Several items may share a
        carrier.
    carousels : int
        The number of carousels in the pod, at most 100.
    carriers : int
        The number of carriers on each carousel, at most 20,000.

    Attributes
    ----------
    carousels : int
        The number of carousels in the pod.
    carriers : int
        The number of carriers on each carousel.
    messages : tuple of Message
        The warnings about the file, if the layout was read from one.

    Examples
    --------
    >>> import phcarousel as pc
    >>> pc.Layout({"a": (1, 7), "b": (2, 30)}, carousels=2, carriers=40)["b"]
    (2, 30)
    """

    carousels: int
    carriers: int
    messages: tuple[Message, ...] = ()
    _places: dict[str, Place]

    def __init__(
        self, places: Mapping[_Name, Sequence[int]], carousels: int, carriers: int
    ) -> None:
        carousels, carriers = _checked_pod(carousels, carriers)
        if not isinstance(places, Mapping) or not places:
            raise InputError(
                "places must be a non-empty mapping from items to (carousel, carrier)",
                remedy="give at least one item, as in {'a': (1, 7)}",
            )
        checked: dict[str, Place] = {}
        for item, place in places.items():
            name = item_name(item)
            location = _checked_place(name, place, carousels, carriers)
            if checked.setdefault(name, location) != location:
                raise InputError(
                    f"item {name!r} has two places, {checked[name]} and {location}",
                    remedy="keep one",
                )
        self._define(carousels=carousels, carriers=carriers, _places=checked)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # A pickle passes the same checks as the arguments of a new layout.
        Layout.__init__(
            self, state.get("_places", {}), state.get("carousels", 0), state.get("carriers", 0)
        )

    def __getitem__(self, item: Item) -> Place:
        return self._places[str(item)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Layout):
            return NotImplemented
        same_pod = (self.carousels, self.carriers) == (other.carousels, other.carriers)
        return same_pod and self._places == other._places

    def _table_rows(self) -> dict[str, object]:
        """Return the fields that `repr` and a notebook's HTML table show."""
        return {"items": len(self), "carousels": self.carousels, "carriers": self.carriers}

    def locate(self, items: Sequence[str]) -> Array:
        """Return the zero-based carousel and carrier of each of some items.

        Parameters
        ----------
        items : sequence of str
            The item names.

        Returns
        -------
        numpy.ndarray of shape (2, len(items))
            The carousels in the first row and the carriers in the second, numbered from 0.

        Raises
        ------
        InputError
            If an item is not in the layout.
        """
        if missing := [item for item in items if item not in self._places]:
            names = ", ".join(map(repr, missing[:_MAX_LISTED_ITEMS]))
            if len(missing) > _MAX_LISTED_ITEMS:
                names += ", …"
            verb = "has" if len(missing) == 1 else "have"
            raise InputError(
                f"{counted(len(missing), 'item')} {verb} no place in the layout: {names}",
                remedy="add the missing items to the layout, or pass them to slot as others=",
            )
        return np.array([self._places[item] for item in items]).T - 1

    def split(self, pods: int) -> list[Layout]:
        """Return the layout of each pod, if this layout numbers their carousels through.

        Parameters
        ----------
        pods : int
            The number of pods, which `plan` calls ``pickers``.

        Returns
        -------
        list of Layout
            For each pod its own items, with its carousels numbered from 1.
        """
        carousels = carousels_per_pod(self, checks.whole(pods, "pods", 1))
        places: list[dict[str, Place]] = [{} for _ in range(int(pods))]
        for item, (carousel, carrier) in self._places.items():
            pod, index = divmod(carousel - 1, carousels)
            places[pod][item] = index + 1, carrier
        return [Layout(own, carousels, self.carriers) for own in places]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the layout as CSV text, and optionally write it to a file.

        Parameters
        ----------
        path : str or os.PathLike, optional
            The file to write. It is written atomically: completely or not at all.

        Returns
        -------
        str
            The table, with the columns ``item``, ``carousel`` and ``carrier``. A name that a
            spreadsheet would convert is preceded by an apostrophe, which `read_layout` removes.
        """
        check_csv_name(path or "")
        rows: list[Sequence[object]] = [COLUMNS]
        for item, place in self._places.items():
            if re.search(r"[\0\r\n\ud800-\udfff]|[\ufeff\u200b]$", item):
                raise InputError(
                    f"item {item!r} has a line break or an invisible character, which a CSV file "
                    "would not preserve",
                    remedy="rename it",
                )
            rows.append([item if _SAFE_NAME.match(item) else TEXT_MARK + item, *place])
        if max(carousel for carousel, _ in self._places.values()) < self.carousels:
            # A row without an item tells `read_layout` that the last carousel exists but is empty.
            rows.append(["", self.carousels, 1])
        text = csv_text(rows)
        if path is not None:
            # Without a byte order mark, Excel would decode the file with the local code page.
            write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
        return text


@checks.keywords()
def slot(
    history: OrderHistory,
    carousels: int,
    carriers: int,
    rule: Rule = "organ_pipe",
    seed: Seed = None,
    *,
    others: Iterable[Item] = (),
) -> Layout:
    """Assign each item of an order history to a carrier, filling the carriers evenly.

    Evaluate a layout on other orders than those it was built from. Otherwise its benefit is
    overestimated.

    Parameters
    ----------
    history : OrderHistory
        The orders. An item's popularity is its number of lines in them.
    carousels : int
        The number of carousels in the pod, at most 100.
    carriers : int
        The number of carriers on each carousel, at most 20,000.
    rule : {"organ_pipe", "random"}, default "organ_pipe"
        ``"organ_pipe"`` distributes the items over the carousels in turn, by decreasing popularity,
        and fills the m carriers of each in the order 1, 2, m, 3, m − 1, …. ``"random"`` takes the
        items and the carriers in a random order.
    seed : int or numpy.random.Generator, optional
        The seed for the random order, and for breaking ties in popularity.
    others : iterable of str or int, default ()
        Further items, such as those of later orders. Each one that is not in `history` is added to
        a random carrier, after the even filling.

    Returns
    -------
    Layout
        The storage location of each item.

    Examples
    --------
    >>> import phcarousel as pc
    >>> history = pc.OrderHistory([["a", "b"], ["a", "b"], ["a", "c"]])
    >>> dict(pc.slot(history, carousels=1, carriers=8))
    {'a': (1, 1), 'b': (1, 2), 'c': (1, 8)}
    """
    history, rng = as_history(history), checks.generator(seed)
    carousels, carriers = _checked_pod(carousels, carriers)
    checks.choice(rule, "rule", RULES)
    if isinstance(others, str) or not np.iterable(others):
        raise InputError("others must be a list of items, such as later.items")
    new_items = sorted(set(map(item_name, others)) - set(history.items))
    ranked, carousel, carrier = assign_locations(
        history.popularity, len(new_items), carousels, carriers, rule, rng
    )
    items = [history.items[code] for code in ranked.tolist()]
    places = zip((carousel + 1).tolist(), (carrier + 1).tolist(), strict=True)
    return Layout(dict(zip(items + new_items, places, strict=True)), carousels, carriers)


def assign_locations(
    popularity: Array,
    new_count: int,
    carousels: int,
    carriers: int,
    rule: Rule,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Apply a slotting rule to items with this `popularity`, and place new items at random.

    Return three arrays. The first has the indices of the known items, in the order in which they
    are placed. The others have the zero-based carousel and carrier of each of those items, followed
    by those of the `new_count` new items.
    """
    # Equally popular items are shuffled. In file order, an order's items would share a carrier.
    ranked = rng.permutation(popularity.size)
    steps = np.arange(carriers)
    # The organ-pipe order alternates between the two sides of carrier 0: 0, 1, −1, 2, −2, ….
    fill_order = np.where(steps % 2, (steps + 1) // 2, -(steps // 2) % carriers)
    if rule == "organ_pipe":
        ranked = ranked[np.argsort(-popularity[ranked], kind="stable")]
    else:
        fill_order = rng.permutation(carriers)
    rank_on_carousel, carousel = np.divmod(np.arange(ranked.size), carousels)
    # Each item gets its own carrier. If there are too few, successive items share them evenly.
    slot_count = np.maximum(np.bincount(carousel), carriers)[carousel]
    carrier = fill_order[rank_on_carousel * carriers // slot_count]
    # New items get random places. Ranked last, they would all be stored next to each other.
    carousel = np.append(carousel, rng.integers(carousels, size=new_count))
    carrier = np.append(carrier, rng.integers(carriers, size=new_count))
    return ranked, carousel, carrier


def carousels_per_pod(layout: Layout, pods: int) -> int:
    """Return the carousels of each pod in a layout of several, which must be equal."""
    if layout.carousels % pods:
        raise InputError(
            f"a layout of {counted(layout.carousels, 'carousel')} does not divide into {pods} pods",
            remedy="give the number of pickers that the layout is for",
        )
    return layout.carousels // pods


def check_csv_name(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if a file name has a workbook's extension, since a layout is CSV."""
    if os.fspath(path).lower().endswith((".xlsx", ".xls", ".ods")):
        raise InputError(
            f"a layout is written as CSV, but {os.fspath(path)} is the name of a workbook",
            remedy="use a name that ends in .csv",
        )


def as_layout(layout: object) -> Layout:
    """Return the argument unchanged, after checking that it is a `Layout`."""
    if not isinstance(layout, Layout):
        raise InputError(
            f"layout must be a Layout, not {type(layout).__name__}",
            remedy="use slot, read_layout or Layout(places, carousels, carriers)",
        )
    return layout


def _checked_pod(carousels: int, carriers: int) -> tuple[int, int]:
    """Validate the number of carousels and the number of carriers on each."""
    return (
        checks.whole(carousels, "carousels", 1, MAX_CAROUSELS),
        checks.whole(carriers, "carriers", 1, MAX_CARRIERS),
    )


def _checked_place(item: str, place: Sequence[int], carousels: int, carriers: int) -> Place:
    """Validate an item's (carousel, carrier) against the size of the pod."""
    try:
        if isinstance(place, set | frozenset | dict):
            # A set has no first number, and a dict would give its keys.
            raise TypeError
        carousel, carrier = place
    except (TypeError, ValueError):
        raise InputError(
            f"the place of item {item!r} must be (carousel, carrier), got {place!r}"
        ) from None
    # This fast path avoids formatting two error labels for each item of a large layout.
    are_ints = type(carousel) is type(carrier) is int
    if are_ints and 1 <= carousel <= carousels and 1 <= carrier <= carriers:
        return carousel, carrier
    return (
        checks.whole(carousel, f"the carousel of item {item!r}", 1, carousels),
        checks.whole(carrier, f"the carrier of item {item!r}", 1, carriers),
    )
