"""Read a request's body as a stream, inflate it, and never take a cut-off one for whole."""

import asyncio
import zlib
from collections.abc import AsyncIterable, AsyncIterator

from spooler.errors import ProtocolError

BLOCK = 256 * 1024
COMPRESSIONS = ("none", "deflate", "gzip")


class CompressionError(ProtocolError):
    """The data is not what its compression says."""


class Body:
    """A request's body, from which the IPP message is read first and the document after it."""

    def __init__(self, blocks: AsyncIterable[bytes]) -> None:
        self._blocks, self._buffer = aiter(blocks), bytearray()

    async def read_exactly(self, count: int) -> bytes:
        while len(self._buffer) < count:
            if (block := await anext(self._blocks, None)) is None:
                raise EOFError
            self._buffer += block
        taken = bytes(self._buffer[:count])
        del self._buffer[:count]
        return taken

    async def rest(self) -> AsyncIterator[bytes]:
        if self._buffer:
            yield await self.read_exactly(len(self._buffer))
        async for block in self._blocks:
            yield block


def _window(compression: str, head: bytes) -> int:
    """Choose zlib's `wbits` for the data.

    IPP's deflate is bare (RFC 1951) and HTTP's has a zlib header, and clients mix them up.
    """
    if compression == "gzip":
        return 16 + zlib.MAX_WBITS
    wrapped = len(head) > 1 and head[0] & 0x8F == 8 and int.from_bytes(head[:2]) % 31 == 0
    return zlib.MAX_WBITS if wrapped else -zlib.MAX_WBITS


async def inflated(blocks: AsyncIterable[bytes], compression: str) -> AsyncIterator[bytes]:
    """Decompress in bounded blocks, so that the spool's limits stop a body that inflates without end."""
    inflater = None
    async for block in blocks:
        full = False
        while block or full:
            if inflater is None or inflater.eof:  # a gzip file may have several members
                inflater = zlib.decompressobj(_window(compression, block))
            try:
                plain = inflater.decompress(block, BLOCK)
            except zlib.error:
                raise CompressionError(f"the data is not valid {compression}") from None
            block = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            full = len(plain) == BLOCK and not inflater.eof
            if plain:
                yield plain
            await asyncio.sleep(0)
    if inflater and not inflater.eof:
        raise CompressionError(f"the {compression} data ends too early")
