"""Compress pixels that the host has decoded, converted or rendered."""

import io
from collections.abc import Callable, Sequence
from enum import Flag, auto
from typing import Any

import numpy as np
from PIL import Image
from zlib_ng import zlib_ng as zlib

from spooler.pdf.pixels import Pixels
from spooler.postscript import encoding
from spooler.postscript.images.samples import Samples, pack_rows

_MODES = {1: "L", 3: "RGB", 4: "CMYK"}
_QUALITY, _QUALITY_OF_FLAT = 90, 85
_LONGEST_JPEG_SIDE = 65_000
_PHOTO_FROM = 30_000  # bytes without loss; a smaller picture is never made lossy
_PROBE_ROWS = 48
_STEPS = 34  # of each component, where tones are merged
_FEW_TONES, _MOST_MERGED = 32, 8_000  # colours, between which merging may pay
_GOLDEN, _HASHES = 0x9E3779B1, 20  # the first factor of a multiplicative hash, and how many are tried

Keys = np.typing.NDArray[np.uint32]


class Loss(Flag):
    """What a patch can do without."""

    NONE = 0
    HUES = auto()  # a JPEG may have them at half size
    TONES = auto()  # it has no gradients, so the tones of its smoothed edges need not be exact


def to_gray(pixels: Pixels) -> Pixels:
    """Convert to grey by PostScript's own weights, so that pictures match the paint around them."""
    if pixels.shape[-1] == 1:
        return pixels
    weighted = sum(pixels[..., channel] * np.uint16(weight) for channel, weight in enumerate((77, 151, 28)))
    gray = (np.asarray(weighted) + 128) >> 8
    if pixels.shape[-1] == 4:
        gray = 255 - np.minimum(255, gray + pixels[..., 3])
    return np.asarray(gray, np.uint8)[..., None]


def as_picture(pixels: Pixels) -> Image.Image:
    height, width, channels = pixels.shape
    return Image.frombytes(_MODES[channels], (width, height), np.ascontiguousarray(pixels).data)


def as_pixels(picture: Image.Image) -> Pixels:
    return np.asarray(picture).reshape(picture.height, picture.width, -1)


