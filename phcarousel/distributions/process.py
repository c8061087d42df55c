"""The Markovian arrival process (MAP), as a model of correlated pick times."""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import cached_property
from typing import overload

import numpy as np
import scipy

from .. import checks
from ..checks import Array, Floats, Points, Seed
from ..display import counted
from ..errors import InputError
from .law import MAX_MOMENT, Immutable
from .phase_type import PhaseType
from .phase_type.matrices import reachable
from .phase_type.representation import (
    NORMALIZE_HINT,
    ROW_SUM_TOLERANCE,
    Matrix,
    check_generator,
    matrix_size,
    to_dense,
)
from .phase_type.rounding import balance_rows
from .quadrature.expectations import moment_overflow_error

#: The most phases that a process may have. The solver needs up to three states for each.
MAX_PROCESS_ORDER = 800


class MAP(Immutable):
    """A Markovian arrival process, whose times between arrivals are successive pick times.

    Parameters
    ----------
    D0 : array_like or sparse matrix
        The rates of the transitions within a pick, per unit of time. Each diagonal entry is minus
        the total rate of leaving that phase. There may be up to 800 phases.
    D1 : array_like or sparse matrix
        The rates of the transitions that end a pick, per unit of time. The column is the phase in
        which the next pick starts. Each row of D0 + D1 sums to zero.
    normalize : bool, default False
        Whether to correct numbers that were rounded for print. Then the diagonal of D0 is set so
        that each row of D0 + D1 sums to zero. An error that is too large to come from rounding is
        refused, and so is a correction of more than 5%.

    Attributes
    ----------
    D0, D1 : numpy.ndarray
        Read-only copies of the representation.
    order : int
        The number of phases.
    marginal : PhaseType
        The distribution of one pick time in steady state.

    See Also
    --------
    mmpp : Build a Markov-modulated Poisson process.
    fit_map : Fit a MAP to a sequence of pick times.
    PhaseType : The model for independent pick times.

    Notes
    -----
    ``c * process`` and ``process / c`` scale every time.

    References
    ----------
    Neuts, "A versatile Markovian point process", Journal of Applied Probability 16 (1979).

    Examples
    --------
    >>> import phcarousel as pc
    >>> process = pc.MAP([[-1, 0], [0, -4]], [[0.9, 0.1], [0.4, 3.6]])
    >>> round(process.marginal.mean(), 3), process.autocorrelation([1, 2]).round(3)
    (0.625, array([0.167, 0.134]))
    """

    D0: Array
    D1: Array
    order: int
    marginal: PhaseType

    # This makes `numpy.float64(2) * process` call `__rmul__`.
    __array_ufunc__ = None

    def __init__(self, D0: Matrix, D1: Matrix, *, normalize: bool = False) -> None:
        D0, D1 = _validate(D0, D1, normalize)
        start_rates = _stationary_distribution(D0 + D1) @ D1
        marginal = PhaseType(start_rates / math.fsum(start_rates), D0)
        self._define(D0=D0, D1=D1, order=len(D0), marginal=marginal)

    def __repr__(self) -> str:
        if self.order <= 3:
            return f"MAP(D0={self.D0.tolist()}, D1={self.D1.tolist()})"
        return f"<MAP of order {self.order} with mean {self.mean():.6g}>"

    def __eq__(self, other: object) -> bool:
        """Compare the representations. Two different ones may describe the same process."""
        if not isinstance(other, MAP):
            return NotImplemented
        return np.array_equal(self.D0, other.D0) and np.array_equal(self.D1, other.D1)

    def __hash__(self) -> int:
        return hash(tuple(self.D0.diagonal().tolist()))

    def __reduce__(self) -> tuple[object, ...]:
        return MAP, (self.D0, self.D1)

    def mean(self) -> float:
        """Return the mean pick time.

        Returns
        -------
        float
            The mean of the marginal distribution.
        """
        return self.marginal.mean()

    def scaled(self, factor: float) -> MAP:
        """Multiply every time by a constant, as ``factor * process`` does.

        Parameters
        ----------
        factor : float
            A positive scale factor.

        Returns
        -------
        MAP
            The scaled process.
        """
        factor = checks.positive(factor, "the scale factor")
        return MAP(self.D0 / factor, self.D1 / factor)

    __mul__ = __rmul__ = scaled

    def __truediv__(self, divisor: float) -> MAP:
        return self.scaled(1 / checks.positive(divisor, "the divisor"))

    @overload
    def autocorrelation(self, lags: int) -> float: ...
    @overload
    def autocorrelation(self, lags: Points) -> Floats: ...
    def autocorrelation(self, lags: int | Points) -> float | Floats:
        """Return the autocorrelation of the pick times.

        Parameters
        ----------
        lags : int or array_like of int
            The distances between the two picks. Successive picks have a lag of 1.

        Returns
        -------
        float or numpy.ndarray
            The correlation coefficient of two pick times at each lag.
        """
        lag_array, marginal = checks.lags(lags), self.marginal
        mean, ones = marginal.mean(), np.ones(self.order)
        # The relative deviation of the expected pick time from the mean, for each starting phase.
        deviations = marginal.sojourn(ones) / mean - ones
        # The distribution of the next starting phase, weighted by this pick's relative deviation.
        weighted = marginal.alpha @ marginal.sojourn(self._transitions) / mean - marginal.alpha
        correlations, previous_lag = {0: 1.0}, 1
        for lag in np.unique(lag_array[lag_array > 0]).tolist():
            weighted = weighted @ np.linalg.matrix_power(self._transitions, lag - previous_lag)
            correlations[lag] = float(weighted @ deviations) / marginal.scv()
            previous_lag = lag
        result = np.array([correlations[lag] for lag in lag_array.ravel().tolist()])
        return result.reshape(lag_array.shape) if lag_array.ndim else float(result[0])

    def joint_moment(self, orders: Points, lags: int | Points | None = None) -> float:
        """Return a joint moment of several pick times in steady state.

        Parameters
        ----------
        orders : array_like of int
            The exponents (a, b, c, …), one for each pick.
        lags : int or array_like of int, default None
            The distances (i, j, …) of the later picks from the first. The lag of the first pick
            may be included too. By default the picks are successive.

        Returns
        -------
        float
            E[X₀^a X_i^b X_j^c …].

        Examples
        --------
        >>> import phcarousel as pc
        >>> process = pc.MAP([[-1, 0], [0, -4]], [[0.9, 0.1], [0.4, 3.6]])
        >>> round(process.joint_moment([1, 1], 2), 6)
        0.480625
        """
        powers = [checks.whole(k, "an order", 0, MAX_MOMENT) for k in np.ravel(orders).tolist()]
        positions = np.arange(len(powers)) if lags is None else checks.lags(lags).ravel()
        if positions.size == len(powers) - 1:
            positions = np.append(0, positions)
        if not powers or positions.size != len(powers):
            raise InputError(
                f"got {counted(len(powers), 'order')} and {counted(positions.size, 'lag')}",
                remedy="give an order for each pick, and a lag for each after the first",
            )
        # The conditional moments, given the starting phase, are built from the last pick backwards.
        moments, later_position = np.ones(self.order), int(positions.max())
        for position in np.unique(positions)[::-1].tolist():
            moments = np.linalg.matrix_power(self._transitions, later_position - position) @ moments
            with np.errstate(over="ignore", invalid="ignore"):
                for k in range(np.array(powers)[positions == position].sum()):
                    moments = (k + 1) * self.marginal.sojourn(moments)
            later_position = position
        if not np.isfinite(moments).all():
            raise moment_overflow_error(sum(powers))
        return float(self.marginal.alpha @ moments)

    def memory(self) -> float:
        """Return the relaxation time: about how many picks it takes to forget the phase.

        Returns
        -------
        float
            The inverse of the absolute spectral gap of the chain of starting phases, in picks. It
            is 1 for independent picks, and about 1e15 for a periodic chain, which never forgets.
        """
        gaps = np.sort(1 - np.abs(np.linalg.eigvals(self._transitions)))
        # The smallest gap is zero, and belongs to the stationary distribution.
        return 1 / max(float(gaps[1]), checks.EPS) if gaps.size > 1 else 1.0

    def rvs(self, size: int, random_state: Seed = None) -> Floats:
        """Draw a sequence of successive pick times in steady state.

        Parameters
        ----------
        size : int
            The number of picks.
        random_state : int, numpy.random.Generator or numpy.random.RandomState, default None
            A seed or a random generator. By default each call gives other times.

        Returns
        -------
        numpy.ndarray
            The pick times, in their order.
        """
        return self.draw(checks.whole(size, "size", 0), checks.generator(random_state))[0]

    def draw(
        self, count: int, rng: np.random.Generator, phase: int | None = None
    ) -> tuple[Floats, int]:
        """Draw successive pick times, in a way that a later call can continue.

        The starting phases of all picks are drawn first. Each time is then drawn given its own
        starting phase and that of the next pick.

        Parameters
        ----------
        count : int
            The number of picks.
        rng : numpy.random.Generator
            The source of random numbers.
        phase : int, default None
            The phase in which the first pick starts. By default it is drawn from the steady state.

        Returns
        -------
        times : numpy.ndarray
            The pick times, in their order.
        phase : int
            The phase in which the next pick starts.
        """
        if phase is None:
            phase = int(rng.choice(self.order, p=self.marginal.alpha))
        cumulative = self._transitions.cumsum(axis=1)
        row_cdfs = (cumulative / cumulative[:, -1:]).tolist()
        path = [phase]
        for level in rng.random(count).tolist():
            path.append(bisect_right(row_cdfs[path[-1]], level))
        # Picks with the same pair of phases have the same distribution, and are drawn together.
        pairs = np.array(path[:-1], dtype=int) * self.order + np.array(path[1:], dtype=int)
        by_pair = np.argsort(pairs, kind="stable")
        distinct_pairs, group_starts = np.unique(pairs[by_pair], return_index=True)
        groups = np.split(by_pair, group_starts[1:])
        times = np.empty(count)
        for pair, picks in zip(distinct_pairs.tolist(), groups, strict=False):
            start, end = divmod(pair, self.order)
            times[picks] = self._conditional_time(start, end).rvs(picks.size, rng)
        return times, path[-1]

    @cached_property
    def _transitions(self) -> Array:
        """The transition matrix (−D0)⁻¹ D1 between the starting phases of successive picks."""
        return np.maximum(self.marginal.sojourn(self.D1), 0)

    def _conditional_time(self, start: int, end: int) -> PhaseType:
        """Return the time of a pick that starts in phase `start`, if the next starts in `end`.

        The conditioned chain is Doob's h-transform of D0.
        """
        can_reach_end = self._transitions[:, end] > 0
        probabilities = self._transitions[can_reach_end, end]
        T = self.D0[np.ix_(can_reach_end, can_reach_end)] * probabilities / probabilities[:, None]
        np.fill_diagonal(T, 0)
        np.fill_diagonal(T, -T.sum(axis=1) - self.D1[can_reach_end, end] / probabilities)
        return PhaseType(np.eye(1, self.order, start)[0, can_reach_end], T)


