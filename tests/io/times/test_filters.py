"""Filters on the column that holds the times."""

import pytest

import phcarousel as pc
from tests.io.support import read, sample

TIMES = [12, 0, 15, 12, 0, 9]


@pytest.mark.parametrize("column", [None, "*"])
@pytest.mark.parametrize(
    ("header", "row"), [("x", "{}"), ("seconds", "{}"), ("who,seconds", "Ann,{}")]
)
def test_a_filter_on_the_times_leaves_the_other_rows(header, row, column):
    text, name = "\n".join([header, *map(row.format, TIMES)]), header.split(",")[-1]
    reading = sample(text, column=column, exclude={name: 0})
    assert (reading.times.tolist(), reading.unselected_rows) == ([12, 15, 12, 9], 2)
    assert read(text, column=column, where={name: [12, 9]}) == [12, 12, 9]


def test_a_filter_on_labels_does_not_make_them_times():
    with pytest.raises(pc.InputError, match="no column holds numbers"):
        read("station,who\n1,Ann\n2,Bo\n1,Cy\n", where={"station": 1})
    assert read("wait_s,pick_s\n0,12\n3,15\n0,9\n", where={"wait_s": 0}) == [12, 9]
