"""Advice on exports is right, or absent; a plan from the wrong columns is in doubt."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phcarousel as pc

EXPORTS = Path(__file__).parents[1] / "io" / "exports"
ENTRIES = json.loads((EXPORTS / "expected.json").read_text())
PLAN = "plan --mean 8 --scv 0.5 --carriers 96 --pitch 0.6 --speed 0.4 --carousels 2 --batch 1"
ANALYZE = "analyze --revolution 60 --fit sample"

pytestmark = pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")


def entries(key):
    return pytest.mark.parametrize(
        "entry", [e for e in ENTRIES if key in e], ids=lambda e: e["file"]
    )


@pytest.fixture(autouse=True)
def exports(run):
    shutil.copytree(EXPORTS, ".", dirs_exist_ok=True)


def advised(text):
    """Return the advised command without the program's name, or None."""
    lines = [line for line in text.splitlines() if line.startswith("phcarousel ")]
    assert len(lines) <= 1
    return lines[0].removeprefix("phcarousel ") if lines else None


def values_of(command, flag):
    words = shlex.split(command)
    return [words[place + 1] for place, word in enumerate(words) if word == flag]


@entries("orders")
def test_orders(entry):
    history = pc.read_orders(entry["file"], **entry["orders"])
    assert [history.order_count, history.line_count, history.item_count] == entry["counts"]
    assert not history.in_doubt
    if "days" in entry:
        assert history.days[[0, -1]].astype(str).tolist() == entry["days"]


@entries("times")
def test_times(entry):
    times = pc.read_times(entry["file"], **entry["times"])
    assert (times.size, times.mean()) == (entry["n"], pytest.approx(entry["mean"]))


@pytest.mark.slow
@entries("advised")
def test_the_advised_columns(run, entry):
    error = run(f"{PLAN} {entry['file']}", 2)[1]
    command = advised(error)
    if entry["advised"] is None:
        assert command is None
        assert "one order in each row" in error
    else:
        for option, column in entry["advised"].items():
            assert values_of(command, f"--{option}") == [column]
        assert not run(f"{command} --json")["in_doubt"]


@pytest.mark.slow
@entries("advised_mean")
def test_the_advice_gives_the_right_mean_or_none(run, entry):
    error = run(f"{ANALYZE} {entry['file']}", 2)[1]
    assert "The columns, in" in error
    command = advised(error)
    if command:
        record = run(f"{command} --json")
        assert record["mean_pick"] == pytest.approx(entry["advised_mean"])
        assert (record["commands"], record["in_doubt"]) == ([], False)


@pytest.mark.slow
def test_many_breaks_are_not_taken_for_another_unit(run):
    record = run(f"{ANALYZE} many_breaks.csv --stamps scanned_at --json")
    assert record["in_doubt"]
    assert "--longest" in record["commands"][0]
    assert not any("unit" in warning for warning in record["warnings"])
    assert not run(record["commands"][0].removeprefix("phcarousel "))["in_doubt"]


@pytest.mark.slow
@pytest.mark.parametrize("time", ["", "--time date"])
def test_a_file_sorted_by_item(run, time):
    by_item, true = (
        run(f"{PLAN} {name}.csv {time} --json") for name in ("sorted_by_item", "in_sequence")
    )
    assert (by_item["sequence"], true["sequence"]) == ("order", "file")
    for design, expected in zip(by_item["designs"], true["designs"], strict=True):
        assert design["throughput"] == pytest.approx(expected["throughput"], rel=0.05)
    assert "by their order numbers, because" in run(f"{PLAN} sorted_by_item.csv {time}")[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        f"{ANALYZE} minutes_seconds.csv --column watch_seconds",
        f"{ANALYZE} minutes_seconds.csv --column watch_minutes --unit min",
        f"{ANALYZE} minutes_seconds.csv --stamps watch_minutes --unit min",
        f"{ANALYZE} dotted_clock.csv --column Urutan",
        f"{ANALYZE} numeric_start_end.csv --column Arrival_Time",
        f"{ANALYZE} date_and_clock.csv --stamps time --by user --by date --skip-invalid",
        f"{PLAN} line_position.csv --order Documento --item Posición",
        f"{PLAN} in_sequence.csv --item date",
        f"{PLAN} user_column.csv --item 'Created By' --skip-invalid",
        f"{PLAN} basket_rows.csv --order 1 --item 3 --skip-invalid",
        f"{PLAN} basket_rows.csv --order 1 --item 2",
    ],
)
def test_wrong_columns_are_marked(run, line):
    assert run(f"{line} --json")["in_doubt"]
    assert "IN DOUBT" in run(line)[0].splitlines()[0]


