"""The density and tails of a small phase-type distribution at one time, in few NumPy calls.

As in `uniformization`, a Poisson series covers the fractional part of λx, and binary powers of
exp(Q/λ) cover the rest. Here the powers are kept, so a call takes one product for each binary 1.
"""

import math

import numpy as np

from ....checks import Array
from ...quantiles import PointValues
from .uniformization import Plain

#: Up to this order the stored powers take at most a few megabytes.
MAX_POINTWISE_ORDER = 30

# The series has this many terms more than the longest path. For λx ≤ 1 the next is below 1e-18.
_EXTRA_TERMS = 20
# A smaller value may have lost digits to underflow.
_SMALLEST_VALUE = 1e-280


class Pointwise:
    """Evaluates the chain with the initial vector `start`, whose state 0 absorbs."""

    def __init__(self, start: Array, generator: Array) -> None:
        size = len(start)
        self._rate = float(-generator.diagonal().min())
        jump = (generator + self._rate * np.eye(size)) / self._rate
        terms = [np.eye(size)]
        for k in range(1, size + _EXTRA_TERMS):
            terms.append(terms[-1].dot(jump) / k)
        series = np.array(terms)
        self._series, self._degrees = start @ series, np.arange(float(len(series)))
        self._powers: tuple[Array, ...] = (Plain().normalize(series.sum(axis=0)),)
        self._output = np.column_stack([generator[:, 0], np.arange(size) > 0, np.arange(size) == 0])

    def __call__(self, x: float) -> PointValues | None:
        """Return the pdf, the sf and the cdf, or None if they may have underflowed."""
        mean = self._rate * x
        if not _SMALLEST_VALUE < mean < math.inf:
            return None
        steps, fraction = int(mean), mean % 1
        powers = self._powers
        while len(powers) < steps.bit_length():
            self._powers = powers = (*powers, Plain().normalize(powers[-1].dot(powers[-1])))
        state = (fraction**self._degrees).dot(self._series)
        for bit in range(steps.bit_length()):
            if steps >> bit & 1:
                state = state.dot(powers[bit])
        density, survival, cdf = (state.dot(self._output) * math.exp(-fraction)).tolist()
        if min(density / self._rate, survival, cdf) < _SMALLEST_VALUE:
            return None
        # Only the smaller of the two tails has relative accuracy, so it determines the larger.
        return (density, survival, 1 - survival) if survival < cdf else (density, 1 - cdf, cdf)
