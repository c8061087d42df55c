"""Writing a file completely or not at all, and tables in which text stays text."""

import csv
import io
import math
import os
import shutil
import stat
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .errors import InputError

#: Before a cell, this keeps a spreadsheet from taking it for a formula or a number.
TEXT_MARK = "'"

_ANY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
# Names of open streams: replacing the file behind one would erase what it already holds.
_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return rows as CSV; NaN is an empty cell, and text that starts like a formula is marked."""
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_cell, row) for row in rows)
    return stream.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, int | float):
        return "" if math.isnan(value) else value
    text = str(value)
    return TEXT_MARK + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace `path` by `content` in one step; on failure the old file stays as it was."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise _refusal(path, f"{error.strerror}; make room, or choose another folder") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, or whose file should not be replaced."""
    target = os.path.realpath(path)
    if os.path.abspath(path).startswith(_STREAMS) or any(same_file(path, fd) for fd in (1, 2)):
        raise _refusal(path, "it is an open stream, such as standard output; name another file")
    try:
        mode = os.stat(target).st_mode
    except FileNotFoundError:
        mode = None
    except OSError as error:
        raise _refusal(path, f"{error.strerror}; choose another name or folder") from None
    if os.fspath(path).endswith(("/", os.sep)) or (mode is not None and not stat.S_ISREG(mode)):
        raise _refusal(path, "not a regular file; name a file")
    # Replacing needs only the right to the folder, and the superuser has every right.
    if mode is not None and not (mode & _ANY_WRITE and os.access(target, os.W_OK)):
        raise _refusal(path, "the file is read-only; make it writable, or choose another name")
    if not os.path.isdir(os.path.dirname(target)):
        raise _refusal(path, "its folder does not exist; create it first")
    if not os.access(os.path.dirname(target), os.W_OK):
        raise _refusal(path, "its folder is not writable; choose another folder")


def same_file(path: str | os.PathLike[str], other: str | int) -> bool:
    """Tell whether a path is, or would be, the same file as another path or a descriptor."""
    try:
        return os.path.samestat(os.stat(path), os.stat(other))
    except OSError:
        return isinstance(other, str) and os.path.realpath(path) == os.path.realpath(other)


def _refusal(path: str | os.PathLike[str], reason: str) -> InputError:
    return InputError(f"cannot write {os.fspath(path)}: {reason}")
