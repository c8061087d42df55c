"""Loading the files that a command names: measured times, saved models and order lines.

Throughout, `reading` holds the keyword arguments that the user's options give to the reader.
"""

import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from ..errors import InputError, Message, Notice, message_of, prefixed
from ..io.models import Model, holds_model, load_model
from ..io.times import Reading, read_sample
from ..messages import collecting, warn
from ..studies.sample.warning_signs import outlier_warning
from ..tables.source import read_bytes
from .context import get_adviser

Files = tuple[str, ...]
Result = TypeVar("Result")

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
            sample = read_sample(_named_stream(content, paths[0]), **reading)
    except InputError as error:
        raise InputError(option_file_message(flag, paths[0], error)) from None
    for message in sample.messages:
        if message.level == "note":
            warn(prefixed(f"{flag} {paths[0]}: ", message))
        else:
            warn(option_file_message(flag, paths[0], message))
    return sample


def read_pick_times(
    paths: Sequence[str], reading: dict[str, Any], content: bytes | None = None
) -> Reading:
    """Read pick times and pass on their messages. `content` is as in `read_with_advice`."""
    known: list[Message] = []

    def unresolved_warnings(trial: Reading) -> Sequence[Notice]:
        """Return the new doubts about a trial read, and any about long breaks."""
        messages = [*trial.messages, *filter(None, [outlier_warning(trial.times)])]
        return [m for m in messages if m.level == "doubt" and m not in known]

    sample = read_with_advice(paths, reading, read_sample, unresolved_warnings, content)
    known += sample.messages
    return sample


def read_with_advice(
    paths: Sequence[str],
    reading: dict[str, Any],
    reader: Callable[..., Result],
    unresolved_warnings: Callable[[Result], Sequence[Notice]],
    content: bytes | None = None,
) -> Result:
    """Read files with `reader`, and register the read with the command's `Adviser`.

    After an error or a warning, the adviser tries other options to find a corrected command.
    `unresolved_warnings` returns the warnings of a trial read that still need a remedy. `content`
    holds the bytes of a single file, if they were already read. A terminal shows a progress bar.
    """
    if content is None and len(paths) == 1:
        # A pipe can be read only once, so its bytes are kept.
        content = read_bytes(paths[0])

    def read(options: dict[str, Any], progress: bool = False) -> Result:
        sources = paths if content is None else [_named_stream(content, paths[0])]
        return reader(sources, progress=progress, **options)

    def trial_read(options: dict[str, Any]) -> Sequence[Notice]:
        reader_options = {name: options[name] for name in options.keys() - _NOT_READER_OPTIONS}
        with collecting():
            return unresolved_warnings(read(reader_options))

    can_repeat = content is not None or all(Path(path).is_file() for path in paths)
    adviser = get_adviser(click.get_current_context())
    adviser.register_read(reading, trial_read if can_repeat else None)
    return read(reading, sys.stderr.isatty())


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
    return prefixed(f"{flag} {path}: ", message.with_remedy(remedy))


def _named_stream(content: bytes, name: str) -> io.BytesIO:
    """Return the content of a file as a stream that has the file's name."""
    stream = io.BytesIO(content)
    stream.name = name
    return stream
