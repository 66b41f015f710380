"""Turn jobs and queues into plain data for the API and the pages. The API's fields are never renamed."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from spooler.printers.supplies import UNKNOWN, Supplies
from spooler.queue.job import Failure, Job
from spooler.queue.service import QueueStatus, Service
from spooler.server.access import Client
from spooler.web.explanations import explain_job, explain_queue, possible_actions

View = dict[str, Any]

# Only a job's owner and the administrator see these.
_PRIVATE = ("name", "user", "host", "options", "message", "advice", "error", "warnings")


def moment(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def error_view(failure: Failure) -> View:
    return {
        "cause": failure.cause,
        "message": failure.message,
        "advice": failure.advice,
        "exit_code": failure.exit_code,
    }


def _count(level: int) -> int | None:
    return level if level >= 0 else None


def supplies_view(supplies: Supplies) -> View:
    markers = [
        {
            "name": marker.name,
            "type": marker.type,
            "colors": list(marker.colors),
            "level": _count(marker.level),
            "needs_attention": marker.needs_attention,
        }
        for marker in supplies.markers
    ]
    trays = [
        {
            "name": tray.name,
            "sheets": _count(tray.level),
            "capacity": _count(tray.capacity),
            "empty": None if tray.level == UNKNOWN else tray.level == 0,
        }
        for tray in supplies.trays
    ]
    return {"supplies": markers, "trays": trays, "media_ready": list(supplies.media)}


def queue_view(queue: QueueStatus, supplies: Supplies | None = None) -> View:
    said = explain_queue(queue)
    return {
        "name": queue.name,
        "description": queue.config.description,
        "location": queue.config.location,
        "printer": str(queue.config.printer),
        "state": queue.state,
        "paused": queue.paused,
        "reasons": list(queue.reasons),
        "status": said.label,
        "message": said.message,
        "advice": said.advice,
        "waiting": queue.waiting,
        "held": queue.held,
        **supplies_view(supplies or Supplies()),
    }


def job_view(job: Job, service: Service, client: Client) -> View:
    return job_views([job], service, client)[0]


def job_views(jobs: Iterable[Job], service: Service, client: Client, *, toned: bool = False) -> list[View]:
    """Describe jobs as this client may see them. `toned` adds the colour in which the page shows a state."""
    views = []
    for job in jobs:
        asked = not job.state.ended and job.queue in service.config.queues
        said = explain_job(job, service.queue(job.queue) if asked else None)
        view = {
            "id": job.id,
            "queue": job.queue,
            "state": job.state,
            "stage": job.stage,
            "status": said.label,
            "name": job.name,
            "user": job.user,
            "source": job.source,
            "host": job.host,
            "options": job.options,
            "created": moment(job.created),
            "started": moment(job.started),
            "finished": moment(job.finished),
            "progress": {"done": job.progress[0], "total": job.progress[1]},
            "size": job.size,
            "output_size": job.output_size,
            "pages": job.pages,
            "impressions": job.impressions,
            "color_impressions": job.color_impressions,
            "sheets": job.sheets,
            "has_pin": job.has_pin,
            "message": said.message,
            "advice": said.advice,
            "error": error_view(job.failure) if job.failure else None,
            "warnings": job.warnings,
            "actions": possible_actions(job),
        }
        if not client.may_touch(job):
            view |= dict.fromkeys(_PRIVATE) | {"actions": []}
        views.append(view | {"tone": said.tone} if toned else view)
    return views
