"""Option values: lists of numbers, grids, and laws."""

import io
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import checks
from ..distributions.elementary import Deterministic, Empirical
from ..distributions.law import Law
from ..distributions.phase_type import PhaseType
from ..fitting.two_moments import fit_mean_scv
from ..io.models import load_model
from ..io.source import read_bytes
from ..io.times import Reading, read_sample
from ..studies.sweep import MAX_POINTS


class Numbers(click.ParamType):
    """Numbers between commas, or START:STOP:COUNT for evenly spaced ones."""

    name = "numbers"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...]:
        try:
            if ":" not in value:
                return tuple(float(part) for part in value.replace(",", " ").split() or [""])
            start, stop, count = map(float, value.split(":"))
        except ValueError:
            self.fail(f"{value!r} is not like 1.5,2,6 or START:STOP:COUNT", param, ctx)
        start, stop = checks.finite([start, stop], "the ends of a range")
        return tuple(np.linspace(start, stop, checks.whole(count, "COUNT", 1, MAX_POINTS)).tolist())


class Time(click.ParamType):
    """A law: SECONDS, MEAN,scv=SCV, or a file with a model or with times."""

    name = "time"

    def convert(self, value: Any, param: Any, ctx: Any) -> Law:
        mean, _, scv = value.partition(",scv=")
        try:
            figures = float(mean), float(scv or 0)
        except ValueError:
            if not Path(value).exists():
                self.fail(f"{value!r} is not SECONDS, MEAN,scv=SCV or an existing file", param, ctx)
            content = model_or_times(value, {})
            if not isinstance(content, Reading):
                return content
            return Empirical(content.reported_times())
        return (
            fit_mean_scv(*figures)
            if figures[1]
            else Deterministic(checks.non_negative(figures[0], param.name))
        )


class Command(click.Command):
    """A command whose lists of numbers may also be written with spaces."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {name for p in self.params if isinstance(p.type, Numbers) for name in p.opts}
        joined: list[str] = []
        for word in args:
            if len(joined) > 1 and joined[-2] in lists - {"--revolution"} and _is_number(word):
                joined[-1] += "," + word
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


def model_or_times(path: str, reading: dict[str, Any]) -> PhaseType | Reading:
    """Read a saved model, or else pick times."""
    data = read_bytes(path)
    if not _is_model(path, data):
        return read_sample(io.BytesIO(data), **reading)
    if reading:
        raise click.UsageError("the options for reading pick times do not apply to a model")
    return load_model(io.BytesIO(data))


def _is_model(path: str, data: bytes) -> bool:
    return (
        path.lower().endswith(".json")
        or data[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{"
    )


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
