"""What a sample leaves open: filling it in the simplest way, and saying so."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...distributions.phase_type import PhaseType
from .observations import Observations

# The mean is open if this share of it, or of the times, lies beyond the last time seen.
_UNSEEN_MEAN = 0.02
_UNSEEN_TIMES = 0.05
# Short times weigh less in the mean, so more of them may be unseen.
_UNSEEN_HEAD = 0.2
# The rate at which the last times end is taken from this share of all that were seen.
_LAST_SHARE = 0.2
# A bin wider than this share of its times leaves their mean open.
_WIDE_BIN = 0.1
# Zeros may hide this share of the mean; for exponential times, rounding then takes 6% off it.
_HIDDEN_IN_ZEROS = 0.25
# A gap is filled with the weight of one observation, but a share that the search can still feel.
_FELT_SHARE = 1e-3
_LEVELS = (np.arange(16) + 0.5) / 16
# An order is too low if the SCV is below this share of the least it can have, and surely so.
_CLEARLY_LOW = 0.8
_STANDARD_ERRORS = 2.5
_FEWEST_FOR_SCV = 8


class _Tail(NamedTuple):
    """The `share` of times beyond the `last` one seen, and their mean excess at the last rate."""

    last: float
    share: float
    excess: float


def filled(data: Observations) -> Observations:
    """Return the data with a trace of times where they leave the law open.

    Those decide between laws that are equally likely: for a tail that goes on at the last rate
    seen, and for times that are spread over their bin.
    """
    weight = max(data.total / data.count, _FELT_SHARE * data.total)
    if tail := _unseen_tail(data):
        beyond = np.isinf(data.upper) & (data.lower >= data.lower.max())
        data = _made_exact(data, beyond, weight, tail.last - tail.excess * np.log1p(-_LEVELS))
    elif _has_few_bins(data):
        closed = np.isfinite(data.upper)
        low, high = data.lower[closed].min(), data.upper[closed].max()
        data = _made_exact(data, closed, weight, low + (high - low) * _LEVELS)
    return data


def doubts(data: Observations, law: PhaseType, order: int | None) -> list[str]:
    """Return what the data cannot tell of a fitted law, or what its given order cannot."""
    found, origin = [], data.origin
    mean = origin + law.mean()
    if tail := _unseen_tail(data):
        found.append(
            f"the data do not determine the mean: {tail.share:.0%} of the times lie beyond "
            f"{origin + tail.last:g}, where nothing was seen of them, and the fitted mean "
            f"{mean:.3g} rests on the simplest tail that fits; measure the long times to their "
            "end, or add bins above it"
        )
    if _has_few_bins(data):
        found.append(
            f"the data do not determine the mean or the shape: only "
            f"{_closed_bins(data)} closed bin(s) hold any times; count them in narrower bins"
        )
    if is_too_coarse(data):
        short = _in_first_step(data)
        end = origin + data.upper[short].max()
        value = f"{end - data.step / 2:g}" if origin else "zero"
        found.append(
            f"the data do not determine the mean: {data.weights[short].sum() / data.total:.0%} of "
            f"the times were rounded to {value}, and the fitted mean {mean:.3g} rests on the law's "
            f"shape below {end:g}; record the times in finer steps"
        )
    if order is not None and not (tail or data.entries.size):
        found += _too_low(data, order)
    return found


def unseen_head(data: Observations, law: PhaseType) -> list[str]:
    """Return a warning if much of a fitted law lies below the truncation of nearly all times."""
    first = data.entries.min() if data.entries.size else 0.0
    if (
        data.entry_weights.sum() <= (1 - _UNSEEN_TIMES) * data.total
        or law.cdf(first) <= _UNSEEN_HEAD
    ):
        return []
    return [
        f"the data do not determine the mean: the fitted law has {law.cdf(first):.0%} of its "
        f"times below {data.origin + first:g}, where none could be seen; record some times from "
        "their start"
    ]


def is_too_coarse(data: Observations) -> bool:
    """Tell whether so many times were rounded to zero that their mean is not the law's."""
    short = _in_first_step(data)
    hidden = data.weights[short] @ np.minimum(data.upper[short], data.step / 2) / data.total
    return bool(hidden > _HIDDEN_IN_ZEROS * data.scale)


