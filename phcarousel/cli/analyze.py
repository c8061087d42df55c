"""The command analyze, which estimates throughput from measured pick times."""

import sys
from typing import Any

import click

import phcarousel as pc

from .. import report
from ..fitting.moments.matching import BACKENDS
from ..report import Report
from ..studies.sample.analyze import FITS
from .bundles import Options
from .context import with_command_messages
from .fit_options import fit_options
from .help_groups import HelpGroup, option
from .loading import Files, read_pick_times
from .outputs import (
    check_outputs,
    page_option,
    prints_report,
    save_page_if_asked,
    save_plot_if_asked,
)
from .parsing import Command
from .pick_time import BACKEND_HELP
from .reading_options import pick_file_options
from .station_options import station_options


@click.command(cls=Command)
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@station_options(revolution_default="that of --cycles; otherwise give this or --rotation")
@option(
    HelpGroup.STATION,
    "--cycles",
    type=float,
    metavar="REVOLUTION",
    help="Treat the times as gaps between scans at two running carousels, whose revolution took "
    "this many seconds. Such gaps include the wait.",
)
@pick_file_options
@option(
    HelpGroup.FIT,
    "--fit",
    type=click.Choice(FITS),
    default="likelihood",
    help="How to fit the distribution: by maximum likelihood, to the mean and SCV, or to two, "
    "three ('moments') or five moments. 'sample' uses the empirical distribution.",
)
@fit_options
@option(HelpGroup.FIT, "--backend", type=click.Choice(BACKENDS), default="auto", help=BACKEND_HELP)
@option(
    HelpGroup.ESTIMATE,
    "--confidence",
    type=float,
    default=0.95,
    help="Level of the confidence interval, between 0 and 1.",
)
@option(
    HelpGroup.ESTIMATE,
    "--independent",
    is_flag=True,
    help="Treat the pick times as independent, and ignore their recorded order.",
)
@option(
    HelpGroup.OUTPUT,
    "--show-fits",
    is_flag=True,
    help="List the distributions that the fit compared.",
)
@option(
    HelpGroup.OUTPUT,
    "--plot",
    metavar="FILE",
    help="Plot the trace, the fit, the wait and the throughput to a .png, .pdf or .svg file.",
)
@page_option
@prints_report
def analyze(
    files: Files,
    station: Options,
    reading: Options,
    fitting: Options,
    plot: str | None,
    page: str | None,
    show_fits: bool,
    **options: Any,
) -> Report:
    """Estimate picks per hour from a file of pick times.

    FILE is CSV or other text, JSON, a workbook or Parquet. Several files are pooled, and - reads
    standard input.

    \b
    Example:
      phcarousel analyze picks.csv --revolution 60 --where operation=Picking
    """
    if not station.keys() & {"revolution", "rotation"} and options["cycles"] is None:
        raise click.UsageError("give --revolution, the seconds of one full turn, or --rotation")
    check_outputs(files, plot=plot, page=page)
    sample = read_pick_times(files, reading)
    result = pc.analyze(sample, progress=sys.stderr.isatty(), **station, **fitting, **options)
    result = with_command_messages(result)
    text = report.analysis_report(result, result.at_cut_offs(), result.by_group(), show_fits)
    return text + save_plot_if_asked(result, plot) + save_page_if_asked(result, text, page)
