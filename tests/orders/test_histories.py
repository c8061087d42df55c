"""Every way to make a history or a layout gives an `InputError` or the right rate."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import phcarousel as pc
from phcarousel.simulation.batches import engine
from tests.simulation.batches.test_compiled import SOURCE

ORDERS = [["a", "b"], ["c"], ["a", "c"]]
HISTORY = pc.OrderHistory(ORDERS)
PARTS = {"items": "abc", "codes": [0, 1, 2, 0, 2], "sizes": [2, 1, 2]}
PLACES = {"a": (1, 3), "b": (2, 1), "c": (2, 6)}
LAYOUT = pc.Layout(PLACES, 2, 8)


def reloaded(original, **changes):
    """Return the object that a pickle with some other attributes loads as."""
    changed = object.__new__(type(original))
    vars(changed).update(vars(original) | changes)
    return pickle.loads(pickle.dumps(changed))


def rate(history, layout):
    return pc.simulate_batches(pc.Deterministic(4), 24, history, layout, 2, walk=1).throughput


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"codes": [0, 1], "sizes": [1, 0, 1]}, "sizes must be from 1"),
        ({"sizes": [2, 1, 1]}, "codes has length 5, .* 4"),
        ({"sizes": [2, 1, 3]}, "codes has length 5, .* 6"),
        ({"sizes": [4, -1, 2]}, "sizes must be from 1"),
        ({"sizes": [2**63 - 1, 2**63 - 1, 7]}, "sizes must be from 1"),
        ({"sizes": [2.5, 0.5, 2]}, "sizes must be integers"),
        ({"sizes": [[2, 1, 2]]}, "one dimension"),
        ({"sizes": [], "codes": []}, "no orders"),
        ({"codes": [0, 1, 3, 0, 2]}, "codes must be from 0 to 2"),
        ({"codes": [0, 1, -1, 0, 2]}, "codes must be from 0 to 2"),
        ({"codes": [0, 1, 2**32, 0, 2]}, "codes must be from 0 to 2"),
        ({"codes": [0, 1, 2**70, 0, 2]}, "codes must be integers"),
        ({"codes": [True] * 5}, "codes must be integers"),
        ({"items": ["a", "b", "a "]}, "'a' twice"),
        ({"items": ["a", "b", ""]}, "must be a name"),
        ({"days": ["2031-03-03"] * 2}, "days has length 2"),
        ({"days": ["2031-03-03", "NaT", "2031-03-04"]}, "none may be missing"),
        ({"days": [1.0, np.nan, 2.0]}, "none may be missing"),
    ],
)
def test_inconsistent_arrays_are_refused_also_in_a_pickle(changes, cause):
    changes = {name: np.array(values) for name, values in changes.items()}
    with pytest.raises(pc.InputError, match=cause):
        pc.OrderHistory.from_codes(**PARTS | changes)
    with pytest.raises(pc.InputError, match=cause):
        reloaded(HISTORY, **changes)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: HISTORY.with_lines(np.array([1, 0, 1, 1, 0])), "True or False"),
        (lambda: HISTORY.with_lines(np.ones(4, dtype=bool)), "kept has length 4"),
        (lambda: HISTORY[np.array([[0, 1]])], "flat array"),
        (lambda: HISTORY[None], "flat array"),
        (lambda: pc.OrderHistory.from_codes(**PARTS, _starts=np.arange(4)), "unknown detail"),
        (lambda: pc.Layout({"a": {2, 1}}, 2, 8), "place of item 'a'"),
        (lambda: reloaded(LAYOUT, carousels=1), "carousel of item 'b'"),
        (lambda: reloaded(LAYOUT, _places={"a": (1, 0)}), "carrier of item 'a'"),
    ],
)
def test_other_ways_are_checked_too(build, cause):
    with pytest.raises(pc.InputError, match=cause):
        build()


def test_a_history_does_not_share_the_arrays_of_its_caller():
    table = np.array([[0, 1, 2], [1, 1, 1], [7, 7, 8]])
    codes, sizes, days = table
    history = pc.OrderHistory.from_codes("abc", codes, sizes, days)
    table[:] = 99
    assert (history.sizes.tolist(), history.days.tolist()) == ([1, 1, 1], [7, 7, 8])
    assert list(history) == [("a",), ("b",), ("c",)]
    assert sizes.flags.writeable


def test_times_of_one_day_are_one_day():
    times = np.array(["2031-03-03T08", "2031-03-03T23", "2031-03-04T00"], "datetime64[s]")
    days = pc.OrderHistory.from_codes(**PARTS, days=times).days
    assert days.astype(str).tolist() == ["2031-03-03", "2031-03-03", "2031-03-04"]


ANY_ARRAY = arrays.arrays(
    arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, max_dims=2, min_side=0)
) | st.lists(st.integers(-1, 4), max_size=6).map(np.array)


@settings(max_examples=120)
@given(st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=3), min_size=1), st.data())
@pytest.mark.slow
def test_arbitrary_arrays_are_refused_or_give_the_rate_of_their_orders(orders, data):
    integer_type = data.draw(arrays.integer_dtypes() | arrays.unsigned_integer_dtypes())
    lines = [code for order in orders for code in order]
    given = {
        "codes": np.array(lines, integer_type),
        "sizes": np.array([len(order) for order in orders], integer_type),
        "days": np.arange(len(orders)),
        "kept": data.draw(arrays.arrays(bool, len(lines))) | (np.arange(len(lines)) == 0),
        "place": np.array([2, 6], integer_type),
    }
    replaced = data.draw(st.dictionaries(st.sampled_from(list(given)), ANY_ARRAY, max_size=2))
    codes, sizes, days, kept, place = (given | replaced).values()
    try:
        if data.draw(st.booleans()):
            history = pc.OrderHistory.from_codes("abc", codes, sizes, days)
            layout = pc.Layout(PLACES | {"c": place}, 2, 8)
        else:
            history = reloaded(HISTORY, codes=codes, sizes=sizes, days=days)
            layout = reloaded(LAYOUT, _places=PLACES | {"c": place})
        found = rate(history.with_lines(kept)[::-1], layout)
    except pc.InputError:
        assert replaced
        return
    remaining = list(zip(codes.tolist(), kept.tolist(), strict=True))
    listed = []
    for size in sizes.tolist():
        listed.append(["abc"[code] for code, is_kept in remaining[:size] if is_kept])
        del remaining[:size]
    assert not remaining
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "loops", SOURCE)
        assert rate(pc.OrderHistory(filter(None, listed[::-1])), layout) == found
