"""Pick times from columns of durations, and from start and end columns."""

import datetime as dt
import io
import itertools

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.io.times.pooling import Pool
from phcarousel.tables import source
from tests.io.support import read

TIMES = [12.5, 1234.5, 0, 8]
CLEAN = 'item,durée\n"bolt, small",12.5\nnut,1234.5\nnut,0\npin,8\n'


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.encode(name) for name in ("cp1252", "cp850", "mac_roman")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n") + ",,,\n\n",
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("durée", " DURÉE "),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("bolt, small", "bolt,\nsmall"),
        "Pick report\nExported,2024-01-05 10:00\n\n" + CLEAN,
        "sep=;\nitem;durée\na, b;12,5\nb;1.234,5\nc;0\nd;8\n",
        "item;durée\na;12,5\nb;1\u00a0234,5\nc;0\nd;8",
        "item\tdurée\na\t0:12.5\nb\t0:20:34.500\nc\t0:00\nd\t8 s\n",
        "item  durée\na  12.5\nb  1234.5\nc  0\nd  8\n",
        "Study of March\ndurée\n12,5\n1234,5\n0\n8\n",
        workbook(
            notes=[["read me"]],
            picks=[["Title"], [], ["item", "Durée"], *(["a", t] for t in TIMES)],
        ),
        workbook(picks=[["durée"], *([dt.timedelta(seconds=t)] for t in TIMES)]),
    ],
    ids=itertools.count(),
)
@pytest.mark.parametrize("column", [None, "durée"])
def test_files_as_people_save_them(content, column):
    assert read(content, column=column) == TIMES


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("12.5\n1234.5\n0\n8\n", {}, TIMES),
        ("a,12.5\nb,3\n", {"column": 2}, [12.5, 3]),
        ("1,45\n2,41\n", {"column": 2}, [45, 41]),
        ("1,45\n2,41\n", {"decimal": ","}, [1.45, 2.41]),
        ("id,time\n1,45\n2,41\n", {"column": "time"}, [45, 41]),
        ("t\n1.234\n2.500\n", {}, [1.234, 2.5]),
        ('a,t\nx,"1,234"\ny,950\n', {}, [1234, 950]),
        ("a;t\nx;1.234\ny;950\n", {}, [1234, 950]),
        ("time_ms\n1500\n", {"unit": "ms"}, [1.5]),
        ("t\n1.5\n2:30\n", {"unit": "min"}, [90, 150]),
        ("время,x\n5,1\n".encode("cp1251"), {"column": "Время"}, [5]),
        ("op,t\nPick,1\n pick ,2\nPack,oops\n", {"where": {"OP": "Pick"}}, [1, 2]),
        ("lane,t\n3.0,1\n4,2\n03,5\n", {"where": {"lane": 3}}, [1, 5]),
        ("lane,t\n3,1\n4,2\n5,7\n", {"where": {"lane": ["3", 5.0]}}, [1, 7]),
        (workbook(a=[["t"], [1]], b=[["t"], [2]]), {"sheet": "B"}, [2]),
    ],
)
def test_options(content, options, expected):
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("16:28:41,16:29:26", {}, [45]),
        ("23:59:50,0:00:10.25", {}, [20.25]),
        ("11:59:50 AM,12:00:10 pm", {}, [20]),
        ("2024-03-31T01:59:50.5+01:00,2024-03-31T03:00:10+02:00", {}, [19.5]),
        ("2024-03-01 23:59:50Z,2024-03-02 00:00:10 UTC", {}, [20]),
        ("01/02/2024 10:00:00,01/02/2024 10:00:20", {}, [20]),
        ("01/02/2024 23:59:50,02/02/2024 00:00:10", {"dayfirst": True}, [20]),
        ("1/2/2024 23:59:50,1/3/2024 0:00:10\n1/13/2024 9:00,1/13/2024 9:01", {}, [20, 60]),
        ("1 Mar 2024 23:59:50,2 Mar 2024 00:00:10", {}, [20]),
        ("1700000000.1,1700000012.4", {}, [12.3]),
    ],
)
def test_start_and_end(cells, options, expected):
    assert read(f"a,b\n{cells}\n", start="a", end="b", **options) == expected


def test_spreadsheet_date_cells():
    table = [
        ["a", "b"],
        [dt.datetime(2024, 3, 1, 23, 59, 50), dt.datetime(2024, 3, 2)],
        [dt.time(23, 59, 50), dt.time(0, 0, 2, 500_000)],
    ]
    assert read(workbook(s=table), start="a", end="b") == [10, 12.5]


