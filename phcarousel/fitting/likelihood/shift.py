"""Estimating a minimum time, together with the law of the time above it.

The likelihood is unbounded as the shift nears the shortest exact time, where a fast phase could sit
on that time alone. So the shift stays below it by the usual gap between the shortest times, as the
true one does. An interval has a bounded likelihood: the shift may lie anywhere below its upper end,
and the maximum is searched for.

A search over all laws at every shift would be slow. So mixtures of gamma laws are fitted together
with their shift, all laws compete at that shift, and the best of them each move on to their own.
"""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import TypeAlias

import numpy as np

from ...distributions.phase_type import Shifted
from ...errors import AccuracyError
from ...threads import one_thread
from .branches import Branches, BranchSearch, Contender
from .families import acyclic
from .gaps import unseen_head
from .observations import Observations
from .result import ShiftedFit
from .selection import Outcome, Start, Top

#: Fits a sample, as given and as it is fitted: by a search, or by a climb from a given top.
Fitter: TypeAlias = Callable[[Observations, Observations, Start], Outcome]

# Shortest times whose spacing gives the least distance to the shift.
_SHORTEST = 8
# The first step of a search in the logarithm of the distance; each further one is twice as long.
_FIRST_STEP = 0.4
# Below these shapes, one gamma law may be an exponential one at a later shift, and its Erlang laws
# start so unlike it that they need a shift of their own.
_NEARLY_EXPONENTIAL = 1.4
_SMOOTH_START = 2
# Branches with less than this share of the times hardly move the shift.
_FEW_ABRUPT = 0.25
# The grid of the first search starts this share of the mean before the times: nearer would add
# octaves, and further would blur their start.
_MARGIN = 1 / 16
# Its climbs take some tens of steps, and a later one finishes what they leave.
_MOST_STEPS = 200
# A law with fewer parameters than the best may win at another shift if its AIC is this near.
_WITHIN_REACH = 8
# All laws compete again if the best has gained this much AIC by moving.
_MOVED = 6
# The least distance for times that are all equal, as a share of them; and that from the end of an
# interval, as a share of the usual gap.
_LEAST_GAP = 1e-3
# The AIC that a search may leave ungained, and the rise in it that shows the top to be passed.
_SETTLED = 0.005
_PASSED = 0.2
# A parabola places the top well if it rises by no more AIC than this to the next fits.
_STEEP = 3
# The most fits near the top; a smooth one takes two or three.
_MOST_FITS = 12
# Up to this step, as a share of the mean above the shortest time, rounding moves that mean by 0.5%.
_FINE_STEP = 0.25
# A shift is told from a truncation if it gains this much AIC on it, which chance seldom does.
_TOLD_APART = 9.2
# A truncation hides the shift if it holds for this share of the times, at this share of their mean.
_MOSTLY = 0.95
_NOTABLE = 0.02


def with_best_shift(data: Observations, fit: Fitter, any_order: bool) -> Outcome:
    """Return the best of `fit` over shifts of the data; `any_order` tells if it chooses one."""
    if data.mean is not None and data.step > _FINE_STEP * (data.mean - _shortest_centre(data)):
        # Rounding keeps the mean of a smooth law, but not of one that starts within a wide step.
        data = replace(data, mean=None)
    with one_thread():
        contest, profile = _contest(data, fit, any_order)
        best, doubts, tops = profile.outcomes[profile.best]
        shift = float(profile.ceiling - profile.best)
        unseen = _hidden(data, profile) or unseen_head(data.less(shift), best.distribution)
    tried = dict.fromkeys(contest.fit.comparison + best.comparison)
    extra = math.log(data.count)
    trials = tuple(t._replace(aic=t.aic + 2, bic=t.bic + extra) for t in tried)
    best = replace(best, aic=best.aic + 2, bic=best.bic + extra, comparison=trials)
    values = {field.name: getattr(best, field.name) for field in fields(best)}
    values["distribution"] = Shifted(best.distribution, shift)
    return Outcome(ShiftedFit(**values, shift=shift), unseen + doubts, tops)


