"""The search for the maximum-likelihood distribution of one family and one order.

The likelihood has many local maxima, which differ in how the phases are divided over the modes and
the tail. The search is therefore multistart with successive halving: every start gets a few BFGS
steps, the best ones get more, and so on until one is left. An iterated local search follows. It
moves one phase of the best candidate to another place in its chain, and optimizes again.

A chain is a series of phases with the `rates`, which is entered at phase i with probability
``alpha[i]``. In Cumani's canonical form CF1 the rates ascend. Times are scaled to a mean near 1.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from ...checks import Array
from . import families
from .bfgs import BFGS
from .erlang_mixtures import LOW_ORDER, best_mixtures, mixture_to_cf1
from .families import Candidate
from .objective import value_and_gradient
from .result import Sample

# Successive halving. Each round is (BFGS steps for each start, starts that are kept).
_Schedule: TypeAlias = tuple[tuple[int, int], ...]
_QUICK_SCHEDULE = ((6, 2), (15, 1), (34, 1))
_FULL_SCHEDULE = ((25, 6), (50, 3), (100, 1))
_LOCAL_SEARCH_SCHEDULE = ((25, 3), (50, 1), (80, 1))
_LOCAL_SEARCH_PASSES = 4
# A fast phase starts at half of these quantiles of the times.
_SHORT_TIME_LEVELS = np.array([0, 0.1])
# The local search stops when a pass raises the mean log-likelihood by less than this.
_MIN_PASS_GAIN = 2e-5
# During successive halving, BFGS stops when its predicted gain in total log-likelihood is below
# this. Smaller gains change no ranking that matters.
_RANKING_TOLERANCE = 1e-3
# The final optimization continues until the predicted gain per observation is below this.
_FINAL_TOLERANCE = 1e-11


class MultistartSearch:
    """Fits one order to one sample. `iterations` counts the BFGS steps of all starts."""

    def __init__(
        self, data: Sample, order: int, rng: np.random.Generator, max_iterations: int
    ) -> None:
        self._grid = data.on_grid(order)
        self._order = order
        self._rng = rng
        self._max_iterations = max_iterations
        self._ranking_tolerance = _RANKING_TOLERANCE / data.count
        self.iterations = 0

    def full_search(self, family: str) -> Candidate:
        """Return the best hyper-Erlang candidate, or for other families the best acyclic one."""
        mixtures = best_mixtures(self._grid, self._order, self._rng)
        if family == "hyper_erlang":
            starts = [families.hyper_erlang(*mixture) for mixture in mixtures]
            return self.optimize(self._successive_halving(starts, _FULL_SCHEDULE))
        starts = [families.acyclic(*mixture_to_cf1(mixture)) for mixture in mixtures[:4]]
        if self._order > 1:
            starts += self._geometric_starts()
        best = self._successive_halving(starts, _FULL_SCHEDULE)
        return self._local_search(best, _LOCAL_SEARCH_SCHEDULE, _LOCAL_SEARCH_PASSES)

    def fast_phase_search(self) -> Candidate:
        """Return the best chain from starts with one phase as short as the shortest times.

        The likelihood often has a separate maximum there, which the other starts miss.
        """
        cumulative = self._grid.rough_weights.cumsum()
        indices = np.searchsorted(cumulative, _SHORT_TIME_LEVELS * cumulative[-1], side="right")
        alpha, slow_count = np.eye(self._order)[0], self._order - 1
        slow_rates = slow_count * np.geomspace(1, 2, slow_count)
        starts = [
            families.acyclic(alpha, np.append(slow_rates, 2 / time))
            for time in self._grid.nodes[indices]
        ]
        return self.optimize(self._successive_halving(starts, _QUICK_SCHEDULE))

    def quick_search(self, family: str, lower_order_fit: Candidate | None) -> Candidate:
        """Return a good candidate from few starts, one of which extends a fit of a lower order."""
        mixtures = best_mixtures(self._grid, self._order, self._rng, quick=True)
        if family == "hyper_erlang":
            starts = [families.hyper_erlang(*mixture) for mixture in mixtures]
            return self._successive_halving(starts, _FULL_SCHEDULE)
        starts = [families.acyclic(*mixture_to_cf1(mixture)) for mixture in mixtures[:2]]
        if lower_order_fit:
            starts.append(_split_phases(lower_order_fit, self._order))
        elif self._order > 1:
            # An Erlang distribution is a saddle point that BFGS cannot leave, so add unequal rates.
            alpha, rates = np.eye(self._order)[0], np.geomspace(1, 4, self._order)
            starts.append(_acyclic_with_unit_mean(alpha, rates))
        return self._successive_halving(starts, _QUICK_SCHEDULE)

    def refine(self, family: str, candidate: Candidate) -> Candidate:
        """Optimize a result of `quick_search`, after one pass of local search if it is acyclic."""
        if family == "hyper_erlang":
            return self.optimize(candidate)
        return self._local_search(candidate, _QUICK_SCHEDULE, 1)

    def generalize(self, acyclic: Candidate) -> Candidate:
        """Search the general family from an acyclic fit, and return the better of the two."""
        alpha, T, exits = acyclic.representation()
        order = alpha.size
        starts = []
        for noise_level in (1e-4, 0.01, 0.1, 0.5):
            noise = noise_level * self._rng.dirichlet(np.ones(order), order)
            starts.append(families.general(alpha, T, exits, noise))
        if order > 2:
            starts += [_feedback_erlang(order, feedback) for feedback in (0.2, 0.5, 0.8)]
        best = self.optimize(self._successive_halving(starts, _FULL_SCHEDULE))
        return _better(acyclic, best)

    def optimize(self, start: Candidate) -> Candidate:
        """Run BFGS from `start` to a local maximum."""
        optimizer = self._optimizer(start)
        self.iterations += optimizer.run(self._max_iterations, _FINAL_TOLERANCE)
        return _current_candidate(start, optimizer)

    def warm_start(self, maximum: Candidate) -> Candidate:
        """Run BFGS from the maximum for similar data, accurately enough to compare the two fits."""
        one_round = ((self._max_iterations, 1),)
        return self._successive_halving([families.as_warm_start(maximum)], one_round)

    def _successive_halving(self, starts: Iterable[Candidate], schedule: _Schedule) -> Candidate:
        """Optimize all starts in rounds, drop the worst after each round, and return the best."""
        active = [(start, self._optimizer(start)) for start in starts]
        for steps, kept in schedule:
            max_steps = min(steps, self._max_iterations)
            for _, optimizer in active:
                self.iterations += optimizer.run(max_steps, self._ranking_tolerance)
            active = sorted(active, key=lambda pair: -pair[1].point.value)[:kept]
        return _current_candidate(*active[0])

    def _local_search(self, best: Candidate, schedule: _Schedule, max_passes: int) -> Candidate:
        """Move to the best optimized neighbour while the likelihood rises, and then run BFGS."""
        if best.parametrization.rate_count > 1:
            for _ in range(max_passes):
                neighbour = self._successive_halving(_neighbours(best), schedule)
                gain = neighbour.mean_loglik - best.mean_loglik
                best = _better(best, neighbour)
                if gain < _MIN_PASS_GAIN:
                    break
        return self.optimize(best)

    def _optimizer(self, start: Candidate) -> BFGS:
        parametrization, grid = start.parametrization, self._grid
        # Only the rates are bounded. A rate far outside the range of the data is of no use.
        lower = np.full(start.theta.size, -np.inf)
        upper = np.full(start.theta.size, np.inf)
        first_rate = parametrization.entry_count
        log_rates = slice(first_rate, first_rate + parametrization.rate_count)
        lower[log_rates] = np.log(1e-6 / grid.nodes[-1])
        upper[log_rates] = np.log(1e3 / grid.nodes[0])

        def objective(theta: Array) -> tuple[float, Array]:
            value, *derivatives = value_and_gradient(grid, *parametrization.representation(theta))
            return value, parametrization.gradient(theta, *derivatives)

        information = parametrization.information(start.theta)
        return BFGS(objective, start.theta, information, (lower, upper))

    def _geometric_starts(self) -> Iterator[Candidate]:
        """Yield chains with geometrically spaced rates, and three initial vectors for each."""
        order = self._order
        rate_ratios = (2, 8, 32) if order > LOW_ORDER else (8,)
        for ratio in rate_ratios:
            rates = np.geomspace(1, ratio, order)
            random_alpha = self._rng.dirichlet(np.full(order, 0.5))
            for alpha in (np.eye(order)[0], np.ones(order), random_alpha):
                yield _acyclic_with_unit_mean(alpha, rates)


def _current_candidate(start: Candidate, optimizer: BFGS) -> Candidate:
    """Return the point that an optimizer has reached from `start`."""
    point = optimizer.point
    return Candidate(start.parametrization, point.theta, point.value, optimizer.converged)


def _better(first: Candidate, second: Candidate) -> Candidate:
    """Return the candidate with the higher likelihood, or the first in a tie."""
    return second if second.mean_loglik > first.mean_loglik else first


def _neighbours(candidate: Candidate) -> Iterator[Candidate]:
    """Yield an acyclic candidate in canonical form, and variants with one phase moved."""
    alpha, rates = candidate.as_cf1()
    order = rates.size
    yield families.acyclic(alpha, rates)
    sources = np.unique(np.linspace(0, order - 1, 4).round().astype(int))
    for source in sources:
        for target in (0, order // 2, order - 1):
            if source != target:
                yield _move_phase(alpha, rates, source, target)


def _feedback_erlang(order: int, feedback: float) -> Candidate:
    """Return an Erlang chain that restarts with probability `feedback`, scaled to mean 1."""
    identity, rate = np.eye(order), order / (1 - feedback)
    T = rate * (np.eye(order, k=1) + feedback * np.eye(order, k=1 - order) - identity)
    return families.general(identity[0], T, order * identity[-1], np.full(T.shape, 1e-3 / order))


def _split_phases(candidate: Candidate, order: int) -> Candidate:
    """Extend a chain to `order` by splitting phases in two, which lowers its variance.

    The phase to split is the one with the largest P(visit)² × mean holding time.
    """
    alpha, rates = candidate.as_cf1()
    while rates.size < order:
        busiest = int(np.argmax(alpha.cumsum() ** 2 / rates))
        alpha = np.insert(alpha, busiest + 1, 0)
        rates = np.insert(rates, busiest, rates[busiest])
        rates[busiest : busiest + 2] /= (0.6, 0.4)
    return _acyclic_with_unit_mean(*families.to_cf1(alpha + 1e-3 / order, rates))


def _move_phase(alpha: Array, rates: Array, source: int, target: int) -> Candidate:
    """Merge phase `source` of a chain into its neighbour, and split phase `target` in two."""
    alpha, means = alpha.copy(), 1 / rates
    neighbour = source + 1 if source + 1 < rates.size else source - 1
    alpha[neighbour] += alpha[source]
    if source > 0:
        means[neighbour] += means[source]
    alpha, means = np.delete(alpha, source), np.delete(means, source)
    target = min(target, means.size - 1)
    alpha = np.insert(alpha, target + 1, 0)
    means = np.insert(means, target, means[target])
    means[target : target + 2] *= (0.6, 0.4)
    return _acyclic_with_unit_mean(*families.to_cf1(alpha + 1e-3 / alpha.size, 1 / means))


def _acyclic_with_unit_mean(alpha: Array, rates: Array) -> Candidate:
    alpha = alpha / alpha.sum()
    mean = (alpha.cumsum() / rates).sum()
    return families.acyclic(alpha, rates * mean)
