"""Slotting for a plan: which items are installed, where they go, and which orders test them.

The order history is split in two, as in a holdout test. The items to install are those of the later
half, on which the designs are simulated. The simulated layouts know only the popularity in the
earlier half, because a layout does better on the orders that it was made from.

The slotting "present" keeps the layout in use, and "organ_pipe" puts the most popular items
together, with less popular ones on either side. With several pickers, a layout numbers the
carousels through, pod by pod.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from ....checks import Array
from ....errors import InputError
from ....orders.history import OrderHistory
from ....orders.places import Layout, Rule, as_layout, assign_locations, carousels_per_pod
from ....simulation.batches.engine import place_codes
from .installation import PodOrders, PodWork, divide_items, divide_orders

Slotting: TypeAlias = Literal["present", "random", "organ_pipe"]
#: The slottings, from the least to the most work to install.
SLOTTINGS: tuple[Slotting, ...] = ("present", "random", "organ_pipe")

#: Random slotting is the mean of this many layouts. Each adds a run for every pod and batch size.
RANDOM_LAYOUTS = 4
# The random streams after those of the layouts break ties among the items.
_SELECTION_STREAM, _DIVISION_STREAM = RANDOM_LAYOUTS, RANDOM_LAYOUTS + 1


@dataclass(frozen=True)
class Slottings:
    """Builds the layouts of a plan reproducibly from a `seed`, so that they need not be stored.

    `present` is the layout in use, if any. The pods of the `pickers` store at most `capacity` items
    together, or all items if that is None.
    """

    history: OrderHistory
    present: Layout | None
    seed: int
    capacity: int | None = None
    pickers: int = 1

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Before version 0.5.0, the items were those of the earlier half. They are in the state.
        if "pickers" not in state:
            vars(self)["served_share"] = self.recent_share

    @cached_property
    def served(self) -> OrderHistory:
        """The history, reduced to the lines whose item is installed."""
        if self._is_held is None:
            return self.history
        return self.history.with_lines(self._is_held[self.history.codes])

    @cached_property
    def later(self) -> OrderHistory:
        """The served orders of the later half, on which the designs are simulated."""
        return self.served[self._earlier_orders :]

    @cached_property
    def served_share(self) -> float:
        """The share of the later lines that a list of items from the earlier half serves."""
        if self.capacity is None:
            return 1.0
        earlier, later = self._lines_by_half
        listed = self._most_popular(earlier)
        return float(later[listed[earlier[listed] > 0]].sum() / later.sum())

    @property
    def recent_share(self) -> float:
        """The share of the later lines that the items to install serve."""
        return self.later.line_count / int(self._lines_by_half[1].sum())

    @property
    def complete_share(self) -> float:
        """The share of the later orders whose items are all among those to install."""
        if self._is_held is None:
            return 1.0
        sizes = self.history.sizes
        is_complete = np.logical_and.reduceat(
            self._is_held[self.history.codes], sizes.cumsum() - sizes
        )
        return float(is_complete[sizes.size // 2 :].mean())

    @property
    def best_share(self) -> float:
        """The share of the later lines that the best items would serve, whatever is stored now."""
        later = np.sort(self._lines_by_half[1])[::-1]
        return float(later[: self.capacity].sum() / later.sum())

    def pod_orders(self, slotting: Slotting) -> list[PodOrders]:
        """Return the part of the `later` orders that each pod picks."""
        return self._present_orders if slotting == "present" else self._divided_orders

    def work(self, slotting: Slotting, carousels: int, carriers: int) -> list[PodWork]:
        """Return each pod's orders, with the places of its items in the `simulated_layouts`."""
        locations = np.zeros((2, self.served.item_count), dtype=int)
        places = []
        for stream in range(RANDOM_LAYOUTS if slotting == "random" else 1):
            codes, carousel, carrier = self._locations(slotting, carousels, carriers, stream, True)
            locations[:, codes] = carousel % carousels, carrier
            places.append(place_codes(locations[0], locations[1], carriers)[self._later_codes])
        return [
            PodWork(pod, [layout[pod.item_codes] for layout in places])
            for pod in self.pod_orders(slotting)
        ]

    def simulated_layouts(self, slotting: Slotting, carousels: int, carriers: int) -> list[Layout]:
        """Return the layouts with which the later orders are simulated."""
        streams = range(RANDOM_LAYOUTS if slotting == "random" else 1)
        return [self._layout(slotting, carousels, carriers, stream, True) for stream in streams]

    def final_layout(self, slotting: Slotting, carousels: int, carriers: int) -> Layout:
        """Return the layout to install, which is based on the whole history."""
        return self._layout(slotting, carousels, carriers, 0, False)

    def _layout(
        self, slotting: Slotting, carousels: int, carriers: int, stream: int, simulated: bool
    ) -> Layout:
        if slotting == "present" and self.present is not None:
            return self.present
        codes, carousel, carrier = self._locations(slotting, carousels, carriers, stream, simulated)
        items = [self.served.items[code] for code in codes.tolist()]
        places = zip((carousel + 1).tolist(), (carrier + 1).tolist(), strict=True)
        return Layout(dict(zip(items, places, strict=True)), self.pickers * carousels, carriers)

    def _locations(
        self, slotting: Slotting, carousels: int, carriers: int, stream: int, simulated: bool
    ) -> tuple[Array, ...]:
        """Return indices into ``served.items``, and each one's zero-based carousel and carrier."""
        if slotting == "present":
            return self._later_codes, *self._present_locations
        rule: Rule = "organ_pipe" if slotting == "organ_pipe" else "random"
        knows_later = rule == "random" or not simulated
        popularity = self._popularity if knows_later else self._earlier_popularity
        new_codes = self._new_codes[: 0 if knows_later else None]
        pods = self._simulated_pods if simulated else self._divide(self._popularity)
        rng, parts = self._rng(stream), []
        for pod in range(self.pickers):
            known = np.flatnonzero((pods == pod) & (popularity > 0))
            new = new_codes[pods[new_codes] == pod]
            ranking, carousel, carrier = assign_locations(
                popularity[known], new.size, carousels, carriers, rule, rng
            )
            parts.append((np.append(known[ranking], new), pod * carousels + carousel, carrier))
        return tuple(map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def _is_held(self) -> Array | None:
        """A mask of the history's items that are installed, or None if all of them are."""
        if self.capacity is None:
            return None
        earlier, later = self._lines_by_half
        is_held = np.zeros(later.size, dtype=bool)
        is_held[self._most_popular(earlier + later, later)] = True
        if not later[is_held].any():
            raise InputError(
                "the present layout holds none of the items of the later orders",
                remedy="check that both name the items in the same way",
            )
        return None if is_held.all() else is_held

    def _most_popular(self, *popularities: Array) -> Array:
        """Return the items that fill the capacity. The last popularity counts first."""
        shuffled = self._rng(_SELECTION_STREAM).permutation(self.history.item_count)
        ranking = shuffled[np.lexsort([-lines[shuffled] for lines in popularities])]
        if self.present is not None:
            # An existing pod keeps the items that it stores.
            is_present = np.array([item in self.present for item in self.history.items])
            ranking = ranking[is_present[ranking]]
        return ranking[: self.capacity]

    @cached_property
    def _lines_by_half(self) -> tuple[Array, Array]:
        """The lines of each of the history's items in the earlier half, and in the later half."""
        history = self.history
        earlier_codes = history.codes[: history.sizes[: history.order_count // 2].sum()]
        earlier = np.bincount(earlier_codes, minlength=history.item_count)
        return earlier, history.popularity - earlier

    @cached_property
    def _earlier_orders(self) -> int:
        """The number of orders in the earlier half that have at least one served line."""
        if self._is_held is None:
            return self.history.order_count // 2
        earlier_lines = self._lines_by_half[0][self._is_held].sum()
        return int(np.searchsorted(self.served.sizes.cumsum(), earlier_lines, side="right"))

    @cached_property
    def _popularity(self) -> Array:
        return self.served.popularity

    @cached_property
    def _earlier_popularity(self) -> Array:
        """The lines of each of the served items in the earlier half."""
        earlier = self._lines_by_half[0]
        return earlier if self._is_held is None else earlier[self._is_held]

    @cached_property
    def _later_codes(self) -> Array:
        """The index in ``served.items`` of each of the later half's items."""
        return np.flatnonzero(self._popularity > self._earlier_popularity)

    @cached_property
    def _new_codes(self) -> Array:
        """The served items without an earlier line. They are sorted by name, as `slot` does."""
        codes = np.flatnonzero(self._earlier_popularity == 0).tolist()
        return np.array(sorted(codes, key=self.served.items.__getitem__), dtype=int)

    @cached_property
    def _simulated_pods(self) -> Array:
        return self._divide(self._earlier_popularity)

    def _divide(self, popularity: Array) -> Array:
        return divide_items(popularity, self.pickers, self._rng(_DIVISION_STREAM))

    @cached_property
    def _divided_orders(self) -> list[PodOrders]:
        return divide_orders(self.later, self._simulated_pods[self._later_codes])

    @cached_property
    def _present_locations(self) -> Array:
        """The zero-based carousel and carrier of the later half's items in the present layout."""
        try:
            return as_layout(self.present).locate(self.later.items)
        except InputError as error:
            remedy = (
                "add them to it, or give the capacity of a carrier with items_per_carrier= "
                "(--items-per-carrier), so that only the layout's items are picked"
            )
            raise InputError(error.message, remedy=remedy) from None

    @cached_property
    def _present_orders(self) -> list[PodOrders]:
        carousels = carousels_per_pod(as_layout(self.present), self.pickers)
        return divide_orders(self.later, self._present_locations[0] // carousels)

    def _rng(self, stream: int) -> np.random.Generator:
        """Return a new generator at the start of one of the seed's independent random streams."""
        return np.random.default_rng([self.seed, stream])
