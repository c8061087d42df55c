"""Classifying a column by its name, in many languages: a time, a weight, an identifier and so on.

Most patterns are matched against each word of the name, after its letter case has been folded.
"""

import re

from ....tables.source import fold
from ....tables.values.cells import Cell
from ....tables.values.numbers import number
from ....tables.values.units import named_unit, unit_of, words

_TIME = re.compile(
    r"\w*(?:times?|duration|dauer|zeit(?:en)?|tijd)|dur|duree|duracion|duracao|durata|durasi"
    r"|elapsed|temps|tiempos?|tempos?|waktu|lama|czas|sure|время|\w*(?:时间|時間|시간|用时|耗时)\w*"
)
# Parts of words that occur in the names of most columns of times.
_TIME_FRAGMENT = re.compile(
    r"time|dur|sec|pick|dauer|zeit|tijd|temps|tiempo|tempo|waktu|czas|süre|врем|时间|時間|시간"
)
_UNAMBIGUOUS_TIME = re.compile(
    r"times?|duration|duree|dauer|zeit|tijd|temps|tiempo|tempo|waktu|durasi|start|begin|end|finish"
    r"|timestamp"
)
_MEASURE = re.compile(
    r"rating|score|allowance|efficiency|percent|pct|leistungsgrad|weight|mass|kg|lbs?|grams?"
    r"|\w*gewicht|poids|peso|berat|waga|вес|distance|dist|distancia|entfernung|\w*strecke|metres"
    r"|meters|km|height|width|depth|volume|temperature|price|cost|preis|prix|precio|eur|usd"
    r"|\w*menge|anzahl|stuck|pcs|pieces|aantal|cantidad|quantite|quantidade|quantita|количество"
    r"|\w*(?:数量|重量|距离|距離|수량)"
)
_OTHER_TIME = re.compile(
    r"idle|wait\w*|travel|walk\w*|transit|lead|queue|delay|break|pause|normal|standard|std"
    r"|inter|\w*arriv\w*|between|system|response"
)
_PERSON = re.compile(
    r"(?:picker|user|operat(?:or|eur)|worker|employee|person|staff|mitarbeiter)\w*|by|who"
)
_IDENTIFIER = re.compile(r"id|nr|no|sku|index")
# Words that suggest an identifier, unless they stand alone or with a time: "number of seconds".
_WEAK_IDENTIFIER = re.compile(r"\w*(?:number|nummer|code)|num|numero|\w*(?:番号|编号|번호)")
_RATE = re.compile(r"[ulpc]ph|[ulp]pm|throughput|productivity|durchsatz")
_PER_TIME = re.compile(
    r"(?:\b(?:per|pro|por|par|an?) |[a-z] ?/ ?)(?:h|hr|hour|stunde|std|hora|heure|min|minute)\W*$"
)
_COUNTER = re.compile(
    r"obs|observations?|cycles?|trials?|runs?|reps?|repetition|samples?|readings?|picks?|items?"
    r"|rows?|lines?|laps?|seq|sequence|n|i|num|number|lfd|zyklus|versuch|messung|beobachtung|ciclo"
    r"|essai|observacion|siklus|序号|番号|回数"
)
_CUMULATIVE = re.compile(
    r"[ck]umul\w*|ac+umul\w*|cum|fortschrittszeit|\w*(?:累计|累計|累積|누적)\w*"
)
_STOPWATCH = re.compile(
    r"running|continuous|elapsed|readings?|stopwatch|watch|split|total|stoppuhr"
)
# Two words with a mark between them, as in mm.ss. The lookahead lets such pairs overlap.
_FIELD_PAIR = re.compile(r"(?<![^\W\d_])(?=([^\W\d_]+)([.,:/])([^\W\d_]+))")
# A typical task at a carousel takes at most this many hours.
_MAX_TASK_HOURS = 2
_FIELD_LETTERS = {"m": "min", "mm": "min", "hh": "h", "ss": "s"}


def names_a_time(name: str) -> bool:
    """Tell whether a name contains a word for a time or a duration."""
    return _has_word(name, _TIME)


def may_name_times(name: str) -> bool:
    """Tell whether a name contains even part of a word that suggests pick times."""
    return bool(_TIME_FRAGMENT.search(fold(name)))


def surely_names_times(name: str) -> bool:
    """Tell whether a name contains a word that is used almost only for durations or timestamps."""
    return _has_word(name, _UNAMBIGUOUS_TIME)


def names_another_measure(name: str) -> bool:
    """Tell whether a name is that of a weight, a distance, a rating or the like."""
    in_metres = words(name)[-1:] == ["m"]
    has_time_unit = named_unit(name) is not None and not in_metres
    if names_a_time(name) or has_time_unit:
        return False
    return _has_word(name, _MEASURE) or name.rstrip(")] ").endswith("%")


def names_another_time(name: str) -> bool:
    """Tell whether a name is that of a time other than a measured pick, such as ``Idle time``."""
    return _has_word(name, _OTHER_TIME)


def names_a_person(name: str) -> bool:
    """Tell whether a name contains a common word for the picker, such as "user" or "operator"."""
    return _has_word(name, _PERSON)


def names_an_identifier(name: str) -> bool:
    """Tell whether a name is that of an identifier, such as ``Basket number``."""
    if _has_word(name, _IDENTIFIER):
        return True
    if names_a_time(name) or named_unit(name) or fold(name) in ("number", "num"):
        return False
    return _has_word(name, _WEAK_IDENTIFIER) or (len(name) > 1 and name.endswith("#"))


def names_a_rate(name: str) -> bool:
    """Tell whether a name is that of a rate, such as ``UPH`` or ``picks per hour``."""
    if _PER_TIME.search(fold(name).replace("_", " ")):
        return True
    return _has_word(name, _RATE) and not names_a_time(name) and named_unit(name) is None


def is_hourly_rate(name: str, cells: list[Cell]) -> bool:
    """Tell whether a column such as ``pcs_hr`` is a rate: most values are too large for hours."""
    if named_unit(name) != "h" or names_a_time(name) or len(words(name)) < 2:
        return False
    values = [number(cell, ".") or number(cell, ",") or 0 for cell in cells]
    return 2 * sum(value > _MAX_TASK_HOURS for value in values) > len(values)


def names_a_counter(name: str) -> bool:
    """Tell whether a name suits a column of row numbers, as ``Trial`` does but not ``Trial 2``."""
    if not name or any(map(str.isdigit, name)):
        return False
    return all(map(_COUNTER.fullmatch, words(name)))


def names_a_running_total(name: str) -> bool:
    """Tell whether a name says that the values are cumulative."""
    return _has_word(name, _CUMULATIVE)


def may_name_stopwatch_readings(name: str) -> bool:
    """Tell whether a name suits the readings of a stopwatch as well as durations."""
    return _has_word(name, _STOPWATCH)


def sexagesimal_unit(name: str, marks: str) -> str | None:
    """Return "min" for a name like ``mm.ss`` and "h" for ``h.mm``, with one of `marks` between."""
    for first, mark, second in _FIELD_PAIR.findall(fold(name)):
        units = [_FIELD_LETTERS.get(field) or unit_of(field) for field in (first, second)]
        # The R language turns the name "min (s)" into min.s, which does not mean minutes.seconds.
        if mark in marks and second != "s" and units in (["min", "s"], ["h", "min"]):
            return units[0]
    return None


def _has_word(name: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words(name)))
