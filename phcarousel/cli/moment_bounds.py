"""The bounds that solve and size report over all pick-time distributions with the same moments."""

from typing import cast

import click

import phcarousel as pc

from .. import report
from ..report import Report
from ..studies.design.bounds import reason_without_bounds
from .bundles import Options, bundle, bundled
from .help_groups import HelpGroup

limit_options = bundle(
    "limits",
    bundled(
        HelpGroup.BOUNDS,
        "--shortest",
        type=float,
        metavar="SECONDS",
        help="Shortest possible pick time. It narrows the bounds.",
        default_text="0",
    ),
    bundled(
        HelpGroup.BOUNDS,
        "--longest-pick",
        type=float,
        metavar="SECONDS",
        help="Longest possible pick time. It narrows the bounds.",
        default_text="no limit",
    ),
)


def moment_bounds_report(
    moments: Options, limits: Options, station: Options, scale: float = 1.0
) -> Report:
    """Compute and report the bounds, for pick times that are multiplied by `scale`.

    `limits` holds the shortest and the longest pick time, if the user gave them. If no bounds exist
    for this input, giving `limits` or only a mean is a usage error.
    """
    if "moments" in moments and len(moments["moments"]) == 2:
        first, second = moments["moments"]
        moments = {"mean": first, "scv": max(second / first / first - 1, 0)}
    options = {name: value for name, value in station.items() if name != "revolution"}
    if "mean" not in moments:
        reason: str | None = "the bounds need a mean, or a mean and an SCV"
    elif any(isinstance(value, tuple) for name, value in station.items() if name != "bins"):
        reason = "the bounds are proved only for two equal carousels"
    else:
        reason = reason_without_bounds(cast(pc.StationOptions, options))
    if reason is None:
        support = {name.removesuffix("_pick"): scale * time for name, time in limits.items()}
        mean, scv = scale * moments["mean"], moments.get("scv")
        result = pc.bounds(mean, scv, station["revolution"], **support, **options)
        return report.bounds_report(result, mean, scv, **support)
    if limits:
        raise click.UsageError(f"{reason}; leave out --shortest and --longest-pick")
    if moments.keys() == {"mean"}:
        raise click.UsageError(
            f"--mean alone gives bounds over all distributions, but {reason}; give --scv too, "
            "such as --scv 0.5"
        )
    # An SCV of 0 leaves only one distribution, so no shape is assumed.
    return report.assumed_shape_report() if moments and moments.get("scv") != 0 else Report()
