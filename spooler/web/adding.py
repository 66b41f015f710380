"""Serve the page and the API with which the administrator adds and removes printers.

No request can name a path or a program: there is no `file:` printer, no drop folder and no PPD upload here.
A driver is chosen only by its model's name, among those that are installed.
"""

import asyncio
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import msgspec
from aiohttp import web

from spooler.config.model import Config
from spooler.errors import ConfigurationError, OptionError
from spooler.model.profile import Profile
from spooler.queue.service import Service
from spooler.setup import queues, words
from spooler.setup.discovery import discover
from spooler.setup.probing import Plan, plan_for
from spooler.setup.test_job import print_test_page
from spooler.web.parameters import body_of, client_of, service_of
from spooler.web.templating import page
from spooler.web.views import job_view

routes = web.RouteTableDef()
T = TypeVar("T")
Options = dict[str, str | int | float | bool]


class PrinterBody(msgspec.Struct, forbid_unknown_fields=True):
    """The body of a request that asks about a printer."""

    uri: str
    model: str = ""


class QueueBody(PrinterBody, kw_only=True):
    """The body of a request that adds a queue."""

    name: str
    options: Options = {}
    description: str = ""
    location: str = ""
    shared: bool = False


class TestPageBody(msgspec.Struct, forbid_unknown_fields=True):
    """The body of a request for a test page."""

    options: Options = {}


def _administered(request: web.Request) -> Service:
    client_of(request).require_administrator()
    return service_of(request)


async def _body(request: web.Request, kind: type[T]) -> T:
    try:
        return msgspec.convert(await body_of(request), kind)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise OptionError(f"the request's body cannot be used: {error}") from None


@contextmanager
def _blaming_request() -> Iterator[None]:
    """Answer a printer or a queue that cannot be configured with status 400, as it is no fault of ours."""
    try:
        yield
    except ConfigurationError as error:
        refusal = OptionError(str(error))
        refusal.advice = error.advice
        raise refusal from None


@routes.get("/add-printer")
async def add_page(request: web.Request) -> web.Response:
    _administered(request)
    return page(request, "add-printer.html")


@routes.get("/api/printers")
async def list_printers(request: web.Request) -> web.Response:
    return web.json_response({"printers": await discover(_administered(request).config)})


@routes.post("/api/printers/probe")
async def probe(request: web.Request) -> web.Response:
    service = _administered(request)
    body = await _body(request, PrinterBody)
    with _blaming_request():
        plan = await plan_for(body.uri, model=body.model)
    offer = {"name": _free_name(service.config, plan), "location": plan.location}
    return web.json_response(queues.plan_view(plan) | offer | {"options": _defaults(plan.profile)})


@routes.post("/api/queues")
async def add_queue(request: web.Request) -> web.Response:
    service = _administered(request)
    body = await _body(request, QueueBody)
    queues.require_free(service.config, body.name)
    new = queues.NewQueue(body.name, body.options, body.description, body.location, body.shared)
    with _blaming_request():
        plan = await plan_for(body.uri, model=body.model)
        summary = await asyncio.to_thread(queues.add_queue, service.config, new, plan)
    await service.reload_added()
    return web.json_response(summary, status=201)


@routes.delete("/api/queues/{queue}")
async def remove_queue(request: web.Request) -> web.Response:
    service, name = _administered(request), request.match_info["queue"]
    await asyncio.to_thread(queues.remove_queue, service.config, name)
    await service.reload_added()
    return web.json_response({"name": name, "waiting": len(service.active(name))})


@routes.post("/api/printers/reload")
async def reload_added(request: web.Request) -> web.Response:
    """Take up the queues that `spooler add` and `spooler remove` have changed in the state folder."""
    service = _administered(request)
    await service.reload_added()
    return web.json_response({"added": sorted(service.config.added)})


@routes.post("/api/queues/{queue}/test-page")
async def test_page(request: web.Request) -> web.Response:
    service, client = _administered(request), client_of(request)
    options = (await _body(request, TestPageBody)).options
    submission = client.submission(request.match_info["queue"], "web", options)
    job = await print_test_page(service, submission)
    return web.json_response(job_view(job, service, client), status=201)


def _free_name(config: Config, plan: Plan) -> str:
    """Suggest a name for the queue, from the printer's model."""
    source = plan.address.path if plan.address.scheme == "cups" else plan.profile.model
    stem = "-".join(re.findall(r"\w+", source.lower()))[:50] or "printer"
    taken = {name.casefold() for name in config.queues}
    names = (stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)


def _defaults(profile: Profile) -> list[dict[str, Any]]:
    """List the defaults that the page offers for a new queue, each with its values and their labels."""
    sides = {
        "one-sided": "One side",
        "two-sided-long-edge": "Both, long edge",
        "two-sided-short-edge": "Both, short edge",
    }
    papers = {words.paper(media): media.keyword or media.name for media in reversed(profile.media)}
    offered: list[tuple[str, str, Mapping[str, str]]] = [
        ("media", "Paper", {value: label for label, value in sorted(papers.items())}),
        ("sides", "Sides", sides if profile.duplex else {}),
        ("print-color-mode", "Colour", {"color": "Colour", "monochrome": "Black and white"}),
        (
            "media-source",
            "Tray",
            {tray: tray.replace("-", " ").capitalize() for tray in profile.media_sources},
        ),
    ]
    return [
        {"name": name, "label": label, "choices": list(choices.items())}
        for name, label, choices in offered
        if len(choices) > 1 and (profile.color or name != "print-color-mode")
    ]
