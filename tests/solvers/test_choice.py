"""The table of solvers, and the choice among them."""

import re
from typing import get_args

import pytest
from scipy import stats

import phcarousel as pc
from phcarousel.solvers import choice
from phcarousel.solvers.shared.base import Answer, Solver
from phcarousel.solvers.shared.wait import NoWait
from tests.support import ROOT


def test_the_method_type_lists_every_solver():
    assert set(get_args(pc.Method)) == set(choice.METHODS)


def test_a_solver_added_to_the_table_is_used_by_every_function(monkeypatch):
    class Instant(Solver):
        method = "instant"

        def reason_not_applicable(self, station):
            return None

        def solve(self, station):
            return Answer([NoWait()] * len(station.carousels), 0.0)

    solvers = Instant(), *choice.all_solvers()
    monkeypatch.setattr(choice, "all_solvers", lambda: iter(solvers))
    pick = pc.exponential(2)
    assert pc.solve(pick).method == pc.solve_pair((pick, pick)).method == "instant"
    assert pc.sweep([0.5] * 10, [1]).throughput.tolist() == [[2]] * 10
    assert pc.size_mean_pick(pick, throughput=4, walk=0.05) == pytest.approx(0.2)


def test_a_method_that_does_not_apply_names_those_that_do():
    with pytest.raises(pc.InputError, match=r"'transform' needs equal .* 'schur' or 'integral'"):
        pc.solve_pair([pc.exponential(2)] * 2, (1, 2), "transform")


def test_the_manual_lists_every_package_folder():
    listed = re.findall(r"(?m)^ *(\w+)/(?: |$)", (ROOT / "docs/contributing.md").read_text("utf-8"))
    folders = [path.parent.name for path in (ROOT / "phcarousel").rglob("__init__.py")]
    assert sorted(listed) == sorted(folders)


@pytest.mark.parametrize(
    ("given", "phases"),
    [
        (stats.expon(scale=0.5), pc.exponential(2)),
        (stats.erlang(3, scale=0.2), pc.erlang(3, 5)),
        (stats.chi2(4, scale=0.1), pc.erlang(2, 5)),
        (stats.gamma(4, loc=0.1, scale=0.1), pc.erlang(4, 10) + 0.1),
    ],
)
def test_the_erlang_distributions_of_scipy_are_phase_type(given, phases):
    solution, expected = pc.solve(given), pc.solve(phases)
    assert solution.method == expected.method == "spectral"
    assert solution.mean_wait == pytest.approx(expected.mean_wait, rel=1e-12)
    assert solution.characteristic.roots == pytest.approx(expected.characteristic.roots)
    assert pc.solve_pair((given, phases), (1, 2)).method == "schur"
    grid = pc.sweep(laws=[given], method="transform")
    assert grid.mean_wait[0] == pytest.approx(expected.mean_wait, rel=1e-12)
    assert pc.size_mean_pick(given, throughput=1, method="schur") == pytest.approx(
        pc.size_mean_pick(phases, throughput=1)
    )


def test_a_rotation_time_from_scipy_is_phase_type():
    assert pc.solve(pc.Deterministic(1), rotation=stats.gamma(2)).method == "linear"


@pytest.mark.parametrize("pick", [stats.gamma(2 + 1e-9), stats.lognorm(1), stats.truncexpon(40)])
def test_a_distribution_that_is_nearly_erlang_is_not_phase_type(pick):
    with pytest.raises(pc.InputError, match="needs phase-type pick times"):
        pc.solve(pick, method="schur")
