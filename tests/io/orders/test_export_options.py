"""Dates beside clock times, orders of several columns, quantities and exclusions."""

import datetime as dt

import pandas as pd
import pytest

import phcarousel as pc
from tests.io.support import read, sample, stream
from tests.tables.writers import xlsx

INSTANTS = [
    dt.datetime(2031, 3, 14, 23, 59, 40),
    dt.datetime(2031, 3, 15, 0, 0, 5),
    dt.datetime(2031, 3, 15, 9, 30),
]
GAPS = [25, 9.5 * 3600 - 5]


def orders(content, **options):
    return pc.read_orders(stream(content), **options)


def csv(*rows):
    return "\n".join(";".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    "date", ["%Y-%m-%d", "%d.%m.%y", "%Y%m%d", "%Y-%m-%d 00:00:00", "%d %b %Y"]
)
@pytest.mark.parametrize(
    "clock", ["%H:%M:%S", "%H.%M.%S", "%H%M%S", "%I:%M:%S %p", "1899-12-30 %H:%M:%S"]
)
def test_a_date_and_a_clock_column_in_both_readers(date, clock):
    rows = [[k, f"s{k}", t.strftime(date), t.strftime(clock)] for k, t in enumerate(INSTANTS)]
    text = csv(["order", "sku", "d", "c"], *rows[::-1])
    assert (
        read(text, stamps=["d", "c"], by=None, dayfirst=True, where={"sku": ["s0", "s1", "s2"]})
        == GAPS
    )
    history = orders(text, time=["d", "c"])
    assert list(history) == [("s0",), ("s1",), ("s2",)]
    assert history.days.astype(str).tolist() == ["2031-03-14", "2031-03-15", "2031-03-15"]


def test_cells_of_a_workbook_and_either_order_of_the_columns():
    cells = xlsx(Log=[["d", "c"], *([t.date(), t.time()] for t in INSTANTS)])
    numbers = xlsx(
        Log=[["d", "c"], *([t.toordinal() - 693_594, int(f"{t:%H%M%S}")] for t in INSTANTS)]
    )
    assert read(cells, stamps=["d", "c"]) == read(cells, stamps=["c", "d"]) == GAPS
    assert read(numbers, stamps=["d", "c"]) == GAPS


@pytest.mark.parametrize("end", [["d", "e"], ["d2", "e"], "e"])
def test_a_pick_past_midnight(end):
    rows = [
        ["2031-03-14", "23:59:40", "2031-03-15", "0:00:05"],
        ["2031-03-15", "8:00:00", "2031-03-15", "8:00:09"],
    ]
    assert read(csv(["d", "s", "d2", "e"], *rows), start=["d", "s"], end=end) == [25, 9]


def test_columns_that_are_not_a_date_and_clock():
    text = "d;c;x\n2031-03-14;8:00:00;a\n;8:00:20;b\n2031-03-14;8:01:00;c\n2031-03-14;8:01:30;d"
    with pytest.raises(pc.InputError, match="not a date and a clock time"):
        read(text, stamps=["d", "x"])
    with pytest.raises(pc.InputError, match="row 3: it has a clock time but no date"):
        read(text, stamps=["d", "c"])
    with pytest.raises(pc.InputError, match="a date column and a clock column"):
        read(text, stamps=["d", "c", "x"])


@pytest.mark.parametrize(
    "form", ["%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%d%m%Y%H%M%S", "%d.%m.%Y %H.%M.%S"]
)
def test_both_readers_read_a_stamp_alike(form):
    times = [dt.datetime(2031, 2, 24, 7) + dt.timedelta(hours=31 * k) for k in range(6)]
    text = csv(["order", "sku", "t"], *([k, k, t.strftime(form)] for k, t in enumerate(times)))
    assert sample(text, stamps="t").times.tolist() == [31 * 3600] * 5
    assert orders(text, time="t").days.tolist() == [t.date() for t in times]


