"""Fitting a Markovian arrival process as a hidden Markov model with Erlang emissions.

Each pick time is drawn from the Erlang distribution of the current state, and then the chain makes
a transition. EM (the Baum–Welch algorithm) estimates the parameters, and AIC chooses the number of
states. The forward and backward passes are vectorized over short blocks of the trace.

The fitted process is used in steady state. So its stationary distribution must equal the fraction
of the trace that is spent in each state, even if the trace leaves a state and never returns. For
that reason the M-step treats the trace as a closed cycle.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from .. import checks
from ..checks import Array, Seed
from ..display import Progress, Tabular, reporter
from ..distributions.phase_type.matrices import series
from ..distributions.process import MAP
from ..messages import WithMessages, warn
from ..threads import one_thread
from .likelihood.result import Trial
from .likelihood.selection import convergence_warning

#: The highest order of a fitted process.
MAX_MAP_FIT_ORDER = 400

# The search tries these numbers of states, and stops after `_PATIENCE` in a row fail to lower AIC.
_STATE_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12)
_PATIENCE = 2
# An automatic fit limits the stages of a state, so that it cannot collapse onto repeated values.
# For a trace with a very low SCV, the limit is raised to `_STAGE_HEADROOM` / SCV.
_MAX_STAGES = 100
_STAGE_HEADROOM = 1.5
# The number of picks in a block. EM ignores the dependence between blocks.
_BLOCK_LENGTH = 128
# EM uses at most this many blocks, and the exact likelihood handles this many at a time.
_MAX_BLOCKS = 400
# Every start gets this many EM steps, and then only the best one continues.
_SCREENING_STEPS = 12
# EM has converged when a step raises the log-likelihood by less than this, in total or per pick.
_TOLERANCE = 0.02
_TOLERANCE_PER_PICK = 3e-5
# The floor of a state's probability, which keeps the chain irreducible.
_MIN_STATE_PROBABILITY = 1e-9
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class ProcessFit(Tabular, WithMessages):
    """A Markovian arrival process that was fitted to a trace, and its goodness of fit.

    Attributes
    ----------
    process : MAP
        The fitted process.
    order : int
        The number of phases of the process.
    states : int
        The number of hidden states, each of which has an Erlang distribution.
    loglik : float
        The exact log-likelihood of the trace, with each of its runs starting in steady state.
    aic : float
        The Akaike information criterion 2k − 2·loglik, where k is the number of free parameters.
    bic : float
        The Bayesian information criterion k·log(n) − 2·loglik.
    n : int
        The number of times in the trace.
    converged : bool
        Whether EM converged within ``max_iterations`` steps.
    iterations : int
        The number of EM steps, summed over all starts and numbers of states.
    comparison : tuple of Trial
        One entry for each number of states that was tried, as in `Fit`.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    process: MAP = field(repr=False)
    order: int
    states: int
    loglik: float
    aic: float
    bic: float
    n: int
    converged: bool
    iterations: int
    comparison: tuple[Trial, ...] = field(default=(), repr=False)

    def summary(self) -> dict[str, Any]:
        """Return the statistics of the fit as plain Python values.

        Returns
        -------
        dict
            Every attribute except `process`, with `comparison` as a list of dicts.
        """
        comparison = [trial._asdict() for trial in self.comparison]
        return {**super()._table_rows(), "comparison": comparison}


class _ErlangHMM(NamedTuple):
    """A hidden Markov model: the Erlang distribution of each state, and the transition matrix."""

    stages: Array
    means: Array
    transitions: Array
    loglik: float = -math.inf
    converged: bool = False

    def stationary(self) -> Array:
        """Return the stationary distribution of the hidden chain."""
        states = self.stages.size
        system = (self.transitions - np.eye(states) + 1).T
        return np.linalg.solve(system, np.ones(states)).clip(0)

    def to_map(self) -> MAP:
        """Return the equivalent MAP, in which each state is a chain of phases."""
        rates, ends = self.stages / self.means, self.stages.cumsum()
        continues = np.ones(ends[-1] - 1)
        continues[ends[:-1] - 1] = 0
        D0 = series(np.repeat(rates, self.stages), continues)
        D1 = np.zeros((ends[-1], ends[-1]))
        D1[np.ix_(ends - 1, ends - self.stages)] = rates[:, None] * self.transitions
        return MAP(D0, D1)


