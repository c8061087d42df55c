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
# The rate at which the last times end is taken from this share of all that were seen.
_LAST_SHARE = 0.2
# A bin wider than this share of its times leaves their mean open.
_WIDE_BIN = 0.1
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
    found = []
    if tail := _unseen_tail(data):
        found.append(
            f"the data do not determine the mean: {tail.share:.0%} of the times lie beyond "
            f"{tail.last:g}, where nothing was seen of them, and the fitted mean {law.mean():.3g} "
            "rests on the simplest tail that fits; measure the long times to their end, or add "
            "bins above it"
        )
    if _has_few_bins(data):
        found.append(
            f"the data do not determine the mean or the shape: only "
            f"{np.isfinite(data.upper).sum()} closed bin(s) hold any times; count them in narrower bins"
        )
    if order is not None and not data.open_ended and data.count >= _FEWEST_FOR_SCV:
        shares, relative = data.weights / data.total, data.centres / data.scale
        widths = (data.upper - data.lower) / data.scale
        second = float(shares @ (relative**2 + widths**2 / 12))
        scv = max(second / float(shares @ relative) ** 2 - 1, 0.0)
        # The log of a sample's SCV has a standard error of about √(2 (1 + SCV) / n).
        noise = _STANDARD_ERRORS * math.sqrt(2 * (1 + scv) / data.count)
        if scv * order <= min(math.exp(-noise), _CLEARLY_LOW):
            found.append(
                f"order {order} is too low: it reaches no SCV below {1 / order:.2g}, and the times "
                f"have {scv:.2g}; raise the order, or leave it out"
            )
    return found


def _unseen_tail(data: Observations) -> _Tail | None:
    """Return the tail beyond the last time seen, by Kaplan and Meier's estimate, if it matters."""
    if not data.open_ended:
        return None
    censored = np.isinf(data.upper)
    ends = np.where(censored, data.lower, data.upper)
    order = np.lexsort((censored, ends))
    ends, weights, ended = ends[order], data.weights[order], ~censored[order]
    survival = np.cumprod(1 - weights * ended / weights[::-1].cumsum()[::-1])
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
    if data.mean is not None or closed.sum() > 2 or not widths.all():
        return False
    return bool(widths.max() >= _WIDE_BIN * data.centres[closed].mean())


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
