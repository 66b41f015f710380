"""Serve the JSON API, which the command line and the page's buttons use."""

import csv
import io
import re
from collections.abc import AsyncIterator
from dataclasses import replace

from aiohttp import web
from aiohttp.http import HttpProcessingError
from msgspec import structs

from spooler.errors import EmptyDocumentError, OptionError, ProtocolError
from spooler.queue.job import Failure, Usage
from spooler.queue.pins import pin_in, without_pin
from spooler.ticket.options import parse_options
from spooler.ticket.typos import unknown_options
from spooler.web import parameters
from spooler.web.choices import form_fields
from spooler.web.parameters import client_of, service_of
from spooler.web.release import balance_view
from spooler.web.views import error_view, job_view, job_views, queue_view

routes = web.RouteTableDef()
JOB = "jobs/{id:[0-9]{1,18}}"


@routes.get("/api/queues")
async def list_queues(request: web.Request) -> web.Response:
    service = service_of(request)
    views = [queue_view(queue, service.supplies(queue.name)) for queue in service.queues()]
    return web.json_response({"queues": views})


@routes.get("/api/queues/{queue}")
async def show_queue(request: web.Request) -> web.Response:
    service, name = service_of(request), request.match_info["queue"]
    profile = await service.profile(name)
    view = queue_view(service.queue(name), service.supplies(name))
    view["balance"] = await balance_view(request, name)
    view["options"] = [
        {
            "name": each.name,
            "label": each.label,
            "default": each.default or None,
            "choices": [value for value in each.choices if value],
        }
        for each in form_fields(service.config, name, profile)
    ]
    return web.json_response(view)


@routes.post("/api/queues/{queue}/{action:pause|resume}")
async def steer_queue(request: web.Request) -> web.Response:
    service = service_of(request)
    client_of(request).require_administrator()
    act = service.pause if request.match_info["action"] == "pause" else service.resume
    queue = await act(request.match_info["queue"])
    return web.json_response(queue_view(queue, service.supplies(queue.name)))


@routes.post("/api/queues/{queue}/jobs")
async def submit(request: web.Request) -> web.Response:
    service, client, queue = service_of(request), client_of(request), request.match_info["queue"]
    client.require_queue(service.config, queue)
    options = parameters.options_of(request)
    file_name = options.pop("document-name", "")
    profile = await service.profile(queue)
    parsed = parse_options(service.validate(queue, options))
    client = client.named(parsed.user or client.user)
    service.config.limits.enforce("file_bytes", request.content_length or 0, "the document's size")
    submission = replace(client.submission(queue, "web", options), strict=True)
    job = await service.submit(submission, upload(request), file_name)
    view = job_view(job, service, client)
    view["warnings"] = [*job.warnings, *unknown_options(parsed, profile)]
    return web.json_response(view, status=201, headers={"Location": f"/api/jobs/{job.id}"})


async def upload(request: web.Request) -> AsyncIterator[bytes]:
    if request.content_type.startswith("multipart/"):
        raise ProtocolError(
            "send the document itself as the body, not in a form; with curl, use --data-binary"
        )
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise ProtocolError("send the document without a Content-Encoding")
    try:
        async for chunk in request.content.iter_any():
            yield chunk
    except (ConnectionError, HttpProcessingError, web.RequestPayloadError):
        raise EmptyDocumentError("the upload broke off") from None


@routes.get("/api/jobs")
async def list_jobs(request: web.Request) -> web.Response:
    limit = parameters.number(request, "limit", 50, 1, 1000)
    offset = parameters.number(request, "offset", 0, 0, 10**9)
    jobs, total = await parameters.matching_jobs(request, limit, offset)
    return web.json_response(
        {"jobs": job_views(jobs, service_of(request), client_of(request)), "total": total}
    )


@routes.get(f"/api/{JOB}")
async def show_job(request: web.Request) -> web.Response:
    job = await parameters.job_of(request)
    return web.json_response(job_view(job, service_of(request), client_of(request)))


