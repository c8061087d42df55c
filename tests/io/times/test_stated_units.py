"""Units that a file states, wherever it does."""

import openpyxl
import pytest
import xlwt
from odf.number import Number, NumberStyle, Text
from odf.opendocument import OpenDocumentSpreadsheet
from odf.style import Style
from odf.table import Table, TableCell, TableRow

import phcarousel as pc
from tests.io.support import read, sample
from tests.tables.writers import saved, xlsx


def formatted_xlsx(values, codes):
    book = openpyxl.Workbook()
    for row, (value, code) in enumerate(zip(values, codes, strict=True), 1):
        book.active.cell(row, 1, value).number_format = code
    return saved(book)


def formatted_xls(values, codes):
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for row, (value, code) in enumerate(zip(values, codes, strict=True)):
        sheet.write(row, 0, value, xlwt.easyxf(num_format_str=code))
    return saved(book)


def formatted_ods(values, codes):
    book, table = OpenDocumentSpreadsheet(), Table(name="s")
    for i, (value, code) in enumerate(zip(values, codes, strict=True)):
        shown = NumberStyle(name=f"n{i}")
        shown.addElement(Number())
        shown.addElement(Text(text=code.strip('0. "').replace("\\", "")))
        book.automaticstyles.addElement(shown)
        style = Style(name=f"c{i}", family="table-cell", datastylename=f"n{i}")
        book.automaticstyles.addElement(style)
        row = TableRow()
        row.addElement(TableCell(valuetype="float", value=value, stylename=f"c{i}"))
        table.addElement(row)
    book.spreadsheet.addElement(table)
    return saved(book)


@pytest.mark.slow
@pytest.mark.parametrize("write", [formatted_xlsx, formatted_xls, formatted_ods])
def test_a_unit_in_the_number_format(write):
    values = [0.5, 0.25] * 10
    for code in ('0.00 "min"', r"0.00\ \m\i\n", '0.00"分"'):
        with pytest.raises(pc.InputError, match="format of the cells"):
            read(write(values, [code] * 20))
        assert read(write(values, [code] * 20), unit="min") == [30, 15] * 10
    assert not sample(write(values, ['0.00 "s"'] * 20)).assumed_seconds
    with pytest.raises(pc.InputError, match="several units"):
        read(write(values, ['0.00 "min"'] * 19 + ['0.00 "s"']), unit="min")


@pytest.mark.parametrize("unit", [" Sek.", " sec.", " seg", " сек", "秒", " с", "초", " Sekunden"])
def test_a_number_with_its_own_unit(unit):
    assert read(f"picker;dauer\nA;12{unit}\nA;15,5{unit}") == [12, 15.5]


def test_other_units_and_parts():
    assert read("t\n2 Min.\n1分30秒\n1 мин 5 сек\n500毫秒\n100 dmh") == [120, 90, 65, 0.5, 36]


@pytest.mark.parametrize(
    "content",
    [
        "obs,time,Note: all times in minutes\n1,0.5\n2,0.25",
        "obs,time,\n1,0.5,All times in minutes\n2,0.25,",
        "obs,time\n1,0.5\n2,0.25\nAll times in minutes",
        "obs,time\n1,0.5\n2,0.25\n# unit: min",
        "time\n0.5\n0.25\n\nAlle Zeiten in Minuten (Stoppuhr)",
        "obs,time\n" + "1,0.5\n2,0.25\n" * 200 + "All times in minutes,",
        "time,单位\n0.5,分钟\n0.25,分钟",
        "单位：分钟\nobs,time\n1,0.5\n2,0.25",
        xlsx(s=[["time"], *[[0.5], [0.25]] * 200, ["All times in minutes"]]),
        xlsx(Minutes=[["time"], [0.5], [0.25]]),
        xlsx(**{"Times (min)": [["time"], [0.5], [0.25]]}),
    ],
    ids=range(11),
)
def test_minutes_that_are_stated_elsewhere(content):
    options = {"column": "time", "skip_invalid": True}
    with pytest.raises(pc.InputError, match="may not be in seconds"):
        read(content, **options)
    assert sample(content, unit="min", **options).times[:2].tolist() == [30, 15]


