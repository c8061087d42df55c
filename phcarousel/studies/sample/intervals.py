"""Confidence intervals for the throughput that is estimated from a sample of pick times.

The mean cycle time is linearised with its influence function: to first order it is the mean of one
influence value for each pick. For independent picks those values are resampled, and the interval is
the studentised (bootstrap-t) one, which allows for skew.

Autocorrelation increases the variance of that mean. A replay of the picks in their recorded order
gives a series of cycle times, whose long-run variance is estimated from the lowest frequencies of
its discrete cosine transform (an orthonormal series estimator). That gives the effective sample
size, which then is the size of the bootstrap resamples.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Self, Unpack

import numpy as np
import scipy

from ... import checks
from ...checks import Array, Seed
from ...distributions.elementary import Empirical
from ...errors import InputError, Message
from ...messages import collects_messages, warn
from ...solvers.choice import coarse_mean_waits, means, require_solver
from ...solvers.solve import SolveOptions
from ...station import Station, station_from_options
from ...traces import TraceLike, as_runs, is_sorted, rank_autocorrelation
from .replay import Replay, replay_at_station

#: With fewer times than this, too many bootstrap resamples have zero variance.
MIN_SAMPLE = 8
NO_INTERVAL_MESSAGE = (
    f"a confidence interval needs at least {MIN_SAMPLE} times that are not all equal"
)
SORTED_CAUSE = "the times seem to be sorted by size, so they were taken as independent"
ORDERS_WARNING = Message(
    "with orders the picks are taken as independent, so the confidence interval is too narrow if "
    "the pace drifts",
    remedy="analyse them without lines to see their effective sample size",
)


class _BootstrapSettings(NamedTuple):
    """The resolution of a bootstrap.

    Before resampling, the sample is binned at `bins` quantiles and as many equally spaced values.
    The influence function is smooth, so it is computed only at `knots` quantiles and as many
    equally spaced pick times, and is interpolated between them.
    """

    resamples: int
    bins: int
    knots: int


_INDEPENDENT_BOOTSTRAP = _BootstrapSettings(resamples=4000, bins=200, knots=12)
# Twelve cosines determine the interval's width only to about 20%, so a coarser bootstrap suffices.
_DEPENDENT_BOOTSTRAP = _BootstrapSettings(resamples=2000, bins=30, knots=4)

# The relative error of throughput that is allowed in a replay that only centres an interval.
_REPLAY_TOLERANCE = 2e-4
# The weight of the added observation in the finite difference for the influence function.
_CONTAMINATION = 1e-4
# A variance below this fraction of the mean square is rounding error.
_VARIANCE_TOLERANCE = 1e-12
# Cosines in the long-run variance estimate. More would narrow the interval, but miss a slow drift.
_FREQUENCIES = 12
# That estimate can be far too low by chance, so no interval is narrower than this fraction of the
# one for independent picks. With a fraction of 1, a 95% interval would cover 97% of the time.
_MIN_RELATIVE_WIDTH = 0.9
# In smaller resamples, the studentised mean has heavier tails than it has in any autocorrelated
# trace of that effective sample size.
_MIN_RESAMPLE_SIZE = 40
# A lag-1 autocorrelation is significant from this many standard errors.
_SIGNIFICANT_Z = 2.5


class Interval(tuple[float, float]):
    """A confidence interval for throughput: a tuple (low, high) with some extra attributes.

    Attributes
    ----------
    throughput : float
        The point estimate, in picks per unit of time.
    effective_picks : float
        The effective sample size. It is at most the number of measured picks.
    independent : bool
        Whether the picks were taken as independent. That happens on request, if they are sorted by
        size, or if orders have several lines.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    throughput: float
    effective_picks: float
    independent: bool
    messages: tuple[Message, ...] = ()

    def __new__(
        cls,
        bounds: tuple[float, float],
        throughput: float,
        effective_picks: float,
        independent: bool,
    ) -> Self:
        self = super().__new__(cls, bounds)
        self.throughput = throughput
        self.effective_picks = effective_picks
        self.independent = independent
        return self

    def __reduce__(self) -> tuple[object, ...]:
        arguments = (tuple(self), self.throughput, self.effective_picks, self.independent)
        return type(self), arguments, {"messages": self.messages}


