"""Header detection, quoted cells of several lines, and tables of a single row."""

import io
import json

import openpyxl
import pytest

import phcarousel as pc
from phcarousel.errors import changes_of
from phcarousel.tables.source import MAX_COLUMNS
from tests.io.support import read, runs, sample
from tests.tables.writers import saved, xlsx


def csv(rows):
    return "".join(";".join("" if c is None else str(c) for c in row) + "\n" for row in rows)


WRITERS = pytest.mark.parametrize("write", [csv, lambda rows: xlsx(s=rows), json.dumps])


@pytest.mark.parametrize(
    "text",
    [
        *(f"{first}\n12.5\n14\n" for first in ("~12", "l2.5", "O.5", "ca. 12", "<5", "(12)")),
        "A-17;error\nA-18;12.5\nA-19;14\n",
        "1,2,3\n4.5,5.5,6.5\n7.5,8.5,9.5\n",
    ],
)
def test_a_header_that_looks_like_data_causes_a_warning(text):
    assert any("taken for the header" in warning for warning in sample(text, column="*").doubts)


@pytest.mark.parametrize("name", ["error", "Trial 2", "P01"])
def test_an_unfamiliar_header_causes_only_a_hint(name):
    reading = sample(f"{name}\n12.5\n14\n")
    assert reading.hints[0].startswith(f"row 1 ({name}) was taken for the header")
    assert not any("header" in warning for warning in reading.doubts)


@WRITERS
@pytest.mark.parametrize("unmeasured", [5, 40, 400])
def test_rows_with_only_a_label_do_not_hide_the_header(write, unmeasured):
    rows = [["Part", "cut_min"], ["a", 5], ["b", 7], *([f"X-{n}"] for n in range(unmeasured))]
    with pytest.raises(pc.InputError, match="'cut_min' may not be in seconds"):
        read(write(rows))
    assert sample(write(rows), unit="min").times.tolist() == [300, 420]


@pytest.mark.parametrize(
    "text",
    [
        '"Pick time\n(s)"\n45\n90\n',
        'Study\n\nitem;"Pick\n\ntime"\na;45\nb;90\n',
        '"ship\nto","time\n[s]"\n"A\nB",45\nx,90\n',
        'time,to\n45,"A. Smith\nMain Street, 12\nLeeds"\n90,x\n',
        'time,to\n45,"A. Smith\n12, Main Street\nLeeds"\n90,x\n',
        'time,to\n45,"A. Smith\nMain Street, 12"\n90,x\n',
    ],
)
def test_line_breaks_within_quotes(text):
    assert read(text) == [45, 90]


@pytest.mark.parametrize(
    "text",
    [
        'time,to\n45,"A\n90,B"\n72,C\n',
        'time,to\n45,"A\n90,B\n,C\n,D"\n72,C\n',
        'to,time\nA,"45\nB,90"\nC,72\n',
        'to,"time\nA,45"\nB,90\nC,72\n',
        'time\n"45\n90"\n72\n',
    ],
)
def test_stray_quotes_in_pairs(text):
    with pytest.raises(pc.InputError, match="swallows"):
        read(text)


@WRITERS
@pytest.mark.parametrize("lead", [[], ["Ann"], [None, "time"]])
def test_one_row_is_a_sample(write, lead):
    content = write([[*lead, 12.5, 8, 30]])
    assert runs(content) == runs(content, column="*") == [[12.5, 8, 30]]
    assert sample(content, column=len(lead) + 2).times.tolist() == [8]


@pytest.mark.parametrize("text", ["120 135 110", "120,135,110", "Times\n120;135;110\n"])
def test_one_row_of_whole_numbers(text):
    assert read(text) == [120, 135, 110]


def test_units_and_invalid_cells_are_detected_in_one_row():
    book = openpyxl.Workbook()
    book.active.append(["Ann", 2, 3])
    for cell in book.active[1][1:]:
        cell.number_format = '0 "min"'
    for content in (saved(book), "time (min),2,3", "All times in minutes\nAnn,2,3,4"):
        with pytest.raises(pc.InputError, match="may not be in seconds"):
            read(content)
    with pytest.raises(pc.InputError, match="row 3: cannot read 'x'"):
        read("4;5;x;6;7")
    assert sample("4;5;;6").empty_cells == 1
    assert read("time;4;5", column="time") == [4, 5]


def test_the_limit_on_columns():
    row = [1.5] * (MAX_COLUMNS + 1)
    assert read(csv([row])) == row
    for content in (csv([row, row]), json.dumps({f"t{n}": [t] for n, t in enumerate(row)})):
        with pytest.raises(pc.InputError, match="limit of 20,000 columns"):
            read(content)


@pytest.mark.parametrize(
    "form", ["t\n5\n{}\n6", "{}\n5\n6", "[5, {}, 6]", '[5, "{}", 6]', '{{"t": 5}}\n{{"t": {}}}']
)
@pytest.mark.parametrize("options", [{}, {"stamps": 1}])
def test_a_cell_of_a_million_digits(form, options):
    with pytest.raises(pc.InputError, match=r"^row \d") as caught:
        pc.read_times(io.StringIO(form.format("7" * 1_100_000)), **options)
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("t\n1,234\n2,345", {}, [1.234, 2.345]),
        ("1,45\n2,50", {}, [1.45, 2.5]),
        ("t\n5", {"encoding": "runes"}, [5]),
        ("h:mm\n1:30\n0:20", {}, [5400, 1200]),
        ("mm.ss\n1.25\n0.30", {}, [85, 30]),
        ("t\n1930000000000\n1930000012500", {"stamps": "t"}, [12.5]),
        ("t\n1930000000000000\n1930000012500000", {"stamps": "t"}, [12.5]),
        ("t\n3/4/2031 23:59:50\n3/5/2031 0:00:10", {"stamps": "t"}, [20]),
    ],
)
def test_the_first_suggested_change_resolves_the_error(text, options, expected):
    with pytest.raises(pc.InputError) as caught:
        read(text, **options)
    assert read(text, **options | changes_of(caught.value)[0]) == expected
