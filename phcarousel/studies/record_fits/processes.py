"""A process of correlated picks, from a record of them."""

import math

import numpy as np

from ... import checks
from ...checks import Array, Seed
from ...display import Progress
from ...errors import InputError, warn
from ...fitting.hidden_markov import MAX_MAP_FIT_ORDER, ProcessFit, fit_runs
from ...record import Record, is_sorted, runs_of

# With fewer pairs of neighbours, not even the sign of a correlation can be told.
_FEWEST_PAIRS = 8
# A fit is far from the record if its SCV is off by this factor, or its correlation by this much,
# and by this many standard errors too, which chance exceeds once in 370 records.
_SCV_FACTOR = 1.25
_CORRELATION_GAP = 0.1
_STANDARD_ERRORS = 3

_REPLAY = "use replay (analyze), which needs no model"


@checks.keywords()
def fit_map(
    times: Record,
    order: int | None = None,
    *,
    seed: Seed = 0,
    progress: Progress = False,
    max_iterations: int = 2000,
) -> ProcessFit:
    """Fit a Markovian arrival process to pick times in their recorded order.

    The process is a hidden Markov chain over Erlang laws, fitted by maximum likelihood, and it has
    exactly the sample's mean. The number of states is chosen by AIC. As in `replay`, the record is
    taken to repeat, so a pace that it leaves for good keeps its share of the picks.

    Parameters
    ----------
    times
        Pick times in the order in which they were made, a list of such runs, or a `Reading`.
    order
        The number of phases, over all states. By default each state gets as many as suit it.
    seed, progress, max_iterations
        As in `fit`.

    Warns
    -----
    CarouselWarning
        If the SCV or the lag-1 correlation of the process is far from the record's.

    Examples
    --------
    >>> from phcarousel import MAP
    >>> times = MAP([[-1, 0], [0, -9]], [[0.9, 0.1], [0.9, 8.1]]).rvs(2000, random_state=1)
    >>> result = fit_map(times, order=2)
    >>> result.states, round(result.process.autocorrelation(1), 1)
    (2, 0.2)
    """
    runs = runs_of(times)
    if order is not None:
        order = checks.whole(order, "the order of a fitted MAP", 1, MAX_MAP_FIT_ORDER)
    max_iterations = checks.whole(max_iterations, "max_iterations", 1)
    sample = np.concatenate(runs)
    if not sample.any():
        raise InputError("every time is zero, so no rate can be estimated; add positive times")
    if sample.size - len(runs) < _FEWEST_PAIRS:
        raise InputError(
            f"fewer than {_FEWEST_PAIRS} picks follow another in their run, which tells nothing of "
            "correlation; use fit, or join the runs into one array"
        )
    if is_sorted(sample):
        raise InputError(
            "the times are sorted by size, so their order is not that of the picks; give them as "
            "recorded, or use fit"
        )
    if zeros := int((sample == 0).sum()):
        # A zero that is a rounded time lies in the first half step.
        short = sample[sample > 0].min() / 4
        warn(f"a MAP has no picks of zero, so {zeros:,} such time(s) were fitted as {short:.3g}")
        runs = [np.maximum(run, short) for run in runs]
    result = fit_runs(runs, float(sample.mean()), order, seed, progress, max_iterations)
    for doubt in (_wrong_spread(result, sample, order), _wrong_correlation(result, runs, order)):
        if doubt:
            warn(doubt)
    return result


def _wrong_spread(result: ProcessFit, sample: Array, order: int | None) -> str | None:
    fitted, recorded = result.process.marginal.scv(), float(np.var(sample / sample.mean()))
    # The log of a sample's SCV has a standard error of about √(2 (1 + SCV) / n).
    noise = math.sqrt(2 * (1 + min(fitted, recorded)) / sample.size)
    factor = max(_SCV_FACTOR, math.exp(_STANDARD_ERRORS * noise))
    if recorded / factor <= fitted <= recorded * factor:
        return None
    if order is not None:
        reason = _given_order(order)
    elif fitted > recorded:
        reason = f"the picks are more regular than its {result.order} phases can be; {_REPLAY}"
    else:
        reason = (
            "a few long times carry the record's spread; if they are breaks, leave them out with "
            f"the reader's option longest, or else {_REPLAY}"
        )
    return f"the process has an SCV of {fitted:.3g}, and the record {recorded:.3g}: {reason}"


def _wrong_correlation(result: ProcessFit, runs: list[Array], order: int | None) -> str | None:
    sample = np.concatenate(runs)
    if not np.ptp(sample):
        return None
    centred = (sample - sample.mean()) / np.ptp(sample)
    products = centred[1:] * centred[:-1] / centred.var()
    within = np.concatenate([np.arange(run.size) > 0 for run in runs])[1:]
    fitted, recorded = result.process.autocorrelation(1), products[within].mean()
    # Runs that all start alike are told by the pairs that join them, too.
    gap = min(abs(fitted - recorded), abs(fitted - products.mean()))
    if gap <= max(_CORRELATION_GAP, _STANDARD_ERRORS / math.sqrt(within.sum())):
        return None
    if order is not None:
        reason = _given_order(order)
    else:
        reason = f"its {result.states} state(s) do not follow the record's pace; {_REPLAY}"
    return (
        f"the process has a lag-1 correlation of {fitted:z.2f}, and the record {recorded:.2f}: "
        f"{reason}"
    )


def _given_order(order: int) -> str:
    return f"{order} phase(s) do not follow the record; leave out order, or {_REPLAY}"
