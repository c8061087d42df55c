"""Maximum-likelihood fitting of phase-type laws."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, TypeAlias, get_args

from numpy.typing import ArrayLike

from ... import checks
from ...checks import Seed
from ...display import Progress, Tabular, html_table, reporter
from ...distributions.constructors import series
from ...distributions.phase_type import PhaseType
from ...errors import AccuracyError, warn
from ...threads import one_thread
from . import inputs
from .families import Candidate, General, canonical
from .grid import Grid
from .search import Search

Family: TypeAlias = Literal["auto", "cf1", "hyper_erlang", "general"]
FAMILIES = get_args(Family)

#: The highest order of a fit, by family.
MAX_FIT_ORDER = {"cf1": 100, "hyper_erlang": 100, "general": 30}

# The orders that the automatic choice tries, and how many may fail to improve before it stops.
_ORDERS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_PATIENCE = 2


class Sample(Protocol):
    """What a fit needs of its data; `observations.Observations` describes each member."""

    cure_for_regular: ClassVar[str]

    @property
    def total(self) -> float: ...

    @property
    def count(self) -> float: ...

    @property
    def atom(self) -> float: ...

    @property
    def mean(self) -> float | None: ...

    @property
    def scale(self) -> float: ...

    def loglik(self, law: PhaseType) -> float: ...

    def compressed(self, order: int) -> Grid: ...


class Trial(NamedTuple):
    """One order that was tried."""

    order: int
    loglik: float
    aic: float
    bic: float


@dataclass(frozen=True, eq=False)
class Fit(Tabular):
    """A fitted law, and how well it fits.

    Attributes
    ----------
    distribution
        The law.
    family, order
        Its family and its number of phases.
    loglik
        The exact log-likelihood, summed over the whole sample with its weights.
    aic, bic
        2k − 2·loglik and k·log(n) − 2·loglik, for k free parameters.
    n
        The number of observations, or the sum of their weights.
    converged
        Whether the last climb stopped gaining before its limit of steps.
    iterations
        Quasi-Newton steps over all starts and orders.
    comparison
        Every order tried; the one with the lowest AIC was taken.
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
        """Return everything but the law, as plain values."""
        return {**super()._table_rows(), "comparison": [t._asdict() for t in self.comparison]}

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table("Orders tried", self.comparison, Trial._fields)


@checks.keywords()
def fit(
    times: ArrayLike,
    order: int | None = None,
    family: Family = "auto",
    *,
    weights: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    resolution: float | None = None,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
) -> Fit:
    """Fit a phase-type law to observed times by maximum likelihood.

    Zeros become an atom. Unless some times are censored, the law has exactly the sample's mean.

    Parameters
    ----------
    times
        The observations, in any unit.
    order
        The number of phases. By default, orders up to 50 are compared by AIC.
    family
        ``"cf1"`` (every acyclic law, which ``"auto"`` takes), ``"hyper_erlang"`` or ``"general"``.
    weights
        How often each time was observed. Weights that sum to less than their number are taken
        as relative, and scaled up to that number for AIC and BIC.
    censored
        True where a pick was still going on at the given time.
    resolution
        The step to which the times were rounded; `loglik` is then that of the intervals. By
        default a step is detected, so that the law cannot collapse onto ties, and `loglik` is that
        of the times as given. 0 treats them as exact.
    seed
        Chooses the random starts; the same seed gives the same fit.
    progress
        A function called with (done, total) after each order, or True for a bar.
    max_iterations
        The limit on the steps of one climb. A fit that reaches it gives a `CarouselWarning`.

    Examples
    --------
    >>> import numpy as np
    >>> times = np.random.default_rng(1).gamma(3, 10, 500)
    >>> law = fit(times, order=3).distribution
    >>> round(law.mean() / float(times.mean()), 12)
    1.0
    """
    data, target = inputs.from_times(times, weights, censored, resolution)
    return maximize(data, target, order, family, seed, progress, max_iterations)


