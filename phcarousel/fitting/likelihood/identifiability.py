"""Handling samples that do not determine the fitted distribution.

Heavy censoring, truncation, few bins and coarse rounding each leave part of the distribution
unidentified. This module regularizes such samples with pseudo-observations, and builds the warnings
for them and for an order that is too low.

Each observation lies in (lower, upper]. It is "completed", and its bin is "closed", if the upper
bound is finite; otherwise it is right-censored. `data.origin` is the shift that was subtracted from
every time, `data.step` is the step to which the times were rounded, and `data.scale` is the mean of
an exponential fit. `data.mean` is the mean that the fit must have, or None if it is free.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...display import counted
from ...distributions.phase_type import PhaseType
from ...errors import Message
from .observations import Observations

# The mean is undetermined if this fraction of it, or this fraction of the times, is unobserved.
_UNOBSERVED_MEAN_FRACTION = 0.02
_UNOBSERVED_FRACTION = 0.05
# Short times contribute less to the mean, so a larger fraction of them may be lost to truncation.
_TRUNCATED_MASS_LIMIT = 0.2
# The final hazard rate is estimated from this fraction of the completed times.
_HAZARD_FRACTION = 0.2
# A larger fraction of those at risk is all of them, but for the rounding error of summed weights.
_ALL_AT_RISK = 1 - 1e-9
# A bin that is wider than this fraction of the times in it does not determine their mean.
_WIDE_BIN = 0.1
# Rounding is too coarse if the times that were rounded to zero could make up more than this
# fraction of the mean. At that limit, rounding lowers the sample mean of exponential times by 6%.
_MAX_MEAN_IN_ZEROS = 0.25
# The pseudo-observations together weigh as much as one observation, but at least this fraction of
# the sample, so that they still affect the optimizer.
_MIN_PSEUDO_WEIGHT = 1e-3
_PSEUDO_QUANTILES = (np.arange(16) + 0.5) / 16
# An order is too low if the sample's SCV is below this fraction of 1/order, and is also below
# 1/order by this many standard errors. The test needs a minimum number of completed times.
_LOW_SCV_FRACTION = 0.8
_STANDARD_ERRORS = 2.5
_MIN_COUNT_FOR_SCV = 8


class _CensoredTail(NamedTuple):
    """The part of the distribution that lies beyond the last censoring time, `start`.

    `probability` is the product-limit estimate of its mass. `mean_excess` is its mean distance
    beyond `start`, assuming that the last observed hazard rate stays constant. The tail `matters`
    if it holds enough of the times, or of their mean, for a warning.
    """

    start: float
    probability: float
    mean_excess: float
    matters: bool


def add_pseudo_observations(data: Observations) -> Observations:
    """Add exact times of small weight where the data do not determine the distribution.

    They break ties between equally likely fits. They favour an exponential tail at the last
    observed hazard rate, or else times that are spread uniformly over the few bins that hold any.
    """
    weight = max(data.total_weight / data.count, _MIN_PSEUDO_WEIGHT * data.total_weight)
    if tail := _censored_tail(data):
        in_tail = np.isinf(data.upper) & (data.lower >= data.lower.max())
        times = tail.start - tail.mean_excess * np.log1p(-_PSEUDO_QUANTILES)
        return _move_weight(data, in_tail, weight, times)
    if _has_too_few_bins(data):
        is_closed = np.isfinite(data.upper)
        low, high = data.lower[is_closed].min(), data.upper[is_closed].max()
        return _move_weight(data, is_closed, weight, low + (high - low) * _PSEUDO_QUANTILES)
    return data


def fit_warnings(data: Observations, dist: PhaseType, order: int | None) -> list[Message]:
    """Return warnings if the data do not determine the mean, or the requested order is too low."""
    warnings = []
    origin = data.origin
    mean = origin + dist.mean()
    tail = _censored_tail(data)
    if tail and tail.matters:
        cause = (
            f"the data do not determine the mean: {tail.probability:.0%} of the times lie beyond "
            f"{origin + tail.start:g}, where none was measured, so the fitted mean {mean:.3g} "
            "assumes the simplest tail that fits"
        )
        remedy = "measure the long times to their end, or for a histogram add bins for them"
        warnings.append(Message(cause, remedy=remedy))
    if _has_too_few_bins(data):
        cause = (
            "the data do not determine the mean or the shape: the times fall in only "
            f"{counted(_count_closed_bins(data), 'closed bin')}"
        )
        warnings.append(Message(cause, remedy="count them in narrower bins"))
    if is_too_coarsely_rounded(data):
        is_short = _is_in_first_step(data)
        fraction = data.weights[is_short].sum() / data.total_weight
        step_end = origin + data.upper[is_short].max()
        rounded_value = f"{step_end - data.step / 2:g}" if origin else "zero"
        cause = (
            f"the data do not determine the mean: {fraction:.0%} of the times were rounded to "
            f"{rounded_value}, so the fitted mean {mean:.3g} depends on the assumed shape of the "
            f"distribution below {step_end:g}"
        )
        warnings.append(Message(cause, remedy="record the times in finer steps"))
    if order is not None and not ((tail and tail.matters) or data.truncation_times.size):
        warnings += _low_order_warnings(data, order)
    return warnings


def truncation_warnings(data: Observations, dist: PhaseType) -> list[Message]:
    """Return a warning if nearly all times are truncated, and the fit has much mass below that."""
    if data.truncation_weights.sum() <= (1 - _UNOBSERVED_FRACTION) * data.total_weight:
        return []
    truncation = data.truncation_times.min()
    mass_below = dist.cdf(truncation)
    if mass_below <= _TRUNCATED_MASS_LIMIT:
        return []
    cause = (
        f"the data do not determine the mean: the fitted distribution has {mass_below:.0%} of its "
        f"times below {data.origin + truncation:g}, where none could be observed"
    )
    return [Message(cause, remedy="add observations that are not truncated")]


def is_too_coarsely_rounded(data: Observations) -> bool:
    """Return whether so many times were rounded to zero that the sample mean is biased."""
    is_short = _is_in_first_step(data)
    upper_bounds = np.minimum(data.upper[is_short], data.step / 2)
    mean_in_zeros = data.weights[is_short] @ upper_bounds / data.total_weight
    return bool(mean_in_zeros > _MAX_MEAN_IN_ZEROS * data.scale)


def _is_in_first_step(data: Observations) -> Array:
    """Return which times were rounded to zero, or to the step that contains the shift."""
    if data.origin:
        return (data.lower == 0) & np.isfinite(data.upper)
    return (data.upper > 0) & (data.upper <= data.step / 2)


def _low_order_warnings(data: Observations, order: int) -> list[Message]:
    """Return a warning if the sample's SCV is clearly below 1/order, the lowest at this order."""
    is_completed = np.isfinite(data.upper)
    count = data.count * data.weights[is_completed].sum() / data.total_weight
    if count < _MIN_COUNT_FOR_SCV:
        return []
    ranking, survival = _kaplan_meier(data)
    # If the last time is censored, the mass beyond it is placed at that time.
    masses = -np.diff(survival[:-1], prepend=1, append=0)
    times = data.centres[ranking] / data.scale
    widths = np.where(is_completed, data.upper - data.lower, 0)[ranking] / data.scale
    second_moment = float(masses @ (times**2 + widths**2 / 12))
    scv = max(second_moment / float(masses @ times) ** 2 - 1, 0.0)
    # The logarithm of a sample's SCV has a standard error of about √(2 (1 + SCV) / n).
    log_margin = _STANDARD_ERRORS * math.sqrt(2 * (1 + scv) / count)
    if scv * order > min(math.exp(-log_margin), _LOW_SCV_FRACTION):
        return []
    subject = f"the times less their minimum of {data.origin:g}" if data.origin else "the times"
    cause = (
        f"order {order} is too low: it cannot give an SCV below {1 / order:.2g}, and {subject} "
        f"have {scv:.2g}"
    )
    return [Message(cause, remedy="raise the order, or leave it out")]


