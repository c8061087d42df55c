"""Detection of legacy code pages: units and summaries are recognized, and labels stay distinct."""

import pytest

import phcarousel as pc
from phcarousel.tables.source import decode
from tests.io.support import read, sample

WORDS = [
    *(
        (page, "Товар", "Время", "мин", "Среднее", "болт гайка Глеб")
        for page in ("cp1251", "cp866", "koi8_r")
    ),
    ("cp1253", "Είδος", "Χρόνος", "λεπτά", "Total", "βίδα παξιμάδι ροδέλα"),
    ("cp1255", "פריט", "זמן", "דקות", "Total", "בורג אום מסמר"),
    ("cp1256", "الصنف", "الوقت", "دقيقة", "Total", "برغي صامولة مسمار"),
    ("cp874", "สินค้า", "เวลา", "นาที", "Total", "น็อต สกรู ตะปู"),
    ("gbk", "物品", "时间", "分钟", "合计", "螺栓 盒 垫圈"),
    ("cp950", "品項", "時間", "分鐘", "合計", "螺絲 螺帽 墊圈"),
    ("cp932", "品目", "時間", "分", "平均", "ボルト ナット 髙橋"),
    ("cp949", "품목", "시간", "분", "합계", "볼트 너트 와셔"),
    ("cp1250", "Część", "Czas", "godz", "Razem", "śruba nakrętka podkładka"),
    ("cp1254", "Ürün", "Süre", "dakika", "Toplam", "cıvata düğme şerit"),
    *(
        (page, "Pièce", "Durée", "min", "Total général", "écrou Größe à")
        for page in ("cp1252", "cp850", "mac_roman")
    ),
]


@pytest.mark.parametrize(("page", "item", "time", "unit", "total", "labels"), WORDS)
def test_units_summaries_and_names_are_decoded(page, item, time, unit, total, labels):
    body = "".join(f"{label};{n}\n" for n, label in enumerate(labels.split(), 4))
    with pytest.raises(pc.InputError, match="may not be in seconds"):
        read(f"{item};{time} ({unit})\n{body}".encode(page))
    with pytest.raises(pc.InputError, match=rf"row 5: '{total}' marks a summary"):
        read(f"{item};{time}\n{body}{total};15\n".encode(page))
    assert sample(f"{item};{time}\n{body}".encode(page)).columns == f"column {time!r}"


@pytest.mark.parametrize(("page", "unit"), [("cp1251", "ч"), ("gbk", "分"), ("cp1252", "µs")])
def test_a_unit_as_the_only_non_ascii_word(page, unit):
    with pytest.raises(pc.InputError, match="may not be in seconds"):
        read(f"time ({unit})\n4\n5\n".encode(page))


def test_a_summary_far_from_both_ends():
    rows = "bolt;12.5\n" * 4000
    with pytest.raises(pc.InputError, match="row 4002: 'Итого'"):
        read(f"item;time\n{rows}Итого;9\n{rows}".encode("cp1251"))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Время".encode(), [b"A\xe9", b"A\xe8", b"A\\xe9", "A\ufffd".encode()]),
        ("時間".encode("cp932"), [b"\xfb\xfc", b"\xee\xe0"]),
        ("時間".encode("cp950"), [b"\xa2\xcc", b"\xa4\x51"]),
        (b"item", [bytes([65, byte]) for byte in range(128, 256)]),
    ],
)
def test_different_bytes_stay_different(header, cells):
    for expected in ([], ["Время"], ["時間"]):
        lines = decode(b"\n".join([header, *cells]), expected=expected).split("\n")
        assert len(set(lines[1:])) == len(cells)


def test_an_invalid_byte_in_utf8_warns_and_does_not_hide_a_unit():
    with pytest.raises(pc.InputError, match=r"'Время \(мин\)' may not be in seconds"):
        read("item;Время (мин)\n".encode() + b"caf\xe9;4\nnut;5\n")
    mixed = "item;time\nZoë;4\nZoë;5\n".encode() + b"Zo\xeb;6\n"
    assert sample(mixed).doubts[0].startswith("line 4 has a byte that is not UTF-8")
