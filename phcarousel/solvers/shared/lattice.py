"""Laws on a grid of equal cells, and the two operations of the picker's recursion on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy

from ...checks import Array
from ...distributions.law import Law
from ...station import TIE, is_discrete

# Error of a cell's average cdf at which its subdivision stops.
_CELL_TOLERANCE = 1e-12
_MAX_SUBDIVISIONS = 40
# Atoms within this share of a cell from their nodes keep their ties in sums of up to five.
_NEAR_A_NODE = 0.1
# Atoms that choose a grid; any more of them lie on the same few steps, or on none.
_MAX_ALIGNED = 2000


@dataclass(frozen=True)
class Grid:
    """`size` cells on [0, span].

    An atom between two nodes is shared between them, which keeps its mean. With `nearest` it moves
    to the nearest one instead, which keeps ties between atoms.
    """

    span: float
    size: int
    nearest: bool = False

    @property
    def step(self) -> float:
        return self.span / self.size

    @property
    def points(self) -> Array:
        return np.linspace(0, self.span, self.size + 1)


@dataclass(frozen=True, eq=False)
class Measure:
    """Mass on a grid: `atoms` on its nodes, continuous mass in its `cells`, the rest `beyond` it.

    `spread`, where known, is the continuous mass moved to the nodes with its mean kept.
    """

    atoms: Array
    cells: Array
    beyond: float = 0.0
    spread: Array | None = None

    @cached_property
    def nodes(self) -> Array:
        """All the mass on the grid, moved to the nodes."""
        if self.spread is not None:
            return self.atoms + self.spread
        return self.atoms + (np.append(self.cells, 0) + np.append(0, self.cells)) / 2

    @cached_property
    def total(self) -> float:
        return float(self.atoms.sum() + self.cells.sum() + self.beyond)

    @cached_property
    def _spectra(self) -> tuple[Array | None, Array | None]:
        positive = np.append(0, self.atoms[1:])
        of_atoms = spectrum(positive, self.cells.size) if positive.any() else None
        of_cells = spectrum(self.cells, self.cells.size) if self.cells.any() else None
        return of_atoms, of_cells

    @classmethod
    def completed(cls, atoms: Array, cells: Array, beyond: float, total: float) -> "Measure":
        """Return the measure whose atom at zero is what the others leave of `total`."""
        return cls(
            np.append(total - atoms[1:].sum() - cells.sum() - beyond, atoms[1:]), cells, beyond
        )

    def minus(self, other: "Measure") -> "Measure":
        """Return the law of (X − Y)⁺ for independent X and Y; mass beyond the grid stays there."""
        if not (other.cells.any() or other.atoms[1:].any() or other.beyond):
            weight = other.total
            return Measure(weight * self.atoms, weight * self.cells, weight * self.beyond)
        size = self.cells.size
        of_atoms, of_cells = self._spectra
        atoms, terms = np.zeros(size + 1), []
        if of_cells is not None:
            terms.append(of_cells * spectrum(other.nodes, size).conj())
        if of_atoms is not None:
            atoms = from_spectrum(of_atoms * spectrum(other.atoms, size).conj(), size)
            if other.cells.any():
                # An atom on node j, less cell k, lands in cell j − k − 1.
                terms.append(of_atoms * spectrum(np.append(0, other.cells), size).conj())
        cells = from_spectrum(sum(terms[1:], terms[0]), size)[:-1] if terms else np.zeros(size)
        return Measure.completed(atoms, cells, self.beyond * other.total, self.total * other.total)

    def plus(self, other: "Measure") -> "Measure":
        """Return the law of X + Y for independent X and Y."""
        size = self.cells.size
        cells = convolve(self.cells, other.nodes, size) + convolve(self.atoms, other.cells, size)
        atoms = convolve(self.atoms, other.atoms, size)
        return Measure(atoms, cells[:-1], self.total * other.total - atoms.sum() - cells[:-1].sum())

    def maximum(self, other: "Measure") -> "Measure":
        """Return the law of max(X, Y) for independent X and Y."""
        mine, theirs = self._interleaved(), other._interleaved()
        masses = mine * theirs.cumsum() + theirs * (mine.cumsum() - mine)
        return Measure(masses[::2], masses[1::2], self.total * other.total - masses.sum())

    def tails(self) -> Array:
        """Return the mass above each node: in atoms (row 0), and in all the rest (row 1)."""
        parts = np.array([np.append(self.atoms[1:], 0), np.append(self.cells, self.beyond)])
        return parts[:, ::-1].cumsum(axis=1)[:, ::-1]

    def mean_tails(self) -> Array:
        """Return the mass above x, averaged over each cell."""
        return self.nodes[:0:-1].cumsum()[::-1] + self.beyond

    def excess(self) -> Array:
        """Return the mean excess over each node, in cells, up to the end of the grid."""
        return np.append(self.mean_tails()[::-1].cumsum()[::-1], 0)

    def _interleaved(self) -> Array:
        masses = np.empty(2 * self.cells.size + 1)
        masses[::2], masses[1::2] = self.atoms, self.cells
        return masses


def spectrum(values: Array, size: int) -> Array:
    """Return the Fourier transform, padded so that products on `size` cells do not wrap."""
    return scipy.fft.rfft(values, _padded(size))


def from_spectrum(values: Array, size: int) -> Array:
    """Invert `spectrum`, on the nodes of the grid."""
    return scipy.fft.irfft(values, _padded(size))[: size + 1]


def convolve(first: Array, second: Array, size: int) -> Array:
    """Return the convolution, on the nodes of the grid."""
    return from_spectrum(spectrum(first, size) * spectrum(second, size), size)


def _padded(size: int) -> int:
    return scipy.fft.next_fast_len(2 * size + 1, real=True)


def discretize(law: Law, origin: float, grid: Grid, *, keep_mean: bool = False) -> Measure:
    """Return the law of (X − origin)⁺ on the grid; `keep_mean` also computes its `spread`."""
    positions, masses = law.atoms()
    places = np.clip(positions - origin, 0, 2 * grid.span) / grid.step
    places = np.rint(places) if grid.nearest else snapped(places, grid.size)
    inside = places <= grid.size
    atoms = share(places[inside], masses[inside], grid.size)
    if is_discrete(law):
        return Measure(atoms, np.zeros(grid.size), float(masses[~inside].sum()))
    continuous = continuous_cdf(law, origin)
    cdf = continuous(grid.points)
    atoms[0] += cdf[0]
    spread = None
    if keep_mean:
        spread = np.diff(_cell_averages(continuous, grid, cdf), prepend=cdf[0], append=cdf[-1])
    return Measure(atoms, np.diff(cdf), float(1 - cdf[-1] - masses[inside].sum()), spread)


def continuous_cdf(law: Law, origin: float) -> Callable[[Array], Array]:
    """Return the function that gives the mass up to origin + x, without that of the atoms."""
    positions, masses = law.atoms()
    jumps = np.append(0, masses.cumsum())

    def continuous(x: Array) -> Array:
        return law.cdf(origin + x) - jumps[np.searchsorted(positions, origin + x, side="right")]

    return continuous


def sums_from(terms: Array, first: Array) -> Array:
    """Return the sum of the terms from each of these indices on."""
    return np.append(terms[::-1].cumsum()[::-1], 0)[first]


def snapped(places: Array, size: int) -> Array:
    """Return places on `size` cells, with those that miss a node only by rounding put on it."""
    rounded = np.rint(places)
    return np.where(np.abs(places - rounded) <= TIE * size, rounded, places)


def share(places: Array, masses: Array, size: int) -> Array:
    """Share each mass between the two nodes around its place, keeping its mean."""
    lower = np.minimum(places.astype(int), size - 1)
    upper_share = masses * (places - lower)
    shares = np.concatenate([masses - upper_share, upper_share])
    return np.bincount(np.concatenate([lower, lower + 1]), shares, size + 1).astype(float)


def _smooth_averages(on_nodes: Array) -> tuple[Array, Array]:
    """Return a cdf's average over each cell from six nodes, and where that holds; else zero.

    A kink or a narrow peak cannot hide between nodes, since it shows in their sixth differences.
    """
    averages, smooth = np.zeros(on_nodes.size - 1), np.zeros(on_nodes.size - 1, dtype=bool)
    if on_nodes.size >= 8:
        calm = np.abs(np.diff(on_nodes, 6)) <= _CELL_TOLERANCE
        smooth[3:-3] = calm[:-1] & calm[1:]
        averages[2:-2] = np.convolve(on_nodes, [11, -93, 802, 802, -93, 11], "valid") / 1440
    return np.where(smooth, averages, 0), smooth


def _cell_averages(cdf: Callable[[Array], Array], grid: Grid, on_nodes: Array) -> Array:
    """Average a cdf over each cell: from the nodes, or else by Boole's rule with halving."""
    result, smooth = _smooth_averages(on_nodes)
    owner = np.flatnonzero(~smooth)
    left, width = grid.points[owner], 1.0
    first, middle, last = on_nodes[owner], cdf(left + grid.step / 2), on_nodes[owner + 1]
    for depth in range(_MAX_SUBDIVISIONS, -1, -1):
        early, late = cdf(left + grid.step * width * np.array([[0.25], [0.75]]))
        boole = (7 * (first + last) + 32 * (early + late) + 12 * middle) / 90
        rough = width * np.abs(boole - (first + 4 * middle + last) / 6) > _CELL_TOLERANCE
        # So many rough cells mean a noisy cdf, which halving cannot cure.
        if depth == 0 or rough.sum() > 4 * grid.size:
            rough[:] = False
        np.add.at(result, owner[~rough], width * boole[~rough])
        if not rough.any():
            break
        width /= 2
        halves = [
            (owner, owner),
            (left, left + grid.step * width),
            (first, middle),
            (early, late),
            (middle, last),
        ]
        owner, left, first, middle, last = (np.append(a[rough], b[rough]) for a, b in halves)
    return result


def common_size(shares: Array, limit: int) -> int | None:
    """Return the fewest cells, up to `limit`, whose nodes hit all these shares within the span."""
    shares, size = shares[(shares > 0) & (shares < 1)], 1
    while (off := np.abs(shares * size - np.rint(shares * size)) > TIE * size).any():
        needed = math.lcm(size, Fraction(shares[off][0]).limit_denominator(limit).denominator)
        if needed == size or needed > limit:
            return None
        size = needed
    return size


def nearly_common_size(shares: Array, least: int) -> int:
    """Return the size, from `least` to twice that, whose nodes come closest to these shares.

    The first shares have priority: once no size is close to one more, the rest are passed over.
    """
    sizes = np.arange(least, 2 * least)
    worst = np.zeros(sizes.size)
    for fraction in shares[:_MAX_ALIGNED].tolist():
        places = fraction * sizes
        offsets = np.maximum(worst, np.abs(places - np.rint(places)))
        close = offsets <= _NEAR_A_NODE
        if not close.any():
            break
        sizes, worst = sizes[close], offsets[close]
    return int(sizes[worst.argmin()])
