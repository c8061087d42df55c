"""The workbook readers: cell values, formulas, memory limits and damaged files."""

import datetime as dt
import io
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet.formula import ArrayFormula

from phcarousel.errors import InputError
from phcarousel.tables.readers.workbooks import archive, sheet_cells
from phcarousel.tables.readers.workbooks.opening import open_workbook
from phcarousel.tables.readers.workbooks.sheet import Sheet
from phcarousel.tables.readers.workbooks.sheet_cells import CellRange
from phcarousel.tables.readers.workbooks.xlsx import worksheet
from phcarousel.tables.values.cells import UNCALCULATED, Unreadable
from tests.io.support import INPUTS
from tests.tables.writers import ods, saved, xls, xlsx

FIXTURES = Path(__file__).parent / "workbooks"
DIVISION = Unreadable("the cell holds the error #DIV/0!")
TOO_LARGE = Unreadable("the cell is too large to be a time")
DAY = 86_400
EXCEL = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

every_format = pytest.mark.parametrize("write", [xlsx, xls, ods])


def load(data):
    return open_workbook(data)[0].load()


def column(data):
    return [cells[0] for _, cells in load(data).rows]


def zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return stream.getvalue()


def edited(data, part, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new)})


def links(kind, target):
    return (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        f'<Relationship Id="a" Type="{LINK}/{kind}" Target="{target}"/></Relationships>'
    )


def raw_xlsx(rows, encoding="utf-8"):
    """Return a workbook laid out as by a .NET exporter, with the prefix x and odd paths."""
    sheet = (
        f'<?xml version="1.0" encoding="{encoding}"?><x:worksheet xmlns:x="{EXCEL}">'
        f'<x:dimension ref="A1"/><x:sheetData>{rows}</x:sheetData></x:worksheet>'
    )
    book = (
        f'<x:workbook xmlns:x="{EXCEL}"><x:sheets>'
        f'<x:sheet xmlns:q="{LINK}" q:id="a" name="S"/></x:sheets></x:workbook>'
    )
    return zipped(
        {
            "_rels/.rels": links("officeDocument", "/book/main.xml"),
            "book/main.xml": book,
            "book/_rels/main.xml.rels": links("worksheet", "/data/My%20Sheet.xml"),
            "data\\my sheet.xml": sheet.encode(encoding),
        }
    )


def raw_ods(rows):
    """Return a spreadsheet with the prefixes o, t and x for office, table and text."""
    space = "urn:oasis:names:tc:opendocument:xmlns"
    content = (
        f'<o:document-content xmlns:o="{space}:office:1.0" xmlns:t="{space}:table:1.0" '
        f'xmlns:x="{space}:text:1.0"><o:body><o:spreadsheet><t:table t:name="S">{rows}</t:table>'
        "</o:spreadsheet></o:body></o:document-content>"
    )
    media_type = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": media_type, "content.xml": content})