def mmpp(generator: Matrix, rates: Points, *, normalize: bool = False) -> MAP:
    """Return a Markov-modulated Poisson process (MMPP).

    Parameters
    ----------
    generator : array_like or sparse matrix
        The generator of the modulating Markov chain, per unit of time. Its rows sum to zero.
    rates : array_like
        The arrival rate in each state of that chain, per unit of time.
    normalize : bool, default False
        Whether to correct a generator that was rounded for print, as in `MAP`.

    Returns
    -------
    MAP
        The process, whose times between arrivals are the pick times.

    References
    ----------
    Neuts, "A versatile Markovian point process", Journal of Applied Probability 16 (1979).

    Examples
    --------
    >>> import phcarousel as pc
    >>> pc.mmpp([[-1, 1], [2, -2]], [3, 0])
    MAP(D0=[[-4.0, 1.0], [2.0, -2.0]], D1=[[3.0, 0.0], [0.0, 0.0]])
    """
    arrival_rates = checks.vector(rates, "rates")
    size = arrival_rates.size
    if matrix_size(generator) != size or size > MAX_PROCESS_ORDER:
        raise InputError(
            f"got {counted(size, 'rate')} for a generator with "
            f"{counted(matrix_size(generator), 'state')}",
            remedy=f"give a rate for each state, and use at most {MAX_PROCESS_ORDER} states",
        )
    Q = np.atleast_2d(to_dense(generator, "generator"))
    if normalize:
        Q = balance_rows(Q, np.zeros_like(Q), "generator")
    transitions = Q - np.eye(*Q.shape) * Q
    unbalanced = np.abs(Q.sum(axis=1)) > ROW_SUM_TOLERANCE * np.abs(Q).sum(axis=1)
    if Q.shape != (size, size) or (transitions < 0).any() or unbalanced.any():
        raise InputError(
            "generator must be square, with no negative rate off its diagonal, and rows that sum "
            "to 0",
            remedy=f"leave the arrival rates out of it{NORMALIZE_HINT}",
        )
    has_arrivals = arrival_rates > 0
    incoming = scipy.sparse.csr_array(transitions.T)
    if not has_arrivals.any() or not reachable(incoming, has_arrivals).all():
        raise InputError(
            "some state never leads to a state with a positive rate, so the arrivals would end",
            remedy="give that state a positive rate, or a transition to a state that has one",
        )
    return MAP(Q - np.diag(arrival_rates), np.diag(arrival_rates))


