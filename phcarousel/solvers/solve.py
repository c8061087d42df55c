"""The public functions that solve a station: `solve`, `solve_orders` and `solve_pair`.

Each builds a `Station` from its options, lets the module `choice` select and run a solver, and
derives the performance measures from the distribution of the wait.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Unpack, overload

from .. import checks
from ..distributions.foreign import Picks
from ..errors import InputError
from ..messages import collects_messages
from ..orders import DEFAULT_STRATEGY, Lines, Strategy
from ..station import (
    CarouselOptions,
    Each,
    Station,
    StationOptions,
    TimeSplit,
    build_station,
    is_sequence,
    station_from_options,
)
from .choice import Method, answer, means
from .shared.wait import Wait
from .solution import OrderSolution, PairSolution, Solution

# The smallest error estimate for orders. It covers rounding in the sum of an order's pick and
# rotation times, which remains even if the picker never waits.
_MIN_ORDER_ERROR = 1e-11


class SolveOptions(StationOptions, total=False):
    """The `StationOptions`, and the `method` of `solve`."""

    method: Method


@overload
def solve(
    pick: Picks,
    revolution: float | None = None,
    method: Method = "auto",
    *,
    lines: Lines,
    strategy: Strategy | None = None,
    **options: Unpack[CarouselOptions],
) -> OrderSolution: ...
@overload
def solve(
    pick: Picks,
    revolution: float | None = None,
    method: Method = "auto",
    **options: Unpack[StationOptions],
) -> Solution: ...
@checks.keywords(StationOptions)
def solve(
    pick: Picks,
    revolution: float | None = None,
    method: Method = "auto",
    **options: Unpack[StationOptions],
) -> Solution:
    """Compute the steady-state wait and throughput of one picker who serves carousels in turn.

    While the picker picks at one carousel, the other rotates to its next item. With pick time P and
    rotation time R, the picker's wait satisfies W = (R − P − W)⁺. All times are in one unit of your
    choice.

    Parameters
    ----------
    pick : distribution or MAP
        The pick time P: a `PhaseType`, `Deterministic`, `Empirical` or `scipy.stats` distribution,
        or a `MAP` of correlated picks. SciPy's exponential and Erlang distributions, of up to 200
        stages, count as phase-type.
    revolution : float, default 1
        The time of one full turn. R is uniform on [0, revolution].
    method : {"auto", "schur", "spectral", "transform", "linear", "integral"}, default "auto"
        The solver. A phase-type pick time is solved exactly by ``"schur"`` (state space),
        ``"spectral"`` (if it is not stiff) or ``"transform"`` (the Laplace-transform method of the
        paper below, in interval arithmetic). ``"linear"`` is for a phase-type rotation time.
        ``"integral"`` solves any distributions on grids, and also orders and stations of one, three
        or four carousels. ``"auto"`` takes the cheapest exact solver that applies, or else
        ``"integral"``.
    **options
        The station's options, which are the keys of `StationOptions`:

        rotation : distribution, optional
            The distribution of the rotation time R. It cannot be combined with `revolution`,
            `bins`, `shorter_way` or `lines`.
        walk : float or distribution, default 0
            The time to walk from one carousel to the next.
        shorter_way : bool, default False
            Whether a carousel turns in the shorter direction, and so at most half a revolution.
        start_stop : float, default 0
            A fixed time that is added to each rotation.
        bins : int or array_like, optional
            The number of equally popular bins, or the pick frequencies of equally spaced bins in
            their order round the carousel; at most 20,000. Successive rotation times are treated as
            independent. By default an item can lie anywhere.
        carousels : int, default 2
            The number of carousels that the picker serves in a cycle. One to four can be solved,
            and `simulate` takes up to 100.
        lines : int or mapping of int to float, optional
            The number of lines in each order, up to 200, or a mapping from such numbers to their
            relative frequencies. `pick` is then the time for one line, and throughput counts lines.
            It cannot be combined with `bins` or `shorter_way`. By default the picker makes one pick
            in each visit.
        strategy : {"nearest", "one_way", "avoid_gap"}, default "nearest"
            How a carousel visits the items of an order; it needs `lines`. ``"nearest"`` always
            turns to the nearest remaining item. ``"one_way"`` turns in one direction.
            ``"avoid_gap"`` turns to the nearer of the two items beside the largest gap, and then
            away from that gap.

    Returns
    -------
    Solution
        The throughput, the mean wait, P(W = 0), the utilisation and the distribution of W. With
        `lines`, it is an `OrderSolution`.

    Raises
    ------
    InputError
        If the input is invalid or contradictory, or has no unique steady state.
    AccuracyError
        If no solver reaches an acceptable accuracy.

    See Also
    --------
    solve_orders : Solve for orders of several lines.
    solve_pair : Solve two unequal carousels.
    simulate : Estimate the same measures by simulation.

    References
    ----------
    M. Vlasiou, I. Adan and J. Wessels, "A Lindley-type equation arising from a carousel problem",
    arXiv:1404.5533.

    Examples
    --------
    >>> import phcarousel as pc
    >>> sol = pc.solve(pc.erlang(2, 4.0))
    >>> round(sol.prob_no_wait, 10), round(sol.mean_wait, 10)
    (0.5777175404, 0.1343786566)
    """
    station = build_station([pick], revolution, **options)
    return solve_station(station, method)


@collects_messages
def solve_station(station: Station, method: str = "auto", quickly: bool = False) -> Solution:
    """Solve a station of equal carousels.

    `quickly` allows a lower accuracy, which is enough if the pick time is estimated from a sample.
    """
    if station.orders:
        return _solve_orders(station, method)
    (waits, error, mean_error), method_used = answer(station, method, quickly)
    measures = _measures(station, waits)
    return Solution(*measures, method_used, error, station, waits[0], _mean_error=mean_error)


@checks.keywords(CarouselOptions)
def solve_orders(
    pick: Picks,
    revolution: float | None = None,
    lines: Lines | None = None,
    strategy: Strategy = DEFAULT_STRATEGY,
    **options: Unpack[CarouselOptions],
) -> OrderSolution:
    """Solve two carousels at which the picker finishes an order before changing carousels.

    An order's items lie at uniformly random positions on one carousel, which turns to the first of
    them while the picker is away. This is ``solve(pick, revolution, lines=lines,
    strategy=strategy)``. All times are in one unit of your choice.

    Parameters
    ----------
    pick : distribution
        The time to pick one line.
    revolution : float, default 1
        The time of one full turn.
    lines : int or mapping of int to float
        The number of lines in each order, up to 200, or a mapping from such numbers to their
        relative frequencies. It is required.
    strategy : {"nearest", "one_way", "avoid_gap"}, default "nearest"
        How a carousel visits the items of an order, as in `solve`.
    **options
        The station's options, as in `solve`. Of these, ``walk`` and ``start_stop`` apply to orders.
        Each item takes one start-stop time.

    Returns
    -------
    OrderSolution
        The throughput in lines and in orders, the waits, and the split of the picker's time.

    See Also
    --------
    solve : Solve for single picks.
    simulate : Simulate orders, also at more than two carousels.

    References
    ----------
    Bossier, Vlasiou and Adan, "Analytic properties of two-carousel systems" (2012).

    Examples
    --------
    >>> import phcarousel as pc
    >>> sol = pc.solve_orders(pc.erlang(3, 0.3), revolution=40, lines={1: 0.5, 2: 0.3, 5: 0.2})
    >>> round(3600 * sol.order_throughput), round(sol.time_split.picking, 2)
    (121, 0.71)
    """
    station = build_station([pick], revolution, lines=lines, strategy=strategy, **options)
    return _solve_orders(station, "auto")


def _solve_orders(station: Station, method: str) -> OrderSolution:
    if not station.orders:
        raise InputError(
            "the orders have no lines", remedy="give lines=3, or use solve for single picks"
        )
    ((wait,), error, mean_error), method_used = answer(station, method)
    times = station.visit([wait.mean()])
    return OrderSolution(
        *_measures(station, [wait]),
        method=method_used,
        error_estimate=max(error, _MIN_ORDER_ERROR),
        station=station,
        wait=wait,
        order_throughput=1 / sum(times),
        mean_wait_between=times.between_items,
        mean_rotation=sum(station.mean_rotations()),
        mean_lines=station.mean_lines,
        strategy=station.orders.strategy,
        time_split=TimeSplit(*(part / sum(times) for part in times)),
        _mean_error=mean_error,
    )


@checks.keywords(StationOptions)
def solve_pair(
    picks: Sequence[Picks],
    revolution: Each[float | None] = None,
    method: Method = "auto",
    **options: Unpack[StationOptions],
) -> PairSolution:
    """Compute the steady state of one picker and two unequal carousels.

    All times are in one unit of your choice.

    Parameters
    ----------
    picks : pair of distributions
        The pick time at each carousel.
    revolution : float or pair of float, default 1
        The time of one full turn, for both carousels or for each.
    method : str, default "auto"
        The solver. ``"schur"`` is exact, by matrix exponentials. It needs phase-type picks and
        uniform rotation times. Its work grows as unequal revolutions approach each other: for a few
        phases, 30 and 31 are solved, but 30 and 30.1 are not. ``"auto"`` takes it
        where it applies, and ``"integral"`` otherwise.
    **options
        The station's options, as in `solve`. ``rotation``, ``start_stop`` and ``bins`` may be pairs
        too.

    Returns
    -------
    PairSolution
        The measures of the whole station, and the distribution of the wait at each carousel.

    See Also
    --------
    solve : Solve equal carousels.
    simulate : Simulate any number of unequal carousels.

    Examples
    --------
    >>> import phcarousel as pc
    >>> pair = pc.solve_pair((pc.erlang(3, 0.2), pc.exponential(0.1)), revolution=(30, 40))
    >>> [round(wait.mean(), 3) for wait in pair.waits]
    [5.547, 6.303]
    """
    if not (is_sequence(picks) and len(picks) == 2):
        raise InputError(
            "solve_pair needs two pick-time distributions",
            remedy="call it as solve_pair((pick_a, pick_b))",
        )
    station = build_station(picks, revolution, **options)
    if station.orders:
        raise InputError(
            "solve_pair takes single picks",
            remedy="with lines, use solve for equal carousels and simulate for unequal ones",
        )
    (waits, error, _), method_used = answer(station, method)
    return PairSolution(*_measures(station, waits), method_used, error, station, tuple(waits))


class Rates(NamedTuple):
    """Throughput and utilisation, with their relative `error`.

    `noise` is the part of that error which does not vary smoothly with the station's times.
    """

    throughput: float
    utilization: float
    error: float
    noise: float


def rates(pick: Picks, revolution: float | None, options: SolveOptions) -> Rates:
    """Return the throughput and utilisation of `solve`, without the distribution of the wait."""
    return station_rates(
        station_from_options(pick, revolution, options), options.get("method", "auto")
    )


def station_rates(station: Station, method: str = "auto") -> Rates:
    """Return the throughput and utilisation of a station, with their relative error."""
    waits, error, noise = means(station, method)
    throughput, utilization = station.rates(waits)
    to_relative = station.time_scale * throughput / station.mean_lines
    return Rates(throughput, utilization, error * to_relative, noise * to_relative)


def _measures(station: Station, waits: Sequence[Wait]) -> tuple[float, float, float, float]:
    """Return throughput, E[W], P(W = 0) and utilisation, averaged over the carousels."""
    mean_waits = [wait.mean() for wait in waits]
    throughput, utilization = station.rates(mean_waits)
    probs_no_wait = [wait.prob_no_wait for wait in waits]
    return throughput, sum(mean_waits) / len(waits), sum(probs_no_wait) / len(waits), utilization
