"""The random times of a batch simulation. Designs can share them as common random numbers."""

from dataclasses import dataclass, replace
from typing import TypeAlias, cast

import numpy as np

from ...checks import Array
from ...display import counted
from ...distributions.elementary import Empirical
from ...distributions.foreign import Picks, as_picks
from ...distributions.law import Law
from ...distributions.process import MAP
from ...errors import Message
from ...messages import warn
from ...orders.history import MAX_ORDER_LINES
from ...station import is_constant
from ...traces import TraceLike, as_runs, is_trace
from ..estimates import slow_decay_warning
from .uncertainty import SEGMENTS, tilted_weights

#: A distribution, a `MAP`, or measured times.
PickTimes: TypeAlias = Picks | TraceLike

# The number of times that are drawn at once, which bounds the memory of a sampler.
_DRAW_BLOCK = 2**17
# The number of lines that are simulated again to measure the sensitivity to the mean pick time.
_TILTED_LINES = 40_000
# Fewer measured picks than this estimate their variance too poorly for a confidence interval.
_MIN_SAMPLE_SIZE = 8
# The segments of a run are far from independent unless each spans this many correlation times of a
# MAP.
_MIN_CORRELATION_TIMES = 2


@dataclass(frozen=True, eq=False)
class Draws:
    """A pick time for each line, and either one constant walking time or one for each line.

    If the picks are resampled from `measured` times, `longer` holds the first picks again, drawn
    with the same random numbers from a reweighted sample with a slightly higher mean.
    """

    picks: Array
    walk: float | Array
    measured: Array | None = None
    longer: Array | None = None

    def with_mean(self, mean: float) -> "Draws":
        """Return the draws with the picks rescaled to this mean, which reduces sampling error."""
        factor = mean / self.picks.mean() if self.picks.any() else 1.0
        longer = None if self.longer is None else factor * self.longer
        return replace(self, picks=factor * self.picks, longer=longer)

    def first(self, count: int) -> "Draws":
        """Return the draws of the first `count` lines, rescaled to keep the mean pick time."""
        if count == self.picks.size:
            return self
        longer = None if self.longer is None else self.longer[:count]
        return replace(self, picks=self.picks[:count], longer=longer).with_mean(self.picks.mean())

    def walks(self) -> Array:
        """Return the walking times as an array. A constant walk gives an array of one entry."""
        return np.ascontiguousarray(self.walk, dtype=float)


def checked_picks(pick: PickTimes) -> Law | MAP | Array:
    """Validate pick times, and return a distribution, a MAP or an array of measured times."""
    if is_trace(pick):
        return np.concatenate(as_runs(cast(TraceLike, pick), "the measured times"))
    return as_picks(cast(Picks, pick))


def draw(pick: Law | MAP | Array, walk: Law | None, count: int, rng: np.random.Generator) -> Draws:
    """Draw the pick times and the walking times for `count` lines."""
    measured, longer = None, None
    if isinstance(pick, np.ndarray):
        if pick.size < _MIN_SAMPLE_SIZE:
            warn(
                Message(
                    f"the variance of the pick time cannot be estimated well from "
                    f"{counted(pick.size, 'measured time')}, so the confidence interval may be "
                    "far too narrow",
                    remedy="measure more picks",
                )
            )
        uniforms = rng.random(count)
        picks, measured = Empirical(pick).ppf(uniforms), pick
        if np.ptp(pick):
            longer = Empirical(pick, tilted_weights(pick)).ppf(uniforms[:_TILTED_LINES])
    elif isinstance(pick, MAP):
        picks = _sample_process(pick, count, rng)
    else:
        picks = _sample_distribution(pick, count, rng)
    if walk is None or is_constant(walk):
        return Draws(picks, float(walk.mean()) if walk else 0.0, measured, longer)
    return Draws(picks, _sample_distribution(walk, count, rng), measured, longer)


def _block_sizes(count: int) -> list[int]:
    return [min(_DRAW_BLOCK, count - done) for done in range(0, count, _DRAW_BLOCK)]


def _sample_distribution(dist: Law, count: int, rng: np.random.Generator) -> Array:
    return np.concatenate([dist.rvs(size, rng) for size in _block_sizes(count)])


def _sample_process(process: MAP, count: int, rng: np.random.Generator) -> Array:
    """Draw successive times from a MAP, and warn if they are too few for its autocorrelation."""
    correlation_time = process.memory()
    needed = _MIN_CORRELATION_TIMES * SEGMENTS * correlation_time
    if correlation_time > _MIN_CORRELATION_TIMES and count < needed:
        warn(slow_decay_warning(needed, MAX_ORDER_LINES, "order lines"))
    parts, phase = [], None
    for size in _block_sizes(count):
        times, phase = process.draw(size, rng, phase)
        parts.append(times)
    return np.concatenate(parts)
