"""The function `analyze`: a fit, a throughput estimate and diagnostics for measured pick times."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias, Unpack, get_args

import numpy as np

from ... import checks
from ...checks import Seed
from ...display import Progress, reporter
from ...distributions.elementary import Empirical
from ...distributions.law import Law
from ...errors import InputError, Message
from ...fitting.likelihood import fits
from ...fitting.likelihood.selection import Family
from ...fitting.moments.matching import Backend, match_moments
from ...fitting.moments.two_moments import fit_mean_scv
from ...io.times import Reading
from ...messages import collects_messages, warn
from ...solvers.solution import Solution
from ...solvers.solve import SolveOptions, solve_station
from ...station import station_from_options
from ...traces import TraceLike, as_runs, is_sorted
from .analysis import Analysis
from .intervals import (
    NO_INTERVAL_MESSAGE,
    ORDERS_WARNING,
    SORTED_CAUSE,
    Interval,
    can_bootstrap,
    dependent_interval,
    independent_interval,
    short_trace_warning,
)
from .replay import replay_at_station
from .scans import alternating_gaps_warning, analyze_cycles
from .warning_signs import outlier_warning, rounding_warning, unit_mismatch_warning

_MOMENT_COUNTS = {"moments2": 2, "moments": 3, "moments5": 5}
FitName: TypeAlias = Literal["likelihood", "mean-scv", "moments2", "moments", "moments5", "sample"]
FITS = get_args(FitName)

# The fit and the sample disagree if their results differ by more than these relative amounts.
_THROUGHPUT_TOLERANCE = 0.01
_WAIT_TOLERANCE = 0.05
# A difference in the mean wait is ignored if it is below this fraction of the cycle time.
_NEGLIGIBLE_WAIT = 0.002


@checks.keywords(SolveOptions)
@collects_messages
def analyze(
    times: TraceLike,
    revolution: float | None = None,
    fit: FitName = "likelihood",
    *,
    cycles: float | None = None,
    order: int | None = None,
    family: Family = "auto",
    shift: bool = False,
    backend: Backend = "auto",
    confidence: float = 0.95,
    independent: bool = False,
    seed: Seed = 0,
    progress: Progress = False,
    **station: Unpack[SolveOptions],
) -> Analysis:
    """Estimate throughput from measured pick times, and fit a distribution to them.

    The estimate and its confidence interval come from the times themselves, as in `replay` and
    `throughput_interval`. The fitted distribution is solved too, for comparison and for further
    use. Times are in any one unit, unless they come from a file, where they are seconds.

    Parameters
    ----------
    times : array_like, list of array_like or Reading
        The pick times in their recorded order, or several such runs.
    revolution : float, default 1
        The time of one full turn of a carousel.
    fit : str, default "likelihood"
        How to fit the distribution: ``"likelihood"`` for maximum likelihood; ``"mean-scv"`` for
        `fit_mean_scv`; ``"moments2"``, ``"moments"`` or ``"moments5"`` to match two, three or five
        moments; or ``"sample"`` to use the empirical distribution.
    cycles : float, optional
        If the times are gaps between scans at two running carousels, the revolution time of those
        carousels. The pick time is then recovered as in `fit_cycles`, and `revolution` is the same
        by default. ``walk``, ``start_stop`` and ``shorter_way`` hold for the scanned station too.
    order : int, optional
        The number of phases of the likelihood fit. By default it is selected as in `fit`.
    family : str, default "auto"
        The family of distributions of the likelihood fit, as in `fit`.
    shift : bool, default False
        Whether the likelihood fit includes a minimum pick time, as in `fit`.
    backend : str, default "auto"
        The backend of a moment fit, as in `match_moments`.
    confidence : float, default 0.95
        The level of the confidence interval.
    independent : bool, default False
        Whether to take the picks as independent. There is then no replay, and the confidence
        interval does not allow for autocorrelation.
    seed : int or numpy.random.Generator, default 0
        The seed of the likelihood fit and of the bootstrap.
    progress : bool or callable, default False
        True for progress bars, or a function that the likelihood fit calls with (done, total).
    **station
        The station's options, as in `solve`. If orders have several ``lines``, the picks are taken
        as independent.

    Returns
    -------
    Analysis
        The estimate, its confidence interval, the fitted distribution and any warnings.

    See Also
    --------
    read_times : Reading pick times from a file.
    throughput_interval : The confidence interval alone.
    fit : The maximum-likelihood fit alone.

    Examples
    --------
    >>> import phcarousel as pc
    >>> times = [12, 25, 18, 31, 9, 22, 40, 15, 27, 19, 14, 35]
    >>> result = pc.analyze(times, revolution=60, fit="mean-scv")
    >>> round(3600 * result.quoted_throughput)
    115
    >>> [round(3600 * limit) for limit in result.throughput_interval]
    [99, 128]
    """
    checks.choice(fit, "fit", FITS)
    confidence = checks.fraction(confidence, "confidence")
    runs = as_runs(times)
    sample = np.concatenate(runs)
    if fit != "likelihood" and (order is not None or family != "auto" or shift):
        raise InputError(
            f"order, family and shift belong to the likelihood fit, not to {fit!r}",
            remedy="drop them",
        )
    if fit not in _MOMENT_COUNTS and backend != "auto":
        raise InputError(
            f"backend belongs to the moment fits, not to {fit!r}", remedy="choose fit 'moments'"
        )
    reading = times if isinstance(times, Reading) else None
    if cycles is not None:
        if fit != "likelihood" or shift:
            raise InputError(
                "the pick time is recovered from cycles only by the likelihood fit without a shift",
                remedy=f"leave out {'shift (--shift)' if shift else 'fit (--fit)'}",
            )
        return analyze_cycles(
            runs,
            reading,
            cycles,
            revolution,
            station,
            order=order,
            family=family,
            confidence=confidence,
            independent=independent,
            seed=seed,
            progress=progress,
        )
    empirical = Empirical(sample)
    sorted_by_size = is_sorted(sample)
    if sorted_by_size and not independent:
        warn(Message(SORTED_CAUSE, level="note"))

    def solve_for(pick: Law) -> Solution:
        pick_station = station_from_options(pick, revolution, station)
        return solve_station(pick_station, station.get("method", "auto"), quickly=True)

    # These four steps show a progress bar if asked. A callback goes only to the likelihood fit.
    with reporter(progress is True, 4, "analysing") as report:
        sample_solution = solve_for(empirical)
        sample_station = sample_solution.station
        report(1)

        dist: Law
        if fit == "likelihood":
            result = fits.fit(sample, order, family, shift=shift, seed=seed, progress=progress)
            dist, fit_details = result.distribution, result.summary()
        else:
            dist, fit_details = _fit_by_moments(empirical, fit, backend)
        report(2)

        try:
            solution = sample_solution if dist is empirical else solve_for(dist)
        except InputError as error:
            raise InputError(
                "the station can be solved for the sample, but not for the fitted distribution: "
                f"{error.cause}",
                remedy="choose fit='sample' (--fit sample)",
            ) from None
        report(3)

        has_orders = sample_station.mean_lines > 1
        replay = None
        if not (independent or sorted_by_size or has_orders):
            replay = replay_at_station(sample, sample_station)

    interval: Interval | None = None
    if not can_bootstrap(sample):
        warn(NO_INTERVAL_MESSAGE)
    elif replay:
        interval = dependent_interval(sample, replay, confidence, seed)
        warn(short_trace_warning(sample))
    else:
        throughput = sample_solution.throughput
        interval = independent_interval(sample, sample_station, throughput, confidence, seed)
        if has_orders and not (independent or sorted_by_size):
            warn(ORDERS_WARNING)

    if reading and reading.from_gaps:
        warn(alternating_gaps_warning(runs, revolution, station, fit))
    warn(
        rounding_warning(sample, sample_solution) or _poor_fit_warning(solution, sample_solution),
        outlier_warning(sample),
        unit_mismatch_warning(sample, sample_station, bool(reading and reading.assumed_seconds)),
    )
    return Analysis(
        times=sample,
        law=dist,
        fit={"method": fit, **fit_details},
        solution=solution,
        sample_solution=sample_solution,
        throughput_interval=interval,
        confidence=confidence,
        ks_distance=0.0 if dist is empirical else _ks_distance(empirical, dist),
        replay=replay,
        sorted=sorted_by_size,
        run_starts=tuple(np.cumsum([run.size for run in runs])[:-1].tolist()),
        revolution=revolution,
        options=station,
        reading=reading,
    )


def _fit_by_moments(
    sample: Empirical, fit: FitName, backend: Backend
) -> tuple[Law, dict[str, Any]]:
    """Return a moment-matched distribution, or the sample itself, and the details of the fit."""
    if fit == "sample":
        return sample, {}
    if sample.var() == 0:
        raise InputError(
            "all the times are equal, so moments cannot be fitted", remedy="choose fit 'sample'"
        )
    if fit == "mean-scv":
        dist = fit_mean_scv(sample.mean(), sample.scv())
        return dist, {"order": dist.order}
    count = _MOMENT_COUNTS[fit]
    result = match_moments([sample.moment(k + 1) for k in range(count)], backend)
    dist = result.distribution
    return dist, {"order": dist.order, "moments": count, "backend": result.backend}


def _ks_distance(sample: Empirical, dist: Law) -> float:
    """Return the Kolmogorov-Smirnov distance between a sample and a fitted distribution."""
    values, masses = sample.atoms()
    sample_cdf, fitted_cdf = sample.cdf(values), dist.cdf(values)
    # A fitted distribution can have an atom only at zero, so elsewhere its cdf is continuous.
    fitted_left_limits = np.where(values > 0, fitted_cdf, 0)
    gap_at_values = np.abs(sample_cdf - fitted_cdf).max()
    gap_before_values = np.abs(fitted_left_limits - (sample_cdf - masses)).max()
    return float(max(gap_at_values, gap_before_values))


def _poor_fit_warning(fitted: Solution, empirical: Solution) -> Message | None:
    """Return a warning if the fitted and the empirical distribution give different results."""
    throughput_gap = fitted.throughput / empirical.throughput - 1
    wait_gap = abs(fitted.mean_wait - empirical.mean_wait)
    waits_agree = (
        wait_gap <= _WAIT_TOLERANCE * empirical.mean_wait
        or wait_gap * empirical.throughput <= _NEGLIGIBLE_WAIT
    )
    if waits_agree and abs(throughput_gap) <= _THROUGHPUT_TOLERANCE:
        return None
    return Message(
        f"the fit and the sample disagree: mean wait {fitted.mean_wait:.3g} against "
        f"{empirical.mean_wait:.3g}, throughput {throughput_gap:+.1%}",
        remedy="before you use the fitted distribution, fit by likelihood at a higher order",
    )
