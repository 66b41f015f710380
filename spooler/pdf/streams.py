"""Undo a stream's general-purpose filters, saving what can be saved of damaged data."""

import base64
import binascii
import contextlib
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple

import pikepdf
from zlib_ng import zlib_ng

from spooler.errors import LimitError
from spooler.model.settings import Limits
from spooler.pdf import objects

zlib: Any = zlib_ng  # its type stubs leave out `copy`, and do not make `error` an exception

_FULL_NAMES = {
    "A85": "ASCII85Decode",
    "AHx": "ASCIIHexDecode",
    "CCF": "CCITTFaxDecode",
    "DCT": "DCTDecode",
    "Fl": "FlateDecode",
    "LZW": "LZWDecode",
    "RL": "RunLengthDecode",
}
_DEFAULT_LIMITS = Limits()
_LZW_EXPANSION = 2731  # a 12-bit code stands for at most 4,096 bytes
_LARGE = 32_000_000  # decoded bytes, from which a stream is held to the limit stream_expansion
_PIECE = 1 << 20
_FLUSHED = b"\0\0\xff\xff"  # the empty block with which zlib ends what it has been given so far
_MOST_REMEMBERED = 4096
_WORTH_REMEMBERING = 8_000  # stored bytes

# The decoded sizes of the Flate data that was lately found sound, by its length and CRC. With them, the check
# for damage need not inflate again what a back end has just read.
_sound_sizes: dict[tuple[int, int], int] = {}


class Filter(NamedTuple):
    """One of a stream's filters, by its full name, with its /DecodeParms."""

    name: str
    parameters: Mapping[str, Any] = MappingProxyType({})

    def integer(self, key: str, default: int) -> int:
        return objects.integer(self.parameters.get(key), default) if self.parameters else default

    def flag(self, key: str, default: bool = False) -> bool:
        value = self.parameters.get(key)
        return default if value is None else bool(value is True or objects.integer(value))


PLAIN_FLATE = (Filter("FlateDecode"),)


class Encoded(NamedTuple):
    """Data, and the filters that are still to be undone."""

    data: bytes
    filters: tuple[Filter, ...] = ()

    def peeled(self, limits: Limits, keep: int = 0) -> "Encoded":
        """Undo all but the last `keep` filters, and stop early at an image codec."""
        data, filters = self
        while len(filters) > keep and filters[0].name in _DECODERS:
            data, filters = _DECODERS[filters[0].name](data, filters[0], limits), filters[1:]
            _enforce(limits, len(data))
        return Encoded(data, filters)


def raw(stream: pikepdf.Stream) -> bytes:
    """Read a stream's data as it is stored, but decrypted. Data that cannot be read is empty."""
    try:
        return stream.read_raw_bytes()
    except (pikepdf.PdfError, RuntimeError):
        return b""


def encoded(stream: Any) -> Encoded:
    return Encoded(raw(stream), filters_of(stream)) if isinstance(stream, pikepdf.Stream) else Encoded(b"")


def filters_of(container: Any) -> tuple[Filter, ...]:
    stated, given = objects.entry(container, "Filter"), objects.entry(container, "DecodeParms")
    if given is None and objects.name(stated) == "FlateDecode":
        return PLAIN_FLATE
    if stated is None:
        return ()
    names, given = (
        [objects.name(item) or "" for item in objects.one_or_many(stated)],
        objects.one_or_many(given),
    )
    if len(given) == 1:  # a lone dictionary beside several filters is meant for the last
        given = [None] * (len(names) - 1) + given if names[:1] != ["Crypt"] else given
    chain = (
        Filter(_FULL_NAMES.get(name, name), {k.decode("latin-1"): v for k, v in objects.entries(parameters)})
        for name, parameters in zip(names, given + [None] * len(names), strict=False)
    )
    return tuple(link for link in chain if link.name not in ("Crypt", ""))


def decoded(stream: Any, limits: Limits = _DEFAULT_LIMITS) -> bytes:
    """Decode a stream that is no image, as far as that can be done."""
    stored = encoded(stream)
    with ExpansionLimit(len(stored.data), limits) as narrowed:
        result = stored.peeled(narrowed)
    return b"" if result.filters else result.data


class ExpansionLimit:
    """It gives limits under which decoding stops as soon as the data has grown past stream_expansion."""

    def __init__(self, stored_size: int, limits: Limits) -> None:
        self._stored_size, self._limits = stored_size, limits
        self._most = max(_LARGE, stored_size * limits.stream_expansion)

    def __enter__(self) -> Limits:
        limits = self._limits
        return limits if self._most >= limits.stream_bytes else _with_stream_bytes(limits, self._most)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, LimitError) and self._most < self._limits.stream_bytes:
            what = f"the growth of a stream of {self._stored_size:,} bytes to more than {self._most:,}"
            self._limits.enforce("stream_expansion", math.inf, what)


