"""Write an image's samples as the printer gets them."""

from functools import lru_cache
from typing import NamedTuple

from spooler.base import syntax
from spooler.pdf.colors import DEVICE_NAMES
from spooler.postscript import encoding
from spooler.postscript.context import JobContext
from spooler.postscript.resources import Drawing

_OPERATORS = {1: (b"GrayImage", "ImageB"), 3: (b"RGBImage", "ImageC"), 4: (b"CMYKImage", "ImageC")}
_INVERTED = bytes(range(255, -1, -1))
_PAGE = 400_000  # bytes of one-bit rows; a picture this large that packs well as a fax is a scan
_FAX_FROM = 2_000  # bytes of one-bit rows; below this, trying a second codec is not worth its time
_array = lru_cache(maxsize=16)(syntax.array)


class Samples(NamedTuple):
    """The compressed rows of an image, with what the printer needs to read them."""

    width: int
    height: int
    bits: int
    decode: tuple[float, ...]
    data: bytes
    undo: bytes  # the code that turns a file of `data` into a file of rows
    palette: bytes = b""  # with a colour for each of the 2 ** bits samples

    @property
    def operands(self) -> bytes:
        """The operands that the procsets' image operators take after the file."""
        return b"%d %d %d%s" % (self.width, self.height, self.bits, _array(self.decode))


def add_samples(drawing: Drawing, samples: Samples, job: JobContext, *, stencil: bool = False) -> None:
    if samples.palette:
        space, procset = DEVICE_NAMES[len(samples.palette) >> samples.bits], "ImageI"
        size = b"%d %d %d" % samples[:3]
        code = b"%s%s\n<~\n%sIndexedImage" % (size, space, encoding.ascii85(samples.palette))
    else:
        operator, procset = (b"Stencil", "ImageB") if stencil else _OPERATORS[len(samples.decode) // 2]
        code = samples.operands + operator
    drawing.procsets.add(procset)
    drawing.items.append(job.piece((samples.undo + b" " + code).lstrip(), samples.data))


def add_band(drawing: Drawing, samples: Samples, first: int, last: int, height: int, job: JobContext) -> None:
    """Draw samples as the rows from `first` to `last` of a picture of that height."""
    drawing.items.append(b"q " + band_matrix(first, last, height))
    add_samples(drawing, samples, job)
    drawing.items.append(b"Q")


def band_matrix(first: int, last: int, height: int) -> bytes:
    """Write code that narrows the unit square to these rows, counted from the top."""
    return b"1 0 0 %s 0 %s cm" % (syntax.number((last - first) / height), syntax.number(1 - last / height))


def pack_rows(rows: bytes, width: int, height: int, bits: int, level: int) -> tuple[bytes, bytes]:
    """Compress rows of samples without loss. Return the data and its filter's code."""
    plain = rows
    if bits == 1 and len(rows) >= _FAX_FROM and width < 32_000:
        # The fax codes for white suit long runs, so whichever value is the more common is coded as white.
        if inverted := rows.count(255) > rows.count(0):
            rows = rows.translate(_INVERTED)
        polarity = b"" if inverted else b"/BlackIs1 true"
        undo = b"<</K -1/Columns %d/Rows %d%s>>/CCITTFaxDecode filter" % (width, height, polarity)
        fax = encoding.group4(rows, width, height)
        if len(rows) > _PAGE and len(fax) < len(rows) / 8:
            return fax, undo
        return min(encoding.compress(plain, level), (fax, undo), key=lambda packed: sum(map(len, packed)))
    return encoding.compress(plain, level)
