"""Fitting a Markovian arrival process to a trace of pick times, with goodness-of-fit warnings."""

from __future__ import annotations

import math

import numpy as np

from ... import checks
from ...checks import Array, Seed
from ...display import Progress, counted
from ...errors import InputError, Message
from ...fitting.hidden_markov import MAX_MAP_FIT_ORDER, ProcessFit, fit_hidden_markov
from ...messages import collects_messages, warn
from ...traces import TraceLike, as_runs, is_sorted, lagged_products

# With fewer pairs of consecutive picks, not even the sign of a correlation can be estimated.
_MIN_PAIRS = 8
# A fit gets a warning if its SCV is off by this factor, or its lag-1 correlation by this much. The
# difference must also exceed this many standard errors, which happens by chance once in 370 traces.
_SCV_FACTOR = 1.25
_CORRELATION_TOLERANCE = 0.1
_STANDARD_ERRORS = 3
# Longer lags are compared in bands, if the trace is `_MIN_LENGTH_PER_LAG` times as long as the lag.
_LAG_BANDS = ((2, 4), (5, 15), (16, 50), (51, 100))
_MIN_LENGTH_PER_LAG = 10
# In a band, the trace's autocorrelation must exceed this value, and must exceed that of the process
# by this many standard errors.
_MIN_BAND_CORRELATION = 0.02
_BAND_STANDARD_ERRORS = 4

_USE_REPLAY = "use replay (analyze), which needs no model"


@checks.keywords()
@collects_messages
def fit_map(
    times: TraceLike,
    order: int | None = None,
    *,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
) -> ProcessFit:
    """Fit a Markovian arrival process (MAP) to pick times in their recorded order.

    The process is a hidden Markov model with an Erlang distribution in each state. It is fitted by
    the EM algorithm, and has exactly the sample mean. The number of states is chosen by AIC. As in
    `replay`, the trace is treated as a loop: if its first 30% is slow, the fit is slow for 30% of
    its picks.

    Parameters
    ----------
    times : array_like, list of array_like or Reading
        The pick times in their recorded order, or several such runs, in any one unit.
    order : int, optional
        The total number of phases in all states, at most 400. By default, AIC chooses the number
        of hidden states, and the likelihood chooses the number of Erlang phases of each.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the random starts.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (done, total) after each number
        of states.
    max_iterations : int, default 2000
        The limit on the EM steps from one start.

    Returns
    -------
    ProcessFit
        The fitted process, its log-likelihood, and the models that were compared.

    Warns
    -----
    CarouselWarning
        If the SCV or the lag-1 correlation of the process is far from that of the trace, or if the
        process misses a significant autocorrelation at longer lags.

    See Also
    --------
    fit : Fit a distribution to independent times.
    replay : Compute the waits for the trace itself, without a model.
    MAP : The class of the fitted process.

    References
    ----------
    L. Rabiner, "A tutorial on hidden Markov models and selected applications in speech
    recognition", Proceedings of the IEEE 77 (1989).

    Examples
    --------
    >>> import phcarousel as pc
    >>> process = pc.MAP([[-1, 0], [0, -9]], [[0.9, 0.1], [0.9, 8.1]])
    >>> result = pc.fit_map(process.rvs(2000, random_state=1), order=2)
    >>> result.states, round(result.process.autocorrelation(1), 1)
    (2, 0.2)
    """
    runs = as_runs(times)
    if order is not None:
        order = checks.whole(order, "the order of a fitted MAP", 1, MAX_MAP_FIT_ORDER)
    max_iterations = checks.whole(max_iterations, "max_iterations", 1)
    sample = np.concatenate(runs)
    if not sample.any():
        raise InputError(
            "every time is zero, so no rate can be estimated", remedy="add positive times"
        )
    pairs = sample.size - len(runs)
    if pairs < _MIN_PAIRS:
        raise InputError(
            f"estimating a correlation needs at least {_MIN_PAIRS} pairs of consecutive picks "
            f"within a run, and this trace has {pairs}",
            remedy="use fit, or join the runs into one array",
        )
    if is_sorted(sample):
        raise InputError(
            "the times are sorted by size, so their order is not that of the picks",
            remedy="give them as recorded, or use fit",
        )
    if zeros := int((sample == 0).sum()):
        # If the smallest positive time h is the resolution, a zero means a time from 0 to h/2.
        substitute = sample[sample > 0].min() / 4
        warn(
            f"a MAP has no picks of zero, so the fit uses {substitute:.3g} in place of "
            f"{counted(zeros, 'zero')}"
        )
        runs = [np.maximum(run, substitute) for run in runs]
    fit = fit_hidden_markov(runs, float(sample.mean()), order, seed, progress, max_iterations)
    scv_warning = _scv_warning(fit, sample, order)
    correlation_warning = _lag_one_warning(fit, runs, order) or _long_lag_warning(fit, runs, order)
    warn(scv_warning, correlation_warning)
    return fit


