"""Parameter sweeps, their tables, and their behaviour on executors."""

import csv
import multiprocessing
import os
import pickle
from concurrent.futures import Future, ProcessPoolExecutor, wait

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import phcarousel as pc

MEANS, SCVS = [0.1, 0.5, 2], [0.1, 0.3, 0.4, 1, 4]


@pytest.mark.parametrize("station", [{}, {"walk": 0.05}])
def test_equal_to_a_loop(station):
    grid = pickle.loads(pickle.dumps(pc.sweep(MEANS, SCVS, [1, 3], **station)))
    for i, j, k in np.ndindex(3, 5, 2):
        sol = pc.solve(pc.fit_mean_scv(MEANS[i], SCVS[j]), [1, 3][k], **station)
        for name in ("throughput", "mean_wait", "prob_no_wait", "utilization"):
            assert getattr(grid, name)[i, j, k] == pytest.approx(getattr(sol, name), rel=1e-12)


def test_arbitrary_distributions_with_progress():
    laws, calls = (
        [pc.erlang(2, 4), stats.expon(), pc.Deterministic(0.2), pc.coxian([1, 2], [1])],
        [],
    )
    grid = pc.sweep(laws=laws, revolution=2, progress=lambda *step: calls.append(step))
    assert_allclose(grid.mean_wait, [pc.solve(dist, 2).mean_wait for dist in laws], rtol=1e-12)
    assert calls[-1] == (4, 4)


@pytest.mark.slow
def test_bad_points_do_not_lose_the_rest():
    with pytest.warns(pc.CarouselWarning, match="6 of 8 points.*mean=0.5, scv=1e-09"):
        grid = pc.sweep([0.5, -1, np.nan, 1e-200], [0.5, 1e-9])
    assert grid.throughput[0, 0] == pytest.approx(pc.solve(pc.erlang(2, 4)).throughput)
    assert [f.position for f in grid.failures] == list(
        map(tuple, np.argwhere(np.isnan(grid.throughput)))
    )
    assert grid.failures[1].coordinates == {"mean": -1, "scv": 0.5}


def test_table(tmp_path):
    grid = pc.sweep(MEANS, SCVS)
    frame = grid.to_frame()
    assert frame.set_index(["mean", "scv"]).throughput[0.5, 4] == grid.throughput[1, 4]
    grid.to_csv(tmp_path / "grid.csv")
    with open(tmp_path / "grid.csv", newline="") as stream:
        assert [float(row["throughput"]) for row in csv.DictReader(stream)] == list(
            frame.throughput
        )


def test_labels_are_escaped_in_csv_and_html():
    grid = pc.sweep(laws={"=1+1": pc.exponential(1), "<b>": pc.exponential(2)})
    assert [row[0] for row in csv.reader(grid.to_csv().splitlines())] == ["law", "'=1+1", "<b>"]
    assert "<b>" not in grid._repr_html_()


def assert_same_on(executor):
    for options in (
        {"means": MEANS, "scvs": SCVS},
        {"laws": [stats.expon(), pc.Deterministic(0.2)]},
    ):
        assert_allclose(
            pc.sweep(**options, executor=executor).throughput,
            pc.sweep(**options).throughput,
            rtol=1e-13,
        )


