"""Rarer ways to write a timestamp, each rewritten to a usual one."""

import re

from .stamp_words import HALVES

#: Numbers in this range are date-times written as yyyymmddhhmmss.
COMPACT = (1.9e13, 2.2e13)

# Zones whose abbreviation has one meaning, with their offsets.
_ZONES = {
    **{"WET": "+00", "WEST": "+01", "CET": "+01", "CEST": "+02", "MEZ": "+01", "MESZ": "+02"},
    **{"EET": "+02", "EEST": "+03", "MSK": "+03", "WIB": "+07", "JST": "+09", "KST": "+09"},
    **{"EST": "-05", "EDT": "-04", "CDT": "-05", "MST": "-07", "MDT": "-06", "PDT": "-07"},
}
_HALF = "|".join(map(re.escape, HALVES))
_TIME = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
# A quick test that spares most stamps the two below.
_ANY_HALF = re.compile(_HALF)
_HALF_BEFORE = re.compile(rf"(?<![a-z])(?P<half>{_HALF}) ?(?P<time>{_TIME})", re.IGNORECASE)
_HALF_AFTER = re.compile(rf"(?P<time>{_TIME}) ?(?P<half>{_HALF})(?!\w)", re.IGNORECASE)
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        # 20310304090000 and 20310304T090000Z
        (r"^((?:19|2[01])\d{6})[T _]?(\d\d)(\d\d)(\d\d)(?!\d)", r"\1 \2:\3:\4"),
        # 2031年3月4日
        (r"^(\d{4}) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?", r"\1-\2-\3 "),
        # 2031-03-04-09.00.00 and 4.3.2031 9.00.00; without a date these could be one.
        (r"^(\d+[-/.]\w+[-/.]\d+)[- T](\d\d?)\.(\d\d)\.(\d\d)", r"\1 \2:\3:\4"),
        # 04/Mar/2031:09:00:00
        (r"^(\d\d/[A-Za-z]{3}/\d{4}):", r"\1 "),
        # Tue Mar 4 09:00:00 2031
        (r"^(\w{3} \w{3} \d\d?) (\d\d:\d\d:\d\d(?: [A-Z]+)?) (\d{4})$", r"\1 \3 \2"),
        # 2031-03-04 CET 09:00:00
        (rf" (UTC|GMT|{'|'.join(_ZONES)}) ({_TIME})$", r" \2 \1"),
        # 09:00:00:250
        (r"(\d:\d\d:\d\d):(\d{3})\b", r"\1.\2"),
    )
]


def usual_form(text: str) -> str:
    """Return a timestamp with its date first, colons, AM or PM last, and an offset for a zone."""
    for pattern, replacement in _REWRITES:
        # A search that finds nothing costs less than an idle substitution.
        if pattern.search(text):
            text = pattern.sub(replacement, text)
    if _ANY_HALF.search(text.lower()):
        text = _HALF_BEFORE.sub(_in_english, _HALF_AFTER.sub(_in_english, text))
        text = " ".join(text.split())
    stamp, _, zone = text.rpartition(" ")
    return f"{stamp} {_ZONES[zone]}" if zone in _ZONES else text


def _in_english(match: re.Match[str]) -> str:
    space = " " if match.re is _HALF_BEFORE else ""
    return f"{space}{match['time']} {HALVES.get(match['half'].casefold(), match['half'])}"
