"""Smooth, unconstrained parametrizations of the phase-type families that can be fitted.

Probabilities are normalized squares of parameters, so that a probability of zero is an interior
point. Rates are exponentials of parameters, so that the unit of time does not matter. A variable
named `d_y` holds the derivative of the log-likelihood with respect to `y`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.matrices import series

# A starting point of the optimizer spreads this much initial probability over all phases, because
# the gradient of a probability vanishes where it is exactly zero.
_START_MASS = 1e-4
# At a local maximum the other derivatives vanish too, so a warm start needs more to have an effect.
_WARM_START_MASS = 1e-3
# This is added to the expected visits of each rate. Without it, BFGS would take huge steps in the
# rate of an unused phase.
_MIN_VISITS = 0.01


class Parametrization(ABC):
    """A map from a parameter vector `theta` to a phase-type representation.

    The vector holds `entry_count` square roots of initial probabilities, then `rate_count`
    logarithms of rates, and then any other parameters of the family.
    """

    entry_count: int
    rate_count: int

    @property
    @abstractmethod
    def free_parameters(self) -> int:
        """The number of parameters that count in AIC and BIC."""

    @abstractmethod
    def representation(self, theta: Array) -> tuple[Array, Array, Array]:
        """Return alpha, T and the exit rates."""

    @abstractmethod
    def gradient(self, theta: Array, d_alpha: Array, d_T: Array, d_exits: Array) -> Array:
        """Return the gradient with respect to `theta`, by the chain rule."""

    def information(self, theta: Array) -> Array:
        """Return roughly the diagonal of the Fisher information if the phases were observed."""
        return np.ones(theta.size)


class Chains(Parametrization):
    """One or more chains of phases in series. This covers the acyclic and hyper-Erlang families.

    Phase i has rate number ``rate_index[i]``. The process starts in one of `entry_phases`, and is
    absorbed when it leaves one of `exit_phases`.
    """

    def __init__(self, rate_index: Array, entry_phases: Array, exit_phases: Array) -> None:
        self._rate_index, self._entry_phases = rate_index, entry_phases
        self.entry_count = entry_phases.size
        self.rate_count = int(rate_index[-1]) + 1
        # These are the exit rates and T when every rate is 1.
        self._unit_exits = np.zeros(rate_index.size)
        self._unit_exits[exit_phases] = 1
        self._unit_T = series(np.ones(rate_index.size), 1 - self._unit_exits[:-1])

    @property
    def free_parameters(self) -> int:
        # The lengths of the chains are fitted too, and only their sum is fixed.
        free_lengths = int(self._unit_exits.sum()) - 1
        return self.entry_count - 1 + self.rate_count + free_lengths

    def representation(self, theta: Array) -> tuple[Array, Array, Array]:
        alpha = np.zeros(self._rate_index.size)
        alpha[self._entry_phases] = _normalized_squares(theta[: self.entry_count])
        rates = np.exp(theta[self.entry_count :])[self._rate_index]
        return alpha, rates[:, None] * self._unit_T, rates * self._unit_exits

    def gradient(self, theta: Array, d_alpha: Array, d_T: Array, d_exits: Array) -> Array:
        d_phase_rates = (d_T * self._unit_T).sum(1) + d_exits * self._unit_exits
        d_rates = np.bincount(self._rate_index, d_phase_rates)
        d_roots = _gradient_of_roots(theta[: self.entry_count], d_alpha[self._entry_phases])
        return np.concatenate([d_roots, d_rates * np.exp(theta[self.entry_count :])])

    def information(self, theta: Array) -> Array:
        roots = theta[: self.entry_count]
        alpha = self.representation(theta)[0]
        phase_visits = np.linalg.solve(-self._unit_T.T, alpha)
        rate_visits = np.bincount(self._rate_index, phase_visits) + _MIN_VISITS
        return np.concatenate([np.full(roots.size, 4 / (roots @ roots)), rate_visits])


class General(Parametrization):
    """An unrestricted representation, with a rate and routing probabilities for each phase."""

    def __init__(self, order: int) -> None:
        self.entry_count = self.rate_count = order

    @property
    def free_parameters(self) -> int:
        # At order N, the Laplace transform is a rational function with 2N − 1 free coefficients.
        return 2 * self.rate_count - 1

    def representation(self, theta: Array) -> tuple[Array, Array, Array]:
        entry_roots, rates, routing_roots = self._unpack(theta)
        T = rates[:, None] * _normalized_squares(routing_roots)
        exits = T.diagonal().copy()
        np.fill_diagonal(T, -rates)
        return _normalized_squares(entry_roots), T, exits

    def gradient(self, theta: Array, d_alpha: Array, d_T: Array, d_exits: Array) -> Array:
        entry_roots, rates, routing_roots = self._unpack(theta)
        d_flows = d_T + np.diag(d_exits - d_T.diagonal())
        d_rates = (d_flows * _normalized_squares(routing_roots)).sum(axis=1) - d_T.diagonal()
        d_entries = _gradient_of_roots(entry_roots, d_alpha)
        d_routing = _gradient_of_roots(routing_roots, rates[:, None] * d_flows)
        return np.concatenate([d_entries, d_rates * rates, d_routing.ravel()])

    def _unpack(self, theta: Array) -> tuple[Array, Array, Array]:
        """Return the roots of alpha, the rates, and the roots of the routing matrix.

        The diagonal of the routing matrix holds the probabilities of absorption.
        """
        n = self.rate_count
        return theta[:n], np.exp(theta[n : 2 * n]), theta[2 * n :].reshape(n, n)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A parameter vector of one family. `mean_loglik` is set once it has been optimized."""

    parametrization: Parametrization
    theta: Array
    mean_loglik: float = -np.inf
    converged: bool = False

    @property
    def free_parameters(self) -> int:
        return self.parametrization.free_parameters

    def representation(self) -> tuple[Array, Array, Array]:
        """Return alpha, T and the exit rates."""
        return self.parametrization.representation(self.theta)

    def as_cf1(self) -> tuple[Array, Array]:
        """Return alpha and the ascending rates of a candidate that is a single chain."""
        alpha, T, _ = self.representation()
        return to_cf1(alpha, -T.diagonal())


