"""Maximum-likelihood fitting of phase-type laws."""

import math

from numpy.typing import ArrayLike

from ... import checks
from ...checks import Seed
from ...display import Progress
from ...errors import warn
from . import gaps, inputs
from .observations import Observations
from .result import Family, Fit
from .selection import maximize


@checks.keywords()
def fit(
    times: ArrayLike,
    order: int | None = None,
    family: Family = "auto",
    *,
    weights: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    resolution: float | None = None,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
) -> Fit:
    """Fit a phase-type law to observed times by maximum likelihood.

    Unless some times are censored, the law has exactly the sample's mean. Zeros become an atom,
    except among rounded times, where a zero means less than half a step.

    Parameters
    ----------
    times
        The observations, in any unit.
    order
        The number of phases. By default the law with the lowest AIC is taken.
    family
        ``"cf1"`` (every acyclic law), ``"hyper_erlang"`` or ``"general"``. ``"auto"`` takes
        ``"cf1"``; with no `order`, laws of a few Erlang branches and many phases compete with it.
    weights
        How often each time was observed. Weights that sum to less than their number are taken
        as relative, and scaled up to that number for AIC and BIC.
    censored
        True where a pick was still going on at the given time.
    resolution
        The step to which the times were rounded; `loglik` is then that of the intervals. By
        default a step is detected, so that the law cannot collapse onto ties, and `loglik` is that
        of the times as given, unless they include zeros. 0 treats them as exact.
    seed
        Chooses the random starts; the same seed gives the same fit.
    progress
        A function called with (done, total) after each order, or True for a bar.
    max_iterations
        The limit on the steps of one climb. A fit that reaches it gives a `CarouselWarning`.

    Examples
    --------
    >>> import numpy as np
    >>> times = np.random.default_rng(1).gamma(3, 10, 500)
    >>> law = fit(times, order=3).distribution
    >>> round(law.mean() / float(times.mean()), 12)
    1.0
    """
    data, target = inputs.from_times(times, weights, censored, resolution)
    return _fit_sample(data, target, order, family, seed, progress, max_iterations)


@checks.keywords()
def fit_grouped(
    edges: ArrayLike,
    counts: ArrayLike,
    order: int | None = None,
    family: Family = "auto",
    *,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
) -> Fit:
    """Fit a histogram: ``counts[i]`` times lie in (``edges[i]``, ``edges[i + 1]``].

    The last edge may be infinite. The other arguments are those of `fit`.
    """
    data = inputs.from_histogram(edges, counts)
    return _fit_sample(data, data, order, family, seed, progress, max_iterations)


@checks.keywords()
def fit_density(
    density: inputs.Density,
    order: int,
    family: Family = "auto",
    *,
    support: tuple[float, float] = (0, math.inf),
    seed: Seed = 0,
    max_iterations: int = 2000,
) -> Fit:
    """Fit the law of this order that is nearest to a given one, in Kullback–Leibler divergence.

    `density` is a law, or a function that gives the density at times within `support`.
    The fit keeps its mean, and `loglik` is the expected log-density of one observation. The other
    arguments are those of `fit`.

    >>> from scipy import stats
    >>> round(fit_density(stats.gamma(3), order=3).distribution.scv(), 3)
    0.333
    """
    data = inputs.from_density(density, support)
    return maximize(
        data, data, checks.whole(order, "order", 1), family, seed, False, max_iterations
    )


def _fit_sample(
    data: Observations,
    target: Observations,
    order: int | None,
    family: Family,
    seed: Seed,
    progress: Progress,
    max_iterations: int,
) -> Fit:
    # One phase leaves no freedom for a gap in the data to decide.
    guided = target if order == 1 else gaps.filled(target)
    result = maximize(data, guided, order, family, seed, progress, max_iterations)
    for doubt in gaps.doubts(target, result.distribution, order):
        warn(doubt)
    return result
