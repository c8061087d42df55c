"""Laws of other libraries as ours, and ours as theirs."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, TypeAlias, cast

import numpy as np

from ..errors import InputError
from .law import Law
from .phase_type import PhaseType, require_phase_type
from .scipy_laws import from_scipy

if TYPE_CHECKING:
    from .ciw_adapter import CiwDistribution


class ScipyLike(Protocol):
    """A `scipy.stats` law with its parameters set."""

    @property
    def cdf(self) -> Callable[..., object]: ...

    def mean(self) -> object: ...

    def support(self) -> object: ...


class CiwPhaseType(Protocol):
    """One of Ciw's phase-type laws."""

    initial_state: list[float]
    absorbing_matrix: list[list[float]]


#: What is accepted wherever a law goes.
LawLike: TypeAlias = Law | ScipyLike | CiwPhaseType


def as_law(law: LawLike, name: str = "the law") -> Law:
    """Return ours, a `scipy.stats` law (frozen or new-style) or a Ciw phase-type law as a `Law`.

    Raises `InputError` if it has mass below zero or no finite mean.
    """
    if isinstance(law, Law):
        return law
    if hasattr(law, "absorbing_matrix"):
        return from_ciw(cast(CiwPhaseType, law))
    if getattr(law, "numargs", 0):
        raise InputError(f"{name} needs its parameters; freeze it, as in scipy.stats.gamma(2)")
    if not all(hasattr(law, method) for method in ("cdf", "mean", "support")) or type(law) is type:
        raise InputError(
            f"{name} must be a law, not {type(law).__name__}: use a PhaseType, a frozen "
            "scipy.stats law, Deterministic(value), Empirical(sample) or fit(sample).distribution"
        )
    return from_scipy(law, name)


def to_butools(law: PhaseType) -> tuple[np.matrix, np.matrix]:
    """Return (alpha, T) as the `numpy.matrix` objects that BuTools needs.

    The way back is ``PhaseType(alpha, T)``.
    """
    alpha, T = np.array(require_phase_type(law).alpha, ndmin=2), np.array(law.T)
    return alpha.view(np.matrix), T.view(np.matrix)


def from_ciw(law: CiwPhaseType) -> PhaseType:
    """Return a Ciw phase-type law (also Erlang, Coxian, HyperExponential, HyperErlang) as ours."""
    if not hasattr(law, "absorbing_matrix"):
        raise InputError(f"{law!r} is not one of Ciw's phase-type laws; use ciw.dists.PhaseType")
    return PhaseType(law.initial_state[:-1], [row[:-1] for row in law.absorbing_matrix[:-1]])


def to_ciw(law: LawLike) -> "CiwDistribution":
    """Return a law as a Ciw distribution, for service or arrival times.

    It draws from Ciw's own random stream, so `ciw.seed` repeats a run.
    """
    try:
        from .ciw_adapter import CiwDistribution
    except ImportError:
        raise InputError("Ciw is not installed; run pip install ciw") from None
    return CiwDistribution(as_law(law))
