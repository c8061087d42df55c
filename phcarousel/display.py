"""Presentation of results: numbers rounded to their accuracy, HTML tables, and progress bars."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .errors import InputError

if TYPE_CHECKING:
    import pandas

#: Seconds in an hour. Where times are in seconds, rates are shown per hour.
HOUR = 3600

# If its margin of error exceeds this fraction of an estimate, an interval is shown by its limits.
_MAX_RELATIVE_MARGIN = 0.25

Progress: TypeAlias = bool | Callable[[int, int], object] | None


class Tabular:
    """A mixin that makes Jupyter show a dataclass as a table of the fields in its `repr`."""

    def _table_rows(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.repr}

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, self._table_rows().items())


class Rounded(Tabular):
    """A `Tabular` whose `repr` uses the same rounded values as its table."""

    def __repr__(self) -> str:
        fields = [f"{name}={_format_cell(value)}" for name, value in self._table_rows().items()]
        return f"{type(self).__name__}({', '.join(fields)})"


def html_table(caption: str, rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> str:
    """Return an HTML table in which all text is escaped."""
    import html

    lines = [[f"<th>{html.escape(name)}</th>" for name in header]] if header else []
    lines += [[f"<td>{html.escape(_format_cell(cell))}</td>" for cell in row] for row in rows]
    body = "".join(f"<tr>{''.join(line)}</tr>" for line in lines)
    return f"<table><caption>{html.escape(caption)}</caption>{body}</table>"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 line" and "1,200 lines"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def to_dataframe(table: object) -> pandas.DataFrame:
    """Convert a dict of columns, or a list of rows, to a DataFrame. pandas is optional."""
    try:
        import pandas
    except ImportError:
        raise InputError("pandas is not installed", remedy="run pip install pandas") from None
    return pandas.DataFrame(table)


def _format_cell(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_format_cell, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@contextmanager
def reporter(
    progress: Progress, total: int, label: str, delay: float = 0
) -> Iterator[Callable[[int], object]]:
    """Yield a function that reports how many of `total` steps are done.

    The report goes to a callback, to a bar or nowhere, as the argument `progress` says. A bar
    appears only after `delay` seconds.
    """
    if callable(progress):
        yield lambda done: progress(done, total)
    elif progress is True:
        from tqdm import tqdm

        with tqdm(total=total, desc=label, leave=False, delay=delay) as bar:
            yield lambda done: bar.update(done - bar.n)
    elif not progress:
        yield lambda done: None
    else:
        raise InputError("progress must be True, False or a function of (done, total)")


def format_significant(value: float, error: float = 0.0, digits: int = 6) -> str:
    """Format a value with up to `digits` significant digits, but none that `error` could change."""
    for count in range(digits, 0, -1):
        if f"{value - error:.{count}g}" == f"{value + error:.{count}g}":
            return f"{value:.{count}g}"
    if not value:
        return "0"
    # Even the first digit could change, so the value is shown down to the leading digit of its
    # error, together with that error.
    count = 1
    if error < abs(value) < math.inf:
        count += math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
    return f"{value:.{min(count, digits)}g} ± {error:.1g}"


def format_with_error(value: float, error: float, digits: int = 6) -> str:
    """Format a value like `format_significant`, or as "0 ± bound" if its error is larger."""
    if 0 < abs(value) <= error:
        return f"0 ± {abs(value) + error:.1g}"
    return format_significant(value, error, digits)


def format_to_width(value: float, width: float) -> str:
    """Format a value, rounded to the largest power of ten that is at most `width` / 5."""
    if not 0 < width < math.inf:
        return f"{value:.6g}"
    if not value:
        return f"{value:.0f}"
    decimals = -math.floor(math.log10(width / 5))
    if 0 <= decimals <= 8:
        return f"{value:.{decimals}f}"
    # Very small and very large values need an exponent.
    digits = max(1, decimals + math.floor(math.log10(abs(value))) + 1)
    if decimals > 0 or abs(value) > 1e15:
        return f"{value:.{digits}g}"
    return f"{round(value, decimals):.0f}"


def format_positional(value: float, digits: int = 3) -> str:
    """Format a value with this many significant digits, and without an exponent."""
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")


def format_interval(low: float, high: float) -> str:
    """Format an interval as "320 to 345", with as many digits as its width needs."""
    return f"{format_to_width(low, high - low)} to {format_to_width(high, high - low)}"


def format_estimate(value: float, low: float, high: float) -> str:
    """Format an estimate with its confidence interval, as in "332 (320 to 345)"."""
    return f"{format_to_width(value, high - low)} ({format_interval(low, high)})"


class Estimate(NamedTuple):
    """An estimate and its confidence interval, rounded and formatted as strings.

    `reach` is the margin of error: the larger distance from `value` to `low` or to `high`.
    """

    value: str
    low: str
    high: str
    reach: str

    @classmethod
    def of(cls, value: float, low: float, high: float) -> Estimate:
        """Round a positive value to the leading digit of its margin of error.

        The value keeps at least two digits. The limits and the margin are rounded outwards.
        """
        margin = max(value - low, high - value)
        if not 1e-9 * value < margin < math.inf:
            digits = 2 if math.isinf(margin) else 6
            return cls._make(
                format_positional(number, digits) for number in (value, low, high, margin)
            )
        # The division by 3 keeps a margin such as 11 from being rounded up to 20.
        exponent = math.floor(math.log10(margin / 3 if margin >= 10 else margin))
        exponent = min(exponent, math.floor(math.log10(value)) - 1)
        step = 10.0**exponent
        multiples = (
            round(value / step),
            math.floor(low / step),
            math.ceil(high / step),
            math.ceil(margin / step),
        )
        decimals = max(-exponent, 0)
        return cls(*(f"{multiple * step:.{decimals}f}" for multiple in multiples))

    def range(self) -> str:
        """Return the interval as "320 to 345", or as "320 or more" if it has no upper limit."""
        return f"{self.low} or more" if self.high == "inf" else f"{self.low} to {self.high}"

    def __str__(self) -> str:
        # A wide interval is far from symmetric, and ± could suggest a negative lower limit.
        if float(self.reach) > _MAX_RELATIVE_MARGIN * float(self.value):
            return f"{self.value} ({self.range()})"
        return f"{self.value} ± {self.reach}"