def _kaplan_meier(data: Observations) -> tuple[Array, Array]:
    """Return the indices that sort the observations, and the product-limit survival after each.

    A truncated observation is at risk only from its truncation time on.
    """
    is_censored = np.isinf(data.upper)
    times = np.where(is_censored, data.lower, data.upper)
    ranking = np.lexsort((is_censored, times))
    weights, times = data.weights[ranking], times[ranking]
    entry_ranking = np.argsort(data.truncation_times)
    entries = data.truncation_times[entry_ranking]
    later_weights = np.append(data.truncation_weights[entry_ranking][::-1].cumsum()[::-1], 0)
    # An exact time may equal its truncation time, but an interval ends before a time at its end.
    is_exact = (data.lower == data.upper)[ranking]
    entered = np.searchsorted(entries, np.where(is_exact, np.nextafter(times, math.inf), times))
    not_entered = later_weights[entered]
    at_risk = np.maximum(weights[::-1].cumsum()[::-1] - not_entered, weights)
    hazards = weights * ~is_censored[ranking] / at_risk
    # If nobody is left at risk before others enter, the estimate would be zero from there on,
    # although longer times were observed. That step is left out.
    hazards[(hazards > _ALL_AT_RISK) & (not_entered > 0)] = 0
    return ranking, np.cumprod(1 - hazards)