def fit_hidden_markov(
    runs: list[Array],
    mean: float,
    order: int | None,
    seed: Seed,
    progress: Progress,
    max_iterations: int,
) -> ProcessFit:
    """Fit a process to runs of positive times, and scale it to have the mean `mean`.

    `order` is the total number of Erlang stages in all states, or None to fit that too.
    """
    trace = _BlockedTrace([run / mean for run in runs])
    rng = checks.generator(seed)
    em = _BaumWelch(trace, order, max_iterations)
    state_counts = [
        k for k in _STATE_COUNTS if k <= (order or k) and k * k <= max(1, trace.size / 2)
    ]
    fits: list[ProcessFit] = []
    model = None
    with one_thread(), reporter(progress, len(state_counts), "fitting") as report:
        for states in state_counts:
            model = em.fit(states, model, rng)
            fits.append(_evaluate(model, trace, mean))
            report(len(fits))
            best = min(fits, key=lambda fit: fit.aic)
            if len(fits) - fits.index(best) > _PATIENCE:
                break
        report(len(state_counts))
    if not best.converged:
        warn(convergence_warning(max_iterations))
    # The family is a value in JSON output, so its spelling is fixed.
    comparison = tuple(
        Trial(fit.order, fit.loglik, fit.aic, fit.bic, f"map of {fit.states} state(s)")
        for fit in fits
    )
    return replace(best, iterations=em.iterations, comparison=comparison)


class _BlockedTrace:
    """A trace that is cut into blocks of equal length, with one column for each block.

    `starts_run` marks the first pick of each run. `mask` is 1 for a pick and 0 for padding.
    """

    def __init__(self, runs: list[Array]) -> None:
        times = np.concatenate(runs)
        self.size = times.size
        length = min(_BLOCK_LENGTH, times.size)
        padding = -times.size % length

        def as_columns(values: Array, fill: float) -> Array:
            return np.pad(values, (0, padding), constant_values=fill).reshape(-1, length).T

        self.times = as_columns(times, 1)
        starts_run = np.concatenate([np.arange(run.size) == 0 for run in runs])
        self.starts_run = as_columns(starts_run, True)
        self.mask = as_columns(np.ones(times.size), 0)

    def emission_densities(self, model: _ErlangHMM, blocks: slice) -> tuple[Array, float]:
        """Return the scaled density of each time in each state, and the total log of the scales.

        The densities of each time are divided by the largest of them, which prevents underflow.
        """
        x, mask = self.times[:, blocks], self.mask[:, blocks]
        rates = model.stages / model.means
        intercepts = model.stages * np.log(rates) - scipy.special.gammaln(model.stages)
        logs = intercepts + np.log(x)[..., None] * (model.stages - 1) - x[..., None] * rates
        logs *= mask[..., None]
        log_scales = logs.max(axis=-1, keepdims=True)
        densities = np.exp(np.maximum(logs - log_scales, math.log(_TINY) / 2))
        return densities, float(log_scales.sum())

    def loglik(self, model: _ErlangHMM) -> float:
        """Return the exact log-likelihood, by multiplying the transfer matrices of the blocks."""
        total = 0.0
        forward = stationary = model.stationary()
        for first in range(0, self.times.shape[1], _MAX_BLOCKS):
            blocks = slice(first, first + _MAX_BLOCKS)
            densities, log_scale = self.emission_densities(model, blocks)
            transfer = np.eye(stationary.size)[None]
            for density, starts_run in zip(densities, self.starts_run[:, blocks], strict=True):
                transitions = np.where(starts_run[:, None, None], stationary, model.transitions)
                transfer = transfer @ transitions * density[:, None, :]
                scales = transfer.max(axis=(1, 2), keepdims=True)
                transfer /= scales
                total += float(np.log(scales).sum())
            total += log_scale
            for matrix in transfer:
                forward = forward @ matrix
                total += math.log(forward.sum())
                forward = forward / forward.sum()
        return total


