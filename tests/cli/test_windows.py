"""The behaviour of Windows, simulated."""

import builtins
import errno
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

import phcarousel as pc
from phcarousel.cli import entry
from tests.cli.test_outputs import SWEEP
from tests.io.support import INPUTS


@pytest.fixture
def run_on_windows(run, monkeypatch, capsys):
    windows = SimpleNamespace(**vars(os) | {"name": "nt"})
    monkeypatch.setattr(entry, "os", windows)
    monkeypatch.setattr(click.core, "os", windows)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["phcarousel", *line.split()])
        assert entry.main() == 0
        return tuple(capsys.readouterr())

    return call


def test_a_star_as_the_value_of_an_option_is_kept(run, run_on_windows):
    shutil.copy(INPUTS / "sheet_per_day.xlsx", "days.xlsx")
    line = "fit days.xlsx --sheet * --start begin --end finish --order 1"
    assert run_on_windows(line) == run(line)


def test_file_names_are_expanded(run, run_on_windows, monkeypatch):
    Path("a1.csv").write_text("seconds\n12\n15\n9\n")
    Path("a2.csv").write_text("seconds\n22\n31\n7\n")
    Path("a[1].csv").write_text("seconds\n5\n8\n4\n")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, os.getcwd())
    assert run_on_windows("fit --order 1 a?.csv") == run("fit --order 1 a1.csv a2.csv")
    assert run_on_windows("fit --order 1 a[1].csv") == run("fit --order 1 a[1].csv")
    run_on_windows(f"{SWEEP} -o ~/grid.csv")
    assert Path("grid.csv").exists()


def test_files_without_inodes_are_told_apart_by_name(run, monkeypatch):
    real_stat = os.stat

    def stat(*args, **options):
        mode, _, _, *others = real_stat(*args, **options)
        return os.stat_result((mode, 0, 0, *others))

    Path("w.csv").write_text("t\n1\n2\n")
    Path("grid.csv").write_text("old")
    monkeypatch.setattr(os, "stat", stat)
    run(f"{SWEEP} --walk w.csv -o grid.csv")
    assert Path("grid.csv").read_text() != "old"
    assert "overwrite" in run(f"{SWEEP} --walk w.csv -o ./w.csv", status=2)[1]


def deny(*args):
    raise PermissionError(errno.EACCES, "Access is denied")


def test_writing_a_file_that_is_open_in_excel(run, monkeypatch):
    Path("grid.csv").write_text("old")
    monkeypatch.setattr(os, "replace", deny)
    assert "close it" in run(f"{SWEEP} -o grid.csv", status=2)[1]
    assert Path("grid.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["grid.csv", "picks.csv"]


def test_reading_a_file_that_is_open_in_excel(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(builtins, "open", deny)
        with pytest.raises(pc.InputError, match="close it"):
            pc.read_times("picks.csv")
