"""Estimating the pick-time distribution from the cycle times of a running station.

A cycle consists of a walk w, a wait and a pick. The carousel rotates during the previous cycle s
and the walk back, so the wait is (R − s − w)⁺. If the rotation time R is uniform on (a, b), the
wait lies between (a − s − w)⁺ and (b − s − w)⁺. It has density 1/(b − a) between those bounds, and
is zero with the remaining probability. So a cycle, minus its walk and its minimum wait, is a pick
time plus a delay with a known distribution. `fitting.likelihood.delayed` has that likelihood.

Cycles are measured between barcode scans, so the station that produced them is called "scanned".
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np

from ... import checks
from ...checks import Array, Seed
from ...display import Progress, counted
from ...distributions.elementary import Deterministic
from ...errors import InputError, Message
from ...fitting.likelihood.delayed import DelayedObservations
from ...fitting.likelihood.inputs import check_resolution, rounding_step
from ...fitting.likelihood.result import Fit
from ...fitting.likelihood.selection import Family, maximize_likelihood
from ...messages import collects_messages, warn
from ...station import StationOptions, build_station
from ...traces import TraceLike, as_runs

# With fewer cycles, waits alone may explain all of them.
_MIN_CYCLES = 10
# With fewer cycles, the mean pick time is often off by 10%.
_SMALL_SAMPLE = 100
# This many distinct values are in sorted order by chance less than once in a million traces.
_MIN_SORTED_VALUES = 10
# Up to this fraction, impossible cycles are stray scans. More suggest a wrong station.
_MAX_IMPOSSIBLE_FRACTION = 0.02
# A discrepancy is significant beyond this many standard errors, which chance exceeds once in 2,000.
_STANDARD_ERRORS = 3.5
# A smaller relative error in the mean cycle, or a weaker correlation, changes no decision.
_MEAN_TOLERANCE = 0.02
_CORRELATION_TOLERANCE = 0.1
# Rounded timestamps can bias the fitted mean by up to this fraction of their step.
_ROUNDING_BIAS = 0.2
# A cycle is an outlier if it exceeds the longest wait by this many median cycles.
_OUTLIER_MEDIANS = 10
# The test for breaks sums the longest outliers: at most _BREAK_COUNT_FRACTION of the cycles, or
# five if that is more. It warns if they take more than _BREAK_TIME_FRACTION of the total time.
_BREAK_COUNT_FRACTION = 0.01
_BREAK_TIME_FRACTION = 0.05
# A fit with a lower SCV is about as regular as 50 phases allow, so the picks may be constant.
_NEARLY_CONSTANT_SCV = 0.025

_CHECK_THE_STATION = (
    "check the revolution of the scanned carousels (--cycles), that it has the same unit as the "
    "cycles, and shorter_way (--shorter-way); if the times are picks without their waits, use fit "
    "or analyze without cycles"
)


@checks.keywords(StationOptions)
@collects_messages
def fit_cycles(
    cycles: TraceLike,
    revolution: float,
    order: int | None = None,
    family: Family = "auto",
    *,
    resolution: float | None = None,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
    **options: Unpack[StationOptions],
) -> Fit:
    """Fit the pick-time distribution to the cycle times of a running two-carousel station.

    A cycle lasts from the end of one pick to the end of the next, so it includes a walk and a wait.
    The fit maximizes the likelihood of each cycle conditional on the previous one. The first cycle
    of a run is used only as such a condition.

    Parameters
    ----------
    cycles : array_like, list of array_like or Reading
        The cycle times of one picker in their recorded order, or several such runs.
    revolution : float
        The time of one full revolution of the carousels, in the unit of the cycles.
    order : int, optional
        The number of phases. By default, the model with the lowest AIC is chosen.
    family : str, default "auto"
        The family to search, as in `fit`.
    resolution : float, optional
        The step to which the timestamps were rounded, in the unit of the cycles. By default it is
        detected. Pass 0 to treat the cycles as exact.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the random starts.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (done, total) after each order.
    max_iterations : int, default 2000
        The limit on the BFGS steps of one optimization.
    **options
        The station's options, as in `solve`. Only ``shorter_way``, ``start_stop`` and a constant
        ``walk`` are supported.

    Returns
    -------
    Fit
        The fitted pick-time distribution. Its ``n`` counts the cycles that follow another, and its
        ``loglik`` sums their conditional log-densities. With rounded timestamps, each density is
        averaged over the rounding error.

    Raises
    ------
    InputError
        If the cycles are too few, sorted, or too short for this station.

    Warns
    -----
    CarouselWarning
        If impossible cycles were left out, some cycles look like breaks, the sample is small, or
        the station does not explain the cycles.

    See Also
    --------
    fit : Fit pick times that were measured directly.
    analyze : Estimate the throughput from measured picks or cycles.

    Examples
    --------
    >>> import numpy as np
    >>> import phcarousel as pc
    >>> rng, cycles = np.random.default_rng(1), [30.0]
    >>> for pick in rng.gamma(4, 5, 3000):
    ...     cycles.append(max(rng.uniform(0, 60) - cycles[-1], 0) + pick)
    >>> round(np.mean(cycles)), round(pc.fit_cycles(cycles, 60, order=4).distribution.mean())
    (30, 20)
    """
    station = scanned_station(revolution, options)
    runs = as_runs(cycles, "cycles")
    result = fit_scanned_cycles(
        runs, station, order, family, resolution, seed, progress, max_iterations
    )
    warn(*result.data_warnings, result.misfit_warning)
    return result.fit


class CycleFit(NamedTuple):
    """A fit to cycle times, with the pairs of cycles that it used and its warnings."""

    fit: Fit
    pairs: CyclePairs
    #: The warnings about a small sample and about breaks. Each is None if it does not apply.
    data_warnings: tuple[Message | None, Message | None]
    #: The reason why the station does not explain the cycles, or None if it does.
    misfit_warning: Message | None


def fit_scanned_cycles(
    runs: list[Array],
    station: ScannedStation,
    order: int | None,
    family: Family,
    resolution: float | None = None,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
) -> CycleFit:
    """Fit as `fit_cycles` does, but return the warnings in `CycleFit` instead of issuing them."""
    cycles = np.concatenate(runs)
    has_predecessor = np.concatenate([np.arange(run.size) > 0 for run in runs])
    _check_enough_pairs(int(has_predecessor.sum()))
    _check_not_sorted(runs)
    if resolution is None:
        step = rounding_step(np.unique(cycles), cycles.size)
    else:
        step = check_resolution(resolution, cycles)
    pairs = _feasible_pairs(cycles, has_predecessor, station, step)
    _check_enough_pairs(pairs.cycles.size)
    _check_waits_fit_in_cycles(pairs)

    data = pairs.as_delayed_observations(step)
    fit = maximize_likelihood(
        data,
        data.binned(),
        order,
        family,
        seed,
        progress,
        max_iterations,
        order_limit_remedy=_order_limit_remedy,
    ).warn_and_return_fit()
    mean_pick = fit.distribution.mean()
    misfit = _mean_cycle_warning(pairs, mean_pick, step, order) or _correlation_warning(pairs)
    return CycleFit(fit, pairs, (_small_sample_warning(pairs), _breaks_warning(pairs)), misfit)


def waits_explain_alternation(runs: list[Array], station: ScannedStation) -> bool:
    """Return whether the station's waits account for the alternation of long and short cycles."""
    previous = np.concatenate([run[:-1] for run in runs])
    cycles = np.concatenate([run[1:] for run in runs])
    pairs = CyclePairs(previous, cycles, station)
    return bool(pairs.residuals.mean() > 0) and _correlation_warning(pairs) is None


