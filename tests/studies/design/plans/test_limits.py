"""The ceiling of a plan, and numbers near the limits of floating point."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.report import plan_report
from phcarousel.studies.design.plans.result import pick_time_margins
from tests.studies.design.plans.test_plans import small
from tests.studies.design.plans.test_sizing import DATED

EXTREMES = [5e-324, 1e-300, 1e-99, 1e99, 1e300]
OPTIONS = "pitch speed throughput workday availability growth walk start_stop changeover"


def test_the_ceiling_has_one_changeover_for_each_order():
    history = pc.OrderHistory([["a", "b", "c"]] * 80)
    # With one carrier the picker never waits, so the simulation reaches the ceiling.
    result = small(pc.Deterministic(8), history, carriers=1, carousels=1, changeover=6)
    assert result.ceiling == pytest.approx(3 / (3 * 8 + 6))
    assert result.fastest.throughput == pytest.approx(result.ceiling)


@pytest.mark.parametrize(
    "options",
    [
        {"growth": 1e300, "throughput": 1e300},
        {"growth": 1e60, "throughput": 1e60},
        {"growth": 1e-300, "throughput": 1e-300},
        {"availability": 1e-300, "workday": 1e-300},
        {"changeover": 1e300, "throughput": 1e60},
    ],
)
def test_numbers_that_would_overflow_are_refused(options):
    with pytest.raises(pc.InputError, match=r"1e\+100"):
        small(history=DATED, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
@settings(max_examples=150)
@given(st.dictionaries(st.sampled_from(OPTIONS.split()), st.sampled_from(EXTREMES), max_size=3))
def test_extreme_numbers_give_a_refusal_or_a_report(extremes):
    options = ({} if "workday" in extremes else {"throughput": 0.1}) | extremes
    try:
        result = small(history=DATED[::10], carousels=2, batch=2, **options)
        report = plan_report(result, pick_time_margins(result))
    except pc.CarouselError:
        assert extremes
        return
    assert 0 < result.chosen.throughput < math.inf
    assert report.data["pods_needed"] >= 1