@checks.keywords(SolveOptions)
@collects_messages
def throughput_interval(
    times: TraceLike,
    revolution: float | None = None,
    confidence: float = 0.95,
    seed: Seed = 0,
    *,
    independent: bool = False,
    **station: Unpack[SolveOptions],
) -> Interval:
    """Compute a confidence interval for throughput from measured pick times.

    The interval is a studentised bootstrap interval around the throughput of `replay`. It allows
    for skew and for autocorrelation, and is never much narrower than that for independent picks.
    Times are in any one unit, unless they come from a file, where they are seconds.

    Parameters
    ----------
    times : array_like, list of array_like or Reading
        The pick times in their recorded order, or several such runs.
    revolution : float, default 1
        The time of one full turn of a carousel.
    confidence : float, default 0.95
        The confidence level.
    seed : int or numpy.random.Generator, default 0
        The seed of the bootstrap.
    independent : bool, default False
        Whether to take the picks as independent. The point estimate is then the throughput for
        their empirical distribution. Times that are sorted by size, and those of orders with
        several lines, are always taken as independent, with a warning.
    **station
        The station's options, as in `solve`.

    Returns
    -------
    Interval
        The lower and the upper confidence limit, in picks per unit of time.

    References
    ----------
    B. Efron and R. Tibshirani, "An Introduction to the Bootstrap", Chapman and Hall (1993).

    E. Lazarus, D. Lewis, J. Stock and M. Watson, "HAR inference: recommendations for practice",
    Journal of Business & Economic Statistics 36 (2018).
    """
    sample = np.concatenate(as_runs(times))
    confidence = checks.fraction(confidence, "confidence")
    sample_station = station_from_options(Empirical(sample), revolution, station)
    method = station.get("method", "auto")
    require_solver(sample_station, method)
    if not can_bootstrap(sample):
        raise InputError(NO_INTERVAL_MESSAGE)
    if not independent:
        if is_sorted(sample):
            remedy = "give them in their recorded order, or pass independent=True"
            warn(Message(SORTED_CAUSE, remedy=remedy))
            independent = True
        elif sample_station.mean_lines > 1:
            warn(ORDERS_WARNING)
            independent = True
        else:
            warn(short_trace_warning(sample))
    return interval_at_station(sample_station, method, sample, confidence, seed, independent)


def can_bootstrap(times: Array) -> bool:
    """Tell whether a sample is large enough, and varies enough, for a confidence interval."""
    return times.size >= MIN_SAMPLE and bool(times.min() < times.max())


def short_trace_warning(times: Array) -> Message | None:
    """Return a warning if the effective sample size is too small to estimate a long-run variance.

    The effective sample size here is that of an AR(1) process with the same lag-1 autocorrelation.
    """
    rho = _conservative_autocorrelation(times)
    if not rho or times.size * (1 - rho) / (1 + rho) >= _FREQUENCIES:
        return None
    return Message(
        "the sample is short for its autocorrelation, so even the widened confidence interval may "
        "be too narrow",
        remedy="measure more picks, on several days",
    )


def interval_at_station(
    station: Station,
    method: str,
    times: Array,
    confidence: float,
    seed: Seed,
    independent: bool,
    tolerance: float = _REPLAY_TOLERANCE,
) -> Interval:
    """Estimate the throughput and its confidence interval from validated times.

    The station's pick time must be the empirical distribution of `times`. `tolerance` is the
    relative numerical error that is allowed in the replay.
    """
    if independent:
        throughput = station.rates(means(station, method).waits)[0]
        return independent_interval(times, station, throughput, confidence, seed)
    return dependent_interval(times, replay_at_station(times, station, tolerance), confidence, seed)


