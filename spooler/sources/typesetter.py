"""Set lines of any script on a grid: in Courier where it serves, and else in the host's fonts."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from spooler.base.geometry import Matrix
from spooler.fonts.bidi import visual_order
from spooler.model.report import Report
from spooler.pdf.writer import Writer, numbers, string
from spooler.sources.lines import Line, clusters, columns

if TYPE_CHECKING:
    from spooler.fonts.host import HostFont
    from spooler.fonts.shaping import ShapedFont

PITCH = 0.6  # the width of a column at font size 1
_COLUMN = 600  # the same width in thousandths, as glyph advances are given

_COURIER = frozenset(bytes(range(32, 256)).decode("cp1252", "ignore"))
_COURIER_FONT = b"<</Type/Font/Subtype/Type1/BaseFont/Courier/Encoding/WinAnsiEncoding>>"
_ALPHABETS = ("LATIN", "GREEK", "CYRILLIC")
# From Hebrew to Mongolian and Balinese, but for Georgian, Hangul and Ethiopic; then the later additions.
_SHAPED = (range(0x590, 0x10A0), range(0x1780, 0x1C80), range(0xA800, 0xAB00), range(0xFB1D, 0xFE00))


class _Piece(NamedTuple):
    """Glyphs that fill a whole number of columns."""

    font: bytes | None  # None: no font has them
    squeeze: int  # per cent of the natural width
    shown: bytes  # the inside of TJ's array
    columns: int


class Typesetter:
    """Sets the lines of one document. `text` holds all its characters, from which the font is chosen."""

    def __init__(self, text: str, writer: Writer, report: Report) -> None:
        self._writer, self._report = writer, report
        self._courier = writer.add(_COURIER_FONT)
        self._fonts: dict[HostFont, ShapedFont] = {}
        self._references: dict[ShapedFont, bytes] = {}
        self._piece = cache(self._set)
        # A word looks wrong in two typefaces, so one letter that Courier lacks moves them all.
        letters = {each for each in set(text) - _COURIER if each.isalpha() and _script(each) in _ALPHABETS}
        self._main = self._host_font("".join(letters) + "Aa0") if letters else None

    def show(self, line: Line, width: int, place: Matrix) -> bytes:
        """Return the content for a line. `place` is the text matrix at the first of `width` columns."""
        if self._main is None and _COURIER.issuperset(line.text):
            shown = string(line.text.replace("\xa0", " ").encode("cp1252"))
            return b"BT/C 1 Tf %s Tm%sTj ET\n" % (numbers(*place), shown)
        column = width - columns(line.text) if line.right_to_left else 0
        code = [b"q %s cm" % numbers(*place)]
        for (font, squeeze), group in groupby(self._pieces(line), key=lambda piece: piece[:2]):
            pieces = list(group)
            if font is None:
                code += _boxes(column, pieces)
            else:
                shown = b"".join(piece.shown for piece in pieces).replace(b"><", b"")
                x = numbers(column * PITCH)
                code.append(b"BT/%s 1 Tf %d Tz %s 0 Td[%s]TJ ET" % (font, squeeze, x, shown))
            column += sum(piece.columns for piece in pieces)
        return b"\n".join([*code, b"Q\n"])

    def resources(self) -> bytes:
        """Return the resource entries for all text that has been shown so far."""
        fonts = (b"/%s %s" % (_key(each), each) for font, each in self._references.items() if font.widths)
        return b"/Font<</C %s%s>>" % (self._courier, b"".join(fonts))

    def close(self) -> None:
        """Embed the host fonts, once all text has been shown."""
        for font, reference in self._references.items():
            if font.widths:
                font.embed(self._writer, reference)
            else:
                self._writer.add(b"null", reference=reference)

    def _pieces(self, line: Line) -> Iterator[_Piece]:
        """A cluster stands alone in its columns, but a phrase in a joining script is shaped as a whole."""
        # A wide gap parts the columns of a table, which keep their order as they would between tabs.
        tabbed = re.sub("  +", lambda gap: "\t" * len(gap[0]), line.text)
        order = [
            (cluster.replace("\t", " "), backwards)
            for cluster, backwards in visual_order(clusters(tabbed), line.right_to_left)
        ]
        scripts = [_joining_script(cluster[0]) for cluster, _ in order]
        for at in range(1, len(order) - 1):
            if order[at][0] == " " and scripts[at - 1] == scripts[at + 1]:
                scripts[at] = scripts[at - 1]
        marked = zip(scripts, order, strict=True)
        for (script, backwards), group in groupby(marked, key=lambda item: (item[0], item[1][1])):
            run = [cluster for _, (cluster, _) in group][:: -1 if backwards else 1]
            phrase = self._set("".join(run), backwards, True) if script else None
            if phrase and phrase.font:
                yield phrase
            else:
                yield from (
                    self._piece(cluster, backwards, False) for cluster in run[:: -1 if backwards else 1]
                )

    def _set(self, text: str, backwards: bool, joined: bool) -> _Piece:
        count = columns(text)
        text = " " * count if text.isspace() else text
        visible = "".join(each for each in text if unicodedata.category(each) != "Cf")
        mirrored = backwards and any(map(unicodedata.mirrored, visible))
        if not visible or (self._main is None and not mirrored and _COURIER.issuperset(visible)):
            return _Piece(b"C", 100, b"<%s>" % visible.encode("cp1252").hex().encode(), count)
        if (font := self._host_font(visible)) is not None:
            return _fitted(font, _key(self._references[font]), text, backwards, joined, count)
        if not joined:
            self._note_missing(visible)
        return _Piece(None, 100, b"", count)

    def _host_font(self, text: str) -> "ShapedFont | None":
        """Find the first host font that has all of the text, so that one script stays in one font."""
        # Most text needs only Courier, and starts sooner without these.
        from spooler.fonts.host import fallbacks
        from spooler.fonts.shaping import ShapedFont

        needed = set(text)
        hosts = (host for host in (*self._fonts, *fallbacks("monospace")) if host.format != "Type 1")
        for host in hosts:
            if all(map(host.covers, needed)):
                if host not in self._fonts:
                    self._fonts[host] = ShapedFont(host, _on_grid)
                    self._references[self._fonts[host]] = self._writer.reserve()
                if self._fonts[host].usable:
                    return self._fonts[host]
        return None

    def _note_missing(self, cluster: str) -> None:
        missing = self._report.missing_glyphs.setdefault("Courier", [])
        if cluster not in missing:
            missing.append(cluster)
        self._report.warn("No font on this machine has some of the text's characters. They print as boxes.")


def _fitted(font: "ShapedFont", key: bytes, text: str, backwards: bool, joined: bool, count: int) -> _Piece:
    """Shape text to fill `count` columns.

    Text that is too wide is squeezed. Otherwise a phrase keeps to its start and a cluster is centred.
    """
    glyphs = font.shape(text, backwards)
    natural = sum(_on_grid(glyph.advance) for glyph in glyphs)
    squeeze = max(1, _COLUMN * count * 100 // natural) if natural > _COLUMN * count > 0 else 100
    room = round(_COLUMN * count * 100 / squeeze)
    pen = (room - natural) * (backwards if joined else 0.5)
    shown, at = [], 0  # `at` is where the PDF's own pen stands
    for glyph in glyphs:
        x = round(pen + glyph.x)
        step = b" %d<%04x>" % (at - x, glyph.code) if x != at else b"<%04x>" % glyph.code
        shown.append(b"]TJ %s Ts[%s]TJ 0 Ts[" % (numbers(glyph.y / 1000), step) if glyph.y else step)
        at = x + font.widths[glyph.code]
        pen += _on_grid(glyph.advance)
    if at != room:
        shown.append(b" %d" % (at - room))
    return _Piece(key, squeeze, b"".join(shown), count)


def _boxes(column: int, pieces: Sequence[_Piece]) -> Iterator[bytes]:
    for piece in pieces:
        if piece.columns:
            yield b".04 w %s re S" % numbers(column * PITCH + 0.1, 0, piece.columns * PITCH - 0.2, 0.6)
        column += piece.columns


def _on_grid(advance: float) -> int:
    """Fixed-pitch fonts differ from Courier by a hair, which is not worth a correction at each letter."""
    return _COLUMN if abs(advance - _COLUMN) < 5 else round(advance)


def _key(reference: bytes) -> bytes:
    """Name a font in the page's resources after its object number."""
    return b"F" + reference.split()[0]


def _script(character: str) -> str:
    return unicodedata.name(character, "").partition(" ")[0]


@cache
def _joining_script(character: str) -> str | None:
    """Name a character's script, if in that script a letter's shape or place depends on its neighbours."""
    return _script(character) if any(ord(character) in block for block in _SHAPED) else None
