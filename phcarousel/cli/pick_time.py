"""The pick-time distribution of solve, simulate and size: its options, and how it is built."""

from collections.abc import Iterable

import click

import phcarousel as pc

from .. import checks, report
from ..errors import Notice
from ..fitting.moments.matching import BACKENDS
from ..fitting.moments.two_moments import fit_or_constant
from ..messages import warn
from ..report import Report
from ..station import build_station
from ..studies.sample.warning_signs import outlier_warning, unit_mismatch_warning
from .bundles import Options, bundle, bundled
from .help_groups import HelpGroup
from .loading import Files, model_or_times
from .parameter_types import NumberList

MEAN = bundled(HelpGroup.PICK_TIME, "--mean", type=float, metavar="SECONDS", help="Mean pick time.")
SCV = bundled(
    HelpGroup.PICK_TIME,
    "--scv",
    type=float,
    help="Squared coefficient of variation of the pick time: its variance over its squared mean. "
    "It is 0 for a constant time. Try 0.5 if you do not know it.",
)
BACKEND_HELP = (
    "Implementation of the moment matching. 'auto' tries BuTools if it is installed, and then the "
    "native one."
)

moment_options = bundle(
    "moments",
    MEAN,
    SCV,
    bundled(
        HelpGroup.PICK_TIME,
        "--moments",
        type=NumberList(),
        help="The first 2 to 30 raw moments of the pick time in seconds, as in 20,600,24000.",
    ),
    bundled(
        HelpGroup.PICK_TIME,
        "--backend",
        type=click.Choice(BACKENDS),
        help=BACKEND_HELP,
        default_text="auto",
    ),
)


def refuse_mean_without_scv(option_names: Iterable[str]) -> None:
    """Raise a usage error if the only option for the pick time is --mean."""
    if set(option_names) == {"mean"}:
        raise click.UsageError("--mean needs --scv; if you do not know it, try --scv 0.5")


def pick_distribution(
    files: Files, moments: Options, reading: Options, station: Options
) -> tuple[pc.Law | pc.MAP, Report]:
    """Return the pick-time distribution from the files or the moments, and a report of it.

    `moments`, `reading` and `station` hold the command-line options that were given for the
    moments, for reading the files and for the station.
    """
    _check_single_source(files, moments, reading)
    if files:
        return _load_pick_distribution(files, reading, station)
    if "moments" in moments:
        fit = pc.match_moments(**moments)
        details = {"method": "moments", "moments": len(moments["moments"]), "backend": fit.backend}
        return fit.distribution, report.distribution_report(fit.distribution, details)
    pick = fit_or_constant(checks.positive(moments["mean"], "mean"), moments["scv"])
    return pick, report.distribution_report(pick, {"method": "mean-scv"})


def _check_single_source(files: Files, moments: Options, reading: Options) -> None:
    """Require exactly one source of the pick time, and no options that belong to another."""
    names = set(moments)
    if "moments" in names:
        names.discard("backend")
    if files:
        names.add("file")
    refuse_mean_without_scv(names)
    if names not in ({"file"}, {"moments"}, {"mean", "scv"}):
        raise click.UsageError(
            "give the pick time in one way: FILE, --mean with --scv, or --moments (which takes "
            "--backend)"
        )
    if reading and not files:
        message = "the options for reading pick times need a FILE"
        if "longest" in reading:
            message += "; to limit the pick time in the bounds of solve or size, use --longest-pick"
        raise click.UsageError(message)


def _load_pick_distribution(
    files: Files, reading: Options, station: Options
) -> tuple[pc.Law | pc.MAP, Report]:
    """Return a saved model, or the empirical distribution of measured times, and its report."""
    content = model_or_times(files, reading)
    if not isinstance(content, pc.Reading):
        return content, report.distribution_report(content, {"method": "model"})
    pick = pc.Empirical(content.times)
    warn(outlier_warning(content.times), _unit_warning(content.times, station))
    text = report.reading_report(content) + report.distribution_report(pick, {"method": "sample"})
    return pick, text


def _unit_warning(times: checks.Array, station: Options) -> Notice | None:
    """Return a warning if the pick times are far longer or shorter than the rotation times."""
    speed = {name: station[name] for name in station.keys() & {"revolution", "rotation"}}
    if not speed:
        return None
    count = len(speed["revolution"]) if isinstance(speed.get("revolution"), tuple) else 1
    station_for_scale = build_station([pc.Empirical(times)] * count, **speed)
    return unit_mismatch_warning(times, station_for_scale, unit_assumed=False)
