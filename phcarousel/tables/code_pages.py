"""Text that is no valid UTF-8: choosing its code page by the words that each one makes of it."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress

_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüß"
_CENTRAL = "áâăäąćčďéęěíîłńňóöőřśşšťţúüůűýźżž"
_CYRILLIC = "оеаинтсрвлкмдпуяі"
# The frequent letters outside ASCII of each page. Of pages that fit equally, the first is taken.
_LETTERS = {
    "cp1252": _WESTERN,
    "cp1254": "çğıİöşü",
    "cp1250": _CENTRAL,
    "cp1251": _CYRILLIC,
    "cp1253": "αάοόιίεέτσςνηήυρπκμλ",
    "cp1255": "יוהלארתבמשנםעדק",
    "cp1256": "اليمونرتبةعدسقف",
    "cp1257": "āąäčēėęģīįķļņõöšūųüž",
    "cp850": _WESTERN,
    "cp852": _CENTRAL,
    "cp866": _CYRILLIC,
    "cp874": "านรอกเงมยลวดทสตบคปะแไุู็ัิี่้",
    "mac_roman": _WESTERN,
    "iso8859_2": _CENTRAL,
    "koi8_r": _CYRILLIC,
}
# In pages of two bytes, the frequent characters are those of these ranges.
_PAIRS = {
    "cp949": re.compile(rb"[\xb0-\xc8][\xa1-\xfe]"),
    "gbk": re.compile(rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp932": re.compile(rb"[\x81-\x83\x88-\x97].|\x98[\x40-\x72]"),
    "cp950": re.compile(rb"[\xa1\xa4-\xc5].|\xc6[\x40-\x7e]"),
}
# These pages have two codes for some characters.
_WITH_TWINS = {"cp932": rb"[\x81-\x9f\xe0-\xfc].", "cp950": rb"[\x81-\xfe]."}
_UTF8 = "utf-8"
_PAGES = (*_LETTERS, *_PAIRS, _UTF8)

# A second byte is never a digit, a space or a comma, so no character is cut in two.
_WORD = re.compile(rb"[()\x40-\xff]{1,60}")
# So many bytes are searched in each of three places, and so many words are taken from each.
_STRETCH, _WORDS = 2**14, 50
_BETWEEN_WORDS = "\u00a0–—’´·"
_BESIDE_WORDS = "°º€£§«»‘“”„…•×±²³½№®™"
# No language writes these, in the classes of `_class_of`: a sign within a word, two scripts in one,
# a capital after a small letter, or accented letters alone.
_GARBLED = re.compile(r"\?|\ws+\w|[aAlL][xX]|[xX][aAlL]|[alx][LX]|lA|[lL]{5}|\b[lL]{2,}\b")
# A stray byte in UTF-8 becomes the replacement character, and a private one that is its own.
_STRAYS = {0xDC00 + byte: f"\ufffd{chr(0x10FF00 + byte)}" for byte in range(0x80, 0x100)}
_STRAY = re.compile("\ufffd[\U0010ff80-\U0010ffff]")


def likely_texts(data: bytes, start: int, is_known: Callable[[str], bool]) -> Iterator[str]:
    """Yield the texts that some bytes may be, the likeliest first; UTF-8 fails at `start`.

    `is_known` tells a word that the reader acts on, such as a unit, which speaks for its page.
    Different bytes give different characters in each text, so identifiers stay apart.
    """
    words = _words(data[:_STRETCH])[:_WORDS] + _words(data[-_STRETCH:])[-_WORDS:]
    words += _words(data[data.rfind(b"\n", 0, start) + 1 : start + _STRETCH])[:_WORDS]
    words = list(dict.fromkeys(words))
    for page in sorted(_PAGES, key=lambda page: -_merit(words, page, is_known)):
        with suppress(UnicodeError):
            yield _decoded(data, page)
    yield data.decode("latin_1")


def stray_bytes(text: str) -> list[str]:
    """Return a warning if one of the `likely_texts` is UTF-8 with bytes of another encoding."""
    stray = _STRAY.search(text) if "\ufffd" in text else None
    if not stray:
        return []
    line = text.count("\n", 0, stray.start()) + 1
    return [
        f"line {line} has a byte that is not UTF-8 like the rest, so a name there may count as "
        "another; correct it, and save the file as UTF-8"
    ]


def _words(data: bytes) -> list[bytes]:
    return [word for word in dict.fromkeys(_WORD.findall(data)) if not word.isascii()]


def _decoded(data: bytes, page: str) -> str:
    if page == _UTF8 and b"\xf4\x8f" not in data:
        return data.decode(page, "surrogateescape").translate(_STRAYS)
    text = data.decode(page)
    if page in _WITH_TWINS and text.encode(page) != data:
        codes = set(re.findall(_WITH_TWINS[page], data))
        if len({code.decode(page) for code in codes}) < len(codes):
            raise UnicodeError(f"{page} makes one character of two codes")
    return text


def _merit(words: list[bytes], page: str, is_known: Callable[[str], bool]) -> float:
    """Return how well a page suits some words.

    A frequent letter counts 1, a rare one ½ and a garbled one −1. Known words add up to 1 to the
    mean of these.
    """
    fit, size, known = 0.0, 0, 0
    for word in words:
        text, weight = word.decode(page, "replace"), sum(byte > 0x7F for byte in word)
        size += weight
        if _GARBLED.search("".join(map(_class_of, text))):
            fit -= weight
            continue
        frequent = [_is_frequent(letter, page) for letter in text if not letter.isascii()]
        fit += weight * (1 + sum(frequent) / len(frequent)) / 2
        # One byte is some unit's letter in too many pages.
        known += len(word) > 1 and is_known(text)
    return fit / max(size, 1) + known / (known + 1)


def _class_of(letter: str) -> str:
    """Return a for ASCII, l for other Latin letters and x for other alphabets, or their capitals.

    A sign is s, an unlikely character ?, and the rest, East Asian characters too, a space.
    """
    if letter in _BESIDE_WORDS:
        return "s"
    if letter in _BETWEEN_WORDS or unicodedata.east_asian_width(letter) in "WF":
        return " "
    if letter.isascii():
        kind = "a" if letter.isalpha() else " "
    elif unicodedata.category(letter) in ("Ll", "Lu", "Lo", "Mn"):
        kind = "l" if unicodedata.name(letter, "").startswith(("LATIN", "MICRO")) else "x"
    else:
        kind = "?"
    return kind.upper() if letter.isupper() else kind


def _is_frequent(letter: str, page: str) -> bool:
    if page == _UTF8:
        return any(_is_frequent(letter, other) for other in (*_LETTERS, *_PAIRS))
    if page in _PAIRS:
        return bool(_PAIRS[page].fullmatch(letter.encode(page, "replace")))
    frequent = f"{_LETTERS[page]}{_BETWEEN_WORDS}{_BESIDE_WORDS}µ"
    return letter in frequent or letter.lower() in frequent
