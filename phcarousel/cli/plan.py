"""The command plan, which chooses a pod design from order lines and a carousel's data sheet."""

import sys

import click

import phcarousel as pc

from .. import checks, report
from ..display import counted
from ..errors import InputError, Message, prefixed
from ..fitting.moments.two_moments import fit_or_constant
from ..messages import warn
from ..orders.places import MAX_CARRIERS, check_csv_name
from ..report import HOUR, Report
from ..report.parts import line
from ..simulation.batches.draws import PickTimes
from ..studies.design.plans.compare import compare
from ..studies.design.plans.inputs import build_demand, build_pods, carriers_per_carousel
from ..studies.design.plans.result import pick_time_margins
from ..studies.design.plans.units import checked_as_seconds
from ..writing import TEXT_MARK
from .bundles import Options
from .context import with_command_messages
from .dialogue import ask_for_order_columns
from .help_groups import HelpGroup, option
from .loading import Files, model_or_times, read_with_advice
from .outputs import (
    check_outputs,
    page_option,
    prints_report,
    save_page_if_asked,
    save_plot_if_asked,
)
from .parsing import Command
from .pick_time import refuse_mean_without_scv
from .plan_options import line_time_options, pod_options
from .reading_options import order_file_options

# A layout that ends before this fraction of the carriers may be that of a smaller pod.
_MIN_FILLED_FRACTION = 0.9
_HOURS_PER_DAY = 24
_APOSTROPHE_NOTE = (
    "names that look like numbers, dates or formulas begin with an apostrophe, so that a "
    "spreadsheet reads them as text; remove it for "
    "other programs"
)


@click.command(cls=Command)
@click.argument("files", metavar="LINES...", nargs=-1, required=True)
@order_file_options
@line_time_options
@pod_options
@option(
    HelpGroup.TARGET,
    "--lines-per-hour",
    type=float,
    help="Target throughput in lines per hour. The simplest design that reaches it is chosen.",
)
@option(
    HelpGroup.TARGET,
    "--hours",
    type=float,
    help="Working hours in a day. The target is then to pick the lines of the busy day (the 95th "
    "percentile) in these hours. Needs --time.",
)
@option(
    HelpGroup.TARGET,
    "--growth",
    type=float,
    default=1.0,
    help="Factor by which demand will grow, such as 1.2.",
)
@option(
    HelpGroup.TARGET,
    "--availability",
    type=float,
    default=1.0,
    help="Fraction of the working time that is left for picking, such as 0.85.",
)
@option(
    HelpGroup.DESIGNS,
    "--layout",
    metavar="FILE",
    help="File with the present layout, which is compared as one more slotting.",
)
@option(
    HelpGroup.OUTPUT,
    "--save-layout",
    metavar="FILE",
    help="Write the layout of the chosen design to a CSV file.",
)
@option(
    HelpGroup.OUTPUT,
    "--plot",
    metavar="FILE",
    help="Plot the designs and the popularity of the items to a .png, .pdf or .svg file.",
)
@page_option
@option(
    HelpGroup.SIMULATION,
    "--seed",
    type=int,
    default=1,
    help="Seed of the random pick times and layouts.",
)
@option(
    HelpGroup.SIMULATION,
    "--confidence",
    type=float,
    default=0.95,
    help="Level of the confidence intervals, between 0 and 1.",
)
@prints_report
def plan(
    files: Files,
    reading: Options,
    line_time: Options,
    pod: Options,
    lines_per_hour: float | None,
    hours: float | None,
    growth: float,
    availability: float,
    layout: str | None,
    save_layout: str | None,
    plot: str | None,
    page: str | None,
    seed: int,
    confidence: float,
) -> Report:
    """Choose a pod design from order lines and a data sheet.

    It compares numbers of carousels, batch sizes and slottings at equal storage. The file LINES has
    a row for each order line, in any format that analyze reads. The time to pick one line comes
    from --mean and --scv, or from --picks.

    \b
    Example:
      phcarousel plan lines.csv --order order --item sku --mean 8 --scv 0.5 \\
          --carriers 96 --pitch 0.6 --speed 0.4 --lines-per-hour 300 --report plan.html
    """
    throughput = workday = None
    if lines_per_hour is not None:
        throughput = checks.positive(lines_per_hour, "--lines-per-hour") / HOUR
    if hours is not None:
        if not 0 < hours <= _HOURS_PER_DAY:
            raise click.UsageError(
                f"--hours is the working time of one day, so it must be above 0 and at most 24, "
                f"not {hours:g}"
            )
        workday = hours * HOUR
    demand = build_demand(throughput, workday, availability, growth)
    inputs = (*files, *filter(None, [layout, line_time.get("picks")]))
    check_outputs(inputs, save_layout, plot=plot, page=page)
    check_csv_name(save_layout or "")

    present_layout = None if layout is None else _read_present_layout(layout, pod["carriers"])
    pods = build_pods(**pod, layout=present_layout)
    pick, pick_text = _line_pick_time(line_time)
    history = read_with_advice(files, reading, pc.read_orders, ask_for_order_columns)
    if save_layout is not None:
        # An item name that a layout file cannot hold should fail now, and not after the work.
        pc.Layout(dict.fromkeys(history.items, (1, 1)), 1, 1).to_csv()

    result = compare(pick, history, pods, demand, seed, confidence, sys.stderr.isatty())
    result = with_command_messages(checked_as_seconds(result))
    warn(*result.messages)
    text = report.plan_report(result, pick_time_margins(result), pick_text)
    files_text = save_plot_if_asked(result, plot) + _save_layout_if_asked(result, save_layout)
    return text + files_text + save_page_if_asked(result, text, page)


