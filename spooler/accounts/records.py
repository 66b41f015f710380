"""Keep a small table in a private JSON file in the state folder."""

import fcntl
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from spooler.base.files import sync_folder
from spooler.errors import FileAccessError, StoreError

T = TypeVar("T")


class RecordFile(Generic[T]):
    """Records by name. Each change replaces the file whole, and readers in other processes see it at once."""

    def __init__(self, state_dir: Path, name: str, kind: type[T]) -> None:
        self.path = state_dir / "accounts" / name
        self._decoder = msgspec.json.Decoder(dict[str, kind])  # type: ignore[valid-type]
        self._cached: tuple[object, dict[str, T]] = None, {}

    def read(self) -> Mapping[str, T]:
        try:
            status = self.path.stat()
            version = status.st_ino, status.st_mtime_ns, status.st_size
            if version != self._cached[0]:
                self._cached = version, self._decoder.decode(self.path.read_bytes())
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise FileAccessError(f"{self.path} cannot be read: {error.strerror}") from None
        except (msgspec.DecodeError, UnicodeError):
            raise StoreError(f"{self.path} is damaged; restore it from a backup, or delete it") from None
        return self._cached[1]

    @contextmanager
    def changing(self) -> Iterator[dict[str, T]]:
        """Give the records to change, and save them unless the block raises. Other writers wait."""
        try:
            self.path.parent.mkdir(mode=0o700, exist_ok=True)
            with open(self.path.with_suffix(".lock"), "wb", opener=_private) as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                self._cached = None, {}
                records = dict(self.read())
                yield records
                self._write(records)
        except OSError as error:
            raise FileAccessError(f"{self.path} cannot be written: {error.strerror}") from None

    def _write(self, records: dict[str, T]) -> None:
        with open(new := self.path.with_suffix(".new"), "wb", opener=_private) as file:
            file.write(msgspec.json.format(msgspec.json.encode(records)) + b"\n")
            file.flush()
            os.fsync(file.fileno())
        new.replace(self.path)
        sync_folder(self.path.parent)


def _private(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW, 0o600)
