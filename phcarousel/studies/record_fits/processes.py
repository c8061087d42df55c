"""A process of correlated picks, from a record of them."""

import numpy as np

from ... import checks
from ...checks import Seed
from ...display import Progress
from ...errors import InputError, warn
from ...fitting.hidden_markov import MAX_MAP_FIT_ORDER, ProcessFit, fit_runs
from ..record import Record, is_sorted, runs_of

# With fewer pairs of neighbours, not even the sign of a correlation can be told.
_FEWEST_PAIRS = 8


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
    exactly the sample's mean. The number of states is chosen by AIC.

    Parameters
    ----------
    times
        Pick times in the order in which they were made, a list of such runs, or a `Reading`.
    order
        The number of phases, over all states. By default each state gets as many as suit it.
    seed, progress, max_iterations
        As in `fit`.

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
    return fit_runs(runs, float(sample.mean()), order, seed, progress, max_iterations)
