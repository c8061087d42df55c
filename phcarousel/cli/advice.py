"""Suggests a corrected command after an error or a warning, ready to paste into a shell.

A message can list changes that may resolve it, each a mapping from option names to new values. The
adviser reads the input again with each change, and suggests a command only if exactly one works.
"""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import click

from ..errors import CarouselError, Change, Message
from ..io.times.request import COLUMN_OPTIONS

# The number of successive errors or warnings that one suggested command may resolve.
_MAX_DEPTH = 5
_COLUMN_OPTIONS = (*COLUMN_OPTIONS, "order", "item", "time", "quantity")

#: Reads the command's files with these options, and returns the doubts about the reading.
TrialRead = Callable[[dict[str, Any]], Sequence[Message]]


class Suggestion(NamedTuple):
    """Options for reading that work, and the list of columns if they include a choice of those."""

    options: dict[str, Any]
    overview: str = ""


@dataclass
class Adviser:
    """Finds a corrected form of the running command by a depth-first search over changes.

    If a change leads to another error, the changes that this error suggests are tried in turn, so
    that the suggested command is complete. A change after which the read still fails is dropped,
    and so is a choice of columns whose reading is in doubt.

    Attributes
    ----------
    command
        The running command.
    arguments
        The name of each option on the command line (None for a file), with its words.
    reading
        The options for reading that the user gave.
    trial_read
        Reads the input with other options. It is None if the command has read no input.
    has_asked
        Whether the user chose the columns in a dialogue.
    """

    command: click.Command
    arguments: list[tuple[str | None, list[str]]]
    reading: dict[str, Any] = field(default_factory=dict)
    trial_read: TrialRead | None = None
    has_asked: bool = False

    def register_read(self, reading: dict[str, Any], trial_read: TrialRead) -> None:
        """Store the user's options for reading, and the function that tries other options."""
        self.reading = _apply_change(reading, {})
        self.trial_read = trial_read

    def add_answers(self, change: Change) -> None:
        """Take the answers of a dialogue as if they had been on the command line."""
        options = _apply_change(self.reading, change)
        self.arguments, self.reading, self.has_asked = self._arguments(options), options, True

    def suggestion(self, messages: Sequence[Message]) -> Suggestion | None:
        """Return the options that resolve the first message for which exactly one set does."""
        return self._first_remedy(self.reading, messages, _MAX_DEPTH)

    def command_line(self, suggestion: Suggestion | None = None) -> str:
        """Return the running command, with any suggested options, quoted for a POSIX shell."""
        arguments = self._arguments(suggestion.options) if suggestion else self.arguments
        words = [word for _, words in arguments for word in words]
        return shlex.join(["phcarousel", str(self.command.name), *words])

    def _first_remedy(
        self, options: dict[str, Any], messages: Sequence[Message], depth: int
    ) -> Suggestion | None:
        for message in messages:
            remedies: list[Suggestion] = []
            for change in message.changes:
                candidate = _apply_change(options, change)
                remedy = self._completed(candidate, depth) if candidate != options else None
                if remedy and remedy.options not in [known.options for known in remedies]:
                    remedies.append(remedy)
                if len(remedies) > 1:
                    break
            if len(remedies) == 1 and remedies[0].options != self.reading:
                return Suggestion(remedies[0].options, message.overview or remedies[0].overview)
        return None

    def _completed(self, options: dict[str, Any], depth: int) -> Suggestion | None:
        """Return the options with any further changes that they need, or None if they fail."""
        try:
            problems = self.trial_read(options) if self.trial_read else []
            same_columns = all(options.get(o) == self.reading.get(o) for o in _COLUMN_OPTIONS)
            fallback = Suggestion(options) if same_columns or not problems else None
        except CarouselError as error:
            problems, fallback = [error.message], None
        further = self._first_remedy(options, problems, depth - 1) if depth else None
        return further or fallback

    def _arguments(self, options: dict[str, Any]) -> list[tuple[str | None, list[str]]]:
        """Return the `arguments` of the running command with these options for reading."""
        names = {**self.reading, **options}
        changed = [name for name in names if self.reading.get(name) != options.get(name)]
        kept = [(name, words) for name, words in self.arguments if name not in changed]
        added = [(name, self._option_words(name, options.get(name))) for name in changed]
        # After "--" every word is a file, so the new options must come before it.
        end = next((i for i, (_, words) in enumerate(kept) if words[:1] == ["--"]), len(kept))
        return [*kept[:end], *added, *kept[end:]]

    def _option_words(self, name: str, value: object) -> list[str]:
        """Return the command-line words that give an option this value."""
        option = next(param for param in self.command.params if param.name == name)
        flag = option.opts[-1]
        if value is None:
            return []
        if isinstance(value, bool):
            return [flag] if value else option.secondary_opts
        values: list[object]
        if isinstance(value, Mapping):
            values = [f"{column}={cell}" for column, cells in value.items() for cell in cells]
        else:
            values = value if isinstance(value, list) else [value]
        return [word for single in values for word in (flag, _value_text(single))]


def _value_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return "tab" if value == "\t" else str(value)


def _apply_change(options: dict[str, Any], change: Change) -> dict[str, Any]:
    """Return the options after a change.

    None removes an option. A list of one value becomes that value, so that options which mean the
    same compare equal.
    """
    changed = {}
    for name, value in {**options, **change}.items():
        if isinstance(value, list | tuple):
            value = value[0] if len(value) == 1 else list(value)
        if value is not None:
            changed[name] = value
    return changed
