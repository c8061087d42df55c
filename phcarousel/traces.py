"""Helpers for traces, which are measured times in their recorded order.

A trace consists of one or more runs. Within a run, each time directly follows the previous one.
"""

import math
from collections.abc import Sequence, Sized
from typing import Protocol, TypeAlias, TypeGuard, runtime_checkable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from . import checks
from .checks import Array
from .errors import InputError


@runtime_checkable
class HasRuns(Protocol):
    """A `Reading`, for the modules that do not import the readers."""

    def runs(self) -> list[Array]: ...


#: A trace: one run of times, a list of runs, or a `Reading`.
TraceLike: TypeAlias = ArrayLike | Sequence[ArrayLike] | HasRuns

# A monotone trace counts as sorted if a shuffle of its times is monotone with less than this
# probability.
_SIGNIFICANCE_LEVEL = 1e-3
# A trace also counts as sorted if it has at least `_MIN_CHANGES` changes of value, and at most this
# fraction of them go against the trend. That detects columns or groups that were sorted separately,
# and numbers that were sorted as text. For picks that drift or are autocorrelated, the fraction is
# about a half.
_MAX_REVERSAL_FRACTION = 0.15
_MIN_CHANGES = 24


def as_runs(trace: TraceLike, name: str = "times") -> list[Array]:
    """Validate a trace, and return its runs without the empty ones. Errors call it `name`."""
    if isinstance(trace, HasRuns):
        return trace.runs()
    if not isinstance(trace, list | tuple) or not trace or not _is_sequence(trace[0]):
        return [checks.vector(trace, name)]
    runs = []
    for index, run in enumerate(trace):
        if not _is_sequence(run):
            raise InputError(
                f"{name}[0] is a sequence, but {name}[{index}] is not",
                remedy="give one array of numbers, or a list of arrays",
            )
        if len(run):
            runs.append(checks.vector(run, f"{name}[{index}]"))
    if not runs:
        raise InputError(f"every run of {name} is empty", remedy="give at least one time")
    return runs


def is_trace(value: object) -> bool:
    """Return whether an argument is a trace, as opposed to a distribution."""
    return isinstance(value, HasRuns) or _is_sequence(value)


def is_sorted(times: Array) -> bool:
    """Return whether the times were evidently sorted by size, so that their order is artificial."""
    differences = np.diff(times)
    changes = np.count_nonzero(differences)
    reversals = min(np.count_nonzero(differences > 0), np.count_nonzero(differences < 0))
    # A single change of value may well be a change of product or of shift.
    if reversals or changes < 2:
        return bool(changes >= _MIN_CHANGES and reversals <= _MAX_REVERSAL_FRACTION * changes)
    # This is a permutation test: only two of the distinct permutations of the times are monotone.
    _, counts = np.unique(times, return_counts=True)
    gammaln = scipy.special.gammaln
    log_permutations = gammaln(times.size + 1) - gammaln(counts + 1).sum()
    is_significant = log_permutations > math.log(2 / _SIGNIFICANCE_LEVEL)
    # One or two outliers at the end of an otherwise constant trace are no evidence of sorting.
    return bool(is_significant and counts.max() < times.size - 2)


def rank_autocorrelation(runs: list[Array], max_lag: int) -> Array:
    """Return Spearman's autocorrelation at lags 1 to `max_lag`, from the pairs within each run."""
    times = np.concatenate(runs)
    _, index, counts = np.unique(times, return_inverse=True, return_counts=True)
    # These are the midranks, centred at zero.
    ranks = (counts.cumsum() - counts / 2)[index] - times.size / 2
    sum_of_squares = ranks @ ranks
    if not sum_of_squares:
        return np.zeros(max_lag)
    return lagged_products(ranks, runs, range(1, max_lag + 1)) / sum_of_squares


def lagged_products(values: Array, runs: list[Array], lags: range) -> Array:
    """Return the sum of ``values[i] * values[i + k]`` for each lag k, over the pairs within a run.

    `values` has one entry for each time in the concatenated runs.
    """
    run_index = np.repeat(np.arange(len(runs)), [run.size for run in runs])
    return np.array([(values[k:] * values[:-k]) @ (run_index[k:] == run_index[:-k]) for k in lags])


def _is_sequence(value: object) -> TypeGuard[Sized]:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
