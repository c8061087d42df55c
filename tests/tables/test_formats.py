"""Reading times from each supported file format, and the errors for unusable input."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import pickle
import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.errors import changes_of
from phcarousel.tables import source
from tests.io.support import INPUTS, read, runs, sample, stream
from tests.tables.writers import ods, xls, xlsx


def clock(ms):
    return f"{ms // 3_600_000}:{ms // 60_000 % 60:02}:{ms // 1000 % 60:02}.{ms % 1000:03}"


CELLS = {
    "seconds": (lambda ms: ms / 1000, {}),
    "milliseconds": (lambda ms: ms, {"unit": "ms"}),
    "comma": (lambda ms: f"{ms / 1000:.4f}".replace(".", ","), {}),
    "exponent": (lambda ms: f"{ms / 1000:.18e}", {}),
    "with unit": (lambda ms: f"{ms} ms", {}),
    "clock": (clock, {"unit": "s"}),
}


def frame(cells):
    return pd.DataFrame({"item": "bolt", "t": cells})


FILES = {
    "csv": lambda cells: frame(cells).to_csv(index=False),
    "quoted": lambda cells: frame(cells).to_csv(index=False, quoting=1, lineterminator="\r\n"),
    "tsv": lambda cells: frame(cells).to_csv(sep="\t").encode("utf-16"),
    "gzip": lambda cells: gzip.compress(frame(cells).to_csv(sep=";").encode()),
    "records": lambda cells: json.dumps([{"item": "bolt", "t": cell} for cell in cells]),
    "lists": lambda cells: json.dumps({"t": cells, "checked": True}, indent=1),
    "lines": lambda cells: "".join(json.dumps({"t": cell}) + "\n" for cell in cells),
    "parquet": lambda cells: frame(cells).to_parquet(),
    **{
        w.__name__: lambda cells, w=w: w(s=[["t"], *([c] for c in cells)]) for w in (xlsx, xls, ods)
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES)
@settings(max_examples=15)
@given(st.lists(st.integers(0, 10**7), min_size=1, max_size=40), st.sampled_from(list(CELLS)))
def test_durations_come_back_equal(file, millis, form):
    write, options = CELLS[form]
    content = FILES[file]([write(ms) for ms in millis])
    assert read(content, column="t", **options) == [ms / 1000 for ms in millis]


@pytest.mark.parametrize(
    "text",
    [
        "[12.5, 8]",
        '["12.5", "0:08"]',
        '[["t"], [12.5], [8]]',
        '{"meta": {"site": "X"}, "picks": [{"pick": {"t": 12.5}}, {"pick": {"t": 8}}]}',
        '{"t": 12.5}\n\n{"t": 8}',
        '{"a": {"t": [12.5, 8]}, "unit": "s"}',
        *(frame([12.5, 8]).to_json(orient=way) for way in ("columns", "index", "split")),
        frame([12.5, 8])[["t"]].to_json(orient="values"),
        "[2031 study]\nt\n12.5\n8",
        "[t]\n12.5\n8",
    ],
)
def test_json_layouts(text):
    assert read(text) == [12.5, 8]


def test_null_and_missing_keys_are_empty_cells():
    reading = sample('[{"t": 1}, {"t": null}, {"x": "y"}, {"t": NaN}, {"t": 2}]')
    assert (reading.times.tolist(), reading.empty_cells) == ([1, 2], 3)


@pytest.mark.parametrize("as_parquet", [False, True])
def test_frames(as_parquet):
    begin = pd.to_datetime(["2031-03-30 01:59:50.5", None, "2031-03-30 09:00:00.0"])
    begin = begin.tz_localize("Europe/Berlin")
    spans = pd.to_timedelta([12.3, 5, 8], unit="s")
    table = pd.DataFrame(
        {
            "single": np.array([12.3, np.nan, 8], dtype=np.float32),
            "nullable": pd.array([12300, None, 8000], dtype="Int64"),
            "text": pd.Categorical(["0:12.3", None, "8"]),
            "span": spans.where(begin.notna()),
            "begin": begin,
            "end": (begin + spans).tz_convert("UTC"),
        }
    ).set_index("end")
    for options in (
        {"column": "single"},
        {"column": "nullable", "unit": "ms"},
        {"column": "text"},
        {"column": "span"},
        {"start": "begin", "end": "end"},
    ):
        reading = pc.read_sample(stream(table.to_parquet()) if as_parquet else table, **options)
        assert (reading.times.tolist(), reading.empty_cells) == ([12.3, 8], 1)
    with pytest.raises(pc.InputError, match="instants"):
        pc.read_times(stream(table.to_parquet()) if as_parquet else table, "begin")


def test_a_series_and_a_frame_with_a_total():
    assert pc.read_times(pd.Series([3, 4])).tolist() == [3, 4]
    with pytest.raises(pc.InputError, match=r"row 3.*summary"):
        pc.read_times(pd.DataFrame({"item": ["a", "b", "Total"], "t": [1, 2, 3]}))


def test_parquet_without_its_extra(monkeypatch):
    content = frame([1]).to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(pc.InputError, match=r"parquet extra.*pip install pyarrow"):
        read(content)


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, "t\n1\n")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bz2.compress(b"1\n"), "bzip2"),
        (lzma.compress(b"1\n"), "xz"),
        (zipped("picks.csv"), "zip archive"),
        (zipped("word/document.xml"), "Word"),
        (pickle.dumps([1.0]), "pickle"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (b"SQLite format 3\0", "SQLite"),
        (frame([1]).to_html(), "HTML"),
        ('<?xml version="1.0"?>\n<log>\n12\n</log>', "XML"),
        (gzip.compress(b"1\n" * 99)[:-6], "gzip file is damaged"),
        (frame([1]).to_parquet()[:-9], "Parquet file is damaged"),
        ('{"alpha": [1], "T": [[-2]]}', "is a model"),
        ("[1, 2,\n3", "line 2 is not valid JSON"),
        ('{"t": 1}\n{"t": 2', "line 2 is not valid JSON"),
        ('[{"t": 1, "t": 2}]', "occurs twice"),
        ("[1, true, 2]", "row 2.*True"),
        ('[1, {"t": 2}]', "row 2: the entry is of another kind"),
        ('{"t": [1, 2], "unit": "min"}', "unit 'min'"),
        ("[]", "empty"),
        ('{"a": [{"t": 1}], "b": [{"t": 2}]}', "several tables"),
        ('{"columns": ["a", "t"], "data": [[1, 2], [3]]}', "not as long as 'columns'"),
        ('{"t": 1}\n' + "[" * 100_000, "line 2 .* nested too deeply"),
        ('t\n1\n"2\n' + ("3" * 999 + "\n") * 200, "row 3 opens a quote"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_format_or_the_fault(content, cause):
    with pytest.raises(pc.InputError, match=cause):
        read(content)


def test_lists_of_unequal_length():
    text = '{"a": [1, 2, 3], "b": [4]}'
    assert runs(text, column="*") == [[1, 2, 3], [4]]
    with pytest.raises(pc.InputError, match="equally long"):
        read(text, start="a", end="b")


def test_the_limit_holds_after_unpacking(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 10_000)
    with pytest.raises(pc.InputError, match="unpacks to over the limit"):
        read(gzip.compress(b"1\n" * 5001))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_gzip_bomb_and_a_stray_cell_fit_in_a_gigabyte(tmp_path):
    # A long period unpacks twice as fast as one repeated line.
    piece = b"".join(b"%05d.5\n" % n for n in range(128)) * 2**10
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(piece) * (source.MAX_BYTES // len(piece) + 1))
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
        "from phcarousel.cli import main; print([main(['solve', f]) for f in sys.argv[1:]])"
    )
    files = [tmp_path / "bomb.gz", INPUTS / "stray_far_cell.xlsx"]
    done = subprocess.run([sys.executable, "-c", script, *files], capture_output=True, text=True)
    assert done.stdout.endswith("[2, 0]\n")
    assert "unpacks to over the limit" in done.stderr


def test_pooling_goes_by_file_then_sheet_then_column(tmp_path):
    book = xlsx(
        Mon=[["a", "b"], [1, 3], [2, None]], notes=[["none"]], Tue=[["b", "a"], [5, 4]], empty=[]
    )
    files = [stream(book), stream(xls(only=[["a", "b"], [6, 7]]))]
    reading = pc.read_sample(files, column=["a", "b"], sheet="*")
    assert [run.tolist() for run in reading.runs()] == [[1, 2], [3], [4], [5], [6], [7]]
    assert reading.empty_cells == 0
    assert read(book, column="a", sheet=["tue", 1]) == [4, 1, 2]
    (tmp_path / "b.csv").write_text("t\n1\nx\n2")
    with pytest.raises(pc.InputError, match=r"b.csv: row 3"):
        pc.read_times([frame([1]), tmp_path / "b.csv"])


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("no,day,a,b\n1,Mon,5,7\n2,Tue,6,8", [5, 6, 7, 8], "left out column.* 'no'"),
        ("".join(f"{i};9\n" for i in range(1, 6)), [1, 2, 3, 4, 5, *[9] * 5], "row numbers"),
    ],
)
def test_all_columns(text, expected, warning):
    reading = sample(text, column="*")
    assert reading.times.tolist() == expected
    assert any(re.search(warning, message) for message in reading.doubts)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"column": ["a", 1]}, "named twice"),
        ({"column": ["a", "*"]}, "already selects all"),
        ({"column": []}, "a list of them"),
        ({"delimiter": ";;"}, "must be one character"),
        ({"where": "a=2"}, "must map columns to values"),
        ({"sheet": ["s", "S"]}, "named twice"),
        ({"column": "a", "longest": 0}, "longest must be positive"),
        ({"column": "a", "longest": 1}, "every time is above"),
    ],
)
def test_contradictory_options(options, cause):
    with pytest.raises(pc.InputError, match=cause):
        read(xlsx(s=[["a", "b"], [2, 3]]), **options)


def test_an_option_without_effect_causes_a_warning():
    with pytest.warns(pc.CarouselWarning, match="delimiter has no effect"):
        assert read("[1]", delimiter=";") == [1]


def test_breaks_are_counted_with_their_share():
    reading = sample("t\n10\n600\n900\n20\n470", longest=600)
    assert (reading.breaks, reading.break_share) == (1, pytest.approx(0.45))
    assert [run.tolist() for run in reading.runs()] == [[10, 600], [20, 470]]
    assert "45% of the total" in reading.notes()[0]


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_time_cells(write):
    spans = [[dt.timedelta(seconds=12.3)], [dt.time(0, 1, 5)]]
    assert read(write(s=[["t"], *spans])) == [12.3, 65]
    with pytest.raises(pc.InputError, match="times of day"):
        read(write(s=[["t"], [dt.time(9, 1, 5)], [dt.time(14, 0)]]), column="t")
    with pytest.raises(pc.InputError, match="share of a day"):
        read(write(s=[["t"], *spans, [0.0002]]))


def test_formulas_matter_only_where_they_are_used():
    book = xlsx(s=[["op", "t", "twice"], ["p", 5, "=2*B2"], ["x", "=B2", "=2*B3"]])
    assert read(book, column="t", where={"op": "p"}) == [5]
    for options in ({"skip_invalid": True}, {"where": {"twice": 10}}):
        with pytest.raises(pc.InputError, match="never calculated"):
            read(book, column="t", **options)


def test_a_hidden_sheet_is_read_only_when_named():
    path = INPUTS / "hidden_lookup_sheet.xlsx"
    assert pc.read_times(path, sheet="*").tolist() == [12, 13]
    assert pc.read_times(path, sheet="lookup").tolist() != [12, 13]


def test_progress_rises_to_its_total():
    calls = []
    read("t\n" + "12.5\n" * 200_000, progress=lambda done, total: calls.append(done / total))
    assert calls == sorted(calls)
    assert len(set(calls)) > 5
    assert calls[-1] == 1


def test_iso_durations():
    cells = {"PT1.5M": 90, "PT0,5H": 1800, "P0DT0H1M5.25S": 65.25, "P0Y0M0DT45S": 45, "P0D": 0}
    cells |= {"P1DT1S": 86401, "P0.5W": 302400, "P0000-00-00T00:01:30": 90, "pt45s": 45}
    assert sample(json.dumps(list(cells))).times.tolist() == list(cells.values())
    for cell, cause in (("P1M", "cannot read"), ("PT", "cannot read"), ("-PT5S", "negative")):
        with pytest.raises(pc.InputError, match=f"row 2.*{cause}"):
            read(json.dumps(["PT1S", cell, "PT2S"]))


@pytest.mark.parametrize("name", ["time", "time_s"])
@pytest.mark.parametrize("engine", ["openpyxl", None])
def test_timedeltas_as_fractions_of_a_day(name, engine):
    seconds, content = [45, 90.25, 7.001, 130, 4000], io.BytesIO()
    table = pd.DataFrame({name: pd.to_timedelta(seconds, unit="s")})
    if engine:
        table.to_excel(content, index=False, engine=engine)
    else:
        (table / np.timedelta64(1, "D")).to_csv(content, index=False, float_format="%.15g")
    assert {"unit": "d"} in changes_of(sample(content.getvalue()).messages[0])
    assert sample(content.getvalue(), unit="d").times.tolist() == seconds


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
@pytest.mark.parametrize("labels", ["abhs", ["pick1", "pick2", "pick3", "pick4"], [7, 3, 5, 1]])
def test_pandas_json_with_labelled_rows(orient, labels):
    times = [45, 90, 72, 130]
    table = pd.DataFrame({"zone": list("ABAB"), "time": times}, index=list(labels))
    text = table.to_json(orient=orient)
    assert read(text, column="time", where={"zone": "A"}) == [45, 72]
    if orient != "table":
        for variant in (table, table[["time"]], table["time"]):
            assert read(variant.to_json(orient=orient)) == times


@pytest.mark.parametrize("orient", ["columns", "index", "split"])
def test_json_row_labels_mark_summaries_and_can_be_filtered(orient):
    table = pd.DataFrame({"time": [4, 5, 9]}, index=["Ann", "Bob", "Total"])
    for variant in (table, table["time"]):
        with pytest.raises(pc.InputError, match="row 3: 'Total' marks a summary"):
            read(variant.to_json(orient=orient))
    assert read(table.to_json(orient=orient), where={"index": "Bob"}) == [5]


@pytest.mark.parametrize("wrap", [lambda data: data, lambda data: data | {"unit": "s"}])
def test_json_rows_are_matched_by_their_keys(wrap):
    columns = {"a": {"0": 0, "1": 10, "2": 20}, "b": {"2": 27, "0": 45}}
    reading = sample(json.dumps(wrap(columns)), start="a", end="b")
    assert (reading.times.tolist(), reading.empty_cells) == ([45, 7], 1)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b"t\n\xe9\n", {"encoding": "utf-8"}, "byte 2 is not valid utf-8"),
        ("a,b,t\nx,p,1\ny,q,2", {"where": {"a": "x", "b": "q"}}, "all the conditions"),
        (xlsx(full=[[1]], blank=[]), {"sheet": "blank"}, "sheet 'blank' is empty"),
    ],
    ids=["encoding", "where", "sheet"],
)
def test_options_that_do_not_fit_the_file(content, options, cause):
    with pytest.raises(pc.InputError, match=cause):
        read(content, **options)


@pytest.mark.parametrize(("path", "cause"), [([], "list of files is empty"), (5, "not int")])
def test_a_source_that_is_not_a_file(path, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.read_times(path)


def test_an_unsupported_text_format_is_recognized_by_its_extension(tmp_path):
    path = tmp_path / "picks.yaml"
    path.write_text("- 12\n- 14\n")
    with pytest.raises(pc.InputError, match="a YAML file"):
        pc.read_times(path)


def test_an_option_for_one_column_refuses_several():
    with pytest.raises(pc.InputError, match="takes one column"):
        pc.read_orders(stream("order,item\n1,a\n"), order="order", item="item", quantity=[1, 2])
