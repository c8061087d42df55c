"""Simulation of the picker's recursion. It uses nothing of the solvers, so it can check them."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any, Unpack, cast

import numpy as np
import scipy

from . import checks
from .checks import Array, Seed
from .display import Tabular
from .distributions.foreign import LawLike
from .errors import InputError
from .station import Each, Station, StationOptions, build_station, is_sequence

MAX_PICKS = 10**10
MAX_CAROUSELS = 100

# Enough batches for a stable variance, and few enough that each outlasts the correlation.
_BATCHES = 40
# Picks simulated at once, to bound memory.
_CHUNK = 2**18
# A wait below this share of the mean rotation is the rounding of an exact tie.
_TIE = 1e-11


@dataclass(frozen=True)
class Simulation(Tabular):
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
        estimates = {
            name: f"{getattr(self, name):.6g} ({low:.6g} to {high:.6g})"
            for name, (low, high) in self.intervals.items()
        }
        return {**estimates, "confidence": self.confidence, "picks": self.picks}


@checks.keywords(StationOptions)
def simulate(
    pick: Each[LawLike],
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
    laws = cast(list[LawLike], list(pick) if is_sequence(pick) else [pick] * count)
    if len(laws) != count:
        raise InputError(f"pick has {len(laws)} laws for {count} carousels; give 1 or {count}")
    station = build_station(laws, revolution, **options)
    if follow_bins and options.get("bins") is None:
        raise InputError("follow_bins needs bins; give their pick probabilities")
    picks = checks.whole(picks, "picks", 2 * count * _BATCHES, MAX_PICKS)
    confidence = checks.fraction(confidence, "confidence")

    run = _Run(station, checks.generator(seed), follow_bins)
    run.advance(max(1000, picks // 100))
    # Waits alternate between long and short, so a batch holds an even number of whole cycles.
    size = picks // (2 * count * _BATCHES) * 2 * count
    sizes = [size] * (_BATCHES - 1) + [picks - size * (_BATCHES - 1)]
    totals = np.array([run.advance(length) for length in sizes])
    served, waited, ready, picking, walking = totals.sum(axis=2).T
    elapsed = waited + picking + walking
    ratios = {
        "throughput": (served, elapsed),
        "mean_wait": (waited, served),
        "prob_no_wait": (ready, served),
        "utilization": (picking, elapsed),
    }
    quantile = float(scipy.special.stdtrit(_BATCHES - 1, (1 + confidence) / 2))
    values, errors, intervals = {}, {}, {}
    for name, (top, bottom) in ratios.items():
        value = values[name] = float(top.sum() / bottom.sum())
        error = errors[name] = float(
            (top - value * bottom).std(ddof=1) * _BATCHES**0.5 / bottom.sum()
        )
        intervals[name] = (value - quantile * error, value + quantile * error)
    return Simulation(
        **values,
        intervals=intervals,
        standard_errors=errors,
        mean_waits=tuple((totals[:, 1].sum(axis=0) / totals[:, 0].sum(axis=0)).tolist()),
        confidence=confidence,
        picks=picks,
    )


class _Run:
    """The state of one sample path."""

    def __init__(self, station: Station, rng: np.random.Generator, follow_bins: bool) -> None:
        self._station, self._rng, self._follow_bins = station, rng, follow_bins
        count = len(station.carousels)
        # How long the picker spent on each of the other carousels, while this one turned.
        self._away: deque[float] = deque(maxlen=count - 1)
        self._next = 0
        self._shown = [0] * count
        self._tie = _TIE * max(carousel.rotation.mean() for carousel in station.carousels)

    def advance(self, picks: int) -> Array:
        """Return sums for each carousel: picks, waiting, picks with no wait, picking, walking."""
        chunks = [self._chunk(min(_CHUNK, picks - done)) for done in range(0, picks, _CHUNK)]
        return np.sum(chunks, axis=0)

    def _chunk(self, picks: int) -> Array:
        count, walk = len(self._station.carousels), self._station.walk
        places = (self._next + np.arange(picks)) % count
        self._next = (self._next + picks) % count
        picking, turning = np.empty((2, picks))
        for index, carousel in enumerate(self._station.carousels):
            here = places == index
            picking[here] = carousel.pick.rvs(int(here.sum()), self._rng)
            turning[here] = self._rotations(index, int(here.sum()))
        walking = np.zeros(picks) if walk is None else walk.rvs(picks, self._rng)
        away, tie, waits = self._away, self._tie, []
        for late, busy in zip(
            (turning - walking).tolist(), (walking + picking).tolist(), strict=True
        ):
            wait = late - sum(away)
            if wait <= tie:
                wait = 0.0
            waits.append(wait)
            away.append(wait + busy)
        waiting = np.array(waits)
        columns = (np.ones(picks), waiting, waiting == 0, picking, walking)
        return np.array([np.bincount(places, column, count) for column in columns])

    def _rotations(self, index: int, size: int) -> Array:
        carousel = self._station.carousels[index]
        if not self._follow_bins or carousel.bins is None:
            return carousel.rotation.rvs(size, self._rng)
        popularity = carousel.bins.popularity
        visited = np.append(
            self._shown[index], self._rng.choice(popularity.size, size, p=popularity)
        )
        self._shown[index] = visited[-1]
        return carousel.bins.turn_times[np.diff(visited) % popularity.size]
