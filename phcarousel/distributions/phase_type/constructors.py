"""Functions that build the standard phase-type distributions, such as Erlang and Coxian."""

from __future__ import annotations

from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...errors import InputError
from .matrices import block_diagonal, check_order, series
from .operations import PhaseType, Shifted, split_common_shift


def exponential(rate: float) -> PhaseType:
    """Return an exponential distribution.

    Parameters
    ----------
    rate : float
        The rate, per unit of time. The mean is 1 / rate.

    Returns
    -------
    PhaseType
        The distribution, with one phase.
    """
    return erlang(1, rate)


def erlang(stages: int, rate: float) -> PhaseType:
    """Return an Erlang distribution: the sum of independent exponential times with one rate.

    Parameters
    ----------
    stages : int
        The number of exponential stages.
    rate : float
        The rate of each stage, per unit of time. The mean is stages / rate.

    Returns
    -------
    PhaseType
        The distribution, with one phase for each stage.

    Examples
    --------
    >>> import phcarousel as pc
    >>> pc.erlang(4, 2.0).mean()
    2.0
    """
    return hyper_erlang([1], [checks.whole(stages, "stages", 1)], [checks.positive(rate, "rate")])


def mixed_erlang(weights: ArrayLike, rate: float) -> PhaseType:
    """Return a mixture of Erlang distributions with a common rate.

    Parameters
    ----------
    weights : array_like
        The probabilities of 1, 2, 3, … stages. They sum to 1.
    rate : float
        The rate of each stage, per unit of time.

    Returns
    -------
    PhaseType
        The distribution, with one phase for each weight.

    Examples
    --------
    >>> import phcarousel as pc
    >>> pc.mixed_erlang([0.5, 0, 0.5], 1.0).mean()
    2.0
    """
    weights = checks.probabilities(weights, "weights")
    check_order(weights.size)
    return PhaseType(weights[::-1], series(np.full(weights.size, checks.positive(rate, "rate"))))


def hyperexponential(weights: ArrayLike, rates: ArrayLike) -> PhaseType:
    """Return a hyperexponential distribution: a mixture of exponential distributions.

    Parameters
    ----------
    weights : array_like
        The probability of each branch. They sum to 1.
    rates : array_like
        The rate of each branch, per unit of time.

    Returns
    -------
    PhaseType
        The distribution, with one phase for each branch.
    """
    weights = checks.vector(weights, "weights")
    rates = checks.vector(rates, "rates", positive=True)
    checks.same_length(weights=weights, rates=rates)
    return hyper_erlang(weights, np.ones(weights.size), rates)


def hyper_erlang(weights: ArrayLike, stages: ArrayLike, rates: ArrayLike) -> PhaseType:
    """Return a hyper-Erlang distribution: a mixture of Erlang distributions.

    Parameters
    ----------
    weights : array_like
        The probability of each branch. They sum to 1.
    stages : array_like of int
        The number of stages in each branch.
    rates : array_like
        The rate of the stages in each branch, per unit of time.

    Returns
    -------
    PhaseType
        The distribution, with ``sum(stages)`` phases.
    """
    weights = checks.probabilities(weights, "weights")
    counts = [checks.whole(count, "stages", 1) for count in checks.finite(stages, "stages").ravel()]
    rates = checks.vector(rates, "rates", positive=True)
    checks.same_length(weights=weights, stages=counts, rates=rates)
    check_order(sum(counts))
    # The branches are laid out in one series, which is cut after the last stage of each.
    branch_ends = np.cumsum(counts)
    alpha = np.zeros(branch_ends[-1])
    alpha[branch_ends - counts] = weights
    proceed = np.ones(branch_ends[-1] - 1)
    proceed[branch_ends[:-1] - 1] = 0
    return PhaseType(alpha, series(np.repeat(rates, counts), proceed))


def coxian(rates: ArrayLike, proceed: ArrayLike) -> PhaseType:
    """Return a Coxian distribution: exponential stages in series, each of which may be the last.

    Parameters
    ----------
    rates : array_like
        The rate of each stage, per unit of time.
    proceed : array_like
        The probability of going on from each stage to the next. It has one entry fewer than
        `rates`, or the same length with a last entry of 0.

    Returns
    -------
    PhaseType
        The distribution, with one phase for each stage.

    References
    ----------
    Cox, "A use of complex probabilities in the theory of stochastic processes", Proceedings of the
    Cambridge Philosophical Society 51 (1955).

    Examples
    --------
    >>> import phcarousel as pc
    >>> pc.coxian([2.0, 4.0], [0.5]).mean()
    0.625
    """
    rates = checks.vector(rates, "rates", positive=True)
    check_order(rates.size)
    proceed = checks.finite(proceed, "proceed").ravel()
    if proceed.size == rates.size and proceed[-1] == 0:
        proceed = proceed[:-1]
    if proceed.size != rates.size - 1:
        raise InputError(
            f"proceed must have length {rates.size - 1}, one less than rates, not {proceed.size}"
        )
    if ((proceed < 0) | (proceed > 1)).any():
        raise InputError("proceed must hold probabilities, from 0 to 1")
    return PhaseType(np.eye(1, rates.size), series(rates, proceed))


@overload
def mixture(weights: ArrayLike, laws: Sequence[PhaseType]) -> PhaseType: ...
@overload
def mixture(weights: ArrayLike, laws: Sequence[PhaseType | Shifted]) -> PhaseType | Shifted: ...
def mixture(weights: ArrayLike, laws: Sequence[PhaseType | Shifted]) -> PhaseType | Shifted:
    """Return a finite mixture of phase-type distributions.

    Parameters
    ----------
    weights : array_like
        The probability of each component. They sum to 1.
    laws : sequence of PhaseType or Shifted
        The components, in one time unit. They must all have the same shift, or none.

    Returns
    -------
    PhaseType or Shifted
        The mixture, which has the phases of all the components and their common shift.

    References
    ----------
    Neuts, "Matrix-Geometric Solutions in Stochastic Models", Johns Hopkins University Press (1981).

    Examples
    --------
    >>> import phcarousel as pc
    >>> pc.mixture([0.5, 0.5], [pc.exponential(1.0), pc.erlang(3, 1.0)]).mean()
    2.0
    """
    weights = checks.probabilities(weights, "weights")
    checks.same_length(weights=weights, laws=laws)
    bases, shift = split_common_shift(list(laws), "a mixture")
    check_order(sum(base.order for base in bases), "the mixture")
    alpha = np.concatenate([p * base.alpha for p, base in zip(weights, bases, strict=True)])
    mixed = PhaseType(alpha, block_diagonal([base.T for base in bases]))
    return Shifted(mixed, shift) if shift else mixed


def hypoexponential(rates: ArrayLike) -> PhaseType:
    """Return a hypoexponential distribution: the sum of independent exponential times.

    Parameters
    ----------
    rates : array_like
        The rate of each stage, per unit of time. Rates may be equal.

    Returns
    -------
    PhaseType
        The distribution, with one phase for each stage.

    Examples
    --------
    >>> import phcarousel as pc
    >>> pc.hypoexponential([1.0, 2.0, 4.0]).mean()
    1.75
    """
    rates = checks.vector(rates, "rates", positive=True)
    return coxian(rates, np.ones(rates.size - 1))
