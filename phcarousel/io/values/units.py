"""Units of time, and the words by which a column's name gives one away."""

import re
import unicodedata
from decimal import Decimal

#: Seconds in each unit. Centiminutes and TMU are those of time studies.
UNITS = {
    name: Decimal(seconds)
    for seconds, names in {
        "1e-9": "ns nanosecond nanoseconds",
        "1e-6": "us µs μs microsecond microseconds",
        "0.001": "ms msec millis millisecond milliseconds",
        "0.01": "cs",
        "0.036": "tmu",
        "0.1": "ds",
        "0.6": "cmin centiminute centiminutes",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
    }.items()
    for name in names.split()
}
UNIT_CHOICES = "ns, us, ms, cs, ds, tmu, cmin, s, min, h, d"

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


def words(name: str) -> list[str]:
    """Split a column name such as ``pickTime_ms`` into lower-case words without accents."""
    return re.findall(r"[^\W\d_]+", _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def named_unit(name: str) -> str | None:
    """Return the unit that a name suggests; seconds win, as in ``min_time_s``."""
    own, text = words(name), _plain(name).replace("_", " ")
    if re.search(r"1 ?/ ?10+\b|\b0[.,]0*1 ?[a-z]|tenths|hundredths|zehntel|hundertstel", text):
        return "a fraction of a unit"
    found = []
    for unit, (anywhere, last, pattern) in _NAMES.items():
        by_word = set(own) & set(_plain(anywhere).split())
        by_ending = len(own) > 1 and own[-1] in _plain(last).split()
        if by_word or by_ending or (pattern and re.search(_accentless(pattern), text)):
            found.append(unit)
    # The s of "picker's" is no unit.
    if "s" in found and len(found) > 1 and re.search(r"['’]s\b", text):
        found.remove("s")
    if "s" in found:
        return "s"
    return found[0] if found else None


def is_unit(text: str) -> bool:
    """Tell whether a text is nothing but a unit of time, such as ``[min]``."""
    own = words(text)
    if len(own) != 1 or any(map(str.isdigit, text)):
        return False
    return any(own[0] in _plain(names[0]).split() for names in _NAMES.values()) or own[0] in UNITS


def _plain(text: str) -> str:
    return _accentless(text.casefold())


def _accentless(text: str) -> str:
    """Drop the accents of Latin, Greek and Cyrillic letters."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)
