"""Serve the pages: what is printing now, the history, one job, and the page counts."""

from collections import defaultdict
from datetime import date
from urllib.parse import quote

from aiohttp import web

from spooler.model.report import Report
from spooler.queue.job import State
from spooler.web import parameters
from spooler.web.api import JOB
from spooler.web.choices import form_groups
from spooler.web.explanations import best_remedy, explain_queue
from spooler.web.parameters import client_of, service_of
from spooler.web.ppd_fields import with_whole_pin
from spooler.web.queue_page import queue_page
from spooler.web.release import balance_view
from spooler.web.templating import page
from spooler.web.views import job_views, queue_view

routes = web.RouteTableDef()
routes.get("/printers/{queue}")(queue_page)

MOST_ACTIVE, MOST_RECENT, PER_PAGE = 50, 5, 25


@routes.get("/")
async def overview(request: web.Request) -> web.Response:
    service, client = service_of(request), client_of(request)
    active = service.active()
    recent, _ = await service.search(states=parameters.STATES["ended"], limit=MOST_RECENT)
    shown = [job for job in active[:MOST_ACTIVE] if job.id not in {ended.id for ended in recent}]
    return page(
        request,
        "overview.html",
        queues=[
            queue_view(queue, service.supplies(queue.name)) | {"tone": explain_queue(queue).tone}
            for queue in service.queues()
        ],
        active=job_views(shown, service, client, toned=True),
        permitted=[name for name in service.config.queues if client.may_print(service.config, name)],
        more=len(active[MOST_ACTIVE:]),
        recent=job_views(recent, service, client, toned=True),
    )


@routes.get("/ipp/print/{queue}")
async def printer_address(request: web.Request) -> web.Response:
    raise web.HTTPSeeOther(f"/printers/{quote(request.match_info['queue'], safe='')}")


@routes.get("/printers{slash:/?}")
async def printer_list(request: web.Request) -> web.Response:
    raise web.HTTPSeeOther("/")


@routes.get("/page/options")
async def option_fields(request: web.Request) -> web.Response:
    service, queue = service_of(request), request.query.get("queue", "")
    profile = await service.profile(queue)
    common, ours, printers = form_groups(service.config, queue, profile)
    return page(
        request,
        "options.html",
        balance=await balance_view(request, queue),
        common=common,
        ours=ours,
        printers=[*map(with_whole_pin, printers)],
    )


@routes.get("/history")
async def history(request: web.Request) -> web.Response:
    number = parameters.number(request, "page", 1, 1, 10**7)
    jobs, total = await parameters.matching_jobs(request, PER_PAGE, (number - 1) * PER_PAGE)
    views = job_views(jobs, service_of(request), client_of(request), toned=True)
    return page(request, "history.html", jobs=views, total=total, number=number, last=-(-total // PER_PAGE))


@routes.get(f"/{JOB}")
async def job_page(request: web.Request) -> web.Response:
    service, client, job = service_of(request), client_of(request), await parameters.job_of(request)
    (view,), mine = job_views([job], service, client, toned=True), client.may_touch(job)
    report = (mine and await service.report(job.id)) or Report()
    pages_by_route = defaultdict(list)
    for one in report.pages:
        pages_by_route[one.route, one.reason].append(one.page)
    line = service.active(job.queue) if job.state is State.PENDING else []
    printing = [other.id for other in line if other.state is not State.HELD and not other.incoming]
    return page(
        request,
        "job.html",
        job=view,
        report=report,
        remedy=best_remedy(job),
        routes=pages_by_route,
        ahead=printing.index(job.id) if job.id in printing else 0,
        documents=job.documents if mine and job.kept and not (job.incoming or job.has_pin) else (),
    )


@routes.get("/usage")
async def usage(request: web.Request) -> web.Response:
    client_of(request).require_administrator()
    since, until = parameters.period(request, date.today().replace(day=1), date.today())
    rows = await service_of(request).usage(since, until)
    return page(request, "usage.html", rows=rows, since=since, until=until)
