"""Ask the renderer which RGB it shows for a CMYK colour, so that paint and patches meet without a step."""

from functools import lru_cache

from spooler.base.geometry import Box
from spooler.pdf.colors import Color
from spooler.pdf.copying import Copy
from spooler.render.rendering import bands


@lru_cache(maxsize=4096)
def rendered_rgb(cmyk: Color) -> Color:
    """Give the colour that PDFium paints when CMYK is left to it, as it is in patches."""
    pixel = _rendered(Copy(), b"%.6f %.6f %.6f %.6f k -1 -1 3 3 re f" % cmyk, b"", 1)
    return tuple(round(value / 255, 4) for value in pixel)


def rendered_samples(cmyk: bytes, side: int) -> bytes:
    """Give the RGB bytes that PDFium paints for a square CMYK image with `side` pixels each way."""
    pdf = Copy()
    entries = b"/Subtype/Image/Width %d/Height %d/BitsPerComponent 8/ColorSpace/DeviceCMYK" % (side, side)
    return _rendered(pdf, b"/I Do", b"/XObject<</I %s>>" % pdf.stream(cmyk, entries), side)


def _rendered(pdf: Copy, content: bytes, resources: bytes, side: int) -> bytes:
    """Render content that covers the unit square."""
    tree, contents = pdf.reserve(), pdf.stream(b"%d 0 0 %d 0 0 cm %s" % (side, side, content))
    page = pdf.add(
        b"<</Type/Page/Parent %s/MediaBox[0 0 %d %d]/Resources<<%s>>/Contents %s>>"
        % (tree, side, side, resources, contents)
    )
    pdf.add(b"<</Type/Pages/Count 1/Kids[%s]>>" % page, reference=tree)
    data = pdf.finished(b"<</Type/Catalog/Pages %s>>" % tree)
    (band,) = bands(data, 0, Box(0, 0, side, side), (side, side), gray=False)
    return band.tobytes()
