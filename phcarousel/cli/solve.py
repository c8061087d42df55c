"""The command solve, which computes the steady state for a pick-time distribution."""

from collections.abc import Sequence

import click

import phcarousel as pc

from .. import report
from ..messages import warn
from ..orders import STRATEGIES
from ..report import Report
from ..solvers.choice import METHODS
from .bundles import Options
from .help_groups import HelpGroup, option
from .loading import Files
from .moment_bounds import limit_options, moment_bounds_report
from .outputs import prints_report
from .parsing import Command
from .pick_time import moment_options, pick_distribution
from .reading_options import pick_file_options
from .station_options import station_options, with_default_revolution


@click.command(cls=Command)
@click.argument("files", metavar="[FILE]...", nargs=-1)
@moment_options
@limit_options
@station_options(revolution_default="1", strategy_default="compare all three")
@option(
    HelpGroup.SOLVER,
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    help="The solver. 'auto' takes the cheapest exact one that applies, or else 'integral'.",
)
@pick_file_options
@prints_report
def solve(
    files: Files,
    moments: Options,
    limits: Options,
    station: Options,
    method: pc.Method,
    reading: Options,
) -> Report:
    """Compute the steady state for a pick-time distribution.

    The distribution comes from --mean and --scv, from --moments, or from FILE. FILE holds a saved
    model, or pick times whose empirical distribution is used. Two revolutions, as in
    --revolution 30,40, describe unequal carousels.

    With a mean and an SCV, the output includes bounds over all distributions that have them. With
    --mean alone it has only the bounds.

    \b
    Example:
      phcarousel solve --mean 20 --scv 0.5 --revolution 45
    """
    station = with_default_revolution(station)
    if moments.keys() == {"mean"} and not (files or reading):
        if method != "auto":
            raise click.UsageError(
                "--mean alone gives only bounds, for which there is no choice of solver; leave out "
                "--method"
            )
        return report.station_report(station) + moment_bounds_report(moments, limits, station)
    pick, pick_text = pick_distribution(files, moments, reading, station)
    bounds_text = moment_bounds_report(moments, limits, station)

    revolution, has_orders = station.get("revolution"), "lines" in station
    if isinstance(revolution, tuple):
        if len(revolution) > 2 or has_orders or station.get("carousels", 2) != 2:
            raise click.UsageError(
                "unequal carousels are solved only as a pair, without orders; use simulate"
            )
        text = report.solution_report(pc.solve_pair((pick, pick), method=method, **station))
    elif has_orders:
        if method not in ("auto", "integral"):
            raise click.UsageError("orders have only one solver, 'integral'; leave out --method")
        # These two are removed from the station because the report of the orders shows them.
        strategies = [station.pop("strategy")] if "strategy" in station else STRATEGIES
        lines = station.pop("lines")
        options = station | {"lines": lines, "method": method}
        solutions = _solve_strategies(pick, strategies, options)
        fastest = max(solutions, key=lambda solution: solution.throughput)
        text = report.order_sizes_report(lines, fastest.strategy, show_strategy=False)
        text += report.strategies_report(solutions)
    else:
        text = report.solution_report(pc.solve(pick, method=method, **station))
    return report.station_report(station) + pick_text + text + bounds_text


def _solve_strategies(
    pick: pc.Law | pc.MAP, strategies: Sequence[pc.Strategy], options: Options
) -> list[pc.OrderSolution]:
    """Solve for each strategy. One that fails gives a warning, and an error only if all fail."""
    solutions, errors = [], {}
    for strategy in strategies:
        try:
            solutions.append(pc.solve(pick, strategy=strategy, **options))
        except pc.CarouselError as error:
            errors[strategy] = error
    if not solutions:
        raise next(iter(errors.values()))
    warn(*(f"strategy {name} is not solved: {error}" for name, error in errors.items()))
    return solutions
