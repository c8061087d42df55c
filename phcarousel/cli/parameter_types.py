"""Click parameter types, which convert the text of an option to numbers or a distribution."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import checks
from ..distributions.elementary import Deterministic, Empirical
from ..distributions.foreign import as_law
from ..distributions.law import Law
from ..fitting.moments.two_moments import fit_mean_scv
from ..io.times import Reading
from ..messages import warn
from ..orders import Lines
from ..studies.design.sweep import MAX_POINTS
from .context import option_files

_METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_SPEED_UNITS = {
    f"{length}/{time}": metres / seconds
    for length, metres in _METRES.items()
    for time, seconds in (("s", 1), ("min", 60))
}


class NumberList(click.ParamType):
    """Numbers separated by commas, or START:STOP:COUNT for evenly spaced numbers."""

    name = "numbers"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...]:
        try:
            if ":" not in value:
                # An empty value must fail too, which float("") does.
                parts = value.replace(",", " ").split() or [""]
                return tuple(map(float, parts))
            start, stop, count = map(float, value.split(":"))
        except ValueError:
            self.fail(f"{value!r} is not like 1.5,2,6 or START:STOP:COUNT", param, ctx)
        start, stop = checks.finite([start, stop], "the ends of a range")
        count = checks.whole(count, "COUNT", 1, MAX_POINTS)
        return tuple(np.linspace(start, stop, count).tolist())


class Measure(click.ParamType):
    """A length in metres or a speed in metres a second, as a plain number or with its unit."""

    name = "number"

    def __init__(self, is_speed: bool) -> None:
        self._units = _SPEED_UNITS if is_speed else _METRES

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        with suppress(ValueError):
            return float(value)
        text = value.strip().lower()
        for unit, factor in self._units.items():
            with suppress(ValueError):
                if text.endswith(unit):
                    return float(text.removesuffix(unit)) * factor
        units = ", ".join(self._units)
        self.fail(f"{value!r} is not a number, or a number with one of {units}", param, ctx)


class TimeDistribution(click.ParamType):
    """The distribution of a time: SECONDS, MEAN,scv=SCV, or a file of times or with a model."""

    name = "time"

    def __init__(self, allow_list: bool = False) -> None:
        """With `allow_list`, a list or a range of seconds is accepted too, as a sweep needs."""
        self._allow_list = allow_list

    def convert(self, value: Any, param: Any, ctx: Any) -> Law | tuple[float, ...]:
        if self._allow_list and re.fullmatch(r"[\d.]+([,:][\d.]+)+", value):
            return NumberList().convert(value, param, ctx)
        mean_text, _, scv_text = value.partition(",scv=")
        try:
            mean, scv = float(mean_text), float(scv_text or 0)
        except ValueError:
            if not Path(value).exists():
                self.fail(f"{value!r} is not SECONDS, MEAN,scv=SCV or an existing file", param, ctx)
            option_files(ctx).append(value)
            return _load_distribution(value, f"--{param.name}")
        if scv:
            return fit_mean_scv(mean, scv)
        return Deterministic(checks.non_negative(mean, param.name))


def _load_distribution(path: str, flag: str) -> Law:
    """Return the saved model in a file, or the empirical distribution of the times in it."""
    from .loading import model_or_times

    content = model_or_times([path], {}, flag)
    if not isinstance(content, Reading):
        return as_law(content, flag)
    # No report describes this file, so the rows that it lost are a warning.
    for note in content.notes():
        warn(f"{flag} {path}: {note}")
    return Empirical(content.times)


class LineCounts(click.ParamType):
    """The number of lines per order: NUMBER, NUMBER=SHARE pairs, or a list or range to sweep."""

    name = "lines"

    def convert(self, value: Any, param: Any, ctx: Any) -> Lines | tuple[float, ...]:
        if re.fullmatch(r"\d+([,:]\d+)+", value):
            return NumberList().convert(value, param, ctx)
        try:
            if "=" not in value:
                return int(value)
            pairs = [part.split("=") for part in value.split(",")]
            shares = {int(size): float(share.strip().removesuffix("%")) for size, share in pairs}
        except ValueError:
            self.fail(f"{value!r} is not like 3 or 1=50,2=30,5=20", param, ctx)
        if len(shares) < len(pairs):
            self.fail(f"{value!r} names a number of lines twice; add up its shares", param, ctx)
        return shares


class HyphenChoice(click.Choice):
    """A choice in which a hyphen may stand for an underscore."""

    def convert(self, value: Any, param: Any, ctx: Any) -> str:
        return super().convert(value.replace("-", "_"), param, ctx)