def raw_xlsb(cells):
    """Return a workbook with the numbers in `cells`, by row and column from 0."""

    def record(kind, body=b""):
        head = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*head, len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    book = record(131) + record(143) + record(156, bytes(8) + text("a") + text("S"))
    book += record(144) + record(157, bytes(26)) + record(132)
    sheet = record(129) + record(148, bytes(16)) + record(145)
    for (row, index), value in cells.items():
        sheet += record(0, struct.pack("<I13x", row))
        sheet += record(5, struct.pack("<IId", index, 0, value))
    return zipped(
        {
            "_rels/.rels": links("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": links("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


def formatted_xlsx(value, code, in_1904=False):
    book = openpyxl.Workbook()
    if in_1904:
        book.epoch = CALENDAR_MAC_1904
    book.active.cell(1, 1, value).number_format = code
    return saved(book)


def formatted_xls(value, code, in_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = in_1904
    book.add_sheet("S").write(0, 0, value, xlwt.easyxf(num_format_str=code))
    return saved(book)


def renamed_stream(data, name):
    """Return a compound file whose workbook stream has another name."""
    start = data.index("Workbook".encode("utf-16-le"))
    entry = struct.pack("<64sH", name.encode("utf-16-le"), 2 * len(name) + 2)
    return data[:start] + entry + data[start + len(entry) :]


@every_format
def test_values_come_back_in_their_places(write):
    values = ["a <&> é", 12.5, True, dt.time(0, 0, 12), dt.timedelta(hours=36)]
    instants = [dt.datetime(2031, 3, 4), dt.date(2031, 3, 4)]
    first, second = open_workbook(write(One=[values, [], [None, *instants, None]], Two=[]))
    assert (first.name, second.name, first.hidden) == ("One", "Two", False)
    assert first.load() == sheet_cells.SheetCells([(1, values), (3, ["", *instants])], [], None)
    assert first.load().rows[0][1][2] is True
    assert second.load().rows == []


@every_format
@given(st.lists(st.integers(-3000 * DAY, 3000 * DAY), min_size=1, max_size=20))
def test_times_are_exact_to_the_millisecond(write, counts):
    spans = [dt.timedelta(milliseconds=count) for count in counts]
    instants = [dt.datetime(2031, 3, 4) + span for span in spans]
    rows = [[span, at, at.time()] for span, at in zip(spans, instants, strict=True)]
    assert [cells for _, cells in load(write(S=rows)).rows] == rows


@pytest.mark.parametrize("write", [formatted_xlsx, formatted_xls])
@pytest.mark.parametrize(
    ("value", "code", "expected"),
    [
        (-65 / DAY, "h:mm:ss", dt.timedelta(seconds=-65)),
        (-65 / DAY, "[h]:mm:ss", dt.timedelta(seconds=-65)),
        (-65 / DAY, "yyyy-mm-dd hh:mm", dt.timedelta(seconds=-65)),
        (-1e-12, "h:mm:ss", dt.time(0)),
        (1 - 1e-12, "h:mm:ss", dt.timedelta(days=1)),
        (1.5, "h:mm:ss", dt.timedelta(hours=36)),
        (1.5, 'd "days" hh:mm', dt.timedelta(hours=36)),
        (45_000.5, "h:mm:ss", dt.datetime(2023, 3, 15, 12)),
        (12.25 / DAY, "mm:ss.00", dt.time(0, 0, 12, 250_000)),
        (12.25 / DAY, "[ss].00", dt.timedelta(seconds=12.25)),
        (0.5, "[$-F400]h:mm:ss\\ AM/PM", dt.time(12)),
        (1, "yyyy-mm-dd", dt.date(1900, 1, 1)),
        (1e12, "h:mm:ss", TOO_LARGE),
        (-1e300, "[h]:mm:ss", TOO_LARGE),
        (12.5, '0.0 "seconds"', 12.5),
        (12.5, "0.0 s", 12.5),
        (12.5, "[Red]General\\s", 12.5),
    ],
)
def test_the_number_format_decides_what_a_number_is(write, value, code, expected):
    assert column(write(value, code)) == [expected]


@pytest.mark.parametrize("write", [formatted_xlsx, formatted_xls])
def test_the_1904_system_moves_dates_and_not_durations(write):
    assert column(write(1.5, "yyyy-mm-dd hh:mm", True)) == [dt.datetime(1904, 1, 2, 12)]
    assert column(write(-0.5, "h:mm:ss", True)) == [dt.timedelta(hours=-12)]


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("PT00H00M11.9999999S", dt.time(0, 0, 12)),
        ("-PT00H01M05S", dt.timedelta(seconds=-65)),
        ("P1DT12H", dt.timedelta(hours=36)),
        ("PT99999999999999H", TOO_LARGE),
    ],
)
def test_ods_durations(stored, expected):
    cell = f'<t:table-cell o:value-type="time" o:time-value="{stored}"/>'
    assert column(raw_ods(f"<t:table-row>{cell}</t:table-row>")) == [expected]


def test_xlsx_dates_stored_as_text():
    values = [dt.datetime(2031, 3, 4, 9, 0, 1), dt.date(2031, 3, 4), dt.time(0, 0, 12)]
    book = openpyxl.Workbook(iso_dates=True)
    book.active.append(values)
    assert load(saved(book)).rows == [(1, values)]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter", "odf"])
def test_a_table_from_pandas(engine):
    instant = dt.datetime(2031, 3, 4, 9)
    stream = io.BytesIO()
    pd.DataFrame({"at": [instant], "s": [1.5]}).to_excel(stream, engine=engine, index=False)
    assert load(stream.getvalue()).rows == [(1, ["at", "s"]), (2, [instant, 1.5])]


@pytest.mark.parametrize("name", ["error_cells.xls", "error_cell.ods"])
def test_error_cells(name):
    assert column((INPUTS / name).read_bytes())[:4] == ["time", 12, DIVISION, 13]


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_a_workbook_saved_by_libreoffice(extension):
    picks, old = open_workbook((FIXTURES / f"libreoffice.{extension}").read_bytes())
    assert [(picks.name, picks.hidden), (old.name, old.hidden)] == [("Picks", False), ("Old", True)]
    assert picks.load().rows == [
        (1, ["two  spaces", "", dt.time(0, 0, 12), dt.timedelta(seconds=12)]),
        (2, ["", "", dt.timedelta(seconds=-65), dt.timedelta(hours=36)]),
        (3, [0, "", DIVISION, 7]),
        (4, [dt.datetime(2023, 3, 15, 12), dt.datetime(2023, 3, 15, 12), dt.timedelta(hours=36)]),
    ]
    assert picks.load().merged == [CellRange(1, 2, 0, 1)]
    assert old.load().rows == [(1, [0])]


def test_formulas_from_openpyxl_are_uncalculated():
    rows = [["=1+1", "#DIV/0!"], [ArrayFormula("A2:B3", "=D1:E2")]]
    assert load(xlsx(S=rows)).rows == [
        (1, [UNCALCULATED, DIVISION]),
        (2, [UNCALCULATED] * 2),
        (3, [UNCALCULATED] * 2),
    ]


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_the_placeholders_of_xlsxwriter_are_uncalculated(mode):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        for row in range(6):
            sheet.write_row(row, 0, ["=1+1", 0])
            sheet.write_formula(row, 2, "=1+1", None, 2)
        sheet.write_column("A7", [0] * 4)
        sheet.write_array_formula("A11:A13", "{=B1:B3}")
        sheet.write("A14", 0)
    rows = [cells for _, cells in load(stream.getvalue()).rows]
    assert rows == [[UNCALCULATED, 0, 2]] * 6 + [[0]] * 4 + [[UNCALCULATED]] * 3 + [[0]]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("><x:f>1-1</x:f><x:v>0</x:v>", 0),
        ('><x:f t="shared" si="0"/><x:v>0</x:v>', 0),
        ('><x:f t="shared" si="0"/>', UNCALCULATED),
        (' t="str"><x:f>""</x:f><x:v></x:v>', ""),
        (' t="str"><x:f>B1</x:f>', UNCALCULATED),
        (" t='e' r='A1'><x:f>1/0</x:f><x:v>#DIV/0!</x:v>", DIVISION),
        (' t="str"><x:v><![CDATA[<c> &amp;]]></x:v>', "<c> &amp;"),
        (">\n <x:v>1</x:v><!-- </x:c> -->\n", 1),
        (
            ' t="inlineStr"><x:is><x:r><x:t>a&#233;</x:t></x:r><x:r><x:t>_x000A_</x:t></x:r>'
            "<x:rPh><x:t>no</x:t></x:rPh></x:is>",
            "aé\n",
        ),
    ],
)
def test_xlsx_cells(cell, expected):
    data = raw_xlsx(f"<x:row><x:c{cell}</x:c><x:c><x:v>5</x:v></x:c></x:row>")
    assert load(data).rows == [(1, [expected, 5])]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_xlsx_rows_and_cells_without_references_follow_on(encoding):
    cells = '<x:c/><x:c t="str"><x:v>é</x:v></x:c>'
    rows = f'<x:row/><x:row>{cells}</x:row><x:row r="7"/><x:row>{cells}</x:row>'
    assert load(raw_xlsx(rows, encoding)).rows == [(2, ["", "é"]), (8, ["", "é"])]


_CONTENTS = [
    "/>",
    "><x:v>{}</x:v></x:c>",
    "><x:f>A{0}</x:f><x:v>{0}</x:v></x:c>",
    '><x:f t="shared" si="{0}"/><x:v>{0}</x:v></x:c>',
    "><x:f>A{}</x:f></x:c>",
    ' t="inlineStr"><x:is><x:t>&lt;{}</x:t></x:is></x:c>',
    ' t="e"><x:v>#{}</x:v></x:c>',
]


@given(
    st.lists(st.dictionaries(st.sampled_from("ABE"), st.sampled_from(_CONTENTS)), max_size=6),
    st.booleans(),
    st.booleans(),
)
def test_compiled_row_layouts_give_the_same_cells(shapes, rows_numbered, cells_numbered):
    xml = ""
    for row, shape in enumerate(shapes * 8, 1):
        xml += f'<x:row r="{2 * row}">' if rows_numbered else "<x:row>"
        for letter, content in shape.items():
            reference = f' r="{letter}{2 * row}"' if cells_numbered else ""
            xml += f"<x:c{reference}{content.format(row)}"
        xml += "</x:row>"
    quick = load(raw_xlsx(xml))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worksheet, "compile_row_layout", lambda *_: None)
        assert load(raw_xlsx(xml)) == quick


