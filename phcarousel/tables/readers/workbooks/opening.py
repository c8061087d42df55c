"""From the bytes of a workbook (xlsx, xlsm, xlsb, xls, ods) to sheets of cells."""

from . import xls, xlsb
from .archive import Archive
from .ods import document as ods
from .sheet import Sheet, reporting_damage
from .xlsx import contents as xlsx


def open_workbook(data: bytes) -> list[Sheet] | None:
    """Return all worksheets in order, hidden ones too, or None if the file is no workbook.

    `data` is a zip file, a compound file or a bare stream of xls records.
    Raises `InputError` if the workbook is damaged, too large or protected by a password.
    """
    if not data.startswith(Archive.SIGNATURE):
        with reporting_damage("the Office file"):
            return xls.sheets(data)
    with reporting_damage("the workbook or zip file"):
        archive = Archive(data)
        if ods.is_spreadsheet(archive):
            return ods.sheets(archive)
        part = archive.workbook_part()
        if part is None:
            return None
        if part.lower().endswith(".bin"):
            return xlsb.sheets(data, archive, part)
        return xlsx.sheets(archive, part)
