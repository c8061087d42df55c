"""Sampling a phase-type law by its count of jumps, or by running its Markov chain."""

import numpy as np

from ..checks import Array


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
    """Draws absorption times of the chain with row `start` and `generator`; state 0 absorbs."""

    def __init__(self, start: Array, generator: Array) -> None:
        self._rates = -generator.diagonal()
        # Row 0, which the chain never leaves, is reused for the initial draw.
        moves = np.maximum(generator, 0)
        moves[0] = start
        cumulative = moves.cumsum(axis=1)
        sources, self._targets = np.nonzero(moves)
        # Row i covers (i, i + 1] of one ascending table, so one search serves every phase.
        self._table = sources + cumulative[sources, self._targets] / cumulative[sources, -1]
        self._last = np.searchsorted(sources, np.arange(len(start)), side="right") - 1

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` independent absorption times."""
        times = np.zeros(count)
        running = np.arange(count)
        phases = np.zeros(count, dtype=int)
        while running.size:
            found = np.searchsorted(self._table, phases + rng.random(running.size), side="right")
            phases = self._targets[np.minimum(found, self._last[phases])]
            running, phases = running[phases > 0], phases[phases > 0]
            times[running] += rng.standard_exponential(running.size) / self._rates[phases]
        return times