@lru_cache(maxsize=4)
def _with_stream_bytes(limits: Limits, most: int) -> Limits:
    return replace(limits, stream_bytes=most)


def decoded_size(stored: Encoded, limits: Limits) -> int | None:
    """Count the bytes that the general filters give, before any predictor. Damaged Flate data gives None."""
    data, filters = stored
    while filters and filters[0].name in _DECODERS:
        link, filters = filters[0], filters[1:]
        if link.name != "FlateDecode":
            data = _DECODERS[link.name](
                data, Filter(link.name, {"EarlyChange": link.integer("EarlyChange", 1)}), limits
            )
            continue
        if not filters and len(data) > _WORTH_REMEMBERING:
            if (size := _sound_sizes.get(_fingerprint(data))) is not None:
                return size
            with contextlib.suppress(ValueError):
                return sum(map(len, inflated_pieces(data, _PIECE, limits)))
        data, is_whole = inflate_whole(data, limits)
        if not is_whole:
            return None
    return len(data)


def _fingerprint(data: bytes) -> tuple[int, int]:
    return len(data), zlib.crc32(data)


def _remember(data: bytes, size: int) -> None:
    if len(_sound_sizes) >= _MOST_REMEMBERED:
        _sound_sizes.clear()
    _sound_sizes[_fingerprint(data)] = size


def inflate_whole(data: bytes, limits: Limits) -> tuple[bytes, bool]:
    """Decompress Flate data, and tell whether nothing of it is lost."""
    result, sound = inflate(data, limits)
    return result, sound or has_lost_nothing(data, result)


def has_lost_nothing(data: bytes, result: bytes) -> bool:
    """Tell whether Flate data that is not sound is only badly wrapped. `result` is what it inflates to.

    Producers leave out the header, the last block or the checksum, or write the checksum wrongly. A full
    checksum that is simply another number cannot be told from damage.
    """
    if not data.strip():
        return True
    checksum = zlib.adler32(result).to_bytes(4)
    for body in (data[2:], data):
        inflater = zlib.decompressobj(-15)
        with contextlib.suppress(zlib.error):
            if len(inflater.decompress(body, len(result) + 1)) != len(result):
                continue
            if not inflater.eof:
                if body.rstrip(b"\r\n").endswith(_FLUSHED):
                    return True
                continue
            rest = inflater.unused_data
            if checksum.startswith(rest[:4].rstrip(b"\r\n")) or rest[:4] == checksum[::-1]:
                return True
    return False


def _enforce(limits: Limits, size: int) -> None:
    limits.enforce("stream_bytes", size, "the decoded size of a stream")


def inflate(data: bytes, limits: Limits) -> tuple[bytes, bool]:
    """Decompress Flate data, and tell whether it is sound from header to checksum."""
    inflater = zlib.decompressobj()
    try:
        result, sound = inflater.decompress(data, limits.stream_bytes + 1), inflater.eof
    except zlib.error:
        result, sound = max((_salvage(part, limits) for part in (data[2:], data)), key=len), False
    if len(result) > limits.stream_bytes:
        _enforce(limits, len(result))
    if sound and len(data) > _WORTH_REMEMBERING:
        _remember(data, len(result))
    return result, sound


def inflated_pieces(data: bytes, size: int, limits: Limits) -> Iterator[bytes]:
    """Decompress Flate data, `size` bytes at a time. Damage raises ValueError when it is reached."""
    inflater, total, whole = zlib.decompressobj(), 0, data
    while not inflater.eof:
        try:
            piece = inflater.decompress(data, size)
        except zlib.error as error:
            raise ValueError(error) from error
        if len(piece) < size and not inflater.eof:
            raise ValueError("the data is cut short")
        data, total = inflater.unconsumed_tail, total + len(piece)
        _enforce(limits, total)
        if inflater.eof and len(whole) > _WORTH_REMEMBERING:
            _remember(whole, total)
        yield piece


def inflated_rows(stored: Encoded, size: int, count: int, limits: Limits) -> Iterator[bytes]:
    """Decode Flate data to rows of `size` bytes, `count` at a time, or raise ValueError."""
    (link,) = stored.filters
    if (predictor := link.integer("Predictor", 1)) < 2:
        yield from inflated_pieces(stored.data, size * count, limits)
        return
    if (_row_bits(link) + 7) // 8 != size:
        raise ValueError("the predictor has other rows")
    tag, above = b"\0" * (predictor >= 10), bytes(size)  # PNG's rows begin with their method, and 0 is none
    for piece in inflated_pieces(stored.data, (len(tag) + size) * count, limits):
        if (rows := _by_qpdf(zlib.compress(tag + above + piece, 0), link)) is None:
            raise ValueError("the predictor cannot be undone")
        above = rows[-size:]
        yield rows[size:]


