"""Timestamp formats that could be misread silently: AM and PM, bare digits, short years, zones."""

import datetime as dt
import json

import pytest

import phcarousel as pc
from tests.io.support import read, sample
from tests.io.times.test_stamps import EVENTS, at, events, log
from tests.tables.writers import xlsx

STAMPS = [dt.datetime(2024, 3, 14, 8, 59, 40) + dt.timedelta(seconds=15 * i) for i in range(40)]


@pytest.mark.parametrize(
    ("am", "pm"),
    [
        ("오전", "오후"),
        ("上午", "下午"),
        ("午前", "午後"),
        ("AM", "PM"),
        ("π.μ.", "μ.μ."),
        ("de.", "du."),
    ],
)
@pytest.mark.parametrize(
    "form",
    [
        *("2024-03-04 {0} {1}", "2024. 3. 4. {0} {1}", "2024/3/4 {0}{1}", "2024-03-04 {1} {0}"),
        *("2024年3月4日 {0}{1}", "2024-03-04 (월) {0} {1}"),
    ],
)
def test_am_and_pm_in_many_languages(am, pm, form):
    first, second = form.format(am, "9:00:00"), form.format(pm, "9:00:20")
    assert read(log(first, second), stamps="t") == [43220]
    assert sample(log(*[first] * 20, *[second] * 20), stamps="t").times.sum() == 43220
    assert read(f"a;b\n{first};{second}", start="a", end="b") == [43220]


def test_am_and_pm_without_a_date():
    assert read(log("오전 11:59:50", "오후 12:00:10", "오후 1:00:10"), stamps="t") == [20, 3600]


@pytest.mark.parametrize("word", ["abends", "晚上", "xyz"])
def test_an_unknown_word_is_not_ignored(word):
    with pytest.raises(pc.InputError, match=f"the word '{word}' is not known"):
        read(log(*[f"2024-03-04 {word} 9:00:00"] * 20), stamps="t")


def test_a_second_time_is_not_ignored():
    with pytest.raises(pc.InputError, match="cannot read"):
        read(log("2024-03-04T09:00:00 01:00", "2024-03-04T09:00:20 01:00"), stamps="t")


@pytest.mark.parametrize(
    "word",
    ["Mo.", "śr.", "пн", "星期一", "(月)", "segunda-feira", "Salı", "um", "г.", "kl.", "CET"],
)
def test_weekdays_and_filler_words_are_ignored(word):
    assert read(log(f"14.03.2024 {word} 9:00:00", f"14.03.2024 {word} 9:00:20"), stamps="t") == [20]


def test_a_twelve_hour_clock_without_am_and_pm():
    stamps = ["2024-03-04 12:59:50", "2024-03-04 01:00:10"]
    for rows in (stamps, stamps[::-1]):
        assert "add AM and PM" in sample(log(*rows), stamps="t").doubts[0]
    assert not sample(log(*stamps, "2024-03-04 13:00:00"), stamps="t").doubts
    assert not sample(log(stamps[0] + " PM", stamps[1] + " AM"), stamps="t").doubts
    with pytest.raises(pc.InputError, match="12-hour clock"):
        read("a,b\n" + ",".join(stamps), start="a", end="b")
    with pytest.raises(pc.InputError, match="12-hour clock"):
        read(log("12:59:30", "12:59:50", "1:00:10"), stamps="t")


@pytest.mark.parametrize(
    "form", ["%Y%m%d%H%M%S000", "%Y%m%d%H%M%S%f", "%y%m%d%H%M%S", "%d%m%Y%H%M%S", "%Y%m%d%H%M%S.25"]
)
@pytest.mark.parametrize("count", [3, 40])
def test_timestamps_without_separators(form, count):
    cells = [stamp.strftime(form) for stamp in STAMPS[:count]]
    assert read(log(*cells), stamps="t") == [15] * (count - 1)
    assert read(f"a,b\n{cells[1]},{cells[2]}", start="a", end="b") == [15]
    reading = sample(log(*cells), stamps="t", unit="ms")
    assert set(reading.times) == {15}
    assert "unit has no effect" in reading.doubts[0]


def test_timestamps_stored_as_numbers():
    assert read(xlsx(s=[["t"], [202403040858], [202403040859], [202403040901]]), stamps="t") == [
        60,
        120,
    ]
    assert read(json.dumps({"t": [20240304085955001, 20240304090010251]}), stamps="t") == [15.25]
    with pytest.raises(pc.InputError, match="yyyyMMddHHmm or yyMMddHHmmss"):
        read(log("201203040858", "201203040901"), stamps="t")
    assert "fit yyMMddHHmm" in sample(log("2403040859", "2403040900"), stamps="t").doubts[0]
    assert "day comes first" in sample(log("040324235950", "050324000010"), stamps="t").doubts[0]
    with pytest.raises(pc.InputError, match="row 4"):
        read(log(*(f"2024030408{n}000" for n in (5940, 5955, 6110, 5959))), stamps="t")


def test_clock_times_without_colons():
    text = log("085940", "085955", "090010", "090030")
    with pytest.warns(pc.CarouselWarning, match="read as clock times"):
        assert read(text, stamps="t") == [15, 15, 20]
    assert sample("a,b\n085955,090010\n095955,100010", start="a", end="b").times.tolist() == [
        15,
        15,
    ]
    assert read(text, stamps="t", unit="s") == [15, 4055, 20]
    for rows in (["105955", "110010"], ["000955", "001010"], ["0859", "0901"]):
        assert "without colons" in sample(log(*rows), stamps="t").doubts[0]
    assert read(log("085940", "085975", "086010"), stamps="t") == [35, 35]


