"""The questions about columns, on a pseudo-terminal."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

PLAN = "plan --mean 8 --scv 0.5 --carriers 96 --pitch 0.6 --speed 0.4 --carousels 2 --batch 1"
ANALYZE = "analyze --revolution 60 --fit sample"
END_OF_INPUT = "\x04"

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs a terminal")]


@pytest.fixture
def at_terminal(run, monkeypatch):
    for folder in ("choices", "exports"):
        shutil.copytree(ROOT / "tests/io" / folder, ".", dirs_exist_ok=True)

    def call(line, typed, status=0):
        keyboard, terminal = os.openpty()
        with open(keyboard, "w") as keys, open(terminal) as stdin, monkeypatch.context() as patch:
            print(typed + END_OF_INPUT, end="", file=keys, flush=True)
            patch.setattr(sys, "stdin", stdin)
            return run(line, status)

    return call


def commands(text):
    return [line for line in text.splitlines() if line.startswith("phcarousel ")]


@pytest.mark.parametrize(
    ("line", "typed", "added"),
    [
        (f"{PLAN} size_as_item.csv", "1\nprod_ref\n\n\n", "--order order_ref --item prod_ref"),
        (
            f"{PLAN} expiry_date.csv",
            "\n9\nnothing\nproduction run, 2\n2\n3 4\n'article'\n\n\n",
            "--order 'production run' --order 'work order' --item article",
        ),
        (f"{PLAN} expiry_date.csv --order 2", "3\n\n\n", "--order 2 --item article"),
        (
            f"{PLAN} date_and_clock_orders.csv --item x",
            "order\nsku\ndate clock\n\n",
            "--item sku --order order --time date --time clock",
        ),
        (f"{PLAN} returns.csv --quantity zz", "quantity\n", "--quantity quantity"),
        (f"{ANALYZE} headerless_numbers.csv", "0\n3\n", "--column 3"),
        (f"{ANALYZE} later_event_as_end.csv", "1 2\n\n", "--start start --end labelled"),
        (f"{ANALYZE} numeric_start_end.csv", "2-3\n?\ny\n\n", "--start Start_Time --end End_Time"),
        (f"{ANALYZE} numeric_start_end.csv", "2,3\nn\n", "--column Start_Time --column End_Time"),
        (
            "fit --order 1 date_and_clock.csv",
            "3\ntime date\nuser\n",
            "--stamps date --stamps time --by user",
        ),
    ],
)
def test_the_printed_command_repeats_the_run(run, at_terminal, line, typed, added):
    out, err = at_terminal(line, typed)
    (command,) = commands(err)
    assert command.endswith(added)
    assert run(command.removeprefix("phcarousel "))[0] == out


def test_the_questions_of_a_plan_come_in_sequence(at_terminal):
    err = at_terminal(f"{PLAN} size_as_item.csv", "1\n2\n\n\n")[1]
    places = [err.index(f"the {word}") for word in ("order?", "item?", "date", "quantity?")]
    assert err.index("   3  'depth'") < places[0]
    assert places == sorted(places)


def test_an_error_after_the_answers_keeps_them(run, at_terminal):
    (command,) = commands(at_terminal(f"{ANALYZE} unlabelled_mean_row.csv", "2\n", 2)[1])
    assert command.endswith("--column 'pick time' --skip-invalid")
    assert run(f"{command.removeprefix('phcarousel ')} --json")["n"] == 20


def test_the_end_of_input_is_an_error(at_terminal):
    err = at_terminal(f"{PLAN} size_as_item.csv", "1\n", 2)[1]
    assert err.count("The columns") == 1
    assert "phcarousel: error: no column has the default name" in err


def test_there_is_no_question_with_json(at_terminal):
    assert "Which" not in at_terminal(f"{PLAN} size_as_item.csv --json", "1\n2\n\n\n", 2)[1]


def test_an_interrupt_leaves_no_traceback():
    keyboard, terminal = os.openpty()
    file = Path(ROOT, "tests/io/choices/size_as_item.csv")
    arguments = [sys.executable, "-m", "phcarousel", *shlex.split(PLAN), file]
    with subprocess.Popen(
        arguments,
        stdin=terminal,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background inherits an interrupt that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("Answer with"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    os.close(keyboard)
    os.close(terminal)
    assert process.returncode == 130
