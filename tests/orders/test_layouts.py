"""Layouts: the slotting rules, CSV files, and input checks."""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phcarousel as pc
from tests.io.support import stream
from tests.tables.writers import xlsx

AWKWARD_NAMES = [
    "=1+1",
    "007",
    "7",
    "-3",
    "@x",
    "'a",
    "1e5",
    "TRUE",
    "MAR1",
    "Total",
    "# c",
    'a,"b"',
    "ü;|",
]
STORED = pc.Layout({name: (k % 2 + 1, k + 1) for k, name in enumerate(AWKWARD_NAMES)}, 3, 40)


def test_the_organ_pipe():
    history = pc.OrderHistory([[item] for item in range(24) for _ in range(30 - item)])
    layout = pc.slot(history, carousels=2, carriers=6)
    assert [layout[item] for item in range(0, 24, 4)] == [(1, c) for c in (1, 2, 6, 3, 5, 4)]
    assert [layout[item] for item in range(4)] == [(1, 1), (2, 1), (1, 1), (2, 1)]


@given(
    st.integers(1, 200),
    st.integers(1, 5),
    st.integers(1, 30),
    st.sampled_from(["organ_pipe", "random"]),
)
def test_carriers_are_filled_equally(items, carousels, carriers, rule):
    history = pc.OrderHistory([range(items)])
    layout = pc.slot(history, carousels, carriers, rule, seed=1)
    item_counts = Counter(layout.values())
    counts = [item_counts[c + 1, b + 1] for c in range(carousels) for b in range(carriers)]
    assert (sum(counts), max(counts) - min(counts) <= 1) == (items, True)
    assert layout == pc.slot(history, carousels, carriers, rule, seed=1)


def test_ties_and_new_items_do_not_lie_together():
    earlier, later = (pc.OrderHistory([[k] for k in range(n, n + 2000)]) for n in (0, 2000))
    layout = pc.slot(earlier, 2, 20, seed=1, others=later.items)
    for part in (earlier, later):
        carriers = layout.locate(part.items)[1]
        assert np.mean(carriers[2:] == carriers[:-2]) == pytest.approx(1 / 20, abs=0.02)


def test_a_saved_layout_reads_back_equal_and_stays_text(tmp_path):
    STORED.to_csv(tmp_path / "layout.csv")
    assert pc.read_layout(tmp_path / "layout.csv", carriers=40) == STORED
    with open(tmp_path / "layout.csv", encoding="utf-8-sig", newline="") as file:
        written = [row["item"] for row in csv.DictReader(file)]
    assert written[:9] == ["'" + name for name in AWKWARD_NAMES[:9]]


def test_the_stored_file_opens():
    assert pc.read_layout(Path(__file__).parent / "layout.csv", carriers=40) == STORED


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.lists(
        st.text("aZ0.,;|\t\"'=#-é中 ", min_size=1, max_size=6).filter(str.strip),
        min_size=1,
        max_size=5,
    )
)
def test_any_names_read_back(names):
    layout = pc.slot(pc.OrderHistory([names]), 2, 3, seed=1)
    assert pc.read_layout(stream(layout.to_csv()), 3) == layout


def test_a_table_with_other_column_names():
    book = xlsx(Map=[["Bin", "Unit", "SKU"], [7, 2, 17.0], [1, 1, "a"], [2, 1, ""]])
    layout = pc.read_layout(stream(book), 8, 3, item="SKU", carousel="Unit", carrier="Bin")
    assert layout == pc.Layout({17: (2, 7), "a": (1, 1)}, 3, 8)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: pc.Layout({"a": (3, 1)}, 2, 40), "carousel of item 'a' .* 1 to 2, got 3"),
        (lambda: pc.Layout({"a": (1, 0)}, 2, 40), "carrier of item 'a' .* 1 to 40, got 0"),
        (lambda: pc.Layout({"a": 1}, 2, 40), "place of item 'a'"),
        (lambda: pc.Layout({"a": (1, 1), "a ": (1, 2)}, 2, 40), "'a' has two places"),
        (lambda: pc.Layout({}, 2, 40), "at least one"),
        (lambda: pc.Layout({"a": (1, 1)}, 101, 40), "carousels must be .* 1 to 100"),
        (lambda: pc.Layout({"a\nb": (1, 1)}, 1, 1).to_csv(), "line break"),
        (lambda: pc.slot(pc.OrderHistory([["a"]]), 1, 1, "best"), "unknown rule"),
        (lambda: pc.slot(pc.OrderHistory([["a"]]), 1, 1, others="bc"), "must be a list of items"),
        (
            lambda: pc.read_layout(stream("item,carousel,carrier\na,1,41"), 40),
            "carrier of item 'a'",
        ),
        (
            lambda: pc.read_layout(stream("item,carousel,carrier\na,1,"), 40),
            "row 2: item 'a' has no",
        ),
        (
            lambda: pc.read_layout(stream("item,carousel,carrier\na,1,1\na,1,2"), 4),
            "row 3: .*already",
        ),
    ],
)
def test_invalid_input(build, cause):
    with pytest.raises(pc.InputError, match=cause):
        build()


def test_pandas_takes_no_saved_item_for_a_missing_value(tmp_path):
    layout = pc.Layout(dict.fromkeys(["NA", "null", "None", "n/a"], (1, 1)), 1, 4)
    layout.to_csv(tmp_path / "layout.csv")
    assert pd.read_csv(tmp_path / "layout.csv")["item"].notna().all()
    assert pc.read_layout(tmp_path / "layout.csv", 4) == layout
    with pytest.raises(pc.InputError, match="written as CSV"):
        layout.to_csv(tmp_path / "layout.xlsx")
