"""Read what a request asks: who sends it, and its parameters."""

from datetime import date
from typing import Any
from urllib.parse import parse_qsl, unquote

from aiohttp import web

from spooler.errors import OptionError, ProtocolError
from spooler.queue.job import Job, State
from spooler.queue.service import Service
from spooler.server import http
from spooler.server.access import Client
from spooler.ticket.options.job_options import refusal

STATES = {str(state): (state,) for state in State} | {
    "active": tuple(state for state in State if not state.ended),
    "ended": tuple(state for state in State if state.ended),
}
MOST_OWN_MATCHES = 2000


def service_of(request: web.Request) -> Service:
    return request.app[http.SERVICE]


def client_of(request: web.Request) -> Client:
    client = http.current_client()
    user = request.headers.get("Spooler-User") or request.cookies.get("spooler-user")
    return client.named(unquote(user)) if user else client


async def job_of(request: web.Request) -> Job:
    return await service_of(request).job(int(request.match_info["id"]))


async def own_job(request: web.Request) -> Job:
    job = await job_of(request)
    client_of(request).require_owner(job)
    return job


def options_of(request: web.Request) -> dict[str, str]:
    """Read job options from the query and from a header.

    The header is for what must stay out of a proxy's log, such as a document's password.
    """
    return {**request.query, **dict(parse_qsl(request.headers.get("Spooler-Options", ""), True))}


def number(request: web.Request, name: str, default: int, low: int, high: int) -> int:
    text = request.query.get(name, "").strip() or str(default)
    if not (text.isdecimal() and len(text) < 20 and low <= int(text) <= high):
        raise refusal(name, text, f"a whole number from {low} to {high}")
    return int(text)


def period(request: web.Request, since: date = date.min, until: date = date.max) -> tuple[date, date]:
    def day(name: str, default: date) -> date:
        text = request.query.get(name, "").strip()
        try:
            return date.fromisoformat(text) if text else default
        except ValueError:
            raise refusal(name, text, "a date as YYYY-MM-DD") from None

    since, until = day("since", since), day("until", until)
    if since > until:
        raise OptionError(f"since ({since}) is later than until ({until})")
    return since, until


async def body_of(request: web.Request) -> dict[str, Any]:
    try:
        body = await request.json() if (await request.read()).strip() else {}
    except (ValueError, LookupError, RecursionError):  # not JSON, an unknown charset, or too deep
        body = None
    if not isinstance(body, dict):
        raise ProtocolError("the request's body must be a JSON object")
    return body


async def matching_jobs(request: web.Request, limit: int, offset: int) -> tuple[list[Job], int]:
    """Return one page of the jobs that the query selects, and how many there are."""
    service, client, query = service_of(request), client_of(request), request.query
    queue, user, text = query.get("queue") or None, query.get("user") or None, query.get("search", "").strip()
    words = [word.strip().lower() for word in query.get("state", "").split(",") if word.strip()]
    if unknown := [word for word in words if word not in STATES]:
        raise refusal("state", unknown[0], ", ".join(STATES))
    states = {state for word in words for state in STATES[word]}
    if words == ["active"] and not (text or user):
        jobs = service.active(queue)
    elif client.administrator or not (text or user):
        return await service.search(
            queue=queue, states=states, user=user, text=text, limit=limit, offset=offset
        )
    else:
        # Even the number of matches would tell the names of other people's jobs, letter by letter.
        found, _ = await service.search(
            queue=queue,
            states=states,
            user=user or client.user or "anonymous",
            text=text,
            limit=MOST_OWN_MATCHES,
        )
        jobs = [job for job in found if client.owns(job)]
    return jobs[offset : offset + limit], len(jobs)