SPAN = {"start": "a", "end": "b"}


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("t\n", {"column": "t"}, "no rows"),
        ("id,time\n1,45\n2,41\n", {}, "'id', 'time'"),
        ("order_id,note\n17,a\n18,b\n", {}, "which column"),
        ("time\n16:28:41\n16:29:26\n", {}, "which column"),
        ("lane,duration\n" + "7,\n" * 400 + "7,5\n", {}, "'lane', 'duration'"),
        ("a,b\n1,2\n", {"column": "c"}, "no column 'c'.*'a', 'b'"),
        ("t,t\n1,2\n", {"column": "t"}, "columns 1 and 2"),
        ("1,45\n2,41\n", {}, "ambiguous"),
        ("t\n1,234\n2,345\n", {}, "decimals or thousands"),
        ("t\n1.234\n950\n", {}, "decimals or thousands"),
        ("time (min)\n2\n", {}, "unit"),
        ("t\n2\n", {"unit": "weeks"}, "unknown unit"),
        ("t\n1\n-2\n", {}, "row 3.*negative"),
        ("t\nn/a\n1\n2\n", {}, "row 2.*n/a"),
        ("12x\n1\n2\n", {}, "row 1"),
        ("t\n1\n\nnan\n2\n", {}, "row 4"),
        ("t\n1\n1e999\n", {}, "row 3"),
        ("t\n1\n1:75\n", {}, "row 3"),
        ("a,t\nx,1\ny,2\nTotal,3\n", {}, "row 4.*summary"),
        ("a,t\nx,1\ny,1,234.5\nz,2\n", {}, "row 3.*more cells"),
        ('t,a\n1,x\n2,"y\n3,z\n4,w\n', {}, "row 3.*quote"),
        ("a,t\nx,1\n", {"where": {"a": "y"}}, "no row has 'y'.*'x'"),
        ("a,b\n10:00:20,10:00:10\n", SPAN, "row 2.*negative"),
        ("a,b\n01/02/2024 23:59:50,02/02/2024 00:00:10\n", SPAN, "day and month"),
        ("a,b\n2024-03-01 10:00:00,2024-03-01 10:00:10Z\n", SPAN, "time zone"),
        ("a,b\n45352.5,45352.5002\n", SPAN, "unit"),
        ("a,b\n1,2\n", {"start": "a"}, "both start and end"),
        ("a,b\n1,2\n", {"start": "a", "end": 1}, "start and end are the same column"),
        ("a,b\n1,2\n", SPAN | {"column": "a"}, "either column, or both start and end"),
        ("t\n1\n", {"merge_ties": "yes"}, "merge_ties must be True or False"),
        ("t\n1\n", {"dayfirst": "yes"}, "dayfirst must be True or False"),
        ("a,b\n1,2\n3,-4\n5,6\n", {"column": ["a", "b"]}, "column 'b', row 3: .*negative"),
        ("who,what\nAnn,bolt\nBo,nut\n", {}, "no column holds numbers or times"),
        ("duration\n", {}, "no rows"),
        (workbook(a=[["t"], [1]], b=[["t"], [2]]), {}, "'a', 'b'"),
        (workbook(a=[["t"], [1], ["#DIV/0!"], [2]]), {}, "row 3.*#DIV/0!"),
        (b"PK\x03\x04broken", {}, "workbook"),
        (bytes(range(256)), {}, "not a text file"),
    ],
)
def test_messages_name_the_cause(content, options, cause):
    with pytest.raises(pc.InputError, match=cause):
        read(content, **options)


def test_every_row_is_accounted_for():
    text = "op,t\nx,1\nx,\nx,-3\ny,9\nx,?\nx,2\n"
    reading = pc.read_sample(io.StringIO(text), where={"op": "x"}, skip_invalid=True)
    assert reading.times.tolist() == [1, 2]
    assert (reading.empty_cells, reading.unselected_rows, reading.skipped_rows) == (1, 1, (4, 6))
    with pytest.warns(pc.CarouselWarning, match="1 empty cell"):
        assert read("t\n1\n\n2\n\n") == [1, 2]


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=400), st.sampled_from([",.", ";,", "\t."]))
def test_numbers_come_back_exactly(times, style):
    delimiter, mark = style
    lines = [f"x{delimiter}{time!r}".replace(".", mark) for time in times]
    assert read("\n".join([f"a{delimiter}t", *lines])) == times


def test_paths_and_limits(tmp_path, monkeypatch):
    path = tmp_path / "times.txt"
    with pytest.raises(pc.InputError, match="cannot read"):
        pc.read_times(path)
    np.savetxt(path, np.arange(400), header="time")
    assert pc.read_times(path).tolist() == list(range(400))
    monkeypatch.setattr(source, "MAX_ROWS", 10)
    with pytest.raises(pc.InputError, match="limit of 10 rows"):
        pc.read_times(path)
    monkeypatch.setattr(source, "MAX_BYTES", 10)
    with pytest.raises(pc.InputError, match="GiB"):
        pc.read_times(path)


def test_running_out_of_memory_is_explained(monkeypatch):
    def run_out_of_memory(*arguments):
        raise MemoryError

    monkeypatch.setattr(Pool, "add", run_out_of_memory)
    with pytest.raises(pc.InputError, match="not enough memory"):
        read("t\n1\n")


def test_a_single_column_is_not_taken_for_row_numbers(tmp_path):
    (tmp_path / "a.csv").write_text("picks\n1\n2\n3\n4\n5\n")
    assert pc.read_times(tmp_path / "a.csv").tolist() == [1, 2, 3, 4, 5]
