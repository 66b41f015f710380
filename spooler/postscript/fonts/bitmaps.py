"""Translate a Type 3 glyph that is one bitmap."""

from spooler.base import syntax
from spooler.pdf.bitmap_glyphs import BitmapGlyph
from spooler.pdf.image import enforce_image_limits
from spooler.postscript.context import JobContext
from spooler.postscript.resources import Drawing, Trait

_WORTH_COMPRESSING = 600  # bytes, to save the printer's memory; smaller glyphs are compressed in batches


def bitmap_drawing(glyph: BitmapGlyph, job: JobContext) -> Drawing:
    matrix, (width, height, inverted, is_fax), data = glyph
    enforce_image_limits(width, height, 1, data, job.settings.limits)
    code = b"%d %d 1[%d %d]Stencil" % (width, height, inverted, not inverted)
    if is_fax:
        code = b"<</K -1/Columns %d/Rows %d>>/CCITTFaxDecode filter %s" % (width, height, code)
    stored = job.piece if is_fax or len(data) < _WORTH_COMPRESSING else job.compressed
    drawing = Drawing(job.key())
    drawing.items = [b"%s cm" % syntax.numbers(matrix), stored(code, data)]
    drawing.procsets.add("ImageB")
    drawing.traits.add(Trait.STENCIL)
    return drawing