def test_formulas_from_xlwt_are_uncalculated():
    assert column(xls(S=[[0], [xlwt.Formula("A1+1")]])) == [0, UNCALCULATED]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ('t:formula="of:=1">', UNCALCULATED),
        ('t:formula="of:=1" o:value-type="float">', UNCALCULATED),
        ('t:formula="of:=1" o:value-type="float" o:value="0">', 0),
        ('t:formula="of:=B1"><x:p/>', ""),
        ('t:formula="of:=1/0" o:value-type="float" o:value="0"><x:p>#DIV/0!</x:p>', DIVISION),
        ('o:value-type="float" o:value="00:00:12">', "00:00:12"),
        ("><o:annotation><x:p>no</x:p></o:annotation><x:p>a<x:s/><x:span>b</x:span></x:p>", "a b"),
        ("><t:table><t:table-row/></t:table><x:p>a</x:p>", "a"),
    ],
)
def test_ods_cells(cell, expected):
    cells = f'<t:table-cell {cell}</t:table-cell><t:table-cell o:value="5"/>'
    assert load(raw_ods(f"<t:table-row>{cells}</t:table-row>")).rows == [(1, [expected, 5])]


def test_a_merged_range_hides_the_values_that_it_covers():
    merge = b'</sheetData><mergeCells><mergeCell ref="B1:XFD1048576"/></mergeCells>'
    data = edited(xlsx(S=[[1, 2, 3], [4, 5]]), "xl/worksheets/sheet1.xml", b"</sheetData>", merge)
    assert load(data) == sheet_cells.SheetCells(
        [(1, [1, 2]), (2, [4])], [CellRange(1, 1_048_576, 1, 16_383)]
    )


