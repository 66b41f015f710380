"""File operations that survive a crash and never overwrite, and names that are safe to use."""

import errno
import itertools
import os
import re
from collections.abc import AsyncGenerator, Iterator
from pathlib import Path

BLOCK = 256 * 1024
LONGEST_NAME = 240  # bytes; leaves room for ".txt" under the usual limit of 255


def sync_folder(folder: Path) -> None:
    """Make the creations and renamings in a folder durable, where its file system can."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fsync_if_supported(descriptor)
    finally:
        os.close(descriptor)


def fsync_if_supported(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # as some network file systems answer
            raise


async def blocks(path: Path) -> AsyncGenerator[bytes, None]:
    """Yield a file that was just written in blocks.

    A small one is still cached, so it is read without a thread.
    """
    if path.stat().st_size <= BLOCK:
        yield path.read_bytes()
        return
    import aiofiles

    async with aiofiles.open(path, "rb") as file:
        while block := await file.read(BLOCK):
            yield block


def numbered(name: str) -> Iterator[str]:
    """Yield the names `a.pdf`, `a (2).pdf`, `a (3).pdf` and so on, each cut to fit the file system."""
    stem, suffix = os.path.splitext(name)
    if len(suffix) > 12:
        stem, suffix = name, ""
    for number in itertools.count(1):
        ending = suffix if number == 1 else f" ({number}){suffix}"
        while len(os.fsencode(stem + ending)) > LONGEST_NAME:
            stem = stem[:-1]
        yield stem + ending


def one_line(text: str, limit: int = 255) -> str:
    """Return untrusted text as valid Unicode without control characters, in at most `limit` bytes."""
    plain = re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]+", " ", text).strip()
    return plain.encode(errors="replace")[:limit].decode(errors="ignore")