@pytest.mark.parametrize(
    ("rows", "cause", "unit", "expected"),
    [
        (["59:20.0", "59:35.5"], "minutes and seconds but no hours", "min", 15.5),
        (["24:50", "25:10"], "'25:10' is not a time of day", "min", 20),
        (["24:50", "25:10"], "'25:10' is not a time of day", "h", 1200),
    ],
)
def test_two_fields_that_are_not_a_clock_time(rows, cause, unit, expected):
    with pytest.raises(pc.InputError, match=cause):
        read(log(*rows), stamps="t")
    assert read(log(*rows), stamps="t", unit=unit) == [expected]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (events("S0 X1 X2 E5 X6 S9 E20"), 3),
        (events("S0 E5 S9 E20 X6 X1"), 7),
        ("e,t\nS,0\nE,5\nX,6\nS,9\nX,10\nE,20", 6),
    ],
)
def test_picks_that_span_other_events(text, row):
    with pytest.warns(pc.CarouselWarning, match=rf"1 pick spans other events, in row {row},"):
        assert read(text, **EVENTS) == [5, 11]
    assert read(text, where={"e": ["S", "E"]}, **EVENTS) == [5, 11]


def test_events_of_another_group_interrupt_nothing():
    assert read(f"c,e,t\nA,S,{at(0)}\nB,X,{at(1)}\nA,E,{at(5)}", by="c", **EVENTS) == [5]


@pytest.mark.parametrize("name", ["picker", "who", "Operador"])
def test_pickers_who_take_turns(name):
    text = log(*(f"{'AB'[i % 2]},{at(10 * i)}" for i in range(6)), header=f"{name},t")
    assert "pass by=" in sample(text, stamps="t").doubts[0]
    assert read(text, stamps="t", by=name) == [20] * 4
    assert read(text, stamps="t", where={name: "A"}) == [20] * 2


@pytest.mark.slow
def test_a_second_picker_far_down_the_file():
    rows = [f"{who},{at(20 * i + lag)}" for who, lag in (("A", 0), ("B", 10)) for i in range(400)]
    for where in (None, {"picker": ["A", "B"]}):
        assert (
            "pass by=" in sample(log(*rows, header="picker,t"), stamps="t", where=where).doubts[0]
        )
    assert read(log(*rows[:400], header="picker,t"), stamps="t") == [20] * 399


@pytest.mark.parametrize("form", ["%y/%m/%d", "%y-%b-%d", "%d/%m/%y", "%d-%b-%y", "%d.%m.%y"])
@pytest.mark.parametrize("day", [(2024, 3, 14), (2024, 3, 31), (2024, 12, 31), (2031, 3, 31)])
def test_years_of_two_digits(form, day):
    stamps = [dt.datetime(*day, 23, 55) + dt.timedelta(seconds=15 * i) for i in range(40)]
    cells = [stamp.strftime(f"{form} %H:%M:%S") for stamp in stamps]
    assert read(log(*cells), stamps="t") == [15] * 39
    assert read(f"a,b\n{cells[19]},{cells[20]}", start="a", end="b") == [15]


def test_a_year_that_may_come_first_or_last():
    text = log("24/03/14 9:00:00", "25/03/16 9:00:00")
    with pytest.raises(pc.InputError, match="year may come first"):
        read(text, stamps="t")
    assert sample(text, stamps="t", dayfirst=True).times.tolist() == [732 * 86400]


@pytest.mark.parametrize(
    "zone",
    [
        *(" PST", " IST", " AEDT", " (BST)", " GMT+1", " UTC-3:30", " Pacific Standard Time"),
        *("+01:00[Europe/Paris]", "Z[UTC]", " +0000 UTC", " +0300 +03", " -0800 PST"),
        *(" Europe/Paris", " GMT+0100 (Central European Standard Time)", " AM PST", " Etc/GMT+1"),
    ],
)
@pytest.mark.parametrize("count", [3, 40])
def test_one_zone_throughout(zone, count):
    assert read(log(*(f"{t}{zone}" for t in STAMPS[:count])), stamps="t") == [15] * (count - 1)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("+01:00[Europe/Paris]", "+02:00[Europe/Paris]"),
        (" GMT+1", " GMT+2"),
        (" CET", " CEST"),
        (" Europe/Paris", " Europe/Paris"),
        (" Europe/Paris", "+02:00"),
    ],
)
@pytest.mark.parametrize("count", [1, 20])
def test_zones_across_a_daylight_saving_change(before, after, count):
    rows = [f"2031-03-30 01:59:50{before},2031-03-30 03:00:10{after}"] * count
    assert read("\n".join(["a,b", *rows]), start="a", end="b") == [20] * count


@pytest.mark.parametrize(
    "zones", [("PST", "PDT"), ("IST", "BST"), ("CST", "UTC"), ("CST", ""), ("Europe/Paris",) * 2]
)
@pytest.mark.parametrize("count", [1, 20])
def test_ambiguous_zones_are_refused(zones, count):
    rows = [f"2031-10-26 02:30:00 {zones[0]},2031-10-26 02:30:20 {zones[1]}"] * count
    with pytest.raises(pc.InputError, match="zone"):
        read("\n".join(["a,b", *rows]), start="a", end="b")
