"""How far throughput may be off because the pick times are only a sample."""

from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, Seed
from ..distributions.elementary import Empirical
from ..errors import InputError
from ..solvers.integral.waits import rough_mean_waits
from ..solvers.solution import Solution
from ..solvers.solve import SolveOptions, solve
from ..station import Station

#: With fewer times, too many resamples have no spread.
MIN_SAMPLE = 8
NO_INTERVAL = f"an interval needs at least {MIN_SAMPLE} times that are not all equal"

_RESAMPLES = 4000
# Groups by rank, and as many by size, that a large sample is merged into before resampling.
_GROUPS = 200
# Pick times of each kind at which the influence on E[W] is computed; it is smooth between them.
_KNOTS = 12
# Weight of the extra observation in the difference quotient.
_NUDGE = 1e-4


@checks.keywords(SolveOptions)
def throughput_interval(
    times: ArrayLike,
    revolution: float | None = None,
    confidence: float = 0.95,
    seed: Seed = 0,
    **station: Unpack[SolveOptions],
) -> tuple[float, float]:
    """Return a bootstrap interval for the throughput, from independent pick times.

    To first order the cycle time E[P] + E[W] is a mean of one contribution from each observation.
    Those contributions are resampled, and the interval is the studentised (bootstrap-t) one, which
    allows for their skew. `station` takes the options of `solve`.
    """
    sample = checks.vector(times, "times")
    return bootstrap(sample, solve(Empirical(sample), revolution, **station), confidence, seed)


def bootstrap(times: Array, own: Solution, confidence: float, seed: Seed) -> tuple[float, float]:
    """Return the interval around `own`, the solution with the sample itself as the pick law."""
    confidence, rng = checks.fraction(confidence, "confidence"), checks.generator(seed)
    if not has_interval(times):
        raise InputError(NO_INTERVAL)
    n, cycle = times.size, 1 / own.throughput
    effects = (times + _influence(times, own.station)) / cycle
    effects -= effects.mean()
    edges = np.append(
        np.quantile(effects, np.linspace(0, 1, _GROUPS)),
        np.linspace(effects.min(), effects.max(), _GROUPS),
    )
    group = np.unique(np.searchsorted(np.sort(edges), effects), return_inverse=True)[1]
    sizes = np.bincount(group)
    draws = rng.multinomial(n, sizes / n, _RESAMPLES) / n
    means, squares = (draws @ (np.bincount(group, effects**k) / sizes) for k in (1, 2))
    studentised = means / np.sqrt(np.maximum(squares - means**2, checks.EPS * squares + 1e-300))
    tail = (1 - confidence) / 2
    longest, shortest = cycle * (1 - effects.std() * np.quantile(studentised, [tail, 1 - tail]))
    # Whatever the picks, two cycles contain one whole rotation, and each contains a walk.
    floor = max(
        own.station.carousels[0].rotation.mean() / 2, own.station.mean_walk, checks.EPS * cycle
    )
    return float(1 / longest), float(1 / max(shortest, floor))


def has_interval(times: Array) -> bool:
    """Tell whether a sample is large and varied enough to be resampled."""
    return times.size >= MIN_SAMPLE and bool(times.min() < times.max())


def _influence(times: Array, station: Station) -> Array:
    """Return the derivative of E[W] by the weight of each observation."""
    (carousel,) = station.carousels
    values, masses = carousel.pick.atoms()
    longest = np.clip(carousel.rotation.support()[1], values[0], values[-1])
    by_rank = np.quantile(times, np.linspace(0, 1, _KNOTS))
    knots = np.unique(
        np.append(np.linspace(values[0], longest, _KNOTS), np.minimum(by_rank, longest))
    )
    nudged = [Empirical(np.append(values, knot), np.append(masses, _NUDGE)) for knot in knots]
    others = [replace(station, carousels=(replace(carousel, pick=pick),)) for pick in nudged]
    means = rough_mean_waits([station, *others])
    return np.interp(times, knots, (means[1:] - means[0]) / _NUDGE)