def _censored_tail(data: Observations) -> _CensoredTail | None:
    """Return the tail beyond the last observation, or None if that one is completed."""
    if not data.has_survival_terms:
        return None
    ranking, survival = _kaplan_meier(data)
    is_completed = np.isfinite(data.upper[ranking])
    times = np.where(is_completed, data.upper[ranking], data.lower[ranking])
    start, probability = float(times[-1]), float(survival[-1])
    if is_completed[-1] or not 0 < probability < 1:
        return None
    # The hazard rate is estimated over a window that holds the last of the completed times.
    is_early = (1 - survival <= (1 - _HAZARD_FRACTION) * (1 - probability)) & (times < start)
    is_all_truncated = data.truncation_weights.sum() > _ALL_AT_RISK * data.total_weight
    window_start = data.truncation_times.min() if is_all_truncated else 0.0
    window_survival = 1.0
    if is_early.any():
        window_start, window_survival = times[is_early][-1], survival[is_early][-1]
    mean_excess = float((start - window_start) / math.log(window_survival / probability))
    restricted_mean = np.diff(times, prepend=0) @ np.append(1, survival[:-1])
    barely_affects_mean = probability * mean_excess < _UNOBSERVED_MEAN_FRACTION * restricted_mean
    matters = probability >= _UNOBSERVED_FRACTION or not barely_affects_mean
    return _CensoredTail(start, probability, mean_excess, matters)


def _has_too_few_bins(data: Observations) -> bool:
    """Return whether all completed times lie in one or two bins, of which one is wide."""
    is_closed = np.isfinite(data.upper)
    widths = (data.upper - data.lower)[is_closed]
    if data.mean is not None or not widths.all() or _count_closed_bins(data) > 2:
        return False
    return bool(widths.max() >= _WIDE_BIN * data.centres[is_closed].mean())


def _count_closed_bins(data: Observations) -> int:
    """Return the number of distinct intervals with a finite upper bound."""
    is_closed = np.isfinite(data.upper)
    return np.unique(data.lower[is_closed] + 1j * data.upper[is_closed]).size


def _move_weight(data: Observations, is_source: Array, weight: float, times: Array) -> Observations:
    """Move `weight` from the observations in the mask `is_source` to new exact `times`.

    The source observations keep at least half of their weight.
    """
    available = data.weights[is_source].sum()
    moved = min(weight, available / 2)
    weights = np.where(is_source, data.weights * (1 - moved / available), data.weights)
    return replace(
        data,
        lower=np.append(data.lower, times),
        upper=np.append(data.upper, times),
        weights=np.append(weights, np.full(times.size, moved / times.size)),
    )
