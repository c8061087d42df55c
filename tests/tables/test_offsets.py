"""Timestamps with offsets from UTC."""

import datetime as dt

import pytest

from tests.io.support import read


# A few cells are parsed one by one, and many as an array.
@pytest.mark.parametrize("rows", [3, 300])
@pytest.mark.parametrize("hours", [-5, -3.5, -0.5, 5.75])
def test_an_offset_is_subtracted_with_its_sign(hours, rows):
    zone = dt.timezone(dt.timedelta(hours=hours))
    lines = ["start,end"]
    for row in range(rows):
        start = dt.datetime(2031, 3, 4, 12, tzinfo=dt.UTC) + dt.timedelta(minutes=row)
        end = start + dt.timedelta(seconds=10 + row % 7)
        lines.append(f"{start.isoformat()},{end.astimezone(zone).isoformat()}")
    times = read("\n".join(lines), start="start", end="end")
    assert times == [10 + row % 7 for row in range(rows)]
