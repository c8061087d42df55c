"""Estimating a minimum time, by the likelihood of the best law above each of some candidates.

The likelihood is unbounded as the shift nears the shortest time, where a fast phase could sit on
that time alone. So the shift stays below it by the usual gap between the shortest times, as the
true one does.
"""

import math
from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from ...distributions.shifted import Shifted
from .observations import Observations
from .result import ShiftedFit
from .selection import Outcome

# Shortest times whose spacing gives the least distance to the shift.
_SHORTEST = 8
# Each candidate is this many times as far below them as the last, until this many fail to improve.
_WIDENING = 3
_PATIENCE = 2
_MOST_CANDIDATES = 12
# The least distance for times that are all equal, as a share of them.
_LEAST_GAP = 1e-3


def with_best_shift(
    data: Observations, target: Observations, fit: Callable[[Observations, Observations], Outcome]
) -> Outcome:
    """Return the best of ``fit(data, target)`` over shifts of both."""
    fits: list[Outcome] = []
    for shift in (shifts := _candidates(data)):
        fits.append(fit(data.less(shift), target.less(shift)))
        place = min(range(len(fits)), key=lambda i: fits[i].fit.aic)
        if len(fits) - place > _PATIENCE:
            break
    (best, doubts), shift = fits[place], shifts[place]
    extra = math.log(data.count)
    trials = tuple(t._replace(aic=t.aic + 2, bic=t.bic + extra) for t in best.comparison)
    best = replace(best, aic=best.aic + 2, bic=best.bic + extra, comparison=trials)
    values = {field.name: getattr(best, field.name) for field in fields(best)}
    values["distribution"] = Shifted(best.distribution, shift)
    return Outcome(ShiftedFit(**values, shift=shift), doubts)


def _candidates(data: Observations) -> list[float]:
    """Return shifts from just below the shortest time down to zero."""
    ended = np.isfinite(data.upper)
    order = np.argsort(data.centres[ended])
    times, counts = data.centres[ended][order], data.weights[ended][order].cumsum()
    counts *= data.count / data.total
    last = min(int(np.searchsorted(counts, _SHORTEST)), times.size - 1)
    last = max(last, min(int(np.searchsorted(times, times[0], side="right")), times.size - 1))
    gap = max((times[last] - times[0]) / counts[last], _LEAST_GAP * (data.scale - times[0]))
    gaps = (gap or _LEAST_GAP * times[0]) * float(_WIDENING) ** np.arange(_MOST_CANDIDATES)
    return [*(times[0] - gaps[gaps < times[0]]).tolist(), 0.0]
