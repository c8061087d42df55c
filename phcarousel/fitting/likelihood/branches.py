"""Fitting mixtures of a few Erlang branches, which have many phases but few parameters.

The search fits a mixture of gamma distributions, because its cost does not grow with their shapes.
Each gamma branch is then replaced by the Erlang distribution, or the mixture of two Erlang
distributions of consecutive orders, that has the same mean and variance. The number of branches is
chosen by forward selection on a penalized AIC.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from ...checks import Array
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.constructors import mixture
from ..moments.two_moments import fit_mean_scv
from .bfgs import BFGS
from .result import Sample

# The limit on the stages of one branch. It allows an SCV of 0.0025, which is common in small
# samples from a distribution with an SCV of 0.005.
_MAX_STAGES = 400

_MAX_BRANCHES = 5
#: The families that consist of Erlang branches, with the highest order of each.
MAX_BRANCH_ORDER = {
    "erlang": _MAX_STAGES,
    "mixed_erlang": _MAX_STAGES,
    "erlang_branches": _MAX_BRANCHES * _MAX_STAGES,
}
#: The penalty per branch, in log-likelihood, on top of that of AIC. A branch can fit any accidental
#: cluster, so AIC alone would give a second branch to a third of all Erlang samples.
BRANCH_PENALTY = 2
# Several branches share this many stages, which every solver accepts. If the single-branch fit
# needs more, each branch may have `_STAGE_HEADROOM` times the stages of that fit.
_SHARED_STAGES = 150
_STAGE_HEADROOM = 1.5
# The times are binned on the grid for this phase-type order. Binning then adds under 2% to the
# smallest variance.
_GRID_ORDER = 100
# Each branch needs this many observations, so that it is not just a spike at one of them.
_OBSERVATIONS_PER_BRANCH = 8
# A branch's standard deviation is at least this many times the step to which the data were rounded,
# so that the branch cannot collapse onto repeated values.
_MIN_STD_IN_STEPS = 0.6
# A shape is rounded if it is relatively this close to an integer. That changes E[W] by under 1%.
_INTEGER_SHAPE_TOLERANCE = 0.04
# Every start gets this many BFGS steps, and then only the best one continues.
_SCREENING_STEPS = 10
# BFGS stops when its predicted gain in total log-likelihood is below this.
_TOLERANCE = 1e-3
# With fixed shapes few parameters are left, so BFGS runs to this gain per observation.
_FIXED_SHAPE_TOLERANCE = 1e-11
# The relative step of the finite difference of the survival function with respect to the shape.
_SHAPE_STEP = 1e-6
# One of the starts with two branches lowers the offset this fraction of the way to its lower bound.
_LATER_SHIFT_FRACTION = 0.8
# A branch with this weight holds nearly all of the times.
_DOMINANT_WEIGHT = 0.9
# The weight of the method-of-moments estimate in the logarithm of a single branch's shape. On
# samples of sixteen times, this value gave the smallest errors in the mean wait: the worst error
# fell to a third, at a cost of at most about 1 in log-likelihood.
_MOMENT_SHRINKAGE = 0.6


@dataclass(frozen=True, eq=False)
class GammaMixture:
    """A mixture of gamma distributions, in units of the data's scale."""

    weights: Array
    means: Array
    shapes: Array
    #: The upper bound on the shape of a branch.
    max_stages: int = _MAX_STAGES
    #: The mixture describes the times plus this offset, so a larger offset means a smaller shift.
    offset: float = 0.0
    mean_loglik: float = -math.inf
    converged: bool = False
    #: Whether the shape of a single branch was prescribed, so that it is no free parameter.
    has_fixed_shape: bool = False

    @property
    def is_at_stage_limit(self) -> bool:
        """Whether nearly all of the weight is in a branch whose shape is at its upper bound."""
        at_limit = self.shapes > self.max_stages - 0.5
        return bool(self.weights[at_limit].max(initial=0) >= _DOMINANT_WEIGHT)

    @property
    def free_parameters(self) -> int:
        return 3 * self.weights.size - 1 - self.has_fixed_shape

    @property
    def stages(self) -> Array:
        """The shapes, of which those that are close to an integer are rounded."""
        rounded = np.rint(self.shapes)
        is_close = np.abs(self.shapes - rounded) <= _INTEGER_SHAPE_TOLERANCE * rounded
        return np.where(is_close, rounded, self.shapes)

    @property
    def family(self) -> str:
        """The value of `Fit.family` for this mixture."""
        if self.weights.size > 1:
            return "erlang_branches"
        return "mixed_erlang" if self.stages[0] % 1 else "erlang"

    def erlang_branches(self) -> list[PhaseType]:
        """Return the Erlang or mixed Erlang distribution that replaces each branch."""
        return [fit_mean_scv(mean, 1 / k) for mean, k in zip(self.means, self.stages, strict=True)]

    def to_phase_type(self) -> PhaseType:
        return mixture(self.weights / math.fsum(self.weights), self.erlang_branches())


