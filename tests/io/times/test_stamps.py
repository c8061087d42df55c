"""Pick times from scan logs and event logs."""

import datetime as dt
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from tests.io.support import read, runs, sample
from tests.tables.writers import ods, xls, xlsx

EVENTS = {"stamps": "t", "start": {"e": "S"}, "end": {"e": "E"}}
STYLES = [
    lambda t: t.isoformat(),
    lambda t: t.isoformat(" ", "milliseconds") + "+05:30",
    lambda t: f"{t:%d.%m.%Y %H:%M:%S.%f}",
    lambda t: f"{t:%a} {t.day}/{t.month}/{t:%Y} {t.hour}:{t:%M:%S.%f}",
    lambda t: f"{t:%d %b %Y %I:%M:%S.%f %p}",
    lambda t: f"{t.replace(tzinfo=dt.UTC).timestamp():.3f}",
]


def log(*rows, header="t"):
    return "\n".join([header, *rows])


def at(second):
    return (dt.datetime(2031, 3, 4) + dt.timedelta(seconds=second)).isoformat()


def events(text):
    """Turn "S0 E5" into a log with a start at second 0 and an end at second 5."""
    return log(*(f"{word[0]},{at(int(word[1:]))}" for word in text.split()), header="e,t")


@pytest.mark.slow
@given(
    st.lists(st.lists(st.integers(0, 10**7), min_size=1, max_size=60), min_size=1, max_size=3),
    st.sampled_from(STYLES),
    st.integers(0, 99),
)
def test_gaps_come_back_from_a_shuffled_log(pickers, style, seed):
    rows = []
    for picker, gaps in enumerate(pickers):
        stamp = dt.datetime(2031, 12, 31, 23, 50)
        for gap in (0, *gaps):
            stamp += dt.timedelta(milliseconds=gap)
            rows.append((picker, style(stamp)))
    random.Random(seed).shuffle(rows)
    text = log(*(f"P{picker},{stamp}" for picker, stamp in rows), header="who,t")
    order = dict.fromkeys(picker for picker, _ in rows)
    expected = [[gap / 1000 for gap in pickers[picker]] for picker in order]
    assert runs(text, stamps="t", by="who", dayfirst=True) == expected


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=30))
def test_picks_come_back_from_shuffled_events_with_ties(picks):
    words, now = [], 0
    for idle, length in picks:
        words += [f"S{now + idle}", f"E{now + idle + length}"]
        now += idle + length
    random.Random(now).shuffle(words)
    assert runs(events(" ".join(words)), **EVENTS) == [[length for _, length in picks]]


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        (["23:59:50", "0:00:10", "0:00:40"], {}, [[20, 30]]),
        (["11:59:50 PM", "12:00:10 AM"], {}, [[20]]),
        (["10.1", "22.4", "30"], {}, [[12.3, 7.6]]),
        (["0.5", "0.75", "1.85"], {"unit": "min"}, [[15, 66]]),
        (["1700000012400", "1700000000100"], {"unit": "ms"}, [[12.3]]),
        (["1700000000000000001", "1700000012300000001"], {"unit": "ns"}, [[12.3]]),
        (["0:10", "0:25.5", "59:00", "1:00:10"], {"unit": "s"}, [[15.5, 3514.5, 70]]),
        (["0:10", "0:25"], {"unit": "h"}, [[900]]),
        (["0:10", "0:25"], {"unit": "min"}, [[15]]),
        (["2031-03-30T01:59:50+01:00", "2031-03-30T03:00:10+02:00"], {}, [[20]]),
        (["10", "25", "", "60", "70"], {}, [[15], [10]]),
        ([at(70), at(60), "", at(25), at(10)], {}, [[15], [10]]),
        (["10", "25", "oops", "60", "70"], {"skip_invalid": True}, [[15], [10]]),
        (["10", "25", "40", "5", "20"], {"skip_invalid": True}, [[15, 15], [15]]),
        (["10", "25", "4", "60", "70"], {"skip_invalid": True}, [[15], [10]]),
        (["10", "25", "400", "60", "70"], {"skip_invalid": True}, [[15], [10]]),
        (["10", "25", "925", "935"], {"longest": 600}, [[15], [10]]),
    ],
)
def test_gaps(rows, options, expected):
    assert runs(log(*rows), stamps="t", **options) == expected


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_stamps_in_a_workbook(write):
    rows = [["who", "scan"]]
    for who, second in [(7, 50), ("7", 0), (8, 5), (7, 20), (8, 45)]:
        rows.append([who, dt.datetime(2031, 3, 4) + dt.timedelta(seconds=second)])
    assert runs(write(s=rows), stamps="scan", by="who") == [[20, 30], [40]]


