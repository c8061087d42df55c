"""The way from a warning to the user.

One rule holds for every public function: its result stores all the messages of the call in
``messages``, and each one above a note is issued once, as a `CarouselWarning`, when the call ends.
Code at any depth calls `warn`, and the decorator `collects_messages` does the rest.
"""

import functools
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import ParamSpec, TypeVar, get_args

from .errors import CarouselWarning, Level, Message, Notice, message_of

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# The messages of the innermost running call in this thread. It is None between calls.
_collected: ContextVar[list[Message] | None] = ContextVar("messages", default=None)


@dataclass(frozen=True, eq=False, repr=False)
class WithMessages:
    """The base of the result dataclasses about which a warning can be issued."""

    messages: tuple[Message, ...] = field(default=(), repr=False, compare=False, kw_only=True)


def warn(*notices: Notice | None) -> None:
    """Add messages to those of the running call, or issue them if there is none. Skip any None."""
    messages = [message_of(notice) for notice in notices if notice]
    if (collected := _collected.get()) is not None:
        collected += messages
        return
    # A warning is attributed to the first caller outside this package.
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, depth = frame.f_back, depth + 1
    for message in messages:
        if message.level != "note":
            warnings.warn(CarouselWarning(message), stacklevel=depth)


@contextmanager
def collecting(into: list[Message] | None = None) -> Iterator[list[Message]]:
    """Yield a list that receives the messages of the block, which then go nowhere else."""
    collected = [] if into is None else into
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def collects_messages(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Store the messages of each call on its result, and pass each one on once.

    The messages of the arguments, such as a reading or a history, count as those of the call. The
    result must be a new object. One without the attribute ``messages`` stores nothing.
    """

    @functools.wraps(function)
    def wrapper(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        with collecting() as collected:
            for argument in (*args, *kwargs.values()):
                if isinstance(inherited := getattr(argument, "messages", None), tuple):
                    collected += inherited
            result = function(*args, **kwargs)
        if collected:
            messages = unique(collected)
            if hasattr(result, "messages"):
                vars(result)["messages"] = messages
            warn(*messages)
        return result

    return wrapper


def unique(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Return each text once, at the highest level that it has."""
    rank = get_args(Level).index
    by_text: dict[str, Message] = {}
    for message in messages:
        if rank(message.level) > rank(by_text.setdefault(str(message), message).level):
            by_text[str(message)] = message
    return tuple(by_text.values())


def texts(messages: Iterable[Message], *levels: Level) -> tuple[str, ...]:
    """Return the texts of the messages that have one of these levels."""
    return tuple(str(message) for message in messages if message.level in levels)
