"""How results are shown: rounding, notebook tables, plots, and hints for misspelt options."""

import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import phcarousel as pc
from phcarousel.display import format_significant

PICK = pc.erlang(3, 0.1)
TIMES = PICK.rvs(500, 1)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.2345678, 1e-12, "1.23457"),
        (1.2345678, 1e-4, "1.23"),
        (3e-20, 1e-14, "3e-20 ± 1e-14"),
        (-9.61, 0.2, "-9.6 ± 0.2"),
    ],
)
def test_only_accurate_digits_are_shown(value, error, text):
    assert format_significant(value, error) == text


@pytest.mark.slow
def test_results_are_tables_in_notebooks():
    assert "<td>mean_wait</td><td>0.134379</td>" in pc.solve(pc.erlang(2, 4))._repr_html_()
    results = {
        "&lt;wait": pc.solve_pair((PICK, PICK), (30, 40)),
        "aic": pc.fit(TIMES, 3),
        "confidence": pc.simulate(PICK, picks=1000, seed=1),
        "throughput_interval": pc.analyze(TIMES, 60, "sample"),
        "per_revolution": pc.sensitivity(PICK, 60),
    }
    for word, result in results.items():
        assert word in result._repr_html_()


def test_plots_draw_the_right_curves():
    left, middle, right, last = Figure().subplots(1, 4)
    sol, grid = pc.solve(PICK, 60), pc.sweep([1, 2], [0.5, 1, 2])
    assert pc.plot_fit(TIMES, PICK, left) is left
    x, y = left.lines[0].get_data()
    assert_allclose(y, PICK.pdf(x))
    x, y = pc.plot_qq(TIMES, PICK, middle).lines[1].get_data()
    assert (x[-1], y[-1]) == (pytest.approx(PICK.ppf(0.999)), TIMES.max())
    pc.plot_wait(sol, right)
    assert right.figure.axes[-1].lines[0].get_xydata().tolist() == [[0, sol.prob_no_wait]]
    assert_allclose(
        [line.get_ydata() for line in pc.plot_sweep(grid, ax=last).lines], grid.throughput
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "times", [TIMES.round(), np.append(TIMES, np.zeros(2000)), [5.0], [70, 80]]
)
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_plots_of_awkward_samples(times, tmp_path):
    pc.save_plot(pc.analyze(times, 60, "sample"), tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_import_is_light():
    heavy = {
        "flint",
        "matplotlib",
        "pandas",
        "click",
        "scipy.stats",
        "scipy.optimize",
        "scipy.linalg",
    }
    code = f"import sys, phcarousel; print({heavy} & set(sys.modules), end='')"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()"


def test_a_repr_shows_only_accurate_digits():
    below_error = pc.solve(pc.erlang(60, 20), method="integral")
    assert abs(below_error.mean_wait) < below_error.error_estimate
    assert re.search(r"mean_wait=0( ± 1e-11)?, prob_no_wait=1,", repr(below_error))
    assert "mean_wait=0.13437865" in repr(pc.solve(pc.erlang(2, 4)))
    coarse = pc.solve(pc.erlang(2, 4), method="integral")
    results = [coarse, pc.sensitivity(pc.erlang(60, 20)), pc.simulate(PICK, 60, 1000, seed=1)]
    assert not re.search(r"\d{12}", repr(results))
    assert "revolution_elasticity=0" in repr(results[1])


@pytest.mark.parametrize(
    ("function", "arguments", "options", "nearest"),
    [
        (pc.solve, [PICK], {"wlak": 1}, "walk"),
        (pc.solve, [PICK], {"revolutoin": 1}, "revolution"),
        (pc.simulate, [PICK], {"shorterway": True}, "shorter_way"),
        (pc.sweep, [[1], [1]], {"startstop": 1}, "start_stop"),
        (pc.analyze, [TIMES], {"confidense": 0.9}, "confidence"),
        (pc.size_revolution, [PICK], {"metod": "schur"}, "method"),
        (pc.read_times, ["picks.csv"], {"stamp": "t"}, "stamps"),
    ],
)
def test_a_misspelt_option_gets_the_nearest_name(function, arguments, options, nearest):
    with pytest.raises(TypeError, match=f"{function.__name__} has no .* '{nearest}'\\?") as caught:
        function(*arguments, **options)
    assert isinstance(caught.value, pc.InputError)


@pytest.mark.slow
def test_plots_of_a_trace():
    times = np.repeat(TIMES[:250], 2)
    left, middle, right = Figure().subplots(1, 3)
    assert pc.plot_record(times, left).lines[0].get_ydata().tolist() == times.tolist()
    stems = pc.plot_autocorrelation(times, middle).collections[0].get_segments()
    ranks = stats.rankdata(times) - (times.size + 1) / 2
    assert stems[0][1] == pytest.approx([1, ranks[1:] @ ranks[:-1] / (ranks @ ranks)], abs=1e-12)
    x, y = pc.plot_throughput(pc.analyze(times, 60, "sample"), right).lines[0].get_data()
    assert y[-1] == pytest.approx(3600 * pc.replay(times, x[-1]).throughput, rel=1e-4)
    assert (right.get_xlabel(), right.get_ylabel()) == ("revolution (s)", "picks per hour")


def test_the_wait_of_orders_is_drawn():
    sol = pc.solve_orders(PICK, 200, {1: 1, 3: 1})
    x, y = pc.plot_wait(sol, Figure().subplots()).lines[0].get_data()
    assert np.trapezoid(y, x) == pytest.approx(1 - sol.prob_no_wait, rel=1e-3)