def test_dots_in_dates_clock_times_and_durations():
    dates = csv(["order", "sku", "t"], [1, "a", "13.01.14"], [2, "b", "07.01.14"])
    assert orders(dates, time="t").days.astype(str).tolist() == ["2014-01-07", "2014-01-13"]
    with pytest.raises(pc.InputError, match="look like dates"):
        read(dates, stamps="t")
    assert read("t\n07.00.50\n07.01.14", stamps="t") == [24]
    assert read("lama\n00.00.50\n00.01.14") == [50, 74]


def test_an_order_of_several_columns():
    text = csv(
        ["a", "b", "sku"],
        [1, 11, "x"],
        [11, 1, "y"],
        [1, 11, "z"],
        ["1 |", 1, "u"],
        [1, "| 1", "v"],
    )
    assert list(orders(text, order=["a", "b"])) == [("x", "z"), ("y",), ("u",), ("v",)]
    with pytest.raises(pc.InputError, match="row 7: it has no order"):
        orders(text + "\n1;;w", order=["a", "b"])
    text = csv(["a", "b", "sku"], [1, 1, "x"], ["", "", "y"], ["", 2, "z"], [2, 1, "u"])
    assert list(orders(text, order=["a", "b"], fill_down=True)) == [("x", "y"), ("z",), ("u",)]


@pytest.mark.parametrize(
    "quantities",
    [
        ["1", "2", "6", "1", "0", "-4"],
        ["-1", "-2", "-6", "-1", "0", "4"],
        ["1,000-", "2,000-", "6,0-", "1-", "0,000", "4,000"],
        ["1 PC", "2 PC", "6 PC", "1 PC", "0 PC", "(4)"],
    ],
)
def test_returns_and_zeros_are_left_out(quantities):
    text = csv(["order", "sku", "q"], *([k // 2, f"s{k}", q] for k, q in enumerate(quantities)))
    with pytest.warns(pc.CarouselWarning, match="1 line with a zero quantity and 1 line with a"):
        history = orders(text, quantity="q")
    assert list(history) == [("s0", "s1"), ("s2", "s3")]
    assert (history.median_quantity, history.mean_quantity, history.in_doubt) == (1.5, 2.5, False)


def test_doubtful_quantities():
    with pytest.warns(pc.CarouselWarning, match="50% of the lines"):
        assert orders("order;sku;q\n1;a;1\n2;b;-1", quantity="q").in_doubt
    for cells, cause in (
        (("0", "0"), "every quantity is zero"),
        (("1", "x"), "row 3.*'x'"),
        (("1", ""), "no quantity"),
    ):
        with pytest.raises(pc.InputError, match=cause):
            orders("order;sku;q\n1;a;{}\n2;b;{}".format(*cells), quantity="q")


def test_exclude_leaves_out_the_rows_that_match_any_entry():
    frame = pd.DataFrame(
        {
            "order": [1, 1, 2, 3],
            "sku": ["a", "POST", "b", "c"],
            "state": ["", "", "void", ""],
            "secs": [5, 6, 7, 8],
        }
    )
    exclude = {"sku": ["post"], "state": "void"}
    assert list(pc.read_orders(frame, exclude=exclude)) == [("a",), ("c",)]
    assert pc.read_times(frame, "secs", exclude=exclude, where={"order": [1, 2]}).tolist() == [5]
    with pytest.warns(pc.CarouselWarning, match="no row has 'FEE'"):
        assert pc.read_orders(frame, exclude={"sku": ["POST", "FEE"]}).line_count == 3
    with pytest.raises(pc.InputError, match="leaves out every row"):
        pc.read_orders(frame, exclude={"order": [1, 2, 3]})


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_skipping_many_rows_puts_the_orders_and_the_plan_in_doubt():
    text = csv(["order", "sku"], *([k, "" if k % 3 else k % 7] for k in range(300)))
    with pytest.warns(pc.CarouselWarning):
        history = orders(text, skip_invalid=True)
    plan = pc.plan(pc.Deterministic(8), history[:80], 96, 0.6, 0.4, 1, 1)
    assert plan.in_doubt
    assert plan.warnings[0].startswith("67% of the rows were skipped")
