"""Asking at a terminal which columns to read. The questions go to standard error."""

import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

import click

from ..errors import Change, InputError
from ..io.orders.named_columns import DEFAULTS
from ..io.times.choice.derived import numeric_value
from ..io.times.request import RESET_COLUMNS
from ..tables.overview import Overview
from ..tables.query import range_of
from ..tables.structure.table_columns import TableColumns
from ..tables.values.timestamps import holds_only_dates
from .bundles import Options

Answer = TypeVar("Answer")

_HOW_TO_ANSWER = "Answer with a number or a name, or with several, separated by commas."
# For each option of plan: its question, the most columns that it takes, and whether it is needed.
_ORDER_QUESTIONS = {
    "order": ("Which column identifies the order?", None, True),
    "item": ("Which column identifies the item?", 1, True),
    "time": ("Which column holds the date of the order? (Enter for none)", 2, False),
    "quantity": ("Which column holds the quantity? (Enter for none)", 1, False),
}


def ask_for_order_columns(overview: Overview, given: Options) -> Change:
    """Ask for the columns of order lines that were not given or do not exist."""
    layout = overview.layout
    if all(_exist(layout, given.get(name, default)) for name, default in DEFAULTS.items()):
        # The order and the item are known, so only a wrong date or quantity needs a question.
        given = DEFAULTS | given
        options = [name for name in _ORDER_QUESTIONS if name in given]
    else:
        options = list(_ORDER_QUESTIONS)
    options = [name for name in options if not _exist(layout, given.get(name))]
    click.echo(f"{overview}\n{_HOW_TO_ANSWER}", err=True)
    chosen = {
        name: _indices(layout, given[name])
        for name in _ORDER_QUESTIONS
        if name in given and name not in options
    }

    def check(indices: list[int]) -> list[int]:
        _, most, is_needed = _ORDER_QUESTIONS[option]
        if is_needed and not indices:
            raise InputError(f"the {option} is needed")
        if most and len(indices) > most:
            raise InputError(f"choose {'one column' if most == 1 else 'a date and a clock time'}")
        for other, taken in chosen.items():
            # The date may be a part of what identifies an order.
            if set(indices) & set(taken) and {option, other} != {"order", "time"}:
                raise InputError(f"that column holds the {other}")
        return indices

    for option in options:
        chosen[option] = _ask(_ORDER_QUESTIONS[option][0], layout, check)
    return {option: list(map(layout.reference, chosen[option])) or None for option in options}


def ask_for_time_columns(overview: Overview, given: Options) -> Change:
    """Ask where the times are, unless the user has named columns that exist."""
    layout = overview.layout
    named = [given[name] for name in ("column", "start", "end", "stamps", "by") if name in given]
    is_event_log = isinstance(given.get("start"), dict)
    if is_event_log or (named and all(_exist(layout, names) for names in named)):
        return {}
    click.echo(
        f"{overview}\n{_HOW_TO_ANSWER}\nChoose durations (several columns are pooled), a start and "
        "an end, or the timestamps of a log.\nAdd a date column if the timestamps have no dates.",
        err=True,
    )
    change = _ask("Which columns hold the times?", layout, lambda j: _time_options(overview, j))
    if "column" in change:
        return RESET_COLUMNS | change | {"elements": given.get("elements")}
    by = _ask("Which column says who picked? (Enter for none)", layout, list)
    change["by"] = list(map(layout.reference, by)) or None
    return RESET_COLUMNS | change | {"merge_ties": given.get("merge_ties")}


def _time_options(overview: Overview, indices: list[int]) -> Options:
    """Return the options that read these columns as durations, a start and an end, or a log."""
    layout = overview.layout
    if not indices:
        raise InputError("the times are needed")
    if not set(indices) & set(overview.timestamps) and not _are_start_and_end(layout, indices):
        return {"column": layout.references(indices)}
    dates = [j for j in indices if holds_only_dates(layout.sample[j])]
    clocks = [j for j in indices if j not in dates]
    if not 1 <= len(clocks) <= 2 or len(dates) > len(clocks):
        raise InputError("choose one or two columns with times of day, each with at most one date")
    first = list(map(layout.reference, [*dates[:1], clocks[0]]))
    last = list(map(layout.reference, [*dates[-1:], clocks[-1]]))
    return {"stamps": first} if len(clocks) == 1 else {"start": first, "end": last}


def _are_start_and_end(layout: TableColumns, indices: list[int]) -> bool:
    """Ask whether two columns of numbers are a start and an end, if their values allow that."""
    if len(indices) != 2:
        return False
    starts, ends = (map(numeric_value, layout.sample[j]) for j in indices)
    steps = [end - start for start, end in zip(starts, ends, strict=False)]
    if 2 * sum(step >= 0 for step in steps) <= len(steps) or any(step < 0 for step in steps):
        return False
    reply = ""
    while reply not in ("y", "yes", "n", "no"):
        reply = _read_reply("Are they the start and the end of each pick? Answer y or n.").lower()
    return reply.startswith("y")


def _ask(question: str, layout: TableColumns, accept: Callable[[list[int]], Answer]) -> Answer:
    """Ask until `accept` takes the chosen columns without an `InputError`."""
    while True:
        try:
            return accept(list(dict.fromkeys(_parse(layout, _read_reply(question)))))
        except InputError as error:
            click.echo(f"Please answer again: {error.cause}.", err=True)


def _read_reply(question: str) -> str:
    """Return a line of input, and raise `EOFError` at its end."""
    click.echo(f"{question} ", nl=False, err=True)
    try:
        reply = sys.stdin.readline()
    except UnicodeDecodeError:
        raise InputError("the answer is not valid text, so give the column's number") from None
    if not reply:
        click.echo(err=True)
        raise EOFError
    return reply.strip()


def _parse(layout: TableColumns, text: str) -> list[int]:
    """Return the columns of an answer. A number is that of the list, even if it is a name too."""
    text = text.strip()
    if not text:
        return []
    if re.fullmatch(r"\d{1,9}", text, re.ASCII) and 1 <= int(text) <= len(layout.names):
        return [int(text) - 1]
    for name in (text, text.strip("'\"")):
        with suppress(InputError):
            return layout.find_all([name], "column" if range_of(name) else "name")
    parts = text.split(",") if "," in text else text.split()
    if len(parts) == 1:
        return [layout.find(text)]
    return [index for part in parts for index in _parse(layout, part)]


def _indices(layout: TableColumns, names: Sequence[str]) -> list[int]:
    return layout.find_all([names] if isinstance(names, str) else names, "column")


def _exist(layout: TableColumns, names: Sequence[str] | None) -> bool:
    with suppress(InputError):
        return bool(names and _indices(layout, names))
    return False
