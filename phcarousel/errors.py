"""The exceptions that the package raises."""


class CarouselError(Exception):
    """Base of every error that phcarousel raises on purpose."""


class InputError(CarouselError, ValueError):
    """The input is invalid, contradictory or past a stated limit."""


class AccuracyError(CarouselError):
    """The input is valid, but the result could not be computed to a trustworthy accuracy."""


class CarouselWarning(UserWarning):
    """The result stands, but something about it needs the caller's attention."""
