"""Reading order lines, and the properties of an order history."""

import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import phcarousel as pc
from phcarousel.orders import history as histories
from tests.io.support import stream
from tests.tables.writers import xlsx

ROWS = [["order", "sku"], ["A1", " 007 "], ["B", "7"], ["A1", 17.0], ["01", "Total"], ["1", "17"]]
ORDERS = [("007", "17"), ("7",), ("Total",), ("17",)]
FRAME = pd.DataFrame(
    [[order, str(item).removesuffix(".0")] for order, item in ROWS[1:]], columns=ROWS[0]
)


def read(content, **options):
    return pc.read_orders(stream(content), **options)


@pytest.mark.parametrize(
    "write",
    [
        lambda: xlsx(Lines=ROWS),
        lambda: FRAME.to_csv(index=False),
        lambda: "Export of March\n\n" + FRAME[["sku", "order"]].to_csv(index=False, sep=";"),
        lambda: gzip.compress(FRAME.to_csv(sep="\t").encode("utf-16")),
        lambda: FRAME.to_json(orient="records", lines=True),
        lambda: FRAME.to_json(),
        lambda: FRAME.to_parquet(),
    ],
)
def test_every_format_gives_identifiers_as_text(write):
    assert list(read(write())) == ORDERS


def test_a_frame_several_files_and_where():
    assert (
        pc.read_orders(FRAME) == pc.read_orders([FRAME[:3], FRAME[3:]]) == pc.OrderHistory(ORDERS)
    )
    assert list(pc.read_orders(FRAME, 1, 2, where={"order": "1"})) == [("17",)]
    assert list(read(xlsx(Lines=ROWS), where={"sku": "17"})) == [("17",), ("17",)]


@pytest.mark.parametrize(
    "times",
    [
        ["2031-03-14 10:00", "2031-03-13 23:00", "2031-03-13 08:00", "2031-03-14 10:00"],
        ["14.03.2031", "13.03.2031 23:00", "13.03.2031", "14.03.2031"],
        [20310314, 20310313, 20310313, 20310314],
        [1931248800, 1931209200, 1931155200, 1931248800],
        [47921.4, 47920.9, 47920.3, 47921.4],
    ],
)
def test_orders_come_by_their_earliest_time(times):
    rows = [
        f"{order},{item},{time}" for order, item, time in zip("ABCA", "abcd", times, strict=True)
    ]
    history = read("\n".join(["order,sku,t", *rows]), time="t")
    tied = times[1] == times[2]
    assert list(history) == [*([("b",), ("c",)] if tied else [("c",), ("b",)]), ("a", "d")]
    assert history.days.astype(str).tolist() == ["2031-03-13", "2031-03-13", "2031-03-14"]


def test_plain_numbers_give_a_sequence_but_no_days():
    history = read("order,sku,t\nA,a,10\nB,b,9\nB,c,\n", time="t")
    assert (list(history), history.days) == ([("b", "c"), ("a",)], None)


def test_repeats_and_letter_case_are_kept_and_reported():
    with pytest.warns(pc.CarouselWarning) as caught:
        history = read("order,sku\n1,ab\n1,ab\n2,AB\n")
    assert list(history) == [("ab", "ab"), ("AB",)]
    assert tuple(str(warning.message) for warning in caught) == history.notes
    assert "1 line repeats an item of its order, such as 'ab' in '1'" in history.notes[0]
    assert "letter case or the like, such as 'ab' and 'AB'" in history.notes[1]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",x,2031-03-04", "no order"),
        ("2,,2031-03-04", "no item"),
        ("2,x,", "no time"),
        ("2,x,soon", "cannot read 'soon'"),
        ("Total,3,", "summary"),
        ("2,x,y,2031-03-04", "more cells"),
    ],
)
def test_an_invalid_row(row, cause):
    text = f"order,sku,t\n1,a,2031-03-04\n1,b,2031-03-04\n{row}\n3,c,2031-03-05\n"
    with pytest.raises(pc.InputError, match=f"row 4: .*{cause}.*skip_invalid"):
        read(text, time="t")
    with pytest.warns(pc.CarouselWarning, match=r"skipped 1 invalid row: 4"):
        history = read(text, time="t", skip_invalid=True)
    assert (list(history), history.items) == ([("a", "b"), ("c",)], ("a", "b", "c"))


