"""Estimating a minimum time, by the likelihood of the best law above each of some candidates.

The likelihood is unbounded as the shift nears the shortest exact time, where a fast phase could sit
on that time alone. So the shift stays below it by the usual gap between the shortest times, as the
true one does. An interval has a bounded likelihood: the shift may lie anywhere below its upper end,
and the maximum is searched for.
"""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import TypeAlias

import numpy as np
import scipy

from ...distributions.phase_type import Shifted
from .observations import Observations
from .result import ShiftedFit
from .selection import Outcome

#: Fits a sample, as given and as it is fitted.
Fitter: TypeAlias = Callable[[Observations, Observations], Outcome]

# Shortest times whose spacing gives the least distance to the shift.
_SHORTEST = 8
# Each candidate is this many times as far below them as the last, until this many fail to improve.
_WIDENING = 3
_PATIENCE = 2
_MOST_CANDIDATES = 12
# The least distance for times that are all equal, as a share of them; and that from the end of an
# interval, as a share of the usual gap.
_LEAST_GAP = 1e-3
# The AIC that the search may leave ungained, and a change in it that is too small to search for.
_SETTLED = 0.1
_FLAT = 1.0
# The most fits of one search; a smooth maximum takes about ten.
_MOST_FITS = 25
# Up to this step, as a share of the mean above the shortest time, rounding moves that mean by 0.5%.
_FINE_STEP = 0.25
# A shift is told from a truncation if it gains this much AIC on it, which chance seldom does.
_TOLD_APART = 9.2
# A truncation hides the shift if it holds for this share of the times, at this share of their mean.
_MOSTLY = 0.95
_NOTABLE = 0.02


def with_best_shift(data: Observations, fit: Fitter, exponential: Fitter) -> Outcome:
    """Return the best of `fit` over shifts of the data; `exponential` fits a single phase."""
    if data.mean is not None and data.step > _FINE_STEP * (data.mean - _shortest_centre(data)):
        # Rounding keeps the mean of a smooth law, but not of one that starts within a wide step.
        data = replace(data, mean=None)
    profile, gap = _Profile(data, fit), _usual_gap(data)
    if not profile.ceiling:
        profile.aic(0.0)
    elif ((data.lower < data.upper) & np.isfinite(data.upper)).any():
        _search(profile, _Profile(data, exponential), gap, _least_distance(data, gap))
    else:
        profile.widen(gap)
    best, doubts = profile.outcomes[profile.best]
    shift = profile.ceiling - profile.best
    doubts = _hidden(data, profile) + doubts
    extra = math.log(data.count)
    trials = tuple(t._replace(aic=t.aic + 2, bic=t.bic + extra) for t in best.comparison)
    best = replace(best, aic=best.aic + 2, bic=best.bic + extra, comparison=trials)
    values = {field.name: getattr(best, field.name) for field in fields(best)}
    values["distribution"] = Shifted(best.distribution, shift)
    return Outcome(ShiftedFit(**values, shift=shift), doubts)


class _Profile:
    """The `outcomes` of fits, by the distance of their shift below the earliest end, `ceiling`."""

    def __init__(self, data: Observations, fit: Fitter) -> None:
        self._data, self._fit = data, fit
        self.ceiling = float(data.upper.min())
        self.outcomes: dict[float, Outcome] = {}

    @property
    def best(self) -> float:
        """The distance with the lowest AIC so far."""
        return min(self.outcomes, key=self.aic)

    def aic(self, distance: float) -> float:
        """Return the AIC at a distance, or at a shift of zero if that is nearer."""
        distance = min(distance, self.ceiling)
        if distance not in self.outcomes:
            shifted = self._data.less(self.ceiling - distance)
            self.outcomes[distance] = self._fit(shifted, shifted)
        return self.outcomes[distance].fit.aic

    def widen(self, first: float) -> None:
        """Try ever longer distances, down to a shift of zero, while they improve."""
        for distance in [*(first * _WIDENING**k for k in range(_MOST_CANDIDATES)), self.ceiling]:
            self.aic(distance)
            if sum(tried > self.best for tried in self.outcomes) >= _PATIENCE:
                break

    def minimize(self, near: float, far: float, tolerance: float) -> None:
        """Search between two distances, to a relative `tolerance`."""
        scipy.optimize.minimize_scalar(
            lambda u: self.aic(near * math.exp(u)),
            bounds=(0, math.log(far / near)),
            method="bounded",
            options={"xatol": tolerance, "maxiter": _MOST_FITS},
        )


def _search(profile: _Profile, exponential: _Profile, gap: float, least: float) -> None:
    """Find the maximum over distances from `least` on."""
    least = min(least, profile.ceiling)
    # One phase has the sharpest maximum, which wider steps would pass, and is the quickest to fit.
    exponential.minimize(least, profile.ceiling, _LEAST_GAP)
    profile.aic(nearest := exponential.best)
    profile.widen(max(nearest * _WIDENING, gap))
    if profile.best == nearest and profile.outcomes[nearest].fit.order == 1:
        return
    while profile.best == nearest > least:
        last, nearest = nearest, max(nearest / _WIDENING, least)
        if profile.aic(nearest) > profile.aic(last) - _FLAT:
            break
    tried, best = sorted(profile.outcomes), profile.best
    near, far = (tried[np.clip(tried.index(best) + side, 0, len(tried) - 1)] for side in (-1, 1))
    rise = max(profile.aic(near), profile.aic(far)) - profile.aic(best)
    if rise > _FLAT:
        # Near its minimum the AIC is a parabola in the logarithm of the distance.
        profile.minimize(near, far, math.log(far / near) * math.sqrt(_SETTLED / rise))


def _shortest_centre(data: Observations) -> float:
    return float(data.centres[np.isfinite(data.upper)].min())


def _usual_gap(data: Observations) -> float:
    """Return the spacing of the earliest ends."""
    ended = np.isfinite(data.upper)
    order = np.argsort(data.upper[ended])
    times, counts = data.upper[ended][order], data.weights[ended][order].cumsum()
    counts *= data.count / data.total
    last = min(int(np.searchsorted(counts, _SHORTEST)), times.size - 1)
    last = max(last, min(int(np.searchsorted(times, times[0], side="right")), times.size - 1))
    gap = max((times[last] - times[0]) / counts[last], _LEAST_GAP * (data.scale - times[0]))
    return float(gap or _LEAST_GAP * times[0])


def _least_distance(data: Observations, gap: float) -> float:
    """Return how far below the earliest end a shift must stay, to be a gap from any exact time."""
    exact = data.upper[data.lower == data.upper].min(initial=math.inf)
    return float(max(gap - (exact - data.upper.min()), _LEAST_GAP * gap))


def _hidden(data: Observations, profile: _Profile) -> list[str]:
    """Return a warning if the shift may lie below the truncation, where all shifts fit alike."""
    if data.entry_weights.sum() <= _MOSTLY * data.total:
        return []
    first, best = float(data.entries.min()), profile.best
    distance = profile.ceiling - first
    if distance < 0 or first < _NOTABLE * data.scale:
        return []
    if best < distance and profile.aic(distance) > profile.aic(best) + _TOLD_APART:
        return []
    return [
        f"the data do not determine the minimum time or the mean: times below {first:g} could not "
        "be seen, and the minimum may lie anywhere among them, so the fitted law holds only for "
        "the times above; leave out shift, or record some times from their start"
    ]
