"""Decide whether an image's data can go to the printer as it is stored."""

from collections.abc import Callable

from spooler.pdf import jpeg, streams
from spooler.pdf.images import Image
from spooler.pdf.streams import Encoded, Filter

_PNG = 10  # predictors from here on tag each row with its method


def as_stored(image: Image, level: int) -> tuple[bytes, bytes] | None:
    """The data and the code that undoes its filter, if the printer has the filter and the data is whole."""
    stored = image.load()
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
    if link.name == "FlateDecode":
        plain, sound = streams.inflate(stored.data, image.limits)
    else:
        bare = Filter(link.name, {"EarlyChange": early})
        plain, sound = Encoded(stored.data, (bare,)).peeled(image.limits).data, True
    parameters = b"/EarlyChange 0" if link.name == "LZWDecode" and not early else b""
    size = len(plain)
    if predictor > 1:
        layout = tuple(
            link.integer(*pair) for pair in (("Colors", 1), ("BitsPerComponent", 8), ("Columns", 1))
        )
        row = (layout[0] * layout[1] * layout[2] + 7) // 8
        sound &= 0 < layout[0] <= 4 and layout[1] in (1, 2, 4, 8) and row == image.row_bytes
        sound &= predictor == 2 or (
            _PNG <= predictor <= 15 and max(plain[:: max(1, row + 1)], default=0) <= 4
        )
        size -= image.height * (predictor >= _PNG)
        parameters += b"/Predictor %d/Colors %d/BitsPerComponent %d/Columns %d" % (predictor, *layout)
    whole = size >= image.row_bytes * image.height
    return parameters if sound and whole and len(stored.data) < size + 64 else None


_CHECKS: dict[str, Callable[[Image, Encoded, int], bytes | None]] = {
    "CCITTFaxDecode": _fax,
    "DCTDecode": _jpeg,
    "FlateDecode": _general,
    "LZWDecode": _general,
    "RunLengthDecode": _general,
}
