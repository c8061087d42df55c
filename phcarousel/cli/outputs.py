"""The output of a command: the printed report or JSON, warnings, plots and the HTML page."""

from __future__ import annotations

import functools
import json
import sys
from collections.abc import Callable, Sequence
from typing import Any

import click

import phcarousel as pc

from .. import report
from ..errors import CarouselError, Message
from ..messages import collecting, texts, unique
from ..report import Report
from ..writing import check_writable, same_file
from .advice import Adviser
from .context import collected_messages, get_adviser, option_files
from .help_groups import Function, HelpGroup, option

page_option = option(
    HelpGroup.OUTPUT,
    "--report",
    "page",
    metavar="FILE",
    help="Write the results and their plots as one HTML page.",
)


def prints_report(command: Callable[..., Report]) -> Function:
    """Add --json to a command, and print the report that it returns, with its warnings.

    An error or the warnings are followed by any list of columns, and by at most one command.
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
            follow_up = _follow_up(adviser, [error.message], has_failed=True)
            error.__notes__ = list(filter(None, follow_up))
            raise
        messages = unique(collected)
        warnings = [message for message in messages if message.level != "note"]
        overview, command_line = _follow_up(adviser, warnings, has_failed=False)
        if as_json:
            _print_json(result, messages, command_line)
            return
        click.echo(result.text())
        for message in warnings:
            click.echo(f"Warning: {' '.join(str(message).split())}.", err=True)
        for text in filter(None, (overview, command_line)):
            click.echo(text, err=True)

    return wrapper


def _follow_up(adviser: Adviser, messages: list[Message], has_failed: bool) -> tuple[str, str]:
    """Return the list of columns and the command that follow some messages. Either may be empty.

    Doubts are resolved first. After a dialogue, the command is by default the one that repeats it.
    """
    messages = sorted(messages, key=lambda message: message.level != "doubt")
    suggestion = adviser.suggestion(messages) if has_failed or not adviser.has_asked else None
    if adviser.has_asked:
        introduction = "This command repeats the run:"
        if has_failed:
            introduction = "Try this command:" if suggestion else "Correct this command:"
        return introduction, adviser.command_line(suggestion)
    overviews = [suggestion.overview if suggestion else "", *(m.overview for m in messages)]
    return next(filter(None, overviews), ""), adviser.command_line(suggestion) if suggestion else ""


def _print_json(result: Report, messages: tuple[Message, ...], command_line: str) -> None:
    """Print the report, the messages and any suggested command as one JSON object."""
    extra = {
        "units": report.UNITS,
        "messages": [
            {"level": m.level, "cause": m.cause, "remedy": m.remedy, "text": str(m)}
            for m in messages
        ],
        "warnings": texts(messages, "warning", "doubt"),
        "commands": [command_line] if command_line else [],
    }
    click.echo(json.dumps(result.data | extra, allow_nan=False))


def check_outputs(
    files: Sequence[str],
    output: str | None = None,
    plot: str | None = None,
    page: str | None = None,
) -> None:
    """Reject an output that cannot be written or would replace an input, before any work."""
    if plot is not None:
        from ..plots import plot_format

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
        from ..report.saving import check_page_name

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
    from ..report.saving import write_page

    command = get_adviser(click.get_current_context()).command_line()
    write_page(result, text, path, command, sys.stderr.isatty())
    return report.file_report("report", path)