def test_groups_of_several_columns_and_where():
    text = "day,who,op,t\n1,A,p,9:00:00\n1,A,x,9:00:05\n1,a,p,9:00:20\n2,A,p,8:00:00\n2,A,p,8:00:07"
    assert runs(text, stamps="t", by=["day", "who"], where={"op": "p"}) == [[20], [7]]


@pytest.mark.parametrize(
    ("text", "expected", "unpaired"),
    [
        ("S0 E5 S9 E20", [[5, 11]], 0),
        ("E1 S2 E5 S9", [[3]], 2),
        ("S0 E5 S7 S9 E20", [[5], [11]], 1),
        ("S0 X1 E5 E7 S9 E20", [[5], [11]], 1),
    ],
)
def test_rows_without_a_partner_are_counted(text, expected, unpaired):
    reading = sample(events(text), **EVENTS)
    assert [run.tolist() for run in reading.runs()] == expected
    assert (reading.unpaired_rows, reading.unselected_rows) == (unpaired, text.count("X"))
    assert any("without a partner" in note for note in reading.notes()) == bool(unpaired)


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (f"picker,t\nA,{at(0)}\nB,{at(3)}\nA,{at(9)}", {}, "'picker' has several values"),
        (log("9:00", "9:02", "9:05"), {}, "hours:minutes"),
        (log(at(0), at(0), at(0), at(60)), {}, "most times are zero"),
        (log(at(0), at(60)), {"unit": "min"}, "unit has no effect"),
    ],
)
def test_warnings(text, options, warning):
    with pytest.warns(pc.CarouselWarning, match=warning):
        read(text, stamps="t", **options)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (log("9:00:00", "9:00:20", "9:00:10", "9:00:40", "9:00:50"), {}, "row .*negative.*skip"),
        (log("9:00:40", "9:00:20", "9:00:10"), {}, "oldest first"),
        (log("9:00:40", "9:00:20"), {}, "oldest first"),
        (log(*map(str, range(100, 0, -10))), {"skip_invalid": True}, "oldest first"),
        (log("0:10", "0:25"), {}, "stopwatch or a clock"),
        (log("2031-03-04", "2031-03-05"), {}, "dates with no time"),
        (log("01/02/2031 9:00:00", "02/02/2031 9:00:00"), {}, "day and month"),
        (log("13/02/2031 9:00:00", "14/02/2031 9:00:00"), {"dayfirst": False}, "other order"),
        (log(at(0), at(5), "9:00:00"), {}, "row 4.*most stamps are a date-time"),
        (log("47911.375", "47911.3752"), {}, "unit"),
        (log(*(f"9{s // 60:02}{s % 60:02}" for s in range(0, 400, 7))), {}, "without colons"),
        (log(*(f"9.{minute:02}" for minute in range(0, 60, 3))), {}, "no number has decimals"),
        (log("5"), {}, "two successive stamps"),
        ("w,t\nA,1\n,2\nA,3", {"by": "w"}, "row 3.*no group"),
        ("w,t\nA,1\nA,3", {"column": "t"}, "either column or stamps"),
        ("e,t\nS,1\nE,3", {"start": "e", "end": "t"}, "two conditions"),
        ("e,t\nS,1\nE,3", {"start": {"e": "S"}, "end": {"e": "F"}}, "no row has 'F'"),
        (
            "e,t\nS,1\nE,3",
            {"start": {"e": "S"}, "end": {"e": ["S", "E"]}},
            "row 2.*both start and end",
        ),
        ("e,t\nS,1\nE,3", {"stamps": None, "start": {"e": "S"}, "end": {"e": "E"}}, "stamps="),
        ("w,t\nA,1\nA,3", {"stamps": None, "by": "w"}, "give stamps="),
    ],
)
def test_messages_name_the_cause(text, options, cause):
    with pytest.raises(pc.InputError, match=cause):
        read(text, **{"stamps": "t"} | options)
