"""A raw port, as printers have on 9100: each connection is one job for one queue."""

import logging
import re
import socket

from spooler.errors import SpoolerError
from spooler.intake.loops import Loops
from spooler.intake.staging import Staging, Wire
from spooler.queue.service import Submission
from spooler.server.access import Client
from spooler.server.ports import reset_on_close
from spooler.sources import pjl

log = logging.getLogger("spooler.raw")

# A web page can make a browser post to any port, and a person may mistake this one for the web page's.
_HTTP = re.compile(rb"(GET|HEAD|POST|PUT|OPTIONS) \S+( HTTP/1\.[01]\r\n|\Z)")
_TITLE = re.compile(rb'@PJL\s+(?:JOB\s+NAME|SET\s+JOBNAME)\s*=\s*"([^"\n]*)"', re.IGNORECASE)
_USER = re.compile(rb'@PJL\s+SET\s+USERNAME\s*=\s*"([^"\n]*)"', re.IGNORECASE)


def _submission(queue: str, host: str, head: bytes) -> Submission:
    wrapper = head[: pjl.opening(head)[0]]
    title, user = (
        found[1].decode(errors="replace") if (found := one.search(wrapper)) else "" for one in (_TITLE, _USER)
    )
    return Submission(queue, user=user, name=title, source="raw", host=host)


async def serve_raw(staging: Staging, loops: Loops, queue: str, connection: socket.socket, host: str) -> None:
    """Receive one job from a connection to a raw port.

    An orderly close is the only acknowledgement, so until the job is on disk any close is a reset.
    """
    reset_on_close(connection)
    wire, submission = Wire(connection, staging.service.config.limits.idle_time), None
    try:
        head = await wire.read()
        if _HTTP.match(head):
            log.info("host=%s event=refused reason='HTTP on the raw port of %s'", host, queue)
            return
        if head:  # monitors connect and send nothing
            Client(host).require_queue(staging.service.config, queue)
            await loops.refuse(queue)
            wire.unread(head)
            submission = _submission(queue, host, head)
            with staging.stage() as stage:
                whole = await stage.receive(wire, None)
                head = whole.read(0, pjl.WITHIN)
                submission = _submission(queue, host, head)
                # Drivers ask for the printer's status with PJL alone.
                if head[pjl.opening(head)[0] :].strip() or whole.size > len(head):
                    await staging.submit(submission, [whole], counted=False)
        reset_on_close(connection, False)
    except SpoolerError as error:
        log.info("host=%s event=refused reason=%r", host, str(error))
        if submission:
            await staging.record_failure(submission, error)
