"""The stream of records in an xls file, within a compound file or bare."""

import io
import struct
from collections.abc import Iterator

from ....errors import InputError
from .sheet import PROTECTED

COMPOUND_FILE = b"\xd0\xcf\x11\xe0"

# Types of record.
UNUSED = 0x0000
FORMULA = 0x0006
DEFINED_NAME = 0x0018
PASSWORD = 0x002F
SHEET = 0x0085
CALCULATION_ENGINE = 0x01C1
_END = 0x000A
_BEGIN = 0x0809
_RUN_OF_NUMBERS = 0x00BD
_VALUES = (FORMULA, _RUN_OF_NUMBERS, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E)
# The date system, the code page, number formats and styles.
_SETTINGS = (0x0022, 0x0042, 0x041E, 0x00E0)

# What a stream holds, and the versions from which sheets belong to a workbook.
_WORKBOOK, _WORKSHEET = 0x0005, 0x0010
_BIFF5, _BIFF8 = 0x0500, 0x0600


def workbook_stream(data: bytes) -> bytearray | None:
    """Return the records of a workbook, or None if a compound file is some other document."""
    from xlrd.compdoc import CompDoc

    if not data.startswith(COMPOUND_FILE):
        return bytearray(_missing_workbook(data) + data)
    # Some exporters write sector tables that overlap, and Excel reads their files all the same.
    document = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    children = [document.dirlist[index] for index in document.dirlist[0].children]
    entries = {child.name.lower(): child for child in children}
    if "encryptedpackage" in entries:
        raise InputError(PROTECTED)
    for name in ("workbook", "book"):
        if entry := entries.get(name):
            if entry.tot_size < document.min_size_std_stream:
                _check_chain(document.SSAT, entry.first_SID)
            memory, start, length = document.locate_named_stream(name)
            return bytearray(memory[start : start + length])
    return None


def records(stream: bytes | bytearray, position: int) -> Iterator[tuple[int, int]]:
    """Yield the type of each record and the position of its body, up to the next end record."""
    while True:
        if position + 4 > len(stream):
            raise ValueError("it is cut short")
        kind, length = struct.unpack_from("<HH", stream, position)
        if kind == _END:
            return
        yield kind, position + 4
        position += 4 + length


def places(stream: bytes, start: int) -> Iterator[tuple[int, int]]:
    """Yield the row, from 1, and the column of each value of a sheet."""
    for kind, body in records(stream, start):
        if kind in _VALUES:
            length, row, column = struct.unpack_from("<HHH", stream, body - 2)
            count = length // 6 - 1 if kind == _RUN_OF_NUMBERS else 1
            yield from ((row + 1, column + offset) for offset in range(count))


def _missing_workbook(data: bytes) -> bytes:
    """Return the records that xlrd needs before a lone sheet of a late version, if it is one."""
    kind, _, version, content = struct.unpack_from("<4H", data)
    if kind != _BEGIN or version not in (_BIFF5, _BIFF8) or content != _WORKSHEET:
        return b""
    head = struct.pack("<4H4x", _BEGIN, 8, version, _WORKBOOK)
    for kind, body in records(data, 0):
        if kind in _SETTINGS:
            head += data[body - 4 : body + struct.unpack_from("<H", data, body - 2)[0]]
    name = b"\7\0Sheet 1" if version == _BIFF8 else b"\7Sheet 1"
    start = len(head) + 14 + len(name)
    return head + struct.pack(f"<HHI2x{len(name)}sH2x", SHEET, 6 + len(name), start, name, _END)


def _check_chain(following: list[int], sector: int) -> None:
    """Refuse a chain of short sectors that loops, which xlrd would follow for ever."""
    for _ in range(len(following) + 1):
        if sector < 0:
            return
        sector = following[sector]
    raise ValueError("its sectors form a loop")
