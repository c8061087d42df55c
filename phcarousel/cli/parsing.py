"""The class of all commands, which adds a few rules to click's parsing of the arguments."""

import glob
import os
from collections.abc import Iterator

import click

from ..messages import collecting
from .advice import Adviser
from .context import collected_messages, set_adviser
from .help_groups import write_option_groups
from .parameter_types import NumberList

# These list options usually have one value, so several values need commas, and not spaces.
_COMMAS_ONLY = {"--revolution", "--start-stop", "--carousels"}

#: An option with its flag and its value, or None with words that belong to no option.
_Argument = tuple[click.Option | None, list[str]]


class Command(click.Command):
    """A command whose --help lists the options under headings.

    Unlike a plain click command, it accepts lists of numbers with spaces between them, rejects two
    different values for one option, and names the command to which a misplaced option belongs.
    """

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_option_groups(ctx, formatter)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = self._join_number_lists(args)
        arguments = list(self._split_arguments(args))
        _check_repeated_options(arguments)
        named = [(option.name if option else None, words) for option, words in arguments]
        # The adviser uses the arguments to suggest a corrected command after an error.
        set_adviser(ctx, Adviser(self, named))
        # Parsing --walk or --rotation may read a file and warn, before the command has begun.
        with collecting(collected_messages(ctx)):
            try:
                return super().parse_args(ctx, args)
            except click.NoSuchOption as error:
                raise _unknown_option_error(error, ctx) from None

    def _join_number_lists(self, args: list[str]) -> list[str]:
        """Rewrite ``--moments 1 2 6`` as ``--moments 1,2,6``."""
        list_options = [param for param in self.params if isinstance(param.type, NumberList)]
        list_flags = {flag for option in list_options for flag in option.opts} - _COMMAS_ONLY
        joined: list[str] = []
        for word in args:
            if len(joined) > 1 and joined[-2] in list_flags and _is_number(word):
                joined[-1] += "," + word
            else:
                joined.append(word)
        return joined

    def _split_arguments(self, args: list[str]) -> Iterator[_Argument]:
        """Yield each option with its flag and its value, and each other word with None."""
        options = [param for param in self.params if isinstance(param, click.Option)]
        by_flag = {
            flag: option for option in options for flag in (*option.opts, *option.secondary_opts)
        }
        words = iter(args)
        for word in words:
            flag, equals, value = word.partition("=")
            if word[:2] in by_flag and len(word) > 2:
                # A short flag may be joined to its value, as in -omodel.json.
                flag, equals, value = word[:2], "=", word[2:]
            option = by_flag.get(flag)
            if option is None:
                yield None, [word, *words] if word == "--" else [word]
            elif option.is_flag:
                yield option, [flag]
            else:
                yield option, [flag, value if equals else next(words, "")]


def expand_like_a_shell(program: click.Group, args: list[str]) -> list[str]:
    """Expand ``~``, variables, and wildcards in file names, which a Windows shell does not do.

    Quotes never reach the program there, so click's own expansion would turn ``--sheet "*"`` into
    the names of files.
    """
    command = program.commands.get(args[0], program) if args else program
    text_flags = {
        flag
        for param in command.params
        if isinstance(param, click.Option) and not param.is_flag and param.metavar != "FILE"
        for flag in param.opts
    }
    expanded: list[str] = []
    for previous, word in zip(["", *args], args, strict=False):
        text = os.path.expandvars(os.path.expanduser(word))
        is_literal = previous in text_flags or os.path.exists(text)
        expanded += [text] if is_literal else sorted(glob.glob(text, recursive=True)) or [text]
    return expanded


def _check_repeated_options(arguments: list[_Argument]) -> None:
    """Reject two different values for an option that takes one. Click would keep the last."""
    first_use: dict[click.Option, str] = {}
    for option, words in arguments:
        if option and not option.multiple:
            use = words[0] if option.is_flag else f"{option.opts[-1]} {words[1]}"
            if first_use.setdefault(option, use) != use:
                raise click.UsageError(f"{first_use[option]} contradicts {use}; give only one")


def _unknown_option_error(error: click.NoSuchOption, ctx: click.Context) -> click.UsageError:
    """Return an error that names the commands which have the option, if any does."""
    commands = getattr(ctx.find_root().command, "commands", {})
    flag = error.option_name
    names = [
        name
        for name, command in commands.items()
        if any(flag in param.opts for param in command.params)
    ]
    if not names:
        return error
    return click.UsageError(f"No such option {flag!r} here; it belongs to {', '.join(names)}")


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