def _line_pick_time(options: Options) -> tuple[PickTimes, Report]:
    """Return the pick time of one line, from the mean and SCV or from a file, and its report."""
    if options.keys() == {"mean", "scv"}:
        mean, scv = checks.positive(options["mean"], "--mean"), options["scv"]
        return fit_or_constant(mean, scv), report.assumed_picks_report(mean, scv)
    refuse_mean_without_scv(options)
    if "picks" not in options or options.keys() & {"mean", "scv"}:
        raise click.UsageError(
            "give the pick time in one way: --mean with --scv, or --picks FILE (which takes "
            "--column, --unit and --longest)"
        )
    path = options.pop("picks")
    content = model_or_times([path], options, "--picks")
    if isinstance(content, pc.Reading):
        return content.times, report.measured_picks_report(content)
    model = report.distribution_report(content, {"method": "model"})
    sentence = f"They follow a saved model with a mean of {content.mean():.3g} s."
    return content, Report(model.data, [line("Pick times", sentence)])


def _read_present_layout(path: str, total_carriers: int) -> pc.Layout:
    """Read a layout, and check it against the number of carriers in all."""
    try:
        layout = pc.read_layout(path, MAX_CARRIERS)
    except InputError as error:
        # The suggested changes of options are dropped, because they would apply to the orders.
        raise InputError(prefixed(f"--layout {path}: ", error.message.with_changes())) from None
    per_carousel = carriers_per_carousel(total_carriers, layout.carousels)
    last_item = max(layout, key=lambda item: layout[item][1])
    last_carrier = layout[last_item][1]
    if last_carrier > per_carousel:
        raise InputError(
            f"--layout {path}: item {last_item!r} lies on carrier {last_carrier}, but with "
            f"{counted(layout.carousels, 'carousel')} each has only {per_carousel}",
            remedy="--carriers is the number in all, so give at least "
            f"{layout.carousels * last_carrier}",
        )
    if last_carrier < _MIN_FILLED_FRACTION * per_carousel:
        warn(
            Message(
                f"--layout {path} uses no carrier above {last_carrier}, but --carriers gives each "
                f"carousel {per_carousel}",
                remedy="if the present pod is smaller, give its number of carriers",
            )
        )
    return pc.Layout(layout, layout.carousels, per_carousel)


def _save_layout_if_asked(result: pc.Plan, path: str | None) -> Report:
    """Save the chosen layout unless `path` is None, and return a report that names the file."""
    if path is None:
        return Report()
    content = result.layout().to_csv(path)
    text = report.file_report("layout", path)
    chosen = result.chosen
    if not result.sufficient:
        text += Report(lines=[line("", "it is that of the fastest design, not a recommendation")])
    if chosen.pickers > 1:
        numbering = f"its carousels are numbered pod by pod, {chosen.carousels} to a pod"
        text += Report(lines=[line("", numbering)])
    if f"\n{TEXT_MARK}" in content:
        text += Report(lines=[line("", _APOSTROPHE_NOTE)])
    return text
