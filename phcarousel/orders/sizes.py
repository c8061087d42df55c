"""The model of multi-line orders: the distribution of their sizes, and the rotation strategy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from .. import checks
from ..checks import Array
from ..display import counted
from ..errors import InputError

#: The limit on the carousels of one picker.
MAX_CAROUSELS = 100
MAX_LINES = 200

#: A fixed number of lines per order, or a mapping from order sizes to their shares.
Lines: TypeAlias = int | Mapping[int, float]
Strategy: TypeAlias = Literal["one_way", "nearest", "avoid_gap"]
STRATEGIES: tuple[Strategy, ...] = get_args(Strategy)
DEFAULT_STRATEGY: Strategy = "nearest"


@dataclass(frozen=True, eq=False)
class Orders:
    """A distribution of order sizes, and the `strategy` by which a carousel visits the items.

    `sizes` holds the numbers of lines in ascending order, and `shares` their probabilities. The
    carousel always turns in one direction ("one_way"), turns to the nearest remaining item
    ("nearest"), or never crosses the biggest gap between the items ("avoid_gap").
    """

    sizes: Array
    shares: Array
    strategy: str

    def __post_init__(self) -> None:
        self.sizes.flags.writeable = self.shares.flags.writeable = False

    @property
    def mean_lines(self) -> float:
        """The mean number of lines of an order."""
        return float(self.shares @ self.sizes)

    @property
    def longest_first_turn(self) -> float:
        """The longest possible rotation to an order's first item, in revolutions."""
        return 1.0 if self.strategy == "one_way" else 0.5

    def mean_turns(self) -> tuple[float, float]:
        """Return the mean rotation to the first item and between the items, in revolutions."""
        turns = [_mean_turns(self.strategy, n) for n in self.sizes.tolist()]
        first, between = (self.shares @ turns).tolist()
        return first, between


def _mean_turns(strategy: str, n: int) -> tuple[float, float]:
    """Return `Orders.mean_turns` in closed form, for n independent, uniformly placed items."""
    if strategy == "one_way":
        return 1 / (n + 1), (n - 1) / (n + 1)
    if strategy == "nearest":
        first = 0.5 / (n + 1)
        return first, (n - 1 + 0.5**n) / (n + 1) - first
    # The mean and the mean square of the biggest gap follow from two harmonic sums.
    harmonic = math.fsum(k**-1 for k in range(1, n + 1))
    second_harmonic = math.fsum(k**-2 for k in range(1, n + 1))
    mean_gap = harmonic / n
    mean_square_gap = (harmonic**2 + second_harmonic) / (n * (n + 1))
    return (1 - 2 * mean_gap + 2 * mean_square_gap) / 4, 1 - mean_gap


def build_orders(lines: Lines | None, strategy: str) -> Orders:
    """Validate the station options `lines` and `strategy`, and return the model of the orders."""
    checks.choice(strategy, "strategy", STRATEGIES)
    if lines is None or (isinstance(lines, Mapping) and not lines):
        raise InputError(
            "the orders have no lines", remedy="give lines=3, or lines={1: 0.5, 2: 0.5}"
        )
    if np.ndim(np.asarray(lines, dtype=object)):
        raise InputError(
            "lines must be one number, or a mapping from numbers to shares",
            remedy="for a list of order sizes, pass collections.Counter(sizes); to compare "
            "several values, use sweep",
        )
    entries = list(lines.items()) if isinstance(lines, Mapping) else [(lines, 1.0)]
    largest = max((size for size, _ in entries if isinstance(size, int)), default=0)
    if largest > MAX_LINES:
        raise InputError(
            f"the number of lines must be from 1 to {MAX_LINES} in this model, got {largest:,}",
            remedy="simulate_batches handles real orders of any size",
        )
    shares = {}
    for size, share in entries:
        count = checks.whole(size, "the number of lines", 1, MAX_LINES)
        name = f"the share of orders with {counted(count, 'line')}"
        shares[count] = checks.non_negative(share, name)
    sizes = sorted(size for size, share in shares.items() if share)
    if not sizes:
        raise InputError("every share in lines is zero", remedy="make one of them positive")
    weights = np.array([shares[size] for size in sizes]) / max(shares.values())
    return Orders(np.array(sizes), weights / weights.sum(), strategy)
