"""Laws with few parameters and many phases: mixtures of a few Erlang branches.

A mixture of gamma laws is fitted, whose cost does not grow with the shapes. Each branch then
becomes the Erlang law, or the mixture of two neighbouring ones, with the same mean and variance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...checks import Array
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.constructors import mixture
from ..moments.two_moments import fit_mean_scv
from .result import Sample

# The most stages of one branch, which reach an SCV of 0.0025: small samples of a law with 0.005
# are often that regular.
_MAX_STAGES = 400

_MAX_BRANCHES = 5
# The log-likelihood that a further branch must gain beyond its parameters. A branch can settle on
# any chance cluster, so by AIC alone a third of samples from one Erlang law would get a second.
_CHANCE_GAIN = 2
# Several branches share this many stages, which every solver takes, unless the times are so regular
# that one branch alone needs more; each may then be this much sharper than that one.
_SHARED_STAGES = 150
_SHARPER = 1.5
# The order that the grid must resolve: its blur then adds under 2% to the least variance.
_GRID_ORDER = 100
# Observations that each branch must have to itself, so that it is more than a spike on one.
_OBSERVATIONS_EACH = 8
# A branch's deviation is at least this many steps of rounding, so that it cannot sit on one tie.
_LEAST_DEVIATION = 0.6
# A shape this near a whole number is an Erlang law's: that moves E[W] by under 1%.
_NEARLY_WHOLE = 0.04
# Steps after which the best start is chosen, and the gain in a step at which a climb ends.
_OPENING = 10
_STALLED = 1e-8
_SHAPE_STEP = 1e-6
_NEARLY_ALL = 0.9
# On samples of sixteen, this share of the way gave the smallest errors in the mean wait.
_TOWARDS_VARIANCE = 0.6


@dataclass(frozen=True, eq=False)
class Branches:
    """Gamma branches in units of the data's scale, with their mean log-likelihood."""

    weights: Array
    means: Array
    shapes: Array
    value: float = -math.inf
    converged: bool = False
    #: Whether nearly all the times are in a branch that would have liked more stages.
    at_limit: bool = False

    @property
    def free_parameters(self) -> int:
        return 3 * self.weights.size - 1

    @property
    def stages(self) -> Array:
        """The shapes, with those that are nearly whole made so."""
        whole = np.rint(self.shapes)
        return np.where(np.abs(self.shapes - whole) <= _NEARLY_WHOLE * whole, whole, self.shapes)

    @property
    def family(self) -> str:
        if self.weights.size > 1:
            return "erlang_branches"
        return "mixed_erlang" if self.stages[0] % 1 else "erlang"

    def law(self) -> PhaseType:
        """Return the phase-type law."""
        parts = [fit_mean_scv(m, 1 / k) for m, k in zip(self.means, self.stages, strict=True)]
        return mixture(self.weights / math.fsum(self.weights), parts)


