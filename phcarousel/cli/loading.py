"""Loading the files that a command names: measured times, saved models and order lines.

Throughout, `reading` holds the keyword arguments that the user's options give to the reader.
"""

import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

import phcarousel as pc

from ..errors import Change, InputError, Message, Notice, message_of, prefixed
from ..io.models import Model, holds_model, load_model
from ..io.times import Reading
from ..messages import collecting, warn
from ..orders.history import OrderHistory
from ..studies.sample.warning_signs import outlier_warning
from ..tables.overview import Overview
from ..tables.source import read_bytes
from .context import get_adviser

Files = tuple[str, ...]
Result = TypeVar("Result", Reading, OrderHistory)

# Options of analyze that a warning may suggest, but that the readers do not take.
_NOT_READER_OPTIONS = {"cycles", "fit"}
# The options for reading that plan has for the file of --picks.
_PICKS_OPTIONS = {"column", "unit", "longest"}


def model_or_times(
    paths: Sequence[str], reading: dict[str, Any], flag: str | None = None
) -> Model | Reading:
    """Load a saved model, or else read measured times and issue the reader's warnings.

    `flag` is the option that named the file, if one did. The command's options for reading do not
    apply to such a file, so no corrected command is suggested for it.
    """
    content = read_bytes(paths[0]) if len(paths) == 1 else None
    if content is not None and holds_model(content):
        if reading:
            raise click.UsageError(
                "the options for reading pick times do not apply to a model; leave them out"
            )
        return load_model(_named_stream(content, paths[0]))
    if flag is None or content is None:
        return read_pick_times(paths, reading, content)
    try:
        with collecting():
            sample = pc.read_sample(_named_stream(content, paths[0]), **reading)
    except InputError as error:
        raise InputError(option_file_message(flag, paths[0], error)) from None
    for message in sample.messages:
        if message.level == "note":
            warn(prefixed(f"in {paths[0]}: ", message))
        else:
            warn(option_file_message(flag, paths[0], message))
    return sample


def read_pick_times(
    paths: Sequence[str], reading: dict[str, Any], content: bytes | None = None
) -> Reading:
    """Read pick times. `content` holds the bytes of a single file, if they were already read."""
    from .dialogue import ask_for_time_columns

    return read_with_advice(paths, reading, pc.read_sample, ask_for_time_columns, content)


def read_with_advice(
    paths: Sequence[str],
    reading: dict[str, Any],
    reader: Callable[..., Result],
    ask: Callable[[Overview, dict[str, Any]], Change],
    content: bytes | None = None,
) -> Result:
    """Read files with `reader`, and register the read with the command's `Adviser`.

    If columns must be chosen and there is a terminal, `ask` asks for them. Otherwise the adviser
    later tries other options to find a corrected command. A terminal shows a progress bar.
    """
    # A pipe can be read only once, so its bytes are kept.
    contents = [content] if content is not None else list(map(_bytes_unless_file, paths))

    def read(options: dict[str, Any], progress: bool = False) -> Result:
        sources = [
            path if data is None else _named_stream(data, path)
            for path, data in zip(paths, contents, strict=True)
        ]
        reader_options = {name: options[name] for name in options.keys() - _NOT_READER_OPTIONS}
        return reader(sources, progress=progress, **reader_options)

    def doubts(options: dict[str, Any]) -> list[Message]:
        with collecting() as messages:
            trial = read(options)
            if isinstance(trial, Reading):
                warn(outlier_warning(trial.times))
        return [message for message in messages if message.level == "doubt"]

    ctx = click.get_current_context()
    adviser = get_adviser(ctx)
    adviser.register_read(reading, doubts)
    try:
        return read(reading, sys.stderr.isatty())
    except InputError as error:
        overview = error.message.overview
        may_ask = sys.stdin is not None and sys.stdin.isatty() and not ctx.params["as_json"]
        try:
            answers = ask(overview, reading) if may_ask and isinstance(overview, Overview) else {}
        except EOFError:
            raise InputError(error.message.with_changes()) from None
        if not answers:
            raise
    adviser.add_answers(answers)
    return read(adviser.reading, sys.stderr.isatty())


def _bytes_unless_file(path: str) -> bytes | None:
    return None if path != "-" and Path(path).is_file() else read_bytes(path)


def option_file_message(flag: str, path: str, source: Notice | Exception) -> Message:
    """Adapt a reader's message to a file that the option `flag` named, such as --picks.

    The message gains the option and the path as a prefix, and a remedy that suits that option.
    """
    message = message_of(source)
    remedy = (
        f"give {flag} a file with one column of seconds, or a model from phcarousel fit, which has "
        "all the options for reading"
    )
    if flag == "--picks":
        # The reader's remedy holds if it needs only the options that come with --picks.
        needed = {name for change in message.changes for name in change}
        if message.overview or not needed <= _PICKS_OPTIONS:
            remedy = f"name a column of durations with --column; or {remedy}"
        elif message.remedy:
            remedy = f"{message.remedy}; or {remedy}"
    adapted = message.with_remedy(remedy).with_changes(overview=message.overview)
    return prefixed(f"{flag} {path}: ", adapted)


def _named_stream(content: bytes, name: str) -> io.BytesIO:
    """Return the content of a file as a stream that has the file's name."""
    stream = io.BytesIO(content)
    stream.name = name
    return stream