@dataclass(frozen=True)
class ScannedStation:
    """The station at which cycles were measured.

    It has a constant `walk`, and a rotation time that is uniform from `shortest` to `longest`.
    """

    walk: float
    shortest: float
    longest: float

    @property
    def width(self) -> float:
        """The length of the range of the rotation time."""
        return self.longest - self.shortest


class CyclePairs:
    """Cycle times, each with the `previous` cycle and the range of waits that it implies."""

    def __init__(self, previous: Array, cycles: Array, station: ScannedStation) -> None:
        self.previous, self.cycles, self.station = previous, cycles, station
        time_away = previous + station.walk
        min_waits = np.maximum(station.shortest - time_away, 0)
        #: How far each wait can exceed its minimum.
        self.spans = np.clip(station.longest - time_away, 0, station.width)
        #: The longest pick that fits in each cycle.
        self.max_picks = cycles - station.walk - min_waits
        mean_delays = self.spans / station.width * self.spans / 2
        #: Each cycle minus its walk and its expected wait. Their expectation is the mean pick time.
        self.residuals = self.max_picks - mean_delays

    def standard_error(self) -> float:
        """Return the standard error of the mean cycle that is due to the random rotation times."""
        delay_probabilities = self.spans / self.station.width
        variances = delay_probabilities**3 / 3 - delay_probabilities**4 / 4
        return self.station.width * math.sqrt(variances.sum()) / variances.size

    def is_outlier(self) -> Array:
        """Return which cycles are far too long to be explained by a wait."""
        return self.cycles > self.station.longest + _OUTLIER_MEDIANS * np.median(self.cycles)

    def as_delayed_observations(self, step: float) -> DelayedObservations:
        """Return the cycles as pick times plus a delay. `step` is the rounding step, or 0."""
        width = self.station.width
        if not step:
            return DelayedObservations(self.max_picks, self.spans, width, np.ones(self.spans.size))
        # A time that rounding has made negative belongs to the lowest step. Complex numbers let
        # `np.unique` find the distinct pairs of time and span.
        keys = np.maximum(self.max_picks, 0) + 1j * self.spans
        distinct, counts = np.unique(keys, return_counts=True)
        return DelayedObservations(distinct.real, distinct.imag, width, counts.astype(float), step)