def _validate(D0: Matrix, D1: Matrix, normalize: bool) -> tuple[Array, Array]:
    """Return D0 and D1 as dense arrays, or raise `InputError` if they do not form a MAP."""
    for name, matrix in (("D0", D0), ("D1", D1)):
        size = matrix_size(matrix)
        if size > MAX_PROCESS_ORDER:
            raise InputError(
                f"{name} has {size:,} phases, and the limit for a MAP is {MAX_PROCESS_ORDER}",
                remedy="use fewer phases",
            )
    D0, D1 = np.atleast_2d(to_dense(D0, "D0"), to_dense(D1, "D1"))
    if D0.shape != D1.shape or D0.shape != (len(D0),) * 2 or not D0.size:
        raise InputError(f"D0 and D1 must be square and of one size, got {D0.shape} and {D1.shape}")
    if (D1 < 0).any():
        i, j = np.argwhere(D1 < 0)[0]
        raise InputError(
            f"D1[{i}, {j}] is {D1[i, j]:g}, a negative rate",
            remedy="D1 must be zero or more everywhere, so check that you passed D0 first",
        )
    if normalize:
        D0 = balance_rows(D0, D1, "D0 + D1")
    exits = check_generator(D0, "D0")
    row_sums = D1.sum(axis=1) - exits
    unbalanced = np.abs(row_sums) > -ROW_SUM_TOLERANCE * D0.diagonal()
    if unbalanced.any():
        i = np.argmax(unbalanced)
        raise InputError(
            f"row {i} of D0 + D1 sums to {row_sums[i]:g}, not 0",
            remedy=f"make D0[{i}, {i}] minus the sum of the other rates in that row of D0 and D1"
            f"{NORMALIZE_HINT}",
        )
    return D0, D1