@routes.get(f"/api/{JOB}/report")
async def show_report(request: web.Request) -> web.Response:
    report = await service_of(request).report((await parameters.own_job(request)).id)
    return web.json_response(report.as_dict() if report else None)


@routes.post(f"/api/{JOB}/{{action:cancel|hold|release|retry|move}}")
async def steer_job(request: web.Request) -> web.Response:
    service, job, body = (
        service_of(request),
        await parameters.own_job(request),
        await parameters.body_of(request),
    )
    if request.match_info["action"] in ("release", "retry", "move"):
        client_of(request).require_destination(service.config, job, str(body.get("queue", job.queue)))
    pin, body = pin_in(body), without_pin(body)
    match request.match_info["action"], body:
        case "retry", {"options": dict(options), **rest} if not rest:
            job = await service.retry(job.id, options, pin)
        case "move", {"queue": str(queue), **rest} if not rest:
            job = await service.move(job.id, queue, pin)
        case "release", {"queue": str(queue), **rest} if not rest:
            job = await service.release(job.id, pin, queue)
        case action, _ if action == "move" or body:
            raise OptionError(
                'only retry, move and release take a body: {"options": {...}} or'
                ' {"queue": "NAME"}, and job-password'
            )
        case "release" | "retry" as action, _:
            job = await getattr(service, action)(job.id, pin=pin)
        case action, _:
            job = await getattr(service, action)(job.id)
    return web.json_response(job_view(job, service, client_of(request)))


@routes.post("/api/jobs/cancel")
async def cancel_jobs(request: web.Request) -> web.Response:
    """Cancel the listed jobs, or all of a queue that the client may. A refusal does not stop the rest."""
    service, client = service_of(request), client_of(request)
    match await parameters.body_of(request):
        case {"queue": str(queue), **rest} if not rest:
            numbers = [job.id for job in service.active(service.queue(queue).name) if client.may_touch(job)]
        case {"jobs": list(numbers), **rest} if not rest and all(map(_is_job_number, numbers)):
            pass
        case _:
            raise OptionError('to cancel several jobs, send {"jobs": [1, 2]} or {"queue": "NAME"}')
    refused = await service.cancel_many(numbers, client.require_owner)
    return web.json_response(
        {
            "cancelled": [number for number in dict.fromkeys(numbers) if number not in refused],
            "refused": [
                {"id": number, "error": error_view(Failure.of(why))} for number, why in refused.items()
            ],
        }
    )


def _is_job_number(value: object) -> bool:
    return type(value) is int and 0 <= value < 10**18


async def _usage(request: web.Request) -> list[Usage]:
    client_of(request).require_administrator()
    return await service_of(request).usage(*parameters.period(request))


@routes.get("/api/usage")
async def usage(request: web.Request) -> web.Response:
    return web.json_response({"usage": [structs.asdict(row) for row in await _usage(request)]})


@routes.get("/api/usage.csv")
async def usage_csv(request: web.Request) -> web.Response:
    saved_as = {"Content-Disposition": 'attachment; filename="page-counts.csv"'}
    return web.Response(
        body=as_csv(await _usage(request)), content_type="text/csv", charset="utf-8", headers=saved_as
    )


def as_csv(rows: list[Usage]) -> bytes:
    """Write page counts as CSV, with a byte-order mark, without which Excel does not read UTF-8."""
    text = io.StringIO()
    table = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    table.writerow(Usage.__struct_fields__)
    table.writerows(
        [_inert(cell) if isinstance(cell, str) else cell for cell in structs.astuple(row)] for row in rows
    )
    return text.getvalue().encode("utf-8-sig")


def _inert(text: str) -> str:
    """Keep a spreadsheet from running text as a formula.

    None may start a cell, nor follow a semicolon or a comma, where some locales start another cell.
    """
    return re.sub(r"(^|[;,\t\r\n])(?=[\s\"]*[-=+@－＝＋＠])", r"\1'", text)