def reduced(pixels: Pixels, factor: int) -> Pixels:
    size = -(-pixels.shape[1] // factor), -(-len(pixels) // factor)
    return as_pixels(as_picture(pixels).resize(size, Image.Resampling.BOX))


def pack(pixels: Pixels, level: int, *, lossy: bool = False) -> Samples:
    """Compress pixels without loss, unless they are like a photograph and JPEG makes them far smaller.

    With `lossy`, for a picture that has been a JPEG before, any worthwhile saving is enough.
    """
    if pixels.shape[2] == 3 and _neutral(pixels[::7, ::7]) and _neutral(pixels):
        pixels = np.ascontiguousarray(pixels[..., :1])
    return _packed(as_picture(pixels), lambda: pixels, level, Loss.NONE, lossy=lossy)


def pack_rendered(picture: Image.Image, level: int, loss: Loss) -> Samples:
    """Compress a patch as `pack` would with `lossy`, and with the loss that it can bear."""
    if picture.mode == "RGB" and _neutral(_probe(picture)) and _neutral(as_pixels(picture)):
        picture = picture.getchannel(0)
    return _packed(picture, lambda: as_pixels(picture), level, loss, lossy=True)


def _packed(
    picture: Image.Image, pixels: Callable[[], Pixels], level: int, loss: Loss, *, lossy: bool
) -> Samples:
    """`pixels` gives the picture as an array, which takes a copy that JPEG does not need."""
    (width, height), channels = picture.size, len(picture.getbands())
    colors = picture.getcolors(16 if channels == 1 else 256)
    may_merge = Loss.TONES in loss and channels == 3
    if colors is not None:
        merged = _merged(picture, level) if may_merge and len(colors) > _FEW_TONES else None
        return merged or _indexed(pixels(), [color for _, color in colors], level)
    # A few rows from all over tell which method is best, without the cost of trying each on the whole.
    probe = _probe(picture)
    trials = {predict: _lossless(probe, level, predict) for predict in (False, True)[: level - 1]}
    method = min(trials, key=lambda predict: len(trials[predict][0]))
    expected = len(trials[method][0]) * height / len(probe)
    photographic = expected > max(_PHOTO_FROM, width * height * channels / (20 if lossy else 4))
    if photographic and max(width, height) < _LONGEST_JPEG_SIDE:
        file = io.BytesIO()
        quality = _QUALITY_OF_FLAT if Loss.TONES in loss else _QUALITY
        picture.save(file, "JPEG", quality=quality, subsampling=2 if Loss.HUES in loss else 0)
        if file.tell() * (1.2 if lossy else 2.5) < expected:
            is_beaten = may_merge and 1.2 * _merged_size(probe, level) * height / len(probe) < file.tell()
            if is_beaten and (merged := _merged(picture, level)):
                return merged
            decode = (1, 0) * 4 if channels == 4 else (0, 1) * channels  # Pillow inverts CMYK
            return Samples(width, height, 8, decode, file.getvalue(), b"/DCTDecode filter")
    if may_merge and (merged := _merged(picture, level)):
        return merged
    packed = trials[method] if len(probe) == height else _lossless(pixels(), level, method)
    return Samples(width, height, 8, (0, 1) * channels, *packed)


def _tones(picture: Image.Image, background: Sequence[int]) -> np.typing.NDArray[np.uint16]:
    """Make one number of the five high bits of each RGB pixel's components.

    The components of white and of the background have steps of their own, or a faint marker would vanish.
    """
    steps = np.tile(np.arange(256) >> 3, (3, 1))
    steps[range(3), background], steps[:, 255] = _STEPS - 2, _STEPS - 1
    stepped = as_pixels(picture.point(steps.ravel().tolist()))
    tones = stepped[..., 0].astype(np.uint16)
    for channel in (1, 2):
        tones *= _STEPS
        tones += stepped[..., channel]
    return tones


def _merged(picture: Image.Image, level: int) -> Samples | None:
    """Give each pixel the commonest colour of its tone, if a palette can hold those."""
    counted: Any = picture.getcolors(_MOST_MERGED) or ()
    if not (ranked := [color for _, color in sorted(counted)]):
        return None
    tones = _tones(as_picture(np.array([ranked], np.uint8)), ranked[-1])[0].tolist()
    if len(commonest := dict(zip(tones, map(bytes, ranked), strict=True))) > 256:
        return None
    places = np.zeros(_STEPS**3, np.uint8)
    places[list(commonest)] = np.arange(len(commonest))
    rows = places.take(_tones(picture, ranked[-1])).tobytes()
    palette = b"".join(commonest.values()).ljust(3 << 8, b"\0")
    return Samples(*picture.size, 8, (0, 1), *pack_rows(rows, *picture.size, 8, level), palette)


def _merged_size(probe: Pixels, level: int) -> int:
    """Estimate what `_merged` makes of these rows. The remainder of a tone stands for its place."""
    tones = _tones(as_picture(probe), (255,) * 3)
    return len(encoding.compress((tones % 251).astype(np.uint8).tobytes(), level)[0])


def _neutral(pixels: Pixels) -> bool:
    """Tell whether all RGB pixels are grey. Comparing each byte with the next is the fastest way."""
    rows = np.ascontiguousarray(pixels).reshape(len(pixels), -1)
    return not ((rows[:, 1:] != rows[:, :-1]).any(axis=0) & (np.arange(rows.shape[1] - 1) % 3 < 2)).any()


def _probe(picture: Image.Image) -> Pixels:
    if picture.height <= 2 * _PROBE_ROWS:
        return as_pixels(picture)
    starts = np.linspace(0, picture.height - 4, _PROBE_ROWS // 4).astype(int).tolist()
    return np.concatenate([as_pixels(picture.crop((0, top, picture.width, top + 4))) for top in starts])


def _lossless(pixels: Pixels, level: int, predict: bool) -> tuple[bytes, bytes]:
    if not predict:
        return encoding.compress(pixels.tobytes(), level)
    height, width, channels = pixels.shape
    flat = pixels.reshape(height, -1)
    rows = np.empty((height, flat.shape[1] + 1), np.uint8)
    rows[:, 0] = 2  # PNG's method "up"
    rows[0, 1:], rows[1:, 1:] = flat[0], flat[1:] - flat[:-1]
    undo = b"<</Predictor 12/Colors %d/Columns %d>>/FlateDecode filter" % (channels, width)
    return zlib.compress(rows.tobytes(), encoding.effort(rows.size)), undo


def _indexed(pixels: Pixels, colors: list[object], level: int) -> Samples:
    height, width, channels = pixels.shape
    table = np.array(colors, np.uint8).reshape(-1, channels)
    table = table[np.argsort(keys_of(table))]
    # The indices of grey pixels are used only where there are two.
    indices = pixels[..., 0] != table[0, 0] if channels == 1 else _places(keys_of(table), keys_of(pixels))
    bits = 1 if len(table) <= 2 else 8
    rows = np.packbits(indices, axis=1) if bits == 1 else indices
    palette = table.tobytes().ljust(channels << bits, b"\0")
    if channels == 1 and bits == 8:
        rows, palette = pixels[..., 0], b""
    return Samples(
        width, height, bits, (0, 1), *pack_rows(rows.tobytes(), width, height, bits, level), palette
    )


def _places(known: Keys, keys: Keys) -> Pixels:
    """Find each key's place among the known ones. A table of hashes is much faster than a search."""
    for factor in map(np.uint32, range(_GOLDEN, _GOLDEN + _HASHES * 0x10002, 0x10002)):
        hashes = known * factor >> 16
        if len(set(hashes.tolist())) == len(known):
            table = np.zeros(1 << 16, np.uint8)
            table[hashes] = np.arange(len(known))
            keys *= factor
            keys >>= 16
            return table.take(keys)
    return np.searchsorted(known, keys).astype(np.uint8)


def keys_of(pixels: Pixels) -> Keys:
    """Make one number of each pixel's components."""
    keys = pixels[..., 0].astype(np.uint32)
    for channel in range(1, pixels.shape[-1]):
        keys <<= 8
        keys |= pixels[..., channel]
    return keys