def _scv_warning(fit: ProcessFit, sample: Array, order: int | None) -> Message | None:
    """Return a warning if the SCV of the process differs significantly from the sample's."""
    fitted = fit.process.marginal.scv()
    observed = float(np.var(sample / sample.mean()))
    # The logarithm of a sample's SCV has a standard error of about √(2 (1 + SCV) / n).
    standard_error = math.sqrt(2 * (1 + min(fitted, observed)) / sample.size)
    factor = max(_SCV_FACTOR, math.exp(_STANDARD_ERRORS * standard_error))
    if observed / factor <= fitted <= observed * factor:
        return None
    cause = f"the process has an SCV of {fitted:.3g}, and the trace {observed:.3g}"
    if order is not None:
        return _fixed_order_warning(cause, order)
    if fitted > observed:
        return Message(
            f"{cause}: the picks are more regular than its {fit.order} phases can be",
            remedy=_USE_REPLAY,
        )
    return Message(
        f"{cause}: most of the trace's variance comes from a few long times",
        remedy="if they are breaks, leave them out with the reader's option longest, or else "
        + _USE_REPLAY,
    )


def _lag_one_warning(fit: ProcessFit, runs: list[Array], order: int | None) -> Message | None:
    """Return a warning if the lag-1 correlation of the process is far from the trace's."""
    sample = np.concatenate(runs)
    if not np.ptp(sample):
        return None
    centred = (sample - sample.mean()) / np.ptp(sample)
    products = centred[1:] * centred[:-1] / centred.var()
    is_within_run = np.concatenate([np.arange(run.size) > 0 for run in runs])[1:]
    fitted = fit.process.autocorrelation(1)
    observed = products[is_within_run].mean()
    # If all runs start alike, the fit also reflects the pairs that join them. So it may match the
    # correlation either with or without those pairs.
    difference = min(abs(fitted - observed), abs(fitted - products.mean()))
    if difference <= max(_CORRELATION_TOLERANCE, _STANDARD_ERRORS / math.sqrt(is_within_run.sum())):
        return None
    cause = f"the process has a lag-1 correlation of {fitted:z.2f}, and the trace {observed:.2f}"
    if order is not None:
        return _fixed_order_warning(cause, order)
    return Message(
        f"{cause}: a model with {counted(fit.states, 'state')} cannot follow the changes of pace",
        remedy=_USE_REPLAY,
    )


def _long_lag_warning(fit: ProcessFit, runs: list[Array], order: int | None) -> Message | None:
    """Return a warning if the process has under half the trace's autocorrelation in a lag band."""
    sample = np.concatenate(runs)
    if not np.ptp(sample):
        return None
    centred = (sample - sample.mean()) / np.ptp(sample)
    autocorrelations = fit.process.autocorrelation(np.arange(_LAG_BANDS[-1][1] + 1))
    # By Bartlett's formula, the autocorrelation of the process inflates the standard errors.
    inflation = max(1.0, 2 * autocorrelations.sum() - 1)
    for first, last in _LAG_BANDS:
        if _MIN_LENGTH_PER_LAG * last > sample.size:
            break
        lags = range(first, last + 1)
        observed = lagged_products(centred, runs, lags).mean() / (centred @ centred)
        fitted = autocorrelations[first : last + 1].mean()
        standard_error = inflation / math.sqrt(sample.size * len(lags))
        is_significant = observed - fitted > _BAND_STANDARD_ERRORS * standard_error
        if is_significant and observed > _MIN_BAND_CORRELATION and fitted < observed / 2:
            cause = (
                f"at lags {first} to {last} the trace has an autocorrelation of {observed:.3f}, "
                f"but the process only {fitted:z.3f}, so it misses the trace's long memory"
            )
            if order is not None:
                return _fixed_order_warning(cause, order)
            return Message(cause, remedy=_USE_REPLAY)
    return None


def _fixed_order_warning(cause: str, order: int) -> Message:
    """Return a warning that blames a poor fit on the order that the user chose."""
    return Message(
        f"{cause}: order {order} does not suit this trace",
        remedy=f"leave out order, or {_USE_REPLAY}",
    )