class _Profile:
    """The `outcomes` of one kind of law, by the distance of the shift below the `ceiling`."""

    def __init__(self, data: Observations, fit: Fitter, top: Top) -> None:
        self._data, self._fit, self._top = data, fit, top
        #: The earliest end.
        self.ceiling = float(data.upper.min())
        self._least = min(_least_distance(data, _usual_gap(data)), self.ceiling)
        self.outcomes: dict[float, Outcome] = {}
        self._aics: dict[float, float] = {}

    @property
    def best(self) -> float:
        """The distance with the lowest AIC so far."""
        return min(self._aics, key=self.aic)

    def add(self, distance: float, outcome: Outcome) -> None:
        self.outcomes[distance], self._aics[distance] = outcome, outcome.fit.aic
        if distance == self.best:
            self._top = outcome.top

    def aic(self, distance: float) -> float:
        """Return the AIC at a distance."""
        if distance not in self._aics:
            shifted = self._data.less(self.ceiling - distance)
            try:
                self.add(distance, self._fit(shifted, shifted, self._top))
            except AccuracyError:
                # Some time lies so far from this law that it could not have won.
                self._aics[distance] = math.inf
        return self._aics[distance]

    def search(self, first: float) -> None:
        """Find the maximum of the likelihood, from a first distance."""
        self.aic(first)
        self._walk(first, _FIRST_STEP)
        if self.best == first:
            self._walk(first, -_FIRST_STEP)
        for _ in range(_MOST_FITS):
            if (distance := self._promising()) is None:
                break
            self.aic(distance)

    def _walk(self, distance: float, step: float) -> None:
        """Try distances in ever longer steps, until the top is passed."""
        end = self.ceiling if step > 0 else self._least
        while distance != end and self.aic(distance) < self.aic(self.best) + _PASSED:
            distance = min(max(distance * math.exp(step), self._least), self.ceiling)
            self.aic(distance)
            step *= 2

    def _promising(self) -> float | None:
        """Return a distance beside the best that may gain, from a parabola in its logarithm."""
        tried, best = sorted(self._aics), self.best
        place = tried.index(best)
        sides = [tried[i] for i in (place - 1, place + 1) if 0 <= i < len(tried)]
        steps = np.log(np.divide(sides, best))
        rises = np.array([self.aic(side) for side in sides]) - self.aic(best)
        if not _PASSED < rises.max(initial=0) < math.inf:
            return None
        step = steps[rises.argmax()]
        if len(sides) == 1:
            return best * math.exp(step / 2) if abs(step) > _FIRST_STEP else None
        bend = (rises[1] / steps[1] - rises[0] / steps[0]) / (steps[1] - steps[0])
        top = (steps[0] - rises[0] / steps[0] / bend) / 2
        if bend * top**2 > _SETTLED:
            return best * math.exp(top)
        return best * math.exp(step / 4) if rises.max() > _STEEP else None


def _contest(data: Observations, fit: Fitter, any_order: bool) -> tuple[Outcome, _Profile]:
    """Return the last outcome of a search over all laws, and the profile of the best law."""
    distance, branches = _first_shift(data)
    best: _Profile | None = None
    while True:
        shifted = data.less(data.upper.min() - distance)
        contest = fit(shifted, shifted, branches)
        if best and contest.fit.aic >= best.aic(distance):
            return contest, best
        winner = _Profile(data, fit, contest.top)
        winner.add(distance, contest)
        # The first search does not see what was censored or truncated before its grid.
        if data.open_ended or not (branches and _keeps_its_shift(contest.top)):
            winner.search(distance)
        simpler = [
            top
            for law, top in contest.tops.items()
            if top.free_parameters < contest.top.free_parameters
            and law.aic < contest.fit.aic + _WITHIN_REACH
        ]
        has_exponential = any(top.free_parameters == 1 for top in (contest.top, *simpler))
        if any_order and branches and not has_exponential:
            shapes = branches.best.shapes
            if shapes.size == 1 and shapes[0] < _NEARLY_EXPONENTIAL:
                simpler.append(acyclic(np.ones(1), np.ones(1)))
        rivals = [_Profile(data, fit, top) for top in simpler]
        for rival in rivals:
            rival.search(distance)
        best = min([winner, *rivals], key=lambda own: own.aic(own.best))
        distance, branches = best.best, None
        if best.aic(distance) > contest.fit.aic - _MOVED:
            return contest, best


def _keeps_its_shift(top: Top) -> bool:
    """Tell whether a law is so like its gamma laws that their best shift is its own."""
    if not isinstance(top, Branches):
        return False
    return bool(top.weights[top.stages < _SMOOTH_START].sum() < _FEW_ABRUPT)


def _first_shift(data: Observations) -> tuple[float, Contender | None]:
    """Return the distance of the shift that suits a gamma mixture best, and that mixture."""
    ceiling = float(data.upper.min())
    if not ceiling:
        return 0.0, None
    latest = max(ceiling - _least_distance(data, _usual_gap(data)), 0)
    earliest = min(latest, float(data.lower[np.isfinite(data.upper)].min()))
    zero = earliest - _MARGIN * data.less(earliest).scale
    moved = data.less(zero)
    best, room = BranchSearch(moved, _MOST_STEPS, (zero - latest, zero)).best()
    shift = min(max(zero - best.advance * moved.scale, 0), latest)
    return ceiling - shift, Contender(replace(best, advance=0.0), room)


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
