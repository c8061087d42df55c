"""The table of solvers, and the choice of a solver for a station.

The functions here try the applicable solvers in order of preference. If one of them raises
`AccuracyError`, the next is tried.

An `Extension` is a feature beyond two carousels with independent single picks: correlated picks
(a MAP), another number of carousels, or orders. A solver supports at most one. `simplest` replaces
orders of one line by the equivalent single picks, and SciPy's Erlang distributions by phase-type
ones, so that more solvers apply.
"""

from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias, get_args

from .. import checks
from ..checks import Array, Result
from ..errors import AccuracyError, InputError
from ..station import Station, never_waits, simplest
from .never_waits import NeverWaitsSolver
from .shared.base import Answer, Dynamics, Extension, Means, Solver
from .spectral.solver import SpectralSolver
from .state_space.solver import StateSpaceSolver
from .transform.solver import TransformSolver

#: The method names of `all_solvers`.
Method: TypeAlias = Literal["auto", "spectral", "schur", "transform", "linear", "integral"]
METHODS: tuple[str, ...] = get_args(Method)


def all_solvers() -> Iterator[Solver]:
    """Yield the solvers in the order in which ``method="auto"`` tries them."""
    yield SpectralSolver()
    yield StateSpaceSolver()
    yield TransformSolver()
    # The basic model never gets this far, so it starts without these modules.
    from .integral.solver import IntegralSolver
    from .orders.solver import OrdersSolver
    from .phase_rotation import PhaseRotationSolver
    from .pods.solver import PodSolver
    from .state_space.correlated import CorrelatedSolver

    yield PhaseRotationSolver()
    yield IntegralSolver()
    yield CorrelatedSolver()
    yield PodSolver()
    yield OrdersSolver()


def applicable_solvers(station: Station, method: str = "auto") -> Iterator[Solver]:
    """Yield the solvers of this method that apply to the station, in order of preference.

    If there is none, raise an `InputError` that gives the reason and an alternative.
    """
    checks.choice(method, "method", METHODS)
    if never_waits(station):
        # The wait is zero by any method, so the name only labels the result.
        yield NeverWaitsSolver("integral" if method == "auto" else method)
        return
    any_applies = False
    for solver in preferred_solvers(station, method):
        any_applies = True
        yield solver
    if any_applies:
        return
    other_methods = [
        repr(solver.method)
        for solver in all_solvers()
        if reason_not_applicable(solver, station) is None
    ]
    extensions = Extension.of(station)
    # The solver that is designed for this kind of station gives the most useful reason.
    main_extension = extensions[0] if extensions else None
    candidates = [solver for solver in all_solvers() if method in ("auto", solver.method)]
    closest = min(candidates, key=lambda solver: solver.extension != main_extension)
    subject = f"method {method!r}"
    if method == "auto" and closest.extension:
        subject = f"the solver of {closest.extension.label}"
    if other_methods:
        alternative = f"method 'auto' or {' or '.join(other_methods)}"
    else:
        alternative = _simulation_advice(station)
    reason = reason_not_applicable(closest, station)
    raise InputError(f"{subject} {reason}", remedy=f"use {alternative}")


def require_solver(station: Station, method: str = "auto") -> None:
    """Raise `InputError` if no solver of this method applies to the station."""
    next(applicable_solvers(simplest(station), method))


def preferred_solvers(station: Station, method: str = "auto") -> Iterator[Solver]:
    """Yield the solvers of this method that apply: the first choices, and then the others."""
    deferred = []
    for solver in all_solvers():
        if method not in ("auto", solver.method):
            continue
        if not solver.is_first_choice(station):
            deferred.append(solver)
        elif reason_not_applicable(solver, station) is None:
            yield solver
    yield from (solver for solver in deferred if reason_not_applicable(solver, station) is None)


def reason_not_applicable(solver: Solver, station: Station) -> str | None:
    """Return why a solver does not apply, as a phrase such as "needs …", or None if it applies."""
    extensions = Extension.of(station)
    for extension in extensions:
        if extension is not solver.extension:
            return f"needs {extension.needs}"
    if solver.extension and not extensions:
        return f"needs {solver.extension.label}"
    return solver.reason_not_applicable(station)


def _simulation_advice(station: Station) -> str:
    """Return the text that tells the user how to simulate this station."""
    arguments = ["pick", "revolution"]
    if station.count != 2:
        arguments.append(f"carousels={station.count}")
    if station.orders:
        arguments.append("lines=...")
    if station.random_walk:
        arguments.append("walk=...")
    return f"simulate({', '.join(arguments)}) or the command simulate, with the same options"


def answer(station: Station, method: str, quickly: bool = False) -> tuple[Answer, str]:
    """Return the result of the first solver that is accurate enough, and its method name.

    With `quickly`, the solver may give up some accuracy for speed.
    """
    reduced = simplest(station)

    def attempt(solver: Solver) -> tuple[Answer, str]:
        result = solver.solve_quickly(reduced) if quickly else solver.solve(reduced)
        return result, solver.method

    return _first_accurate_result(reduced, method, attempt)


def means(station: Station, method: str) -> Means:
    """Return only the mean waits, from the first solver that is accurate enough."""
    reduced = simplest(station)
    return _first_accurate_result(reduced, method, lambda solver: solver.means(reduced))


def coarse_mean_waits(stations: list[Station]) -> Array:
    """Return E[W] of nearly equal stations on one coarse grid, for use in finite differences."""
    reduced = [simplest(station) for station in stations]
    results = (solver.coarse_mean_waits(reduced) for solver in applicable_solvers(reduced[0]))
    return next(waits for waits in results if waits is not None)


def _first_accurate_result(
    station: Station, method: str, attempt: Callable[[Solver], Result]
) -> Result:
    """Return the first result of `attempt` on the applicable solvers, or raise the first error."""
    failures = []
    for solver in applicable_solvers(station, method):
        try:
            return attempt(solver)
        except AccuracyError as error:
            failures.append(error)
    raise failures[0]


def dynamics(station: Station, method: str) -> Dynamics:
    """Return the object that computes a station's transient waits and their autocorrelation.

    The solver of this method is preferred. If it has no such object, another solver's is used.
    """
    reduced = simplest(station)
    for solver in sorted(applicable_solvers(reduced), key=lambda solver: solver.method != method):
        if (result := solver.dynamics(reduced)) is not None:
            return result
    raise InputError(
        "the start-up and the correlation of the waits are solved only for two carousels with "
        "independent single picks",
        remedy="leave out carousels and lines, or for a MAP solve its marginal",
    )
