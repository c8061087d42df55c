"""Showing results on request: sound digits, tables for notebooks, and progress."""

import dataclasses
import html
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from .errors import InputError

Progress: TypeAlias = bool | Callable[[int, int], object] | None


class Tabular:
    """Shows the fields of a result's `repr` as a table in Jupyter."""

    def _table_rows(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.repr}

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, self._table_rows().items())


def html_table(caption: str, rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> str:
    """Return a table in which every cell is escaped text."""
    lines = [[f"<th>{html.escape(name)}</th>" for name in header]] if header else []
    lines += [[f"<td>{html.escape(_text(cell))}</td>" for cell in row] for row in rows]
    body = "".join(f"<tr>{''.join(line)}</tr>" for line in lines)
    return f"<table><caption>{html.escape(caption)}</caption>{body}</table>"


def _text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@contextmanager
def reporter(
    progress: Progress, total: int, label: str, delay: float = 0
) -> Iterator[Callable[[int], object]]:
    """Yield a function that passes on how much is done: to a callback, to a bar, or nowhere.

    A bar appears only after `delay` seconds.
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


def significant(value: float, error: float = 0.0, digits: int = 6) -> str:
    """Format `value` with up to `digits` digits, but none that `error` could change."""
    for count in range(digits, 0, -1):
        if f"{value - error:.{count}g}" == f"{value + error:.{count}g}":
            return f"{value:.{count}g}"
    return f"{value:.1g} ± {error:.1g}" if value else "0"
