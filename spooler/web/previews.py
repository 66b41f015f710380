"""Serve pictures of the sheets that a file or a job will print as. A worker draws them."""

import asyncio
import base64
from dataclasses import replace
from pathlib import Path

import msgspec
from aiohttp import web

from spooler.base.files import one_line
from spooler.errors import ConversionError, NotFoundError
from spooler.queue.spool import explained
from spooler.sources.detect import HEAD, claimed_format, detect
from spooler.ticket.options import JobOptions, parse_options
from spooler.web import parameters
from spooler.web.api import JOB, upload
from spooler.web.drafts import Drafts
from spooler.web.parameters import client_of, service_of
from spooler.web.templating import page

routes = web.RouteTableDef()
DRAFTS = web.AppKey("drafts", Drafts)

AT_ONCE = 8
SMALL, LARGE = 560, 1700  # pixels along a sheet's longer edge
DRAWING_TIME = 30


class Picture(msgspec.Struct):
    """The preview of one side of a sheet, with the numbers of the pages on it."""

    sheet: int
    face: str
    pages: list[int]
    width: int
    height: int
    jpeg: bytes
    paper: str = ""  # the tray and the type, where this side has its own

    @property
    def url(self) -> str:
        return "data:image/jpeg;base64," + base64.b64encode(self.jpeg).decode()


class Drawn(msgspec.Struct):
    """What the worker answers. It is checked, since the worker has read a stranger's document."""

    pictures: list[Picture]
    sides: int
    sheets: int
    impressions: int
    warnings: list[str]


@routes.post("/page/drafts")
async def add_draft(request: web.Request) -> web.Response:
    token = await request.app[DRAFTS].add(upload(request))
    return web.json_response({"url": f"/page/drafts/{token}"}, status=201)


@routes.delete("/page/drafts/{token}")
async def remove_draft(request: web.Request) -> web.Response:
    request.app[DRAFTS].remove(request.match_info["token"])
    return web.Response(status=204)


@routes.get("/page/drafts/{token}")
async def draft_sheets(request: web.Request) -> web.Response:
    given = parameters.options_of(request)
    for name in ("first", "large", "check"):
        given.pop(name, None)
    queue, name = given.pop("queue", ""), one_line(given.pop("document-name", ""))
    client_of(request).require_queue(service_of(request).config, queue)
    options = parse_options(service_of(request).validate(queue, given))
    options = replace(
        options, job_name=name, user=client_of(request).user, document_format=claimed_format(name)
    )
    return await _sheets(request, request.app[DRAFTS].path(request.match_info["token"]), options, queue)


@routes.get(f"/page/{JOB}/sheets")
async def job_sheets(request: web.Request) -> web.Response:
    job = await parameters.own_job(request)
    documents = service_of(request).documents(job)
    if not documents:
        raise NotFoundError("no document was sent")
    path, options = documents[parameters.number(request, "document", 0, 0, len(documents) - 1)]
    return await _sheets(request, path, options, job.queue)


async def _sheets(request: web.Request, path: Path, options: JobOptions, queue: str) -> web.Response:
    service, large = service_of(request), "large" in request.query
    if await asyncio.to_thread(_format_of, path) in service.queue(queue).config.passed_formats:
        return _without_preview(request, "a file in a printer's language gets no preview, but can be printed")
    first = parameters.number(request, "first", 0, 0, 10**9)
    count = 0 if "check" in request.query else 1 if large else AT_ONCE  # a check lays out, and draws nothing
    wanted, pixels = range(first, first + count), LARGE if large else SMALL
    arguments = options, await service.profile(queue), service.config.settings, wanted, pixels
    try:
        async with asyncio.timeout(DRAWING_TIME):
            drawn = msgspec.convert(await service.run("spooler.web.sheets:draw", [path], *arguments), Drawn)
    except TimeoutError:
        return _without_preview(
            request, f"no preview was ready in {DRAWING_TIME} s, but the file may still print"
        )
    except msgspec.ValidationError:
        raise ConversionError("the converter's preview cannot be read") from None
    return page(request, "sheets.html", drawn=drawn, first=first)


def _without_preview(request: web.Request, cause: str) -> web.Response:
    """Say why there are no sheets. It is no error, since the file can be printed."""
    return page(request, "no_sheets.html", cause=cause)


def _format_of(path: Path) -> str | None:
    with explained(path.parent), path.open("rb") as file:
        return detect(file.read(HEAD))
