"""What a command gives beside its report: warnings and files."""

import sys
from pathlib import Path

import click

import phcarousel as pc

from .. import report
from ..errors import warn
from ..plots import picture_format
from ..plots.figures import svg_pictures
from ..report import Report
from ..writing import check_writable, same_file, write_atomically
from .advice import adviser
from .values import Files, files_of_options, warnings_so_far


def warn_of(*doubts: str | None) -> None:
    """Warn of each doubt that is not None."""
    for doubt in filter(None, doubts):
        warn(doubt)


def check_outputs(
    files: Files, output: str | None = None, plot: str | None = None, page: str | None = None
) -> None:
    """Refuse, before any work, an output that cannot be written or would replace the input."""
    if plot is not None:
        picture_format(plot)
    paths = [path for path in (output, plot, page) if path is not None]
    inputs = [*files, *files_of_options(click.get_current_context())]
    for place, path in enumerate(paths):
        # Standard input may be a file too.
        others: list[str | int] = [0 if name == "-" else name for name in inputs]
        if any(same_file(path, other) for other in (*others, *paths[:place])):
            raise click.UsageError(f"{path} would overwrite an input or another output; rename it")
        check_writable(path)
    if page is not None and Path(page).suffix.lower() not in ("", ".html", ".htm"):
        raise click.UsageError(f"--report writes HTML; end {page} in .html, and print it for a PDF")


def drawn_plot(result: pc.Analysis | pc.Sweep | pc.Plan, path: str | None) -> Report:
    """Save the picture of a result, if a path is given, and report that."""
    if path is None:
        return Report({}, [])
    pc.save_plot(result, path, progress=sys.stderr.isatty())
    return report.of_file("plot", path)


def written_page(result: pc.Analysis | pc.Plan, text: Report, path: str | None) -> Report:
    """Save the text and the pictures of a result as a page, if a path is given, and report that."""
    if path is None:
        return Report({}, [])
    from ..report.page import html_page

    ctx, pictures = click.get_current_context(), svg_pictures(result, sys.stderr.isatty())
    page = html_page(
        "A design for the pod" if isinstance(result, pc.Plan) else "What the station can pick",
        text,
        pictures,
        list(dict.fromkeys(warnings_so_far(ctx))),
        adviser(ctx).typed(),
        pc.__version__,
    )
    # A file's name may hold bytes that are no text.
    write_atomically(path, page.encode(errors="backslashreplace"))
    return report.of_file("report", path)
