"""`simulate`, which estimates a station's steady state from one long run, and its results."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, Unpack, cast, overload

import numpy as np

from .. import checks
from ..checks import Seed
from ..display import Rounded, counted, format_estimate
from ..distributions.foreign import Picks
from ..errors import InputError
from ..messages import WithMessages, collects_messages, warn
from ..orders import Lines, Strategy
from ..station import (
    CarouselOptions,
    Each,
    StationOptions,
    build_station,
    carousel_count,
    is_sequence,
)
from .estimates import estimate_measures, slow_decay_warning
from .path import POLICIES
from .visits import VisitSampler

MAX_PICKS = 10**10

Policy: TypeAlias = Literal["cycle", "first_ready"]

# The number of batch means: enough to estimate their variance, and few enough that each batch is
# much longer than the autocorrelation of the waits.
_BATCHES = 40
# Batch means are far from independent unless a batch spans this many correlation times of a MAP.
_MIN_CORRELATION_TIMES = 5


@dataclass(frozen=True, repr=False)
class Simulation(Rounded, WithMessages):
    """Steady-state estimates from one long simulation run.

    Attributes
    ----------
    throughput : float
        Picks per unit of time, over all carousels.
    mean_wait : float
        The picker's mean wait for a carousel, in the unit of the input times.
    prob_no_wait : float
        The fraction of visits at which the carousel was ready.
    utilization : float
        The fraction of the time that the picker spends picking.
    intervals : dict of str to (float, float)
        The confidence interval of each of those four measures, by name.
    standard_errors : dict of str to float
        The standard error of each of those four measures, by name.
    mean_waits : tuple of float
        The mean wait at each carousel.
    confidence : float
        The confidence level of the intervals.
    picks : int
        The number of picks after the warm-up period.
    messages : tuple of Message
        The warnings and notes about this result.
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
        rows = {
            name: format_estimate(getattr(self, name), *interval)
            for name, interval in self.intervals.items()
        }
        return {**rows, "confidence": self.confidence, "picks": self.picks}


