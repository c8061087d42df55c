"""The families of laws that a fit searches, each as a smooth map from free parameters.

Probabilities are squares of parameters, so that zero is an ordinary interior point; rates are
exponentials, so that the time scale does not matter.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ...checks import Array
from ...distributions.phase_type.matrices import series

# Every start gives each phase this much probability: at exactly zero its gradient vanishes.
_SEED_MASS = 1e-4
# At a top the other gradients vanish too, so a climb from there needs more to notice it.
_RESEED_MASS = 1e-3
# A phase counts as visited this often at least, or a climb would throw an idle one's rate about.
_FEWEST_VISITS = 0.01


class Structure(ABC):
    """A parametrised phase-type representation.

    The parameters are `weights` roots of initial probabilities, `rates` logarithms of rates, and
    whatever else the family needs.
    """

    weights: int
    rates: int

    @property
    @abstractmethod
    def free_parameters(self) -> int:
        """The number of parameters that the law itself has."""

    @abstractmethod
    def law(self, theta: Array) -> tuple[Array, Array, Array]:
        """Return alpha, T and the exit rates."""

    @abstractmethod
    def gradient(self, theta: Array, by_alpha: Array, by_T: Array, by_exits: Array) -> Array:
        """Turn derivatives by the representation into derivatives by the parameters."""

    def information(self, theta: Array) -> Array:
        """Return the rough curvature in each parameter, if the phases could be seen."""
        return np.ones(theta.size)


class Chains(Structure):
    """Stages in series, cut into branches.

    Phase i has rate number ``rate_of[i]``, the chain starts in one of `entries`, and it absorbs
    after each phase of `ends`.
    """

    def __init__(self, rate_of: Array, entries: Array, ends: Array) -> None:
        self._rate_of, self._entries = rate_of, entries
        self.weights, self.rates = entries.size, int(rate_of[-1]) + 1
        self._exits = np.zeros(rate_of.size)
        self._exits[ends] = 1
        self._pattern = series(np.ones(rate_of.size), 1 - self._exits[:-1])

    @property
    def free_parameters(self) -> int:
        # Each chain's number of stages is fitted too, apart from the order itself.
        return self.weights - 1 + self.rates + int(self._exits.sum()) - 1

    def law(self, theta: Array) -> tuple[Array, Array, Array]:
        alpha = np.zeros(self._rate_of.size)
        alpha[self._entries] = _shares(theta[: self.weights])
        rates = np.exp(theta[self.weights :])[self._rate_of]
        return alpha, rates[:, None] * self._pattern, rates * self._exits

    def gradient(self, theta: Array, by_alpha: Array, by_T: Array, by_exits: Array) -> Array:
        by_rates = np.bincount(
            self._rate_of, (by_T * self._pattern).sum(1) + by_exits * self._exits
        )
        by_roots = _by_roots(theta[: self.weights], by_alpha[self._entries])
        return np.concatenate([by_roots, by_rates * np.exp(theta[self.weights :])])

    def information(self, theta: Array) -> Array:
        roots = theta[: self.weights]
        visits = np.linalg.solve(-self._pattern.T, self.law(theta)[0])
        by_rates = np.bincount(self._rate_of, visits) + _FEWEST_VISITS
        return np.concatenate([np.full(roots.size, 4 / (roots @ roots)), by_rates])


class General(Structure):
    """Any representation: each phase has a rate, and probabilities of where it leads."""

    def __init__(self, order: int) -> None:
        self.weights = self.rates = order

    @property
    def free_parameters(self) -> int:
        # The transform of any law of order N is a ratio of polynomials with 2N − 1 coefficients.
        return 2 * self.rates - 1

    def law(self, theta: Array) -> tuple[Array, Array, Array]:
        roots, rates, routes = self._split(theta)
        T = rates[:, None] * _shares(routes)
        exits = T.diagonal().copy()
        np.fill_diagonal(T, -rates)
        return _shares(roots), T, exits

    def gradient(self, theta: Array, by_alpha: Array, by_T: Array, by_exits: Array) -> Array:
        roots, rates, routes = self._split(theta)
        by_flows = by_T + np.diag(by_exits - by_T.diagonal())
        by_rates = (by_flows * _shares(routes)).sum(axis=1) - by_T.diagonal()
        by_routes = _by_roots(routes, rates[:, None] * by_flows)
        return np.concatenate([_by_roots(roots, by_alpha), by_rates * rates, by_routes.ravel()])

    def _split(self, theta: Array) -> tuple[Array, Array, Array]:
        """Return the parameters' parts; the diagonal of the routes stands for absorption."""
        n = self.rates
        return theta[:n], np.exp(theta[n : 2 * n]), theta[2 * n :].reshape(n, n)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A point of a structure, with its mean log-likelihood once it has been improved."""

    structure: Structure
    theta: Array
    value: float = -np.inf
    converged: bool = False

    @property
    def free_parameters(self) -> int:
        return self.structure.free_parameters


def acyclic(alpha: Array, rates: Array, seed_mass: float = _SEED_MASS) -> Candidate:
    """Return stages in series that may be entered anywhere: every acyclic law has this form."""
    phases = np.arange(rates.size)
    theta = np.concatenate([np.sqrt(alpha + seed_mass / rates.size), np.log(rates)])
    return Candidate(Chains(phases, phases, phases[-1:]), theta)


def hyper_erlang(weights: Array, stages: Array, rates: Array) -> Candidate:
    """Return a mixture of Erlang laws."""
    ends = stages.cumsum()
    structure = Chains(np.repeat(np.arange(stages.size), stages), ends - stages, ends - 1)
    return Candidate(structure, np.concatenate([np.sqrt(weights), np.log(rates)]))


def general(alpha: Array, T: Array, exits: Array, noise: Array) -> Candidate:
    """Return a representation with `noise` added to its routing probabilities."""
    rates = -T.diagonal()
    routes = (T + np.diag(exits + rates)) / rates[:, None] + noise
    theta = np.concatenate([np.sqrt(alpha + noise[0]), np.log(rates), np.sqrt(routes).ravel()])
    return Candidate(General(rates.size), theta)


def padded(found: Candidate, order: int) -> Candidate:
    """Return an acyclic law with idle phases before its own, up to this order."""
    alpha, T, _ = found.structure.law(found.theta)
    alpha, rates = canonical(alpha, -T.diagonal())
    extra = (order - rates.size, 0)
    same = acyclic(np.pad(alpha, extra), np.pad(rates, extra, mode="edge"), seed_mass=0)
    return replace(same, value=found.value, converged=found.converged)


def reseeded(found: Candidate) -> Candidate:
    """Return a top whose unused entries can grow again; those of idle phases stay at zero."""
    theta = found.theta.copy()
    roots = theta[: found.structure.weights]
    roots[:] = np.sign(roots) * np.sqrt(roots**2 + _RESEED_MASS * (roots @ roots))
    return Candidate(found.structure, theta)


def canonical(alpha: Array, rates: Array) -> tuple[Array, Array]:
    """Return the same law of stages in series with ascending rates: Cumani's form CF1.

    A slow stage is a fast one, followed by the slow one with probability 1 − slow/fast.
    """
    alpha, rates = alpha.copy(), rates.copy()
    for last in range(1, rates.size):
        for i in range(last, 0, -1):
            if rates[i - 1] <= rates[i]:
                break
            moved = alpha[i] * (1 - rates[i] / rates[i - 1])
            alpha[i - 1], alpha[i] = alpha[i - 1] + moved, alpha[i] - moved
            rates[i - 1], rates[i] = rates[i], rates[i - 1]
    return alpha, rates


def _shares(roots: Array) -> Array:
    squares = roots * roots
    return squares / squares.sum(axis=-1, keepdims=True)


def _by_roots(roots: Array, by_shares: Array) -> Array:
    squares = roots * roots
    total = squares.sum(axis=-1, keepdims=True)
    return (
        2 * roots * (by_shares - (squares * by_shares).sum(axis=-1, keepdims=True) / total) / total
    )