def scanned_station(revolution: float, options: StationOptions) -> ScannedStation:
    """Validate the station options of `fit_cycles`, and return the station that they describe."""
    unsupported = [
        name for name in ("rotation", "bins", "lines", "strategy") if options.get(name) is not None
    ]
    if unsupported:
        raise InputError(
            f"fit_cycles does not take {', '.join(unsupported)}: it models two equal carousels "
            "with single items anywhere on them",
            remedy="describe the station by revolution, shorter_way, start_stop and walk only",
        )
    revolution = checks.positive(revolution, "revolution")
    # The pick time is not known yet. Any distribution will do for validating the options.
    station = build_station([Deterministic(1)], revolution, **options)
    if station.count != 2:
        raise InputError(
            "fit_cycles models scans at two carousels only", remedy="measure the picks, and use fit"
        )
    if station.random_walk is not None:
        raise InputError(
            "a fit to cycles needs a constant walk, because cycle times cannot separate a random "
            "walking time from the pick time",
            remedy=f"give its mean, walk={station.mean_walk:.6g}",
        )
    return ScannedStation(station.mean_walk, *station.carousels[0].rotation.support())


def _check_enough_pairs(count: int) -> None:
    if count < _MIN_CYCLES:
        raise InputError(
            f"a fit needs {_MIN_CYCLES} usable cycles that follow another in the same run, and "
            f"this trace has only {count}",
            remedy="record longer runs, and give each as one array",
        )


def _check_not_sorted(runs: list[Array]) -> None:
    """Raise if every run with enough changes of value to judge is monotone."""
    differences = [np.diff(run) for run in runs if run.size >= _MIN_SORTED_VALUES]
    informative = [diff for diff in differences if np.count_nonzero(diff) + 1 >= _MIN_SORTED_VALUES]
    if informative and all(diff.min() >= 0 or diff.max() <= 0 for diff in informative):
        raise InputError(
            "the cycles are sorted, but each wait is inferred from the cycle before it",
            remedy="give them in their recorded order, and if these are timestamps, give the gaps "
            "between them",
        )


def _feasible_pairs(
    cycles: Array, has_predecessor: Array, station: ScannedStation, step: float
) -> CyclePairs:
    """Return the pairs of consecutive cycles in which both cycles leave time for a pick.

    `step` is the rounding step of the timestamps, or 0. A few impossible cycles give a warning, and
    many give an error.
    """
    index = np.flatnonzero(has_predecessor)
    # Two scans with the same rounded timestamp are a third of a step apart on average.
    adjusted = np.where(cycles == 0, step / 3, cycles)
    pairs = CyclePairs(adjusted[index - 1], cycles[index], station)
    max_picks = cycles - station.walk
    max_picks[index] = pairs.max_picks
    # The difference of two rounded timestamps is off by less than one step.
    is_impossible = max_picks <= -step
    count = int(is_impossible.sum())
    if not count:
        return pairs
    example = cycles[is_impossible][0]
    cause = (
        f"{count:,} of {cycles.size:,} cycles, such as one of {example:.6g}, leave no time for a "
        "pick"
    )
    remedy = "remove double scans"
    if station.walk or station.shortest:
        cause += f" beside walk={station.walk:.6g} and start_stop={station.shortest:.6g}"
        remedy = f"lower walk or start_stop, or {remedy}"
    if not step:
        remedy += ", or give resolution if the timestamps are rounded"
    if count > max(1, _MAX_IMPOSSIBLE_FRACTION * cycles.size):
        raise InputError(cause, remedy=remedy)
    warn(Message(f"{cause}, so they and the cycles just after them were left out", remedy=remedy))
    index = index[~is_impossible[index] & ~is_impossible[index - 1]]
    return CyclePairs(adjusted[index - 1], cycles[index], station)


