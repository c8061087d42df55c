"""The commands."""

import math
import sys
from typing import Any, cast

import click

import phcarousel as pc

from .. import checks, report
from ..errors import warn
from ..fitting.moments.matching import BACKENDS
from ..io.files import check_writable, same_file
from ..io.models import Model, parameters
from ..orders import DEFAULT_STRATEGY, STRATEGIES
from ..plots import picture_format
from ..report import HOUR, Report
from ..report import pods as pod_reports
from ..simulation.path import POLICIES
from ..solvers.routes import METHODS
from ..solvers.solve import SolveOptions
from ..station import build_station
from ..studies.analysis import FITS
from ..studies.doubts import huge_values, out_of_proportion
from ..studies.sensitivity import stretched
from ..studies.sizing import pod_rates
from .options import (
    cycle_options,
    fit_options,
    law_options,
    order_options,
    reading_options,
    reported,
    station_options,
)
from .values import Command, Name, Numbers, files_of_options, model_or_times, read_files

Options = dict[str, Any]
Files = tuple[str, ...]


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(pc.__version__, message="%(prog)s %(version)s")
def program() -> None:
    """Waits and picks per hour for one picker and a pod of carousels. Times are in seconds.

    \b
    Example:
      phcarousel analyze picks.csv --revolution 60
    """


program.command_class = Command


@program.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@station_options
@reading_options
@click.option(
    "--fit",
    type=click.Choice(FITS),
    default="likelihood",
    help="How to find the law; 'moments' matches three.",
)
@fit_options
@click.option(
    "--backend", type=click.Choice(BACKENDS), default="auto", help="Who matches the moments."
)
@click.option(
    "--confidence", type=float, default=0.95, show_default=True, help="Level of the interval."
)
@click.option("--independent", is_flag=True, help="Take the picks as independent: no replay.")
@click.option(
    "--plot", metavar="FILE", help="Draw the record, the fit and the answer (png, pdf, svg)."
)
@reported
def analyze(
    files: Files,
    station: Options,
    reading: Options,
    fitting: Options,
    plot: str | None,
    **rest: Any,
) -> Report:
    """From a file of pick times to picks per hour.

    FILE is CSV or other text, JSON, a workbook or Parquet; several are pooled, and - reads
    standard input.

    \b
    Example:
      phcarousel analyze picks.csv --revolution 60 --where operation=Picking
    """
    if not station.keys() & {"revolution", "rotation"}:
        raise click.UsageError("give --revolution, the seconds of one full turn, or --rotation")
    _check_outputs(files, plot=plot)
    sample = read_files(files, reading)
    result = pc.analyze(sample, progress=sys.stderr.isatty(), **station, **fitting, **rest)
    _warn_of(*result.warnings)
    text = report.of_station(station) + report.of_reading(sample)
    text += report.of_law(result.law, result.fit) + report.of_analysis(result)
    return text + report.of_orders(result.fit) + _plot(result, plot)


@program.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="FILE", help="Save the model as JSON.")
@click.option("--correlated", is_flag=True, help="Fit a MAP, which keeps the picks' correlation.")
@reading_options
@fit_options
@cycle_options
@reported
def fit(
    files: Files,
    output: str | None,
    correlated: bool,
    reading: Options,
    fitting: Options,
    cycles: Options,
) -> Report:
    """Fit a phase-type law to pick times by maximum likelihood.

    With --cycles, the times are gaps between scans at running carousels, wait and walk included,
    and the law is that of the pick alone.

    \b
    Example:
      phcarousel fit picks.csv -o model.json
    """
    if cycles and "revolution" not in cycles:
        raise click.UsageError("--shorter-way, --start-stop and --walk need --cycles REVOLUTION")
    if correlated and (cycles or "family" in fitting):
        raise click.UsageError("--correlated takes neither --cycles nor --family; drop one of them")
    if "shift" in fitting and (correlated or cycles):
        raise click.UsageError("--shift takes neither --cycles nor --correlated; drop one of them")
    _check_outputs(files, output)
    sample = read_files(files, reading)
    _warn_of(huge_values(sample.times))
    options: Options = {"progress": sys.stderr.isatty(), **fitting}
    result: pc.Fit | pc.ProcessFit
    model: Model
    if correlated:
        result = pc.fit_map(sample, **options)
        model = result.process
    else:
        result = (
            pc.fit_cycles(sample, **cycles, **options)
            if cycles
            else pc.fit(sample.times, **options)
        )
        model = result.distribution
    details = {"method": "correlated" if correlated else "likelihood", **result.summary()}
    text = report.of_station(cycles) + report.of_reading(sample, as_cycles=bool(cycles))
    text += (
        report.of_law(model, details) + report.of_orders(details) + Report(parameters(model), [])
    )
    if output is None:
        return text
    pc.save_model(result, output)
    return text + report.of_file("model", output)


