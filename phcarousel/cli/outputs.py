"""The output of a command: the printed report or JSON, warnings, plots and the HTML page."""

import functools
import json
import sys
from collections.abc import Callable
from typing import Any

import click

import phcarousel as pc

from .. import report
from ..errors import CarouselError, Message
from ..messages import collecting, unique
from ..plots import plot_format
from ..report import Report
from ..report.saving import check_page_name, write_page
from ..writing import check_writable, same_file
from .context import collected_messages, get_adviser, option_files
from .help_groups import Function, HelpGroup, option
from .loading import Files

page_option = option(
    HelpGroup.OUTPUT,
    "--report",
    "page",
    metavar="FILE",
    help="Write the results and their plots as one HTML page.",
)


def prints_report(command: Callable[..., Report]) -> Function:
    """Add --json to a command, and print the report that it returns, with its warnings.

    An error or a warning is followed by a corrected command line, if exactly one resolves it.
    """

    @option(
        HelpGroup.OUTPUT, "--json", "as_json", is_flag=True, help="Print one JSON object, not text."
    )
    @functools.wraps(command)
    def wrapper(as_json: bool, **values: Any) -> None:
        ctx = click.get_current_context()
        adviser = get_adviser(ctx)
        try:
            with collecting(collected_messages(ctx)) as collected:
                result = command(**values)
        except CarouselError as error:
            if suggestion := adviser.suggested_command(error):
                # Show the corrected command, in place of any note that lists the file's columns.
                error.__notes__ = [suggestion]
            raise
        messages = list(unique(collected))
        warnings = [message for message in messages if message.level != "note"]
        suggestions = {message: adviser.suggested_command(message) for message in warnings}
        if as_json:
            _print_json(result, messages, suggestions)
        else:
            _print_text(result, suggestions)

    return wrapper


def _print_json(
    result: Report, messages: list[Message], suggestions: dict[Message, str | None]
) -> None:
    """Print the report, the messages and their suggested commands as one JSON object."""
    extra = {
        "units": report.UNITS,
        "messages": [
            {"level": m.level, "cause": m.cause, "remedy": m.remedy, "text": str(m)}
            for m in messages
        ],
        "warnings": [str(message) for message in suggestions],
        "commands": list(dict.fromkeys(filter(None, suggestions.values()))),
    }
    click.echo(json.dumps(result.data | extra, allow_nan=False))


def _print_text(result: Report, suggestions: dict[Message, str | None]) -> None:
    """Print the report, and on standard error each warning with its suggested command.

    A warning without a suggestion gets its overview of the file's columns, if it has one.
    """
    click.echo(result.text())
    for message, suggestion in suggestions.items():
        click.echo(f"Warning: {' '.join(str(message).split())}.", err=True)
        if note := suggestion or message.overview:
            click.echo(note, err=True)


def check_outputs(
    files: Files, output: str | None = None, plot: str | None = None, page: str | None = None
) -> None:
    """Reject an output that cannot be written or would replace an input, before any work."""
    if plot is not None:
        plot_format(plot)
    outputs = [path for path in (output, plot, page) if path is not None]
    inputs = [*files, *option_files(click.get_current_context())]
    # Standard input, which is file descriptor 0, may be redirected from a file.
    in_use: list[str | int] = [0 if name == "-" else name for name in inputs]
    for path in outputs:
        if any(same_file(path, other) for other in in_use):
            raise click.UsageError(f"{path} would overwrite an input or another output; rename it")
        check_writable(path)
        in_use.append(path)
    if page is not None:
        check_page_name(page)


def save_plot_if_asked(result: pc.Analysis | pc.Sweep | pc.Plan, path: str | None) -> Report:
    """Save the plots of a result unless `path` is None, and return a report that names the file."""
    if path is None:
        return Report()
    pc.save_plot(result, path, progress=sys.stderr.isatty())
    return report.file_report("plot", path)


def save_page_if_asked(result: pc.Analysis | pc.Plan, text: Report, path: str | None) -> Report:
    """Save the HTML page unless `path` is None, and return a report that names the file."""
    if path is None:
        return Report()
    command = get_adviser(click.get_current_context()).current_command()
    write_page(result, text, path, command, sys.stderr.isatty())
    return report.file_report("report", path)