def _row_bits(link: Filter) -> int:
    return link.integer("Columns", 1) * link.integer("Colors", 1) * link.integer("BitsPerComponent", 8)


def _salvage(data: bytes, limits: Limits) -> bytes:
    """Inflate headerless data up to the very byte where it breaks."""
    inflater, result, at, step = zlib.decompressobj(-15), bytearray(), 0, 4096
    while at < len(data) and not inflater.eof and len(result) <= limits.stream_bytes:
        before = inflater.copy()
        try:
            result += inflater.decompress(data[at : at + step])
            at += step
        except zlib.error:
            if step == 1:
                break
            inflater, step = before, 1
    return bytes(result)


def _by_qpdf(data: bytes, link: Filter) -> bytes | None:
    keys = ("Predictor", "Colors", "BitsPerComponent", "Columns", "EarlyChange")
    parameters = {f"/{key}": link.integer(key, 1) for key in keys if key in link.parameters}
    with pikepdf.new() as scratch, contextlib.suppress(pikepdf.PdfError, RuntimeError, ValueError):
        stream = scratch.make_stream(data)
        stream.Filter = pikepdf.Name("/" + link.name)
        if parameters:
            stream.DecodeParms = pikepdf.Dictionary(parameters)
        return stream.read_bytes(pikepdf.StreamDecodeLevel.specialized)
    return None


def _flate(data: bytes, link: Filter, limits: Limits) -> bytes:
    result = inflate(data, limits)[0]
    if link.integer("Predictor", 1) < 2:
        return result
    _enforce(limits, _row_bits(link) // 8)
    return _by_qpdf(zlib.compress(result, 0), link) or b""


def _lzw(data: bytes, link: Filter, limits: Limits) -> bytes:
    if len(data) * _LZW_EXPANSION > limits.stream_bytes:
        _enforce(limits, _lzw_size(data, link.integer("EarlyChange", 1), limits.stream_bytes))
    if (result := _by_qpdf(data, link)) is not None:
        return result
    # qpdf gives all or nothing, so search for the longest start that it accepts.
    good, bad, result = 0, len(data), b""
    while bad - good > 1:
        middle = (good + bad) // 2
        if (found := _by_qpdf(data[:middle], link)) is None:
            bad = middle
        else:
            good, result = middle, found
    return result


def _lzw_size(data: bytes, early: int, enough: int) -> int:
    """Count the bytes that LZW data stands for, from the lengths of its codes alone."""
    lengths, total, previous, width, held, count = [1] * 258, 0, 0, 9, 0, 0
    for byte in data:
        held, count = held << 8 | byte, count + 8
        if count < width:
            continue
        count -= width
        code, held = held >> count, held & ((1 << count) - 1)
        if code == 256:
            del lengths[258:]
            previous, width = 0, 9
            continue
        if previous and len(lengths) < 4096:
            lengths.append(previous + 1)
        if code == 257 or code >= len(lengths) or total > enough:
            break
        previous = lengths[code]
        total += previous
        width = min(12, (len(lengths) + early).bit_length())
    return total


def _run_length(data: bytes, link: Filter, limits: Limits) -> bytes:
    result, at = bytearray(), 0
    while at < len(data) and (count := data[at]) != 128 and len(result) <= limits.stream_bytes:
        if count < 128:
            result += data[at + 1 : at + count + 2]
            at += count + 2
        else:
            result += data[at + 1 : at + 2] * (257 - count)
            at += 2
    return bytes(result)


def from_hex(data: bytes) -> bytes:
    try:
        return binascii.unhexlify(data)
    except binascii.Error:
        pass
    digits = re.sub(rb"[^0-9A-Fa-f]+", b"", data.partition(b">")[0])
    return bytes.fromhex((digits + b"0" * (len(digits) % 2)).decode())


def _ascii85(data: bytes, link: Filter, limits: Limits) -> bytes:
    digits = re.sub(rb"[^!-uz]+", b"", data.lstrip().removeprefix(b"<~").partition(b"~")[0])
    if (result := _by_qpdf(digits + b"~>", Filter(link.name))) is not None:
        return result
    with contextlib.suppress(ValueError):
        return base64.a85decode(digits.replace(b"z", b"!!!!!"))
    return b""


_DECODERS: dict[str, Callable[[bytes, Filter, Limits], bytes]] = {
    "ASCII85Decode": _ascii85,
    "ASCIIHexDecode": lambda data, link, limits: from_hex(data),
    "FlateDecode": _flate,
    "LZWDecode": _lzw,
    "RunLengthDecode": _run_length,
}
