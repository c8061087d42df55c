"""The options that say how to read a file of pick times or of order lines."""

import click

from ..io.times.request import ELEMENTS
from ..orders.history import SEQUENCES
from ..tables.values.units import UNIT_CHOICES
from .bundles import Options, bundle, bundled
from .help_groups import HelpGroup


def _parse_conditions(flag: str, texts: tuple[str, ...]) -> dict[str, list[str]]:
    """Return the values of each column from texts of the form COLUMN=VALUE."""
    conditions: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise click.UsageError(f"{flag} takes COLUMN=VALUE, got {text!r}")
        conditions.setdefault(column, []).append(value)
    return conditions


def _to_reader_arguments(options: Options) -> Options:
    """Convert the COLUMN=VALUE texts to dictionaries, and the delimiter "tab" to a tab."""
    for name in options.keys() & {"where", "exclude"}:
        options[name] = _parse_conditions(f"--{name}", options[name])
    if "stamps" in options:
        for name in options.keys() & {"start", "end"}:
            options[name] = _parse_conditions(f"with --stamps, --{name}", options[name])
    if options.get("delimiter") in ("tab", r"\t"):
        options["delimiter"] = "\t"
    return options


_ROW_OPTIONS = (
    bundled(
        HelpGroup.INPUT,
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Keep only the rows that match. May be repeated.",
        default_text="all rows",
    ),
    bundled(
        HelpGroup.INPUT,
        "--exclude",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Leave out the rows that match. May be repeated.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--sheet",
        multiple=True,
        metavar="SHEET",
        help="Sheet of a workbook, by name or position. Repeat it, or give '*', to pool sheets.",
    ),
)
_FORMAT_OPTIONS = (
    bundled(
        HelpGroup.FILE_FORMAT,
        "--decimal",
        type=click.Choice([".", ","]),
        help="Decimal mark of the numbers.",
        default_text="detected",
    ),
    bundled(
        HelpGroup.FILE_FORMAT,
        "--delimiter",
        metavar="CHARACTER",
        help="Column separator of a text file, such as ';' or tab.",
        default_text="detected",
    ),
    bundled(
        HelpGroup.FILE_FORMAT,
        "--day-first/--month-first",
        "dayfirst",
        help="Whether the day or the month comes first in a date such as 03/04/2031.",
        default_text="detected",
    ),
    bundled(
        HelpGroup.FILE_FORMAT,
        "--encoding",
        metavar="NAME",
        help="Encoding of a text file, such as cp1252.",
        default_text="detected",
    ),
)

pick_file_options = bundle(
    "reading",
    bundled(
        HelpGroup.INPUT,
        "--column",
        multiple=True,
        metavar="COLUMN",
        help="Column of durations, by name or by position from 1. To pool columns, repeat it, or "
        "give a range such as 3-12, or '*'.",
        default_text="the only column of durations",
    ),
    bundled(
        HelpGroup.INPUT,
        "--elements",
        type=click.Choice(ELEMENTS),
        help="Add up the work elements of a time study: 'rows' if each column is a pick and its "
        "rows are the elements, 'columns' if each row is a pick.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--stamps",
        multiple=True,
        metavar="COLUMN",
        help="Column of timestamps; the times are the gaps between them. Give it twice for a date "
        "column and a clock column. The same holds for --start and --end.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--by",
        multiple=True,
        metavar="COLUMN",
        help="Column that groups the timestamps, such as the picker. Gaps are taken within each "
        "group. May be repeated.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--merge-ties",
        is_flag=True,
        help="Count the rows of a group that have the same timestamp as one pick.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--start",
        multiple=True,
        metavar="COLUMN",
        help="Column of start times. With --stamps, the COLUMN=VALUE that marks a start row.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--end",
        multiple=True,
        metavar="COLUMN",
        help="Column of end times. With --stamps, the COLUMN=VALUE that marks an end row.",
    ),
    *_ROW_OPTIONS,
    bundled(
        HelpGroup.INPUT,
        "--unit",
        metavar="UNIT",
        help=f"Unit of the numbers in the file: {UNIT_CHOICES}.",
        default_text="s",
    ),
    bundled(
        HelpGroup.INPUT,
        "--longest",
        type=float,
        metavar="SECONDS",
        help="Treat longer times as breaks, and leave them out.",
        default_text="no limit",
    ),
    bundled(
        HelpGroup.INPUT,
        "--skip-invalid",
        is_flag=True,
        help="Leave out negative and unreadable times, instead of stopping with an error.",
    ),
    *_FORMAT_OPTIONS,
    convert=_to_reader_arguments,
)

order_file_options = bundle(
    "reading",
    bundled(
        HelpGroup.INPUT,
        "--order",
        multiple=True,
        metavar="COLUMN",
        help="Column of the order numbers. Repeat it if several columns identify an order.",
        default_text="order",
    ),
    bundled(
        HelpGroup.INPUT,
        "--item",
        metavar="COLUMN",
        help="Column of the items.",
        default_text="sku",
    ),
    bundled(
        HelpGroup.INPUT,
        "--time",
        multiple=True,
        metavar="COLUMN",
        help="Column of dates, which sorts the orders and gives the figures for a day. Give it "
        "twice for a date column and a clock column.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--quantity",
        metavar="COLUMN",
        help="Column of quantities. Returns and lines with a zero quantity are left out.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--sequence",
        type=click.Choice(SEQUENCES),
        help="Take orders with equal times as the file lists them ('file'), or by their order "
        "numbers ('order'). 'auto' takes the numbers if the file was sorted by something else.",
        default_text="auto",
    ),
    *_ROW_OPTIONS,
    bundled(
        HelpGroup.INPUT,
        "--fill-down",
        is_flag=True,
        help="Give a row without an order number that of the row above it.",
    ),
    bundled(
        HelpGroup.INPUT,
        "--skip-invalid",
        is_flag=True,
        help="Leave out rows without an order or an item, instead of stopping with an error.",
    ),
    *_FORMAT_OPTIONS,
    convert=_to_reader_arguments,
)
