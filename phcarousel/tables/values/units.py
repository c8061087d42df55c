"""Units of time, and the words by which a column's name gives one away."""

import re
import unicodedata
from decimal import Decimal
from functools import cache

#: Seconds in each unit. Centiminutes, TMU and DMH (1/10,000 h) are those of time studies.
UNITS = {
    name: Decimal(seconds)
    for seconds, names in {
        "1e-9": "ns nanosecond nanoseconds",
        "1e-6": "us µs μs microsecond microseconds",
        "0.001": "ms msec millis millisecond milliseconds",
        "0.01": "cs",
        "0.036": "tmu",
        "0.1": "ds",
        "0.36": "dmh",
        "0.6": "cmin centiminute centiminutes",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
    }.items()
    for name in names.split()
}
UNIT_CHOICES = "ns, us, ms, cs, ds, tmu, dmh, cmin, s, min, h, d"

# For each unit: words that name it wherever they stand in a name; words that name it only at the
# end, since they have other meanings too; and a pattern for names that run their words together.
# Accents are ignored.
_NAMES = {
    "ms": (
        "ms msec msecs msek millis millisec millisecs millisek milisec milidetik milisaniye "
        "мс мсек",
        "",
        r"mill?i?ss?e[ckg][ou]nd|milisegund|milisekun|миллисек|мілісек|毫秒|ミリ秒|밀리초"
        r"|(?:time|dur|duration|elapsed|dauer|zeit)(?:ms|millis)\b",
    ),
    "us": ("μs usec usecs micros мкс", "us", r"mi[ck]ross?e[ckg][ou]nd|микросек|微秒|マイクロ秒"),
    "ns": ("nsec nsecs nanos", "ns", r"nanoss?e[ckg][ou]nd|наносек|纳秒|ナノ秒"),
    "tmu": ("tmu", "", ""),
    "dmh": ("dmh", "", ""),
    "cs": ("csec centisecond centiseconds", "", r"[(\[]cs[)\]]"),
    "ds": ("decisecond deciseconds", "", r"[(\[]ds[)\]]"),
    "cmin": ("cmin", "hm", r"centimin|industriemin"),
    "min": (
        "min mins mnt mnts minit minut minuut minutt minuutti minuuttia menit dakika dakikada phut "
        "minuta minuty minuti minuto minutos minuts minuter minutter minutah minutach minutech "
        "мин минут минута минуты минути минутах хв хвилин хвилини хвилинах λεπτα دقيقة دقائق "
        "بالدقائق بالدقيقة دقیقه منٹ דקות בדקות דקה 분",
        "m mn dk dak perc percben",
        r"minute|menit|分钟|分鐘|分間|(?<![部区區成])分\W*$|นาที|मिनट|মিনিট"
        r"|(?:time|dur|duration|elapsed|dauer|zeit)mins?\b",
    ),
    "h": (
        "h hr hrs hour hours stunde stunden heure heures hora horas uur uren timmar timmer tuntia "
        "godz godzin godziny godzinach hodin hodiny часов часы часа часах годин години ωρες ساعة "
        "ساعات שעות",
        "std ore ora jam saat gio hod timer ч час",
        r"hours|stunden|小时|小時|[(\[](?:時間|시간)|ชั่วโมง|घंटे",
    ),
    "d": ("days tage tagen jours dias giorni dagen dni дней", "", ""),
    "s": (
        "s sec secs sek seg second seconds sekunde sekunden seconde secondes seconden segundos "
        "secondi sekund sekundy sekunder detik saniye giay сек секунд секунды секундах ثانية 초",
        "с",
        r"(?<![毫微纳リロノ])秒|วินาที",
    ),
}
# Units as they follow a number, apart from the first words of `_NAMES`.
_AFTER_A_NUMBER = {
    "ms": "毫秒 ミリ秒 밀리초 millisekunden millisecondes milisegundos",
    "s": "秒 秒钟 秒鐘 秒間 с segs segundo secondo секунда sn dtk",
    "min": "分 分钟 分鐘 分間 minute minutes minuten mn dk",
    "h": "小时 小時 時間 시간 ч час std",
}
# By themselves these mean "time", "standard", "second in order" or a serial number.
_ONLY_AFTER_A_NUMBER = {"時間", "시간", "час", "std", "segundo", "secondo", "sn", "mn", "dk"}
_FRACTION = re.compile(
    r"1 ?/ ?10+\b|\b0[.,]0*1 ?[a-z]|tenths|hundredths|thousandths|zehntel|hundertstel|tausendstel"
    r"|centesim|milesim|\bdecim[ao]s\b|centiemes?|dixiemes?|milliemes?|honderdste|\bсотые"
)
# As in "time [10 ms]" and time_100ms.
_MULTIPLE = re.compile(r"(?:[(\[_x×*]|\bin|\bof) ?(10+) ?([^\W\d_]+)[)\]]?$")