def export(seed, columns):
    """Write order lines with the decoys of an ERP export, under names that say nothing."""
    rng = np.random.default_rng(seed)
    sizes = rng.geometric(0.3, 400)
    order = np.repeat(np.arange(400), sizes)
    popularity = 1 / (np.arange(300) + 4)
    items = [rng.choice(300, size, False, popularity / popularity.sum()) for size in sizes]
    item = rng.permutation(300)[np.concatenate(items)]
    frame = pd.DataFrame(
        {
            "row": np.arange(order.size) + 1,
            "customer": rng.integers(1000, 1060, 400)[order],
            "item": 510_000 + 7 * item,
            "order": 70_001 + order,
            "position": 10 * np.concatenate([np.arange(size) + 1 for size in sizes]),
            "user": np.array(["ab", "cd", "ef"])[order % 3],
            "group": [f"G{code % 12}" for code in item],
            "quantity": rng.geometric(0.2, order.size),
            "price": (item % 97 + 0.5).round(2),
            "lot": [f"L{code}" for code in rng.integers(10**5, 10**6, order.size)],
            "date": np.datetime64("2031-03-03") + np.timedelta64(1, "D") * (order // 20),
        }
    )
    names = {column: f"k{chr(97 + place)}" for place, column in enumerate(frame)}
    frame[[c for c in frame if c in columns.split()]].rename(columns=names).to_csv(
        "erp.csv", index=False
    )
    return names


@pytest.mark.slow
@pytest.mark.parametrize(
    "columns",
    ["customer item quantity date", "row order position quantity price user", "order item date"],
)
def test_names_that_say_nothing_get_the_list_and_no_advice(run, columns):
    names = export(2, columns)
    error = run(f"{PLAN} erp.csv", 2)[1]
    assert advised(error) is None
    frame = pd.read_csv("erp.csv")
    for column in (names[word] for word in columns.split()):
        (line,) = [line for line in error.splitlines() if f"  '{column}'  " in line]
        assert f"{frame[column].nunique():,} distinct values: '{frame[column][0]}'" in line


def test_a_row_for_each_unit(run):
    frame = pd.read_csv("fees.csv").rename(columns={"order": "ORDER_ID", "sku": "SKU_ID"})
    frame.loc[frame.index.repeat(6)].to_csv("units.csv", index=False)
    assert advised(run(f"{PLAN} units.csv", 2)[1]) is None
    record = run(f"{PLAN} units.csv --order ORDER_ID --item SKU_ID --json")
    assert record["in_doubt"]
    assert "drop_duplicates" in record["warnings"][0]


def test_order_numbers_that_are_used_again():
    with pytest.warns(pc.CarouselWarning, match="20 orders have rows on different days"):
        pc.read_orders("two_column_order.csv", order="ward", time="day")


def test_timestamps_tell_hours_from_minutes(run):
    rows = [f"11:{k:02}:00,11:{k + 3 + k % 4:02}:00,0:{3 + k % 4:02}" for k in range(40)]
    Path("queue.csv").write_text("\n".join(["In,Out,Service time", *rows]))
    command = advised(run(f"{ANALYZE} queue.csv --column 3", 2)[1])
    assert run(f"{command} --json")["mean_pick"] == pytest.approx(4.5 * 60)


def test_two_columns_of_durations_are_shown_and_not_chosen(run):
    Path("two.csv").write_text("cut_s,pack_s\n5,3\n7,5\n6,4\n")
    error = run(f"{ANALYZE} two.csv", 2)[1]
    assert advised(error) is None
    assert "'pack_s'  3 distinct values: '3', '5', '4'" in error
    with pytest.raises(pc.InputError) as caught:
        pc.read_times("two.csv")
    assert "3 distinct values" in caught.value.__notes__[0]


@pytest.mark.slow
def test_a_column_that_nothing_speaks_for_is_not_confirmed(run):
    Path("odd.csv").write_text("who,x\n" + "A,12\nB,17\nA,14\n" * 4)
    record = run(f"{ANALYZE} odd.csv --json")
    assert (record["in_doubt"], record["commands"]) == (True, [])


def test_a_list_of_items_in_one_cell(run):
    rng = np.random.default_rng(1)
    baskets = [", ".join(map("part {}".format, rng.integers(50, size=3))) for _ in range(90)]
    pd.DataFrame({"invoice": range(90), "products": baskets}).to_csv("lists.csv", index=False)
    assert advised(run(f"{PLAN} lists.csv", 2)[1]) is None
    record = run(f"{PLAN} lists.csv --order invoice --item products --json")
    assert record["in_doubt"]
    assert "one order in each row" in record["warnings"][0]


def test_line_positions_as_orders():
    assert pc.read_orders("line_position.csv", "Posición", "Documento").in_doubt


def test_row_numbers_as_items(run):
    export(1, "row order")
    assert run(f"{PLAN} erp.csv --order 2 --item 1 --json")["in_doubt"]


def test_the_report_lists_what_was_left_out(run):
    frame = pd.read_csv("returns.csv")
    record = run(f"{PLAN} returns.csv --quantity quantity --exclude sku=510252 --json")
    kept = frame.quantity[frame.sku != 510252]
    assert record["rows_left_out"] == {
        "unselected": len(frame) - len(kept),
        "invalid": 0,
        "zero_quantity": (kept == 0).sum(),
        "returns": (kept < 0).sum(),
    }
    picks = kept[kept > 0]
    assert (record["median_quantity"], record["mean_quantity"]) == (picks.median(), picks.mean())
