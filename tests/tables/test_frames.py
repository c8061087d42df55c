"""Unusual DataFrames and Parquet files."""

import datetime as dt
import io
from decimal import Decimal
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import phcarousel as pc
from tests.io.support import read


def parquet(columns, names):
    stream = io.BytesIO()
    pq.write_table(pa.table(columns, names=names), stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "other",
    [
        pa.array([2**30, 0], pa.date32()),
        pa.array([2**52, 0], pa.timestamp("s", "Nowhere/Town")),
        pa.array([2**62, 0], pa.duration("s")),
        pa.array([[2**30], []], pa.list_(pa.date32())),
        pa.array([b"\xff", b"a"]).view(pa.string()),
    ],
    ids=lambda array: str(array.type),
)
def test_a_column_that_python_cannot_hold_matters_only_if_it_is_used(other):
    data = parquet([other, [45, 90]], ["other", "time"])
    assert read(data, column="time") == [45, 90]
    with pytest.raises(pc.InputError):
        read(data, column="other")


def test_duplicate_names_are_selected_by_position():
    data = parquet([[1, 2], [45, 90], [3, 4]], ["x", "time", "x"])
    assert [read(data, column=name) for name in ("time", 1, 3)] == [[45, 90], [1, 2], [3, 4]]
    with pytest.raises(pc.InputError, match="by position"):
        read(data, column="x")


def test_the_index_of_a_parquet_file_is_that_of_its_frame():
    stamps = pd.to_datetime([0, 45, 135], unit="s", origin="2031-03-04")
    frame = pd.DataFrame({"time": [5, 6, 7]}, index=stamps)
    for variant in (frame, frame.tz_localize("CET"), frame.set_index([["a"] * 3, stamps])):
        assert read(variant.to_parquet(), stamps="index") == [45, 90]
        assert pc.read_times(variant, stamps="index").tolist() == [45, 90]
    counted = frame.set_index(pd.RangeIndex(10, 40, 10, name="tote"))
    assert read(counted.to_parquet(), column="time", where={"tote": 20}) == [6]


def test_aware_datetimes_across_the_end_of_daylight_saving():
    first = dt.datetime(2031, 10, 26, 0, 0, tzinfo=dt.UTC)
    stamps = [first + dt.timedelta(minutes=30 * i) for i in range(5)]
    local = pd.Series([at.astimezone(ZoneInfo("Europe/Paris")) for at in stamps], dtype=object)
    assert pc.read_times(pd.DataFrame({"at": local}), stamps="at").tolist() == [1800] * 4


@pytest.mark.parametrize("value", [10**5000, Decimal("1e1000001"), "9" * 1_000_001], ids=type)
def test_a_huge_number_in_a_frame(value):
    with pytest.raises(pc.InputError, match="row 2: the cell is too large"):
        pc.read_times(pd.Series([1, value, 3], dtype=object))
