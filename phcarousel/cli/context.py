"""The state of the running command, which is kept in click's context."""

from dataclasses import replace
from typing import TypeVar

import click

from ..errors import Message
from ..messages import WithMessages, unique
from .advice import Adviser

Result = TypeVar("Result", bound=WithMessages)


def set_adviser(ctx: click.Context, adviser: Adviser) -> None:
    """Store the adviser that suggests corrections of the running command."""
    ctx.meta["phcarousel.adviser"] = adviser


def get_adviser(ctx: click.Context) -> Adviser:
    """Return the adviser that suggests corrections of the running command."""
    return ctx.meta["phcarousel.adviser"]


def option_files(ctx: click.Context) -> list[str]:
    """Return the list of files that options such as --walk have read. No output may replace one."""
    return ctx.meta.setdefault("phcarousel.inputs", [])


def collected_messages(ctx: click.Context) -> list[Message]:
    """Return the list of the messages that the command has given so far."""
    return ctx.meta.setdefault("phcarousel.messages", [])


def with_command_messages(result: Result) -> Result:
    """Return a result with the command's own messages added, such as those on an option's file."""
    messages = (*collected_messages(click.get_current_context()), *result.messages)
    return replace(result, messages=unique(messages))
