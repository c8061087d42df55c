"""Reading tables whose columns hold only identifiers, and no numbers or times."""

import gzip
import json
import subprocess
import sys
from decimal import Decimal

import pandas as pd
import pytest

from phcarousel.errors import InputError
from phcarousel.tables.open_tables import open_tables, read_rows
from phcarousel.tables.progress import SILENT
from phcarousel.tables.query import Subject, TableOptions
from phcarousel.tables.values.cells import text_of
from phcarousel.tables.values.columns import cells_of
from phcarousel.tables.values.dates import Calendar, Order
from phcarousel.tables.values.instants import read_instants
from tests.io.support import stream
from tests.tables.writers import ods, xls, xlsx

WORDS = [["job", "part", "site"], ["a", "bolt", "N"], ["b", "nut", "S"], ["c", "écrou", "N"]]


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


FORMATS = {
    "csv": text,
    "cp1252": lambda rows: text(rows, ";").encode("cp1252"),
    "gzip": lambda rows: gzip.compress(text(rows, "\t").encode()),
    "json": lambda rows: json.dumps(records(rows)),
    "json rows": json.dumps,
    "jsonl": lambda rows: "\n".join(map(json.dumps, records(rows))),
    "xlsx": lambda rows: xlsx(notes=[["printed", 2031]], data=rows),
    "xls": lambda rows: xls(data=rows),
    "ods": lambda rows: ods(data=rows),
    "parquet": lambda rows: frame(rows).to_parquet(),
    "frame": frame,
}


def columns(content, *names, **options):
    options = TableOptions(Subject("parts"), names, **options)
    source = content if isinstance(content, pd.DataFrame) else stream(content)
    (table,) = open_tables(source, options).tables
    indices = [table.layout.find(name) for name in names]
    rows = read_rows(table, options, indices).selected
    assert not rows.problems
    return [rows.columns[index] for index in indices]


def texts(content, *names, **options):
    return [list(map(text_of, cells_of(col))) for col in columns(content, *names, **options)]


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_identifiers_and_stamps_in_every_format(write):
    selected = texts(write(WORDS), "job", "part", where={"site": ["N"]})
    assert selected == [["a", "c"], ["bolt", "écrou"]]
    stamps = [f"2031-03-04 09:00:{second}" for second in (10, 40)]
    content = write([["job", "part", "at"], [17, "007", stamps[0]], [18, "7", stamps[1]]])
    assert texts(content, "job", "part") == [["17", "18"], ["007", "7"]]
    at = read_instants(*columns(content, "at"), ".", Decimal(1), Calendar(Order.DAY_FIRST), SILENT)
    assert at[:1].until(at[1:]).tolist() == [30]


def test_a_header_above_words_is_found_without_its_names():
    content = text([["Open jobs"], *WORDS])
    assert texts(content, "1", "2") == [["a", "b", "c"], ["bolt", "nut", "écrou"]]
    with pytest.raises(InputError, match="no column 'prat'; choose from 'job', 'part', 'site'"):
        texts(content, "job", "prat")


def test_identifiers_are_not_taken_for_units_or_summaries():
    rows = [["part", "job"], ["S", "a"], ["38", "b"], ["Allowance", "c"], ["40", "d"]]
    assert texts(text(rows), "part", "job")[0] == ["S", "38", "Allowance", "40"]


def test_sheets_of_words():
    book = xlsx(May=WORDS, June=WORDS[:2])
    assert texts(book, "part", sheets=["June"]) == [["bolt"]]
    with pytest.raises(InputError, match="no single sheet holds the parts; choose from 'May'"):
        texts(book, "part")
    with pytest.raises(InputError, match="no visible sheet holds the columns of the parts"):
        texts(book, "prat")


@pytest.mark.slow
def test_importing_the_package_loads_no_reader():
    script = "import sys, phcarousel; print([m for m in sys.modules if '.tables.readers' in m])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_only_a_summary_row_is_flagged_as_a_summary():
    options = TableOptions(Subject("parts"), ["job", "part"])
    (table,) = open_tables(stream("job,part\na,bolt\nb,nut,extra\nTotal,2\n"), options).tables
    problems = read_rows(table, options, [0, 1]).selected.problems
    assert {row: problem.is_summary for row, problem in problems.items()} == {1: False, 2: True}
