"""Estimating a minimum time (a shift) together with the distribution of the time above it.

The shift is found by profile likelihood. It is parametrized by its gap: how far it lies below the
smallest upper bound of the observations, which for exact data is the shortest time.

For exact data, the likelihood is unbounded as the gap goes to zero, because a fast phase can then
fit the shortest time alone. So the gap must be at least the typical spacing of the shortest times,
which is about the gap of the true shift. An interval has a bounded likelihood, so the shift may lie
anywhere below its upper bound.

A full model selection at every shift would be slow. Instead, a gamma mixture is fitted jointly with
its shift, and model selection runs at that shift. The shift is then optimized separately for the
selected model and for the simpler models that came close to it.
"""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ...checks import Array
from ...distributions.phase_type import Shifted
from ...errors import AccuracyError, Message
from ...threads import one_thread
from .branches import GammaMixture, GammaMixtureSearch, SelectedMixture
from .families import acyclic
from .identifiability import truncation_warnings
from .observations import Observations
from .result import ShiftedFit
from .selection import FitOutcome, LocalMaximum, WarmStart

#: Fits without a shift. It takes the `data`, `search_data` and `start` of `maximize_likelihood`.
Fitter: TypeAlias = Callable[[Observations, Observations, WarmStart], FitOutcome]

# The typical spacing is taken from this many of the shortest times.
_SPACING_SAMPLE = 8
# The first step of the bracketing search, in the logarithm of the gap. Each later step doubles.
_FIRST_LOG_STEP = 0.4
# A gamma distribution with a smaller shape may really be an exponential one with a larger shift.
_NEARLY_EXPONENTIAL_SHAPE = 1.4
# Below this shape, a gamma density and its Erlang replacement differ so much near zero that the
# shift must be optimized again, unless such branches have less than `_NEGLIGIBLE_WEIGHT` in all.
_SMOOTH_SHAPE = 2
_NEGLIGIBLE_WEIGHT = 0.25
# The grid of the gamma mixture starts this fraction of the mean below the times. A smaller margin
# would add octaves, and a larger one would make the grid too coarse at the shortest times.
_GRID_MARGIN = 1 / 16
# The gamma mixture needs some tens of BFGS steps. If it needs more, a later fit finishes the work.
_MAX_INITIAL_STEPS = 200
# A simpler model may win at another shift if its AIC is within this margin of the best.
_SIMPLER_MODEL_MARGIN = 8
# Model selection is repeated if optimizing the shift has lowered the AIC by this much.
_RESELECTION_GAIN = 6
# The floor of the spacing, as a fraction of the spread of the times (or of the time, if all are
# equal). It is also the smallest gap below the end of an interval, as a fraction of the spacing.
_MIN_RELATIVE_GAP = 1e-3
# The search for the gap stops when the predicted gain in AIC is below this.
_AIC_TOLERANCE = 0.005
# The minimum is bracketed once the AIC has risen by this much.
_BRACKET_RISE = 0.2
# Parabolic interpolation is trusted if the AIC rises by at most this much to the next points.
_MAX_PARABOLIC_RISE = 3
# The limit on the fits after bracketing. A smooth profile needs two or three.
_MAX_REFINEMENTS = 12
# For a confidence interval, the gap changes by this factor until the AIC has risen by this much.
# The likelihood between those gaps is interpolated at this many points.
_PROFILE_FACTOR = 1.3
_PROFILE_RISE = 10
_PROFILE_POINTS = 400
# Up to this rounding step, as a fraction of the mean above the shortest time, rounding changes
# that mean by at most 0.5%.
_FINE_STEP = 0.25
# A shift above the truncation time is significant if it lowers the AIC by this much, which rarely
# happens by chance.
_SIGNIFICANT_AIC_GAIN = 9.2
# Truncation can hide the shift if it applies to more than the first fraction of the times, and the
# earliest truncation time is at least the second fraction of their mean.
_TRUNCATED_FRACTION = 0.95
_MIN_RELATIVE_TRUNCATION = 0.02


