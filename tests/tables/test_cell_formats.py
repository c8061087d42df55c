"""Number formats in workbooks, placeholder values, and unusual xls and xlsb files."""

import datetime as dt
import struct

import pytest

import phcarousel as pc
from phcarousel.tables.values.cells import text_of
from tests.io.support import INPUTS, read, sample
from tests.io.times.test_stated_units import formatted_xls, formatted_xlsx
from tests.tables.test_workbooks import DAY, column, edited, raw_ods, raw_xlsx
from tests.tables.writers import ods, xls, xlsx

excel = pytest.mark.parametrize("write", [formatted_xlsx, formatted_xls])
START = dt.datetime(2031, 3, 4, 9)
SPAN = {"start": "begin", "end": "finish"}


def styled_ods(styles, values):
    """Return a column of numbers in the data style "f"; n and s are the prefixes of styles."""
    space = "urn:oasis:names:tc:opendocument:xmlns"
    head = (
        f'<o:automatic-styles xmlns:n="{space}:datastyle:1.0" xmlns:s="{space}:style:1.0">{styles}'
        '<s:style s:name="c" s:data-style-name="f"/></o:automatic-styles><o:body>'
    )
    cells = (f'<t:table-cell t:style-name="c" o:value="{value}"/>' for value in values)
    rows = "".join(f"<t:table-row>{cell}</t:table-row>" for cell in cells)
    return edited(raw_ods(rows), "content.xml", b"<o:body>", head.encode())


@excel
@pytest.mark.parametrize(
    ("code", "stored", "seconds"),
    [
        (r"00\:00", [45, 130], [45, 90]),
        ("#0:00.0", [45.5, 12_030], [45.5, 7230]),
        ('00":"00":"00', [45, 10_130], [45, 3690]),
        (r"0\:00\.00", [4525, 13_000], [45.25, 90]),
        ('0"m "00"s"', [45, 130], [45, 90]),
        ('0":00"', [1, 2], [60, 120]),
        (r"0\.00", [4525, 900], [45.25, 9]),
        (r"#\ ##0", [45, 1300], [45, 1300]),
        ("#,##0.00_);(#,##0.00)", [45, 1300], [45, 1300]),
        ("# ?/?", [4.5, 13], [4.5, 13]),
        ("0.0E+00", [45, 130], [45, 130]),
        (r"0\%", [45, 130], [45, 130]),
        ('0.0,, "s"', [45_250_000, 90e6], [45.25, 90]),
        ('#,##0,.0 "min"', [500, 1500], [30, 90]),
        ('[<1000]0 "ms";0.0, "s"', [500, 1500] * 4, [0.5, 1.5] * 4),
        ('[=0]"-";mm:ss', [0, 90 / DAY], [0, 90]),
        ('[<0.0005]ss "s;";[Red][>=1][h]:mm;m:ss', [9 / DAY, 90 / DAY], [9, 90]),
        ("[<1]mm:ss;0", [45 / DAY, 90], [45, 90]),
        (r"[<100]0;0\:00", [45, 130], [45, 90]),
        (";;;", [45, 90], [45, 90]),
        ("นน:ทท", [45 / DAY, 90 / DAY], [45, 90]),
    ],
)
def test_a_cell_is_read_as_shown(write, code, stored, seconds):
    assert read(write(stored, [code] * len(stored))) == seconds


@excel
def test_a_number_displayed_as_another_value_is_a_label_but_not_a_time(write):
    for code, shown in [("0%", "1700%"), ("000-000", "000-017"), ('[=17]"none";0', "none")]:
        data = write([17, 17], [code] * 2)
        assert list(map(text_of, column(data))) == ["17", "17"]
        with pytest.raises(pc.InputError, match=f"shows 17 as {shown}.*General"):
            read(data)


@excel
def test_a_scaling_comma_needs_the_unit_that_explains_it(write):
    data = write([45_000, 90_500], ["0.0,"] * 2)
    for unit in (None, "s", "min"):
        with pytest.raises(pc.InputError, match=r"shows 45000 as 45 .*--unit ms"):
            read(data, unit=unit)
    assert read(data, unit="ms") == [45, 90.5]


@excel
def test_a_unit_in_a_conditional_format_is_detected(write):
    with pytest.raises(pc.InputError, match="format of the cells"):
        read(write([1.5, 2], ['[=0]"-";0.0 "min"'] * 2))


@pytest.mark.parametrize("number", [75, 76, 78, 79, 80, 32, 35, 56])
def test_built_in_times_of_other_languages(number):
    data = (INPUTS / "thai_builtin_format.xlsx").read_bytes()
    assert read(edited(data, "xl/styles.xml", b'"78"', b'"%d"' % number)) == [45, 90, 72, 130]


def test_styles_with_alternate_content():
    data = (INPUTS / "alternate_content_style.xlsx").read_bytes()
    fallback = b'<mc:Fallback><xf numFmtId="45"/></mc:Fallback>'
    for variant in (data, edited(data, "xl/styles.xml", fallback, b"")):
        assert read(variant) == [45, 90, 72, 130]


