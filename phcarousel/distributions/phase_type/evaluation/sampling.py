"""Sampling a phase-type law by its count of jumps, or by running its Markov chain."""

import numpy as np
import scipy

from ....checks import Array
from ..matrices import Rates, is_sparse, moves, sparse


class CountSampler:
    """Draws sums of K exponential times at one `rate`; `chances` are those of K = 0, 1, …."""

    def __init__(self, chances: Array, rate: float) -> None:
        self._counts, self._rate = np.flatnonzero(chances), rate
        self._table = chances[self._counts].cumsum()[:-1] / chances.sum()

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` independent times."""
        if not self._table.size:
            return rng.standard_gamma(self._counts[0], count) / self._rate
        chosen = np.searchsorted(self._table, rng.random(count), side="right")
        return rng.standard_gamma(self._counts[chosen]) / self._rate


class ChainSampler:
    """Draws absorption times of the chain with row `start` and `generator`; state 0 absorbs.

    A sparse chain passes stages of one rate in series in a single step, which ends at one of the
    states that `stops` marks.
    """

    def __init__(self, start: Array, generator: Rates) -> None:
        self._rates, states = -generator.diagonal(), np.arange(start.size)
        # Row 0, which the chain never leaves, is reused for the initial draw.
        links = sparse(scipy.sparse.vstack([sparse(start[None]), moves(generator)[1:]]))
        links.sort_indices()
        counts, self._targets = np.diff(links.indptr), links.indices
        sources, self._last = np.repeat(states, counts), links.indptr[1:] - 1
        cumulative = np.append(0, (links.data / links.sum(axis=1)[sources]).cumsum())
        before, after = cumulative[links.indptr[:-1]], cumulative[links.indptr[1:]]
        # Row i covers (i, i + 1] of one ascending table, so one search serves every phase.
        self._table = sources + (cumulative[1:] - before[sources]) / (after - before)[sources]
        following = self._targets[self._last]
        passes = (counts == 1) & (self._rates[following] == self._rates) & (states > 0)
        self.stops = ~(passes & is_sparse(generator))
        self._ends, passed = np.where(self.stops, states, following), 1.0 - self.stops
        while not self.stops[self._ends].all():
            self._ends, passed = self._ends[self._ends], passed + passed[self._ends]
        self._stages = passed + 1 if passed.any() else None

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` independent absorption times."""
        times = np.zeros(count)
        running = np.arange(count)
        phases = np.zeros(count, dtype=int)
        while running.size:
            found = np.searchsorted(self._table, phases + rng.random(running.size), side="right")
            phases = self._targets[np.minimum(found, self._last[phases])]
            running, phases = running[phases > 0], phases[phases > 0]
            if self._stages is None:
                spent = rng.standard_exponential(running.size)
            else:
                spent, phases = rng.standard_gamma(self._stages[phases]), self._ends[phases]
            times[running] += spent / self._rates[phases]
        return times
