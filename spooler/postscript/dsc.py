"""Write a job as a document of the Document Structuring Conventions 3.0, with independent pages."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from spooler.base import syntax
from spooler.base.geometry import IDENTITY, Box
from spooler.layout.order import Run
from spooler.layout.sides import Side
from spooler.postscript.features import Features
from spooler.postscript.page_code import notice
from spooler.postscript.procsets import source_of
from spooler.ticket.settling import Ticket

if TYPE_CHECKING:
    from spooler.postscript.translator import Drawing, Translator


def write(
    run: Run, drawings: Mapping[int, "Drawing"], translator: "Translator", ticket: Ticket, title: str
) -> Iterator[bytes]:
    """Write the whole job. `drawings` has the translation of every page that the run places."""
    features = Features(ticket)
    procsets = translator.procsets()
    papers = {side.media: features.paper(side.media) for side in _one_for_each_paper(run)}
    fonts = translator.needed_fonts()
    yield features.job_control(title)
    yield from _header(run, ticket, title, [name for name, _ in procsets], fonts)

    yield b"%%BeginProlog\n"
    yield _resource("SpoolerJob", b"userdict begin\n%s\nend\nSpoolerMark" % _job_procset())
    yield from features.prolog()
    yield from (_resource(name, code) for name, code in procsets)
    # HP's filter hpps puts a DesignJet's PIN after the first feature that ends in these words of pstops.
    yield b"%%EndProlog\n%%BeginSetup\n[{\n} stopped cleartomark\n"
    yield from features.setup(next(iter(run)).media)
    yield from (b"%%%%IncludeResource: font %s\n" % _word(font) for font in fonts)
    yield from translator.setup()
    yield b"%%EndSetup\n"

    for ordinal, side in enumerate(run, 1):
        yield b"%%%%Page: %d %d\n%%%%BeginPageSetup\n" % (ordinal, ordinal)
        if len(papers) > 1:
            yield papers[side.media]
        if side.opens and ticket.sides is None:
            yield b"SpoolerFront\n"
        yield features.page_setup
        yield b"%%%%EndPageSetup\ngsave %s SpoolerFit\n" % syntax.numbers(side.media.size)
        yield from _side(side, drawings, translator)
        yield notice(side.media.printable)
        yield b"grestore showpage\n%%PageTrailer\n"
    yield b"%%Trailer\n%%EOF\n" + features.job_control_end()


def _one_for_each_paper(run: Run) -> list[Side]:
    return list({side.media: side for side, _ in run.counted()}.values())


def _header(run: Run, ticket: Ticket, title: str, procsets: list[str], fonts: list[str]) -> Iterator[bytes]:
    papers = [side.media for side in _one_for_each_paper(run)]
    width, height = (math.ceil(max(media.size[axis] for media in papers) - 0.01) for axis in (0, 1))
    needs = {
        b"duplex(tumble)" if ticket.tumble else b"duplex": ticket.duplex,
        b"numcopies(%d)" % ticket.copies_in_data: ticket.copies_in_data > 1,
        b"collate": ticket.copies_in_data > 1 and ticket.options.collate,
    }
    required = b" ".join(need for need, needed in needs.items() if needed)
    comments = {
        b"Creator": [b"spooler"],
        b"Title": [_text(title)],
        b"For": [_text(ticket.options.user)] if ticket.options.user else [],
        b"LanguageLevel": [b"%d" % ticket.profile.level],
        b"DocumentData": [b"Clean7Bit"],
        b"BoundingBox": [b"0 0 %d %d" % (width, height)],
        b"DocumentMedia": [
            b"%s %s 0 () ()" % (media.name.encode(), syntax.numbers(round(side, 2) for side in media.size))
            for media in {media.size: media for media in papers}.values()
        ],
        b"DocumentNeededResources": [b"font " + _word(font) for font in fonts],
        b"DocumentSuppliedResources": [
            b"procset %s 1 0" % name.encode() for name in ("SpoolerJob", *procsets)
        ],
        b"Requirements": [required] if required else [],
        b"Pages": [b"%d" % len(run)],
    }
    yield b"%!PS-Adobe-3.0\n"
    yield from (b"%%%%%s: %s\n" % (key, b"\n%%+ ".join(lines)) for key, lines in comments.items() if lines)
    yield b"%%EndComments\n"


def _side(side: Side, drawings: Mapping[int, "Drawing"], translator: "Translator") -> Iterator[bytes]:
    for placement in side.placements:
        steps = b"" if placement.clip is None else b" %s rectclip" % _rectangle(placement.clip)
        steps += b"" if placement.matrix == IDENTITY else b" %s concat" % syntax.array(placement.matrix)
        if steps:
            yield b"gsave%s\n" % steps
        yield from translator.draw(drawings[placement.page])
        yield b"\ngrestore\n" if steps else b"\n"
    for border in side.borders:
        yield b"0 setgray %s setlinewidth %s rectstroke\n" % (
            syntax.number(border.width),
            _rectangle(border.box),
        )


def _rectangle(box: Box) -> bytes:
    return syntax.numbers((box.left, box.bottom, box.width, box.height))


@cache
def _job_procset() -> bytes:
    source = source_of("Job")
    return b"\n".join(filter(None, (line.partition(b"%")[0].strip() for line in source.splitlines())))


def _resource(name: str, code: bytes) -> bytes:
    return b"%%%%BeginResource: procset %s 1 0\n%s\n%%%%EndResource\n" % (name.encode(), code.rstrip(b"\n"))


def _text(text: str) -> bytes:
    """Write text as a PostScript string that fits on one comment line."""
    escaped = b""
    for more in map(_escaped, text[:200]):
        if len(escaped) + len(more) > 200:
            break
        escaped += more
    return b"(%s)" % escaped


@lru_cache(maxsize=256)
def _escaped(letter: str) -> bytes:
    return syntax.string(letter.encode("utf-8", "replace"))[1:-1]


def _word(text: str) -> bytes:
    return re.sub(r"[^!-~]", "_", text)[:127].encode()
