"""Workbooks for tests, each sheet from a list of rows of Python values; None is an empty cell."""

import datetime as dt
import io
from collections.abc import Sequence
from typing import TypeAlias

import openpyxl
import xlwt
from odf.number import Hours, Minutes, Seconds, Text, TimeStyle
from odf.opendocument import OpenDocument, OpenDocumentSpreadsheet
from odf.style import Style
from odf.table import Table, TableCell, TableRow
from odf.text import P

Value: TypeAlias = str | float | dt.time | dt.date | dt.timedelta | None
Rows: TypeAlias = Sequence[Sequence[Value]]

_DAY = dt.timedelta(days=1)
_EPOCH = dt.datetime(1899, 12, 30)


def xlsx(**sheets: Rows) -> bytes:
    """Write with openpyxl, which takes "=…" for a formula and "#N/A" for an error."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    return saved(book)


def xls(**sheets: Rows) -> bytes:
    """Write with xlwt."""
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for index, row in enumerate(rows):
            for column, value in enumerate(row):
                if value is not None:
                    stored, code = _xls_cell(value)
                    sheet.write(index, column, stored, xlwt.easyxf(num_format_str=code))
    return saved(book)


def ods(**sheets: Rows) -> bytes:
    """Write with odfpy."""
    book = OpenDocumentSpreadsheet()
    elapsed = TimeStyle(name="hours", truncateonoverflow="false")
    for part in (Hours(), Text(text=":"), Minutes(), Text(text=":"), Seconds()):
        elapsed.addElement(part)
    book.automaticstyles.addElement(elapsed)
    book.automaticstyles.addElement(
        Style(name="elapsed", family="table-cell", datastylename="hours")
    )
    for name, rows in sheets.items():
        table = Table(name=name)
        for row in rows:
            element = TableRow()
            for value in row:
                element.addElement(_ods_cell(value))
            table.addElement(element)
        book.spreadsheet.addElement(table)
    return saved(book)


def saved(book: openpyxl.Workbook | xlwt.Workbook | OpenDocument) -> bytes:
    """Return the file that a workbook saves."""
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _xls_cell(value: Value) -> tuple[Value, str]:
    if isinstance(value, dt.datetime):
        return (value - _EPOCH) / _DAY, "yyyy-mm-dd hh:mm:ss"
    if isinstance(value, dt.date):
        return value, "yyyy-mm-dd"
    if isinstance(value, dt.time):
        return _since_midnight(value) / _DAY, "h:mm:ss"
    if isinstance(value, dt.timedelta):
        return value / _DAY, "[h]:mm:ss"
    return value, "General"


def _ods_cell(value: Value) -> TableCell:
    if value is None:
        return TableCell()
    if isinstance(value, str):
        cell = TableCell(valuetype="string")
    elif isinstance(value, bool):
        cell = TableCell(valuetype="boolean", booleanvalue=str(value).lower())
    elif isinstance(value, dt.date):
        cell = TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, dt.time):
        cell = TableCell(valuetype="time", timevalue=_iso_duration(_since_midnight(value)))
    elif isinstance(value, dt.timedelta):
        cell = TableCell(valuetype="time", timevalue=_iso_duration(value), stylename="elapsed")
    else:
        cell = TableCell(valuetype="float", value=value)
    cell.addElement(P(text=str(value)))
    return cell


def _since_midnight(time: dt.time) -> dt.timedelta:
    return dt.datetime.combine(_EPOCH, time) - _EPOCH


def _iso_duration(span: dt.timedelta) -> str:
    sign = "-" if span < dt.timedelta(0) else ""
    minutes, rest = divmod(abs(span), dt.timedelta(minutes=1))
    return f"{sign}PT{minutes // 60:02}H{minutes % 60:02}M{rest.total_seconds():09.6f}S"
