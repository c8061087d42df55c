"""The joint law of B, the rotation to an order's first item, and C, that between its items.

Times are in revolutions. Each strategy gives P(B > b) and P(B > b, C ≤ c) on the nodes of a grid
from 0 to its `longest` B; a longer C leaves the other carousel time enough.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ...checks import Array


class Rotations(ABC):
    """The rotations of one strategy."""

    longest: float

    @abstractmethod
    def tail(self, n: int, size: int) -> Array:
        """Return P(B > b) on the nodes of `size` cells."""

    @abstractmethod
    def tables(self, counts: Sequence[int], size: int) -> Iterator[Array]:
        """Yield P(B > b, C ≤ c), with a row for each b, for these ascending numbers of items."""

    def nodes(self, size: int) -> Array:
        return np.linspace(0, self.longest, size + 1)


class OneWay(Rotations):
    """B is the least of n uniform places, and C their range."""

    longest = 1.0

    def tail(self, n: int, size: int) -> Array:
        return (1 - self.nodes(size)) ** n

    def tables(self, counts: Sequence[int], size: int) -> Iterator[Array]:
        x = self.nodes(size)
        return (_within(n, 1 - x, x) for n in counts)


class Nearest(Rotations):
    """Each turn goes to the nearest item left.

    Let an arc g behind the picker be known to be empty, and Uⱼ(g, c) be the probability that j
    items all miss that arc and need a rotation of at most c. An item at a distance d < g can only
    lie ahead, and leaves g + d empty; a farther one lies on either side, and leaves 2d. So

        Uⱼ(g, c) / j = ∫₀^g Uⱼ₋₁(g + d, c − d) dd + 2 ∫_g^½ Uⱼ₋₁(2d, c − d) dd,

    and B = b with C ≤ c has the density 2n Uₙ₋₁(2b, c).
    """

    longest = 0.5

    def tail(self, n: int, size: int) -> Array:
        return (1 - 2 * self.nodes(size)) ** n

    def tables(self, counts: Sequence[int], size: int) -> Iterator[Array]:
        c, step = self.nodes(size), self.longest / size
        g = np.linspace(0, 1, 2 * size + 1)[:, None]
        rest = np.ones((g.size, c.size))
        for n in range(1, max(counts, default=0) + 1):
            if n == 2:
                rest = np.minimum(np.minimum(g, 1 - g), c) + 2 * np.maximum(c - g, 0)
            elif n > 2:
                rest = (n - 1) * step * _one_more(rest)
            if n in counts:
                slices = n * step * (rest[:-2:2] + rest[2::2])
                yield np.vstack([slices[::-1].cumsum(axis=0)[::-1], 0 * c])


class AvoidGap(Rotations):
    """With G the biggest gap between the items, C = 1 − G, and the start lies anywhere.

    So P(B > b | G) = (G − 2b)⁺ + (C − 2b)⁺, and below ½ the density of C is n (n − 1) cⁿ⁻².
    """

    longest = 0.5

    def tail(self, n: int, size: int) -> Array:
        beyond = np.array([_gap_excess(n, Fraction(j, size)) for j in range(size + 1)])
        # With y = 2b, (C − y)⁺ = (G − (1 − y))⁺ + C − y.
        return beyond + beyond[::-1] + 1 - beyond[0] - 2 * self.nodes(size)

    def tables(self, counts: Sequence[int], size: int) -> Iterator[Array]:
        c = self.nodes(size)
        y = 2 * c[:, None]
        for n in counts:
            inside = (n - 1) * c**n - n * y * c ** (n - 1) + y**n
            yield _within(n, 1 - 2 * c, c) + np.where(c > y, inside, 0)


ROTATIONS: dict[str, Rotations] = {
    "one_way": OneWay(),
    "nearest": Nearest(),
    "avoid_gap": AvoidGap(),
}


def _within(n: int, arcs: Array, ranges: Array) -> Array:
    """Return the probability that n places lie in each arc (a row), with at most each range."""
    table = np.outer(arcs, n * ranges ** (n - 1))
    table -= (n - 1) * ranges**n
    # A range beyond the arc is no condition.
    np.copyto(table, arcs[:, None] ** n, where=ranges >= arcs[:, None])
    return table


def _one_more(rest: Array) -> Array:
    """Return the two integrals of `Nearest` in cells, given U with a row for each g."""
    size = rest.shape[1] - 1
    ahead, either = _along_diagonals(rest), _along_diagonals(rest[::2])
    result = ahead.copy()
    for g in range(size):
        # From the distance g on, items lie on both sides and no longer only ahead.
        result[g, g:] += 2 * either[g, : size + 1 - g] - ahead[2 * g, : size + 1 - g]
    return result


def _along_diagonals(values: Array) -> Array:
    """Return the trapezoid sums of values[i + d, j − d] over d ≥ 0, which end in a zero."""
    sums = values.copy()
    for row in range(len(sums) - 2, -1, -1):
        sums[row, 1:] += sums[row + 1, :-1]
    return sums - values / 2


def _gap_excess(n: int, y: Fraction) -> float:
    """Return E[(G − y)⁺], by inclusion and exclusion in whole numbers, since the terms cancel."""
    top, bottom, total = y.numerator, y.denominator, 0
    common = math.lcm(*range(1, n + 1))
    for k in range(1, n + 1):
        if k * top >= bottom:
            break
        total -= (-1) ** k * math.comb(n, k) * (common // k) * (bottom - k * top) ** n
    return total / (n * common * bottom**n)
