"""The waits on a grid: in steady state, after a start, and a number of picks apart."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...checks import Array
from ...distributions.elementary import Deterministic
from ...distributions.law import Law
from ...station import Station, legs
from ..shared.grid_wait import GridWait, Tail
from ..shared.lattice import Grid, Measure, discretize
from .fixed_point import fixed_point
from .one_pick import Step
from .refinement import Outcome, Refinement

# A change of a measure, summed over the cells, below which further picks change nothing.
_SETTLED = 1e-14
_ROUGH_CELLS = 256


def steady_waits(station: Station) -> list[GridWait]:
    """Return the steady-state wait at each carousel."""
    refinement = Refinement(station)
    outcome, error = refinement.run(_steady)
    return [_law(refinement, i, outcome, error) for i in range(len(station.carousels))]


def means_off_grid(station: Station) -> tuple[Array, float] | None:
    """Return E[W] over the station's time scale, and its error, if that is quicker than the law."""
    return Refinement(station).figures_off_grid(_steady)


def _steady(steps: list[Step]) -> Outcome:
    state, error, work = fixed_point(steps)
    means, tails, far, close = [], [], [], 0.0
    for step in steps:
        before = step.delay(state)
        close = max(close, float(step.difference.cells @ before.cells))
        state = step.left_over(before)
        means.append(step.mean_wait(before, state) / step.leg.station.time_scale)
        tails.append(step.wait(state).tails())
        far.append(partial(_tail, step, before))
    return Outcome(np.array(means), np.array(tails), far, error, work, close)


def rough_mean_waits(stations: list[Station]) -> Array:
    """Return E[W] of nearly equal stations on one coarse grid, so that differences are smooth."""
    span = Refinement(stations[0]).span
    means = np.zeros(len(stations))
    if span <= 0:
        return means
    for i, station in enumerate(stations):
        (leg,) = legs(station)
        step = Step(
            leg, Grid(span, _ROUGH_CELLS if math.isfinite(leg.reach) else 32 * _ROUGH_CELLS)
        )
        state = fixed_point([step])[0]
        means[i] = step.mean_wait(step.delay(state), state)
    return means


def transient(station: Station, n: int) -> tuple[Law, float]:
    """Return the law of W_n for n ≥ 2, and E[W_2] + … + E[W_n], where W_1 = R_1."""
    refinement = Refinement(station, fresh_start=True)
    if refinement.span <= 0:
        return Deterministic(0), 0.0

    def compute(steps: list[Step]) -> Outcome:
        (step,) = steps
        first = discretize(step.leg.rotation, 0, step.grid, keep_mean=True)
        means = []
        for count, (before, state) in enumerate(
            _picks(step, first.plus(step.walk) if step.walk else first), 2
        ):
            means.append(step.mean_wait(before, state))
            if count == n:
                break
        average = (sum(means) + means[-1] * (n - 1 - len(means))) / (n - 1)
        figures = np.array([means[-1], average]) / refinement.scale
        return Outcome(figures, step.wait(state).tails()[None], [partial(_tail, step, before)])

    outcome, error = refinement.run(compute)
    total = float(outcome.figures[1]) * refinement.scale * (n - 1)
    return _law(refinement, 0, outcome, error), total


def autocorrelation(station: Station, deviation: float, last: int) -> Array:
    """Return the correlation of waits 1, 2, … picks apart, up to `last` or until it vanishes."""
    refinement = Refinement(station)

    def compute(steps: list[Step]) -> Outcome:
        (step,) = steps
        state = fixed_point(steps)[0]
        before = step.delay(state)
        mean = step.mean_wait(before, state)
        # The law of Y weighted by W − E[W]: the mean of any later wait under it is the covariance.
        weight = step.grid.points
        if step.walk:
            weight = step.grid.step * np.append(0, step.walk.nodes.cumsum()[:-1].cumsum())
        weight, mean = weight / deviation, mean / deviation
        atoms = state.atoms * weight - mean * before.atoms
        cells = state.cells * (weight[1:] + weight[:-1]) / 2 - mean * before.cells
        beyond = -atoms.sum() - cells.sum()
        covariances = np.zeros(last)
        for lag, pair in zip(
            range(last), _picks(step, Measure(atoms, cells, beyond)), strict=False
        ):
            covariances[lag] = step.mean_wait(*pair)
        return Outcome(covariances / deviation, state.tails()[None])

    return refinement.run(compute)[0].figures


def _picks(step: Step, before: Measure) -> Iterator[tuple[Measure, Measure]]:
    """Yield each pick's earlier Y and its Z, until they no longer change."""
    mass = np.abs(before.nodes).sum()
    while True:
        state = step.left_over(before)
        yield before, state
        after = step.delay(state)
        if np.abs(after.nodes - before.nodes).sum() <= _SETTLED * mass:
            return
        before = after


def _tail(step: Step, before: Measure) -> Tail | None:
    if not step.unbounded:
        return None
    return Tail.from_nodes(step.leg.rotation, step.leg.origin, step.grid.step, step.elapsed(before))


def _law(refinement: Refinement, index: int, outcome: Outcome, error: float) -> GridWait:
    size, tail = outcome.tails.shape[-1] - 1, outcome.far[index]()
    return GridWait(
        outcome.tails[index, :, : size // 2 + 1] if tail else outcome.tails[index],
        refinement.span / size,
        refinement.legs[index].reach,
        float(outcome.figures[index]) * refinement.scale,
        error,
        tail,
    )
