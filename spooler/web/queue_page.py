"""Serve a queue's own page: its state, supplies, jobs and defaults, and how clients reach it."""

import socket
from dataclasses import dataclass
from urllib.parse import quote

from aiohttp import web

from spooler.config.model import Config
from spooler.config.values import Endpoint
from spooler.queue.secrecy import public
from spooler.server.access import is_local
from spooler.ticket.options import merge_options
from spooler.web.choices import form_groups, paper_label
from spooler.web.explanations import explain_queue
from spooler.web.fields import FormField
from spooler.web.parameters import client_of, service_of
from spooler.web.release import release_values
from spooler.web.templating import page
from spooler.web.views import job_views, queue_view

MOST_JOBS = 50


@dataclass(frozen=True)
class Addresses:
    """The addresses under which clients reach one queue."""

    local_only: bool  # no other machine can reach the daemon
    ipp: str
    http: str  # the same as Windows wants it
    server: str  # for spooler's own commands
    announced: str  # the name in clients' lists of printers, if the queue is shared
    lpd: str
    raw: str


def _is_loopback(host: str) -> bool:
    return host == "localhost" or is_local(host)


def addresses_of(config: Config, name: str, asked_host: str) -> Addresses:
    """Work out a queue's addresses. `asked_host` is the name under which the browser found the daemon."""
    queue, machine = config.queues[name], socket.gethostname()

    def reached(endpoint: Endpoint) -> Endpoint:
        if _is_loopback(endpoint.host):
            return endpoint
        if not _is_loopback(asked_host):
            return Endpoint(asked_host, endpoint.port)
        everywhere = endpoint.host in ("", "0.0.0.0", "::")
        return Endpoint(next(iter(config.hostnames), machine if everywhere else endpoint.host), endpoint.port)

    listener = min(config.listen, key=lambda endpoint: _is_loopback(endpoint.host))
    local_only = _is_loopback(listener.host)
    origin = f"{'s' if config.tls and not local_only else ''}://{reached(listener)}"
    path = f"/ipp/print/{quote(name)}"
    title = f"{queue.description or name} @ {machine.partition('.')[0]}"
    return Addresses(
        local_only,
        f"ipp{origin}{path}",
        f"http{origin}{path}",
        f"http{origin}",
        title if queue.shared and not local_only else "",
        f"lpd://{reached(config.lpd)}/{quote(name)}" if config.lpd and not queue.sign_in else "",
        f"socket://{reached(queue.raw)}" if queue.raw and not queue.sign_in else "",
    )


def _default_in_words(field: FormField) -> str:
    if field.name == "sides" and not field.default:
        return "As set at the printer"
    return field.choices.get(field.default, field.default)


async def queue_page(request: web.Request) -> web.Response:
    service, client, name = service_of(request), client_of(request), request.match_info["queue"]
    profile = await service.profile(name)
    status, supplies, active = service.queue(name), service.supplies(name), service.active(name)
    common, ours, printers = form_groups(service.config, name, profile)
    configured = public(merge_options(status.config.options), profile)
    shown = {each.name: each for each in common if each.name != "page-ranges"}
    defaults = [(each.label, _default_in_words(each)) for each in shown.values()]
    others = {each.name: each for group in (*ours, *printers) for each in group.fields}
    for option, text in configured.items():
        if option in others and not others[option].entry:
            defaults.append((others[option].label, _default_in_words(others[option])))
        elif option not in shown and not option.startswith("*"):
            defaults.append((option, text))
    subfolders = status.config.subfolders
    return page(
        request,
        "queue.html",
        queue=queue_view(status, supplies) | {"tone": explain_queue(status).tone},
        model=profile.model,
        supplies=supplies,
        loaded=[paper_label(media) for media in supplies.media],
        defaults=defaults,
        drop_folder=status.config.drop_folder,
        subfolders={folder: public(options, profile) for folder, options in subfolders.items()},
        addresses=addresses_of(service.config, name, request.url.host or ""),
        jobs=job_views(active[:MOST_JOBS], service, client, toned=True),
        more=len(active[MOST_JOBS:]),
        cancellable=sum(map(client.may_touch, active)),
        **await release_values(request, name),
    )
