"""`solve` and `solve_pair`: from the options to a station, and from its waits to a solution."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..station import Station, build_station, is_sequence
from .routes import answer
from .solution import PairSolution, Solution
from .wait import Wait


def solve(
    pick: Any,
    revolution: float | None = None,
    method: str = "auto",
    *,
    rotation: Any = None,
    walk: Any = 0.0,
    shorter_way: bool = False,
    start_stop: float = 0.0,
    bins: Any = None,
) -> Solution:
    """Solve W = (R − P − W)⁺ for the steady state of one picker and two carousels.

    Parameters
    ----------
    pick
        The pick time P: a `PhaseType`, `Deterministic`, `Empirical` or `scipy.stats` law.
    revolution
        The time of one full turn, 1 by default. R is uniform on [0, revolution].
    method
        ``"schur"`` (state space) or ``"transform"`` (the paper's, in ball arithmetic) for a
        phase-type pick time, ``"linear"`` for a phase-type rotation time, or ``"integral"`` for
        any laws. ``"auto"`` takes the cheapest exact route that applies, or else the integral.
    rotation
        Any law for R, in place of `revolution`.
    walk
        The time to walk from one carousel to the other: a number or a law.
    shorter_way
        Whether a carousel turns in the direction that is shorter.
    start_stop
        A fixed time that each rotation takes extra.
    bins
        Pick frequencies of equally spaced bins, in their order round the carousel, or a number of
        equally popular bins. Successive rotation times are taken as independent.

    Raises
    ------
    InputError
        If the input is invalid or contradictory, or has no unique steady state.
    AccuracyError
        If the result cannot be trusted.

    References
    ----------
    M. Vlasiou, I. Adan and J. Wessels, "A Lindley-type equation arising from a carousel problem",
    arXiv:1404.5533.

    Examples
    --------
    >>> from phcarousel import erlang
    >>> sol = solve(erlang(2, 4.0))
    >>> round(sol.prob_no_wait, 10), round(sol.mean_wait, 10)
    (0.5777175404, 0.1343786566)
    """
    station = build_station([pick], revolution, rotation, walk, shorter_way, start_stop, bins)
    return solve_station(station, method)


def solve_station(station: Station, method: str = "auto") -> Solution:
    """Solve a station of equal carousels."""
    (waits, error), method = answer(station, method)
    return Solution(*_measures(station, waits), method, error, station, waits[0])


def solve_pair(
    picks: Any,
    revolution: Any = None,
    method: str = "auto",
    *,
    rotation: Any = None,
    walk: Any = 0.0,
    shorter_way: bool = False,
    start_stop: Any = 0.0,
    bins: Any = None,
) -> PairSolution:
    """Solve for two unequal carousels.

    Parameters
    ----------
    picks
        The law of the pick time at each carousel.
    revolution, rotation, start_stop, bins
        As in `solve`: one value for both carousels, or a pair.
    method
        ``"schur"`` is exact by matrix exponentials, for phase-type picks and uniform rotations
        whose revolutions are equal or not too close. ``"auto"`` takes it where it applies, and
        ``"integral"`` otherwise.
    walk, shorter_way
        As in `solve`.

    Examples
    --------
    >>> from phcarousel import erlang, exponential
    >>> pair = solve_pair((erlang(3, 0.2), exponential(0.1)), revolution=(30, 40))
    >>> [round(wait.mean(), 3) for wait in pair.waits]
    [5.547, 6.303]
    """
    if not is_sequence(picks) or len(picks) != 2:
        raise InputError("solve_pair needs two pick laws, as in solve_pair((pick_a, pick_b))")
    station = build_station(list(picks), revolution, rotation, walk, shorter_way, start_stop, bins)
    (waits, error), method = answer(station, method)
    return PairSolution(*_measures(station, waits), method, error, station, tuple(waits))


def _measures(station: Station, waits: Sequence[Wait]) -> tuple[float, float, float, float]:
    means = [wait.mean() for wait in waits]
    throughput, utilization = station.rates(means)
    ready = [wait.prob_no_wait for wait in waits]
    return throughput, sum(means) / len(waits), sum(ready) / len(waits), utilization
