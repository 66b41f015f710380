"""Guess the encoding of text that is not Unicode.

charset-normalizer measures how much each reading looks like a language. It cannot tell the Latin code pages
apart, so each reading must first pass a test of spelling: the wrong code page puts symbols inside words, and
mixes letters that no one language has.
"""

import re
import unicodedata
from collections import Counter
from functools import cache
from typing import NamedTuple

USUAL = "windows-1252"

# Where several give the same text, the first is named.
_SINGLE_BYTE = (
    *("cp850", "cp437", "cp858", "mac-roman", "iso-8859-15", "windows-1250", "iso-8859-2", "cp852"),
    *("windows-1254", "cp857", "windows-1257", "windows-1251", "koi8-r", "koi8-u", "cp866", "iso-8859-5"),
    *("windows-1253", "iso-8859-7", "cp737", "windows-1255", "cp862", "windows-1256", "cp874"),
    *("cp865", "cp775", "cp1125", "mac-cyrillic", "iso-8859-6", "iso-8859-13", "mac-latin2"),
)
# Each national standard keeps its punctuation and its everyday characters in these ranges of codes.
_DOUBLE_BYTE = {
    "cp932": ((0x8140, 0x8396), (0x849F, 0x9872)),
    "euc-jp": ((0xA1A1, 0xA5F6), (0xA8A1, 0xA8C0), (0xB0A1, 0xCFD3)),
    "gb18030": ((0xA1A1, 0xA3FE), (0xA9A4, 0xA9EF), (0xB0A1, 0xD7F9)),
    "cp950": ((0xA140, 0xC67E),),
    "cp949": ((0xA1A1, 0xA3FE), (0xA6A1, 0xA6E4), (0xB0A1, 0xC8FE)),
}
# The letters beyond ASCII of each language that is written in Latin letters.
_ALPHABETS = (
    *("äöüßé", "àâçéèêëîïôùûüœ", "áéíóúüñ", "áàâãçéêíóôõúü", "àèéìòù", "àçèéíïòóúü", "áéèëïóöü"),
    *("åäöé", "æøåé", "äöõüšž", "áðéíóúýþæö", "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž"),
    *("áéíóöőúüű", "čćđšž", "ăâîşţ", "âçğıİîöşûü", "ąčęėįšųūž", "āčēģīķļņšūž"),
)
_BEYOND_ASCII = re.compile(r"[^\0-\x7f]")
_IN_WORDS = "’´‘–—…·\xa0\xad־׳״،"  # may stand between two letters
_BESIDE_WORDS = _IN_WORDS + "“”„‚«»‹›¡¿°ºª®™©²³€£§µ№•؛؟"
_OPENING = "„‚¡¿•"  # never follow a letter
_FINAL_LETTERS = "ςךםןףץةى"
_SAMPLE = 8192  # bytes, of lines that are not plain ASCII
_MOST_ODD = 0.04  # the share of odd characters that the right encoding may give
_CLEARLY_ODD = 0.12
_FEWEST, _ENOUGH = 3, 8  # characters beyond ASCII, for a guess and for a sure one
_COHERENCE_LEAD = 0.1


class Guess(NamedTuple):
    """An encoding, and whether no other is likely."""

    encoding: str
    sure: bool = False


class _Reading(NamedTuple):
    """The sample as some encodings read it."""

    text: str
    encodings: list[str]
    oddness: float
    coherence: float

    @property
    def evidence(self) -> list[str]:
        return _BEYOND_ASCII.findall(self.text)

    def score(self) -> float:
        # Coherence counts the commonest letters, which in Latin text are the same in every reading.
        return self.coherence * (0.01 if _is_latin(self.text) else 1) - 10 * self.oddness

    def rules_out(self, other: "_Reading") -> bool:
        """Tell whether another reading is so much worse that it need not be mentioned."""
        if other.oddness * len(other.evidence) > 1.5 + 6 * self.oddness * len(self.evidence):
            return True
        alike = sum(mine == its for mine, its in zip(self.evidence, other.evidence, strict=False))
        unlike = not _is_latin(self.text) and alike < len(self.evidence) / 4
        return unlike and self.coherence - other.coherence >= _COHERENCE_LEAD


