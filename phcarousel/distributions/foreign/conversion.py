"""The functions that convert between a `Law` and the distributions of SciPy, Ciw and BuTools."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

import numpy as np
import scipy

from ...errors import InputError
from ..law import Law
from ..phase_type import PhaseType, require_phase_type
from ..phase_type.matrices import MAX_DENSE_ORDER, check_order
from ..process import MAP
from .scipy_adapter import ScipyAdapter
from .scipy_laws import from_scipy

if TYPE_CHECKING:
    from .ciw_adapter import CiwDistribution
else:  # For typing.get_type_hints
    CiwDistribution = Any


class ScipyLike(Protocol):
    """A `scipy.stats` distribution with its parameters set."""

    @property
    def cdf(self) -> Callable[..., object]: ...

    def mean(self) -> object: ...

    def support(self) -> object: ...


class CiwPhaseType(Protocol):
    """One of Ciw's phase-type distributions."""

    initial_state: list[float]
    absorbing_matrix: list[list[float]]


#: The types that are accepted as a distribution.
LawLike: TypeAlias = Law | ScipyLike | CiwPhaseType
#: The types that are accepted as pick times, which may be correlated.
Picks: TypeAlias = LawLike | MAP


def as_law(law: Picks, name: str = "the distribution") -> Law:
    """Convert a SciPy or Ciw distribution to a `Law`.

    Parameters
    ----------
    law : Law, scipy.stats distribution or Ciw phase-type distribution
        The distribution of a time. A SciPy distribution may be frozen or new-style.
    name : str, default "the distribution"
        What error messages call the distribution.

    Returns
    -------
    Law
        The same distribution. A `Law` is returned unchanged.

    Raises
    ------
    InputError
        If the distribution has mass below zero or no finite mean.
    """
    if isinstance(law, Law):
        return law
    if isinstance(law, MAP):
        raise InputError(
            f"{name} must be a distribution here, not a MAP: only solve, simulate, sweep and the "
            "sizing functions accept correlated picks",
            remedy="to treat them as independent, pass its marginal",
        )
    if hasattr(law, "absorbing_matrix"):
        return from_ciw(cast(CiwPhaseType, law))
    if getattr(law, "numargs", 0):
        raise InputError(
            f"{name} needs its parameters", remedy="freeze it, as in scipy.stats.gamma(2)"
        )
    if not all(hasattr(law, method) for method in ("cdf", "mean", "support")) or type(law) is type:
        raise InputError(
            f"{name} must be a distribution, not {type(law).__name__}",
            remedy="use a PhaseType, a frozen scipy.stats distribution, Deterministic(value), "
            "Empirical(sample), fit(sample).distribution or fit_map(trace).process",
        )
    return from_scipy(law, name)


def as_picks(pick: Picks) -> Law | MAP:
    """Convert a pick-time distribution to a `Law`, and return a `MAP` unchanged."""
    return pick if isinstance(pick, MAP) else as_law(pick, "the pick time")


def to_butools(law: PhaseType | MAP) -> tuple[np.matrix, np.matrix]:
    """Convert a phase-type distribution or a MAP to the matrices that BuTools takes.

    To convert back, call ``PhaseType(alpha, T)`` or ``MAP(D0, D1)``.

    Parameters
    ----------
    law : PhaseType or MAP
        The distribution, with at most 2,500 phases, or the process.

    Returns
    -------
    tuple of numpy.matrix
        Copies of (alpha, T) for a distribution, and of (D0, D1) for a process.
    """
    if isinstance(law, MAP):
        return np.array(law.D0).view(np.matrix), np.array(law.D1).view(np.matrix)
    dist = require_phase_type(law)
    check_order(dist.order, "a dense matrix for BuTools", MAX_DENSE_ORDER)
    alpha, T = np.array(dist.alpha, ndmin=2), np.array(dist.T)
    return alpha.view(np.matrix), T.view(np.matrix)


def from_ciw(law: CiwPhaseType) -> PhaseType:
    """Convert one of Ciw's phase-type distributions to a `PhaseType`.

    Parameters
    ----------
    law : ciw.dists.PhaseType
        The distribution. Ciw's Erlang, Coxian, HyperExponential and HyperErlang are accepted too.

    Returns
    -------
    PhaseType
        The same distribution.
    """
    if not hasattr(law, "absorbing_matrix"):
        raise InputError(
            f"{law!r} is not one of Ciw's phase-type distributions",
            remedy="use ciw.dists.PhaseType",
        )
    return PhaseType(law.initial_state[:-1], [row[:-1] for row in law.absorbing_matrix[:-1]])


def to_ciw(law: LawLike) -> CiwDistribution:
    """Convert a distribution for use as the service or interarrival time of a Ciw simulation.

    Parameters
    ----------
    law : Law or scipy.stats distribution
        The distribution, in the time unit of the simulation.

    Returns
    -------
    ciw.dists.Distribution
        A distribution that draws from Ciw's random generator, so `ciw.seed` makes a run repeatable.
    """
    try:
        from .ciw_adapter import CiwDistribution
    except ImportError:
        raise InputError("Ciw is not installed", remedy="run pip install ciw") from None
    return CiwDistribution(as_law(law))


def to_scipy(law: LawLike) -> Any:
    """Convert a distribution to a random variable of `scipy.stats`.

    This needs SciPy 1.16 or later.

    Parameters
    ----------
    law : Law or scipy.stats distribution
        The distribution, which must have no atoms.

    Returns
    -------
    scipy.stats random variable
        The same distribution, for `scipy.stats.truncate`, `order_statistic` and `Mixture`.

    Raises
    ------
    InputError
        If the distribution has an atom, or SciPy is too old.
    """
    dist = as_law(law)
    for position, mass in zip(*dist.atoms(), strict=True):
        if mass > 0:
            remedy = "use its own methods, such as cdf and expect"
            if isinstance(dist, PhaseType) and dist.alpha.any():
                remedy = "convert residual(0), which is the distribution given X > 0"
            raise InputError(
                "a continuous random variable of SciPy has no atoms, and this distribution has "
                f"P(X = {position:g}) = {mass:g}",
                remedy=remedy,
            )
    if np.lib.NumpyVersion(scipy.__version__) < ScipyAdapter.__make_distribution_version__:
        raise InputError(
            f"to_scipy needs SciPy 1.16 or later, and this is SciPy {scipy.__version__}",
            remedy="run pip install --upgrade scipy",
        )
    return scipy.stats.make_distribution(ScipyAdapter(dist))()
