"""`solve` and `solve_pair`: from the options to a station, and from its waits to a solution."""

from collections.abc import Sequence
from typing import NamedTuple, Unpack

from .. import checks
from ..distributions.foreign import Picks
from ..errors import InputError
from ..station import Each, Station, StationOptions, build_station, is_sequence, station_of
from .routes import Method, answer, means
from .shared.wait import Wait
from .solution import PairSolution, Solution


class SolveOptions(StationOptions, total=False):
    """The `StationOptions`, and the `method` of `solve`."""

    method: Method


@checks.keywords(StationOptions)
def solve(
    pick: Picks,
    revolution: float | None = None,
    method: Method = "auto",
    **options: Unpack[StationOptions],
) -> Solution:
    """Solve W = (R − P − W)⁺ for the steady state of one picker and two carousels, or a pod.

    Parameters
    ----------
    pick
        The pick time P: a `PhaseType`, `Deterministic`, `Empirical` or `scipy.stats` law, or a
        `MAP` of correlated picks.
    revolution
        The time of one full turn, 1 by default. R is uniform on [0, revolution].
    method
        ``"schur"`` (state space), ``"spectral"`` (for many phases) or
        ``"transform"`` (the paper's, in ball arithmetic) for a
        phase-type pick time, ``"linear"`` for a phase-type rotation time, or ``"integral"`` for
        any laws. ``"auto"`` takes the cheapest exact route that applies, or else the integral.
    **options
        ``rotation``, ``walk``, ``shorter_way``, ``start_stop``, ``bins`` and ``carousels``: see
        `StationOptions`. A pod of one, three or four carousels is solved by ``"integral"``.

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
    station = build_station([pick], revolution, **options)
    return solve_station(station, method)


def solve_station(station: Station, method: str = "auto") -> Solution:
    """Solve a station of equal carousels."""
    (waits, error, mean_error), used = answer(station, method)
    measures = _measures(station, waits)
    return Solution(*measures, used, error, station, waits[0], _mean_error=mean_error)


@checks.keywords(StationOptions)
def solve_pair(
    picks: Sequence[Picks],
    revolution: Each[float | None] = None,
    method: Method = "auto",
    **options: Unpack[StationOptions],
) -> PairSolution:
    """Solve for two unequal carousels.

    Parameters
    ----------
    picks
        The law of the pick time at each carousel.
    revolution
        One value for both carousels, or a pair.
    method
        ``"schur"`` is exact by matrix exponentials, for phase-type picks and uniform rotations
        whose revolutions are equal or not too close. ``"auto"`` takes it where it applies, and
        ``"integral"`` otherwise.
    **options
        The `StationOptions`; ``rotation``, ``start_stop`` and ``bins`` may be pairs too.

    Examples
    --------
    >>> from phcarousel import erlang, exponential
    >>> pair = solve_pair((erlang(3, 0.2), exponential(0.1)), revolution=(30, 40))
    >>> [round(wait.mean(), 3) for wait in pair.waits]
    [5.547, 6.303]
    """
    if not (is_sequence(picks) and len(picks) == 2):
        raise InputError("solve_pair needs two pick laws, as in solve_pair((pick_a, pick_b))")
    station = build_station(picks, revolution, **options)
    (waits, error, _), used = answer(station, method)
    return PairSolution(*_measures(station, waits), used, error, station, tuple(waits))


class Rates(NamedTuple):
    """Throughput and utilisation, with their relative error and the part of it that is noise."""

    throughput: float
    utilization: float
    error: float
    noise: float


def rates(pick: Picks, revolution: float | None, options: SolveOptions) -> Rates:
    """Return what `solve` would for throughput and utilisation, without the law of the wait."""
    station = station_of(pick, revolution, options)
    waits, error, noise = means(station, options.get("method", "auto"))
    throughput, utilization = station.rates(waits)
    per_error = station.time_scale * throughput
    return Rates(throughput, utilization, error * per_error, noise * per_error)


def _measures(station: Station, waits: Sequence[Wait]) -> tuple[float, float, float, float]:
    mean_waits = [wait.mean() for wait in waits]
    throughput, utilization = station.rates(mean_waits)
    ready = [wait.prob_no_wait for wait in waits]
    return throughput, sum(mean_waits) / len(waits), sum(ready) / len(waits), utilization
