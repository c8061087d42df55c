"""From the advice in a message to commands that can be pasted into a shell."""

import shlex
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import click

from ..errors import CarouselError, Change, changes_of

_MOST_COMMANDS = 3
# Changes are tried out for this long, and beyond that offered as they are.
_TRIAL_SECONDS = 3.0
# How many refusals in a row one command may get past.
_DEEPEST = 4

#: Reads the command's files with these options, and returns the doubts that need a cure.
Trial = Callable[[dict[str, Any]], Sequence[str]]


@dataclass
class Adviser:
    """Rewrites the command that is running. `arguments` has each option with its words.

    A change that leads to another refusal is extended by that one's advice, so that a command is
    complete; one that leads nowhere is dropped.
    """

    command: click.Command
    arguments: list[tuple[str | None, list[str]]]
    reading: dict[str, Any] = field(default_factory=dict)
    trial: Trial | None = None
    _spent: float = 0.0

    def follow(self, reading: dict[str, Any], trial: Trial | None) -> None:
        """Take note of the options for reading that were given, and of how to try others."""
        self.reading, self.trial = _changed(reading, {}), trial

    def commands(self, message: object) -> list[str]:
        """Return up to three commands that cure an error or a warning, the likeliest first."""
        found: list[str] = []
        for options in self._cures(self.reading, changes_of(message), [self.reading], _DEEPEST):
            found.append(self._command(options))
            if len(found) == _MOST_COMMANDS:
                break
        return found

    def typed(self) -> str:
        """Return the command that is running."""
        return self._command(self.reading)

    def _cures(
        self,
        given: dict[str, Any],
        changes: Sequence[Change],
        seen: list[dict[str, Any]],
        depth: int,
    ) -> Iterator[dict[str, Any]]:
        """Yield the first cure from each change, and only then their further ones."""
        further = []
        for change in changes:
            cures = self._completed(_changed(given, change), seen, depth)
            if (first := next(cures, None)) is not None:
                yield first
                further.append(cures)
        for cures in further:
            yield from cures

    def _completed(
        self, options: dict[str, Any], seen: list[dict[str, Any]], depth: int
    ) -> Iterator[dict[str, Any]]:
        if options in seen:
            return
        seen.append(options)
        if self.trial is None or self._spent > _TRIAL_SECONDS:
            yield options
            return
        began, refused = time.monotonic(), False
        try:
            changes = [change for doubt in self.trial(options) for change in changes_of(doubt)]
        except CarouselError as error:
            changes, refused = list(changes_of(error)), True
        self._spent += time.monotonic() - began
        if depth:
            yield from self._cures(options, changes, seen, depth - 1)
        if not (refused or changes):
            yield options

    def _command(self, options: dict[str, Any]) -> str:
        changed = [n for n in {**self.reading, **options} if self.reading.get(n) != options.get(n)]
        kept = [word for name, own in self.arguments if name not in changed for word in own]
        added = [word for name in changed for word in self._words(name, options.get(name))]
        # After "--" every word is a file.
        end = kept.index("--") if "--" in kept else len(kept)
        return shlex.join(["phcarousel", str(self.command.name), *kept[:end], *added, *kept[end:]])

    def _words(self, name: str, value: object) -> list[str]:
        option = next(own for own in self.command.params if own.name == name)
        if value is None:
            return []
        if isinstance(value, bool):
            return option.opts[-1:] if value else option.secondary_opts
        values = value if isinstance(value, list) else [value]
        if isinstance(value, Mapping):
            values = [f"{column}={own}" for column, wanted in value.items() for own in wanted]
        texts = [f"{own:.15g}" if isinstance(own, float) else str(own) for own in values]
        texts = ["tab" if text == "\t" else text for text in texts]
        return [word for text in texts for word in (option.opts[-1], text)]


def _changed(options: dict[str, Any], change: Change) -> dict[str, Any]:
    """Return the options after a change, with one form for a single name."""
    merged = {**options, **change}
    single = {n: v[0] for n, v in merged.items() if isinstance(v, list | tuple) and len(v) == 1}
    return {name: value for name, value in (merged | single).items() if value is not None}


def adviser(ctx: click.Context) -> Adviser:
    """Return the adviser of the command that is running."""
    return ctx.meta["phcarousel.adviser"]
