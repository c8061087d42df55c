"""Errors of the studies, and of the shared checks, that other tests do not reach."""

import dataclasses
import sys

import numpy as np
import pytest

import phcarousel as pc
from phcarousel.studies.design import sizing
from phcarousel.studies.design.plans import break_even

PICK = pc.erlang(2, 0.25)
HISTORY = pc.OrderHistory([[i % 7] for i in range(40)])


def small_plan(history=HISTORY, **options):
    return pc.plan(PICK, history, 4, 0.6, 0.4, carousels=1, batch=1, seed=1, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pc.Empirical(np.ma.array([1, 2], mask=[0, 1])), "has masked entries"),
        (lambda: pc.Empirical(np.ones((2, 2))), "one row or column"),
        (lambda: pc.Empirical(["one", "two"]), "must be real numbers"),
        (lambda: pc.Empirical([1, 2], [0, 0]), "all weights are zero"),
        (lambda: pc.sensitivity(pc.Deterministic(0)), "always zero cannot be rescaled"),
        (lambda: pc.analyze([20, 20], 60, "mean-scv"), "all the times are equal"),
        (lambda: pc.throughput_interval([20, 25, 31], 60), "needs at least 8 times"),
    ],
)
def test_invalid_input_is_explained(call, message):
    with pytest.raises(pc.InputError, match=message):
        call()


def test_a_table_without_pandas_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(pc.InputError, match="pip install pandas"):
        pc.sweep([1], [1]).to_frame()


def test_standard_output_is_not_replaced():
    with pytest.raises(pc.InputError, match="open stream") as caught:
        pc.sweep([1], [1]).to_csv("/dev/stdout")
    assert caught.value.remedy == "name another file"


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_results_from_earlier_releases_ask_to_be_recomputed():
    analysis = dataclasses.replace(pc.analyze([20, 20], 60, "sample"), options=None)
    with pytest.raises(pc.InputError, match="run analyze again"):
        analysis.at_other_speeds([2])
    plan = dataclasses.replace(small_plan(), _pods=None, _draws=None)
    with pytest.raises(pc.InputError, match="run plan again"):
        plan.throughput_at(plan.chosen, 10)


def test_a_present_layout_that_serves_no_later_order_is_rejected():
    earlier = [[i % 4] for i in range(20)]
    history = pc.OrderHistory(earlier + [["new"]] * 20)
    present = pc.slot(pc.OrderHistory(earlier), carousels=1, carriers=4)
    with pytest.raises(pc.InputError, match="holds none of the items"):
        small_plan(history, items_per_carrier=1, layout=present)


def test_a_break_even_search_that_does_not_converge_raises(monkeypatch):
    monkeypatch.setattr(break_even, "_MAX_ITERATIONS", 1)
    plan = small_plan(throughput=0.01)
    with pytest.raises(pc.AccuracyError, match="no break-even pick time"):
        plan.break_even(plan.chosen)


def test_a_sizing_search_without_a_bracket_raises(monkeypatch):
    monkeypatch.setattr(sizing, "_MAX_BRACKET_STEPS", 1)
    with pytest.raises(pc.InputError, match="too close to the best attainable"):
        pc.size_revolution(PICK, utilization=0.9999)