@program.command()
@click.argument("files", metavar="[FILE]...", nargs=-1)
@law_options
@station_options
@order_options
@click.option("--method", type=click.Choice(METHODS), default="auto", help="The solver.")
@reading_options
@reported
def solve(
    files: Files,
    law: Options,
    station: Options,
    orders: Options,
    method: pc.Method,
    reading: Options,
) -> Report:
    """Solve for a given pick-time law.

    The law comes from --mean and --scv, from --moments, or from FILE: a saved model, or pick
    times, taken as they are. The revolution is 1 by default; two, as in --revolution 30,40,
    are unequal carousels. With --lines and no --strategy, the strategies are compared.

    \b
    Example:
      phcarousel solve --mean 20 --scv 0.5 --revolution 45
    """
    station = _with_default_revolution(station)
    pick, text = _pick(files, law, reading, station)
    turns = station.get("revolution")
    if isinstance(turns, tuple) and (len(turns) > 2 or orders or station.get("carousels", 2) != 2):
        raise click.UsageError(
            "unequal carousels are solved only as a pair, without orders; use simulate"
        )
    if orders:
        if method != "auto":
            raise click.UsageError("orders have one solver; leave out --method")
        strategies = [orders["strategy"]] if "strategy" in orders else STRATEGIES
        found = [
            pc.solve_orders(pick, lines=orders["lines"], strategy=own, **station)
            for own in strategies
        ]
        return report.of_station(station) + text + pod_reports.of_orders(orders["lines"], found)
    result: pc.Solution | pc.PairSolution
    if isinstance(turns, tuple):
        result = pc.solve_pair((pick, pick), method=method, **station)
    else:
        result = pc.solve(pick, method=method, **station)
    return report.of_station(station) + text + report.of_solution(result)


@program.command()
@click.argument("files", metavar="[FILE]...", nargs=-1)
@law_options
@station_options
@order_options
@click.option(
    "--picks", type=float, metavar="N", default=10**6, show_default=True, help="Picks to count."
)
@click.option("--seed", type=int, default=1, show_default=True, help="Seed of the run.")
@click.option(
    "--policy",
    type=Name(list(POLICIES)),
    default="cycle",
    show_default=True,
    help="Which carousel is served next.",
)
@click.option("--follow-bins", is_flag=True, help="Turn on from the bin where a carousel stopped.")
@click.option(
    "--confidence", type=float, default=0.95, show_default=True, help="Level of the intervals."
)
@reading_options
@reported
def simulate(
    files: Files, law: Options, station: Options, orders: Options, reading: Options, **run: Any
) -> Report:
    """Simulate the picker, with confidence intervals.

    The pick-time law is given as for solve.

    \b
    Example:
      phcarousel simulate --mean 20 --scv 0.5 --revolution 45 --carousels 3
    """
    station = _with_default_revolution(station)
    pick, text = _pick(files, law, reading, station)
    result = pc.simulate(pick, **station, **orders, **run)
    if run["policy"] != "cycle":
        station = station | {"policy": run["policy"]}
    text = report.of_station(station, run["follow_bins"]) + text
    if orders:
        text += pod_reports.of_lines(orders["lines"], orders.get("strategy", DEFAULT_STRATEGY))
    return text + report.of_simulation(result)


@program.command()
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option("--picks-per-hour", type=float, help="Target throughput.")
@click.option(
    "--utilization", "--utilisation", type=float, help="Target share of time spent picking."
)
@law_options
@station_options
@reading_options
@reported
def size(
    files: Files,
    picks_per_hour: float | None,
    utilization: float | None,
    law: Options,
    station: Options,
    reading: Options,
) -> Report:
    """Find the revolution or the mean pick time that meets a target.

    Without --revolution it finds the slowest revolution; with it, the mean pick time. It also gives
    the sensitivity of throughput there, and picks per hour for one to four carousels; with
    --revolution and no target, only those. The pick-time law is given as for solve.

    \b
    Example:
      phcarousel size --mean 20 --scv 0.5 --picks-per-hour 150
    """
    pick, text = _pick(files, law, reading, station)
    text = report.of_station(station) + text
    turning = station.keys() & {"revolution", "rotation"}
    given = (picks_per_hour is not None) + (utilization is not None)
    if given == 2 or not (given or turning):
        raise click.UsageError("give one target: --picks-per-hour or --utilization")
    hourly = None if picks_per_hour is None else checks.positive(picks_per_hour, "--picks-per-hour")
    target: Options = {
        "throughput": None if hourly is None else hourly / HOUR,
        "utilization": utilization,
    }
    found = None
    if not turning:
        station = station | {"revolution": pc.size_revolution(pick, **target, **station)}
        found = "revolution", station["revolution"]
    elif given:
        found = "required_mean_pick", pc.size_mean_pick(pick, **target, **station)
        pick = stretched(pick, found[1] / pick.mean())
    solution = pc.solve(pick, **station)
    response = pc.sensitivity(pick, **station)
    if found:
        text += report.of_size(*found, solution, response)
    pair: Options = station | {"carousels": 2}
    gain = pc.two_carousel_gain(pick, **pair)
    text += report.of_solution(solution) + report.of_sensitivity(response, gain)
    options = cast(SolveOptions, {name: v for name, v in station.items() if name != "revolution"})
    return text + pod_reports.of_pods(
        pod_rates(pick, station.get("revolution"), options), "walk" in station
    )


