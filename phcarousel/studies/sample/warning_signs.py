"""Diagnostics for measured pick times: breaks among them, coarse rounding, or a wrong unit."""

import math

import numpy as np

from ...checks import Array
from ...display import counted, format_positional
from ...errors import Message
from ...fitting.likelihood.inputs import rounding_step
from ...solvers.solution import SteadyState
from ...station import Station

# A time is an outlier if it is more than this many times the median.
_OUTLIER_MEDIANS = 10
# Outliers are reported as likely breaks under any of three rules.
# 1. They lie above a gap: the smallest is this many times the next smaller time. That is unlike the
#    tail of a distribution, so a small share of the total time is enough.
_GAP_RATIO = 4
_MIN_SHARE_ABOVE_GAP = 0.03
# 2. Together they make up this share of the total time, so the mean says nothing about the picks.
#    A lognormal pick time would need an SCV of 20 to reach it.
_DOMINANT_SHARE = 2 / 3
# 3. The few largest, which are this count or this fraction of the sample, make up this share.
_FEW_COUNT = 5
_FEW_FRACTION = 0.01
_MIN_SHARE_OF_FEW = 0.15

# Carousels are chosen to turn in about the time of a pick. Minutes that are read as seconds make
# the mean pick 60 times too short, which exceeds this ratio unless a pick lasts four revolutions.
_MAX_PICK_REVOLUTION_RATIO = 15
# Rounding is reported if it biases throughput by this relative amount.
_MIN_ROUNDING_BIAS = 0.005
_ROUND_MANTISSAS = (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10)


def outlier_warning(times: Array) -> Message | None:
    """Return a warning if outliers make up much of the total time, with a cut-off to try."""
    cut_off = suggested_cut_off(times)
    if cut_off is None:
        return None
    outliers = times[times > float(cut_off)]
    return Message(
        f"{counted(outliers.size, 'huge value')}, from {outliers.min():.6g} up, "
        f"{'carries' if outliers.size == 1 else 'carry'} {outliers.sum() / times.sum():.0%} of the "
        "mean pick time",
        {"longest": float(cut_off)},
        remedy=f"if they are breaks and not picks, leave them out with longest={cut_off} "
        f"(--longest {cut_off})",
        level="doubt" if breaks_dominate(times) else "warning",
    )


def suggested_cut_off(times: Array) -> str | None:
    """Return a round time, as text, that separates likely breaks from picks, or else None."""
    if not times.any():
        return None
    threshold = _outlier_threshold(times)
    outliers = np.sort(times[times > threshold])
    if not outliers.size:
        return None
    next_smaller = np.append(times[times <= threshold].max(), outliers[:-1])

    # Each rule gives the index of the smallest break, and the share that the breaks must reach.
    rules: list[tuple[int, float]] = []
    gaps = np.flatnonzero(outliers >= _GAP_RATIO * next_smaller)
    if gaps.size:
        # The lowest gap counts, because a higher one may only separate breaks from nights.
        rules.append((int(gaps[0]), _MIN_SHARE_ABOVE_GAP))
    if breaks_dominate(times):
        rules.append((0, _DOMINANT_SHARE))
    few = max(_FEW_COUNT, int(_FEW_FRACTION * times.size))
    rules.append((max(0, outliers.size - few), _MIN_SHARE_OF_FEW))

    for start, min_share in rules:
        # A cut-off cannot separate equal values, so it goes below all ties.
        first = np.searchsorted(outliers, outliers[start])
        if outliers[first:].sum() / times.sum() >= min_share:
            return round_number_between(max(next_smaller[first], threshold), outliers[first])
    return None


def breaks_dominate(times: Array) -> bool:
    """Tell whether outliers, which are probably breaks, make up most of the total time."""
    if not times.any():
        return False
    outliers = times[times > _outlier_threshold(times)]
    return bool(outliers.sum() >= _DOMINANT_SHARE * times.sum())


def _outlier_threshold(times: Array) -> float:
    return _OUTLIER_MEDIANS * float(np.quantile(times[times > 0], 0.5))


def unit_mismatch_warning(times: Array, station: Station, unit_assumed: bool) -> Message | None:
    """Return a warning if the pick times and the revolution seem to be in different units.

    It is a doubt if the reader only assumed the unit of the times.
    """
    revolution, mean_pick = station.time_scale, float(times.mean())
    if not (revolution and mean_pick) or breaks_dominate(times):
        return None
    ratio = _MAX_PICK_REVOLUTION_RATIO
    if revolution / ratio <= mean_pick <= revolution * ratio:
        return None
    return Message(
        f"the mean pick, {format_positional(mean_pick)}, is out of all proportion to the "
        "revolution (a mean "
        f"rotation of {format_positional(revolution / 2)})",
        remedy="check the revolution, the column and its unit (--unit)",
        level="doubt" if unit_assumed else "warning",
    )


def rounding_warning(times: Array, solution: SteadyState) -> Message | None:
    """Return a warning if the times are rounded so coarsely that their `solution` is biased.

    Rounding adds step²/12 to the variance (Sheppard's correction). The mean wait grows by up to
    half of that, divided by the revolution time.
    """
    step = rounding_step(np.unique(times), times.size)
    if not (step and solution.mean_wait) or solution.station.count == 1:
        return None
    extra_wait = min(step / solution.station.time_scale * step / 24, solution.mean_wait)
    bias = extra_wait * solution.throughput
    if bias < _MIN_ROUNDING_BIAS:
        return None
    return Message(
        f"every time is a multiple of {step:g}, and if they were rounded, the throughput estimate "
        f"is about {bias:.1%} too low, which its confidence interval does not allow for",
        remedy="use the likelihood fit, which allows for rounding, or measure more finely",
    )


def round_number_between(low: float, high: float) -> str:
    """Return, as text, a round number in [low, high) that is near their geometric mean."""
    middle = math.sqrt(low) * math.sqrt(high)
    decade = 10.0 ** math.floor(math.log10(middle))
    candidates = [f"{decade * mantissa:g}" for mantissa in _ROUND_MANTISSAS]
    candidates.sort(key=lambda text: abs(float(text) - middle))
    # If none of those fits, the geometric mean is rounded to as few digits as possible.
    candidates += [
        np.format_float_positional(middle, digits, fractional=False, trim="-")
        for digits in range(2, 18)
    ]
    return next((text for text in candidates if low <= float(text) < high), repr(float(low)))
