"""Simulation of the picker's recursion. It uses nothing of the solvers, so it can check them."""

from dataclasses import dataclass, field
from typing import Any, Unpack, cast

import numpy as np

from .. import checks
from ..checks import Seed
from ..display import Rounded, within
from ..distributions.foreign import Picks
from ..errors import InputError, warn
from ..station import Each, StationOptions, build_station, is_sequence
from .estimates import estimates
from .path import Path

MAX_PICKS = 10**10
MAX_CAROUSELS = 100

# Enough batches for a stable variance, and few enough that each outlasts the correlation.
_BATCHES = 40
# A batch shorter than this many memories of a MAP has a mean that is far from independent.
_MEMORIES = 5


@dataclass(frozen=True, repr=False)
class Simulation(Rounded):
    """Estimates from one long run.

    Attributes
    ----------
    throughput, mean_wait, prob_no_wait, utilization
        As in `Solution`, over all carousels.
    intervals, standard_errors
        For each of those four names, the `confidence` interval and the standard error.
    mean_waits
        The mean wait at each carousel.
    picks
        The number of picks counted, after a warm-up.
    """

    throughput: float
    mean_wait: float
    prob_no_wait: float
    utilization: float
    intervals: dict[str, tuple[float, float]]
    standard_errors: dict[str, float] = field(repr=False)
    mean_waits: tuple[float, ...] = field(repr=False)
    confidence: float
    picks: int

    def _table_rows(self) -> dict[str, Any]:
        rows = {name: within(getattr(self, name), *own) for name, own in self.intervals.items()}
        return {**rows, "confidence": self.confidence, "picks": self.picks}


@checks.keywords(StationOptions)
def simulate(
    pick: Each[Picks],
    revolution: Each[float | None] = None,
    picks: int = 10**6,
    seed: Seed = None,
    *,
    carousels: int | None = None,
    follow_bins: bool = False,
    confidence: float = 0.95,
    **options: Unpack[StationOptions],
) -> Simulation:
    """Run the recursion, and estimate the steady state with batch-means intervals.

    Parameters
    ----------
    pick, revolution, **options
        As in `solve`. Unequal carousels take a sequence with one value each, as in `solve_pair`.
    picks
        How many picks to count; a warm-up of 1% (at least 1,000 picks) comes before them.
    seed
        A seed or a generator.
    carousels
        How many carousels the picker serves in a cycle: by default 2, or as many as there are
        values in a sequence.
    follow_bins
        Let each carousel turn on from the bin where it stopped. Otherwise successive rotation
        times are independent, as the solvers assume.
    confidence
        The level of the intervals.

    Examples
    --------
    >>> from phcarousel import erlang
    >>> run = simulate(erlang(2, 4.0), picks=100_000, seed=1)
    >>> round(run.mean_wait, 2)
    0.13
    """
    lengths = [
        len(value) for value in (pick, revolution, options.get("rotation")) if is_sequence(value)
    ]
    count = max(lengths, default=2) if carousels is None else carousels
    if is_sequence(pick) and any(isinstance(value, float | int) for value in pick):
        raise InputError("the pick time must be a law, not numbers; wrap them in Empirical(sample)")
    count = checks.whole(count, "carousels", 1, MAX_CAROUSELS)
    laws = cast(list[Picks], list(pick) if is_sequence(pick) else [pick] * count)
    if len(laws) != count:
        raise InputError(f"pick has {len(laws)} laws for {count} carousels; give 1 or {count}")
    station = build_station(laws, revolution, **options)
    if follow_bins and options.get("bins") is None:
        raise InputError("follow_bins needs bins; give their pick probabilities")
    picks = checks.whole(picks, "picks", 2 * count * _BATCHES, MAX_PICKS)
    confidence = checks.fraction(confidence, "confidence")

    if station.process and picks < (needed := _MEMORIES * _BATCHES * station.process.memory()):
        warn(
            "this MAP forgets its phase so slowly that the intervals may be far too narrow; they "
            f"need about {needed:.1g} picks, while solve needs none"
        )

    run = Path(station, checks.generator(seed), follow_bins)
    run.advance(max(1000, picks // 100))
    # Waits alternate between long and short, so a batch holds an even number of whole cycles.
    size = picks // (2 * count * _BATCHES) * 2 * count
    sizes = [size] * (_BATCHES - 1) + [picks - size * (_BATCHES - 1)]
    totals = np.array([run.advance(length) for length in sizes])
    found = estimates(totals.sum(axis=2), station, confidence)
    return Simulation(
        **{name: own.value for name, own in found.items()},
        intervals={name: (own.low, own.high) for name, own in found.items()},
        standard_errors={name: own.error for name, own in found.items()},
        mean_waits=tuple((totals[:, 1].sum(axis=0) / totals[:, 0].sum(axis=0)).tolist()),
        confidence=confidence,
        picks=picks,
    )
