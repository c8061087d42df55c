"""The ladder heights of a queue in which one law is PH(α, T), and the other any time Z.

Ladder heights of the phase-type side are PH(y, T), so one after another they make a chain with the
generator Q = T + t y. The row y is where that chain stands after Z: y = (α + α₀ y) E[exp(Q Z)].

Plain iteration of this slows down as the load nears 1, because a second solution comes close. So
the sum of y is fixed apart, and only its direction is iterated. For interarrival times that sum is
1. For services, the sums of the equation give (1 − y·1) (1 − E[N(Z)]) = 0, where N(x) counts the
ladder heights that end by x; the second factor alone has a simple root.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from ...checks import EPS, Array
from ...distributions.law import Law
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.evaluation.uniformization import Plain, Uniformization
from ...distributions.quadrature.expectations import Integral
from ..shared.exponentials import Expectation

# Z counts up to this many mean times of either law, unless it is this unlikely before.
_OCTAVES = 44
_UNLIKELY = 1e-200
# Earlier iterates that Anderson's method combines.
_REMEMBERED = 30
_MOST_STEPS = 200
# Changes of the direction that are rounding, and that are taken for it if they no longer shrink.
_SETTLED = 4 * EPS
_STALLED = 1e-12
_PATIENCE = 4
# What each jump of the chain may cost; laws with fast cycles show up to 25 roundings.
_JUMP_ERROR = 64 * EPS
# A share of a moment of Z that the weights lack is its far tail, and not their rounding.
_MISSED = 1e-12


def rounding(law: PhaseType) -> float:
    """Return the relative error that the rounding of a law's rates gives, over all its jumps."""
    return _JUMP_ERROR * (1 + float(law.sojourn(-law.T.diagonal()).max()))


class _Counting(Plain):
    """The arithmetic of a chain whose last `counters` states hold no probability."""

    def __init__(self, counters: int) -> None:
        self._chain = slice(-counters)
        self._counters = np.arange(-counters, 0)

    def normalize(self, matrix: Array) -> Array:
        block = matrix[self._chain, self._chain]
        block /= block.sum(axis=1, keepdims=True)
        matrix[self._counters, self._counters] = 1
        return matrix


class Renewals:
    """The chain of ladder heights for a `law` of phase type and the `other` time.

    Inside, times are counted in the other's mean, the `unit`.
    """

    def __init__(self, law: PhaseType, other: Law) -> None:
        self.law, self.other, self.unit = law, other, other.mean()
        self._rate = max(-law.T.min() * self.unit, law.order)
        ends = self.unit * 2.0 ** np.arange(_OCTAVES + math.log2(max(1, law.mean() / self.unit)))
        self.end = next((end for end in ends if other.sf(end) < _UNLIKELY), ends[-1])
        self._expectation = self.beyond(0.0)

    def beyond(self, start: float) -> Expectation:
        """Return the expectation over Z − start, where Z has come to `start`."""
        return Expectation(self.other, self.unit / self._rate, self.end, start)

    def chain(self, y: Array, counters: int) -> Uniformization:
        """Return the chain, followed by N(x) and its repeated integrals: `counters` in all."""
        law, n = self.law, self.law.order
        exits, generator = law.exit_rates * self.unit, np.zeros((1 + n + counters,) * 2)
        generator[1 : 1 + n, 0] = exits * max(1 - math.fsum(y), 0)
        generator[1 : 1 + n, 1 : 1 + n] = law.T * self.unit + np.outer(exits, y)
        generator[1 : 1 + n, 1 + n] = exits
        generator[1 + n :, 1 + n :] = np.eye(counters, k=1)
        start = np.concatenate([[0], law.alpha + law.atom * y, [law.atom], np.zeros(counters - 1)])
        # With a jump for each phase in a unit of time, even the least likely path is summed.
        return Uniformization(start, generator, _Counting(counters), self._rate)

    def kernel(self, chain: Uniformization) -> Callable[[Array], Array]:
        """Return the states of a `chain` as a function of the time in the caller's unit."""
        return lambda x: chain.states(x / self.unit)[:, 1:]

    def after(self, y: Array, counters: int = 1) -> tuple[Array, Array]:
        """Return the expected phases and counters of the `chain` after Z, and their errors."""
        return self._expectation(self.kernel(self.chain(y, counters)))

    def far_tail(self, k: int) -> Integral:
        """Return the part of E[(Z / unit)^k] that the weights lack, and their error in the rest."""
        (counted,), (error,) = self._expectation(lambda x: (x[:, None] / self.unit) ** k)
        missed = self.other.moment(k) / self.unit**k - counted
        is_heavy = math.isinf(self.other.support()[1]) and abs(missed) > _MISSED * counted
        return Integral(missed, error) if is_heavy else Integral(0.0, 0.0)

    def ladder(self, of_service: bool) -> tuple[Array, float]:
        """Return y, and the relative error of its sum and of its mean time."""
        law = self.law
        remaining, total = law.sojourn(np.ones(law.order)), 1.0
        direction = law.equilibrium().alpha
        images: list[Array] = []
        changes: list[Array] = []
        sizes: list[float] = []
        for _ in range(_MOST_STEPS):
            total = self._total(direction) if of_service else 1.0
            image, errors = (own[: law.order] for own in self.after(total * direction))
            if not image.any():
                return image, 0.0
            weights = (1 + remaining / (direction @ remaining)) / 2
            noise = float(errors @ weights / image.sum())
            images.append(image / image.sum())
            changes.append((images[-1] - direction) * weights)
            sizes.append(float(np.abs(changes[-1]).sum()))
            is_stalled = len(sizes) > _PATIENCE and min(sizes[:-_PATIENCE]) <= 2 * min(sizes)
            if sizes[-1] <= _SETTLED or (is_stalled and sizes[-1] <= max(_STALLED, noise)):
                break
            direction = _combined(images[-_REMEMBERED:], changes[-_REMEMBERED:])
        error = noise + sizes[-1] * (1 + law.order) + rounding(law) + self._drift()
        return total * direction, error

    def _drift(self) -> float:
        """Return twice the share by which the cdf of Z and its mean disagree, for a light tail."""
        if self.other.sf(self.end) > _UNLIKELY:
            return 0.0
        return 2 * abs(float(self._expectation(lambda x: x[:, None] / self.unit)[0][0]) - 1)

    def _total(self, direction: Array) -> float:
        """Return the sum of y that suits a direction."""
        shortfall = partial(self._shortfall, direction)
        if shortfall(1.0) >= 0:
            return 1.0
        return scipy.optimize.brentq(shortfall, 0, 1, xtol=1e-300, rtol=4 * EPS, disp=False)

    def _shortfall(self, direction: Array, total: float) -> float:
        """Return 1 − E[N(Z)], in the form that keeps its digits."""
        found = self.after(total * direction)[0]
        return (found[:-1].sum() - total) / (1 - total) if total < 0.5 else 1 - found[-1]


def _combined(images: list[Array], changes: list[Array]) -> Array:
    """Return the next direction, by Anderson's acceleration."""
    steps = np.diff(changes, axis=0).T
    lengths = np.linalg.norm(steps, axis=0) + EPS**2
    shares = np.linalg.lstsq(steps / lengths, changes[-1], rcond=1e-8)[0] / lengths
    direction = np.maximum(images[-1] - shares @ np.diff(images, axis=0), 0)
    return direction / direction.sum()