def independent_interval(
    times: Array, station: Station, throughput: float, confidence: float, seed: Seed
) -> Interval:
    """Return the bootstrap-t interval around the `throughput` for independent picks."""
    influences = _cycle_influences(times, station, throughput, _INDEPENDENT_BOOTSTRAP.knots)
    offsets = _bootstrap_t(influences, times.size, confidence, seed, _INDEPENDENT_BOOTSTRAP)
    return Interval(_throughput_limits(station, throughput, offsets), throughput, times.size, True)


def dependent_interval(times: Array, replay: Replay, confidence: float, seed: Seed) -> Interval:
    """Return the interval around the throughput of a replay, allowing for autocorrelation."""
    throughput = replay.throughput
    influences = _cycle_influences(times, replay.station, throughput, _DEPENDENT_BOOTSTRAP.knots)
    # A cycle is a pick and the wait before the next one. It is divided by the mean cycle time.
    relative_cycles = (times + np.roll(replay.expected_waits, -1)) * throughput
    rho = _conservative_autocorrelation(times)
    offsets, effective_size = _dependent_bootstrap_t(
        relative_cycles, influences, rho, confidence, seed
    )
    limits = _throughput_limits(replay.station, throughput, offsets)
    return Interval(limits, throughput, effective_size, False)


def mean_interval(
    values: Array, confidence: float, seed: Seed, independent: bool
) -> tuple[Array, float]:
    """Return the upper and lower confidence limits of a mean, and the effective sample size."""
    deviations = values - values.mean()
    if independent:
        offsets = _bootstrap_t(deviations, values.size, confidence, seed, _INDEPENDENT_BOOTSTRAP)
        return values.mean() + offsets, values.size
    rho = _conservative_autocorrelation(values)
    offsets, effective_size = _dependent_bootstrap_t(values, deviations, rho, confidence, seed)
    return values.mean() + offsets, effective_size


def _conservative_autocorrelation(times: Array) -> float:
    """Return a high estimate of the lag-1 rank autocorrelation, or 0 if it is not significant."""
    n = times.size
    rho = float(rank_autocorrelation([times], 1)[0])
    if rho * math.sqrt(n) < _SIGNIFICANT_Z:
        return 0.0
    # The sample autocorrelation is biased downwards because the mean is estimated too. One standard
    # error is added as well, since the intervals that miss are those that underestimate it.
    bias = (1 + 3 * rho) / n
    standard_error = math.sqrt((1 - rho**2) / n)
    return min(rho + bias + standard_error, 1 - 2 / n)


def _dependent_bootstrap_t(
    series: Array, influences: Array, rho: float, confidence: float, seed: Seed
) -> tuple[Array, float]:
    """Return bootstrap-t offsets that allow for autocorrelation, and the effective sample size.

    The centred `influences` are resampled, and the offsets are scaled to the long-run variance of
    the `series`. `rho` is the autocorrelation at lag 1.
    """
    n = series.size
    frequencies = min(_FREQUENCIES, n - 1)
    periodogram = scipy.fft.dct(series, norm="ortho")[1 : frequencies + 1] ** 2
    # In a short series even these frequencies have less power than frequency zero. The ratio in the
    # spectrum of an AR(1) process corrects for that.
    half_angles = np.pi * np.arange(1, frequencies + 1) / (2 * n)
    ar1_correction = 1 + 4 * rho * (np.sin(half_angles) / (1 - rho)) ** 2
    long_run_variance = float(np.mean(periodogram * ar1_correction))
    variance_inflation = long_run_variance / float(influences.var(ddof=1))
    effective_size = n / min(max(variance_inflation, 1), n)

    resample_size = round(max(effective_size, min(n, _MIN_RESAMPLE_SIZE)))
    # The bootstrap allows for a variance that is estimated from a whole resample, but this variance
    # has only one degree of freedom for each frequency. A ratio of t quantiles makes up for that.
    t_series, t_resample = scipy.special.stdtrit(
        [frequencies, resample_size - 1], (1 + confidence) / 2
    )
    relative_width = max(math.sqrt(variance_inflation) * t_series / t_resample, _MIN_RELATIVE_WIDTH)
    scale = relative_width * math.sqrt(resample_size / n)
    offsets = _bootstrap_t(influences, resample_size, confidence, seed, _DEPENDENT_BOOTSTRAP)
    return scale * offsets, effective_size


