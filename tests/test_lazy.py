"""What a new process loads, and the names that it can reach."""

import subprocess
import sys

import pytest

import phcarousel as pc
from tests.support import ROOT

pytestmark = pytest.mark.slow


def loaded_by(program):
    """Return the submodules that are loaded from files after a program has run."""
    listing = "print(*(name for name, m in list(sys.modules.items()) if hasattr(m, '__file__')))"
    command = [sys.executable, "-c", f"import sys, phcarousel as pc\n{program}\n{listing}"]
    names = subprocess.check_output(command, cwd=ROOT).splitlines()[-1].decode().split()
    return {name.removeprefix("phcarousel.") for name in names if "." in name}


def test_a_solve_loads_only_the_toolkit():
    loaded = loaded_by("pc.solve(pc.erlang(2, 4)).throughput")
    assert "solvers.solve" in loaded
    others = {"io", "tables", "report", "plots", "studies", "fitting", "solvers.pods"}
    assert not loaded & {*others, "scipy.linalg", "scipy.special"}


def test_a_command_loads_only_what_it_uses():
    arguments = ["sweep", "--means", "20", "--scvs", "1", "--revolution", "40"]
    loaded = loaded_by(f"from phcarousel.cli import main; assert main({arguments}) == 0")
    assert "cli.sweep" in loaded
    assert not loaded & {"cli.plan", "plots", "tables.readers", "simulation", "fitting.likelihood"}


def test_every_name_is_listed_before_it_is_loaded():
    loaded = loaded_by(f"assert set(dir(pc)) >= {set(pc.__all__)} == set(pc.__all__)")
    assert "distributions" not in loaded


@pytest.mark.parametrize(
    "program",
    [
        "from phcarousel import *; solve, plan",
        "import phcarousel.solvers.wait; pc.solvers.wait.Wait",
        "from phcarousel.solvers.integral.grid_wait import GridWait",
        "from phcarousel.studies import sweep; sweep.sweep",
        "from phcarousel.fitting.likelihood import Fit",
        "pc.errors.InputError, pc.solvers.choice.METHODS",
    ],
)
def test_modules_and_their_old_names_are_found_in_a_new_process(program):
    assert "lazy" in loaded_by(program)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'phcarousel' has no attribute 'slove'"):
        pc.slove  # noqa: B018
