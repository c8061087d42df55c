"""The public functions that fit a phase-type distribution by maximum likelihood."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Seed
from ...display import Progress
from ...errors import InputError
from ...messages import collects_messages
from ...traces import HasRuns
from . import inputs
from .problem import Problem
from .result import Fit
from .selection import Family, check_order, maximize_likelihood


@checks.keywords()
@collects_messages
def fit(
    times: ArrayLike | HasRuns,
    order: int | None = None,
    family: Family = "auto",
    *,
    weights: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    resolution: float | None = None,
    upper: ArrayLike | None = None,
    truncated: ArrayLike | None = None,
    shift: bool = False,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
) -> Fit:
    """Fit a phase-type distribution to observed times by maximum likelihood.

    The likelihood is maximized by BFGS from many starts. The fitted distribution has exactly the
    sample mean, unless the times are censored, truncated or intervals. Zeros become an atom at
    zero, except among rounded times, where a zero means less than half a step. If about half of
    the rounded times are zero, the mean is estimated too, with a warning.

    Parameters
    ----------
    times : array_like or Reading
        The observed times, in any one unit.
    order : int, optional
        The number of phases: at most 100, but 30 in the general family, 400 for one Erlang branch
        and 2,000 for several. By default, the model with the lowest AIC is chosen.
    family : str, default "auto"
        The family to search. ``"cf1"`` is the canonical form of all acyclic distributions,
        ``"hyper_erlang"`` has mixtures of Erlang distributions, and ``"general"`` allows cycles.
        ``"auto"`` uses ``"cf1"``. If `order` is omitted, it also tries mixtures of a few Erlang
        branches with many phases. Those can be asked for too: ``"erlang"``, ``"mixed_erlang"`` (two
        Erlang distributions of consecutive orders) and ``"erlang_branches"`` (a mixture of those).
    weights : array_like, optional
        How often each time was observed. Weights that sum to less than their number are treated
        as relative, and are scaled up to that number for AIC and BIC.
    censored : array_like of bool, optional
        True for each right-censored time, at which the pick was still in progress. Such a time is
        an exact lower limit, which `resolution` does not widen.
    resolution : float, optional
        The step to which the times were rounded, in their unit. ``loglik`` is then the likelihood
        of the rounding intervals. If it is omitted, the step is detected from repeated values, so
        that the fit cannot form spikes at them, and ``loglik`` treats the times as exact. With
        zeros or with `shift`, it uses the intervals even then. Pass 0 to fit the times as exact.
    upper : float or array_like, optional
        The upper bound of interval-censored times: one for all, or one for each. An observation
        then lies in (time, upper]. The bound may equal the time, or be infinite.
    truncated : float or array_like, optional
        The left-truncation time, below which an observation would not have been recorded: one for
        all, or one for each.
    shift : bool, default False
        Whether to estimate a minimum time too. The distribution is then `Shifted`, with attributes
        ``shift`` and ``base``. The mean is estimated too if the rounding step exceeds a quarter of
        the distance from the shortest time to the mean.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the random starts. The same seed gives the same fit.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (done, total) after each order.
    max_iterations : int, default 2000
        The limit on the BFGS steps of one optimization.

    Returns
    -------
    Fit
        The fitted distribution, its log-likelihood, and the models that were compared.

    Warns
    -----
    CarouselWarning
        If the fit does not converge, the data do not determine the mean, or the order is too low.

    See Also
    --------
    fit_grouped : Fit a histogram.
    fit_moments : Match moments instead of maximizing the likelihood.
    fit_map : Fit autocorrelated times.
    fit_cycles : Fit pick times from cycle times that include waits.

    References
    ----------
    A. Bobbio and A. Cumani, "ML estimation of the parameters of a PH distribution in triangular
    canonical form", Computer Performance Evaluation (1992).

    A. Thümmler, P. Buchholz and M. Telek, "A novel approach for phase-type fitting with the EM
    algorithm", IEEE Transactions on Dependable and Secure Computing 3 (2006).

    Examples
    --------
    >>> import numpy as np
    >>> import phcarousel as pc
    >>> times = np.random.default_rng(1).gamma(3, 10, 500)
    >>> dist = pc.fit(times, order=3).distribution
    >>> round(dist.mean() / float(times.mean()), 12), round(dist.scv(), 1)
    (1.0, 0.3)
    """
    if upper is not None and (censored is not None or resolution is not None):
        raise InputError(
            "upper already gives the interval of each time, so it cannot be combined with censored "
            "or resolution",
            remedy="leave out censored and resolution, and set upper to inf for censored times",
        )
    if not isinstance(shift, bool | np.bool_):
        raise InputError(
            "shift must be True or False", remedy="subtract a known minimum from the times"
        )
    sample = checks.vector(
        np.concatenate(times.runs()) if isinstance(times, HasRuns) else times, "times"
    )
    problem = Problem(
        sample,
        checks.weights(weights, times=sample),
        check_order(order, family),
        family,
        max_iterations,
        censored=None if censored is None else checks.vector(censored, "censored"),
        resolution=resolution,
        upper=None if upper is None else checks.floats(upper, "upper"),
        truncated=None if truncated is None else checks.vector(truncated, "truncated"),
        shift=bool(shift),
    )
    return _solve(problem, seed, progress)


@checks.keywords()
@collects_messages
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
    """Fit a phase-type distribution to a histogram by maximum likelihood.

    Parameters
    ----------
    edges : array_like
        The increasing edges of the bins, in any one unit of time. The last may be infinite.
    counts : array_like
        ``counts[i]`` is the number of times in the bin (``edges[i]``, ``edges[i + 1]``].
    order : int, optional
        The number of phases. By default, the model with the lowest AIC is chosen.
    family : str, default "auto"
        The family to search, as in `fit`.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the random starts.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (done, total) after each order.
    max_iterations : int, default 2000
        The limit on the BFGS steps of one optimization.

    Returns
    -------
    Fit
        The fitted distribution. Its ``loglik`` is based on the probabilities of the bins.
    """
    data = inputs.from_histogram(edges, counts)
    order = check_order(order, family)
    problem = Problem(data.lower, data.weights, order, family, max_iterations, upper=data.upper)
    return _solve(problem, seed, progress)


@checks.keywords()
@collects_messages
def fit_density(
    density: inputs.Density,
    order: int,
    family: Family = "auto",
    *,
    support: tuple[float, float] = (0, math.inf),
    seed: Seed = 0,
    max_iterations: int = 2000,
) -> Fit:
    """Approximate a distribution by a phase-type one, minimizing Kullback–Leibler divergence.

    Parameters
    ----------
    density : LawLike or callable
        A distribution, or a function that returns the density at times within `support`.
    order : int
        The number of phases.
    family : str, default "auto"
        The family to search, as in `fit`.
    support : tuple of float, default (0, inf)
        The range of times over which a density function is integrated.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the random starts.
    max_iterations : int, default 2000
        The limit on the BFGS steps of one optimization.

    Returns
    -------
    Fit
        An approximation with the same mean. Its ``loglik`` is the expected log-density of one
        observation.

    References
    ----------
    S. Asmussen, O. Nerman and M. Olsson, "Fitting phase-type distributions via the EM algorithm",
    Scandinavian Journal of Statistics 23 (1996). It has this objective, with another optimizer.

    Examples
    --------
    >>> import phcarousel as pc
    >>> from scipy import stats
    >>> round(pc.fit_density(stats.gamma(3), order=3).distribution.scv(), 3)
    0.333
    """
    data = inputs.from_density(density, support)
    order = checks.whole(order, "order", 1)
    outcome = maximize_likelihood(data, data, order, family, seed, False, max_iterations)
    return outcome.warn_and_return_fit()


def _solve(problem: Problem, seed: Seed, progress: Progress) -> Fit:
    """Return the fit, which keeps its problem for confidence intervals, and give its warnings."""
    result = problem.solve(seed, progress).warn_and_return_fit()
    if isinstance(seed, int | np.integer):
        problem = replace(problem, seed=int(seed))
    return replace(result, _problem=problem)
