"""Describe an image, from an XObject or from the middle of a content stream."""

import re
import zlib
from dataclasses import replace
from typing import Any

import pikepdf

from spooler.pdf import jpeg, objects, streams
from spooler.pdf.colors import DEVICE, GRAY, ColorSpaces
from spooler.pdf.content import Scope
from spooler.pdf.faults import DamagedObject, Untranslatable
from spooler.pdf.image import Image, default_decode, enforce_image_limits
from spooler.pdf.image_entries import ImageEntries
from spooler.pdf.streams import Encoded
from spooler.pdf.tokens import Name, Tokenizer, pairs


def read_image(source: Any, scope: Scope, spaces: ColorSpaces, data: bytes | None = None) -> Image:
    """Describe an image XObject, or an inline image from its dictionary and its `data`."""
    entries = scope.origin.images.of(source)
    image = _read_samples(entries, source if data is None else data, scope, spaces)
    soft, hard = entries.values.get("SMask"), entries.values.get("Mask")
    if image.stencil or (soft is None and hard is None):
        return image
    if isinstance(soft, pikepdf.Stream):
        matte = tuple(objects.numbers(objects.entry(soft, "Matte")))
        return replace(image, mask=_read_mask(soft, scope, spaces), matte=matte)
    if isinstance(hard, pikepdf.Stream):
        # Viewers take a /Mask that is an ordinary image, and no stencil, for a soft mask.
        return replace(image, mask=_read_mask(hard, scope, spaces))
    key = tuple(objects.integer(value) for value in objects.items(hard))
    return replace(image, color_key=key) if len(key) == 2 * image.space.components else image


def _read_mask(source: Any, scope: Scope, spaces: ColorSpaces) -> Image | None:
    entries = scope.origin.images.of(source)
    if min(entries.width, entries.height) <= 0:
        return None
    mask = _read_samples(entries, source, Scope(scope.origin), spaces)
    if mask.space.components != 1:
        raise Untranslatable("an image whose mask is in colour")
    return mask if mask.space.indexed else replace(mask, space=GRAY)


def _read_samples(entries: ImageEntries, data: Any, scope: Scope, spaces: ColorSpaces) -> Image:
    """Describe an image without its mask. `data` is its stream, or else its bytes."""
    limits, filters = scope.origin.limits, entries.filters
    codec = filters[-1].name if filters else None

    def load() -> Encoded:
        stored = Encoded(data if isinstance(data, bytes) else streams.raw(data), filters)
        return stored.peeled(limits, keep=1) if len(filters) > 1 else stored

    width, height, bits = entries.width, entries.height, entries.bits
    stencil, given = entries.is_stencil, entries.values.get("ColorSpace")
    if codec in ("CCITTFaxDecode", "JBIG2Decode") or (stencil and codec != "DCTDecode"):
        bits = 1
    space = GRAY if stencil or given is None else spaces.read(given, scope)
    if codec == "DCTDecode":
        # The data knows its own layout best, but pixels past the dictionary's size are not shown.
        frame, bits = jpeg.read_frame(load().data), 8
        if frame.height and (frame.width < width or frame.height < height or min(width, height) <= 0):
            width, height = frame.width, frame.height
        if frame.components != space.components:
            space = DEVICE[frame.components]
    enforce_image_limits(width, height, bits * space.components, data, limits)
    if codec == "JPXDecode":
        from spooler.pdf.jpx import read_jpx

        image = read_jpx(load, None if given is None else space, entries.values, scope.origin)
    elif min(width, height) <= 0 or bits not in (1, 2, 4, 8, 16) or space.pattern:
        raise DamagedObject("a malformed image")
    else:
        image = Image(width, height, bits, space, default_decode(space, bits), load, scope.origin)
        image.lossy = codec == "DCTDecode"
    if not stencil and "Decode" not in entries.values:
        return image
    decode = tuple(objects.numbers(entries.values.get("Decode")))[: len(image.decode)]
    return replace(
        image,
        decode=decode if len(decode) == len(image.decode) else image.decode,
        stencil=stencil,
    )


