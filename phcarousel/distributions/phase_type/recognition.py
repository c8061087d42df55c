"""Recognition of an Erlang distribution in another form, such as SciPy's, for the exact solvers."""

import math

import numpy as np
import scipy

from ..law import Law
from .constructors import erlang
from .operations import PhaseType, Shifted

# With more stages than this, a gamma cdf is cheaper to evaluate than the phases are.
_MAX_STAGES = 200
# A distribution counts as Erlang if the two cdfs agree to this distance, at these levels. It is the
# accuracy of a cdf that is integrated from a density.
_CDF_TOLERANCE = 1e-13
_LEVELS = np.array([1e-6, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.9999, 1 - 1e-8])


def recognize_erlang(dist: Law) -> Law:
    """Return an Erlang distribution as a `PhaseType` or a `Shifted`, and any other unchanged.

    The result draws other times from a seed than `dist` does, so a simulation must not use it.
    """
    shift, end = dist.support()
    if end < math.inf or isinstance(dist, PhaseType | Shifted) or dist.atoms()[0].size:
        return dist
    mean = dist.mean() - shift
    if not 0 < mean < math.inf:
        return dist
    # With n stages, P(X ≤ mean) is so near 1/2 + 1/√(18πn) that rounding gives n, even for n = 1.
    inverse_stages = 18 * math.pi * (dist.cdf(dist.mean()) - 0.5) ** 2
    if not 1 / (_MAX_STAGES + 0.5) < inverse_stages < 2:
        return dist
    stages = round(1 / inverse_stages)
    quantiles = shift + mean / stages * scipy.special.gammaincinv(stages, _LEVELS)
    if not np.abs(dist.cdf(quantiles) - _LEVELS).max() <= _CDF_TOLERANCE:
        return dist
    base = erlang(stages, stages / mean)
    return Shifted(base, shift) if shift else base