@pytest.mark.slow
def test_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_on(pool)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_dask_cluster():
    from distributed import Client, LocalCluster

    settings = {
        "n_workers": 1,
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        assert_same_on(client.get_executor())
        assert_same_on(client)


class Fatal(pc.Deterministic):
    """A distribution that ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.slow
def test_a_worker_that_dies_leaves_the_finished_points():
    class OneAtATime(ProcessPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            wait([future])
            return future

    laws = [pc.Deterministic(0.2)] * 4 + [Fatal(0.2)] * 4 + [pc.Deterministic(0.2)] * 4
    with OneAtATime(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.warns(pc.CarouselWarning, match="8 of 12 .*BrokenProcessPool"):
            grid = pc.sweep(laws=laws, executor=pool)
        with pytest.raises(pc.InputError, match="start a new one"):
            pc.sweep(laws=laws, executor=pool)
    assert_allclose(grid.throughput[:4], pc.solve(laws[0]).throughput)


def test_a_lost_task_fails_only_its_points():
    class LosesTheFirst:
        lost = False

        def submit(self, function, task):
            future = Future()
            future.set_result(function(task)) if self.lost else future.set_exception(MemoryError())
            self.lost = True
            return future

    with pytest.warns(pc.CarouselWarning, match="MemoryError"):
        grid = pc.sweep([0.5], [1, 0.5], executor=LosesTheFirst())
    assert np.isnan(grid.throughput).tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"means": MEANS}, "either"),
        ({"means": [], "scvs": SCVS}, "grid points"),
        ({"means": np.ones(10**4), "scvs": np.ones(10**4)}, "grid points"),
        ({"means": MEANS, "scvs": SCVS, "revolution": -1}, "positive"),
        ({"means": MEANS, "scvs": SCVS, "executor": 4}, "Executor"),
        ({"means": [MEANS, MEANS], "scvs": SCVS}, "means must be one-dimensional"),
        ({"means": [pc.exponential(1)], "scvs": SCVS}, "distributions as laws="),
        ({"means": MEANS, "scvs": SCVS, "walk": ["far"]}, "a separate sweep"),
        ({"means": MEANS, "scvs": SCVS, "progress": "yes"}, "progress must be True, False"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.sweep(**options)


@pytest.mark.slow
def test_walk_and_start_stop_as_axes():
    grid = pc.sweep([0.4, 0.5], [0.5], [1, 2], walk=[0, 0.1, 0.2], start_stop=[0, 0.3])
    assert list(grid.axes) == ["mean", "scv", "revolution", "walk", "start_stop"]
    expected = pc.solve(pc.erlang(2, 4), 2, walk=0.1, start_stop=0.3).throughput
    assert grid.throughput[1, 0, 1, 1, 1] == pytest.approx(expected, rel=1e-12)
    assert grid.throughput[0, 0, 0, 2, 0] == pc.solve(pc.erlang(2, 5), walk=0.2).throughput


def test_many_failures_keep_the_repr_short_and_a_class_is_no_executor():
    with pytest.warns(pc.CarouselWarning, match="500 of 500"):
        grid = pc.sweep(-np.arange(1, 501), [1])
    assert repr(grid).endswith("failures=500)")
    with pytest.raises(pc.InputError, match=r"ProcessPoolExecutor\(\)"):
        pc.sweep([1], [1], executor=ProcessPoolExecutor)


@pytest.mark.parametrize("collect", [iter, np.array, lambda x: dict(enumerate(x)).values()])
def test_any_iterable_is_an_axis(collect):
    laws = [pc.exponential(2), pc.erlang(2, 4)]
    expected = [pc.solve(law).mean_wait for law in laws]
    assert_allclose(pc.sweep(laws=collect(laws)).mean_wait, expected, rtol=1e-12)
    axes = {"means": [0.5], "scvs": [1, 0.5], "revolution": [1, 2], "walk": [0, 0.1]}
    grid = pc.sweep(**{name: collect(values) for name, values in axes.items()})
    assert grid.mean_wait.shape == (1, 2, 2, 2)
    assert_allclose(grid.mean_wait[0, :, 0, 0], expected, rtol=1e-12)


def test_the_index_of_a_series_labels_the_laws():
    laws = pytest.importorskip("pandas").Series([pc.exponential(2), pc.erlang(2, 4)], ["a", "a"])
    grid = pc.sweep(laws=laws)
    assert grid.axes["law"].tolist() == ["a", "a"]
    assert_allclose(grid.mean_wait, [pc.solve(law).mean_wait for law in laws], rtol=1e-12)


def test_a_set_or_a_table_of_laws_is_no_axis():
    with pytest.raises(pc.InputError, match="no order"):
        pc.sweep(laws={pc.exponential(2)})
    with pytest.raises(pc.InputError, match="one-dimensional"):
        pc.sweep(laws=np.full((2, 2), pc.exponential(2)))


def test_an_scv_of_zero_is_a_constant_pick_time():
    expected = [pc.solve(law).mean_wait for law in (pc.Deterministic(0.5), pc.exponential(2))]
    assert_allclose(pc.sweep(0.5, [0, 1]).mean_wait[0], expected, rtol=1e-12)