def _in_first_step(data: Observations) -> Array:
    """Tell which times were rounded to zero, or to the step in which a shift lies."""
    if data.origin:
        return (data.lower == 0) & np.isfinite(data.upper)
    return (data.upper > 0) & (data.upper <= data.step / 2)


def _too_low(data: Observations, order: int) -> list[str]:
    """Return a warning if no law of this order is as regular as the times."""
    ended = np.isfinite(data.upper)
    count = data.count * data.weights[ended].sum() / data.total
    if count < _FEWEST_FOR_SCV:
        return []
    ranks, survival = _product_limit(data)
    # What is left beyond a last, censored time is counted at that time.
    shares = -np.diff(survival[:-1], prepend=1, append=0)
    relative = data.centres[ranks] / data.scale
    widths = np.where(ended, data.upper - data.lower, 0)[ranks] / data.scale
    second = float(shares @ (relative**2 + widths**2 / 12))
    scv = max(second / float(shares @ relative) ** 2 - 1, 0.0)
    # The log of a sample's SCV has a standard error of about √(2 (1 + SCV) / n).
    noise = _STANDARD_ERRORS * math.sqrt(2 * (1 + scv) / count)
    if scv * order > min(math.exp(-noise), _CLEARLY_LOW):
        return []
    times = f"the times less their minimum of {data.origin:g}" if data.origin else "the times"
    return [
        f"order {order} is too low: it reaches no SCV below {1 / order:.2g}, and {times} "
        f"have {scv:.2g}; raise the order, or leave it out"
    ]


def _product_limit(data: Observations) -> tuple[Array, Array]:
    """Return the observations' indices by their ends, and Kaplan and Meier's tail after each."""
    censored = np.isinf(data.upper)
    ranks = np.lexsort((censored, np.where(censored, data.lower, data.upper)))
    weights = data.weights[ranks]
    return ranks, np.cumprod(1 - weights * ~censored[ranks] / weights[::-1].cumsum()[::-1])


def _unseen_tail(data: Observations) -> _Tail | None:
    """Return the tail beyond the last time seen, if it matters."""
    if not data.open_ended:
        return None
    ranks, survival = _product_limit(data)
    ended = np.isfinite(data.upper[ranks])
    ends = np.where(ended, data.upper[ranks], data.lower[ranks])
    last, share = float(ends[-1]), float(survival[-1])
    if ended[-1] or not share > 0:
        return None
    early = np.flatnonzero((1 - survival <= (1 - _LAST_SHARE) * (1 - share)) & (ends < last))
    since, left = (ends[early[-1]], survival[early[-1]]) if early.size else (0.0, 1.0)
    excess = float((last - since) / math.log(left / share))
    seen_mean = np.diff(ends, prepend=0) @ np.append(1, survival[:-1])
    if share < _UNSEEN_TIMES and share * excess < _UNSEEN_MEAN * seen_mean:
        return None
    return _Tail(last, share, excess)


def _has_few_bins(data: Observations) -> bool:
    closed = np.isfinite(data.upper)
    widths = (data.upper - data.lower)[closed]
    if data.mean is not None or not widths.all() or _closed_bins(data) > 2:
        return False
    return bool(widths.max() >= _WIDE_BIN * data.centres[closed].mean())


def _closed_bins(data: Observations) -> int:
    closed = np.isfinite(data.upper)
    return np.unique(data.lower[closed] + 1j * data.upper[closed]).size


def _made_exact(data: Observations, vague: Array, weight: float, times: Array) -> Observations:
    """Move some weight, but at most half, from the `vague` observations to exact times."""
    held = data.weights[vague].sum()
    moved = min(weight, held / 2)
    weights = np.where(vague, data.weights * (1 - moved / held), data.weights)
    return replace(
        data,
        lower=np.append(data.lower, times),
        upper=np.append(data.upper, times),
        weights=np.append(weights, np.full(times.size, moved / times.size)),
    )