def test_ods_formats():
    def number(attributes="", inner="", after=""):
        body = f"<n:number {attributes}>{inner}</n:number>{after}"
        return f'<n:number-style s:name="f">{body}</n:number-style>'

    colon = number(inner='<n:embedded-text n:position="2">:</n:embedded-text>')
    assert read(styled_ods(colon, [45, 130])) == [45, 90]
    scaled = number('n:display-factor="1000"', after="<n:text> s</n:text>")
    assert read(styled_ods(scaled, [45_000, 90_000])) == [45, 90]
    clock = '<n:time-style s:name="g"><n:seconds/></n:time-style>'
    mapped = number(after='<s:map s:condition="value()&lt;1" s:apply-style-name="g"/>')
    assert read(styled_ods(clock + mapped, [45 / DAY, 90])) == [45, 90]
    percent = '<n:percentage-style s:name="f"><n:number/><n:text>%</n:text></n:percentage-style>'
    with pytest.raises(pc.InputError, match=r"shows 0\.45 as 45%"):
        read(styled_ods(percent, [0.45, 0.9]))


def with_third_cell(text):
    """Yield workbooks whose third cell of nine is `text`, as a number and as a text."""
    values = ["1", "2", text, *"456789"]
    yield styled_ods("", values)
    yield raw_xlsx("".join(f"<x:row><x:c><x:v>{v}</x:v></x:c></x:row>" for v in values))
    if len(text) < 10:
        yield xls(S=[[float(value)] for value in values])
        return
    yield ods(S=[[value] for value in values])
    inline = '<x:row><x:c t="inlineStr"><x:is><x:t>{}</x:t></x:is></x:c></x:row>'
    yield raw_xlsx("".join(map(inline.format, values)))


def test_nan_is_an_empty_cell():
    for data in with_third_cell("NaN"):
        assert sample(data).times.tolist() == [1, 2, 4, 5, 6, 7, 8, 9]


@pytest.mark.parametrize(
    "text", ["INF", "-INF", "9" * 1_000_001, "9" * 5000 + ":30"], ids=lambda text: text[-4:]
)
def test_a_huge_number_is_an_invalid_row(text):
    for data in with_third_cell(text):
        with pytest.raises(pc.InputError, match="row 3: the cell is too large"):
            read(data)


def as_csv(S):
    return "\n".join(",".join(map(str, row)) for row in S)


@pytest.mark.parametrize("write", [xlsx, xls, ods, as_csv])
@pytest.mark.parametrize(
    "day", [(1, 1, 1), (1753, 1, 1), (1899, 12, 30), (1900, 1, 1), (1970, 1, 1), (9999, 12, 31)]
)
def test_a_placeholder_date_is_reported(write, day):
    good, none = [START, START + dt.timedelta(seconds=20)], dt.datetime(*day)
    for bad in ([none, START], [START, none], [none, none]):
        data = write(S=[["begin", "finish"], good, bad, good])
        with pytest.raises(pc.InputError, match=r"row 3: .* placeholder"):
            read(data, **SPAN)


def test_times_of_day_on_a_nominal_date_are_read():
    for day in ("1899-12-30", "1900-01-01", "1970-01-01"):
        assert read(f"begin,finish\n{day} 00:00:00,{day} 00:00:20", **SPAN) == [20]


def record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


@pytest.mark.parametrize(
    "first", [(0x809, 0), (0x209, 0), (0x409, 0), (0x809, 0x500), (0x809, 0x600)]
)
def test_a_bare_xls_sheet(first):
    data = record(first[0], struct.pack("<HH4x", first[1], 0x10))
    for row, value in enumerate([45, 90.5]):
        data += record(0x203, struct.pack("<HHHd", row, 0, 0, value))
    assert read(data + record(10)) == [45, 90.5]
    with pytest.raises(pc.InputError, match="cut short"):
        read(data)


def test_a_bare_xls_workbook_keeps_its_formats():
    data = xls(S=[[dt.time(0, 0, 45)], [dt.time(0, 1, 30)]])
    assert read(data[data.index(b"\x09\x08\x10\0") :]) == [45, 90]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"\x5c\0\x70\0None", b"\x5c\0\x70\0\xff\0\1\0"),  # The author's name is too long.
        (b"\x81\0\2\0", b"\x1b\0\2\0"),  # A list of page breaks is too short.
    ],
)
def test_an_xls_file_that_only_calamine_reads(old, new):
    data = xls(S=[["time"], [45], [dt.time(0, 1, 30)]])
    reading = sample(data.replace(old, new))
    assert reading.times.tolist() == [45, 90]
    assert "irregular xls" in reading.doubts[0]


def test_xlsb_records_without_a_column():
    data = (INPUTS / "short_records.xlsb").read_bytes()
    assert sample(data, column="time").times.tolist() == [45, 90, 72, 130]
