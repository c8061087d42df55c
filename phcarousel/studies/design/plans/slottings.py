"""The orders on which designs are judged, and the layouts with which."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from ....orders.history import OrderHistory
from ....orders.places import Layout, Rule, slot

Slotting: TypeAlias = Literal["present", "random", "organ_pipe"]
#: By the work that each one takes.
SLOTTINGS: tuple[Slotting, ...] = ("present", "random", "organ_pipe")

#: Random layouts whose runs are averaged; each costs a run of every pod and batch size.
RANDOM_LAYOUTS = 4


@dataclass(frozen=True)
class Slottings:
    """Makes the layouts of a plan; each is the same whenever it is asked for."""

    history: OrderHistory
    present: Layout | None
    seed: int

    @cached_property
    def earlier(self) -> OrderHistory:
        """The orders from which popularity is known."""
        return self.history[: self.history.order_count // 2]

    @cached_property
    def later(self) -> OrderHistory:
        """The orders that are picked."""
        return self.history[self.history.order_count // 2 :]

    def judged(self, slotting: Slotting, carousels: int, carriers: int) -> list[Layout]:
        """Return the layouts with which the later orders are picked."""
        pod = carousels, carriers
        if slotting == "organ_pipe":
            return [slot(self.earlier, *pod, slotting, self._rng(0), others=self.later.items)]
        count = RANDOM_LAYOUTS if slotting == "random" else 1
        return [self.final(slotting, *pod, number) for number in range(count)]

    def final(self, slotting: Slotting, carousels: int, carriers: int, number: int = 0) -> Layout:
        """Return a layout from the whole history."""
        if slotting == "present" and self.present is not None:
            return self.present
        rule: Rule = "organ_pipe" if slotting == "organ_pipe" else "random"
        return slot(self.history, carousels, carriers, rule, self._rng(number))

    def _rng(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, number])
