"""Saves the report of a plan or an analysis as one HTML page."""

from __future__ import annotations

import os
from pathlib import Path

from ..display import Progress
from ..errors import InputError
from ..messages import texts
from ..plots.figures import svg_plots
from ..studies.design.plans.result import Plan, pick_time_margins
from ..studies.design.plans.units import checked_as_seconds
from ..studies.sample.analysis import Analysis
from ..version import __version__
from ..writing import check_writable, write_atomically
from .analyses import analysis_report, assumptions_report
from .parts import Report
from .plans import plan_report


def save_report(
    result: Plan | Analysis, path: str | os.PathLike[str], *, progress: Progress = False
) -> None:
    """Write the answer, the plots and the details of a result as one HTML page.

    This is the page that the command-line option ``--report`` writes. It takes all times to be in
    seconds. It loads nothing and runs no script.

    Parameters
    ----------
    result : Plan or Analysis
        The result of `plan` or `analyze`.
    path : str or path-like
        The file to write, whose name ends in ``.html``. It is written completely or not at all.
    progress : bool or callable, default False
        True for a progress bar, or a function that is called with (done, total).

    Raises
    ------
    InputError
        If `result` is of another type, or the file has another extension or cannot be written.
    """
    if not isinstance(result, Plan | Analysis):
        raise InputError(
            f"result must be what plan or analyze returned, but its type is {type(result).__name__}"
        )
    check_page_name(path)
    check_writable(path)
    if isinstance(result, Plan):
        result = checked_as_seconds(result)
        text = plan_report(result, pick_time_margins(result))
    else:
        text = analysis_report(result, result.at_cut_offs(), result.by_group())
    write_page(result, text, path, None, progress)


def write_page(
    result: Plan | Analysis,
    text: Report,
    path: str | os.PathLike[str],
    command: str | None,
    progress: Progress,
) -> None:
    """Write the page of a result whose report is `text`, with the `command` that produced it."""
    from .page import html_page

    if isinstance(result, Analysis):
        title = "Throughput estimate for the station"
        text += assumptions_report(result)
    else:
        title = "A design for the pod"
    plots = svg_plots(result, progress)
    warnings = texts(result.messages, "warning", "doubt")
    page = html_page(title, text, plots, warnings, command, __version__)
    # A file name on the page may contain bytes that are not valid UTF-8.
    write_atomically(path, page.encode(errors="backslashreplace"))


def check_page_name(path: str | os.PathLike[str]) -> None:
    """Reject a file name under which a browser would not open the page."""
    if Path(path).suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(
            f"cannot save to {os.fspath(path)}, because the report writes HTML",
            remedy="end the name in .html, and print the page from a browser if you need a PDF",
        )