def test_very_hidden_sheets_are_hidden_and_charts_are_left_out():
    book = openpyxl.Workbook()
    book.create_chartsheet("Chart").add_chart(BarChart())
    book.create_sheet("Secret").sheet_state = "veryHidden"
    old_book = xlwt.Workbook()
    old_book.add_sheet("Sheet")
    old_book.add_sheet("Secret").visibility = 2
    for data in (saved(book), saved(old_book)):
        states = [(sheet.name, sheet.hidden) for sheet in open_workbook(data)]
        assert states == [("Sheet", False), ("Secret", True)]


def test_a_stray_far_cell_is_read():
    rows = load((INPUTS / "stray_far_cell.xlsx").read_bytes()).rows
    assert rows[1:] == [(2, [12]), (3, [13]), (1_048_576, [""] * 16_383 + ["x"])]


def test_far_empty_cells_and_repeats_cost_nothing():
    empty = '<t:table-cell t:number-columns-repeated="16000"/>'
    rows = (
        f'<t:table-row t:number-rows-repeated="1000000">{empty}</t:table-row>'
        '<t:table-row t:number-rows-repeated="2">'
        f'<t:table-cell o:value="1" t:number-columns-repeated="2"/>{empty}</t:table-row>'
    )
    assert load(raw_ods(rows)).rows == [(1_000_001, [1, 1]), (1_000_002, [1, 1])]
    assert load(raw_xlsx('<x:row><x:c r="XFD1048576" s="1"/></x:row>')).rows == []


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_sheets_too_large_for_the_memory_are_refused(tmp_path):
    far = (f'<x:row><x:c r="XFD{row}"><x:v>1</x:v></x:c></x:row>' for row in range(1, 20_000))
    repeated = (
        '<t:table-row t:number-rows-repeated="1048576">'
        '<t:table-cell o:value="1" t:number-columns-repeated="16384"/></t:table-row>'
    )
    files = [
        raw_xlsx("".join(far)),
        xlsx(S=[[ArrayFormula("A1:XFD1048576", "=1")]]),
        raw_ods(repeated),
        raw_xlsb({(0, 0): 1, (1_048_575, 16_383): 1}),
    ]
    for index, data in enumerate(files):
        (tmp_path / str(index)).write_bytes(data)
    script = """
import pathlib, resource
from phcarousel.tables.readers.workbooks.opening import open_workbook
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for path in sorted(pathlib.Path().iterdir()):
    try:
        open_workbook(path.read_bytes())[0].load()
    except ValueError as error:
        print(error)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    cells = ["XFD2442", "XFD1048576", "XFD1048576", "XFD1048576"]
    for message, cell in zip(run.stdout.splitlines(), cells, strict=True):
        assert f"cell {cell}," in message
        assert "delete the stray" in message


@pytest.mark.parametrize("write", [xlsx, ods])
def test_the_unpacked_size_is_limited(write, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over"):
        open_workbook(write(S=[[1]]))


def test_xlsb_is_read_with_a_caveat():
    loaded = load(raw_xlsb({(1, 1): 12.5, (3, 0): 13}))
    assert loaded.rows == [(2, ["", 12.5]), (4, [13])]
    assert "xlsb" in str(loaded.caveat)
    with pytest.raises(InputError, match="xlsb workbook is damaged"):
        open_workbook(zipped({"xl/workbook.bin": b"\x83"}))


def test_other_documents_are_not_workbooks():
    document = {"_rels/.rels": links("officeDocument", "word/document.xml")}
    assert open_workbook(zipped(document)) is None
    assert open_workbook(zipped({"picks.csv": "1"})) is None
    assert open_workbook(zipped({"mimetype": "application/vnd.oasis.opendocument.text"})) is None
    assert open_workbook(renamed_stream(xls(S=[]), "WordDocument")) is None


def test_a_password_is_named_as_the_cause():
    files = [
        renamed_stream(xls(S=[]), "EncryptedPackage"),
        xls(S=[]).replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x00\x00"),
        edited(ods(S=[]), "META-INF/manifest.xml", b":file-entry", b":encryption-data"),
    ]
    for data in files:
        with pytest.raises(InputError, match="protected by a password"):
            open_workbook(data)


def test_an_xls_file_whose_sectors_loop_is_refused():
    data = (FIXTURES / "libreoffice.xls").read_bytes()
    chain, loop = struct.pack("<3i", 1, 2, 3), struct.pack("<3i", 1, 2, 0)
    with pytest.raises(InputError, match="form a loop"):
        open_workbook(data.replace(chain, loop))


@every_format
def test_a_truncated_file_is_refused_without_other_output(write, capfd):
    data = write(S=[[1]])
    with pytest.raises(InputError, match=r"damaged.*export it again"):
        load(data[: len(data) // 2])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("write", "part", "old", "new"),
    [
        (xlsx, "xl/worksheets/sheet2.xml", b"</c>", b""),
        (xlsx, "xl/worksheets/sheet2.xml", b"</sheetData>", b""),
        (ods, "content.xml", b"<text:p>2</text:p>", b"<text:p>"),
    ],
)
def test_a_damaged_sheet_fails_only_when_it_is_loaded(write, part, old, new):
    good, bad = open_workbook(edited(write(Good=[[1]], Bad=[[2]]), part, old, new))
    assert good.load().rows == [(1, [1])]
    with pytest.raises(InputError, match="sheet 'Bad' is damaged"):
        bad.load()


SHEET_PART = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize(
    ("write", "part", "old", "new", "cause"),
    [
        (xlsx, "xl/_rels/workbook.xml.rels", b"sheet1.xml", b"gone.xml", "gone.xml is missing"),
        (xlsx, "xl/_rels/workbook.xml.rels", b'/worksheet"', b'/other"', "lists no sheets"),
        (xlsx, SHEET_PART, b"sheetData", b"other", "no sheetData"),
        (xlsx, SHEET_PART, b'r="A1"', b'r="AAAA1"', "no column AAAA"),
        (ods, "content.xml", b"table:table", b"table:other", "lists no sheets"),
        (ods, "content.xml", b"</table:table>", b"", "cut short"),
    ],
)
def test_the_error_says_how_a_workbook_is_damaged(write, part, old, new, cause):
    with pytest.raises(InputError, match=f"damaged.*{cause}"):
        load(edited(write(S=[[1]]), part, old, new))


def test_an_encrypted_zip_member_is_reported_as_a_password():
    data = bytearray(zipped({"xl/workbook.xml": "<workbook/>"}))
    data[data.index(b"PK\x01\x02") + 8] |= 1  # The encryption flag in the central directory.
    with pytest.raises(InputError, match="protected by a password"):
        open_workbook(bytes(data))


def test_running_out_of_memory_is_an_input_error():
    def read():
        raise MemoryError

    with pytest.raises(InputError, match="sheet 'S' does not fit in memory"):
        Sheet("S", False, read).load()
