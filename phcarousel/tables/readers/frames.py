"""The table in a pandas DataFrame or a Parquet file."""

import datetime as dt
import io
import math
import sys
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from ...checks import Array
from ...errors import InputError
from ..source import check_rows, check_size
from ..structure.layout import HEAD_ROWS
from ..values.cells import Cell, trim
from ..values.columns import column_of
from .records import RecordTable

if TYPE_CHECKING:
    import pandas
    import pyarrow


def is_frame(source: object) -> bool:
    """Tell whether something is a pandas DataFrame or Series, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def frame_table(frame: "pandas.DataFrame | pandas.Series") -> RecordTable:
    """Return the table of a DataFrame; an index with names or dates follows its columns."""
    named = [(frame.name, frame)] if frame.ndim == 1 else list(frame.items())
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        label = "index" if name is None and values.dtype.kind == "M" else name
        if label is not None and label not in dict(named):
            named.append((label, values.to_series()))
    # pandas numbers unnamed columns from 0, which would clash with positions that count from 1.
    numbered = [name for name, _ in named] == list(range(len(named)))
    names = ["" if name is None or numbered else str(name) for name, _ in named]
    return RecordTable(
        names, [len(frame)] * len(names), lambda j, count: _of_series(named[j][1].iloc[:count])
    )


def parquet_table(data: bytes) -> RecordTable:
    """Return the table of a Parquet file; only the columns that are used are unpacked whole."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "reading Parquet needs the parquet extra; run pip install pyarrow, or save the file "
            "as CSV"
        ) from None

    def read(names: list[str] | None) -> "pyarrow.Table":
        try:
            file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
            check_rows(file.metadata.num_rows)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            check_size(sum(g.total_byte_size for g in groups), "the Parquet file unpacks to")
            if names is None:
                first = next(file.iter_batches(HEAD_ROWS, use_threads=False), None)
                return file.schema_arrow.empty_table() if first is None else pyarrow.table(first)
            return file.read(names, use_threads=False)
        except (pyarrow.ArrowException, OSError) as error:
            raise InputError(f"the Parquet file is damaged ({error}); export it again") from None

    head = read(None)
    # pandas stores an unnamed index under this name.
    names = [name for name in head.column_names if not name.startswith("__index_level_")]
    size = pyarrow.parquet.read_metadata(io.BytesIO(data)).num_rows

    def fetch(index: int, count: int | None) -> Array:
        return _of_arrow((head if count else read([names[index]]))[names[index]])

    return RecordTable(names, [size] * len(names), fetch)


def _of_series(series: "pandas.Series") -> Array:
    if getattr(series.dtype, "tz", None) is not None:
        return _of_array(series.dt.tz_convert(None).to_numpy(), zoned=True)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufmM":
        return _of_array(series.to_numpy())
    return _of_values(series.astype(object).where(series.notna(), None).tolist())


def _of_arrow(column: "pyarrow.ChunkedArray") -> Array:
    from pyarrow import types

    if types.is_timestamp(column.type):
        return _of_array(column.to_numpy(), zoned=column.type.tz is not None)
    whole = types.is_integer(column.type) and not column.null_count
    if whole or types.is_floating(column.type) or types.is_duration(column.type):
        return _of_array(column.to_numpy())
    return _of_values(column.to_pylist())


def _of_array(values: Array, zoned: bool = False) -> Array:
    """Return a column for an array of numbers, time spans or date-times."""
    if values.dtype.kind == "M":
        texts = np.datetime_as_string(values, timezone="UTC" if zoned else "naive").astype(bytes)
        texts[np.isnat(values)] = b""
        return texts.astype(f"S{np.strings.str_len(texts).max(initial=1)}")
    if values.dtype.kind == "m":
        nearest = (values + np.timedelta64(500, "ns")).astype("m8[us]")
        return _of_values(nearest.tolist())
    if values.dtype.kind != "f":
        return column_of(values.tolist())
    # The digits of a short float are those of its text: 12.3, not 12.300000190734863.
    return (values if values.itemsize >= 8 else values.astype(bytes)).astype(float)


def _of_values(values: list[object]) -> Array:
    return column_of(list(map(_cell, values)))


def _cell(value: object) -> Cell:
    if isinstance(value, np.number | np.str_) and not isinstance(value, np.timedelta64):
        value = value.item()
    if value is None or (isinstance(value, float | Decimal) and math.isnan(value)):
        return ""
    if type(value) is dt.date:
        return value.isoformat()
    if isinstance(value, str | int | float | Decimal | dt.time | dt.datetime | dt.timedelta):
        return trim(value)
    return str(value)
