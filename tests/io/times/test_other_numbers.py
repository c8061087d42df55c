"""Columns, sheets and rows whose numbers are not pick times."""

import pytest

import phcarousel as pc
from tests.io.support import read, sample
from tests.tables.writers import xlsx


def table(*columns):
    return "\n".join(",".join(map(str, row)) for row in zip(*columns, strict=True))


@pytest.mark.parametrize("name", ["Rating", "weight_kg", "Menge", "distance_m", "Allowance %"])
def test_a_lone_measure_is_not_chosen_automatically(name):
    with pytest.raises(pc.InputError, match="cannot tell which column"):
        read(f"picker,{name}\nA,3\nA,2")


def test_a_measure_that_is_asked_for():
    assert "not named like a time" in sample("a,Rating\nx,3", column="Rating").doubts[0]
    assert read("a,weight check time\nx,3") == read("a,weight_check_s\nx,3") == [3]


def test_unreadable_times_beside_a_number():
    text = "picker,dauer,menge\nA,12 Sek.,1\nA,15 Sek.,3\nA,17 Sek.,2"
    with pytest.raises(pc.InputError, match="cannot tell which column"):
        read(text)
    assert read(text, column="dauer") == [12, 15, 17]
    with pytest.raises(pc.InputError, match=r"'dauer' is named like the pick times.*'12 mp'"):
        read("dauer,x\n12 mp,1\n15 mp,3")
    assert "'12 mp'" in sample("ido,x\n12 mp,1\n15 mp,3").doubts[0]
    assert read("picker,bin,t\nP1,12A,1\nP2,15B,3") == read("load,time\n1 box,1\n2 box,3") == [1, 3]


@pytest.mark.parametrize(
    "other",
    [
        *([name, 1, 2, 3] for name in ("Obs", "Cycle", "Trial", "Observation", "#")),
        *(
            [name, 7, 9, 4]
            for name in ("Weight (kg)", "SD", "Mittel", "Ø", "Max (s)", "UPH", "Cumulative")
        ),
    ],
    ids=lambda other: other[0],
)
def test_pooling_leaves_out(other):
    with pytest.warns(pc.CarouselWarning, match="left out column"):
        times = read(table(["Trial 1", 12, 15, 11], other, ["Cycle time", 14, 13, 17]), column="*")
    assert times == [12, 15, 11, 14, 13, 17]


def test_a_counters_name_above_times():
    assert read("Cycle\n12\n13\n11") == [12, 13, 11]


@pytest.mark.parametrize(("kind", "values"), [("mean", [13, 14, 14.5]), ("sum", [26, 28, 29])])
def test_an_unnamed_margin_gets_a_warning(kind, values):
    text = table(["a", 12, 15, 11], ["b", 14, 13, 18], ["c", *values])
    assert f"'c' is the {kind}" in sample(text, column="*").doubts[0]


def test_running_readings():
    text = "Cycle,Cumulative time (s)\n0,0\n1,22\n2,44\n3,72"
    with pytest.raises(pc.InputError, match=r"running readings; use stamps="):
        read(text, column=2)
    assert read(text, stamps=2) == [22, 22, 28]
    for cells in (["reading", 22, 44, 72, 95], ["t", 22, 44, 72, 95, 115, 141, 160, 188]):
        assert "stamps=" in sample(table(cells)).doubts[0]
    in_order = [11, 14, 15, 17, 18, 20, 23, 27, 35]
    assert read(table(["t", *in_order])) == in_order


def test_a_sheet_of_sums():
    days = {"Mon": [["t"], [12], [15]], "Tue": [["t"], [11], [19]]}
    book = xlsx(**days, Summary=[["day", "t"], ["Mon", 27], ["Tue", 30]])
    with pytest.warns(pc.CarouselWarning, match="left out sheet 'Summary'"):
        assert read(book, sheet="*") == [12, 15, 11, 19]
    assert read(book, sheet="Summary") == [27, 30]
    for held, values in {"sums": [27, 30], "means": [13.5, 15], "times": [12, 15, 11, 19]}.items():
        book = xlsx(**days, Week=[["t"], *([value] for value in values)])
        (warning,) = sample(book, sheet="*").doubts
        assert f"'Week' holds the {held}" in warning


@pytest.mark.parametrize(
    "label", ["Standard time", "Normal time", "Normal time (s):", "Average time", "Vorgabezeit"]
)
@pytest.mark.parametrize("lead", ["1", "bolt"])
def test_the_result_of_a_study_is_not_a_pick(label, lead):
    text = f"obs,t\n{lead},20\n{lead},25\n{lead},22\n{label},27"
    with pytest.raises(pc.InputError, match=r"row 5.*marks a summary"):
        read(text, column="t")
    assert sample(text, column="t", skip_invalid=True).times.tolist() == [20, 25, 22]


def test_normal_time_as_a_kind_of_shift():
    assert read("kind,t\nNormal time,20\nOvertime,25\nNormal time,22") == [20, 25, 22]
