"""Decide whether an image's data can go to the printer as it is stored."""

from collections.abc import Callable, Iterable

from spooler.pdf import jpeg, streams
from spooler.pdf.image import Image
from spooler.pdf.streams import Encoded, Filter

_PIECE = 1 << 19
_PNG = 10  # predictors from here on tag each row with its method


def as_stored(image: Image, level: int, stored: Encoded) -> tuple[bytes, bytes] | None:
    """Return the stored data and its filter's code, if the printer has the filter and the data is whole."""
    if len(stored.filters) != 1 or image.bits > 8 or stored.filters[0].name not in _CHECKS:
        return None
    link = stored.filters[0]
    parameters = _CHECKS[link.name](image, stored, level)
    if parameters is None:
        return None
    return stored.data, (b"<<%s>>" % parameters if parameters else b"") + b"/%s filter" % link.name.encode()


def _jpeg(image: Image, stored: Encoded, level: int) -> bytes | None:
    frame = jpeg.read_frame(stored.data)
    if not frame.plain or (frame.width, frame.height) != (image.width, image.height):
        return None
    usual = int(frame.components == 3)
    transform = (
        stored.filters[0].integer("ColorTransform", usual) if frame.transform is None else frame.transform
    )
    return (
        b"" if bool(transform) == usual or frame.components == 1 else b"/ColorTransform %d" % bool(transform)
    )


def _fax(image: Image, stored: Encoded, level: int) -> bytes | None:
    link = stored.filters[0]
    columns = link.integer("Columns", 1728)
    if (columns + 7) // 8 != image.row_bytes or not stored.data:
        return None
    flags = (
        b"/%s true" % key.encode() for key in ("BlackIs1", "EncodedByteAlign", "EndOfLine") if link.flag(key)
    )
    kind = max(-1, min(1, link.integer("K", 0)))
    return b"/K %d/Columns %d/Rows %d%s" % (kind, columns, image.height, b"".join(flags))


def _general(image: Image, stored: Encoded, level: int) -> bytes | None:
    link = stored.filters[0]
    predictor = 1 if link.name == "RunLengthDecode" else link.integer("Predictor", 1)
    if level < 3 and (link.name == "FlateDecode" or predictor > 1):
        return None
    early = link.integer("EarlyChange", 1)
    parameters = b"/EarlyChange 0" if link.name == "LZWDecode" and not early else b""
    if predictor > 1:
        colors, bits = link.integer("Colors", 1), link.integer("BitsPerComponent", 8)
        columns = link.integer("Columns", 1)
        usual = 0 < colors <= 4 and bits in (1, 2, 4, 8) and (predictor == 2 or _PNG <= predictor <= 15)
        if not usual or (colors * bits * columns + 7) // 8 != image.row_bytes:
            return None
        parameters += b"/Predictor %d/Colors %d/BitsPerComponent %d/Columns %d" % (
            predictor,
            colors,
            bits,
            columns,
        )
    row, size = image.row_bytes + (predictor >= _PNG), 0
    if link.name == "FlateDecode":
        # A large scan is checked in pieces of whole rows, and never held in memory.
        pieces: Iterable[bytes] = streams.inflated_pieces(
            stored.data, row * (1 + _PIECE // row), image.limits
        )
    else:
        pieces = [
            Encoded(stored.data, (Filter(link.name, {"EarlyChange": early}),)).peeled(image.limits).data
        ]
    try:
        for piece in pieces:
            size += len(piece)
            if predictor >= _PNG and max(piece[::row], default=0) > 4:
                return None
    except ValueError:
        return None
    return parameters if size >= row * image.height and len(stored.data) < size + 64 else None


_CHECKS: dict[str, Callable[[Image, Encoded, int], bytes | None]] = {
    "CCITTFaxDecode": _fax,
    "DCTDecode": _jpeg,
    "FlateDecode": _general,
    "LZWDecode": _general,
    "RunLengthDecode": _general,
}
