"""Choosing columns and pickers, column ranges, work elements, and rows that share a timestamp."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from tests.io.support import read, runs, sample
from tests.tables.writers import xlsx


def csv(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    "text",
    ["x\n12\n15", "who,Dauer\nA,12\nB,15", "who,x_s\nA,12\nB,15", "who,x\nA,0:12\nB,15 s"],
)
def test_a_column_with_evidence_of_times_is_read(text):
    assert read(text) == [12, 15]


def test_an_unnamed_column_gets_a_warning():
    with pytest.warns(pc.CarouselWarning, match=r"column 2 \(12.5, 3, …\)"):
        assert read("a,12.5\nb,3\n") == [12.5, 3]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Korb", "value", "Driver's bay"])
@pytest.mark.parametrize("column", [None, "*"])
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_a_column_without_evidence_of_times_is_in_doubt(name, column):
    text = csv(["who", name], *(["A", 12 + k * 7 % 5] for k in range(9)))
    reading = sample(text, column=column)
    assert f"{name!r} (12, 14, 16, 13, …)" in reading.doubts[0]
    analysis = pc.analyze(reading, 30, "sample")
    assert (analysis.in_doubt, analysis.warnings[0]) == (True, reading.doubts[0])
    assert "IN DOUBT" in repr(analysis)
    assert not sample(text, column=name).in_doubt


@pytest.mark.parametrize(
    "name", ["Basket number", "OrderNumber", "Bin code", "Korbnummer", "Tote #"]
)
@pytest.mark.parametrize("column", [None, "*"])
def test_an_identifier_is_refused(name, column):
    for text in (f"who,{name}\nA,12\nB,15", f"{name}\n12\n15"):
        with pytest.raises(pc.InputError, match=name):
            read(text, column=column)
    assert read("who,number of seconds\nA,12\nB,15") == [12, 15]


@pytest.mark.parametrize("name", ["Pzas_hr", "Pieces an hour", "Stk pro Std", "cajas/hora"])
def test_a_rate_is_not_read_as_hours(name):
    with pytest.raises(pc.InputError, match="looks like a rate"):
        read(f"part,{name}\nA,60\nB,72", column=2)
    with pytest.raises(pc.InputError, match="suggests hours"):
        read("part,work_hr\nA,0.01\nB,0.02")


@pytest.mark.parametrize("labels", [("Ann", "Bo"), (4711, 17)])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_any_column_could_name_the_picker(labels, in_blocks):
    rows = [[f"P{k}", labels[k // 400 if in_blocks else k % 2], 1.7e9 + 9 * k] for k in range(800)]
    text = csv(["parcel", "Q", "t"], *rows)
    reading = sample(text, stamps="t")
    assert (reading.in_doubt, reading.messages[0].changes) == (True, ())
    assert "2  'Q'       2 distinct values" in reading.messages[0].overview
    named = sample(text.replace("Q", "user"), stamps="t")
    assert named.messages[0].changes == ({"by": ["user"]},)
    assert not sample(text, stamps="t", where={"Q": labels[0]}).doubts
    assert sample(text, stamps="t", by="Q").group_names == tuple(map(str, labels))


GRID = csv(["step", "a", "b", "c", "note"], ["reach", 1, 2, 3.5, "x"], ["put", 10.2, 20, 30, "y"])


def test_a_range_of_columns():
    assert runs(GRID, column="3-4") == runs(GRID, column=["b", "4 - 4"]) == [[2, 20], [3.5, 30]]
    assert read("1-2,3-12,x\n5,6,7\n8,9,7", column="3-12") == [6, 9]
    for wrong in ("4-2", "0-2", "2-6"):
        with pytest.raises(pc.InputError, match="within the 5 columns"):
            read(GRID, column=wrong)


@pytest.mark.slow
@given(st.integers(2, 5), st.integers(2, 6), st.integers(0, 99), st.booleans(), st.booleans())
def test_a_pick_is_the_sum_of_its_elements(elements, picks, seed, in_rows, as_book):
    tenths = np.random.default_rng(seed).integers(1, 300, (picks, elements))
    grid = (tenths.T if in_rows else tenths) / 10
    rows = [["step", *(f"c{k}" for k in range(grid.shape[1]))]]
    rows += [[f"r{k}", *row] for k, row in enumerate(grid.tolist())]
    options = {"column": f"2-{len(rows[0])}", "elements": "rows" if in_rows else "columns"}
    reading = sample(xlsx(Study=rows) if as_book else csv(*rows), unit="min", **options)
    assert (reading.times.tolist(), reading.run_starts) == ((6 * tenths.sum(axis=1)).tolist(), ())


def test_a_pick_that_lacks_an_element():
    text = GRID.replace("2,3.5", ",3.5") + "\nTotal,11.2,20,33.5,"
    options = {"column": "2-4", "elements": "rows"}
    with pytest.raises(pc.InputError, match=r"row 2: column 'b' is empty.*write 0"):
        read(text.rpartition("\n")[0], **options)
    reading = sample(text, skip_invalid=True, **options)
    assert (reading.times.tolist(), reading.skipped_rows) == ([11.2, 33.5], (2, 4))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"elements": "cells"}, "choose from rows, columns"),
        ({"elements": "columns", "column": "a"}, "only one holds times"),
        ({"elements": "rows", "stamps": "a"}, "adds up columns of durations"),
        ({"merge_ties": True, "column": "a"}, "give stamps="),
    ],
)
def test_options_that_do_not_apply(options, cause):
    with pytest.raises(pc.InputError, match=cause):
        read(GRID, **options)


CYCLES = np.random.default_rng(1).normal([[4], [9], [3], [6]], 0.5, (4, 6)).round(2)
MEAN = CYCLES.mean(axis=1)


@pytest.mark.parametrize(
    "results",
    [[MEAN.round(2)], [CYCLES.sum(axis=1)], [(1.12 * MEAN).round(2)], [MEAN, MEAN / [1, 2, 5, 3]]],
    ids=["mean", "sum", "with allowances", "then per unit"],
)
def test_derived_columns_are_not_pooled_silently(results):
    names = [*(f"c{k}" for k in range(6)), "Zq", "Wx"][: 6 + len(results)]
    text = csv(names, *np.column_stack([CYCLES, *results]).tolist())
    reading = sample(text, column="*")
    assert reading.times.tolist() == CYCLES.T.ravel().tolist()
    assert f"left out column{'s' * (len(results) > 1)} 'Zq'" in reading.doubts[0]
    asked = sample(text, column=f"1-{len(names)}")
    assert (asked.in_doubt, asked.messages[0].changes) == (True, ({"column": ["1-6"]},))
    turned = csv(*np.vstack([CYCLES.T, results[0]]).round(3).tolist())
    assert "row 7: it is" in sample(turned, column="1-4", elements="rows").doubts[0]


def test_the_same_times_in_another_unit():
    times = [12.4, 15.1, 33.0, 9.8, 21.7]
    reading = sample(csv(["time", "Zq"], *([t, round(t / 60, 3)] for t in times)), column="*")
    assert reading.times.tolist() == times


@pytest.mark.slow
def test_picks_are_not_taken_for_derived_ones():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        means = rng.uniform(2, 12, (rng.integers(1, 7), 1))
        grid = rng.normal(means, means / 10, (len(means), rng.integers(3, 9))).round(seed % 3)
        text = csv([f"time {k}" for k in range(grid.shape[1])], *grid.tolist())
        assert sample(text, column="*").times.size == grid.size, seed


def test_rows_that_share_a_stamp():
    stamps = [0, 0, 5, 20, 20, 20, 5, 50, 45, 45]
    text = csv(["who", "t"], *zip("AABAAABABB", (1.7e9 + t for t in stamps), strict=True))
    assert "--merge-ties" in sample(text, stamps="t", by="who").doubts[0]
    reading = sample(text, stamps="t", by="who", merge_ties=True)
    assert ([run.tolist() for run in reading.runs()], reading.merged_rows) == ([[20, 30], [40]], 5)
    assert reading.groups.tolist() == [0, 0, 1]


def test_a_placeholder_among_stamps():
    text = "t\n2031-03-04 08:00:00\n2031-03-04 08:00:20\n9999-12-31 00:00:00\n"
    with pytest.raises(pc.InputError, match=r"row 4.*placeholder"):
        read(text, stamps="t")


def test_cycle_numbers_beside_other_names_are_a_header():
    rows = [["Study 7"], [], ["No", "Element", 1, 2, 3, 4, 5, 6, "Mean", "Rating"]]
    rows += [
        [k + 1, "abcd"[k], *row, mean, 100]
        for k, (row, mean) in enumerate(zip(CYCLES.tolist(), MEAN.tolist(), strict=True))
    ]
    for column in ("3-8", "*"):
        reading = sample(xlsx(Study=rows), column=column, elements="rows")
        assert reading.times == pytest.approx(CYCLES.sum(axis=0))


def test_a_column_of_idle_times_is_in_doubt():
    assert sample("who,Idle time\nA,12\nB,15").in_doubt


def test_a_name_with_its_unit_above_decimal_commas():
    assert read("Pick time, s\n12,5\n20,25\n") == [12.5, 20.25]
    assert (
        read("pick, s\n1,45\n2,41\n", column=2)
        == read("id, s\n7,45\n4,41\n", column="s")
        == [45, 41]
    )


def test_clock_times_with_the_newest_first():
    seconds = np.cumsum(10 + np.arange(12) % 5)
    rows = [
        [day, f"8:{t // 60:02}:{t % 60:02}"]
        for day in ("2031-03-05", "2031-03-04")
        for t in seconds[::-1]
    ]
    assert runs(csv(["day", "t"], *rows), stamps="t", by="day") == [np.diff(seconds).tolist()] * 2
    with pytest.raises(pc.InputError, match="negative") as refusal:
        read(csv(["day", "t"], *rows[::-1]), stamps="t")
    assert refusal.value.message.changes[0] == {"stamps": ["day", "t"], "by": None}


@pytest.mark.parametrize(
    "values",
    [
        [k // 3 for k in range(60)],
        [1 + k % 20 for k in range(60)],
        [2.5 * k + 4 * (k % 15 == 7) for k in range(1, 60)],
    ],
    ids=["a counter that repeats", "a counter that restarts", "a clock of several servers"],
)
def test_counters_and_clocks_are_in_doubt(values):
    assert sample(csv(["who", "x"], *(["A", value] for value in values)), column="x").in_doubt
