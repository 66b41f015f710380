"""Keep an uploaded file for a while, so that its preview can follow the options without a new upload."""

import asyncio
import secrets
from collections.abc import AsyncIterable
from dataclasses import dataclass
from pathlib import Path

import aiofiles

from spooler.errors import LimitError, NotFoundError, SpoolFullError
from spooler.queue.service import Service
from spooler.queue.spool import explained

LARGEST = 200_000_000
ROOM = 1_000_000_000  # for all drafts together
MOST = 200
LIFE = 600.0  # seconds after the last look


@dataclass
class _Draft:
    """An uploaded file, with the time at which it is removed."""

    path: Path
    size: int = 0
    expiry: asyncio.TimerHandle | None = None  # None while it arrives


class Drafts:
    """The files uploaded for previews, each known only by a token.

    Any may be removed early, since the page can upload it again.
    """

    def __init__(self, service: Service) -> None:
        self._service = service
        self._drafts: dict[str, _Draft] = {}  # the longest unused first

    async def add(self, content: AsyncIterable[bytes]) -> str:
        token, draft = secrets.token_urlsafe(), _Draft(self._service.scratch_file())
        self._drafts[token] = draft
        try:
            with explained(draft.path.parent):
                async with aiofiles.open(draft.path, "xb") as file:
                    async for chunk in content:
                        draft.size += len(chunk)
                        self._make_room(draft.size)
                        await file.write(chunk)
            self._make_room(draft.size)
        except BaseException:
            self.remove(token)
            raise
        self.path(token)
        return token

    def _make_room(self, size: int) -> None:
        self._service.config.limits.enforce("file_bytes", size, "the document's size")
        if size > LARGEST:
            raise LimitError(f"a file of more than {LARGEST // 10**6} MB gets no preview, but can be printed")
        while len(self._drafts) > MOST or sum(draft.size for draft in self._drafts.values()) > ROOM:
            oldest = next((token for token, draft in self._drafts.items() if draft.expiry), None)
            if oldest is None:
                raise SpoolFullError("too many files are arriving for previews at once")
            self.remove(oldest)
        if shortage := self._service.shortage():
            raise SpoolFullError(shortage)

    def path(self, token: str) -> Path:
        if token not in self._drafts:
            raise NotFoundError("the file for this preview is no longer kept")
        draft = self._drafts[token] = self._drafts.pop(token)
        if draft.expiry:
            draft.expiry.cancel()
        draft.expiry = asyncio.get_running_loop().call_later(LIFE, self.remove, token)
        return draft.path

    def remove(self, token: str) -> None:
        if draft := self._drafts.pop(token, None):
            if draft.expiry:
                draft.expiry.cancel()
            draft.path.unlink(missing_ok=True)

    def clear(self) -> None:
        for token in tuple(self._drafts):
            self.remove(token)
