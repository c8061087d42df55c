"""Reading the bytes of a file or a stream within size limits, and decoding them to text."""

import codecs
import gzip
import io
import os
import sys
import unicodedata
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias, cast

from ..errors import InputError, Message
from .code_pages import likely_texts

if TYPE_CHECKING:
    from pandas import DataFrame
else:  # For typing.get_type_hints
    DataFrame = Any

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

Sources: TypeAlias = Source | DataFrame | Sequence[Source | DataFrame]

#: Limits on a file, which is held in memory while it is read.
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_BYTES = 2 * 1024**3

_CHUNK_BYTES = 2**20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(source: Source) -> bytes:
    """Return the content of a file, of an open stream, or of standard input for ``"-"``.

    A gzip file is unpacked.
    """
    data = _read_raw(source)
    return _decompress_gzip(data) if data.startswith(b"\x1f\x8b") else data


def check_size(size: int, subject: str = "the input is") -> None:
    """Raise `InputError` if a size in bytes is over the limit; `subject` begins the message."""
    if size > MAX_BYTES:
        raise InputError(
            f"{subject} over the limit of {MAX_BYTES >> 30} GiB",
            remedy="export a smaller part of the data",
        )


def check_rows(count: int) -> None:
    """Raise `InputError` if a table has too many rows."""
    if count > MAX_ROWS:
        raise InputError(
            f"the table is over the limit of {MAX_ROWS:,} rows", remedy="use a sample of it"
        )


def check_columns(count: int) -> None:
    """Raise `InputError` if a table has too many columns."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"the table is over the limit of {MAX_COLUMNS:,} columns",
            remedy="export fewer columns, or put the values below one another",
        )


def decode(
    data: bytes,
    encoding: str | None = None,
    expected: Sequence[str] = (),
    is_known: Callable[[str], bool] = lambda word: False,
) -> str:
    """Decode the content of a file, and convert its line endings to newlines.

    Without an `encoding`, a byte order mark decides, and UTF-8 is the default. Bytes that are not
    valid UTF-8 are decoded with the most likely legacy code page in which all `expected` names
    occur. Words that pass `is_known` make a code page more likely.
    """
    is_user_encoding = bool(encoding)
    encoding = encoding or _detect_wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        cause, remedy = f"unknown encoding {encoding!r}", "leave it out, or try utf-8 or cp1252"
        raise InputError(Message(cause, {"encoding": None}, remedy=remedy)) from None
    except UnicodeDecodeError as error:
        if encoding:
            cause = f"byte {error.start} is not valid {encoding}"
            changes = [{"encoding": None}] if is_user_encoding else []
            raise InputError(Message(cause, *changes, remedy="name the right encoding")) from None
        texts = likely_texts(data.removeprefix(codecs.BOM_UTF8), error.start, is_known)
        text = _first_containing(texts, expected)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is not a text file or a workbook", remedy="save it as CSV or xlsx")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def fold(name: object) -> str:
    """Normalize a name for comparison, so that case, spacing and Unicode form do not matter."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Build the dict of a JSON object, and raise `InputError` if a key occurs twice.

    This is an ``object_pairs_hook``. By default the parser would silently keep the last value.
    """
    document = dict(pairs)
    if len(document) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {name!r} occurs twice", remedy="keep one")
    return document


def _read_raw(source: Source) -> bytes:
    """Return the bytes of a source without decompressing them."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        try:
            check_size(Path(source).stat().st_size)
            with open(source, "rb") as stream:
                return stream.read() if Path(source).is_file() else _read_raw(stream)
        except OSError as error:
            remedy = "check the path"
            if isinstance(error, PermissionError):
                remedy += " and its permissions, and close it if it is open in Excel or elsewhere"
            raise InputError(
                f"cannot read {os.fspath(source)}: {error.strerror}", remedy=remedy
            ) from None
    if not hasattr(source, "read"):
        raise InputError(f"give a path or an open file, not {type(source).__name__}")
    data = io.BytesIO()
    while chunk := source.read(_CHUNK_BYTES):
        data.write(chunk.encode() if isinstance(chunk, str) else chunk)
        check_size(data.tell())
    return data.getvalue()


def _decompress_gzip(data: bytes) -> bytes:
    """Decompress gzip data. A first pass measures it, so an oversized file takes no memory."""
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            size = 0
            while chunk := stream.read1(_CHUNK_BYTES):
                size += len(chunk)
                check_size(size, "the gzip file unpacks to")
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"the gzip file is damaged ({error})", remedy="copy or export it again"
        ) from None


def _detect_wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 by its byte order mark, or UTF-16 by its zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 5:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _first_containing(texts: Iterator[str], expected: Sequence[str]) -> str:
    """Return the first text that contains all `expected` names, or else the first text."""
    names = [fold(name) for name in expected if not name.isascii()]
    first = next(texts)
    for text in chain([first], texts):
        if all(name in text.casefold() for name in names):
            return text
    return first


def name_of(source: object) -> str:
    """Return the path of a source, or an empty string if it has none."""
    name = getattr(source, "name", "") if isinstance(source, io.IOBase) else source
    return str(os.fspath(name)) if isinstance(name, str | os.PathLike) else ""


def sources_of(path: Sources) -> list[Source]:
    """Return one or several sources as a list, and check that no file occurs twice."""
    sources = list(path) if isinstance(path, list | tuple) else [cast(Source, path)]
    if not sources:
        raise InputError("the list of files is empty", remedy="name at least one")
    paths = [os.path.realpath(name) for name in map(name_of, sources) if name]
    if len(set(paths)) < len(paths):
        raise InputError("a file is named twice, so its rows would count twice", remedy="drop one")
    return sources
