"""Showing results: sound digits, and small HTML tables for notebooks."""

import dataclasses
import html
from typing import Any


class Tabular:
    """Shows the fields of a result's `repr` as a table in Jupyter."""

    def _table_rows(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.repr}

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(self._cell(value))}</td></tr>"
            for name, value in self._table_rows().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"

    def _cell(self, value: Any) -> str:
        if isinstance(value, tuple | list):
            return ", ".join(map(self._cell, value))
        return f"{value:.6g}" if isinstance(value, float) else str(value)


def significant(value: float, error: float = 0.0, digits: int = 6) -> str:
    """Format `value` with up to `digits` digits, but none that `error` could change."""
    for count in range(digits, 0, -1):
        if f"{value - error:.{count}g}" == f"{value + error:.{count}g}":
            return f"{value:.{count}g}"
    return f"{value:.1g} ± {error:.1g}" if value else "0"
