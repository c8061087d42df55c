"""The table of routes, and the choice among them."""

from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias

from .. import checks
from ..checks import Result
from ..errors import AccuracyError, InputError
from ..station import Station, never_waits
from .integral import IntegralRoute
from .phase_rotation import PhaseRotationRoute
from .route import Answer, Dynamics, Means, Route
from .spectral import SpectralRoute
from .state_space import StateSpaceRoute
from .state_space.correlated import CorrelatedRoute
from .transform import TransformRoute
from .wait import NoWait

#: The routes, in the order in which ``"auto"`` tries them.
ROUTES: tuple[Route, ...] = (
    SpectralRoute(),
    StateSpaceRoute(),
    TransformRoute(),
    PhaseRotationRoute(),
    IntegralRoute(),
    CorrelatedRoute(),
)

#: The names in `ROUTES`, for type checkers.
Method: TypeAlias = Literal["auto", "transform", "schur", "spectral", "linear", "integral"]

METHODS = ("auto", *dict.fromkeys(route.method for route in ROUTES))


def routes_for(station: Station, method: str = "auto") -> Iterator[Route]:
    """Yield the routes of this method that apply, or raise with their objection if none does."""
    checks.choice(method, "method", METHODS)
    named = [route for route in ROUTES if method in ("auto", route.method)]
    named.sort(key=lambda route: not route.is_first_choice(station))
    applies = False
    for route in named:
        if _objection(route, station) is None:
            applies = True
            yield route
    if applies:
        return
    others = [repr(route.method) for route in ROUTES if _objection(route, station) is None]
    # The route that is made for this kind of picks knows best what is amiss.
    named.sort(key=lambda route: route.takes_correlated_picks != bool(station.process))
    cure = f"method 'auto' or {' or '.join(others)}" if others else "simulate"
    solver = "the solver of a MAP" if method == "auto" else f"method {method!r}"
    raise InputError(f"{solver} {_objection(named[0], station)}; use {cure}")


def _objection(route: Route, station: Station) -> str | None:
    if station.process and not route.takes_correlated_picks:
        return "needs independent picks, not a MAP"
    return route.objection(station)


def answer(station: Station, method: str) -> tuple[Answer, str]:
    """Return the answer of the first route that can trust its own, and that route's method."""
    if never_waits(station):
        next(routes_for(station, method))
        label = IntegralRoute.method if method == "auto" else method
        return Answer([NoWait()] * len(station.carousels), 0.0), label
    return _first(station, method, lambda route: (route.solve(station), route.method))


def means(station: Station, method: str) -> Means:
    """Return the mean waits alone, from the first route that can trust them."""
    if never_waits(station):
        return Means([wait.mean() for wait in answer(station, method)[0].waits], 0.0)
    return _first(station, method, lambda route: route.means(station))


def _first(station: Station, method: str, attempt: Callable[[Route], Result]) -> Result:
    failures = []
    for route in routes_for(station, method):
        try:
            return attempt(route)
        except AccuracyError as error:
            failures.append(error)
    raise failures[0]


def dynamics(station: Station, method: str) -> Dynamics:
    """Return the waits pick by pick: from the route of this method, or the first that has them."""
    for route in sorted(routes_for(station), key=lambda route: route.method != method):
        if (found := route.dynamics(station)) is not None:
            return found
    raise InputError(
        "the start-up and the correlation of the waits are solved only for independent picks; to "
        "take those of a MAP as such, solve its marginal"
    )
