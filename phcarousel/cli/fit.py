"""The command fit, which fits a phase-type distribution or a MAP to measured times."""

import sys

import click

import phcarousel as pc

from .. import report
from ..io.models import parameters
from ..messages import warn
from ..report import Report
from ..studies.sample.warning_signs import outlier_warning
from .bundles import Options, bundle, bundled
from .fit_options import fit_options
from .help_groups import HelpGroup, option
from .loading import Files, read_pick_times
from .outputs import check_outputs, prints_report
from .parsing import Command
from .reading_options import pick_file_options
from .station_options import SHORTER_WAY, START_STOP, to_station_arguments

# The station at which cycle times were measured.
_cycle_options = bundle(
    "station",
    bundled(
        HelpGroup.STATION,
        "--cycles",
        "revolution",
        type=float,
        metavar="REVOLUTION",
        help="Treat the times as cycles at two running carousels, whose revolution took this many "
        "seconds. The other options of the station need it.",
    ),
    SHORTER_WAY,
    START_STOP,
    bundled(
        HelpGroup.STATION,
        "--walk",
        type=float,
        metavar="SECONDS",
        help="Time to walk between the carousels.",
        default_text="0",
    ),
    convert=to_station_arguments,
)


@click.command(cls=Command)
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@option(HelpGroup.OUTPUT, "-o", "--output", metavar="FILE", help="Save the model as JSON.")
@option(
    HelpGroup.FIT,
    "--correlated",
    is_flag=True,
    help="Fit a Markovian arrival process (MAP), which keeps the autocorrelation of the picks.",
)
@pick_file_options
@fit_options
@_cycle_options
@prints_report
def fit(
    files: Files,
    output: str | None,
    correlated: bool,
    reading: Options,
    fitting: Options,
    station: Options,
) -> Report:
    """Fit a phase-type distribution to pick times.

    The fit is by maximum likelihood. With --cycles, the times are gaps between scans at running
    carousels, which include the wait and the walk, and the distribution is that of the pick alone.

    \b
    Example:
      phcarousel fit picks.csv -o model.json
    """
    has_cycles = bool(station)
    if has_cycles and "revolution" not in station:
        raise click.UsageError("--shorter-way, --start-stop and --walk need --cycles REVOLUTION")
    if correlated and (has_cycles or "family" in fitting):
        raise click.UsageError("--correlated takes neither --cycles nor --family; drop one of them")
    if "shift" in fitting and (correlated or has_cycles):
        raise click.UsageError("--shift takes neither --cycles nor --correlated; drop one of them")
    check_outputs(files, output)
    sample = read_pick_times(files, reading)
    warn(outlier_warning(sample.times))

    options: Options = {"progress": sys.stderr.isatty(), **fitting}
    result: pc.Fit | pc.ProcessFit
    if correlated:
        result = pc.fit_map(sample, **options)
    elif has_cycles:
        result = pc.fit_cycles(sample, **station, **options)
    else:
        result = pc.fit(sample.times, **options)
    model = result.process if isinstance(result, pc.ProcessFit) else result.distribution

    details = {"method": "correlated" if correlated else "likelihood", **result.summary()}
    text = report.station_report(station) + report.reading_report(sample, as_cycles=has_cycles)
    text += report.distribution_report(model, details) + report.model_selection_report(details)
    text += Report(parameters(model))
    if output is None:
        return text
    pc.save_model(result, output)
    return text + report.file_report("model", output)
