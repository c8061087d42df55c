"""The entry point of the command line, which turns errors into a message and an exit status."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

import click

from ..errors import CarouselError
from .commands import program
from .parsing import expand_like_a_shell


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status.

    The status is 0 on success, 130 after an interrupt, and 2 after an error, whose message goes to
    standard error. By default the arguments are those of the process.
    """
    if arguments is None:
        # Garbage collection of SciPy's objects at exit would add 10% to a small analysis.
        atexit.register(gc.freeze)
        if os.name == "nt":
            # Click expands only the arguments that it takes from the process itself.
            arguments = expand_like_a_shell(program, sys.argv[1:])
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may have letters that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return program.main(arguments, "phcarousel", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
    except click.ClickException as error:
        _print_error(f"{error.format_message()} (see --help)")
    except CarouselError as error:
        _print_error(str(error))
        for note in getattr(error, "__notes__", ()):
            click.echo(note, err=True)
    except OSError as error:
        # Reading or writing a file raises InputError, so this error is from standard output.
        _print_error(
            f"cannot print the result: {error.strerror}; free some space, or send the output "
            "elsewhere"
        )
        _discard_output()
    except click.Abort:
        return 130
    return 2


def _print_error(message: str) -> None:
    """Print the message as a single line on standard error."""
    click.echo(f"phcarousel: error: {' '.join(message.split())}", err=True)


def _discard_output() -> None:
    """Drop what could not be printed, or Python would fail again when it flushes at exit."""
    with open(os.devnull, "wb") as null_device, suppress(OSError):
        os.dup2(null_device.fileno(), sys.stdout.fileno())
