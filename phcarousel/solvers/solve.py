"""The choice of a solver for a station."""

from typing import Any

from .. import checks
from ..distributions.elementary import Deterministic, Uniform
from ..distributions.law import Law
from ..distributions.phase_type import PhaseType
from ..distributions.polynomials import MAX_EXACT_ORDER
from ..errors import AccuracyError, InputError, NoSteadyStateError
from ..station import Station, build_station, is_constant, is_sequence
from . import integral
from .lattice import TIE
from .phase_rotation import PhaseRotation
from .recursion import legs
from .segments import MAX_STATES, Segments, SegmentWait, state_count
from .solution import PairSolution, Solution
from .state_space import StateSpaceWait
from .wait import MatrixExponentialWait, UniformModel, Wait

METHODS = ("auto", "transform", "schur", "linear", "integral")

_NEEDS_UNIFORM = (
    "method {!r} needs phase-type pick times, a uniform rotation time (revolution=, without bins), "
    "a constant walk and a start-stop time of at most two walks; use method 'auto' or 'integral'"
)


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
    checks.choice(method, "method", METHODS)
    station = build_station([pick], revolution, rotation, walk, shorter_way, start_stop, bins)
    (carousel,) = station.carousels
    models, linear = _uniform_models(station), None
    if method in ("transform", "schur") and not models:
        raise InputError(_NEEDS_UNIFORM.format(method))
    phase_rotation = carousel.rotation if station.random_walk is None else None
    if method == "linear" and not isinstance(phase_rotation, PhaseType):
        raise InputError(
            "method 'linear' needs a phase-type rotation time, a constant walk and no start-stop "
            "time; use method 'auto' or 'integral'"
        )
    wait: Any
    if _never_waits(station):
        wait, error, method = Deterministic(0), 0.0, "integral" if method == "auto" else method
    elif models and method != "integral":
        wait, method = _matrix_exponential(models[0], method)
        error = wait.error_estimate
    elif isinstance(phase_rotation, PhaseType) and method != "integral":
        linear = PhaseRotation(phase_rotation, carousel.pick, station.shortest_walk)
        wait, error, method = linear.wait, linear.error_estimate, "linear"
    else:
        (wait,), method = _by_integral(station), "integral"
        error = wait.error_estimate
    return Solution(*_measures(station, [wait]), method, error, station, wait, linear)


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
    checks.choice(method, "method", ("auto", "schur", "integral"))
    if not is_sequence(picks) or len(picks) != 2:
        raise InputError("solve_pair needs two pick laws, as in solve_pair((pick_a, pick_b))")
    station = build_station(list(picks), revolution, rotation, walk, shorter_way, start_stop, bins)
    models = _uniform_models(station)
    exact = models and min(m.reach for m in models) > 0 and state_count(models) <= MAX_STATES
    if method == "schur" and not models:
        raise InputError(_NEEDS_UNIFORM.format(method))
    if method == "schur" and not exact:
        raise InputError(
            f"the exact solution is limited to {MAX_STATES:,} states and to revolutions longer "
            "than two walks; nearly equal revolutions or high orders exceed it: use method 'auto'"
        )
    waits: list[Any]
    if _never_waits(station):
        waits, error, method = [Deterministic(0)] * 2, 0.0, "integral"
    elif exact and method != "integral":
        segments = Segments(models)
        waits, error, method = [SegmentWait(segments, i) for i in (0, 1)], segments.error, "schur"
    else:
        waits, method = _by_integral(station), "integral"
        error = waits[0].error_estimate
    return PairSolution(*_measures(station, waits), method, error, station, tuple(waits))


def _measures(station: Station, waits: list[Law]) -> tuple[float, float, float, float]:
    means = [wait.mean() for wait in waits]
    throughput, utilization = station.rates(means)
    ready = [wait.prob_no_wait if isinstance(wait, Wait) else wait.cdf(0) for wait in waits]
    return throughput, sum(means) / len(waits), sum(ready) / len(waits), utilization


def _uniform_models(station: Station) -> list[UniformModel]:
    """Return each carousel's model if all of them have the paper's form, or else nothing."""
    models = []
    for leg in legs(station):
        if not (isinstance(leg.pick, PhaseType) and isinstance(leg.rotation, Uniform)):
            return []
        head_start = leg.origin - leg.rotation.low
        if head_start < 0 or station.random_walk:
            return []
        models.append(UniformModel(leg.pick, leg.rotation.width, leg.rotation.width - head_start))
    return models


def _never_waits(station: Station) -> bool:
    return all(leg.reach <= TIE * leg.origin for leg in legs(station))


def _matrix_exponential(model: UniformModel, method: str) -> tuple[MatrixExponentialWait, str]:
    if method != "transform":
        try:
            return StateSpaceWait(model), "schur"
        except AccuracyError:
            if method == "schur" or model.pick.order > MAX_EXACT_ORDER:
                raise
    from .transform import TransformWait

    return TransformWait(model), "transform"


def _by_integral(station: Station) -> list[Any]:
    both = legs(station)
    reach, walk = both[0].reach, station.random_walk
    if (
        all(is_constant(leg.rotation) and is_constant(leg.pick) for leg in both)
        and abs(reach - both[-1].reach) <= TIE * reach
        and (walk is None or walk.support()[1] - station.shortest_walk < reach / 2)
    ):
        raise NoSteadyStateError(
            "no unique steady state exists: with deterministic pick and rotation times the waits "
            "alternate forever between values set by the first; let one of the times vary"
        )
    return integral.steady_waits(station)