def fit_with_shift(data: Observations, fitter: Fitter, selects_order: bool) -> FitOutcome:
    """Return the best fit over all shifts. `selects_order` is true if `fitter` compares orders."""
    data = with_free_mean_if_coarse(data)
    with one_thread():
        selection, profile = _optimize_model_and_shift(data, fitter, selects_order)
        fit, warnings, maxima = profile.outcomes[profile.best_gap]
        shift = float(profile.max_shift - profile.best_gap)
        shift_warnings = _hidden_shift_warnings(data, profile)
        if not shift_warnings:
            shift_warnings = truncation_warnings(data.minus(shift), fit.distribution)
    # The shift is one more parameter in AIC and BIC.
    bic_penalty = math.log(data.count)
    distinct_trials = dict.fromkeys(selection.fit.comparison + fit.comparison)
    comparison = tuple(
        trial._replace(aic=trial.aic + 2, bic=trial.bic + bic_penalty) for trial in distinct_trials
    )
    fit = replace(fit, aic=fit.aic + 2, bic=fit.bic + bic_penalty, comparison=comparison)
    values = {field.name: getattr(fit, field.name) for field in fields(fit)}
    values["distribution"] = Shifted(fit.distribution, shift)
    return FitOutcome(ShiftedFit(**values, shift=shift), shift_warnings + warnings, maxima)


def with_free_mean_if_coarse(data: Observations) -> Observations:
    """Drop the constraint on the mean if the times are rounded coarsely for a fit with a shift.

    Coarse rounding biases the sample mean if the density starts within a rounding interval.
    """
    if data.mean is not None and data.step > _FINE_STEP * (data.mean - _shortest_centre(data)):
        return replace(data, mean=None)
    return data


class ShiftDistribution(NamedTuple):
    """The uncertainty of the shift: the cumulative `probabilities` at some `shifts`.

    Other weights leave the shortest time where it is, so a bootstrap cannot show how uncertain the
    shift is. It is drawn in proportion to its profile likelihood instead.
    """

    shifts: Array
    probabilities: Array

    def draw(self, rng: np.random.Generator) -> float:
        return float(np.interp(rng.random(), self.probabilities, self.shifts))


def shift_distribution(
    data: Observations, fitter: Fitter, maximum: LocalMaximum, shift: float
) -> ShiftDistribution:
    """Tabulate the profile likelihood on both sides of the fitted `shift`."""
    profile = _ProfileLikelihood(with_free_mean_if_coarse(data), fitter, maximum)
    if not profile.max_shift:
        return ShiftDistribution(np.zeros(2), np.arange(2))
    with one_thread():
        gaps, aics = profile.tabulate(profile.max_shift - shift)
    # Below the smallest gap the likelihood is continued as a constant, since it may be unbounded.
    fine_gaps = np.linspace(gaps[0] * (gaps[0] > _min_gap(data)), gaps[-1], _PROFILE_POINTS)
    likelihood = np.exp((aics.min() - np.interp(fine_gaps, gaps, aics)) / 2)
    probabilities = np.append(0, np.cumsum(likelihood[1:] + likelihood[:-1]))
    shifts = profile.max_shift - np.maximum(fine_gaps, _MIN_RELATIVE_GAP * gaps[0])
    return ShiftDistribution(shifts, probabilities / probabilities[-1])


