"""The result classes of likelihood fits, and the protocol that their data must implement."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from ...checks import Seed
from ...display import Progress, Tabular, html_table
from ...distributions.phase_type import PhaseType, Shifted
from ...errors import InputError, Message
from ...messages import WithMessages, collects_messages, warn
from ...workers import ExecutorLike
from .confidence import FitInterval, Refitter, Statistic, bootstrap_interval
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


class _Problem(Protocol):
    def refitter(self) -> Refitter: ...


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
    _problem: _Problem | None = field(default=None, repr=False, kw_only=True)

    @collects_messages
    def confidence_interval(
        self,
        statistic: Statistic,
        confidence: float = 0.95,
        *,
        resamples: int | None = None,
        seed: Seed = 0,
        executor: ExecutorLike = None,
        progress: Progress = False,
    ) -> FitInterval:
        """Compute a bootstrap confidence interval for any statistic of the distribution.

        The sample is fitted again with random weights. If the fit chose its order, each refit
        chooses too. With a given order or family, the interval assumes that this model is right.
        Far beyond the observed times, a statistic rests on the model's tail, and the interval is
        too narrow.

        The times count as independent. For the throughput from a trace whose pace drifts, use
        `throughput_interval`.

        Parameters
        ----------
        statistic : callable
            A function of the distribution that returns a number or an array. The parameters α and
            T are not identifiable, so they are no such statistic.
        confidence : float, default 0.95
            The level of the interval, which holds for each element of an array by itself.
        resamples : int, optional
            The number of refits, by default 80, and more above 95% confidence. For a very skewed
            statistic, such as a queue's wait at a high load, more give steadier limits.
        seed : int, numpy.random.Generator or None, default 0
            The seed of the weights.
        executor : concurrent.futures.Executor or distributed.Client, optional
            Where to run the refits, as in `sweep`. The statistic is evaluated in this process.
        progress : bool or callable, default False
            True for a progress bar, or a function that is called with (done, total).

        Returns
        -------
        tuple
            The limits (low, high). The tuple also has the fit's own ``estimate``, the number of
            ``resamples``, the ``failures`` among them, and ``messages``.

        Raises
        ------
        InputError
            If the fit has no sample.
        AccuracyError
            If over half of the refits fail.

        Warns
        -----
        CarouselWarning
            If a refit fails, or the fit has a warning, such as one about a censored tail.

        References
        ----------
        D. B. Rubin, "The Bayesian bootstrap", Annals of Statistics 9 (1981), 130–134.

        F. E. Harrell and C. E. Davis, "A new distribution-free quantile estimator", Biometrika 69
        (1982), 635–640.

        Examples
        --------
        >>> import phcarousel as pc
        >>> result = pc.fit(pc.erlang(3, 0.1).rvs(300, 1))
        >>> low, high = result.confidence_interval(lambda pick: pick.mean())
        >>> 27 < low < 30 < high < 34
        True
        """
        if self._problem is None:
            raise InputError(
                "this fit has no sample of independent times, as it is a fit to a density or to "
                "cycles, or was saved by an earlier release",
                remedy="call fit or fit_grouped on the times; for cycles, use analyze with cycles=",
            )
        if any(message.level != "note" for message in self.messages):
            warn(
                Message(
                    "the confidence interval covers only chance, so it may be far too narrow for a "
                    "statistic that depends on what the fit's warnings name",
                    remedy="follow their remedies, or choose a statistic that the data determine",
                )
            )
        return bootstrap_interval(
            self.distribution,
            self._problem.refitter,
            statistic,
            confidence,
            resamples,
            seed,
            executor,
            progress,
        )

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
