"""Simulating a design again with other mean pick times, to find its break-even point."""

from dataclasses import dataclass, replace

import numpy as np

from ....errors import AccuracyError
from ....simulation.batches import engine
from ....simulation.batches.draws import Draws
from .installation import PodWork, slowest_time

# The search for the break-even pick time stops within this relative distance of the target.
_TOLERANCE = 1e-4
# With few orders, throughput jumps wherever the picker's sequence of carousels changes. The second
# half of the iterations therefore accepts this larger distance.
_LOOSE_TOLERANCE = 1e-2
_MAX_ITERATIONS = 40


@dataclass(frozen=True)
class PickTimeScaling:
    """Simulates one design with its pick times scaled to any mean, on common random numbers.

    `work` holds the orders and the layouts of each pod, and `draws` the pick times and the walks.
    """

    rules: engine.Rules
    work: list[PodWork]
    draws: Draws

    def time_per_line(self, mean_pick: float) -> float:
        """Return the mean time per order line, including waiting, walking and changeover."""
        picks = self.draws.picks if self.draws.picks.any() else np.ones(self.draws.picks.size)
        draws = replace(self.draws, picks=picks).with_mean(mean_pick)
        return slowest_time(self.rules, self.work, draws) / picks.size

    def break_even(self, target_time: float, mean_pick: float, line_time: float) -> float | None:
        """Return the mean pick time at which the time per line equals `target_time`.

        The secant method starts from `mean_pick`, at which the time per line is `line_time`. The
        result is None if a line takes too long even with instant picks.
        """
        slope = 1 / len(self.work)
        for iteration in range(_MAX_ITERATIONS):
            tolerance = _TOLERANCE if iteration < _MAX_ITERATIONS / 2 else _LOOSE_TOLERANCE
            if abs(line_time - target_time) <= tolerance * target_time:
                return mean_pick
            if mean_pick == 0 and line_time > target_time:
                return None
            next_pick = max(mean_pick + (target_time - line_time) / slope, 0.0)
            next_time = self.time_per_line(next_pick)
            # Extra pick time adds to the time per line at most in full, and at least by the part
            # that falls on the busiest carousel.
            secant_slope = (next_time - line_time) / (next_pick - mean_pick)
            slope = min(max(secant_slope, 1 / (len(self.work) * self.rules.carousels)), 1)
            mean_pick, line_time = next_pick, next_time
        raise AccuracyError(
            "no break-even pick time was found, because with so few orders the throughput does not "
            "change smoothly with the pick time",
            remedy="give more orders",
        )