class _BaumWelch:
    """EM on evenly spaced blocks of a trace, each of which is taken to start in steady state."""

    def __init__(self, trace: _BlockedTrace, order: int | None, max_iterations: int) -> None:
        self._trace, self._order, self._max_iterations = trace, order, max_iterations
        stride = math.ceil(trace.times.shape[1] / _MAX_BLOCKS)
        self._blocks = slice(None, None, stride)
        self._times = trace.times[:, self._blocks]
        self._mask = trace.mask[:, self._blocks]
        self._restarts = trace.starts_run[:, self._blocks].copy()
        self._restarts[0] = True
        # The times have mean 1, so their variance is their SCV.
        scv = max(self._times[self._mask > 0].var(), 1 / MAX_MAP_FIT_ORDER)
        self._max_stages = order or max(_MAX_STAGES, math.ceil(_STAGE_HEADROOM / scv))
        self.iterations = 0

    def fit(self, states: int, smaller: _ErlangHMM | None, rng: np.random.Generator) -> _ErlangHMM:
        """Fit a model with this many states by multistart. Two starts extend a `smaller` model."""
        starts = [self._quantile_start(states)]
        if smaller is not None:
            starts += [_split_states(smaller, states, rng) for _ in range(2)]
        screening_steps = min(_SCREENING_STEPS, self._max_iterations)
        screened = [self._iterate(start, screening_steps) for start in starts]
        return self._iterate(max(screened, key=lambda model: model.loglik), self._max_iterations)

    def _quantile_start(self, states: int) -> _ErlangHMM:
        """Return a model with one state for each quantile group, in which states tend to last."""
        groups = np.array_split(np.sort(self._times[self._mask > 0]), states)
        means = np.array([group.mean() for group in groups])
        transitions = (np.eye(states) + 1 / states) / 2
        return _ErlangHMM(np.full(states, states), means, transitions)

    def _iterate(self, model: _ErlangHMM, max_steps: int) -> _ErlangHMM:
        """Run EM until it converges or has taken `max_steps` steps."""
        tolerance = max(_TOLERANCE, _TOLERANCE_PER_PICK * self._mask.sum())
        for step in range(max_steps):
            self.iterations += 1
            updated = self._em_step(model)
            if step > 1 and updated.loglik - model.loglik < tolerance:
                return updated._replace(converged=True)
            model = updated
        return model

    def _em_step(self, model: _ErlangHMM) -> _ErlangHMM:
        """Return the updated model. Its `loglik` is that of the model before the update."""
        # The E-step is the scaled forward-backward algorithm.
        densities, log_scale = self._trace.emission_densities(model, self._blocks)
        stationary, restarts = model.stationary(), self._restarts[..., None]
        forward = np.empty_like(densities)
        scales = np.empty((*self._times.shape, 1))
        filtered = np.zeros(densities.shape[1:])
        for t, density in enumerate(densities):
            joint = np.where(restarts[t], stationary, filtered @ model.transitions) * density
            scales[t] = joint.sum(axis=1, keepdims=True)
            forward[t] = filtered = joint / scales[t]
        densities /= scales
        backward = np.ones_like(densities)
        for t in range(len(densities) - 1, 0, -1):
            propagated = (densities[t] * backward[t]) @ model.transitions.T
            backward[t - 1] = np.where(restarts[t], 1, propagated)
        states = stationary.size
        sources = forward[:-1].reshape(-1, states)
        targets = (densities * backward * ~restarts)[1:].reshape(-1, states)
        transition_counts = model.transitions * (sources.T @ targets)
        posteriors = (forward * backward * self._mask[..., None]).reshape(-1, states) + _TINY

        # The M-step.
        visits, x = posteriors.sum(axis=0), self._times.ravel()
        means = x @ posteriors / visits
        mean_logs = np.log(x) @ posteriors / visits
        stages = self._allocate_stages(visits, np.log(means) - mean_logs)
        transitions = _cyclic_transitions(transition_counts, visits)
        return _ErlangHMM(stages, means, transitions, log_scale + float(np.log(scales).sum()))

    def _allocate_stages(self, visits: Array, log_dispersions: Array) -> Array:
        """Give each state one stage, and allocate the others greedily by their gain in likelihood.

        For each state, `visits` holds the expected number of picks in it, and `log_dispersions`
        holds log E[X] − E[log X] of their times X.
        """
        k = np.arange(1, self._max_stages)
        # gains[i, k − 1] is the log-likelihood that state i gains by going from k to k + 1 stages.
        gain_per_visit = k * np.log1p(1 / k) + np.log1p(1 / k) - 1 - log_dispersions[:, None]
        gains = visits[:, None] * gain_per_visit
        extra_stages = (self._order or MAX_MAP_FIT_ORDER) - visits.size
        if self._order is None:
            extra_stages = min(extra_stages, int((gains > 0).sum()))
        largest_gains = np.argsort(-gains, axis=None, kind="stable")[:extra_stages]
        return 1 + np.bincount(largest_gains // max(k.size, 1), minlength=visits.size)


def _cyclic_transitions(counts: Array, visits: Array) -> Array:
    """Estimate a transition matrix whose stationary distribution is proportional to `visits`.

    The transition `counts` lack a transition out of the last pick of each run or block, and into
    its first pick. The missing ones are added as if the trace were a cycle. They follow the
    observed transition frequencies, up to the number that each target state lacks. The rest are
    shared among the states that still lack some, so the chain can return to a state that the trace
    left for good.
    """
    missing_out = np.maximum(visits - counts.sum(axis=1), _TINY)
    missing_in = np.maximum(visits - counts.sum(axis=0), _TINY)
    observed = counts / np.maximum(counts.sum(axis=1, keepdims=True), _TINY)
    typical = missing_out[:, None] * observed
    typical *= missing_in / np.maximum(typical.sum(axis=0), missing_in)
    remaining_out = np.maximum(missing_out - typical.sum(axis=1), 0)
    remaining_in = np.maximum(missing_in - typical.sum(axis=0), _TINY)
    returns = np.outer(remaining_out, remaining_in / remaining_in.sum())
    # One independent transition connects states that never meet, such as those of two pickers.
    occupancy = np.maximum(visits / visits.sum(), _MIN_STATE_PROBABILITY)
    completed = counts + typical + returns + np.outer(occupancy, occupancy)
    return completed / completed.sum(axis=1, keepdims=True)


def _split_states(model: _ErlangHMM, states: int, rng: np.random.Generator) -> _ErlangHMM:
    """Extend a model to `states` states by splitting random ones, preferably frequent ones."""
    old_states = model.stages.size
    weights = np.sqrt(model.stationary() + _MIN_STATE_PROBABILITY)
    split = rng.choice(old_states, states - old_states, replace=False, p=weights / weights.sum())
    parent = np.append(np.arange(old_states), split)
    # The sign is +1 for a state that is split, −1 for its new copy, and 0 for the other states.
    signs = np.bincount(split, minlength=states) - (np.arange(states) >= old_states)
    stages = model.stages[parent]
    means = model.means[parent] * np.exp(0.5 * signs / np.sqrt(stages))
    transitions = model.transitions[np.ix_(parent, parent)] / np.bincount(parent)[parent]
    transitions *= 1 + np.eye(states) * np.abs(signs)
    return _ErlangHMM(stages, means, transitions / transitions.sum(axis=1, keepdims=True))


def _evaluate(model: _ErlangHMM, trace: _BlockedTrace, mean: float) -> ProcessFit:
    """Return the `ProcessFit` for a model, scaled to `mean` and with the exact likelihood."""
    model = model._replace(means=model.means / (model.stationary() @ model.means))
    process, states, n = model.to_map(), model.stages.size, trace.size
    loglik = trace.loglik(model) - n * math.log(mean)
    # Each state has a mean, a number of stages, and states − 1 transition probabilities.
    parameters = states * (states + 1)
    aic = 2 * parameters - 2 * loglik
    bic = parameters * math.log(n) - 2 * loglik
    process = process.scaled(mean / process.mean())
    return ProcessFit(process, process.order, states, loglik, aic, bic, n, model.converged, 0)
