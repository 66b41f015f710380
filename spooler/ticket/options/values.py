"""Read option values. Each reader takes text, and refuses it by saying what is allowed."""

import re
import sys
import unicodedata
from collections.abc import Callable, Mapping
from typing import TypeVar

T = TypeVar("T")

LAST_PAGE = sys.maxsize
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))
_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class BadValueError(ValueError):
    """A reader has refused a value. The message lists the values that are allowed."""


def plain(text: str) -> str:
    """Strip text of what typing and pasting add: capitals, wide digits, long dashes and invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
        text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return text.strip().lower()


def truth(text: str) -> bool | None:
    return _TRUTH.get(plain(text))


def boolean(text: str) -> bool:
    if (value := truth(text)) is None:
        raise BadValueError("true, false")
    return value


def one_of(table: Mapping[str, T], also: Mapping[str, T] | None = None) -> Callable[[str], T]:
    """Make a reader for the keys of `table`. `also` holds other spellings, which a refusal does not list."""
    spellings = {**table, **(also or {})}

    def read(text: str) -> T:
        key = re.sub(r"[\s_]+", "-", plain(text))
        if key not in spellings:
            raise BadValueError(", ".join(table))
        return spellings[key]

    return read


def keywords(*words: str, **also: str) -> Callable[[str], str]:
    return one_of({word: word for word in words}, also)


def several(read: Callable[[str], T]) -> Callable[[str], tuple[T, ...]]:
    return lambda text: tuple(read(part) for part in text.split(","))


def whole_number(low: int, high: int, step: int = 1) -> Callable[[str], int]:
    def read(text: str) -> int:
        found = re.fullmatch(r"\+?([0-9]{1,12})(\.0)?", plain(text))
        if not found or int(found[1]) not in range(low, high + 1, step):
            kind = "a whole number" if step == 1 else f"a multiple of {step}"
            raise BadValueError(f"{kind} from {low} to {high}")
        return int(found[1])

    return read


def number(low: float, high: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        digits = plain(text).replace(",", ".")
        if not re.fullmatch(r"\+?([0-9]++\.?[0-9]*+|\.[0-9]+)", digits) or not low <= float(digits) <= high:
            raise BadValueError(f"a number from {low:g} to {high:g}")
        return float(digits)

    return read


def page_ranges(text: str) -> tuple[tuple[int, int], ...]:
    refusal = BadValueError("pages from 1 and rising ranges, such as 1,3-5,9-")
    ranges = []
    for part in re.split(r"[,;\s]+", "-".join(map(str.strip, plain(text).split("-"))).strip(",; ")):
        found = re.fullmatch(r"([0-9]{0,12})(-?)([0-9]{0,12})", part)
        if not found or not (found[1] or found[3]):
            raise refusal
        first = int(found[1] or 1)
        last = int(found[3] or LAST_PAGE) if found[2] else first
        if not 1 <= first <= last:
            raise refusal
        ranges.append((first, last))
    return tuple(ranges)


def dots_per_inch(text: str) -> tuple[int, int] | None:
    found = re.fullmatch(r"([0-9]{1,5})(?: ?[x×] ?([0-9]{1,5}))? ?(dpi|dpcm|dpc)?", plain(text))
    if not found:
        return None
    factor = 1 if found[3] in (None, "dpi") else 2.54
    return round(int(found[1]) * factor), round(int(found[2] or found[1]) * factor)


def resolution(text: str) -> tuple[int, int]:
    dots = dots_per_inch(text)
    if dots is None or min(dots) < 30 or max(dots) > 9600:
        raise BadValueError("from 30dpi to 9600dpi, such as 600dpi or 600x300dpi")
    return dots


def word(text: str) -> str | None:
    """Read a name that only the printer or the configuration can judge."""
    return text.strip() or None


def verbatim(text: str) -> str:
    return text