class _ProfileLikelihood:
    """The AIC of one model as a function of the gap, where the shift is `max_shift` − gap.

    `outcomes` holds the fit at each gap that was tried. Each fit starts from the best one so far.
    """

    def __init__(self, data: Observations, fitter: Fitter, start: LocalMaximum) -> None:
        self._data, self._fitter, self._start = data, fitter, start
        self.max_shift = float(data.upper.min())
        self._min_gap = min(_min_gap(data), self.max_shift)
        self.outcomes: dict[float, FitOutcome] = {}
        self._aics: dict[float, float] = {}

    @property
    def best_gap(self) -> float:
        """The gap with the lowest AIC so far."""
        return min(self._aics, key=self.aic)

    @property
    def best_aic(self) -> float:
        return self.aic(self.best_gap)

    def add(self, gap: float, outcome: FitOutcome) -> None:
        """Store the fit at one gap."""
        self.outcomes[gap] = outcome
        self._aics[gap] = outcome.fit.aic
        if gap == self.best_gap:
            self._start = outcome.best_maximum

    def aic(self, gap: float) -> float:
        """Return the AIC at a gap, and fit the model there if that has not been done."""
        if gap not in self._aics:
            shifted = self._data.minus(self.max_shift - gap)
            try:
                self.add(gap, self._fitter(shifted, shifted, self._start))
            except AccuracyError:
                # Some time is so unlikely at this shift that it would not have been chosen.
                self._aics[gap] = math.inf
        return self._aics[gap]

    def minimize(self, initial_gap: float) -> None:
        """Minimize the AIC by bracketing and successive parabolic interpolation in log(gap)."""
        self.aic(initial_gap)
        self._bracket(initial_gap, _FIRST_LOG_STEP)
        if self.best_gap == initial_gap:
            self._bracket(initial_gap, -_FIRST_LOG_STEP)
        for _ in range(_MAX_REFINEMENTS):
            if (gap := self._next_gap()) is None:
                break
            self.aic(gap)

    def tabulate(self, gap: float) -> tuple[Array, Array]:
        """Return ascending gaps around this one, out to where they are unlikely, and their AIC."""
        for factor, bound in (
            (1 / _PROFILE_FACTOR, self._min_gap),
            (_PROFILE_FACTOR, self.max_shift),
        ):
            current = gap
            while self.aic(current) < self.best_aic + _PROFILE_RISE and current != bound:
                current = min(max(current * factor, self._min_gap), self.max_shift)
        gaps = sorted(self.outcomes)
        return np.array(gaps), np.array([self.aic(gap) for gap in gaps])

    def _bracket(self, gap: float, log_step: float) -> None:
        """Move in one direction with doubling steps, until the AIC rises or a bound is reached."""
        bound = self.max_shift if log_step > 0 else self._min_gap
        while gap != bound and self.aic(gap) < self.best_aic + _BRACKET_RISE:
            gap = min(max(gap * math.exp(log_step), self._min_gap), self.max_shift)
            self.aic(gap)
            log_step *= 2

    def _next_gap(self) -> float | None:
        """Return the next gap to try near the best one, or None if the search has converged."""
        gaps, best = sorted(self._aics), self.best_gap
        index = gaps.index(best)
        neighbours = [gaps[i] for i in (index - 1, index + 1) if 0 <= i < len(gaps)]
        log_steps = np.log(np.divide(neighbours, best))
        rises = np.array([self.aic(gap) for gap in neighbours]) - self.aic(best)
        if not _BRACKET_RISE < rises.max(initial=0) < math.inf:
            return None
        step_to_worse = log_steps[rises.argmax()]
        if len(neighbours) == 1:
            # The best gap is at a bound, so bisect the interval beside it if that is still wide.
            is_wide = abs(step_to_worse) > _FIRST_LOG_STEP
            return best * math.exp(step_to_worse / 2) if is_wide else None
        slopes = rises / log_steps
        curvature = (slopes[1] - slopes[0]) / (log_steps[1] - log_steps[0])
        vertex = (log_steps[0] - slopes[0] / curvature) / 2
        if curvature * vertex**2 > _AIC_TOLERANCE:
            return best * math.exp(vertex)
        return best * math.exp(step_to_worse / 4) if rises.max() > _MAX_PARABOLIC_RISE else None


def _optimize_model_and_shift(
    data: Observations, fitter: Fitter, selects_order: bool
) -> tuple[FitOutcome, _ProfileLikelihood]:
    """Alternate between model selection at a fixed shift and optimizing the shift.

    Return the last model selection, and the profile likelihood of the best model.
    """
    gap, initial = _initial_gap(data)
    best: _ProfileLikelihood | None = None
    while True:
        shifted = data.minus(data.upper.min() - gap)
        selection = fitter(shifted, shifted, initial)
        if best and selection.fit.aic >= best.aic(gap):
            return selection, best
        selected = selection.best_maximum
        profiles = [_ProfileLikelihood(data, fitter, selected)]
        profiles[0].add(gap, selection)
        # The initial gap ignores any censoring or truncation below the gamma mixture's grid.
        has_best_gap = selects_order and initial and _resembles_gamma_mixture(selected)
        if data.has_survival_terms or not has_best_gap:
            profiles[0].minimize(gap)
        for start in _simpler_models(selection, initial if selects_order else None):
            profiles.append(_ProfileLikelihood(data, fitter, start))
            profiles[-1].minimize(gap)
        best = min(profiles, key=lambda profile: profile.best_aic)
        gap, initial = best.best_gap, None
        if best.best_aic > selection.fit.aic - _RESELECTION_GAIN:
            return selection, best


