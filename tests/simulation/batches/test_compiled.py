"""The compiled loops and their source give the same numbers."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.simulation.batches import engine
from tests.support import synthetic_orders

SOURCE = SimpleNamespace(**runpy.run_path(str(Path(engine.__file__).with_name("loops.py"))))
HISTORY = synthetic_orders(300, np.random.default_rng(1), 80)


@pytest.mark.skipif(not engine.is_compiled(), reason="installed without a compiler")
@given(
    st.integers(1, 5),
    st.integers(1, 40),
    st.fixed_dictionaries(
        {
            "batch": st.integers(1, 9),
            "strategy": st.sampled_from(["nearest", "one_way"]),
            "policy": st.sampled_from(["first_ready", "cycle"]),
            "look_ahead": st.booleans(),
            "walk": st.sampled_from([0, 0.7, pc.exponential(1)]),
            "changeover": st.sampled_from([0, 0.1]),
        }
    ),
)
def test_both_agree_to_the_last_bit(carousels, carriers, options):
    arguments = pc.erlang(2, 0.25), 70, HISTORY, pc.slot(HISTORY, carousels, carriers, seed=1)
    compiled = pc.simulate_batches(*arguments, seed=1, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "loops", SOURCE)
        assert pc.simulate_batches(*arguments, seed=1, **options) == compiled


@pytest.mark.parametrize("carousel", [1, 10**9])
def test_an_index_out_of_bounds_is_an_error(carousel):
    carriers, tours, carousels, positions, visited, distances = (
        np.array(values, dtype=np.int64).data for values in ([3], [0, 1], [carousel], [0], [0], [0])
    )
    with pytest.raises(IndexError):
        engine.loops.sequence_stops(
            carriers, tours, carousels, positions, 8, False, visited, distances
        )


def test_a_distribution_that_draws_too_few_times_is_refused():
    class Short(pc.Deterministic):
        def rvs(self, size=None, seed=None):
            return np.ones(size - 1)

    with pytest.raises(pc.InputError, match="fewer pick times"):
        pc.simulate_batches(Short(1), 70, HISTORY, pc.slot(HISTORY, 2, 8, seed=1))
