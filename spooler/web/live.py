"""Tell open pages when something has changed. They then fetch themselves again, so no event holds data."""

import asyncio
from contextlib import suppress

from aiohttp import web

from spooler.queue.service import Change
from spooler.web.parameters import service_of

routes = web.RouteTableDef()

SHORTEST_GAP = 0.4
LONGEST_GAP = 10.0  # a printer is asked for its state only when a page is drawn


class Viewers:
    """The open pages that wait to be told of a change."""

    def __init__(self) -> None:
        self.waiting: set[asyncio.Event] = set()
        self.closing = False

    def tell(self, change: Change | None = None) -> None:
        for changed in self.waiting:
            changed.set()

    async def dismiss(self, app: web.Application) -> None:
        self.closing = True
        self.tell()


VIEWERS = web.AppKey("viewers", Viewers)


@routes.get("/page/events", allow_head=False)
async def events(request: web.Request) -> web.StreamResponse:
    viewers, changed = request.app[VIEWERS], asyncio.Event()
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
    viewers.waiting.add(changed)
    try:
        with suppress(ConnectionError):
            await response.prepare(request)
            while not viewers.closing:
                changed.clear()
                await response.write(b"data: changed\n\n")
                await asyncio.sleep(SHORTEST_GAP)
                with suppress(TimeoutError):
                    async with asyncio.timeout(
                        min(LONGEST_GAP, service_of(request).config.limits.idle_time / 2)
                    ):
                        await changed.wait()
    finally:
        viewers.waiting.discard(changed)
    return response