def _stationary_distribution(generator: Array) -> Array:
    """Return the stationary distribution, by the GTH algorithm (Grassmann, Taksar and Heyman).

    The chain must have a single closed class. Phases outside it get a probability of zero.
    """
    rates = np.maximum(generator, 0)
    np.fill_diagonal(rates, 0)
    graph = scipy.sparse.csr_array(rates > 0)
    labels = scipy.sparse.csgraph.connected_components(graph, connection="strong")[1]
    sources, targets = np.nonzero(rates)
    leaves_class = labels[sources] != labels[targets]
    closed = np.setdiff1d(labels, labels[sources][leaves_class])
    if closed.size > 1:
        first, second = (np.argmax(labels == label) for label in closed[:2])
        raise InputError(
            f"phases {first} and {second} never lead to each other, so D0 + D1 is reducible and "
            "has no unique steady state",
            remedy="add a transition between them, or model them as separate processes",
        )
    recurrent = labels == closed[0]
    rates = rates[np.ix_(recurrent, recurrent)]
    for k in range(len(rates) - 1, 0, -1):
        rates[:k, k] /= rates[k, :k].sum()
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k])
    weights = np.ones(len(rates))
    for k in range(1, len(rates)):
        weights[k] = weights[:k] @ rates[:k, k]
    result = np.zeros(len(generator))
    result[recurrent] = weights / weights.sum()
    return result
