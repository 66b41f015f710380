"""Read a document from wherever it is, and write a job so that a failure leaves nothing behind."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from spooler.errors import FileAccessError

Source = str | os.PathLike[str] | bytes | BinaryIO
Target = str | os.PathLike[str] | BinaryIO


@contextmanager
def readable(source: Source) -> Iterator[Path]:
    """Provide the document as a file that can be read in any order, which a pipe cannot."""
    if isinstance(source, str | os.PathLike):
        with _explained("read", source):
            if not stat.S_ISREG(os.stat(source).st_mode):
                with open(source, "rb") as pipe, readable(pipe) as path:
                    yield path
                return
        yield Path(source)
        return
    with tempfile.NamedTemporaryFile(prefix="spooler-") as copy:
        with _explained("read", "the input"):
            if isinstance(source, bytes):
                copy.write(source)
            else:
                shutil.copyfileobj(source, copy)
            copy.flush()
        yield Path(copy.name)


@contextmanager
def whole(target: Target) -> Iterator[BinaryIO]:
    """Provide a file whose contents reach `target` only if the block ends without an error."""
    if not isinstance(target, str | os.PathLike):
        with _explained("write", "the output"), tempfile.SpooledTemporaryFile(1 << 23) as held:
            yield cast(BinaryIO, held)
            held.seek(0)
            shutil.copyfileobj(held, target)
            target.flush()
        return
    with _explained("write", target):
        mode = _mode(target)
        if mode is not None and not stat.S_ISREG(mode):
            # A device or a pipe is written to, never replaced.
            with open(target, "wb") as device, whole(device) as file:
                yield file
            return
        final = os.path.realpath(target)
        partial = os.path.join(os.path.dirname(final), f".spooler-{os.urandom(6).hex()}.part")
        try:
            with open(partial, "xb") as file:
                if mode is not None:
                    os.chmod(partial, stat.S_IMODE(mode))
                yield file
            os.replace(partial, final)
        except BaseException:
            with suppress(FileNotFoundError):
                os.unlink(partial)
            raise


def _mode(path: str | os.PathLike[str]) -> int | None:
    try:
        return os.stat(path).st_mode
    except FileNotFoundError:
        return None


@contextmanager
def _explained(verb: str, what: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileAccessError(f"cannot {verb} {what}: {error.strerror or error}") from error
