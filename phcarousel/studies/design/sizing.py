"""What a station needs in order to reach a target."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Unpack

import scipy

from ... import checks
from ...distributions.elementary import Deterministic, Empirical
from ...distributions.foreign import Picks, as_picks
from ...errors import CarouselError, InputError, NoSteadyStateError
from ...solvers.pods.route import MAX_POD
from ...solvers.solve import Rates, SolveOptions, rates
from ...station import Station, legs, station_of
from .sensitivity import scalable, stretched

# Relative precision of a size: well below the 1e-8 to which it meets its target.
_PRECISION = 1e-12
# The search for a bracket widens by factors of e, at most this often.
_MAX_WIDENINGS = 60


@checks.keywords(SolveOptions, explained=["revolution"])
def size_revolution(
    pick: Picks,
    *,
    throughput: float | None = None,
    utilization: float | None = None,
    **station: Unpack[SolveOptions],
) -> float:
    """Return the slowest revolution that reaches a target throughput or utilisation.

    `station` takes the options of `solve`. A target out of reach raises `InputError` with the best
    attainable value.

    >>> from phcarousel import erlang
    >>> round(size_revolution(erlang(3, 0.2), utilization=0.9), 3)
    20.472
    """
    name, target = _target(throughput, utilization)
    if station.keys() & {"revolution", "rotation"}:
        raise InputError("the revolution is what is sought; give neither revolution nor rotation")
    law = as_picks(pick)
    unit = station_of(law, 1.0, station)
    per_throughput = law.mean() if name == "utilization" else 1.0
    start_stop = checks.non_negative(station.get("start_stop", 0.0), "start_stop")
    (carousel,) = unit.carousels
    resting = carousel.rotation.cdf(0) if carousel.bins else 0.0
    instant = Empirical([0, start_stop], [resting, max(1 - resting, 0)])
    fastest = replace(unit, carousels=(replace(carousel, rotation=instant),))
    best = _limit_throughput(fastest) * per_throughput if per_throughput else 0.0
    longest_turn = carousel.rotation.support()[1] - start_stop
    if target <= best and longest_turn <= 0:
        raise InputError("only one bin is ever picked, so any revolution will do; add bins")
    # Up to this revolution the picker never waits.
    unhindered = (legs(unit)[0].origin - start_stop) / longest_turn if longest_turn > 0 else 0.0
    if unhindered > 0 and math.isclose(target, best, rel_tol=_PRECISION):
        return unhindered
    if target >= best:
        raise _unreachable(name, target, best, "an instant revolution")
    return _root(lambda r: rates(law, r, station), name, target, per_throughput / target, -1)


@checks.keywords(SolveOptions)
def size_mean_pick(
    pick: Picks,
    revolution: float | None = None,
    *,
    throughput: float | None = None,
    utilization: float | None = None,
    **station: Unpack[SolveOptions],
) -> float:
    """Return the mean pick time at which a target is met; the law of `pick` keeps its shape.

    It is the longest mean that reaches a throughput, or the shortest that reaches a utilisation.
    """
    name, target = _target(throughput, utilization)
    law = scalable(pick)
    given = station_of(law, revolution, station)
    (carousel,) = given.carousels
    if name == "throughput":
        instant = replace(given, carousels=(replace(carousel, pick=Deterministic(0)),))
        if target >= (best := _limit_throughput(instant)):
            raise _unreachable(name, target, best, "instant picks")
    elif target >= 1:
        shortest, longest_rotation = carousel.pick.support()[0], carousel.rotation.support()[1]
        if target == 1 and shortest > 0 and longest_rotation < math.inf and not given.mean_walk:
            return law.mean() * longest_rotation / shortest
        raise _unreachable(name, target, 1, "endless picks")

    def with_mean(mean: float) -> Rates:
        return rates(stretched(law, mean / law.mean()), revolution, station)

    return _root(with_mean, name, target, law.mean(), -1 if name == "throughput" else 1)


@checks.keywords(SolveOptions)
def two_carousel_gain(
    pick: Picks, revolution: float | None = None, **station: Unpack[SolveOptions]
) -> float:
    """Return the throughput of two carousels over that of one, 1 / (E[R] + E[P]), with no walk.

    With ``carousels``, it is the gain of that many.
    """
    law = as_picks(pick)
    (carousel,) = station_of(law, revolution, station).carousels
    return rates(law, revolution, station).throughput * (carousel.rotation.mean() + law.mean())


def pod_rates(
    pick: Picks, revolution: float | None, station: SolveOptions
) -> dict[int, Rates | CarouselError]:
    """Return the rates of one to four carousels, or why they are not known; one needs no walk."""
    law = as_picks(pick)
    (carousel,) = station_of(law, revolution, station).carousels
    alone = 1 / (carousel.rotation.mean() + law.mean())
    found: dict[int, Rates | CarouselError] = {1: Rates(alone, alone * law.mean(), _PRECISION, 0)}
    for count in range(2, MAX_POD + 1):
        try:
            found[count] = rates(law, revolution, station | {"carousels": count})
        except CarouselError as error:
            found[count] = error
    return found


def _target(throughput: float | None, utilization: float | None) -> tuple[str, float]:
    if (throughput is None) == (utilization is None):
        raise InputError("give exactly one target: throughput or utilization")
    name = "utilization" if throughput is None else "throughput"
    return name, checks.positive(utilization if throughput is None else throughput, name)


def _limit_throughput(station: Station) -> float:
    """Return the throughput of a station in which one time has shrunk to its limit."""
    (carousel,) = station.carousels
    busy = carousel.rotation.mean() + carousel.pick.mean()
    if busy + station.mean_walk == 0:
        return math.inf
    options: SolveOptions = {
        "rotation": carousel.rotation,
        "walk": station.walk,
        "carousels": station.count,
    }
    try:
        return rates(carousel.pick, None, options).throughput
    except NoSteadyStateError:
        # The picker always waits, so each carousel works without a pause.
        return station.count / busy


def _unreachable(name: str, target: float, best: float, limit: str) -> InputError:
    hourly = f" ({3600 * best:.6g} per hour, if times are seconds)" if name == "throughput" else ""
    return InputError(
        f"the target {name} cannot be reached: {target:.6g} was asked, and the best attainable is "
        f"{best:.6g}{hourly}, with {limit}; lower the target"
    )


def _root(
    solved: Callable[[float], Rates], name: str, target: float, guess: float, slope: int
) -> float:
    """Return the x > 0 at which a measure meets its target; `slope` is the sign of its slope."""

    @cache
    def rising(u: float) -> float:
        found = solved(guess * math.exp(u))
        gap = math.log(getattr(found, name) / target)
        return slope * gap if abs(gap) > found.noise else 0.0

    direction = 1 if rising(0) < 0 else -1
    for u in range(0, direction * _MAX_WIDENINGS, direction):
        if rising(u) * rising(u + direction) <= 0:
            return guess * math.exp(
                scipy.optimize.brentq(rising, u, u + direction, xtol=_PRECISION)
            )
    raise InputError("the target lies too close to the best attainable value; lower it a little")