class BranchSearch:
    """Finds the mixture that best pays for its branches; `iterations` counts the climbs' steps."""

    def __init__(self, data: Sample, max_iterations: int) -> None:
        self._grid, self._max_iterations = data.compressed(_GRID_ORDER), max_iterations
        self._count, self._step = data.count * (1 - data.atom), data.step / data.scale
        self._open_ended, self._logs = data.open_ended, np.log(self._grid.nodes)
        self._is_complete, self._least_limit = data.mean is not None, _MAX_STAGES
        self.iterations = 0

    def best(self) -> Branches:
        """Add branches one at a time, until two in a row do not pay for their parameters."""
        x, w = self._grid.nodes, self._grid.typical
        mean = float(w @ x)
        shape = mean**2 / max(float(w @ (x - mean) ** 2), mean**2 / _MAX_STAGES)
        start = Branches(np.ones(1), np.array([mean]), np.array([max(shape, 1.0)]))
        found = [self._climb(start, self._max_iterations)]
        self._least_limit = min(math.ceil(_SHARPER * found[0].shapes[0]), _MAX_STAGES)
        while len(found) < min(_MAX_BRANCHES, self._count // _OBSERVATIONS_EACH):
            opened = [self._climb(start, _OPENING) for start in self._with_one_more(found[-1])]
            found.append(self._climb(max(opened, key=lambda own: own.value), self._max_iterations))
            if len(found) - found.index(min(found, key=self._cost)) > 2:
                break
        best = min(found, key=self._cost)
        return self._towards(best, shape) if best is found[0] and self._is_complete else best

    def _towards(self, single: Branches, shape: float) -> Branches:
        """Move the shape of one branch towards that which has the variance of the times.

        In a small sample the likeliest shape hangs on the few shortest times, while the wait hangs
        on the variance. The move costs at most about 1 in log-likelihood.
        """
        most = 2 / math.sqrt(self._count)
        move = np.clip(_TOWARDS_VARIANCE * np.log(shape / single.shapes), -most, most)
        return replace(single, shapes=np.clip(single.shapes * np.exp(move), 1, _MAX_STAGES))

    def _cost(self, found: Branches) -> float:
        price = found.free_parameters + _CHANCE_GAIN * found.weights.size
        return price - self._count * found.value

    def _with_one_more(self, found: Branches) -> Iterator[Branches]:
        """Yield the mixture with each branch split in two, and with one more far out."""
        for i, shape in enumerate(found.shapes):
            weights, means, shapes = (
                np.append(own, own[i]) for own in (found.weights, found.means, found.shapes)
            )
            weights[[i, -1]] /= 2
            means[[i, -1]] *= np.exp(np.array([-0.6, 0.6]) / math.sqrt(shape))
            shapes[[i, -1]] *= 1.5
            yield Branches(weights, means, shapes)
        far = self._grid.nodes[np.flatnonzero(self._grid.typical)[-1]]
        yield Branches(
            np.append(found.weights, 0.02),
            np.append(found.means, far / 2),
            np.append(found.shapes, 1.5),
        )

    def _climb(self, start: Branches, steps: int) -> Branches:
        count, nodes = start.weights.size, self._grid.nodes
        limit = max(_SHARED_STAGES // count, self._least_limit)
        bounds = [(-30.0, 5.0)] * count + [(math.log(nodes[0]), math.log(10 * nodes[-1]))] * count
        result = scipy.optimize.minimize(
            self._objective,
            np.log(np.concatenate([start.weights, start.means, np.minimum(start.shapes, limit)])),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds + [(0.0, math.log(limit))] * count,
            options={"maxiter": min(steps, self._max_iterations), "ftol": _STALLED},
        )
        self.iterations += result.nit
        weights, means, shapes, _ = self._parts(result.x)
        at_limit = weights[shapes > limit - 0.5].max(initial=0) >= _NEARLY_ALL
        return Branches(weights, means, shapes, -result.fun, result.status != 1, bool(at_limit))

    def _parts(self, theta: Array) -> tuple[Array, Array, Array, Array]:
        """Return weights, means and shapes, and which shapes the data's rounding holds down."""
        weights, means, shapes = np.exp(theta).reshape(3, -1)
        sharpest = np.maximum((means / max(_LEAST_DEVIATION * self._step, 1e-100)) ** 2, 1)
        return weights / weights.sum(), means, np.minimum(shapes, sharpest), shapes > sharpest

    def _objective(self, theta: Array) -> tuple[float, Array]:
        weights, means, shapes, held = self._parts(theta)
        k, gammas = shapes[:, None], scipy.special
        z, log_z = self._grid.nodes * (k / means[:, None]), self._logs + np.log(k / means[:, None])
        densities = np.exp(k * log_z - z - self._logs - gammas.gammaln(k))
        tails = gammas.gammaincc(k, z) if self._open_ended else densities
        # As two states, of which only the first absorbs, these are what the grid scores.
        states = np.column_stack([weights @ densities, weights @ (tails - densities)])
        value, by_density, by_tail = self._grid.score(states, np.array([1.0, 0.0]), 0.0)
        pulls = densities * by_density
        by_weights, by_means = pulls.sum(axis=1), (pulls * (z - k)).sum(axis=1)
        by_shapes = (pulls * (k * (log_z + 1 - gammas.digamma(k)) - z)).sum(axis=1)
        if self._open_ended:
            sharper = gammas.gammaincc(k * (1 + _SHAPE_STEP), z * (1 + _SHAPE_STEP))
            by_weights += tails @ by_tail
            by_means += (densities * self._grid.nodes) @ by_tail
            by_shapes += (sharper - tails) @ by_tail / _SHAPE_STEP
        by_means += 2 * by_shapes * (held & (shapes > 1))
        slopes = [by_weights - weights @ by_weights, by_means, by_shapes * ~held]
        return -value, -np.concatenate([weights * slope for slope in slopes])
