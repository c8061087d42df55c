"""The options of the maximum-likelihood fit, which the commands analyze and fit both have."""

import click

from ..fitting.likelihood.selection import FAMILIES
from .bundles import bundle, bundled
from .help_groups import HelpGroup

fit_options = bundle(
    "fitting",
    bundled(
        HelpGroup.FIT,
        "--order",
        type=int,
        metavar="N",
        help="Number of phases of the fitted distribution.",
        default_text="chosen by AIC",
    ),
    bundled(
        HelpGroup.FIT,
        "--family",
        type=click.Choice(FAMILIES),
        help="Family of phase-type distributions to fit. 'cf1' covers all acyclic ones.",
        default_text="auto",
    ),
    bundled(HelpGroup.FIT, "--shift", is_flag=True, help="Also estimate a minimum pick time."),
    bundled(
        HelpGroup.FIT,
        "--seed",
        type=int,
        help="Seed of the fit's random starts, and of the bootstrap in analyze.",
        default_text="0",
    ),
)