def acyclic(alpha: Array, rates: Array) -> Candidate:
    """Return one chain that may be entered at any phase. Every acyclic distribution is one."""
    phases = np.arange(rates.size)
    theta = np.concatenate([np.sqrt(alpha + _START_MASS / rates.size), np.log(rates)])
    return Candidate(Chains(phases, phases, phases[-1:]), theta)


def hyper_erlang(weights: Array, stages: Array, rates: Array) -> Candidate:
    """Return a mixture of Erlang distributions."""
    ends = stages.cumsum()
    chains = Chains(np.repeat(np.arange(stages.size), stages), ends - stages, ends - 1)
    return Candidate(chains, np.concatenate([np.sqrt(weights), np.log(rates)]))


def general(alpha: Array, T: Array, exits: Array, noise: Array) -> Candidate:
    """Return an unrestricted representation, perturbed by the square matrix `noise`.

    The matrix is added to the routing probabilities, and its first row also to `alpha`.
    """
    rates = -T.diagonal()
    routing = (T + np.diag(exits + rates)) / rates[:, None] + noise
    theta = np.concatenate([np.sqrt(alpha + noise[0]), np.log(rates), np.sqrt(routing).ravel()])
    return Candidate(General(rates.size), theta)


def pad_to_order(dist: PhaseType, order: int, is_chain: bool) -> PhaseType:
    """Return the same distribution at a higher order, with unused phases in front.

    They lead to the first phase if `is_chain` is true, and otherwise form a branch of their own.
    """
    added = order - dist.order
    T = np.pad(dist.T, (added, 0))
    T[:added, : added + 1] = series(np.full(added + 1, -dist.T[0, 0]))[:-1]
    T[:added, added] *= is_chain
    return PhaseType(np.pad(dist.alpha, (added, 0)), T)


def as_warm_start(maximum: Candidate) -> Candidate:
    """Raise the initial probabilities of a local maximum a little, so that tiny ones can grow."""
    theta = maximum.theta.copy()
    roots = theta[: maximum.parametrization.entry_count]
    roots[:] = np.copysign(np.sqrt(roots**2 + _WARM_START_MASS * (roots @ roots)), roots)
    return Candidate(maximum.parametrization, theta)


def to_cf1(alpha: Array, rates: Array) -> tuple[Array, Array]:
    """Convert a chain to Cumani's canonical form CF1, in which the rates ascend.

    This is an insertion sort. Swapping two phases preserves the distribution, because a slow phase
    is equivalent to a fast one that is followed by the slow one with probability 1 − slow/fast.
    """
    alpha, rates = alpha.copy(), rates.copy()
    for last in range(1, rates.size):
        for i in range(last, 0, -1):
            if rates[i - 1] <= rates[i]:
                break
            moved_mass = alpha[i] * (1 - rates[i] / rates[i - 1])
            alpha[i - 1] += moved_mass
            alpha[i] -= moved_mass
            rates[i - 1], rates[i] = rates[i], rates[i - 1]
    return alpha, rates


def _normalized_squares(roots: Array) -> Array:
    squares = roots * roots
    return squares / squares.sum(axis=-1, keepdims=True)


def _gradient_of_roots(roots: Array, d_probabilities: Array) -> Array:
    """Apply the chain rule through `_normalized_squares`."""
    squares = roots * roots
    total = squares.sum(axis=-1, keepdims=True)
    weighted_mean = (squares * d_probabilities).sum(axis=-1, keepdims=True) / total
    return 2 * roots * (d_probabilities - weighted_mean) / total
