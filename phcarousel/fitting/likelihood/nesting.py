"""Fits of a given order that are at least as likely as those of lower orders.

A family nests if it contains each of its distributions at every higher order too, with phases that
are never visited. The maximum likelihood then cannot fall as the order rises. But the search may
end at a local maximum, and it maximizes a regularized likelihood. So the lower orders are fitted as
well. That also keeps surplus phases from shaping what was not observed, such as a censored tail.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from ...display import Progress, reporter
from ...distributions.phase_type import Shifted
from .families import pad_to_order
from .result import ShiftedFit, Trial
from .selection import FitOutcome

#: The families that nest.
NESTED_FAMILIES = ("auto", "cf1", "hyper_erlang", "general")

# A fit replaces one of a lower order only if it gains this much log-likelihood. The likelihood
# ratio is then 1.02, which is no evidence, but is more than the error of the search.
_MIN_GAIN = 0.02
# All orders up to this one are compared. Above it a search takes seconds, so only the multiples of
# this order are.
_DENSE_ORDERS = 10


def best_up_to_order(
    fit_order: Callable[[int], FitOutcome], order: int, count: float, progress: Progress
) -> FitOutcome:
    """Return the best fit to `count` observations with up to `order` phases, padded to `order`."""
    orders = [k for k in range(1, order) if k < _DENSE_ORDERS or k % _DENSE_ORDERS == 0] + [order]
    outcomes = []
    with reporter(progress, len(orders), "fitting") as report:
        for k in orders:
            outcomes.append(fit_order(k))
            report(len(outcomes))
    best = outcomes[0]
    for outcome in outcomes[1:]:
        if outcome.fit.loglik > best.fit.loglik + _MIN_GAIN:
            best = outcome
    fit = replace(best.fit, iterations=sum(outcome.fit.iterations for outcome in outcomes))
    if fit.order == order:
        return best._replace(fit=fit)
    trial = _at_order(Trial(fit.order, fit.loglik, fit.aic, fit.bic, fit.family), order, count)
    fit = replace(fit, order=order, aic=trial.aic, bic=trial.bic, comparison=(trial,))
    is_chain = fit.family != "hyper_erlang"
    if isinstance(fit, ShiftedFit):
        base = pad_to_order(fit.distribution.base, order, is_chain)
        return best._replace(fit=replace(fit, distribution=Shifted(base, fit.shift)))
    dist = pad_to_order(fit.distribution, order, is_chain)
    return best._replace(fit=replace(fit, distribution=dist))


def with_nested_comparison(outcome: FitOutcome, count: float) -> FitOutcome:
    """Give each order in the comparison the likelihood of a lower one, if that is higher."""
    trials = outcome.fit.comparison
    comparison = []
    for trial in trials:
        lower = [t for t in trials if t.family == trial.family and t.order < trial.order]
        best = max([trial, *lower], key=lambda t: t.loglik)
        is_beaten = best is not trial and trial.family in NESTED_FAMILIES
        is_chosen = trial.aic == outcome.fit.aic
        comparison.append(
            _at_order(best, trial.order, count) if is_beaten and not is_chosen else trial
        )
    return outcome._replace(fit=replace(outcome.fit, comparison=tuple(comparison)))


def _at_order(trial: Trial, order: int, count: float) -> Trial:
    """Return the statistics of the same distribution at a higher order."""
    # One more Erlang branch has a weight, a rate and a length. Otherwise each phase adds two.
    added = 3 if trial.family == "hyper_erlang" else 2 * (order - trial.order)
    aic, bic = trial.aic + 2 * added, trial.bic + math.log(count) * added
    return trial._replace(order=order, aic=aic, bic=bic)