def _check_waits_fit_in_cycles(pairs: CyclePairs) -> None:
    """Raise if the station's expected walks and waits alone take longer than the cycles did."""
    # Outliers are excluded, because breaks would hide the shortfall.
    mean_pick = float(pairs.residuals[~pairs.is_outlier()].mean())
    if mean_pick < -_STANDARD_ERRORS * pairs.standard_error():
        raise InputError(
            "the revolution is too long for these cycles: walks and waits alone would take "
            f"{np.mean(pairs.cycles - pairs.residuals):.4g} on average, and the median cycle is "
            f"{np.median(pairs.cycles):.4g}",
            remedy=_CHECK_THE_STATION,
        )


def _order_limit_remedy(fit: Fit) -> str:
    """Return the advice for a fit that needs more phases than the automatic choice allows.

    Unlike `fit`, this cannot suggest solving for the sample itself, since cycles are not picks.
    """
    dist = fit.distribution
    if dist.scv() < _NEARLY_CONSTANT_SCV:
        return (
            f"if the picks are constant, solve for Deterministic({dist.mean():.4g}), or a file "
            "that holds that one time; otherwise use this distribution, whose variance is a little "
            "too high"
        )
    return (
        "use this distribution as a smooth approximation, or measure the pick times directly and "
        "replay them"
    )


def _small_sample_warning(pairs: CyclePairs) -> Message | None:
    if pairs.cycles.size >= _SMALL_SAMPLE:
        return None
    return Message(
        f"{pairs.cycles.size} cycles separate picks from waits only roughly, and the mean pick "
        "time may be off by 10% or more",
        remedy="record several hundred cycles",
    )


def _breaks_warning(pairs: CyclePairs) -> Message | None:
    """Return a warning if a few outliers take much of the total time, as breaks would."""
    max_count = max(5, int(_BREAK_COUNT_FRACTION * pairs.cycles.size))
    outliers = np.sort(pairs.cycles[pairs.is_outlier()])[-max_count:]
    if outliers.sum() <= _BREAK_TIME_FRACTION * pairs.cycles.sum():
        return None
    return Message(
        f"{outliers.sum() / pairs.cycles.sum():.0%} of the time is in "
        f"{counted(outliers.size, 'huge cycle')} of {outliers[0]:.6g} or more, which the fit "
        "counts as picking",
        remedy="if these are breaks, leave them out with the reader's option longest, or give the "
        "runs between them as a list",
    )


def _mean_cycle_warning(
    pairs: CyclePairs, mean_pick: float, step: float, order: int | None
) -> Message | None:
    """Return a warning if the mean of the predicted cycles is far from the observed mean."""
    error = mean_pick - float(pairs.residuals.mean())
    observed = float(pairs.cycles.mean())
    noise_and_bias = _STANDARD_ERRORS * pairs.standard_error() + _ROUNDING_BIAS * step
    if abs(error) <= max(_MEAN_TOLERANCE * observed, noise_and_bias):
        return None
    remedy = _CHECK_THE_STATION
    if order is not None:
        remedy += "; if the station is right, raise the order, or leave it out"
    return Message(
        "the fit does not explain these cycles: it predicts a mean cycle of "
        f"{observed + error:.4g}, but {observed:.4g} was recorded",
        remedy=remedy,
    )


def _correlation_warning(pairs: CyclePairs) -> Message | None:
    """Return a warning if the residuals are correlated with the previous cycles.

    Under the model they are uncorrelated, because the expected wait has been subtracted.
    """
    is_outlier = pairs.is_outlier()
    is_typical = ~is_outlier & (pairs.previous <= pairs.cycles[~is_outlier].max())
    previous, residuals = pairs.previous[is_typical], pairs.residuals[is_typical]
    if not previous.size or np.ptp(previous) == 0 or np.ptp(residuals) == 0:
        return None
    products = _standardize(previous) * _standardize(residuals)
    correlation = float(products.mean())
    standard_error = float(products.std()) / math.sqrt(products.size)
    if abs(correlation) <= max(_CORRELATION_TOLERANCE, _STANDARD_ERRORS * standard_error):
        return None
    if correlation < 0:
        cause = "long and short cycles alternate more than the waits of this station explain"
        remedy = "check whether the revolution is too short (--cycles), or in another unit"
    else:
        cause = "long and short cycles alternate less than the waits of this station imply"
        remedy = (
            "check the revolution and the order of the cycles, fit pickers or shifts of different "
            "pace separately, and if the times are picks without their waits, use fit or "
            "analyze without cycles"
        )
    return Message(f"{cause} (the residual correlation is {correlation:.2f})", remedy=remedy)


def _standardize(values: Array) -> Array:
    """Return z-scores. Dividing by the range first keeps the squares from overflowing."""
    scaled = (values - values.mean()) / np.ptp(values)
    return scaled / scaled.std()
