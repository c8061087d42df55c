"""A bootstrap confidence interval for any statistic of a fitted distribution.

The limits are percentiles of the statistic over the refits, so they follow its skew and its bounds.
The estimator of Harrell and Davis smooths them, and they are calibrated on normal scores, so that
few refits or a small sample do not make the interval too narrow. No limit lies beyond the most
extreme refit, since the statistic may have a bound there, as a probability has.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
import scipy

from ... import checks
from ...checks import Array, Seed
from ...display import Progress, reporter
from ...distributions.law import Law
from ...errors import AccuracyError, CarouselError, InputError, Message
from ...messages import collecting, warn
from ...threads import one_thread
from ...workers import ExecutorLike, as_executor, run_tasks

#: A function of a distribution that returns a number or an array.
Statistic: TypeAlias = Callable[[Any], Any]

# With this many refits, chance changes the width of a 95% interval by at most about 10%. It is far
# less for a statistic that follows the mean, by which the resamples are stratified.
_RESAMPLES = 80
# By default this many refits are expected outside the interval, with a limit on their number.
_RESAMPLES_OUTSIDE = 4
_MAX_DEFAULT_RESAMPLES = 4000
_MIN_RESAMPLES = 2
_MAX_RESAMPLES = 10**6
_REFITS_PER_TASK = 5
# A smaller sample shows too little of its tail for a bootstrap.
_MIN_RELIABLE_SIZE = 20


class Refitter(Protocol):
    """Fits a sample again with random weights."""

    @property
    def sample_size(self) -> float: ...

    def choose_seeds(self, count: int, rng: np.random.Generator) -> list[int]: ...

    def refit(self, seed: int) -> Law: ...


class FitInterval(tuple[Any, Any]):
    """The limits (low, high) of a statistic, each a number or an array.

    `estimate` is the statistic of the fit itself. Of the `resamples` refits, `failures` gave none.
    """

    estimate: Any
    resamples: int
    failures: int
    messages: tuple[Message, ...] = ()

    @classmethod
    def of(cls, limits: Array, estimate: Array, resamples: int, failures: int) -> Self:
        """Build the interval, with plain numbers for a statistic that is a number."""
        low, high, value = (x if x.ndim else float(x) for x in (*limits, estimate))
        self = cls((low, high))
        self.estimate, self.resamples, self.failures = value, resamples, failures
        return self


def _refit_all(refitter: Refitter, seeds: list[int]) -> list[tuple[int, Law | str]]:
    """Return each seed with the distribution of its refit, or with the reason why that failed.

    This is the task of a worker. The statistic stays with the caller, so it need not be picklable.
    """
    refits: list[tuple[int, Law | str]] = []
    with one_thread():
        for seed in seeds:
            try:
                refits.append((seed, refitter.refit(seed)))
            except CarouselError as error:
                refits.append((seed, error.cause))
    return refits


def _all_failed(seeds: list[int], reason: str) -> list[tuple[int, Law | str]]:
    return [(seed, reason) for seed in seeds]


def bootstrap_interval(
    distribution: Law,
    prepare: Callable[[], Refitter],
    statistic: Statistic,
    confidence: float,
    resamples: int | None,
    seed: Seed,
    executor: ExecutorLike,
    progress: Progress,
) -> FitInterval:
    """Carry out `Fit.confidence_interval`. `prepare` is called once the arguments are checked."""
    if not callable(statistic):
        raise InputError(
            f"statistic must be a function of the distribution, not {type(statistic).__name__}",
            remedy="write it as in lambda pick: pick.mean()",
        )
    confidence = checks.fraction(confidence, "confidence")
    needed = round(_RESAMPLES_OUTSIDE / (1 - confidence))
    count = min(max(needed, _RESAMPLES), _MAX_DEFAULT_RESAMPLES) if resamples is None else resamples
    count = checks.whole(count, "resamples", _MIN_RESAMPLES, _MAX_RESAMPLES)
    pool, rng = as_executor(executor), checks.generator(seed)
    estimate = checks.finite(statistic(distribution), "the statistic of the fit")

    refitter = prepare()
    size = refitter.sample_size
    if size < 2:
        raise InputError("one time gives no confidence interval", remedy="measure more")
    if size < _MIN_RELIABLE_SIZE:
        cause = f"with only {size:g} times, the confidence interval may be too narrow"
        warn(Message(cause, remedy=f"measure at least {_MIN_RELIABLE_SIZE}"))
    if count < needed / 2:
        cause = f"{count:,} refits are too few for this confidence, so the interval is too narrow"
        warn(Message(cause, remedy="raise resamples, or lower the confidence"))
    seeds = refitter.choose_seeds(count, rng)
    tasks = [seeds[i : i + _REFITS_PER_TASK] for i in range(0, count, _REFITS_PER_TASK)]
    outcomes: dict[int, Array | str] = {}
    with reporter(progress, count, "refitting") as report:
        for refits in run_tasks(partial(_refit_all, refitter), tasks, pool, _all_failed):
            outcomes |= {key: _evaluate(statistic, refit, estimate) for key, refit in refits}
            report(len(outcomes))
    values = [value for value in outcomes.values() if not isinstance(value, str)]
    if reasons := sorted(value for value in outcomes.values() if isinstance(value, str)):
        cause = f"{len(reasons):,} of {count:,} refits failed, such as one because {reasons[0]}"
        if len(values) < max(count / 2, _MIN_RESAMPLES):
            raise AccuracyError(cause, remedy="fit a lower order, or choose another statistic")
        warn(Message(f"{cause}; they were left out, so the interval may be too narrow"))
    low, high = _percentiles(np.array(values), confidence, size)
    limits = np.array([np.minimum(low, estimate), np.maximum(high, estimate)])
    return FitInterval.of(limits, estimate, count, len(reasons))


def _evaluate(statistic: Statistic, refit: Law | str, estimate: Array) -> Array | str:
    """Return the statistic of a refit, or the reason why there is none."""
    if isinstance(refit, str):
        return refit
    try:
        # The statistic has given its warnings for the fit itself.
        with collecting():
            value = checks.finite(statistic(refit), "the statistic")
    except CarouselError as error:
        return error.cause
    if value.shape != estimate.shape:
        raise InputError(
            f"the statistic has the shape {estimate.shape}, but {value.shape} for a refit",
            remedy="use one that does not depend on the phases, such as a moment or a probability",
        )
    return value


def _percentiles(values: Array, confidence: float, size: float) -> tuple[Array, Array]:
    """Return the lower and the upper limit from the values of the refits, along the first axis."""
    count, level = len(values), (1 + confidence) / 2
    edges = np.arange(count + 1) / count
    weights = np.diff(scipy.special.betainc(level * (count + 1), (1 - level) * (count + 1), edges))
    # These are Blom's expected order statistics of a normal sample.
    scores = scipy.special.ndtri((np.arange(count) + 5 / 8) / (count + 1 / 4))
    factor = scipy.special.stdtrit(min(count, size) - 1, level) / (weights @ scores)
    # For a sample of this `size`, the weights give a mean (size − 1) / (size + 1) of its variance.
    factor *= math.sqrt((size + 1) / (size - 1))
    centre = np.median(values, axis=0)
    deviations = np.moveaxis(np.sort(values, axis=0) - centre, 0, -1)
    low, high = (centre + factor * (deviations @ side) for side in (weights[::-1], weights))
    return np.maximum(low, values.min(axis=0)), np.minimum(high, values.max(axis=0))
