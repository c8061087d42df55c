"""Solving a stack of small phase-type models at two equal carousels with a uniform rotation time.

The models are grouped by their largest rate. The spectral solver takes the groups with low rates,
and doubling takes the stiff ones.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..distributions.elementary import Uniform
from ..distributions.phase_type.stack import Chains
from ..station import Station, legs
from .choice import preferred_solvers
from .spectral.solver import SpectralSolver
from .spectral.tables import MAX_TABLE_ORDER, RATES, solve_stack
from .state_space.equal import steady_state
from .state_space.solver import StateSpaceSolver

#: Above this order, stacking saves no time.
MAX_STACKED_ORDER = 100

# The number of matrix entries in one call of each solver: few enough for the cache, and enough to
# make Python's overhead negligible.
_STACK_ENTRIES = 2**17
_DOUBLING_ENTRIES = 2**15
# Times and rates within this factor of 1 cannot overflow in the solvers.
_SAFE_FACTOR = 1e30


class StackStation(NamedTuple):
    """The `width` of the rotation time, the picker's `head_start` on it, and one `walk`."""

    width: float
    head_start: float
    walk: float


def stack_station(station: Station) -> StackStation | None:
    """Describe a station with a phase-type pick, if `solve` would use a stack's solvers."""
    (leg,) = legs(station)
    solver = next(preferred_solvers(station), None)
    if isinstance(solver, SpectralSolver | StateSpaceSolver) and isinstance(leg.rotation, Uniform):
        return StackStation(leg.rotation.width, leg.origin - leg.rotation.low, station.mean_walk)
    return None


def stack_size(order: int) -> int:
    """Return the number of models of this order that `solve_chains` should be given at once."""
    return _STACK_ENTRIES // (order + 3) ** 2


def solve_chains(chains: Chains, widths: Array, head_start: float) -> Array:
    """Return the rows P(W = 0), E[W] and the error estimate, with a column for each model.

    A model is left as NaN if it is invalid, or if its times are too extreme for a stack.
    """
    order = len(chains.initial) - 1
    reach = np.maximum(widths - head_start, 0)
    largest_rates = -np.diagonal(chains.generators).min(axis=1)
    magnitudes = np.array([widths, largest_rates, chains.means])
    is_safe = ((magnitudes > 1 / _SAFE_FACTOR) & (magnitudes < _SAFE_FACTOR)).all(axis=0)
    safe = np.flatnonzero(is_safe)
    scaled_rates = largest_rates[safe] * reach[safe]
    groups = np.searchsorted(RATES, scaled_rates)
    is_stiff = (groups == len(RATES)) | (order > MAX_TABLE_ORDER)

    def arguments(models: Array) -> tuple[Array, Array, Array]:
        initial, generators, _ = chains.take(models)
        return initial, generators * reach[models], reach[models] / widths[models]

    results = np.full((3, widths.size), np.nan)
    for group in np.unique(groups[~is_stiff]):
        models = safe[groups == group]
        results[:, models] = solve_stack(*arguments(models), RATES[group])
    # The stiffest model of a call sets the number of doublings, so the models are sorted.
    stiff = safe[is_stiff][np.argsort(scaled_rates[is_stiff])]
    size = _DOUBLING_ENTRIES // (order + 4) ** 2
    for start in range(0, stiff.size, size):
        models = stiff[start : start + size]
        initial, generators, gains = arguments(models)
        results[:, models] = steady_state(initial.T, np.moveaxis(generators, -1, 0), gains)
    results[1] *= reach
    return results
