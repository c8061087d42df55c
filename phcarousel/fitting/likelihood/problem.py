"""A sample with the options of its fit, which can be fitted again with other weights.

A refit gives each observation an exponential weight (the Bayesian bootstrap), which keeps the
censoring, the truncation and the bins as they are. It starts from each model that competed in the
fit, and chooses among them as the fit did, so the choice of the order counts in the spread.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...checks import Array, Seed
from ...display import Progress
from ...distributions.law import Law
from ...distributions.phase_type import Shifted
from ...messages import collecting
from . import identifiability, inputs, nesting
from .observations import Observations
from .result import ShiftedFit
from .selection import (
    Family,
    FitOutcome,
    LocalMaximum,
    WarmStart,
    competing_maxima,
    maximize_likelihood,
    refit,
)
from .shift import (
    Fitter,
    ShiftDistribution,
    fit_with_shift,
    shift_distribution,
    with_free_mean_if_coarse,
)

# Each refit is chosen from this many sets of weights, unless that takes more than so many draws.
_SEEDS_PER_REFIT = 15
_MAX_SPARE_WEIGHTS = 10**7


@dataclass(frozen=True, eq=False)
class Problem:
    """The validated arguments of `fit`. `shift` is None if the caller has no such option."""

    times: Array
    weights: Array
    order: int | None
    family: Family
    max_iterations: int
    censored: Array | None = None
    resolution: float | None = None
    upper: Array | None = None
    truncated: Array | None = None
    shift: bool | None = None
    #: The seed of the fit if that was a number, so that a confidence interval finds the same model.
    seed: int = 0

    def observations(self, weights: Array) -> tuple[Observations, Observations]:
        """Return the observations for the reported likelihood, and those for the search."""
        if self.upper is None:
            data, search_data = inputs.from_times(
                self.times, weights, self.censored, self.resolution
            )
        else:
            data = search_data = inputs.from_intervals(self.times, self.upper, weights)
        if self.truncated is not None:
            data = inputs.with_truncation(data, self.truncated, self.times, weights)
            search_data = inputs.with_truncation(search_data, self.truncated, self.times, weights)
        return data, search_data

    def solve(self, seed: Seed, progress: Progress) -> FitOutcome:
        """Regularize the sample and fit it, and return the fit with its warnings."""
        data, search_data = self.observations(self.weights)
        order, nests = self.order, self.family in nesting.NESTED_FAMILIES

        def fit_order(phases: int | None, progress: Progress = False) -> FitOutcome:
            fitter = self._fitter(phases, seed, progress)
            if self.shift:
                return fit_with_shift(search_data, fitter, order is None and nests)
            outcome = fitter(data, search_data, None)
            dist = outcome.fit.distribution
            outcome.warnings.extend(identifiability.truncation_warnings(search_data, dist))
            return outcome

        # Complete times determine the whole distribution, so one search is enough for them.
        is_coarse = identifiability.is_too_coarsely_rounded(search_data)
        is_complete = data.mean is not None and not (self.shift or is_coarse)
        if is_complete or not nests:
            return fit_order(order, progress)
        if order is None:
            return nesting.with_nested_comparison(fit_order(None, progress), data.count)
        return nesting.best_up_to_order(fit_order, order, data.count, progress)

    def refitter(self) -> _Refitter:
        """Fit the sample once more, to find the models from which the refits start."""
        with collecting():
            outcome = self.solve(self.seed, False)
        data, shifts = self.observations(self.weights)[1], None
        if isinstance(outcome.fit, ShiftedFit):
            fitter = self._fitter(self.order, self.seed, False)
            shifts = shift_distribution(data, fitter, outcome.best_maximum, outcome.fit.shift)
            data = data.minus(outcome.fit.shift)
        starts = [outcome.best_maximum]
        if self.order is None:
            regularized = _regularized(data, data, None)[1]
            starts = competing_maxima(outcome, regularized, self.family, self.max_iterations)
        return _Refitter(self, starts, shifts)

    def _fitter(self, phases: int | None, seed: Seed, progress: Progress) -> Fitter:
        remedy = "solve for the sample itself (Empirical(times), or the file in place of a model)"
        if self.shift is False:
            remedy += ", or fit a minimum time with shift=True (--shift)"

        def fitter(data: Observations, search_data: Observations, start: WarmStart) -> FitOutcome:
            outcome = maximize_likelihood(
                *_regularized(data, search_data, phases),
                phases,
                self.family,
                seed,
                False if isinstance(start, LocalMaximum) else progress,
                self.max_iterations,
                order_limit_remedy=lambda _: remedy,
                start=start,
            )
            dist = outcome.fit.distribution
            outcome.warnings.extend(identifiability.fit_warnings(search_data, dist, self.order))
            return outcome

        return fitter


def _regularized(
    data: Observations, search_data: Observations, order: int | None
) -> tuple[Observations, Observations]:
    """Return both samples with the changes that they need if they do not determine the fit."""
    if identifiability.is_too_coarsely_rounded(search_data):
        # The sample mean is biased, so the fit is not constrained to match it.
        data, search_data = replace(data, mean=None), replace(search_data, mean=None)
    # An exponential distribution has no freedom of shape, so it needs no regularization.
    return data, search_data if order == 1 else identifiability.add_pseudo_observations(search_data)


@dataclass(frozen=True)
class _Refitter:
    """Fits a problem with random weights, from the `starts`, and with one of the `shifts`."""

    problem: Problem
    starts: list[LocalMaximum]
    shifts: ShiftDistribution | None

    @property
    def sample_size(self) -> float:
        """The total weight, or the number of observations if that is larger."""
        return max(float(self.problem.weights.sum()), float(np.count_nonzero(self.problem.weights)))

    def choose_seeds(self, count: int, rng: np.random.Generator) -> list[int]:
        """Return seeds whose weighted means are evenly spaced quantiles of those of many more."""
        times = self.problem.times
        spare = min(max(_MAX_SPARE_WEIGHTS // (count * times.size), 1), _SEEDS_PER_REFIT)
        seeds = rng.integers(2**62) + np.arange(spare * count)
        if spare > 1:
            means = [self._weights(np.random.default_rng(seed)) @ times for seed in seeds]
            seeds = seeds[np.argsort(means)]
        return seeds[spare // 2 :: spare].tolist()

    def _weights(self, rng: np.random.Generator) -> Array:
        weights = self.problem.weights
        # A count stands for that many observations, whose weights add up to a gamma variable.
        are_counts = weights.sum() >= np.count_nonzero(weights)
        drawn = rng.gamma(weights) if are_counts else weights * rng.exponential(size=weights.size)
        return drawn * (weights.sum() / drawn.sum())

    def refit(self, seed: int) -> Law:
        problem, rng = self.problem, np.random.default_rng(seed)
        data = problem.observations(self._weights(rng))[1]
        shift = 0.0
        if self.shifts:
            shift = self.shifts.draw(rng)
            data = with_free_mean_if_coarse(data).minus(shift)
        regularized = _regularized(data, data, problem.order)
        dist = refit(
            *regularized, problem.order, problem.family, self.starts, problem.max_iterations
        )
        return Shifted(dist, shift) if self.shifts else dist