@checks.keywords()
def fit_grouped(
    edges: ArrayLike,
    counts: ArrayLike,
    order: int | None = None,
    family: Family = "auto",
    *,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
) -> Fit:
    """Fit a histogram: ``counts[i]`` times lie in (``edges[i]``, ``edges[i + 1]``].

    The last edge may be infinite. The other arguments are those of `fit`.
    """
    data = inputs.from_histogram(edges, counts)
    return maximize(data, data, order, family, seed, progress, max_iterations)


@checks.keywords()
def fit_density(
    density: inputs.Density,
    order: int,
    family: Family = "auto",
    *,
    support: tuple[float, float] = (0, math.inf),
    seed: Seed = 0,
    max_iterations: int = 2000,
) -> Fit:
    """Fit the law of this order that is nearest to a given one, in Kullback–Leibler divergence.

    `density` is a law, or a function that gives the density at times within `support`.
    The fit keeps its mean, and `loglik` is the expected log-density of one observation. The other
    arguments are those of `fit`.

    >>> from scipy import stats
    >>> round(fit_density(stats.gamma(3), order=3).distribution.scv(), 3)
    0.333
    """
    data = inputs.from_density(density, support)
    return maximize(
        data, data, checks.whole(order, "order", 1), family, seed, False, max_iterations
    )


def maximize(
    data: Sample,
    target: Sample,
    order: int | None,
    family: str,
    seed: Seed,
    progress: Progress,
    max_iterations: int,
) -> Fit:
    """Maximise the likelihood of `target`, and report that of `data`."""
    family = "cf1" if checks.choice(family, "family", FAMILIES) == "auto" else family
    most = MAX_FIT_ORDER[family]
    if order is None:
        # More parameters than observations cannot be told apart.
        orders = [k for k in _ORDERS if k <= min(most, max(1, data.count / 2))]
    else:
        orders = [checks.whole(order, f"the order of a {family} fit", 1, most)]
    max_iterations = checks.whole(max_iterations, "max_iterations", 1)
    rng, smaller, iterations = checks.generator(seed), None, 0
    fits: list[Fit] = []
    with one_thread(), reporter(progress, len(orders), "fitting") as report:
        for k in orders:
            search = Search(target.compressed(k), rng, max_iterations)
            smaller = search.best(family, k, smaller)
            found = search.generalized(smaller) if family == "general" else smaller
            iterations += search.iterations
            fits.append(_assess(found, data, target, family))
            report(len(fits))
            best = min(fits, key=lambda result: result.aic)
            if len(fits) - fits.index(best) > _PATIENCE:
                break
        if len(fits) < len(orders):
            report(len(orders))
    if not best.converged:
        warn(f"the fit did not converge in {max_iterations} steps; raise max_iterations")
    if order is None and best.order == min(most, _ORDERS[-1]):
        warn(
            f"the automatic choice ended at its highest order, {best.order}, which reaches no SCV "
            f"below {1 / best.order:.2g}; for times this regular, {data.cure_for_regular}"
        )
    comparison = tuple(Trial(f.order, f.loglik, f.aic, f.bic) for f in fits)
    return replace(best, iterations=iterations, comparison=comparison)


def _assess(found: Candidate, data: Sample, target: Sample, family: str) -> Fit:
    alpha, T, _ = found.structure.law(found.theta)
    if family != "hyper_erlang" and not isinstance(found.structure, General):
        alpha, rates = canonical(alpha, -T.diagonal())
        T = series(rates)
    law = PhaseType(alpha / math.fsum(alpha) * (1 - data.atom), T)
    # At the maximum the means agree up to the grid's blur; this makes them equal.
    law = law.scaled(target.scale if data.mean is None else data.mean / law.mean())
    loglik = data.loglik(law)
    if not math.isfinite(loglik):
        raise AccuracyError("the likelihood is not finite; check the data for absurd values")
    k = found.structure.free_parameters + (data.atom > 0)
    deviance = -2 * loglik * (data.count / data.total)
    aic, bic = 2 * k + deviance, k * math.log(data.count) + deviance
    return Fit(law, family, law.order, loglik, aic, bic, data.total, found.converged, 0)
