"""From measured pick times to throughput, with the checks that make the answer defensible."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, Seed
from ..display import Progress, Tabular
from ..distributions.elementary import Empirical
from ..distributions.law import Law
from ..errors import InputError
from ..fitting.likelihood import fits
from ..fitting.likelihood.fits import Family
from ..fitting.moments.matching import Backend, match_moments
from ..fitting.moments.two_moments import fit_mean_scv
from ..solvers.solution import Solution
from ..solvers.solve import SolveOptions, solve
from .doubts import huge_values, out_of_proportion
from .intervals import NO_INTERVAL, bootstrap, has_interval

_MOMENT_COUNTS = {"moments2": 2, "moments": 3, "moments5": 5}
FitName: TypeAlias = Literal["likelihood", "mean-scv", "moments2", "moments", "moments5", "sample"]
FITS = get_args(FitName)

# The fit and the sample disagree beyond these relative gaps. A gap in the mean wait counts only
# if it is also a noticeable share of the cycle.
_THROUGHPUT_GAP = 0.01
_WAIT_GAP = 0.05
_NOTICEABLE = 0.002
# A rank correlation is clear if it is this large, and this many standard errors from zero.
_CORRELATION = 0.1
_STANDARD_ERRORS = 3.5


@dataclass(frozen=True, eq=False)
class Analysis(Tabular):
    """The answer for a sample of pick times.

    Attributes
    ----------
    times
        The sample.
    law, fit
        The pick-time law that was used, and plain values that describe how it was found.
    solution, sample_solution
        The steady state for that law, and for the sample itself.
    throughput_interval
        The bootstrap interval at level `confidence`; None for a tiny or constant sample.
    ks_distance
        The largest gap between the cdf of the law and that of the sample.
    warnings
        Reasons to doubt the answer, one sentence each.
    """

    times: Array = field(repr=False)
    law: Law
    fit: dict[str, Any] = field(repr=False)
    solution: Solution
    sample_solution: Solution = field(repr=False)
    throughput_interval: tuple[float, float] | None
    confidence: float
    ks_distance: float
    warnings: tuple[str, ...]

    def _table_rows(self) -> dict[str, Any]:
        rows = super()._table_rows()
        del rows["solution"]
        return {"n": self.times.size, **self.solution._table_rows(), **rows}


@checks.keywords(SolveOptions)
def analyze(
    times: ArrayLike,
    revolution: float | None = None,
    fit: FitName = "likelihood",
    *,
    order: int | None = None,
    family: Family = "auto",
    backend: Backend = "auto",
    confidence: float = 0.95,
    seed: Seed = 0,
    progress: Progress = False,
    **station: Unpack[SolveOptions],
) -> Analysis:
    """Fit a law to pick times, solve, and check the result against the sample itself.

    Parameters
    ----------
    times
        Pick times, in the order in which they were measured.
    revolution, **station
        The options of `solve`.
    fit
        ``"likelihood"``; ``"mean-scv"`` (the paper's recipe); ``"moments2"``, ``"moments"`` or
        ``"moments5"`` (two, three or five moments); or ``"sample"`` for no fit.
    order, family, seed, progress
        The options of the likelihood fit.
    backend
        The backend of a moment fit.
    confidence
        The level of the interval.
    """
    checks.choice(fit, "fit", FITS)
    confidence, sample = checks.fraction(confidence, "confidence"), checks.vector(times, "times")
    if fit != "likelihood" and (order is not None or family != "auto"):
        raise InputError(
            f"order and family belong to the likelihood fit, not to {fit!r}; drop them"
        )
    if fit not in _MOMENT_COUNTS and backend != "auto":
        raise InputError(
            f"backend belongs to the moment fits, not to {fit!r}; choose fit 'moments'"
        )
    empirical = Empirical(sample)
    own = solve(empirical, revolution, **station)
    law: Law = empirical
    details: dict[str, Any] = {}
    if fit == "likelihood":
        result = fits.fit(sample, order, family, seed=seed, progress=progress)
        law, details = result.distribution, result.summary()
    elif fit != "sample" and empirical.var() == 0:
        raise InputError(
            "all the times are equal, so moments cannot be fitted; choose fit 'sample'"
        )
    elif fit == "mean-scv":
        law = fit_mean_scv(empirical.mean(), empirical.scv())
        details = {"order": law.order}
    elif fit != "sample":
        matched = match_moments(
            [empirical.moment(k + 1) for k in range(_MOMENT_COUNTS[fit])], backend
        )
        law = matched.distribution
        details = {"order": law.order, "moments": _MOMENT_COUNTS[fit], "backend": matched.backend}
    solution = own if law is empirical else solve(law, revolution, **station)
    interval = bootstrap(sample, own, confidence, seed) if has_interval(sample) else None
    doubts = (
        _disagreement(solution, own),
        _correlation(sample),
        huge_values(sample),
        out_of_proportion(empirical.mean(), own.station),
        None if interval else NO_INTERVAL,
    )
    return Analysis(
        times=sample,
        law=law,
        fit={"method": fit, **details},
        solution=solution,
        sample_solution=own,
        throughput_interval=interval,
        confidence=confidence,
        ks_distance=0.0 if law is empirical else _ks_distance(empirical, law),
        warnings=tuple(filter(None, doubts)),
    )


def _ks_distance(sample: Empirical, law: Law) -> float:
    values, masses = sample.atoms()
    reached, fitted = sample.cdf(values), law.cdf(values)
    # A fitted law has no atom but at zero, so elsewhere its cdf is the same just before a value.
    before = np.where(values > 0, fitted, 0) - (reached - masses)
    return float(max(np.abs(reached - fitted).max(), np.abs(before).max()))


def _disagreement(fitted: Solution, own: Solution) -> str | None:
    throughput = fitted.throughput / own.throughput - 1
    wait = abs(fitted.mean_wait - own.mean_wait)
    if abs(throughput) <= _THROUGHPUT_GAP and (
        wait <= _WAIT_GAP * own.mean_wait or wait * own.throughput <= _NOTICEABLE
    ):
        return None
    return (
        f"the fit and the sample disagree: mean wait {fitted.mean_wait:.3g} against "
        f"{own.mean_wait:.3g}, throughput {throughput:+.1%}; prefer the sample's answer, or fit by "
        "likelihood at a higher order"
    )


def _correlation(times: Array) -> str | None:
    _, index, counts = np.unique(times, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[index] - times.size / 2
    rho: float = float(ranks[1:] @ ranks[:-1] / (ranks @ ranks)) if ranks.any() else 0.0
    if abs(rho) < max(_CORRELATION, _STANDARD_ERRORS / math.sqrt(times.size)):
        return None
    return (
        f"successive pick times are correlated (rank correlation {rho:.2f}), but the model and the "
        "interval assume that they are not; unless the file is merely sorted, analyse shifts or "
        "pickers separately"
    )