def test_an_order_that_is_written_only_on_its_first_row():
    text = "order,sku,t,zone\n1,a,2031-03-05,N\n,b,,S\n2,c,2031-03-04,S\n,d,,S\n3,e,2031-03-06,N\n"
    with pytest.raises(pc.InputError, match=r"row 3: .*only on its first row.*fill_down=True"):
        read(text)
    with pytest.warns(pc.CarouselWarning, match="fill_down=True"):
        read(text, skip_invalid=True)
    assert list(read(text, time="t", fill_down=True)) == [("c", "d"), ("a", "b"), ("e",)]
    history = read(text, time="t", fill_down=True, where={"zone": "S"})
    assert list(history) == [("c", "d"), ("b",)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"item": "article"}, "no column 'article'; choose from 'order', 'sku', 't'"),
        ({"item": "order"}, "same column"),
        ({"time": "t"}, "times of day without dates"),
        ({"dayfirst": True}, "give time="),
        ({"decimal": ","}, "give quantity="),
        ({"order": None}, "name the columns of the order and of the item"),
        ({"sheet": "A"}, "not a workbook"),
        ({"where": {"sku": "q"}}, "no row has 'q'"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(pc.InputError, match=cause):
        read("order,sku,t\n1,a,9:00\n2,b,9:05\n", **options)


def test_the_limit_on_lines(monkeypatch):
    monkeypatch.setattr(histories, "MAX_ORDER_LINES", 2)
    for build in (lambda: pc.OrderHistory(ORDERS), lambda: pc.read_orders(FRAME)):
        with pytest.raises(pc.InputError, match="over the limit of 2 lines"):
            build()


def test_what_a_history_shows():
    history = pc.OrderHistory([["a", "b", "a"], ["a"], np.array([7, 8]), ("a", 7.0, "c")])
    assert (history.lines, history.items) == ({1: 1, 2: 1, 3: 2}, ("a", "b", "7", "8", "c"))
    assert history.top_fifth_share == 4 / 9
    assert "orders=4, lines=9, items=5" in repr(history)
    assert (history[-1], history[1:3].items) == (("a", "7", "c"), ("a", "7", "8"))
    assert list(history[::-2]) == list(history)[::-2]
    assert pc.solve(pc.Deterministic(40), 60, lines=history.lines).mean_lines == 9 / 4
    with pytest.raises(AttributeError):
        history.sizes = None


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        ([], "no orders"),
        (["ab"], r"orders\[0\] must be a list"),
        ([["a"], []], r"orders\[1\] has no lines"),
        ([[None]], "an item must be"),
        ([[" "]], "an item must be"),
        (FRAME, "read_orders takes"),
        (io.StringIO("a"), "must be a list"),
    ],
)
def test_bad_histories(orders, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.OrderHistory(orders)


def test_a_long_file_whose_orders_come_back():
    rows = "".join(f"{k // 5 % 3000},{k}\n" for k in range(45_000))
    history = read("order,sku\n" + rows)
    assert history.lines == {15: 3000}
    assert history[1][3:7] == ("8", "9", "15005", "15006")


def test_a_row_that_is_filled_down_shares_the_labels_of_where():
    text = "order,site,sku\n1,north,a\n,,b\n2,south,c\n,,d\n,north,e\n3,,f\n,,g\n4,north,h\n"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is often empty")
        history = read(text, where={"site": "north"}, fill_down=True)
    assert list(history) == [("a", "b"), ("e",), ("h",)]


def test_a_file_of_texts_without_a_header_loses_no_row_silently():
    assert list(read("A,x\nA,y\nB,z\n", order=1, item=2)) == [("x", "y"), ("z",)]
    with pytest.warns(pc.CarouselWarning, match="row 1 was taken for the header"):
        assert list(read("A,x\nB,y\nB,z\n", order=1, item=2)) == [("y", "z")]


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ("1,NULL\n2,a", "1 item.* missing value, such as 'NULL'"),
        ("\\N,a\n2,b", "1 order.* missing value"),
        ("1,4.00638E+12\n2,a", "has rounded"),
        ("1,\"['a', 'b']\"\n2,a", "may hold a list"),
        ("1,17.0\n2,17\n3,x", "such as '17.0' and '17'"),
        ("12,a\n１２,b", "1 order differs from another"),
    ],
)
def test_mangled_names_are_kept_and_reported(rows, note):
    with pytest.warns(pc.CarouselWarning, match=note):
        assert read(f"order,sku\n{rows}\n").order_count == rows.count("\n") + 1


def test_an_order_in_several_tables_is_reported():
    with pytest.warns(pc.CarouselWarning, match="1 order.* in several tables, such as 'A1'"):
        assert pc.read_orders([FRAME[:2], FRAME[2:]]) == pc.OrderHistory(ORDERS)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("order,sku\n1,a\norder,sku\n2,b\n", {}, "row 3.*repeats the header"),
        (xlsx(Lines=[["order", "sku"], [1, 1.2345e17], [2, 5]]), {}, "row 2.*too long"),
        ("order,sku,day\n1,a,31012031\n2,b,1022031\n", {"time": "day"}, "dates without marks"),
        ("order,sku,t\n1,a,2103040915\n2,b,2103051020\n", {"time": "t"}, "or yyMMddHHmm"),
    ],
)
def test_rows_that_would_give_wrong_orders_are_refused(content, options, message):
    with pytest.raises(pc.InputError, match=message):
        read(content, **options)


def test_tables_must_agree_on_whether_times_are_dates():
    tables = [stream("order,sku,t\n1,a,2031-03-04\n"), stream("order,sku,t\n2,b,7\n")]
    with pytest.raises(pc.InputError, match="dates in some tables and plain numbers in others"):
        pc.read_orders(tables, time="t")


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"carrier": 2}, "three different columns"), ({}, "row 3: .*more cells.*correct or delete")],
)
def test_invalid_layout_tables(options, cause):
    text = "name,unit,slot\na,1,1\nb,1,2,9\nc,1,3\n"
    with pytest.raises(pc.InputError, match=cause):
        pc.read_layout(stream(text), 4, **{"item": 1, "carousel": 2, "carrier": 3} | options)


def test_arrays_choose_orders():
    history = pc.OrderHistory(ORDERS)
    assert list(history[history.sizes == 1]) == ORDERS[1:]
    assert list(history[np.array([2, 0])]) == [ORDERS[2], ORDERS[0]]
    assert history[np.int64(1)] == ORDERS[1]
