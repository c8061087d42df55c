"""The exceptions and the warning that the package raises."""

import inspect
import warnings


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
