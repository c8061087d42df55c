"""The exceptions and the warning that the package raises."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Self, TypeAlias

#: Options of a read that are to change; None takes one away.
Change: TypeAlias = Mapping[str, object]


class Advice(str):
    """The message of an error or a warning, with `changes` of options that may cure it.

    The likeliest comes first. The command line turns each into a command.
    """

    changes: tuple[Change, ...]

    def __new__(cls, message: str, *changes: Change) -> Self:
        self = super().__new__(cls, message)
        self.changes = changes
        return self


def prefixed(place: str, message: object) -> Advice:
    """Return a message, an error or a warning after the place that it is about, with its advice."""
    return Advice(f"{place}{message}", *changes_of(message))


def changes_of(message: object) -> tuple[Change, ...]:
    """Return the changes that a message, an error or a warning advises."""
    if isinstance(message, Exception) and message.args:
        message = message.args[0]
    return message.changes if isinstance(message, Advice) else ()


class CarouselError(Exception):
    """Base of every error that phcarousel raises on purpose."""


class InputError(CarouselError, ValueError):
    """The input is invalid, contradictory or past a stated limit."""


class UnknownOptionError(InputError, TypeError):
    """A function was given a keyword that it does not have; Python's own name for that is kept."""


class NoSteadyStateError(InputError):
    """The waits never forget how they started, so no unique steady state exists."""


class AccuracyError(CarouselError):
    """The input is valid, but the result could not be computed to a trustworthy accuracy."""


class CarouselWarning(UserWarning):
    """The result stands, but something about it needs the caller's attention."""


def warn(message: str) -> None:
    """Issue a `CarouselWarning` that points at the caller's own code."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CarouselWarning, stacklevel=level)
