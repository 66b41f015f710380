"""Serve /metrics for Prometheus, and /health. Neither names a user or a job."""

from collections.abc import Iterator
from datetime import date

from aiohttp import web
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from spooler.base import faults
from spooler.errors import SpoolerError
from spooler.printers.supplies import UNKNOWN
from spooler.queue.job import State
from spooler.queue.service import Change, Service
from spooler.web.parameters import service_of

routes = web.RouteTableDef()

_ENDS = [state for state in State if state.ended]
_SECONDS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


class Metrics(Collector):
    """The daemon's metrics. Counters follow the service's changes, and gauges are read on request."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self.registry = registry = CollectorRegistry()

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"spooler_{name}", meaning, ("queue", *labels), registry=registry)

        self._accepted = counter("jobs_accepted", "Jobs taken in.", "source")
        self._ended = counter("jobs_ended", "Jobs that have ended.", "state")
        self._failures = counter("job_failures", "Failed jobs by their error.", "cause")
        self._impressions = counter("impressions", "Printed sides.")
        self._sheets = counter("sheets", "Printed sheets.")
        self._output = counter("output_bytes", "Size of printed jobs as the printer took them.")
        self._crashes = counter("worker_crashes", "Workers that died on a job.")
        self._duration = Histogram(
            "spooler_job_duration_seconds",
            "From the start of a printed job's turn to its end.",
            ("queue",),
            registry=registry,
            buckets=_SECONDS,
        )
        ProcessCollector(registry=registry)
        registry.register(self)
        for queue in service.config.queues:
            self._start_at_zero(queue)

    def _start_at_zero(self, queue: str) -> None:
        """Create a queue's series at 0, since Prometheus misses the first step of one that begins at 1."""
        for state in _ENDS:
            self._ended.labels(queue, state)
        for metric in (self._impressions, self._sheets, self._output, self._crashes, self._duration):
            metric.labels(queue)

    def count(self, change: Change) -> None:
        job, queue, event = change.job, change.queue, change.event
        if event == "configured":
            self._start_at_zero(queue)
        if job is None:
            return
        if event == "accepted":
            self._accepted.labels(queue, job.source).inc()
        if event == "crashed":
            self._crashes.labels(queue).inc()
        if event in _ENDS:
            self._ended.labels(queue, event).inc()
        if event == State.FAILED and job.failure:
            self._failures.labels(queue, job.failure.cause).inc()
        if event == State.COMPLETED:
            self._impressions.labels(queue).inc(job.impressions)
            self._sheets.labels(queue).inc(job.sheets)
            self._output.labels(queue).inc(job.output_size)
            if job.started and job.finished:
                self._duration.labels(queue).observe(max(0, job.finished - job.started))

    def collect(self) -> Iterator[Metric]:
        def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"spooler_{name}", meaning, labels=("queue", *labels))

        waiting = gauge("jobs_waiting", "Jobs that are pending or being processed.")
        held = gauge("jobs_held", "Jobs that are held.")
        stopped = gauge("queue_stopped", "1 if the queue cannot print now.")
        reasons = gauge("queue_reason", "1 for each of the printer's state reasons.", "reason")
        for queue in self._service.queues():
            waiting.add_metric([queue.name], queue.waiting)
            held.add_metric([queue.name], queue.held)
            stopped.add_metric([queue.name], queue.state == "stopped")
            for reason in queue.reasons:
                reasons.add_metric([queue.name, reason], 1)
        yield from (waiting, held, stopped, reasons)
        yield from self._supplies()
        yield CounterMetricFamily(
            "spooler_faults", "Faults in spooler's own code, those of workers too.", faults.counts.total()
        )
        yield GaugeMetricFamily(
            "spooler_spool_bytes", "Size of the documents kept.", self._service.spool_bytes
        )

    def _supplies(self) -> Iterator[Metric]:
        """Yield the levels that printers report. Names may repeat, so each has its `index` too."""

        def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"spooler_{name}", meaning, labels=("queue", "index", "name", *labels))

        level = gauge("supply_level_ratio", "What is left of a supply, or how full a waste box is.", "type")
        attention = gauge("supply_needs_attention", "1 if it is nearly used up, or nearly full.", "type")
        sheets = gauge("tray_sheets", "Sheets in a tray.")
        empty = gauge("tray_empty", "1 if a tray has no paper.")
        for queue in self._service.config.queues:
            supplies = self._service.supplies(queue)
            for index, marker in enumerate(supplies.markers, 1):
                if marker.level >= 0:
                    labels = [queue, str(index), marker.name, marker.type]
                    level.add_metric(labels, marker.level / 100)
                    attention.add_metric(labels, marker.needs_attention)
            for index, tray in enumerate(supplies.trays, 1):
                if tray.level >= 0:
                    sheets.add_metric([queue, str(index), tray.name], tray.level)
                if tray.level != UNKNOWN:
                    empty.add_metric([queue, str(index), tray.name], tray.level == 0)
        yield from (level, attention, sheets, empty)


METRICS = web.AppKey("metrics", Metrics)


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    return web.Response(
        body=generate_latest(request.app[METRICS].registry), headers={"Content-Type": _TEXT_FORMAT}
    )


@routes.get("/health")
async def health(request: web.Request) -> web.Response:
    """Answer whether the store and the spool work. A printer that is off is no fault of the daemon."""
    service = service_of(request)
    try:
        await service.usage(date.max)  # shows that the store answers
        problem = service.shortage()
    except SpoolerError as error:
        problem = str(error)
    answer = {"status": "failing" if problem else "ok", "message": problem or ""}
    return web.json_response(answer, status=503 if problem else 200)