def _bootstrap_t(
    values: Array, size: int, confidence: float, seed: Seed, settings: _BootstrapSettings
) -> Array:
    """Return the upper and lower bootstrap-t limits of a mean, as offsets from the sample mean.

    The `values` must have mean zero. They are binned, so that a resample of `size` values is one
    multinomial draw, however large the sample is.
    """
    edges = np.append(
        np.quantile(values, np.linspace(0, 1, settings.bins)),
        np.linspace(values.min(), values.max(), settings.bins),
    )
    bin_index = np.unique(np.searchsorted(np.sort(edges), values), return_inverse=True)[1]
    bin_counts = np.bincount(bin_index)
    bin_means = np.bincount(bin_index, values) / bin_counts
    bin_mean_squares = np.bincount(bin_index, values**2) / bin_counts

    rng = checks.generator(seed)
    weights = rng.multinomial(size, bin_counts / values.size, settings.resamples) / size
    resample_means = weights @ bin_means
    mean_squares = weights @ bin_mean_squares
    variances = mean_squares - resample_means**2
    # A resample of equal values gets the variance that it would have with one different value.
    has_variance = variances > _VARIANCE_TOLERANCE * mean_squares
    variances = np.where(has_variance, variances, values.var() / size)
    studentised = resample_means / np.sqrt(variances)
    tail = (1 - confidence) / 2
    return -values.std() * np.quantile(studentised, [tail, 1 - tail])


def _throughput_limits(station: Station, throughput: float, offsets: Array) -> tuple[float, float]:
    """Convert the relative offsets of the mean cycle time to limits (low, high) of throughput."""
    cycle_time = 1 / throughput
    longest, shortest = cycle_time * (1 + offsets)
    # Even with instant picks, each carousel must finish its rotations once in every round of the
    # picker, and each visit includes a walk and the rotations between the items of an order.
    to_first_item, between_items = station.mean_rotations()
    min_visit_time = max(
        (to_first_item + between_items) / station.count, between_items + station.mean_walk
    )
    min_cycle_time = max(min_visit_time / station.mean_lines, checks.EPS * cycle_time)
    return float(1 / longest), float(1 / max(shortest, min_cycle_time))


def _cycle_influences(times: Array, station: Station, throughput: float, knot_count: int) -> Array:
    """Return the centred influence of each pick on the mean cycle time, relative to that time."""
    wait_per_line = _wait_influences(times, station, knot_count) / station.mean_lines
    influences = (times + wait_per_line) * throughput
    return influences - influences.mean()


def _wait_influences(times: Array, station: Station, knot_count: int) -> Array:
    """Return the influence function of the mean wait at each of the `times`.

    It is a finite difference in the weight of one added pick, interpolated linearly between knots.
    It is constant beyond the longest rotation, so no knots lie there.
    """
    (carousel,) = station.carousels
    values, masses = carousel.pick.atoms()
    last_knot = np.clip(carousel.rotation.support()[1], values[0], values[-1])
    even_knots = np.linspace(values[0], last_knot, knot_count)
    quantile_knots = np.minimum(np.quantile(times, np.linspace(0, 1, knot_count)), last_knot)
    knots = np.unique(np.append(even_knots, quantile_knots))

    stations = [station]
    for knot in knots:
        contaminated = Empirical(np.append(values, knot), np.append(masses, _CONTAMINATION))
        stations.append(station.with_laws(pick=contaminated))
    waits = coarse_mean_waits(stations)
    return np.interp(times, knots, (waits[1:] - waits[0]) / _CONTAMINATION)
