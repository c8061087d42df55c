"""The result classes of likelihood fits, and the protocol that their data must implement."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from ...display import Tabular, html_table
from ...distributions.phase_type import PhaseType, Shifted
from ...messages import WithMessages
from .time_grid import TimeGrid


class Sample(Protocol):
    """The data of a likelihood fit. `observations.Observations` documents each member."""

    @property
    def total_weight(self) -> float: ...

    @property
    def count(self) -> float: ...

    @property
    def atom(self) -> float: ...

    @property
    def mean(self) -> float | None: ...

    @property
    def scale(self) -> float: ...

    @property
    def step(self) -> float: ...

    @property
    def has_survival_terms(self) -> bool: ...

    def loglik(self, dist: PhaseType) -> float: ...

    def on_grid(self, order: int) -> TimeGrid: ...


class Trial(NamedTuple):
    """One row of the comparison of the models that were fitted."""

    order: int
    loglik: float
    aic: float
    bic: float
    family: str = ""


@dataclass(frozen=True, eq=False)
class Fit(Tabular, WithMessages):
    """A phase-type distribution that was fitted by maximum likelihood, and its goodness of fit.

    Attributes
    ----------
    distribution : PhaseType or Shifted
        The fitted distribution. With ``shift=True`` it is `Shifted`, and the result also has the
        minimum time as its attribute ``shift``.
    family : str
        One of the families of `fit`, other than ``"auto"``.
    order : int
        The number of phases.
    loglik : float
        The exact log-likelihood, summed over the whole sample with its weights.
    aic : float
        The Akaike information criterion 2k − 2·loglik, where k is the number of free parameters.
    bic : float
        The Bayesian information criterion k·log(n) − 2·loglik.
    n : float
        The number of observations, or the sum of their weights.
    converged : bool
        Whether the final optimization converged within ``max_iterations`` steps.
    iterations : int
        The number of BFGS steps, summed over all starts and orders.
    comparison : tuple of Trial
        The ``order``, ``loglik``, ``aic``, ``bic`` and ``family`` of every model that was compared.
        The one with the lowest AIC was chosen.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    distribution: PhaseType = field(repr=False)
    family: str
    order: int
    loglik: float
    aic: float
    bic: float
    n: float
    converged: bool
    iterations: int
    comparison: tuple[Trial, ...] = field(default=(), repr=False)

    def summary(self) -> dict[str, Any]:
        """Return the statistics of the fit as plain Python values.

        Returns
        -------
        dict
            Every attribute except `distribution`, with `comparison` as a list of dicts.
        """
        comparison = [trial._asdict() for trial in self.comparison]
        return {**super()._table_rows(), "comparison": comparison}

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table("Orders tried", self.comparison, Trial._fields)


@dataclass(frozen=True, eq=False)
class ShiftedFit(Fit):
    """A `Fit` with a minimum time, `shift`, which counts as one more free parameter."""

    distribution: Shifted = field(repr=False)  # type: ignore[assignment]
    shift: float = 0.0
