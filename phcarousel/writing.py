"""Safe output: atomic file replacement, and CSV that is protected against formula injection."""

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

#: This prefix makes a spreadsheet treat a cell as text, and not as a formula or a number.
TEXT_MARK = "'"

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
# Paths that refer to open streams. Replacing the file behind one would erase its earlier output.
_STREAM_PREFIXES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Format rows as CSV. NaN becomes an empty cell, and text like a formula gets `TEXT_MARK`."""
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_csv_cell, row) for row in rows)
    return stream.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, int | float):
        return "" if math.isnan(value) else value
    text = str(value)
    return TEXT_MARK + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Write `content` to a temporary file, and then rename that to `path`.

    If writing fails, an existing file stays as it was.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(temporary, "xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except PermissionError as error:
        # Windows does not let a file be replaced while a program has it open.
        remedy = "close it if it is open in a program such as Excel, or choose another name"
        raise _write_error(path, error.strerror, remedy) from None
    except OSError as error:
        raise _write_error(path, error.strerror, "make room, or choose another folder") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise an error if a path cannot be written, or if its file should not be replaced."""
    target = os.path.realpath(path)
    if os.path.abspath(path).startswith(_STREAM_PREFIXES) or any(
        same_file(path, fd) for fd in (1, 2)
    ):
        raise _write_error(
            path, "it is an open stream, such as standard output", "name another file"
        )
    try:
        mode = os.stat(target).st_mode
    except FileNotFoundError:
        mode = None
    except OSError as error:
        raise _write_error(path, error.strerror, "choose another name or folder") from None
    if os.fspath(path).endswith(("/", os.sep)) or (mode is not None and not stat.S_ISREG(mode)):
        raise _write_error(path, "it is not a regular file", "name a file")
    # A rename would replace even a read-only file. The mode bits are checked as well as os.access,
    # because the latter allows the superuser everything.
    if mode is not None and not (mode & _WRITE_BITS and os.access(target, os.W_OK)):
        raise _write_error(
            path, "the file is read-only", "make it writable, or choose another name"
        )
    if not os.path.isdir(os.path.dirname(target)):
        raise _write_error(path, "its folder does not exist", "create it first")
    if not os.access(os.path.dirname(target), os.W_OK):
        raise _write_error(path, "its folder is not writable", "choose another folder")


def same_file(path: str | os.PathLike[str], other: str | int) -> bool:
    """Tell whether a path names the same file as another path or a descriptor, existing or not."""
    with suppress(OSError):
        status, other_status = os.stat(path), os.stat(other)
        # Some network drives give every file the inode 0, which then identifies nothing.
        if status.st_ino and other_status.st_ino:
            return os.path.samestat(status, other_status)
    return isinstance(other, str) and _canonical(path) == _canonical(other)


def _canonical(path: str | os.PathLike[str]) -> str:
    return os.path.normcase(os.path.realpath(path))


def _write_error(path: str | os.PathLike[str], reason: str | None, remedy: str) -> InputError:
    return InputError(f"cannot write {os.fspath(path)}: {reason}", remedy=remedy)
