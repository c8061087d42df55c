"""The package's exceptions and its warning, and the structured message that they carry."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Literal, TypeAlias

#: A suggested change of keyword options, from name to new value. The value None removes an option.
Change: TypeAlias = Mapping[str, object]
Level: TypeAlias = Literal["note", "warning", "doubt"]


class Message:
    """The content of an error, a warning or a note. It prints as one sentence.

    Attributes
    ----------
    cause : str
        What is wrong.
    remedy : str
        What to do about it. It is empty if the cause makes that clear.
    level : {"note", "warning", "doubt"}
        A note needs no action. A warning says that the result may be unreliable or incomplete, and
        a doubt that it may rest on wrong input, such as the wrong column.
    row : int or None
        The row of the file that is at fault, if any. Rows count from 1, header included.
    place : str
        A prefix that names the file, sheet or column that the message is about.
    changes : tuple of dict
        Alternative sets of options that may fix the problem. The command line tries each, and
        suggests a command only if exactly one works.
    overview : str
        A table of the file's columns, from which the user can choose.
    """

    # Messages that were pickled before version 0.5.0 have no level of their own.
    level: Level = "warning"

    def __init__(
        self,
        cause: str,
        *changes: Change,
        remedy: str = "",
        row: int | None = None,
        overview: str = "",
        level: Level = "warning",
    ) -> None:
        self.level = level
        self.cause = cause
        self.remedy = remedy
        self.changes = changes
        self.row = row
        self.place = ""
        self.overview = overview

    def __str__(self) -> str:
        row = "" if self.row is None else f"row {self.row}: "
        remedy = f"; {self.remedy}" if self.remedy else ""
        return f"{self.place}{row}{self.cause}{remedy}"

    def __repr__(self) -> str:
        return f"Message({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def with_changes(self, *changes: Change, overview: str = "") -> Message:
        """Return a copy with the same text, but with these suggested changes and this overview."""
        message = copy(self)
        message.changes, message.overview = changes, overview
        return message

    def with_remedy(self, remedy: str) -> Message:
        """Return a copy with another remedy, and without the changes that went with the old one."""
        message = self.with_changes()
        message.remedy = remedy
        return message


#: A `Message`, or a plain string that serves as the cause of one.
Notice: TypeAlias = Message | str


class Advice(str):
    """The type of the warnings in pickles from before version 0.4.0. It exists to load those."""


def message_of(source: Notice | Exception) -> Message:
    """Convert a string, an error or a warning to a `Message`."""
    if isinstance(source, _WithMessage):
        return source.message
    return source if isinstance(source, Message) else Message(str(source))


def at_level(level: Level, *notices: Notice | None) -> tuple[Message, ...]:
    """Return copies of some messages with this level. Skip any None."""
    messages = tuple(copy(message_of(notice)) for notice in notices if notice)
    for message in messages:
        message.level = level
    return messages


def prefixed(place: str, source: Notice | Exception) -> Message:
    """Return a copy of a message with a prefix that names its file, sheet or column."""
    message = copy(message_of(source))
    message.place = place + message.place
    return message


def changes_of(source: Notice | Exception) -> tuple[Change, ...]:
    """Return the changes of options that a message, an error or a warning suggests."""
    return message_of(source).changes


class _WithMessage(Exception):
    """The base of errors and warnings, which takes a `Message`, or a cause and a remedy."""

    def __init__(self, *args: object, remedy: str = "") -> None:
        first = args[0] if args else ""
        message = first if isinstance(first, Message) else Message(str(first))
        self.message = message.with_remedy(remedy) if remedy else message
        if remedy or isinstance(first, Message):
            args = (str(self.message), *args[1:])
        super().__init__(*args)
        if self.message.overview:
            self.add_note(self.message.overview)

    @property
    def cause(self) -> str:
        """What is wrong."""
        return self.message.cause

    @property
    def remedy(self) -> str:
        """What to do about it. It is empty if the cause makes that clear."""
        return self.message.remedy

    @property
    def row(self) -> int | None:
        """The row of the file that is at fault, if any. Rows count from 1, header included."""
        return self.message.row


class CarouselError(_WithMessage):
    """The base class of every error that phcarousel raises on purpose.

    Attributes
    ----------
    cause : str
        What is wrong.
    remedy : str
        What to do about it. It is empty if the cause makes that clear.
    row : int or None
        The row of the file that is at fault, if any. Rows count from 1, header included.
    """


class InputError(CarouselError, ValueError):
    """The input is invalid, contradictory or beyond a documented limit.

    Attributes
    ----------
    cause : str
        What is wrong.
    remedy : str
        What to do about it. It is empty if the cause makes that clear.
    row : int or None
        The row of the file that is at fault, if any. Rows count from 1, header included.
    """


class UnknownOptionError(InputError, TypeError):
    """A function received an unknown keyword argument. As usual in Python, this is a TypeError."""


class NoSteadyStateError(InputError):
    """The long-run waits depend on the initial state, so there is no unique steady state.

    Attributes
    ----------
    cause : str
        What is wrong.
    remedy : str
        What to do about it. It is empty if the cause makes that clear.
    row : int or None
        The row of the file that is at fault, if any. Rows count from 1, header included.
    """


class AccuracyError(CarouselError):
    """The input is valid, but the result could not be computed accurately enough.

    Attributes
    ----------
    cause : str
        What is wrong.
    remedy : str
        What to do about it. It is empty if the cause makes that clear.
    row : int or None
        The row of the file that is at fault, if any. Rows count from 1, header included.
    """


class CarouselWarning(_WithMessage, UserWarning):
    """A result was computed, but it may be unreliable or incomplete.

    Attributes
    ----------
    cause : str
        What is wrong.
    remedy : str
        What to do about it. It is empty if the cause makes that clear.
    row : int or None
        The row of the file that is at fault, if any. Rows count from 1, header included.
    """