def test_texts_that_state_no_unit():
    assert read("time,note\n12,back in minutes\n15,", column="time") == [12, 15]
    assert read("time,Downtime in minutes,All breaks in minutes\n12,,3\n15,,4", column="time") == [
        12,
        15,
    ]
    for name in ("Day 1", "H", "Days"):
        assert read(xlsx(**{name: [["time"], [12], [15]]})) == [12, 15]
    assert read(xlsx(Minutes=[["time (s)"], [12], [15]])) == [12, 15]
    assert "may mean minutes" in sample(xlsx(Min=[["time"], [12], [15]])).doubts[0]


@pytest.mark.parametrize(
    ("name", "cause", "unit", "expected"),
    [
        ("Tempo (centésimos)", "fraction of a unit", "cmin", 30),
        ("time (dmh)", "ten-thousandths of an hour", "dmh", 18),
        ("time [10 ms]", r"hundredths of a second \(cs\)", "cs", 0.5),
        ("time_100ms", r"tenths of a second \(ds\)", "ds", 5),
        ("UPH", "a rate", "s", 50),
        ("distance_m", "metres", "s", 50),
    ],
)
def test_names(name, cause, unit, expected):
    with pytest.raises(pc.InputError, match=cause):
        read(f"a,{name}\nx,50", column=name)
    assert read(f"a,{name}\nx,50", column=name, unit=unit) == [expected]


def test_a_unit_that_misses_a_multiple():
    assert "steps of 0.01 s" in sample("a,time [10 ms]\nx,50", unit="ms").doubts[0]


@pytest.mark.parametrize("name", ["time (mm.ss)", "time (min.sec)", "Zeit (Min,Sek)", "m.ss"])
def test_decimals_that_are_sixtieths(name):
    rows = [["a", name], ["x", 1.25], ["x", 0.45], ["x", 2.1]]
    for content in (f"a;{name}\nx;1.25\nx;0.45\nx;2.10", xlsx(s=rows)):
        for unit in (None, "s"):
            with pytest.raises(pc.InputError, match=r"sixtieths; pass unit='min'"):
                read(content, unit=unit)
        assert read(content, unit="min") == [85, 45, 130]


def test_sixtieths_elsewhere():
    assert read("t (mm.ss)\n0.45\n1.25\n61.00", stamps=1, unit="min") == [40, 3575]
    assert read("a (h.mm),b (h.mm)\n8.55,9.05", start=1, end=2, unit="h") == [600]
    with pytest.raises(pc.InputError, match=r"row 3.*are sixtieths.*over 59"):
        read("m.ss\n1.25\n0.75\n2.10", unit="min")
    assert "sixtieths" in sample("min:sec\n1.25\n0.45").doubts[0]


@pytest.mark.parametrize(
    ("first", "second", "unit", "cause"),
    [
        ("time (s)", "obs,time (min)", None, "another unit"),
        ("time (s)", "obs,time (min)", "min", "another unit"),
        ("time", "obs,minutes", None, "another unit"),
        ("time (min)", "obs,time (s)", "min", "another unit"),
        ("time", "time,obs", None, "another order"),
    ],
)
def test_stacked_tables(first, second, unit, cause):
    with pytest.raises(pc.InputError, match=f"row 5.*second table.*{cause}"):
        read(f"obs,{first}\n1,20\n2,25\n\n{second}\n1,0.4", column=2, unit=unit, skip_invalid=True)


@pytest.mark.parametrize("second", ["time (s)\n1,24", "seconds\n1,24", "time (min)\n1,0:24"])
def test_stacked_tables_that_agree(second):
    reading = sample(f"obs,time (s)\n1,20\n2,25\n\nobs,{second}", column=2, skip_invalid=True)
    assert reading.times.tolist() == [20, 25, 24]


@pytest.mark.parametrize("remark", ["break (10 min)", "error", "Min"])
def test_a_remark_among_the_times_is_not_a_header(remark):
    text = f"time,error\n20,0\n25,0\n{remark},1\n24,0"
    assert sample(text, column="time", skip_invalid=True).times.tolist() == [20, 25, 24]


@pytest.mark.parametrize("name", ["時間", "시간", "час", "Std"])
def test_a_word_for_time_does_not_mean_hours(name):
    assert read(xlsx(**{name: [["a", name], ["x", 12], ["y", 15]]}), column=name) == [12, 15]
