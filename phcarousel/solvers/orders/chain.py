"""The steady state of two carousels with orders, on one grid.

Let D be the time for which a carousel has turned when the picker arrives, less the start-stop time.
The picker waits W = (B − D)⁺, and the next D is W + C + Q, where Q holds the order's picks, its
later start-stop times and the walks. B and C come from the same order. D is a Markov chain, and its
value does not matter once it is past the longest B.
"""

from functools import cached_property

import numpy as np
import scipy

from ...checks import Array
from ...distributions.elementary import Deterministic
from ...orders import Orders
from ...station import Station
from ..shared.nodes import NodeWait, is_narrow, on_nodes
from .rotations import ROTATIONS

#: The cells of the first grid.
FEWEST_CELLS = 32

# An order that ends within the longest B with a smaller chance than this changes nothing.
_NEGLIGIBLE = 1e-14


class OrderChain:
    """The chain of a station; `longest` is the longest B, and `least` a bound on D from below."""

    def __init__(self, station: Station, orders: Orders) -> None:
        (carousel,) = station.carousels
        self._station, self._orders, self._pick = station, orders, carousel.pick
        self._rotations = ROTATIONS[orders.strategy]
        start_stop, slowest = carousel.rotation.support()
        self.longest = (slowest - start_stop) * self._rotations.longest
        shortest = carousel.pick.support()[0]
        #: The constant part of Q for each size of an order.
        self.offsets = orders.sizes * shortest + (orders.sizes - 2) * start_stop
        self.offsets = self.offsets + 2 * station.shortest_walk
        self.least = float(self.offsets[0])

    def on_grid(self, size: int, lead: int) -> NodeWait:
        """Solve with `size` cells for B, and `lead` more for a D below zero."""
        step, count = self.longest / size, lead + size
        kernel = self._kernel(size, lead)
        walk = np.ones(1)
        if (random := self._station.random_walk) is not None:
            walk = on_nodes(random, self._station.shortest_walk, step, count, self._narrow_walk)
            kernel = _with_walk(kernel, walk)
        # The last row is that of every longer D, which takes all the mass that is left.
        balance = np.eye(count) - kernel[:-1] + kernel[-1]
        law = np.convolve(np.linalg.solve(balance.T, kernel[-1]), walk)[:count]
        tails = [self._rotations.tail(n, size) for n in self._orders.sizes.tolist()]
        tail = np.concatenate([np.ones(lead), self._orders.shares @ tails, np.zeros(count)])
        excess = np.append((tail[:0:-1] + tail[-2::-1]).cumsum()[::-1], 0) * step / 2
        excess /= self._station.time_scale
        return NodeWait(
            np.correlate(tail, law)[: count + 1], np.correlate(excess, law)[: count + 1]
        )

    @cached_property
    def _narrow_pick(self) -> bool:
        return is_narrow(self._pick, self.longest / FEWEST_CELLS)

    @cached_property
    def _narrow_walk(self) -> bool:
        walk = self._station.random_walk
        return walk is not None and is_narrow(walk, self.longest / FEWEST_CELLS)

    def _kernel(self, size: int, lead: int) -> Array:
        """Return the chance to go from each node, or from beyond them, to each node."""
        step, count = self.longest / size, lead + size
        length = scipy.fft.next_fast_len(2 * count, real=True)
        busy = self._busy(step, lead, count)
        total = np.zeros((count + 1, length // 2 + 1), dtype=complex)
        for n, table in zip(busy, self._rotations.tables(list(busy), size), strict=True):
            turning = _turning(table, lead)
            spectra = scipy.fft.rfft(turning, length)
            spectra *= scipy.fft.rfft(busy[n], length)
            total += spectra
        return scipy.fft.irfft(total, length)[:, :count]

    def _busy(self, step: float, lead: int, count: int) -> dict[int, Array]:
        """Return the masses of Q times the share, for each size of order that matters."""
        pick = on_nodes(self._pick, self._pick.support()[0], step, count, self._narrow_pick)
        picks, done, found = np.ones(1), 0, {}
        orders = self._orders
        room = np.minimum((count - np.arange(count)) / (count - lead), 1) * self._rotations.longest
        for n, share, offset in zip(
            orders.sizes.tolist(), orders.shares, self.offsets, strict=True
        ):
            for _ in range(n - done):
                picks = np.convolve(picks, pick)[:count]
            done = n
            shift = on_nodes(Deterministic(max(offset + lead * step, 0)), 0, step, count)
            masses = share * np.convolve(picks, shift)[:count]
            # Whatever the strategy, C fits in the room that Q leaves only if the items do.
            if np.abs(masses) @ (n * room ** (n - 1)) > _NEGLIGIBLE:
                found[n] = masses
        return found


def _turning(table: Array, lead: int) -> Array:
    """Return the masses of (B − D)⁺ + C, with a row for each D, given P(B > b, C ≤ c)."""
    size = len(table) - 1
    # Each cell's mass goes to its corners; C = 0 is an atom for one line.
    by_c = np.zeros((size + 2, lead + size))
    by_c[:-1, :size] = (table[:, 1:] + table[:, :-1]) / 2
    by_c[:-1, 1:size] -= by_c[:-1, : size - 1].copy()
    # The masses of C on the event that B is above each node, the first of them below zero.
    late = np.vstack([np.tile(by_c[0], (lead + 1, 1)), (by_c[:-1] + by_c[1:]) / 2])
    result, waited = by_c[0] - late[1:], np.zeros(lead + size)
    for d in range(lead + size - 1, -1, -1):
        waited[1:] = waited[:-1] + late[d + 1, :-1] - late[d + 2, :-1]
        result[d] += waited
    return result


def _with_walk(kernel: Array, walk: Array) -> Array:
    """Return the kernel if a walk with these masses comes before each wait, and counts in D."""
    count, nodes = kernel.shape[1], np.arange(len(kernel))
    result = np.zeros_like(kernel)
    for v in np.flatnonzero(np.abs(walk) > _NEGLIGIBLE).tolist():
        result[:, v:] += walk[v] * kernel[np.minimum(nodes + v, count), : count - v]
    return result
