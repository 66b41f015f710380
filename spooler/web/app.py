"""Add the page, the API and the monitoring routes to the daemon's HTTP application."""

from collections.abc import AsyncIterator
from pathlib import Path
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.typedefs import Handler

from spooler import errors
from spooler.base.faults import record_fault
from spooler.queue.job import Failure
from spooler.queue.pins import PinError
from spooler.server import http
from spooler.web import adding, api, live, monitoring, pages, previews, sign_in
from spooler.web.drafts import Drafts
from spooler.web.parameters import service_of
from spooler.web.templating import page
from spooler.web.views import error_view

# Any other error is about the document: 422.
STATUSES = {
    errors.OptionError: 400,
    errors.ProtocolError: 400,
    errors.NotAllowedError: 403,
    PinError: 403,
    errors.NotFoundError: 404,
    errors.JobStateError: 409,
    errors.LimitError: 413,
    errors.UnsupportedFormatError: 415,
    errors.ConfigurationError: 500,
    errors.FileAccessError: 500,
    errors.StoreError: 500,
    errors.PrinterUnavailableError: 503,
    errors.DaemonUnavailableError: 503,
    errors.SpoolFullError: 507,
}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def add_routes(app: web.Application) -> None:
    service = app[http.SERVICE]
    app[monitoring.METRICS] = monitoring.Metrics(service)
    app[previews.DRAFTS] = Drafts(service)
    app[live.VIEWERS] = live.Viewers()
    for part in (adding, api, live, monitoring, pages, previews, sign_in):
        app.add_routes(part.routes)
    app.router.add_static("/static", Path(__file__).with_name("static"))
    app.middlewares.append(_explained)
    app.on_response_prepare.append(_protect)
    app.on_shutdown.append(app[live.VIEWERS].dismiss)
    app.cleanup_ctx.append(_watching)


async def _watching(app: web.Application) -> AsyncIterator[None]:
    stops = [
        app[http.SERVICE].watch(hear) for hear in (app[monitoring.METRICS].count, app[live.VIEWERS].tell)
    ]
    yield
    for stop in stops:
        stop()
    app[previews.DRAFTS].clear()


async def _protect(request: web.Request, response: web.StreamResponse) -> None:
    if response.content_type != "application/ipp":
        response.headers.update(HEADERS)
        response.headers.setdefault(
            "Cache-Control", "no-cache" if request.path.startswith("/static/") else "no-store"
        )


@web.middleware
async def _explained(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Turn an error into JSON for programs, and into a page for people."""
    for_programs = request.path.startswith(("/api/", "/page/"))
    try:
        if request.match_info.http_exception and (for_programs or request.method == "GET"):
            raise errors.NotFoundError(f"there is no route {request.method} {request.rel_url.raw_path[:80]}")
        return await handler(request)
    except errors.SpoolerError as error:
        failure, status = error_view(Failure.of(error)), STATUSES.get(type(error), 422)
    except (web.HTTPException, OSError):  # an answer, or a client that has gone
        raise
    except Exception as error:
        record_fault(error, "the request is answered with status 500")
        raise web.HTTPInternalServerError from None
    config = service_of(request).config
    asks = status == 403 and failure["cause"] != PinError.__name__ and http.credentials_may_help(config)
    if asks and config.sign_in and not for_programs:
        raise web.HTTPSeeOther(f"/sign-in?{urlencode({'next': request.rel_url.raw_path_qs})}")
    status = 401 if asks else status
    if for_programs:
        response = web.json_response({"error": failure}, status=status)
    else:
        response = page(request, "error.html", status, error=failure)
    response.headers.update(http.challenge(request) if asks else {})
    return response
