"""The program `phcarousel`, which collects the commands."""

import importlib
from collections import UserDict

import click

from ..version import __version__


class _Commands(UserDict[str, click.Command]):
    """The commands by name. Each is imported from the file of that name when it is first used."""

    def __getitem__(self, name: str) -> click.Command:
        return self.data[name] or getattr(importlib.import_module(f".{name}", __package__), name)


def _show_version(ctx: click.Context, _: click.Parameter, is_asked: bool) -> None:
    if is_asked:
        from ..simulation.batches.engine import is_compiled

        build = "compiled" if is_compiled() else "plain Python, which makes plan slower"
        click.echo(f"{ctx.info_name} {__version__} ({build})")
        ctx.exit()


@click.group(
    commands=_Commands.fromkeys(["analyze", "fit", "solve", "simulate", "size", "sweep", "plan"]),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
def program() -> None:
    """Compute waiting times and throughput for one picker and a pod of carousels.

    All times are in seconds.

    \b
    Example:
      phcarousel analyze picks.csv --revolution 60
    """