def _simpler_models(selection: FitOutcome, initial: SelectedMixture | None) -> list[LocalMaximum]:
    """Return the models with fewer parameters than the selected one that may win at another shift.

    The exponential distribution is among them if the `initial` gamma mixture is close to one.
    """
    selected = selection.best_maximum
    models = [
        maximum
        for fit, maximum in selection.maxima.items()
        if maximum.free_parameters < selected.free_parameters
        and fit.aic < selection.fit.aic + _SIMPLER_MODEL_MARGIN
    ]
    has_exponential = any(model.free_parameters == 1 for model in (selected, *models))
    if initial and not has_exponential:
        shapes = initial.mixture.shapes
        if shapes.size == 1 and shapes[0] < _NEARLY_EXPONENTIAL_SHAPE:
            models.append(acyclic(np.ones(1), np.ones(1)))
    return models


def _resembles_gamma_mixture(maximum: LocalMaximum) -> bool:
    """Return whether a fit is so close to a gamma mixture that both have the same best shift."""
    if not isinstance(maximum, GammaMixture):
        return False
    return bool(maximum.weights[maximum.stages < _SMOOTH_SHAPE].sum() < _NEGLIGIBLE_WEIGHT)


def _initial_gap(data: Observations) -> tuple[float, SelectedMixture | None]:
    """Fit a gamma mixture jointly with its shift, and return the gap and the mixture."""
    min_upper = float(data.upper.min())
    if not min_upper:
        return 0.0, None
    max_shift = max(min_upper - _min_gap(data), 0)
    min_lower = min(max_shift, float(data.lower[np.isfinite(data.upper)].min()))
    # The mixture is fitted to the times above grid_origin, on one grid for all shifts.
    grid_origin = min_lower - _GRID_MARGIN * data.minus(min_lower).scale
    shifted = data.minus(grid_origin)
    # The shift is grid_origin − offset, and lies between 0 and max_shift.
    offset_bounds = (grid_origin - max_shift, grid_origin)
    search = GammaMixtureSearch(shifted, _MAX_INITIAL_STEPS, offset_bounds)
    mixture, potential_gain = search.select()
    shift = min(max(grid_origin - mixture.offset * shifted.scale, 0), max_shift)
    return min_upper - shift, SelectedMixture(replace(mixture, offset=0.0), potential_gain)


def _shortest_centre(data: Observations) -> float:
    """Return the smallest midpoint of an observation that is not right-censored."""
    return float(data.centres[np.isfinite(data.upper)].min())


def _typical_spacing(data: Observations) -> float:
    """Return the mean spacing of the smallest upper bounds."""
    is_completed = np.isfinite(data.upper)
    ranking = np.argsort(data.upper[is_completed])
    times = data.upper[is_completed][ranking]
    counts = data.weights[is_completed][ranking].cumsum()
    counts *= data.count / data.total_weight
    # Use `_SPACING_SAMPLE` observations, but go at least as far as the second distinct value.
    sample_end = int(np.searchsorted(counts, _SPACING_SAMPLE))
    second_value = int(np.searchsorted(times, times[0], side="right"))
    last = min(max(sample_end, second_value), times.size - 1)
    spacing = (times[last] - times[0]) / counts[last]
    spacing = max(spacing, _MIN_RELATIVE_GAP * (data.scale - times[0]))
    return float(spacing or _MIN_RELATIVE_GAP * times[0])


def _min_gap(data: Observations) -> float:
    """Return the smallest gap that keeps the shift one typical spacing below every exact time."""
    spacing = _typical_spacing(data)
    shortest_exact = data.upper[data.lower == data.upper].min(initial=math.inf)
    return float(max(spacing - (shortest_exact - data.upper.min()), _MIN_RELATIVE_GAP * spacing))


def _hidden_shift_warnings(data: Observations, profile: _ProfileLikelihood) -> list[Message]:
    """Return a warning if the shift may lie below the truncation, where it is not identifiable."""
    if data.truncation_weights.sum() <= _TRUNCATED_FRACTION * data.total_weight:
        return []
    truncation = float(data.truncation_times.min())
    truncation_gap = profile.max_shift - truncation
    if truncation_gap < 0 or truncation < _MIN_RELATIVE_TRUNCATION * data.scale:
        return []
    best_gap, best_aic = profile.best_gap, profile.best_aic
    if best_gap < truncation_gap and profile.aic(truncation_gap) > best_aic + _SIGNIFICANT_AIC_GAIN:
        return []
    cause = (
        f"the data do not determine the minimum time or the mean: times below {truncation:g} could "
        "not be observed, and the minimum may be any of them, so the fitted distribution is valid "
        f"only above {truncation:g}"
    )
    return [Message(cause, remedy="leave out shift, or add observations that are not truncated")]
