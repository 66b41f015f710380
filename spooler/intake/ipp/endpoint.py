"""Answer IPP requests that arrive over HTTP (RFC 8010, section 4)."""

import asyncio
import logging
from collections.abc import AsyncIterable, AsyncIterator
from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from spooler import errors
from spooler.base.files import one_line
from spooler.config.values import Endpoint
from spooler.intake.ipp import icon
from spooler.intake.ipp.body import Body, CompressionError, inflated
from spooler.intake.ipp.call import VERSIONS, Call, Refusal, check
from spooler.intake.ipp.operations import Operations
from spooler.ipp import codec
from spooler.ipp.codes import GroupTag, Status, Tag
from spooler.ipp.message import Attribute, Group, Message, attribute, operation_group
from spooler.queue.pins import PinError
from spooler.server import http

log = logging.getLogger("spooler.ipp")

CONTENT_TYPE = "application/ipp"
ENCODINGS = {"identity": None, "gzip": "gzip", "x-gzip": "gzip", "deflate": "deflate"}
# An error gets the status of the first class here that it is an instance of.
STATUSES: dict[type[errors.SpoolerError], Status] = {
    CompressionError: Status.COMPRESSION_ERROR,
    errors.ProtocolError: Status.BAD_REQUEST,
    errors.NotAllowedError: Status.NOT_AUTHORIZED,
    errors.NotFoundError: Status.NOT_FOUND,
    errors.JobStateError: Status.NOT_POSSIBLE,
    errors.ConfigurationError: Status.NOT_POSSIBLE,
    errors.OptionError: Status.ATTRIBUTES_NOT_SUPPORTED,
    errors.LimitError: Status.REQUEST_ENTITY_TOO_LARGE,
    errors.UnsupportedFormatError: Status.DOCUMENT_FORMAT_NOT_SUPPORTED,
    errors.EmptyDocumentError: Status.DOCUMENT_FORMAT_ERROR,
    errors.SpoolFullError: Status.BUSY,  # which clients wait out
    errors.SpoolerError: Status.TEMPORARY_ERROR,
}


def routes(operations: Operations) -> http.Routes:
    # Clients post to the printer's path, or to /, /jobs/ or /admin/. The attributes name the target.
    @web.middleware
    async def divert(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.method == hdrs.METH_POST and request.content_type == CONTENT_TYPE:
            return await _answer(operations, request)
        return await handler(request)

    def add_routes(app: web.Application) -> None:
        app.middlewares.append(divert)
        app.router.add_get(f"/ipp/icon-{{size:{'|'.join(map(str, icon.SIZES))}}}.png", _icon)

    return add_routes


async def _icon(request: web.Request) -> web.Response:
    picture = await asyncio.to_thread(icon.icon, int(request.match_info["size"]))
    return web.Response(body=picture, content_type="image/png")


async def _received(request: web.Request) -> AsyncIterator[bytes]:
    try:
        async for block in request.content.iter_any():
            yield block
    except (OSError, HttpProcessingError, web.RequestPayloadError):
        raise errors.ProtocolError("the upload broke off") from None


def _decoded(request: web.Request) -> AsyncIterable[bytes]:
    encoding = request.headers.get(hdrs.CONTENT_ENCODING, "identity").lower()
    if encoding not in ENCODINGS:
        raise web.HTTPUnsupportedMediaType(text="the Content-Encoding must be gzip or deflate\n")
    compression = ENCODINGS[encoding]
    return inflated(_received(request), compression) if compression else _received(request)


def _authority(request: web.Request) -> str:
    host, port = (request.get_extra_info("sockname") or ("localhost", 631))[:2]
    named = urlsplit("//" + request.headers.get(hdrs.HOST, ""))
    return str(Endpoint((named.hostname or host).partition("%")[0], named.port or port))


async def _answer(operations: Operations, request: web.Request) -> web.Response:
    service, body = request.app[http.SERVICE], Body(_decoded(request))
    message, ignored = Message(0, 0, version=(1, 1)), list[Attribute]()
    try:
        message = await _read(body, service.config.limits.attribute_bytes, message)
        check(message)
        if message.code not in operations.table:
            raise Refusal(Status.OPERATION_NOT_SUPPORTED, f"operation {message.code:#06x} is not supported")
        client = http.current_client()
        client = client.named(message.groups[0].value("requesting-user-name") or client.user)
        call = Call(service, client, message, body, _authority(request), request.secure, ignored)
        groups = await operations.table[message.code](call) or []
        return await _response(
            message, Status.OK_IGNORED_OR_SUBSTITUTED if ignored else Status.OK, "", ignored, groups
        )
    except Refusal as refusal:
        status, reason = refusal.status, str(refusal)
        ignored += refusal.unsupported
    except errors.SpoolerError as error:
        refused = isinstance(error, errors.NotAllowedError) and not isinstance(error, PinError)
        if refused and http.credentials_may_help(service.config):
            raise http.denial(request, str(error)) from None
        status, reason = next(code for kind, code in STATUSES.items() if isinstance(error, kind)), str(error)
    if status not in (Status.NOT_FOUND, Status.OPERATION_NOT_SUPPORTED):  # clients probe for these
        log.info("host=%s event=refused reason=%r", request.remote, one_line(reason))
    return await _response(message, status, reason, ignored, [])


async def _read(body: Body, limit: int, header: Message) -> Message:
    """Read the IPP message. `header` is filled in first, so that even a refusal carries the request's ID."""
    reads = 0

    async def read_exactly(count: int) -> bytes:
        nonlocal reads
        data = await body.read_exactly(count)
        if not reads:
            major, minor, header.code, header.request_id = codec.HEADER.unpack(data)
            header.version = major, minor
        reads += 1
        if reads % 2000 == 0:  # a long request must not hold up other clients
            await asyncio.sleep(0)
        return data

    return await codec.read(read_exactly, limit)


def _in_ascii(value: Any) -> Any:
    """Replace the non-ASCII characters in an attribute, or in any part of one."""
    if isinstance(value, Attribute):
        return replace(value, values=_in_ascii(value.values))
    if isinstance(value, tuple):
        return tuple(map(_in_ascii, value))
    return value.encode("ascii", "replace").decode() if isinstance(value, str) else value


async def _response(
    request: Message, status: Status, reason: str, ignored: list[Attribute], groups: list[Group]
) -> web.Response:
    said = [attribute("status-message", Tag.TEXT, one_line(reason))] if reason else []
    # RFC 8011: each name once in a group (4.1.3), the client's charset (4.1.4.2), a version of ours (4.1.8).
    once = list({one.name: one for one in ignored}.values())
    unsupported = [Group(GroupTag.UNSUPPORTED, once)] if once else []
    narrow = str(request.group(GroupTag.OPERATION).value("attributes-charset")).lower() == "us-ascii"
    groups = [operation_group(*said, charset="us-ascii" if narrow else "utf-8"), *unsupported, *groups]
    if narrow:
        groups = [Group(group.tag, [*map(_in_ascii, group.attributes)]) for group in groups]
    version = max((one for one in VERSIONS if one <= request.version), default=VERSIONS[0])
    answer = Message(status, request.request_id, groups, version)
    data = await asyncio.to_thread(codec.encode, answer) if len(groups) > 100 else codec.encode(answer)
    return web.Response(body=data, content_type=CONTENT_TYPE)
