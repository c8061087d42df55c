"""Root finding for quantiles: many at once from a tail, or one from the density as well."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..checks import EPS, Array
from ..errors import AccuracyError

#: The pdf, the sf and the cdf at one time, and their places.
PointValues: TypeAlias = tuple[float, float, float]
PDF, SF, CDF = range(3)

# This stands for log(0) in root finding. It is below the logarithm of the smallest double.
_LOG_ZERO = -800.0
# After a relative step this small, in both the time and the level, only rounding error remains.
_LAST_STEP = 1e-10
# Newton's method usually takes six steps. With more than this, `invert_monotone` is the safer way.
_MAX_STEPS = 40
# One step changes the logarithm of the time by at most this.
_MAX_LOG_STEP = 100


def invert_monotone(
    function: Callable[[Array], Array], sign: int, levels: Array, scale: float
) -> Array:
    """Solve function(x) = level for each level, where `sign` is the sign of the slope.

    The equation is solved on logarithmic axes, in u = log(x / scale). A coarse grid brackets each
    root, and Chandrupatla's method refines it.
    """
    from scipy.optimize.elementwise import find_root

    def increasing(u: Array) -> Array:
        with np.errstate(over="ignore", divide="ignore"):
            return sign * np.maximum(np.log(function(scale * np.exp(u))), _LOG_ZERO)

    targets = sign * np.log(levels)
    low, high = -1.0, 1.0
    while increasing(np.array(low)) >= targets.min() and low > 2 * _LOG_ZERO:
        low *= 2
    while increasing(np.array(high)) < targets.max() and high < -2 * _LOG_ZERO:
        high *= 1.5
    grid = np.linspace(low, high, 65)
    grid_values = np.maximum.accumulate(increasing(grid))
    upper = np.clip(np.searchsorted(grid_values, targets), 1, 64)
    # Each bracket is one step wider on both sides, so that it contains a root on a grid point.
    step = grid[1] - grid[0]
    roots = find_root(
        lambda u, target: increasing(u) - target,
        (grid[upper] - 2 * step, grid[upper] + step),
        args=(targets,),
        tolerances={"xatol": 4 * EPS},
    )
    if not roots.success.all():
        raise AccuracyError(
            "a quantile lies too far in the tail to be located",
            remedy="use a probability that is further from 0 and 1",
        )
    return scale * np.exp(roots.x)


def newton_quantile(
    point: Callable[[float], PointValues | None],
    below: float,
    above: float,
    start: float,
    end: float,
) -> float | None:
    """Return the time in (0, end) with these tail probabilities, or None if it is not found.

    Near zero the cdf is a power of x, and far out the sf is an exponential. So Newton's method is
    applied to the log cdf against log x, or to the log sf against x, within a shrinking bracket.
    """
    low, high, x = 0.0, end, start
    for _ in range(_MAX_STEPS):
        values = point(x) if 0 < x < end else None
        if values is None or not min(values) > 0:
            return None
        density, survival, cdf = values
        if below <= 0.5:
            excess = math.log(cdf) - math.log(below)
            proposal = x * math.exp(min(-excess * cdf / density / x, _MAX_LOG_STEP))
        else:
            excess = math.log(above) - math.log(survival)
            proposal = x - excess * survival / density
        if abs(excess) < _LAST_STEP and abs(proposal - x) < _LAST_STEP * x:
            return proposal
        low, high = (low, x) if excess > 0 else (x, high)
        x = proposal if low < proposal < high else (low + high) / 2
    return None