def guess(data: bytes) -> Guess:
    """Windows-1252 is the answer unless it reads badly and another encoding reads well. It is never sure."""
    lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    sample = everything = b"\n".join(lines)
    if len(sample) > _SAMPLE:  # cut where no character of two bytes can be split
        sample = sample[:_SAMPLE].rstrip(bytes(range(0x30, 0x100))) or sample[:_SAMPLE]
    if _oddness(sample.decode(USUAL, "replace"), USUAL) < _CLEARLY_ODD:
        return Guess(USUAL)
    encodings: dict[str, list[str]] = {}
    for encoding in (*_SINGLE_BYTE, *_DOUBLE_BYTE):
        if "\ufffd" not in (text := sample.decode(encoding, "replace")):
            encodings.setdefault(text, []).append(encoding)
    readings = [
        _Reading(text, names, oddness, _coherence(sample, names[0]))
        for text, names in encodings.items()
        if (oddness := _oddness(text, names[0])) < _CLEARLY_ODD
    ]
    likely = [each for each in readings if each.oddness <= _MOST_ODD and len(each.evidence) >= _FEWEST]
    if not likely:
        return Guess(USUAL)
    best = max(likely, key=_Reading.score)
    text = everything.decode(best.encodings[0], "replace")
    sure = (
        len(best.evidence) >= _ENOUGH
        and all(best.rules_out(other) for other in readings if other is not best)
        # What lies beyond the sample must not be in doubt either.
        and "\ufffd" not in text
        and all(everything.decode(twin, "replace") == text for twin in best.encodings[1:])
    )
    return Guess(best.encodings[0], sure)


def _coherence(sample: bytes, encoding: str) -> float:
    """Measure from 0 to 1 how well a reading's commonest letters are those of some language."""
    from charset_normalizer import from_bytes  # slow to load, and most text is Unicode

    match = from_bytes(sample, cp_isolation=[encoding], threshold=10, preemptive_behaviour=False).best()
    return match.coherence - min(match.chaos, 1) if match else -1


def _is_latin(text: str) -> bool:
    scripts = Counter(_script(each) for each in _BEYOND_ASCII.findall(text) if each.isalpha())
    return max(scripts, key=scripts.__getitem__, default="LATIN") == "LATIN"


@cache
def _script(character: str) -> str:
    return unicodedata.name(character, "").partition(" ")[0]


def _is_letter(character: str) -> bool:
    return unicodedata.category(character) in ("Lu", "Ll", "Lo", "Mn") and character not in "ºªµ"


def _oddness(text: str, encoding: str) -> float:
    """Return the share of the characters beyond ASCII that a writer would hardly have put where they are."""
    text = f"  {text}  "
    places = [found.start() for found in _BEYOND_ASCII.finditer(text)]
    if encoding in _DOUBLE_BYTE:
        return sum(_is_odd_ideograph(text, at, encoding) for at in places) / max(1, len(places))
    ruled = re.search("[─═]{3}", text) is not None
    odd = {at for at in places if _is_odd(text, at, ruled)}
    latin = Counter(text[at] for at in places if at not in odd and _script(text[at]) == "LATIN")
    foreign = min(
        sum(count for letter, count in latin.items() if letter not in alphabet + alphabet.upper())
        for alphabet in _ALPHABETS
    )
    # The lines of a table would drown out its few words, so a run of one symbol counts once.
    counted = [at for at in places if _is_letter(text[at]) or text[at] != text[at - 1]]
    return (len(odd.intersection(counted)) + foreign) / max(1, len(counted))


def _is_odd(text: str, at: int, ruled: bool) -> bool:
    """Judge one character of a single-byte reading. `ruled` says that the text draws boxes."""
    before, character, after = text[at - 1], text[at], text[at + 1]
    neighbours = [each for each in (before, after) if _is_letter(each)]
    if character in "\ufffd¤" or unicodedata.category(character) == "Cc":
        return True
    if _script(character) in ("BOX", "BLOCK"):
        return not ruled or (bool(neighbours) and character not in "│║")
    if not _is_letter(character):
        if len(neighbours) == 2:
            return character not in _IN_WORDS
        if before.isspace() and _is_letter(after) and _script(after) != "LATIN":
            return character not in _OPENING + "«“‘№"
        if character in _OPENING and _is_letter(before):
            return True
        return character not in _BESIDE_WORDS and bool(neighbours or not (before + after).isascii())
    if any(_script(each) != _script(character) for each in neighbours):
        return True
    if (before.islower() and character.isupper()) or (
        character.islower() and after.isupper() and character != "ß"
    ):
        return True
    if character.isupper() and before.isupper() and after.islower():
        return True
    if _script(character) == "LATIN":
        return all(not each.isascii() and _is_letter(each) for each in text[at : at + 4])
    return (character in _FINAL_LETTERS and _is_letter(after)) or before == character == after


def _is_odd_ideograph(text: str, at: int, encoding: str) -> bool:
    """Judge one character of a reading in a Chinese, Japanese or Korean encoding."""
    code = int.from_bytes(text[at].encode(encoding, "replace"))
    if not any(first <= code <= last for first, last in _DOUBLE_BYTE[encoding]):
        return True
    if _script(text[at]) == "CJK" and text[at + 1] == " " and _script(text[at + 2]) == "CJK":
        return True  # only Korean has spaces between its words
    # An accented letter and the letter after it can pass for one ideograph inside a Latin word.
    before, after = text[at - 1], text[at + 1]
    return text[at].isalpha() and (before + after).isascii() and (before.isalpha() or after.isalpha())
