"""The list of columns, the advice that names single out, and the checks of a reading."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from tests.io.support import quietly, sample, stream

CHOICES = Path(__file__).parents[1] / "io" / "choices"
ENTRIES = json.loads((CHOICES / "expected.json").read_text())
PLAN = "plan --mean 8 --scv 0.5 --carriers 96 --pitch 0.6 --speed 0.4 --carousels 2 --batch 1"
ANALYZE = "analyze --revolution 60 --fit sample"
COLUMN_FLAGS = ("order", "item", "time", "quantity", "column", "start", "end", "stamps", "by")
RNG = np.random.default_rng(1)

each_entry = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["file"])


def advised_columns(error):
    commands = [line for line in error.splitlines() if line.startswith("phcarousel ")]
    assert len(commands) <= 1
    words = shlex.split("".join(commands))
    return {w[2:]: words[i + 1] for i, w in enumerate(words) if w[2:] in COLUMN_FLAGS}


def write(rows, name="file.csv"):
    with open(name, "w", newline="") as file:
        csv.writer(file).writerows(rows)


def as_text(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@each_entry
def test_the_right_and_the_wrong_options(entry):
    reader = pc.read_orders if "orders" in entry else pc.read_sample
    result = quietly(reader, CHOICES / entry["file"], **entry.get("orders") or entry["times"])
    if "orders" in entry:
        assert [result.order_count, result.line_count, result.item_count] == entry["counts"]
    else:
        assert (result.times.size, result.times.mean()) == (
            entry["n"],
            pytest.approx(entry["mean"]),
        )
    assert not result.in_doubt
    if "in_doubt" in entry:
        assert quietly(reader, CHOICES / entry["file"], **entry["in_doubt"]).in_doubt


@pytest.mark.slow
@pytest.mark.parametrize("entry", ENTRIES[:-1], ids=lambda entry: entry["file"])
def test_no_advice_is_wrong_with_any_other_column_removed(run, entry):
    right = entry.get("orders") or entry["times"]
    with open(CHOICES / entry["file"], newline="") as file:
        rows = list(csv.reader(file))
    others = [j for j, name in enumerate(rows[0]) if name not in right.values()]
    for removed in [None, *(others if len(others) > 1 and "column" not in right else [])]:
        write([[cell for j, cell in enumerate(row) if j != removed] for row in rows])
        error = run(f"{PLAN if 'orders' in entry else ANALYZE} file.csv", 2)[1]
        assert advised_columns(error).items() <= right.items()
        listed = [line.split()[0] for line in error.splitlines() if "distinct value" in line]
        assert listed == [str(j + 1) for j in range(len(rows[0]) - (removed is not None))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "is_advised"),
    [
        ("OrderNo,Article,Order date,x", True),
        ("Auftragsnummer,ArtikelNr,Datum,x", True),
        ("InvoiceNo,StockCode,day,x", True),
        ("OrderNo,Article,day,Article group", False),
        ("OrderNo,Article,day,Code", False),
        ("OrderNo,Article,day,Invoice", False),
        ("Order type,Article,day,x", False),
        ("OrderNo,Item depth,day,x", False),
    ],
)
def test_orders_are_advised_only_by_names_without_a_rival(run, names, is_advised):
    items = RNG.integers(90, size=300)
    write(
        [names.split(","), *([k // 3, f"A{i}", "2031-03-04", i % 7] for k, i in enumerate(items))]
    )
    error = run(f"{PLAN} file.csv", 2)[1]
    order, item, *_ = names.split(",")
    assert advised_columns(error) == ({"order": order, "item": item} if is_advised else {})
    assert f"   2  {item!r}" in error


@pytest.mark.parametrize(
    ("names", "advised"),
    [
        ("station,lines,seconds", {"column": "seconds"}),
        ("station,walk time,seconds", {}),
        ("station,lines,idle time", {}),
        ("cycle 1,cycle 2,time", {}),
        ("station,lines,x", {}),
    ],
)
def test_times_are_advised_only_by_names_without_a_rival(run, names, advised):
    write([names.split(","), *RNG.integers(5, 40, (30, 3)).tolist()])
    assert advised_columns(run("solve file.csv --revolution 60", 2)[1]) == advised


@pytest.mark.parametrize(
    ("columns", "cause"), [(("line", "sku"), "one line"), (("order", "price"), "like prices")]
)
def test_unusual_orders_and_items_are_pointed_out(columns, cause):
    rows = [[k, k // 3, f"A{k % 70}", 1.25 + k % 70] for k in range(600)]
    text = as_text([["line", "order", "sku", "price"], *rows])
    assert cause in quietly(pc.read_orders, stream(text), *columns).notes[0]


def test_python_lists_the_columns_too():
    for read in (pc.read_orders, pc.read_times):
        with pytest.raises(pc.InputError) as caught:
            read(CHOICES / "size_as_item.csv")
        assert "   3  'depth'" in caught.value.__notes__[0]


@pytest.mark.slow
def test_several_warnings_end_in_one_command(run):
    gaps = np.append(RNG.gamma(4, 5, 200), [4000] * 2).cumsum().round() + 1.7e9
    write([["user", "t"], *([k % 2, t] for k, t in enumerate(gaps))])
    err = run(f"{ANALYZE} file.csv --stamps t --encoding utf-8")[1]
    assert err.count("Warning:") > 1
    assert advised_columns(err) == {"stamps": "t", "by": "user"}
    assert len(run(f"{ANALYZE} file.csv --stamps t --json")["commands"]) == 1


def spans(pickers, lateness, seed):
    """Return rows (picker, start, end) in the order of their starts, and the true pick times."""
    picks = np.random.default_rng(seed).integers(8, 30, (pickers, 30))
    ends = np.datetime64("2031-03-04T08:00:00") + (picks + 2).cumsum(axis=1).astype("m8[s]")
    starts = ends - picks.astype("m8[s]")
    late = ends + np.timedelta64(lateness, "s")
    rows = [(f"P{p}", starts[p, k], late[p, k]) for p in range(pickers) for k in range(30)]
    return sorted(rows, key=lambda row: row[1]), picks


@given(st.integers(1, 6), st.sampled_from([0, 15]), st.booleans(), st.integers(0, 99))
def test_overlapping_spans_are_in_doubt_within_a_picker(pickers, lateness, newest_first, seed):
    rows, picks = spans(pickers, lateness, seed)
    text = as_text([["desk", "a", "b"], *(rows[::-1] if newest_first else rows)])
    reading = sample(text, start="a", end="b", by="desk")
    assert reading.in_doubt == bool(lateness)
    assert len(reading.runs()) == pickers
    for code, name in enumerate(reading.group_names):
        times = reading.times[reading.groups == code] - lateness
        assert times[:: -1 if newest_first else 1].tolist() == picks[int(name[1])].tolist()
    assert sample(text.replace("desk", "picker"), start="a", end="b").in_doubt == bool(lateness)


def test_the_spans_of_several_pickers_overlap_until_they_are_named():
    text = as_text([["desk", "a", "b"], *spans(4, 0, 1)[0]])
    assert "by= (--by)" in sample(text, start="a", end="b").doubts[0]
    numbered = [[k, *row] for k, row in enumerate(spans(4, 0, 1)[0])]
    assert sample(as_text([["id", "desk", "a", "b"], *numbered]), start=3, end=4, by="id").in_doubt


TIMES = [16.3, 10.8, 16.7, 25.5, 19.1, 22.0, 14.9]
OTHERS = [3.5, 8.1, 2.2, 9.4, 6.6, 4.0, 7.7]


@pytest.mark.parametrize(
    "last",
    [("", 17.9, 5.9), ("Snitt", 17.9, ""), (8, 17.9, 5.928571), (8, 17.900001, 1), (8, "", 5.93)],
)
def test_a_last_row_of_means_is_a_summary(last):
    times = [*TIMES[:-1], 14.900007] if last[1] == 17.900001 else TIMES
    text = as_text([["trial", "a", "b"], *zip(range(1, 8), times, OTHERS, strict=True), last])
    column, values = ("b", OTHERS) if last[1] == "" else ("a", times)
    with pytest.raises(pc.InputError, match="row 9: it holds the mean"):
        sample(text, column=column)
    reading = sample(text, column=column, skip_invalid=True)
    assert (reading.times.tolist(), reading.skipped_rows) == (values, (9,))


@pytest.mark.slow
def test_a_last_pick_that_is_near_the_mean_is_a_pick():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        grid = rng.gamma(9, 2, (rng.integers(5, 30), 2)).round(seed % 2)
        grid[-1, 0] = grid[:-1, 0].mean().round(seed % 2)
        reading = sample(as_text([["a", "b"], *grid.tolist()]), column="a")
        assert reading.times.size == len(grid), seed
