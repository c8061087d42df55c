"""Model selection for likelihood fits: choosing the order and the family by AIC.

The order is the number of phases. The family "cf1" is Cumani's first canonical form of acyclic
distributions. A fit of Erlang branches is a mixture of a few Erlang distributions, which can have
many phases but few parameters.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, get_args

from ... import checks
from ...checks import Seed
from ...display import Progress, counted, reporter
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.matrices import series
from ...errors import AccuracyError, Message
from ...messages import warn
from ...threads import one_thread
from .branches import (
    BRANCH_PENALTY,
    MAX_BRANCH_ORDER,
    GammaMixture,
    GammaMixtureSearch,
    SelectedMixture,
)
from .families import Candidate, General, pad_to_order
from .result import Fit, Sample, Trial
from .search import MultistartSearch

Family: TypeAlias = Literal[
    "auto", "cf1", "hyper_erlang", "general", "erlang", "mixed_erlang", "erlang_branches"
]
FAMILIES = get_args(Family)

#: The highest order that can be fitted in each family.
MAX_FIT_ORDER = {"cf1": 100, "hyper_erlang": 100, "general": 30, **MAX_BRANCH_ORDER}

# The automatic choice tries these orders, and stops after `_PATIENCE` in a row fail to lower AIC.
_ORDERS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_PATIENCE = 2
# Refining the result of a quick search is assumed to lower its AIC by at most a + b·n for n
# observations. These are a and b.
_MAX_REFINEMENT_GAIN = 2
_MAX_REFINEMENT_GAIN_PER_OBSERVATION = 1e-3
# An order is tried if it is at least this fraction of 1/SCV, the lowest order that has that SCV.
_MIN_ORDER_FRACTION = 0.9
# A model competes in the refits if its AIC is within this much of the best.
_COMPETING_AIC = 4
# A warning calls the times regular only if their SCV is below this.
_REGULAR_SCV = 0.1

#: A local maximum of the likelihood, in the parameters of the search that found it.
LocalMaximum: TypeAlias = Candidate | GammaMixture
#: A result for similar data. A local maximum replaces the whole search by one optimization. A
#: selected mixture replaces only the choice of the number of Erlang branches.
WarmStart: TypeAlias = LocalMaximum | SelectedMixture | None


class FitOutcome(NamedTuple):
    """A fit, with the warnings to issue if it is the one that the user gets."""

    fit: Fit
    warnings: list[Message]
    #: The local maximum behind each fit that was compared, for use as a warm start.
    maxima: dict[Fit, LocalMaximum]

    @property
    def best_maximum(self) -> LocalMaximum:
        """The local maximum of the fit that was chosen."""
        return self.maxima[min(self.maxima, key=lambda fit: fit.aic)]

    def warn_and_return_fit(self) -> Fit:
        warn(*self.warnings)
        return self.fit


def maximize_likelihood(
    data: Sample,
    search_data: Sample,
    order: int | None,
    family: str,
    seed: Seed,
    progress: Progress,
    max_iterations: int,
    *,
    order_limit_remedy: Callable[[Fit], str] | None = None,
    start: WarmStart = None,
) -> FitOutcome:
    """Fit a distribution to `search_data`, and report its likelihood and AIC on `data`.

    The two samples differ if the search uses a binned or regularized version of the data.
    `order_limit_remedy` returns the advice for an automatic fit that ends at its highest order.
    """
    order = check_order(order, family)
    tries_branches = family == "auto" and order is None
    if family == "auto":
        family = "cf1"
    max_order = MAX_FIT_ORDER[family]
    max_iterations = checks.whole(max_iterations, "max_iterations", 1)
    selection = _ModelSelection(data, search_data, family, seed, max_iterations)
    # A model with more parameters than observations is not identifiable.
    orders = [k for k in _ORDERS if k <= min(max_order, max(1, data.count / 2))]
    total = len(orders) if order is None else 1
    with one_thread(), reporter(progress, total, "fitting") as report:
        if family in MAX_BRANCH_ORDER:
            best = selection.fit_branch_family(order, start)
        elif isinstance(start, LocalMaximum):
            best = selection.fit_from_warm_start(start)
        elif order is None:
            branch_fit = selection.fit_erlang_branches(start) if tries_branches else None
            best = selection.select_by_aic(orders, branch_fit, report)
        else:
            best = selection.fit_fixed_order(order)
        report(total)
    warnings = []
    if not best.converged:
        warnings.append(convergence_warning(max_iterations))
    if order_limit_remedy and order is None and selection.is_at_order_limit(best):
        warnings.append(Message(_describe_order_limit(best), remedy=order_limit_remedy(best)))
    fits = selection.fits
    comparison = tuple(Trial(fit.order, fit.loglik, fit.aic, fit.bic, fit.family) for fit in fits)
    best = replace(best, iterations=selection.iterations, comparison=comparison)
    return FitOutcome(best, warnings, {fit: selection.maxima[fit] for fit in fits})


def competing_maxima(
    outcome: FitOutcome, search_data: Sample, family: str, max_iterations: int
) -> list[LocalMaximum]:
    """Return the model that a fit chose, and those that it might choose for a similar sample."""
    best = outcome.best_maximum
    best_aic = min(fit.aic for fit in outcome.maxima)
    maxima = [best] + [
        maximum
        for fit, maximum in outcome.maxima.items()
        if maximum is not best and fit.aic <= best_aic + _COMPETING_AIC
    ]
    if family in ("auto", "erlang_branches"):
        known = {m.weights.size for m in maxima if isinstance(m, GammaMixture)}
        branches = best.weights.size if isinstance(best, GammaMixture) else 1
        with one_thread():
            mixtures = GammaMixtureSearch(search_data, max_iterations).add_branches()
        neighbours = mixtures[max(branches - 2, 0) : branches + 1]
        maxima += [mixture for mixture in neighbours if mixture.weights.size not in known]
    return maxima


def refit(
    data: Sample,
    search_data: Sample,
    order: int | None,
    family: str,
    starts: list[LocalMaximum],
    max_iterations: int,
) -> PhaseType:
    """Optimize each of the maxima of a similar sample, and return the best distribution by AIC.

    This is much quicker than a fit, since it neither searches nor computes an exact likelihood.
    """
    return _ModelSelection(data, search_data, family, 0, max_iterations).refit(order, starts)


def check_order(order: int | None, family: str) -> int | None:
    """Return `order`, after checking that the family exists and can be fitted at that order."""
    checks.choice(family, "family", FAMILIES)
    if order is None:
        return None
    family = "cf1" if family == "auto" else family
    return checks.whole(order, f"the order of a {family} fit", 1, MAX_FIT_ORDER[family])


def convergence_warning(max_iterations: int) -> Message:
    """Return the warning for a fit that stopped at its limit of iterations."""
    cause = f"the fit did not converge in {counted(max_iterations, 'step')}"
    return Message(cause, remedy="raise max_iterations")


class _BranchFit(NamedTuple):
    """A fit of Erlang branches, and the most parameters with which another fit could beat it."""

    fit: Fit
    max_competitive_parameters: float


class _ModelSelection:
    """Runs the searches for one sample. `fits` lists the fits that are compared."""

    def __init__(
        self, data: Sample, search_data: Sample, family: str, seed: Seed, max_iterations: int
    ) -> None:
        self._data = data
        self._search_data = search_data
        self._family = family
        self._rng = checks.generator(seed)
        self._max_iterations = max_iterations
        self._searches: list[MultistartSearch | GammaMixtureSearch] = []
        self.maxima: dict[Fit, LocalMaximum] = {}
        self.fits: list[Fit] = []

    @property
    def iterations(self) -> int:
        return sum(search.iterations for search in self._searches)

    def fit_fixed_order(self, order: int) -> Fit:
        """Return the best fit of one order."""
        search = self._new_search(order)
        fits = [self._evaluate_in_family(search, search.full_search(self._family))]
        if self._data.mean is None and order > 1 and self._family != "hyper_erlang":
            # The exact likelihood decides, so that regularization cannot favour the worse maximum.
            fits.append(self._evaluate(search.fast_phase_search()))
        self.fits = [min(fits, key=_rank)]
        return self.fits[0]

    def fit_branch_family(self, order: int | None, start: WarmStart) -> Fit:
        """Return the fit in one of the families that consist of Erlang branches."""
        mixture = self._branch_family_maximum(order, start)
        fit = replace(self._evaluate(mixture), family=self._family)
        if order and fit.order < order:
            dist = pad_to_order(fit.distribution, order, is_chain=mixture.weights.size == 1)
            fit = replace(fit, distribution=dist, order=order)
        self.fits, self.maxima[fit] = [fit], mixture
        return fit

    def _branch_family_maximum(self, order: int | None, start: WarmStart) -> GammaMixture:
        search = self._mixture_search
        if isinstance(start, SelectedMixture):
            start = start.mixture
        if self._family != "erlang_branches":
            return search.single_branch(order, is_erlang=self._family == "erlang")
        return search.branches_within(order, start if isinstance(start, GammaMixture) else None)

    def fit_erlang_branches(self, start: SelectedMixture | None) -> _BranchFit | None:
        """Return the best mixture of a few Erlang branches, or None if it cannot be evaluated."""
        search = self._mixture_search
        # The potential gain estimates how much a more flexible family could add to the
        # log-likelihood per observation. Under AIC, each unit of the total pays for one parameter.
        mixture, potential_gain = start or search.select()
        if start:
            mixture = search.warm_start(mixture)
        mixture = search.shrink_towards_moments(mixture)
        try:
            fit = self._evaluate(mixture)
        except AccuracyError:
            # Some time lies so far from every branch that this fit would not have been chosen.
            return None
        potential_gain += max(search.conversion_loss(mixture), 0)
        return _BranchFit(fit, mixture.free_parameters + potential_gain * self._data.count)

    def select_by_aic(
        self, orders: list[int], branch_fit: _BranchFit | None, report: Callable[[int], object]
    ) -> Fit:
        """Run a quick search at increasing orders, refine the best, and return the best fit by AIC.

        `branch_fit` competes too, and rules out the orders that cannot beat it. `report` is called
        with the number of orders that have been tried.
        """
        refinement_gain = (
            _MAX_REFINEMENT_GAIN + _MAX_REFINEMENT_GAIN_PER_OBSERVATION * self._data.count
        )
        if branch_fit:
            # Lower orders cannot have an SCV as small as that of the times.
            min_order = _MIN_ORDER_FRACTION / branch_fit.fit.distribution.scv()
            # Higher orders have too many parameters to win: order k has 2k − 1.
            max_order = (branch_fit.max_competitive_parameters + refinement_gain / 2 + 1) / 2
            orders = [k for k in orders if min_order <= k <= max_order]
            if not orders:
                self.fits = [branch_fit.fit]
                return branch_fit.fit
        candidates: list[Candidate] = []
        for order in orders:
            search = self._new_search(order)
            previous = candidates[-1] if candidates else None
            candidates.append(search.quick_search(self._family, previous))
            self.fits.append(self._evaluate_in_family(search, candidates[-1]))
            report(len(candidates))
            best_index = min(range(len(candidates)), key=lambda i: self.fits[i].aic)
            if len(candidates) - best_index > _PATIENCE:
                break
        quick_fit = self.fits[best_index]
        if not branch_fit or quick_fit.aic - refinement_gain < branch_fit.fit.aic:
            search = self._new_search(orders[best_index])
            refined = search.refine(self._family, candidates[best_index])
            refined_fit = self._evaluate_in_family(search, refined)
            self.fits[best_index] = min(refined_fit, quick_fit, key=_rank)
        if branch_fit:
            self.fits.append(branch_fit.fit)
        return min(self.fits, key=lambda fit: fit.aic)

    def fit_from_warm_start(self, start: LocalMaximum) -> Fit:
        """Return the fit from one optimization that starts at the maximum for similar data."""
        self.fits = [self._evaluate(self._warm_start(start))]
        return self.fits[0]

    def refit(self, order: int | None, starts: list[LocalMaximum]) -> PhaseType:
        """Carry out the function `refit`."""
        count = self._data.count * (1 - self._data.atom)

        def half_aic(maximum: LocalMaximum) -> float:
            branches = maximum.weights.size if isinstance(maximum, GammaMixture) else 1
            penalty = maximum.free_parameters + BRANCH_PENALTY * (branches - 1)
            return penalty - count * maximum.mean_loglik

        best: LocalMaximum
        if self._family in MAX_BRANCH_ORDER:
            best = min((self._branch_family_maximum(order, s) for s in starts), key=half_aic)
        else:
            best = min(map(self._warm_start, starts), key=half_aic)
        if not math.isfinite(best.mean_loglik):
            raise AccuracyError("the likelihood is not finite")
        return self._to_distribution(best)

    def _warm_start(self, start: LocalMaximum) -> LocalMaximum:
        if isinstance(start, GammaMixture):
            search = self._mixture_search
            return search.shrink_towards_moments(search.warm_start(start))
        return self._new_search(start.representation()[0].size).warm_start(start)

    def is_at_order_limit(self, fit: Fit) -> bool:
        """Return whether a fit has as many phases as the automatic choice allows."""
        maximum = self.maxima[fit]
        if isinstance(maximum, GammaMixture):
            return maximum.is_at_stage_limit
        return fit.order == min(MAX_FIT_ORDER[self._family], _ORDERS[-1])

    def _new_search(self, order: int) -> MultistartSearch:
        search = MultistartSearch(self._search_data, order, self._rng, self._max_iterations)
        self._searches.append(search)
        return search

    @cached_property
    def _mixture_search(self) -> GammaMixtureSearch:
        search = GammaMixtureSearch(self._search_data, self._max_iterations)
        self._searches.append(search)
        return search

    def _to_phase_type(self, maximum: LocalMaximum) -> PhaseType:
        if isinstance(maximum, GammaMixture):
            return maximum.to_phase_type()
        if self._family == "hyper_erlang" or isinstance(maximum.parametrization, General):
            alpha, T, _ = maximum.representation()
        else:
            alpha, rates = maximum.as_cf1()
            T = series(rates)
        return PhaseType(alpha / math.fsum(alpha), T)

    def _evaluate_in_family(self, search: MultistartSearch, candidate: Candidate) -> Fit:
        """Evaluate a candidate, after extending it to the general family if that was requested."""
        if self._family == "general":
            candidate = search.generalize(candidate)
        return self._evaluate(candidate)

    def _to_distribution(self, maximum: LocalMaximum) -> PhaseType:
        """Return the distribution of a local maximum, with its atom and in the data's unit."""
        data = self._data
        dist = self._to_phase_type(maximum)
        dist = PhaseType(dist.alpha * (1 - data.atom), dist.T)
        # At a maximum, the mean equals the sample mean except for binning. Scaling corrects that.
        return dist.scaled(data.mean / dist.mean() if data.mean else self._search_data.scale)

    def _evaluate(self, maximum: LocalMaximum) -> Fit:
        """Return the `Fit` for a local maximum, with the exact likelihood."""
        data, dist = self._data, self._to_distribution(maximum)
        loglik = data.loglik(dist)
        if not math.isfinite(loglik):
            raise AccuracyError(
                "the likelihood is not finite", remedy="check the data for absurd values"
            )
        parameters = maximum.free_parameters + (data.atom > 0)
        deviance = -2 * loglik * (data.count / data.total_weight)
        fit = Fit(
            distribution=dist,
            family=maximum.family if isinstance(maximum, GammaMixture) else self._family,
            order=dist.order,
            loglik=loglik,
            aic=2 * parameters + deviance,
            bic=parameters * math.log(data.count) + deviance,
            n=data.total_weight,
            converged=maximum.converged,
            iterations=0,
        )
        self.maxima[fit] = maximum
        return fit


def _rank(fit: Fit) -> float:
    """Return the AIC, changed so that a tie goes to a fit that has converged."""
    return fit.aic - 1e-6 * fit.converged


def _describe_order_limit(fit: Fit) -> str:
    """Explain why the automatic choice ended at its highest order."""
    if fit.distribution.scv() < _REGULAR_SCV:
        reason = "the times vary less than any distribution of that order can"
    else:
        reason = "the times have ties or a sharp edge that a smooth density cannot follow"
    return f"the automatic choice ended at its highest order, {fit.order}: {reason}"