class SelectedMixture(NamedTuple):
    """The result of choosing the number of branches.

    `potential_gain` is the highest penalized log-likelihood of any mixture that was tried, minus
    that of the selected one, per observation. It estimates what a more flexible family could add.
    """

    mixture: GammaMixture
    potential_gain: float


class GammaMixtureSearch:
    """Fits gamma mixtures to one sample. `iterations` counts the BFGS steps of all starts.

    The mixture's offset is fitted too, within `offset_bounds`, which are in the unit of the times.
    """

    def __init__(
        self, data: Sample, max_iterations: int, offset_bounds: tuple[float, float] = (0, 0)
    ) -> None:
        self._grid = data.on_grid(_GRID_ORDER)
        self._cell_widths = np.gradient(self._grid.nodes)
        self._max_iterations = max_iterations
        self._count = data.count * (1 - data.atom)
        self._step = data.step / data.scale
        self._min_offset, self._max_offset = np.divide(offset_bounds, data.scale)
        self._has_survival_terms = data.has_survival_terms
        self._has_sample_moments = data.mean is not None
        x, w = self._grid.nodes, self._grid.rough_weights
        self._mean = float(w @ x)
        scv = float(w @ (x / self._mean - 1) ** 2)
        self._moment_shape = 1 / max(scv, 1 / _MAX_STAGES)
        self.iterations = 0

    def select(self) -> SelectedMixture:
        """Return the mixture with the best number of branches."""
        fits = self.add_branches()
        best = min(fits, key=self._criterion)
        gain = max(map(self._penalized_loglik, fits)) - self._penalized_loglik(best)
        return SelectedMixture(best, gain / self._count)

    def single_branch(self, order: int | None, is_erlang: bool) -> GammaMixture:
        """Return one branch with at most `order` stages, or exactly that many if `is_erlang`."""
        fitted = self.shrink_towards_moments(self._fit_single_branch())
        stages = float(fitted.stages[0])
        if order and is_erlang:
            return replace(self._with_shapes(fitted, np.array([order])), has_fixed_shape=True)
        if order and not order - 1 < stages <= order:
            return self._with_shapes(fitted, np.clip(fitted.stages, order - 1, order))
        if is_erlang and stages % 1:
            choices = np.floor(fitted.stages), np.ceil(fitted.stages)
            return min((self._with_shapes(fitted, k) for k in choices), key=self._criterion)
        return fitted

    def branches_within(self, order: int | None, start: GammaMixture | None) -> GammaMixture:
        """Return the best mixture with at most `order` stages in all. `start` is a warm start."""
        fits = [self.warm_start(start)] if start else self.add_branches()
        if order:
            if fits[0].weights.size > order:
                fits = self.add_branches()
            fits = [self._within_order(fit, order) for fit in fits if fit.weights.size <= order]
        best = self.shrink_towards_moments(min(fits, key=self._criterion))
        return self._within_order(best, order) if order else best

    def _within_order(self, fitted: GammaMixture, order: int) -> GammaMixture:
        """Shorten the branches in proportion if they have more than `order` stages in all."""
        stages = np.ceil(fitted.stages)
        if stages.sum() <= order:
            return fitted
        while stages.sum() > order:
            stages[np.argmax((stages - 1) / fitted.stages)] -= 1
        return self._with_shapes(fitted, np.minimum(stages, fitted.stages))

    def _with_shapes(self, start: GammaMixture, shapes: Array) -> GammaMixture:
        """Return the mixture with these shapes, and the best weights and means for them."""
        # Prescribed shapes cannot collapse onto repeated values, so the step need not cap them.
        step, self._step = self._step, 0.0
        optimizer = self._optimizer(replace(start, shapes=shapes), shapes, shapes)
        self.iterations += optimizer.run(self._max_iterations, _FIXED_SHAPE_TOLERANCE)
        fitted = self._current_mixture(optimizer, start.max_stages)
        self._step = step
        return replace(fitted, shapes=shapes.astype(float))

    def add_branches(self) -> list[GammaMixture]:
        """Add branches one at a time, until two in a row fail to improve the criterion."""
        fits = [self._fit_single_branch()]
        stages_needed = min(math.ceil(_STAGE_HEADROOM * fits[0].shapes[0]), _MAX_STAGES)
        max_branches = min(_MAX_BRANCHES, self._count // _OBSERVATIONS_PER_BRANCH)
        while len(fits) < max_branches:
            max_stages = max(_SHARED_STAGES // (len(fits) + 1), stages_needed)
            fits.append(self._multistart(self._starts_with_extra_branch(fits[-1]), max_stages))
            best = min(fits, key=self._criterion)
            if len(fits) - fits.index(best) > 2:
                break
        return fits

    def warm_start(self, start: GammaMixture) -> GammaMixture:
        """Optimize a mixture that was fitted to similar data, keeping its number of branches."""
        means = start.means * (self._mean / (start.weights @ start.means))
        return self._multistart([replace(start, means=means)], start.max_stages)

    def conversion_loss(self, fitted: GammaMixture) -> float:
        """Return the mean log-likelihood that is lost when Erlang branches replace gamma ones."""
        erlangs = []
        for weight, branch in zip(fitted.weights, fitted.erlang_branches(), strict=True):
            rate = -branch.T[0, 0]
            for entry in np.flatnonzero(branch.alpha):
                stages = branch.order - entry
                erlangs.append((weight * branch.alpha[entry], stages / rate, stages))
        theta = np.append(np.log(erlangs).T, 0)
        return fitted.mean_loglik - self._objective(theta)[0]

    def shrink_towards_moments(self, fitted: GammaMixture) -> GammaMixture:
        """Move the shape of a single branch towards its method-of-moments estimate.

        In a small sample, the maximum-likelihood shape depends heavily on the few shortest times,
        whereas the wait depends on the variance. The move costs at most about 1 in log-likelihood.
        """
        if fitted.weights.size > 1 or not self._has_sample_moments:
            return fitted
        max_change = 2 / math.sqrt(self._count)
        log_ratio = np.log(self._moment_shape / fitted.shapes)
        change = np.clip(_MOMENT_SHRINKAGE * log_ratio, -max_change, max_change)
        return replace(fitted, shapes=np.clip(fitted.shapes * np.exp(change), 1, _MAX_STAGES))

    def _fit_single_branch(self) -> GammaMixture:
        shape = max(self._moment_shape, 1.0)
        start = GammaMixture(np.ones(1), np.array([self._mean]), np.array([shape]))
        return self._multistart([start], _MAX_STAGES)

    def _penalized_loglik(self, fitted: GammaMixture) -> float:
        return self._count * fitted.mean_loglik - BRANCH_PENALTY * fitted.weights.size

    def _criterion(self, fitted: GammaMixture) -> float:
        """Return half the AIC plus the penalty for the branches. Lower is better."""
        return fitted.free_parameters - self._penalized_loglik(fitted)

    def _starts_with_extra_branch(self, fitted: GammaMixture) -> Iterator[GammaMixture]:
        """Yield the mixture with each branch split in two, and with a new branch in the tail."""
        for i, shape in enumerate(fitted.shapes):
            weights = np.append(fitted.weights, fitted.weights[i])
            means = np.append(fitted.means, fitted.means[i])
            shapes = np.append(fitted.shapes, shape)
            weights[[i, -1]] /= 2
            means[[i, -1]] *= np.exp(np.array([-0.6, 0.6]) / math.sqrt(shape))
            shapes[[i, -1]] *= 1.5
            yield replace(fitted, weights=weights, means=means, shapes=shapes)
        longest = self._grid.nodes[np.flatnonzero(self._grid.rough_weights)[-1]]
        yield replace(
            fitted,
            weights=np.append(fitted.weights, 0.02),
            means=np.append(fitted.means, fitted.offset + longest / 2),
            shapes=np.append(fitted.shapes, 1.5),
        )
        if fitted.weights.size == 1 and fitted.offset > self._min_offset:
            # A single branch may start early only to cover a few short times. So also try a later
            # shift, with a second branch for those times.
            delay = _LATER_SHIFT_FRACTION * (fitted.offset - self._min_offset)
            mean = max(fitted.means[0] - delay, (1 - _LATER_SHIFT_FRACTION) * fitted.means[0])
            shape = max(fitted.shapes[0] * (mean / fitted.means[0]) ** 2, 1)
            yield GammaMixture(
                weights=np.array([0.9, 0.1]),
                means=np.array([mean, mean / 2]),
                shapes=np.array([1.3 * shape, 1.5]),
                offset=fitted.offset - delay,
            )

    def _multistart(self, starts: Iterable[GammaMixture], max_stages: int) -> GammaMixture:
        """Give every start a few BFGS steps, and optimize the best one to a local maximum."""
        optimizers = [self._optimizer(start, 1, max_stages) for start in starts]
        screening_steps = min(_SCREENING_STEPS, self._max_iterations)
        tolerance = _TOLERANCE / self._count
        for optimizer in optimizers:
            self.iterations += optimizer.run(screening_steps, tolerance)
        best = max(optimizers, key=lambda optimizer: optimizer.point.value)
        self.iterations += best.run(self._max_iterations, tolerance)
        return self._current_mixture(best, max_stages)

    def _current_mixture(self, optimizer: BFGS, max_stages: int) -> GammaMixture:
        theta, value, _ = optimizer.point
        weights, means, shapes, _ = self._unpack(theta)
        converged = optimizer.converged
        return GammaMixture(weights, means, shapes, max_stages, theta[-1], value, converged)

    def _optimizer(
        self, start: GammaMixture, min_shapes: Array | int, max_shapes: Array | int
    ) -> BFGS:
        """Return an optimizer over the logarithms of weights, means and shapes, and the offset.

        In the parameter vector, the means are those at the smallest offset. So the branches stay
        in place on the axis of the data when the offset changes.
        """
        count, nodes = start.weights.size, self._grid.nodes
        lower, upper = np.empty((2, 3, count))
        lower[0], lower[1], lower[2] = -30, math.log(nodes[0]), np.log(min_shapes)
        upper[0], upper[1], upper[2] = 5, math.log(10 * nodes[-1]), np.log(max_shapes)
        bounds = np.append(lower, self._min_offset), np.append(upper, self._max_offset)
        means = np.maximum(start.means - start.offset + self._min_offset, nodes[0])
        theta = np.append(np.log([start.weights, means, start.shapes]), start.offset)
        # This is roughly the Fisher information if the branch of each time were observed.
        weights = np.maximum(start.weights, 1 / self._count)
        mean_information = weights * start.shapes * (means / start.means) ** 2
        offset_information = 2 * weights @ start.means**-2
        information = np.append([weights, mean_information, weights / 2], offset_information)
        return BFGS(self._objective, theta, information, bounds)

    def _unpack(self, theta: Array) -> tuple[Array, Array, Array, Array]:
        """Return the weights, means and shapes, and which shapes the rounding step has capped."""
        weights, means, shapes = np.exp(theta[:-1]).reshape(3, -1)
        means += theta[-1] - self._min_offset
        min_std = max(_MIN_STD_IN_STEPS * self._step, 1e-100)
        max_shapes = np.maximum((means / min_std) ** 2, 1)
        return weights / weights.sum(), means, np.minimum(shapes, max_shapes), shapes > max_shapes

    def _objective(self, theta: Array) -> tuple[float, Array]:
        """Return the mean log-likelihood and its gradient with respect to `theta`."""
        special = scipy.special
        weights, means, shapes, is_capped = self._unpack(theta)
        offset, rates = theta[-1], shapes / means
        # The support may start within the cell of a node. `coverage` is the fraction of each cell
        # that lies in the support.
        moved_nodes, widths = self._grid.nodes + offset, self._cell_widths
        x = np.maximum(moved_nodes, widths / 2)
        coverage = (moved_nodes / widths + 0.5).clip(0, 1)
        # The logarithm of a gamma density, and its derivatives, are linear in these functions.
        basis = np.array([np.ones(x.size), np.log(x), x])
        intercepts = shapes * np.log(rates) - special.gammaln(shapes)
        densities = np.exp(np.array([intercepts, shapes - 1, -rates]).T @ basis)
        k, z = shapes[:, None], rates[:, None] * x
        # Without survival terms, the grid ignores the survival function, so any array will do.
        survivals = special.gammaincc(k, z) if self._has_survival_terms else densities
        # The grid expects phase probabilities. Two phases with exit rates 1 and 0 reproduce any
        # density and survival function.
        density = weights @ densities * coverage
        states = np.array([density, weights @ survivals - density]).T
        value, d_density, d_survival = self._grid.mean_loglik(states, np.array([1.0, 0.0]), 0.0)

        # Each d_name is the derivative of the mean log-likelihood with respect to that quantity.
        # Those below are per unit of branch weight. For the means and the shapes, they are with
        # respect to the logarithms.
        sum_1, sum_log_x, sum_x = (basis * (d_density * coverage)) @ densities.T
        d_weights = sum_1
        d_means = rates * sum_x - shapes * sum_1
        expected_minus_log_x = np.log(rates) - special.digamma(shapes)
        d_shapes = shapes * (sum_log_x + sum_1 * expected_minus_log_x) - d_means
        log_density_slope = np.where(coverage == 1, (k - 1 - z) / x, (coverage > 0) / widths)
        d_offset = (densities * log_density_slope) @ d_density
        if self._has_survival_terms:
            perturbed = special.gammaincc(k * (1 + _SHAPE_STEP), z * (1 + _SHAPE_STEP))
            d_weights += survivals @ d_survival
            d_means += (densities * x) @ d_survival
            d_shapes += (perturbed - survivals) @ d_survival / _SHAPE_STEP
            d_offset -= densities @ (d_survival * (coverage == 1))

        # Apply the chain rule through `_unpack`. A capped shape grows as the square of the mean.
        d_means += 2 * d_shapes * (is_capped & (shapes > 1))
        d_offset += d_means / means
        d_means *= 1 - (offset - self._min_offset) / means
        d_log_weights = d_weights - weights @ d_weights
        d_branches = weights * np.array([d_log_weights, d_means, d_shapes * ~is_capped])
        return value, np.append(d_branches, weights @ d_offset)