def words(name: str) -> list[str]:
    """Split a column name such as ``pickTime_ms`` into lower-case words without accents."""
    return re.findall(r"[^\W\d_]+", _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def named_unit(name: str) -> str | None:
    """Return the unit that a name suggests; seconds win, as in ``min_time_s``."""
    own, text = words(name), _plain(name).replace("_", " ")
    if _FRACTION.search(text):
        return "a fraction of a unit"
    if step := multiple_in(name):
        return next((u for u in _NAMES if UNITS[u] == step), f"steps of {step:f} s")
    found = []
    for unit, anywhere, last, pattern in _plain_names():
        by_ending = len(own) > 1 and own[-1] in last
        if anywhere.intersection(own) or by_ending or (pattern and re.search(pattern, text)):
            found.append(unit)
    # The s of "worker's" is no unit.
    if "s" in found and len(found) > 1 and re.search(r"['’]s\b", text):
        found.remove("s")
    if "s" in found:
        return "s"
    if found:
        return found[0]
    return unit_of(own[0]) if not name.isascii() and is_unit(name) else None


def multiple_in(name: str) -> Decimal | None:
    """Return the seconds in a unit such as the 10 ms of ``time [10 ms]``."""
    match = _MULTIPLE.search(name.casefold())
    unit = unit_of(match[2]) if match else None
    # With a longer unit, as in count_10min, this is a period and no step.
    if match and unit and UNITS[unit] < 1:
        return (int(match[1]) * UNITS[unit]).normalize()
    return None


def unit_of(word: str) -> str | None:
    """Return the unit that a word after a number stands for, such as "s" for ``Sek``."""
    return _unit_words().get(word.casefold()) or _unit_words().get(_plain(word))


def is_unit(text: str) -> bool:
    """Tell whether a text is nothing but a unit of time, such as ``[min]``."""
    own = words(text)
    if len(own) != 1 or any(map(str.isdigit, text)) or own[0] in _ONLY_AFTER_A_NUMBER:
        return False
    return unit_of(own[0]) is not None or own[0] in _NAMES["d"][0].split()


@cache
def _plain_names() -> list[tuple[str, set[str], list[str], str]]:
    return [
        (unit, set(_plain(anywhere).split()), _plain(last).split(), _accentless(pattern))
        for unit, (anywhere, last, pattern) in _NAMES.items()
    ]


@cache
def _unit_words() -> dict[str, str]:
    # Days in other languages are left out: "3 Tage" is a lead time, and no measured duration.
    found = {
        word: unit
        for unit, names in _NAMES.items()
        if unit != "d"
        for word in _plain(f"{names[0]} {_AFTER_A_NUMBER.get(unit, '')}").split()
    }
    by_seconds = {UNITS[unit]: unit for unit in _NAMES}
    return found | {word: by_seconds[seconds] for word, seconds in UNITS.items()}


def _plain(text: str) -> str:
    return _accentless(text.casefold())


def _accentless(text: str) -> str:
    """Drop the accents of Latin, Greek and Cyrillic letters."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)