_FULL_KEYS = {
    b"BPC": b"BitsPerComponent",
    b"CS": b"ColorSpace",
    b"D": b"Decode",
    b"DP": b"DecodeParms",
    b"F": b"Filter",
    b"H": b"Height",
    b"I": b"Interpolate",
    b"IM": b"ImageMask",
    b"L": b"Length",
    b"W": b"Width",
}
# Binary data holds EI by chance, so what follows must look like operators.
_LIKELY_END = re.compile(
    rb"EI(?=[\0\s]*\Z|[\0\s/][\t\n\r -~]{0,10}\Z|[\0\s/][\t\n\r -~]{10}|\s+[Qq]\s|\s.{0,9}\()"
)
_SPACED_END = re.compile(rb"(?<=[\0\s])" + _LIKELY_END.pattern)
_END_HERE = re.compile(rb"[\0\s]*EI")


def inline_image(
    operands: list[Any], tokens: Tokenizer, scope: Scope, spaces: ColorSpaces
) -> tuple[Any, bytes]:
    """Read the dictionary and data of the image whose ID was just read, and move `tokens` past its EI."""
    given = pairs(operands)
    short = {_FULL_KEYS[key]: value for key, value in given.items() if key in _FULL_KEYS}
    source = pikepdf.Object.parse(_written(given | short, 0))
    data, start = tokens.data, tokens.at + 1
    size = _stored_size(source, data, start, scope, spaces)
    if size and data[start - 1 : start + 1] == b"\r\n" and data[start + size + 1 :][:3].lstrip()[:2] == b"EI":
        start += data[start + size : start + size + 1] not in (b"\r", b" ")
    end = _END_HERE.match(data, start + size) if size else None
    if end is None:
        likely = (
            pattern.search(data, at) for at in (start + size, start) for pattern in (_SPACED_END, _LIKELY_END)
        )
        end = next(filter(None, likely), None)
    tokens.at = end.end() if end else len(data)
    return source, data[start : end.end() - 2 if end else None]


def _stored_size(source: Any, data: bytes, start: int, scope: Scope, spaces: ColorSpaces) -> int:
    """Measure an inline image's data without looking for EI. Zero means that this cannot be done."""
    entries = scope.origin.images.of(source)
    if not (filters := entries.filters):
        try:
            image = _read_samples(entries, b"", scope, spaces)
        except Untranslatable:
            return 0
        return image.row_bytes * image.height
    if mark := {"ASCII85Decode": b"~>", "ASCIIHexDecode": b">"}.get(filters[0].name):
        return max(0, data.find(mark, start) + len(mark) - start)
    if filters[0].name == "FlateDecode":
        inflater, at = zlib.decompressobj(), start
        try:
            while not inflater.eof and at < len(data):
                inflater.decompress(piece := data[at : at + 1024])
                at += len(piece)
        except zlib.error:
            return 0
        return at - len(inflater.unused_data) - start if inflater.eof else 0
    return max(0, objects.integer(objects.entry(source, "Length")))


def _written(value: Any, depth: int) -> bytes:
    match value:
        case _ if depth > 8 or value is None:
            return b"null"
        case Name() if value.isalnum():
            return b"/" + value
        case Name():
            return b"/" + b"".join(b"#%02x" % byte for byte in value if byte)
        case bytes():
            return b"<%s>" % value.hex().encode()
        case bool():
            return b"true" if value else b"false"
        case list():
            return b"[%s]" % b" ".join(_written(item, depth + 1) for item in value)
        case dict():
            entries = (_written(Name(k), 0) + b" " + _written(v, depth + 1) for k, v in value.items())
            return b"<<%s>>" % b" ".join(entries)
    return b"%d" % value if value == int(value) else b"%f" % value