@dataclass(frozen=True, repr=False)
class OrderSimulation(Simulation):
    """Steady-state estimates from one long simulation run with multi-line orders.

    Attributes
    ----------
    throughput : float
        Order lines per unit of time, over all carousels.
    order_throughput : float
        Orders per unit of time.
    mean_wait : float
        The mean wait for the first item of an order, in the unit of the input times.
    mean_wait_between : float
        The mean total wait between the items of an order.
    prob_no_wait : float
        The fraction of orders whose first item was ready.
    utilization : float
        The fraction of the time that the picker spends picking.
    intervals : dict of str to (float, float)
        The confidence interval of each of those six measures, by name.
    standard_errors : dict of str to float
        The standard error of each of those six measures, by name.
    mean_waits : tuple of float
        The mean wait for the first item at each carousel.
    confidence : float
        The confidence level of the intervals.
    picks : int
        The number of order lines after the warm-up period.
    orders : int
        The number of orders after the warm-up period.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    order_throughput: float
    mean_wait_between: float
    orders: int


@overload
def simulate(
    pick: Each[Picks],
    revolution: Each[float | None] = None,
    picks: int = ...,
    seed: Seed = None,
    *,
    policy: Policy = ...,
    lines: Lines,
    strategy: Strategy | None = None,
    confidence: float = ...,
    **options: Unpack[CarouselOptions],
) -> OrderSimulation: ...
@overload
def simulate(
    pick: Each[Picks],
    revolution: Each[float | None] = None,
    picks: int = ...,
    seed: Seed = None,
    *,
    policy: Policy = ...,
    follow_bins: bool = ...,
    confidence: float = ...,
    **options: Unpack[StationOptions],
) -> Simulation: ...
@checks.keywords(StationOptions)
@collects_messages
def simulate(
    pick: Each[Picks],
    revolution: Each[float | None] = None,
    picks: int = 10**6,
    seed: Seed = None,
    *,
    policy: Policy = "cycle",
    follow_bins: bool = False,
    confidence: float = 0.95,
    **options: Unpack[StationOptions],
) -> Simulation:
    """Estimate the steady state of a station by simulation.

    The confidence intervals come from the method of batch means, with 40 batches.

    Parameters
    ----------
    pick : LawLike, MAP, or a sequence of them
        The distribution of the pick time, in any one unit of time. For unequal carousels, give one
        for each. The length of the sequence then sets the number of carousels.
    revolution : float or sequence of float, optional
        The time of one full rotation, or one such time for each carousel. It is 1 by default,
        unless ``rotation`` is given instead.
    picks : int, default 1_000_000
        The number of picks to simulate after a warm-up of 1% (at least 1,000 picks). With
        ``lines``, whole orders are simulated, with about this many lines in all.
    seed : int or numpy.random.Generator, optional
        The seed of the random numbers.
    policy : {"cycle", "first_ready"}, default "cycle"
        ``"cycle"`` serves the carousels in turn. ``"first_ready"`` serves the one that is ready
        first, and the picker walks only if that is another carousel.
    follow_bins : bool, default False
        Whether each rotation starts from the bin at which the carousel last stopped. Otherwise
        successive rotation times are independent, as the solvers assume. It needs ``bins``.
    confidence : float, default 0.95
        The confidence level of the intervals.
    **options : dict
        The station's options, as in `solve`. Unequal carousels take a sequence with one value
        each, as in `solve_pair`.

    Returns
    -------
    Simulation or OrderSimulation
        The estimates and their confidence intervals. With ``lines`` it is an `OrderSimulation`.

    See Also
    --------
    solve : Compute the steady state without simulation.
    simulate_batches : Simulate real orders that are picked in batches.

    References
    ----------
    B. Schmeiser, "Batch size effects in the analysis of simulation output", Operations Research 30
    (1982).

    Examples
    --------
    >>> import phcarousel as pc
    >>> run = pc.simulate(pc.erlang(2, 4.0), picks=100_000, seed=1)
    >>> round(run.mean_wait, 2)
    0.13
    """
    lengths = [
        len(value) for value in (pick, revolution, options.get("rotation")) if is_sequence(value)
    ]
    count = carousel_count(options, max(lengths, default=2))
    if is_sequence(pick) and any(isinstance(value, float | int) for value in pick):
        raise InputError(
            "the pick time must be a distribution, not numbers",
            remedy="wrap them in Empirical(sample)",
        )
    distributions = cast(list[Picks], list(pick) if is_sequence(pick) else [pick] * count)
    if len(distributions) != count:
        raise InputError(
            f"pick has {counted(len(distributions), 'distribution')} for "
            f"{counted(count, 'carousel')}",
            remedy="give a single distribution, or a sequence with one for each carousel",
        )
    options["carousels"] = count
    station = build_station(distributions, revolution, **options)
    if follow_bins and options.get("bins") is None:
        raise InputError("follow_bins needs bins", remedy="give their pick probabilities as bins=")
    mean_lines = station.mean_lines
    label = "picks, which counts the lines of the orders," if station.orders else "picks"
    picks = checks.whole(picks, label, math.ceil(2 * count * _BATCHES * mean_lines), MAX_PICKS)
    visits = round(picks / mean_lines)
    path_class = POLICIES[checks.choice(policy, "policy", POLICIES)]
    confidence = checks.fraction(confidence, "confidence")

    if station.process:
        needed = _MIN_CORRELATION_TIMES * _BATCHES * station.process.memory()
        if picks < needed:
            warn(slow_decay_warning(needed, MAX_PICKS, "picks"))

    path = path_class(station, VisitSampler(station, checks.generator(seed), follow_bins))
    path.advance(max(1000, visits // 100))  # The warm-up is discarded.
    # Waits alternate between long and short, so a batch holds an even number of whole cycles.
    batch_size = visits // (2 * count * _BATCHES) * 2 * count
    batch_sizes = [batch_size] * (_BATCHES - 1) + [visits - batch_size * (_BATCHES - 1)]
    totals = np.array([path.advance(size) for size in batch_sizes])
    estimates = estimate_measures(totals.sum(axis=2), station, confidence)
    visit_counts, waiting, _, _, line_counts = totals.sum(axis=0)[:5]
    values: dict[str, Any] = {name: estimate.value for name, estimate in estimates.items()}
    values |= {
        "intervals": {name: (estimate.low, estimate.high) for name, estimate in estimates.items()},
        "standard_errors": {name: estimate.error for name, estimate in estimates.items()},
        "mean_waits": tuple((waiting / np.maximum(visit_counts, 1)).tolist()),
        "confidence": confidence,
        "picks": int(line_counts.sum()),
    }
    return OrderSimulation(**values, orders=visits) if station.orders else Simulation(**values)
