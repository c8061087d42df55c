"""A pickle holds no cached object of another library, whose next version might not load it."""

import io
import pickle
import pickletools

import numpy as np
import pytest

import phcarousel as pc
from tests.released import record


def modules_in(pickled):
    """Return the modules of SciPy and python-flint that a pickle names."""
    texts = [
        argument for _, argument, _ in pickletools.genops(pickled) if isinstance(argument, str)
    ]
    return {text for text in texts if text.startswith(("scipy.", "flint."))}


def use(law):
    """Call the methods that fill caches."""
    law.cdf([1.0, 7.0]), law.pdf(7.0), law.ppf(0.9), law.var(), law.rvs(3, 1), law.excess(1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "solve",
    [
        lambda: pc.solve(pc.Deterministic(20), 60),
        lambda: pc.solve(pc.Empirical([5, 10, 22]), 60, carousels=3),
        lambda: pc.solve(pc.erlang(2, 0.1), 60, carousels=1),
        lambda: pc.solve(pc.erlang(2, 0.1) + 3, 60, "transform"),
        lambda: pc.solve(pc.erlang(150, 7), 60),
        lambda: pc.solve(pc.Deterministic(9), rotation=pc.erlang(2, 0.1), start_stop=2),
        lambda: pc.solve_orders(pc.erlang(2, 0.1), 60, 2),
        lambda: pc.solve_pair([pc.erlang(2, 0.1)] * 2, (30, 40)),
        lambda: pc.solve_queue(pc.exponential(0.5), pc.Deterministic(1)),
        lambda: pc.analyze(record.TIMES, 60, "sample").solution,
    ],
)
def test_a_used_result_pickles_without_other_libraries(solve):
    result = solve()
    wait = result.waits[0] if isinstance(result, pc.PairSolution) else result.wait
    use(wait)
    pickled = pickle.dumps(result)
    assert modules_in(pickled) == set()
    assert np.array_equal(record.figures(pickle.loads(pickled)), record.figures(result))


def test_a_pickle_that_names_a_class_by_its_public_name_opens():
    # Version 0.4.0 wrote such pickles. Protocol 0 is text, so the name can be replaced.
    law = pc.erlang(3, 0.15)
    pickled = pickle.dumps(law, protocol=0)
    public = pickled.replace(f"{pc.PhaseType.__module__}\n".encode(), b"phcarousel\n")
    assert b"cphcarousel\nPhaseType\n" in public
    assert pickle.loads(public) == law


def test_errors_and_warnings_keep_their_fields():
    text = "t\n5\n7\nslow\n6\n"
    with pytest.raises(pc.InputError) as caught:
        pc.read_times(io.StringIO(text))
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.row, error.cause) == (4, "cannot read 'slow' as a number, m:ss or h:mm:ss")
        assert "skip_invalid=True" in error.remedy
        assert error.args == (f"row 4: {error.cause}; {error.remedy}",)
    with pytest.warns(pc.CarouselWarning) as warned:
        pc.read_times(io.StringIO(text), skip_invalid=True)
    assert warned[0].message.cause == str(warned[0].message)