@program.command()
@click.option("--means", type=Numbers(), required=True, help="Mean pick times: 10,20 or 10:40:7.")
@click.option(
    "--scvs", type=Numbers(), required=True, help="SCVs of the pick time, in the same way."
)
@station_options
@click.option("-o", "--output", metavar="FILE", help="Write the table as CSV; else it is printed.")
@click.option(
    "--plot", metavar="FILE", help="Draw throughput against the last axis (png, pdf, svg)."
)
@reported
def sweep(means: Any, scvs: Any, station: Options, output: str | None, plot: str | None) -> Report:
    """Solve on a grid of means, SCVs and revolutions.

    START:STOP:COUNT gives evenly spaced values, also for --revolution (1 by default), --walk,
    --start-stop and --carousels.

    \b
    Example:
      phcarousel sweep --means 15,20,25 --scvs 0.1:4:40 --revolution 45 -o grid.csv --plot grid.png
    """
    _check_outputs(output=output, plot=plot)
    result = pc.sweep(means, scvs, progress=sys.stderr.isatty(), **station)
    if len(result.failures) == result.throughput.size:
        raise pc.InputError(f"every point failed; the first is {result.failures[0]}")
    table, drawn = result.to_csv(output), _plot(result, plot)
    columns = {
        name: [None if isinstance(v, float) and not math.isfinite(v) else v for v in values]
        for name, values in result.columns().items()
    }
    if output is None:
        return Report(columns | drawn.record, table.splitlines())
    return Report(columns, []) + report.of_file("table", output) + drawn


def _pick(
    files: Files, law: Options, reading: Options, station: Options
) -> tuple[pc.Law | pc.MAP, Report]:
    """Return the pick-time law from whichever source was given."""
    source = set(law) - ({"backend"} if "moments" in law else set()) | (
        {"file"} if files else set()
    )
    if source not in ({"file"}, {"moments"}, {"mean", "scv"}):
        raise click.UsageError(
            "give the pick time in one way: FILE, --mean with --scv, or --moments"
        )
    if reading and not files:
        raise click.UsageError("the options for reading pick times need a FILE")
    pick: pc.Law | pc.MAP
    details: Options
    if files:
        content = model_or_times(files, reading)
        if isinstance(content, pc.Reading):
            pick = pc.Empirical(content.times)
            _warn_of(huge_values(content.times), _proportion(pick, station))
            return pick, report.of_reading(content) + report.of_law(pick, {"method": "sample"})
        pick, details = content, {"method": "model"}
    elif "moments" in law:
        matched = pc.match_moments(**law)
        pick = matched.distribution
        details = {"method": "moments", "moments": len(law["moments"]), "backend": matched.backend}
    else:
        pick, details = pc.fit_mean_scv(**law), {"method": "mean-scv"}
    return pick, report.of_law(pick, details)


def _proportion(pick: pc.Law, station: Options) -> str | None:
    """Return a warning if measured picks do not suit the station, where its speed is given."""
    speed = {name: station[name] for name in station.keys() & {"revolution", "rotation"}}
    if not speed:
        return None
    count = len(speed["revolution"]) if isinstance(speed.get("revolution"), tuple) else 1
    return out_of_proportion(pick.mean(), build_station([pick] * count, **speed))


def _warn_of(*doubts: str | None) -> None:
    for doubt in filter(None, doubts):
        warn(doubt)


def _with_default_revolution(station: Options) -> Options:
    return station if "rotation" in station else {"revolution": 1.0} | station


def _check_outputs(files: Files = (), output: str | None = None, plot: str | None = None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace the input."""
    if plot is not None:
        picture_format(plot)
    outputs = [path for path in (output, plot) if path is not None]
    inputs = [*files, *files_of_options(click.get_current_context())]
    for place, path in enumerate(outputs):
        # Standard input may be a file too.
        others: list[str | int] = [0 if name == "-" else name for name in inputs]
        if any(same_file(path, other) for other in (*others, *outputs[:place])):
            raise click.UsageError(f"{path} would overwrite an input or another output; rename it")
        check_writable(path)


def _plot(result: pc.Analysis | pc.Sweep, path: str | None) -> Report:
    if path is None:
        return Report({}, [])
    pc.save_plot(result, path)
    return report.of_file("plot", path)
