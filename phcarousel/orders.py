"""Orders of several lines: how many lines they have, and how a carousel visits their items."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from . import checks
from .checks import Array
from .errors import InputError

MAX_LINES = 200

#: The lines of every order, or the share of the orders that has each number of lines.
Lines: TypeAlias = int | Mapping[int, float]
Strategy: TypeAlias = Literal["one_way", "nearest", "avoid_gap"]
STRATEGIES: tuple[Strategy, ...] = get_args(Strategy)
DEFAULT_STRATEGY: Strategy = "nearest"


@dataclass(frozen=True, eq=False)
class Orders:
    """Orders whose numbers of lines are `sizes`, in ascending order, with these `shares`."""

    sizes: Array
    shares: Array
    strategy: str

    @property
    def mean_lines(self) -> float:
        """The mean number of lines of an order."""
        return float(self.shares @ self.sizes)


def build_orders(lines: Lines | None, strategy: str) -> Orders:
    """Check the `lines` and the `strategy` that `solve_orders` documents."""
    checks.choice(strategy, "strategy", STRATEGIES)
    if lines is None or (isinstance(lines, Mapping) and not lines):
        raise InputError("the orders have no lines; give lines=3, or lines={1: 0.5, 2: 0.5}")
    if np.ndim(np.asarray(lines, dtype=object)):
        raise InputError(
            "lines must be one number, or a mapping from numbers to shares; for a list of order "
            "sizes, pass collections.Counter(sizes)"
        )
    shares = {}
    for size, share in lines.items() if isinstance(lines, Mapping) else [(lines, 1.0)]:
        count = checks.whole(size, "the number of lines", 1, MAX_LINES)
        shares[count] = checks.non_negative(share, f"the share of orders with {count} line(s)")
    sizes = sorted(size for size, share in shares.items() if share)
    if not sizes:
        raise InputError("every share in lines is zero; make one of them positive")
    weights = np.array([shares[size] for size in sizes]) / max(shares.values())
    return Orders(np.array(sizes), weights / weights.sum(), strategy)
