"""Files that could give a wrong answer without any warning."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.tables.progress import Meter
from phcarousel.tables.readers import text as text_reader
from phcarousel.tables.values.columns import column_of
from phcarousel.tables.values.dates import Calendar, Order
from phcarousel.tables.values.instants import instant, read_instants
from tests.io.support import read, sample
from tests.tables.writers import xlsx


def column(name, cells):
    return "\n".join([f"item;{name}", *(f"x;{cell}" for cell in cells)])


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("t", ["14:02:11", "9:15:40", "11:00:03"]),
        ("t", ["9:15:40 AM", "9:16:02 AM"]),
        ("t", ["23:59:50", *(f"0:00:{s}" for s in range(10, 60, 5))]),
        ("t", [f"1:{m}:00" for m in range(10, 20)]),
        ("scanned", [f"0:00:{s}" for s in range(10, 60, 5)]),
        ("t", ["09:00", "09:02", "09:02", "09:07", "09:11"]),
        ("arrival", ["14:05", "09:30"]),
        ("t", ["4/3/2031 9:00", "4/3/2031 9:01"]),
        ("t", [1930000000, 1930000020]),
        ("t", [47911.375, 47911.3752]),
    ],
)
def test_timestamps_are_refused_as_durations(name, cells):
    with pytest.raises(pc.InputError, match=r"not durations.*stamps=") as caught:
        read(column(name, cells), column=name, skip_invalid=True)
    assert "skip" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "cells", "options", "expected"),
    [
        ("t", ["1:30:00", "0:45:00", "2:00:00"], {}, [5400, 2700, 7200]),
        ("t", [f"0:00:{s}" for s in range(10, 60, 10)], {}, [10, 20, 30, 40, 50]),
        ("t", ["0:00:10", "9:00:00", "0:00:20", "0:00:05", "0:00:07"], {}, [10, 32400, 20, 5, 7]),
        ("t", ["12:30", "08:10"], {}, [750, 490]),
        ("t", ["9:00:00", "8:00:00"], {"unit": "s"}, [32400, 28800]),
    ],
)
def test_long_or_sorted_durations_stay_durations(name, cells, options, expected):
    assert read(column(name, cells), column=name, **options) == expected


@pytest.mark.parametrize(
    "name",
    [
        *("lama_menit", "Dauer (Minuten)", "DauerInMinuten", "durée_mn", "tiempo_minutos"),
        *("czas w minutach", "süre_dk", "Время, мин", "время в минутах", "thời gian (phút)"),
        *("时间(分钟)", "時間（分）", "시간(분)", "الوقت بالدقائق", "เวลา (นาที)", "χρόνος (λεπτά)"),
        *("Dauer_Std", "durata_ore", "tiempo (horas)", "用时小时", "durationms", "耗时(毫秒)"),
        *("Millisekunden", "time_us", "elapsed_ns", "time [m]", "lead_days", "picker's minutes"),
    ],
)
def test_a_unit_in_the_name_must_be_confirmed(name):
    with pytest.raises(pc.InputError, match="state the unit"):
        read(column(name, [2, 3]), column=name)
    assert read(column(name, [2, 3]), column=name, unit="min") == [120, 180]


@pytest.mark.parametrize(
    ("name", "assumed"),
    [
        *((name, False) for name in ("min_time_s", "Dauer (Sek.)", "waktu_detik", "時間(秒)")),
        *((name, True) for name in ("std_time", "admin time", "day 1", "作業時間", "部分")),
    ],
)
def test_assumed_seconds_are_reported(name, assumed):
    reading = sample(column(name, [2, 3]), column=name)
    assert (reading.times.tolist(), reading.assumed_seconds) == ([2, 3], assumed)


@pytest.mark.parametrize(
    "text",
    [
        "item,t\n,min\nx,2\ny,3",
        "Pick times in minutes\n\nitem,t\nx,2\ny,3",
        "Unit:,min\nitem,t\nx,2\ny,3",
        "t,unit\n2,min\n3,min",
    ],
)
def test_a_unit_beside_the_column_must_be_confirmed(text):
    with pytest.raises(pc.InputError, match="mentions the unit"):
        read(text)
    assert read(text, unit="min") == [120, 180]


@pytest.mark.parametrize(
    "title",
    [
        [["Site", "Leeds"], ["Observer", "A"]],
        [["Observer:", "A"], ["Shift:", 2]],
        [["Site", "Leeds"], ["Shift", 2], []],
        [["Time"], ["Began", dt.datetime(2031, 3, 4, 9)]],
        [["Study", None, None, "page", 1], [2031]],
    ],
)
@pytest.mark.parametrize("name", [None, "time"])
def test_title_blocks(title, name):
    table = [["item", "time"], *(["bolt", 10 + i] for i in range(9))]
    assert read(xlsx(s=title + table), column=name) == list(range(10, 19))


@pytest.mark.parametrize("word", ["timeout", "no time", "missing"])
def test_a_bad_row_is_not_a_header(word):
    with pytest.raises(pc.InputError, match="row 3"):
        read(f"item,t\na,1\nb,{word}\nc,2\nd,3\ne,4")


@pytest.mark.parametrize(
    "rows", ['b,2,"oops\nc,3\nd,4', 'b,2,"oops\nc,3\nd,4,"again" too\ne,5', 'b,2,"x\nc,3,5"\nd,4']
)
@pytest.mark.parametrize("before", [1, 70_000])
def test_a_stray_quote(rows, before):
    with pytest.raises(pc.InputError, match=f"row {before + 2} opens a quote"):
        read("item,t,note\n" + "a,1,x\n" * before + rows, column="t", skip_invalid=True)


@pytest.mark.parametrize("date", ["Fri {}", "Freitag, {}", "ven. {}", "{} Fri", "{} (金)"])
@pytest.mark.parametrize(("dayfirst", "next_day"), [(True, "02/03/2024"), (False, "01/04/2024")])
def test_dates_with_a_weekday(date, dayfirst, next_day):
    text = f"a;b\n{date.format('01/03/2024')} 23:59:50;{date.format(next_day)} 00:00:10"
    assert read(text, start="a", end="b", dayfirst=dayfirst) == [20]
    with pytest.raises(pc.InputError, match="day and month"):
        read(text, start="a", end="b")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,t\nx,1\ny,2", {"column": "a"}, "holds text"),
        ("a;t\nx;1,5\ny;2,5", {"decimal": "."}, "decimal=','"),
        ("a,t\nx,1,5\ny,2,5", {"column": "t"}, "delimiter and the decimal mark"),
        ("a;b;t\nx;y;1\nx;y;2", {"column": 1, "delimiter": ","}, "not split"),
        ("a,t\nx,1 Std 30\ny,2 Std 5", {"column": "t"}, "form is not known"),
        ("a,b\n9:00:20,9:00:10\n9:01:20,9:01:10", {"start": "a", "end": "b"}, "swapped"),
    ],
)
def test_skipping_is_not_advised_for_most_rows(text, options, cause):
    with pytest.raises(pc.InputError, match=cause) as caught:
        read(text, **options)
    assert "skip" not in str(caught.value)


ODD_ROWS = [
    *("", ",,", "# note", "Total,9,x", " total ,9,x", ",9,x", "a", "a,,x", "a,\u00a0,x", "a,9,x,y"),
    *('"a,b",9,"x\ny"', 'a, "9",x', "é,１２,x", "a,-1,x", "a,1e3,x", "a," + "0" * 200 + "7,x"),
]


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(2, 399), st.sampled_from(ODD_ROWS)), max_size=4))
def test_blocks_read_as_single_rows_do(oddities):
    lines = ["item,t,note", *(f"a,{i / 8},x" for i in range(400))]
    for place, line in oddities:
        lines[place] = line

    def outcome():
        reading = sample("\n".join(lines), column="t", skip_invalid=True)
        return reading.times.tolist(), reading.skipped_rows, reading.empty_cells

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_reader, "_BLOCK_CHARACTERS", 200)
        in_blocks = outcome()
        patch.setattr(text_reader._BlockParser, "parse", lambda *arguments: None)
        assert in_blocks == outcome()


@given(
    st.sampled_from(
        ["2031-0#-1#T1#:##:##.###-0#:#0", "#/1#/31 1#:##:0# pm", "2#:##", "####.##", "1#:0#:0#,#Z"]
    ),
    st.integers(0, 99),
    st.sampled_from(["1", "0.001", "60"]),
)
def test_columns_of_instants_read_as_single_cells_do(pattern, seed, unit):
    rng, unit, calendar = np.random.default_rng(seed), Decimal(unit), Calendar(Order.DAY_FIRST)
    cells = ["".join(str(rng.integers(10)) if c == "#" else c for c in pattern) for _ in range(99)]
    parsed = read_instants(column_of(cells), ".", unit, calendar, Meter(lambda done: None))
    for i, cell in enumerate(cells):
        expected = instant(cell, ".", unit, calendar)
        assert parsed.kinds[i] == (expected.kind if expected else 0)
        if expected:
            assert Decimal(parsed.seconds[i]) + Decimal(parsed.nanos[i]) / 10**9 == expected.seconds


def test_labels_written_once_for_a_block_get_a_warning():
    with pytest.warns(pc.CarouselWarning, match="fill the column down"):
        assert read("op,t\nPick,1\n,2\n,3\nFill,9\n,9", where={"op": "Pick"}) == [1]


def test_a_name_with_a_space_above_date_times():
    assert read("Scan time\n2031-03-04 9:00:00\n2031-03-04 9:00:20", stamps="Scan time") == [20]
    assert read("date time\n2031-03-04 1:09", column="time") == [69]


@pytest.mark.parametrize(
    "form",
    [
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ",
        "%Y-%m-%d-%H.%M.%S.000000",
        "%d.%m.%Y %H.%M.%S",
        "%d/%b/%Y:%H:%M:%S +0100",
        "%a %b %d %H:%M:%S %Y",
        "%Y-%m-%d %H:%M:%S CET",
        "%H:%M:%S:000",
        "%Y年%m月%d日 %H:%M:%S",
    ],
)
def test_rarer_forms_of_stamps(form):
    stamps = [dt.datetime(2031, 3, 31, 23, 59, 50) + dt.timedelta(seconds=7 * i) for i in range(20)]
    assert read("\n".join(["t", *(s.strftime(form) for s in stamps)]), stamps="t") == [7] * 19


def test_durations_in_parts_and_in_hours():
    assert read("t\n1m 30s\nPT1M5.5S\n1 h 2 min\nPT12S") == [90, 65.5, 3720, 12]
    for name in ("duration (hh:mm)", "hours"):
        with pytest.raises(pc.InputError, match="unit='h' for hours:minutes"):
            read(column(name, ["0:02", "1:05"]))
        assert read(column(name, ["0:02", "1:05"]), unit="h") == [120, 3900]
    with pytest.raises(pc.InputError, match="sixtieths"):
        read(column("time (mm.ss)", [1.3, 0.45]))


def test_the_margins_of_a_time_study_are_not_read_as_times():
    study = sample("Cycle,1,2,3\npick,12,13,14\npick,11,12,15", column="*")
    assert study.times.tolist() == [12, 11, 13, 12, 14, 15]
    with pytest.warns(pc.CarouselWarning, match="left out column.* 'Average'"):
        assert read("a,b,Average\n12,14,13", column="*") == [12, 14]
    reading = sample("who,t\nMax,12\nMin,14\nAnn,13\n\nMin,12\nMax,14", skip_invalid=True)
    assert (reading.times.tolist(), reading.skipped_rows) == ([12, 14, 13], (6, 7))
    with pytest.warns(pc.CarouselWarning, match="sum of the others"):
        read("t\n12\n14\n11\n13\n50")


def test_overlapping_events_and_running_readings_are_pointed_out():
    events = {"stamps": "t", "start": {"e": "S"}, "end": {"e": "E"}}
    assert "overlap" in sample("e,t\nS,0\nS,5\nE,20\nE,45", **events).doubts[0]
    assert "only rises" in sample(column("t", range(10, 99, 9))).hints[0]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("P0,10\nP0,20\nP0 Total,30\nBen,15\nTotal Ben,15\nSubtotal B,45\nBen,7", [10, 20, 15, 7]),
        ("soap,10\nToothpaste Total,20\nTotal Care,30", [10, 20, 30]),
        ("1,12\n2,15\n3,18\n4,9\n5,9\n\nSummary\nn,5\nSD,3\nAllowance,7", [12, 15, 18, 9, 9]),
    ],
)
def test_subtotals_and_footers(rows, expected):
    assert sample(f"who,t\n{rows}", column="t", skip_invalid=True).times.tolist() == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a (s),b (min)\n10,0.5", {"column": "*", "unit": "min"}, "different units"),
        ("t,uom\n10,s\n0.5,MIN", {"unit": "min"}, "several units"),
        ("time (1/10 s)\n120", {}, "fraction of a unit"),
        ("picks_per_hour\n120", {}, "a rate"),
        ("time (mm:ss:cc)\n00:12:45", {}, "fractions of a second"),
    ],
)
def test_units_that_one_option_cannot_resolve(text, options, cause):
    with pytest.raises(pc.InputError, match=cause):
        read(text, **options)


def test_minutes_and_seconds_that_a_spreadsheet_took_for_hours():
    book = xlsx(s=[["time (mm:ss)"], [dt.time(0, 25)], [dt.time(1, 10)]])
    with pytest.raises(pc.InputError, match="stored hours:minutes"):
        read(book)
    assert (read(book, unit="min"), read(book, unit="s")) == ([25, 70], [1500, 4200])


def test_dates_in_a_column_of_their_own_are_pointed_out():
    text = "date,t\n2031-03-05,8:00:00\n2031-03-05,8:00:20\n2031-03-06,8:01:00\n2031-03-06,8:01:30"
    assert "several dates" in sample(text, stamps="t").doubts[0]
    assert read(text, stamps="t", by="date") == [20, 30]
