"""Break plain text into pages of lines on a grid of columns."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from spooler.fonts.bidi import starts_right_to_left
from spooler.model.report import Report
from spooler.sources.charsets import TERMINAL_CODE

_TAB = 8
# Text that was converted to DOS line ends twice has two returns.
_BREAK = re.compile(r"(\r\r\n|\r\n|\n\r(?![\r\n])|[\n\r\v\f\x85\u2028\u2029]|\Z)")
_UNSEEN = re.compile(r"[\0-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\xad\ufeff\ufe00-\ufe0f]")
# A manual page strikes a letter twice for bold, and over an underscore to underline it.
_OVERSTRUCK = re.compile(r"[^\x08\n\r\f]\x08")


class Line(NamedTuple):
    """One printed line, in reading order."""

    text: str
    right_to_left: bool = False  # the direction of its paragraph


@cache
def _columns(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def columns(text: str) -> int:
    """Count the columns that text takes: none for a mark, and two for a wide East Asian character."""
    return len(text) if text.isascii() else sum(map(_columns, text))


def clusters(text: str) -> list[str]:
    """Split text into characters, each with the combining marks that follow it."""
    found: list[str] = []
    for character in text:
        if found and not _columns(character):
            found[-1] += character
        else:
            found.append(character)
    return found


def cleaned(text: str) -> str:
    """Remove what a terminal would not show, and give accented letters one spelling."""
    text = TERMINAL_CODE.sub("", text)
    if "\x08" in text:
        text = _OVERSTRUCK.sub("", text.replace("\x08_", ""))
    return unicodedata.normalize("NFC", _UNSEEN.sub("", text))


def pages(text: str, width: int, height: int, wrap: bool, report: Report) -> Iterator[list[Line]]:
    """Break text into pages of `height` lines of `width` columns.

    A form feed ends a page. One at either end of the text, or after a full page, makes no blank page.
    """
    page: list[Line] = []
    text, start = text.rstrip().lstrip("\f"), 0
    for found in _BREAK.finditer(text):
        paragraph, start = text[start : found.start()], found.end()
        if paragraph or found[0] != "\f":
            broken = lines(paragraph, width)
            if len(broken) > 1 and not wrap:
                broken = lines(paragraph, width, between_words=False)[:1]
                report.warn(f"Lines longer than {width} columns were cut off, since wrap is off.")
            for line in broken:
                if len(page) == height:
                    yield page
                    page = []
                page.append(line)
        if found[0] in ("\f", ""):
            yield page
            page = []


def lines(paragraph: str, width: int, *, between_words: bool = True) -> list[Line]:
    """Break one paragraph into lines of at most `width` columns."""
    paragraph = _tabs_expanded(paragraph).rstrip()
    backwards = not paragraph.isascii() and starts_right_to_left(paragraph)
    if columns(paragraph) <= width:
        return [Line(paragraph, backwards)]
    found, start = [], 0
    while start < len(paragraph):
        end = _fitting(paragraph, start, width)
        if between_words and end < len(paragraph):
            space = paragraph.rfind(" ", start, end + 1)
            end = space if paragraph[start : max(start, space)].strip() else end
        found.append(Line(paragraph[start:end].rstrip(), backwards))
        start = end
        while paragraph[start : start + 1] == " ":
            start += 1
    return found


def _fitting(text: str, start: int, width: int) -> int:
    """Return where the longest line that fits ends. It holds one character at least."""
    if text[start : start + width + 1].isascii():
        return min(len(text), start + width)
    for end in range(start, len(text)):
        width -= (needed := _columns(text[end]))
        if width < 0 and needed and end > start:
            return end
    return len(text)


def _tabs_expanded(text: str) -> str:
    if text.isascii():
        return text.expandtabs(_TAB)
    *fields, last = text.split("\t")
    return "".join(field + " " * (_TAB - columns(field) % _TAB) for field in fields) + last
