"""Clients of the daemon's ports, and a private CUPS that has spooler's backend and filter."""

import base64
import http.client
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from spooler.install import steps
from spooler.ipp import codec
from spooler.ipp.codes import GroupTag, JobState, Operation, Status, Tag
from spooler.ipp.message import Attribute, Group, Message, attribute, operation_group
from tests.support import sheets
from tests.support.cupsd import Cupsd
from tests.support.daemon import files_in
from tests.support.waiting import until

_TAGS = {bool: Tag.BOOLEAN, int: Tag.INTEGER, str: Tag.KEYWORD, bytes: Tag.OCTET_STRING, tuple: Tag.RANGE}


def attributes(values):
    """Names have underscores for hyphens, and a value's type gives its tag."""

    def one(name, value):
        listed = value if isinstance(value, list) else [value]
        return value if isinstance(value, Attribute) else attribute(name, _TAGS[type(listed[0])], *listed)

    return [one(name.replace("_", "-"), value) for name, value in values.items()]


class Ipp:
    def __init__(
        self, port, queue="office", user="alice", password=None, host="127.0.0.1", source=None, tls=None
    ):
        self.uri = f"ipp://{host}:{port}/ipp/print/{queue}"
        self.path, self.user, self.tls = f"/ipp/print/{queue}", user, tls
        self.place = {"host": host, "port": port, "source_address": source and (source, 0), "timeout": 60}
        self.headers = {"Content-Type": "application/ipp"}
        if password:
            self.headers["Authorization"] = (
                "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
            )

    def encode(self, operation, job=None, **more):
        first = operation_group(
            attribute("printer-uri", Tag.URI, self.uri),
            attribute("requesting-user-name", Tag.NAME, self.user),
            *attributes(more),
        )
        return codec.encode(Message(operation, 7, [first, Group(GroupTag.JOB, attributes(job or {}))]))

    def post(self, body, headers=None, method="POST", path=None):
        if self.tls:
            connection = http.client.HTTPSConnection(**self.place, context=self.tls)
        else:
            connection = http.client.HTTPConnection(**self.place)
        try:
            connection.request(method, path or self.path, body, self.headers | (headers or {}))
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def ask(self, operation, document=b"", job=None, **more):
        response = self.post(self.encode(operation, job, **more) + document)
        assert response.status == 200, (response.status, response.body)
        return codec.decode(response.body)[0]

    def ok(self, operation, document=b"", job=None, **more):
        answer = self.ask(operation, document, job, **more)
        assert answer.code == Status.OK, answer
        return answer

    def print(self, document, job=None, **more):
        return self.ok(Operation.PRINT_JOB, document, job, **more).group(GroupTag.JOB).value("job-id")

    def job(self, number):
        return self.ok(Operation.GET_JOB_ATTRIBUTES, job_id=number).group(GroupTag.JOB)

    def jobs(self, which="all", **more):
        answer = self.ok(Operation.GET_JOBS, which_jobs=which, requested_attributes="all", **more)
        return [group for group in answer.groups if group.tag == GroupTag.JOB]

    def printer(self, *names):
        answer = self.ok(Operation.GET_PRINTER_ATTRIBUTES, requested_attributes=[*names] or "all")
        return answer.group(GroupTag.PRINTER).plain()

    def ended(self, number):
        until(lambda: self.job(number).value("job-state") >= JobState.CANCELED)
        return self.job(number)

    def newest(self):
        return max((job.value("job-id") for job in self.jobs()), default=0)


def output(daemon, number, queue="office"):
    """What the job gave a `file:out` printer, part by part, once it has completed."""
    job = Ipp(daemon.port, queue).ended(number)
    assert job.value("job-state") == JobState.COMPLETED, job
    return [
        path.read_bytes()
        for path in sorted(files_in(daemon.folder / "out"), key=os.path.getmtime)
        if path.name.startswith(f"{number:06}")
    ]


def order(daemon, number, queue="office"):
    """The pages of `sheets.numbered` as the job put them on paper."""
    return [side for part in output(daemon, number, queue) for side in sheets.on_paper(part).order]


def exchange(port, data, host="127.0.0.1", source=None):
    """Send everything, hang up, and give all that was answered."""
    with socket.create_connection((host, port), 60, source and (source, 0)) as connection:
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        return b"".join(iter(lambda: connection.recv(65536), b""))


def spooler(*arguments, **run):
    command = [sys.executable, "-m", "spooler", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, timeout=120, **run)


class InstalledCupsd(Cupsd):
    """With the files that `spooler install` writes."""

    def __init__(self, **settings):
        super().__init__(**settings)
        with tempfile.TemporaryDirectory() as root:
            for step in steps.installation(Path(root), with_filter=True):
                step.take()
            self.ppd = Path(root, "usr/share/cups/model/spooler.ppd").read_bytes()
            for source, target in (
                ("usr/lib/cups/backend/spooler", "bin/backend/spooler"),
                ("usr/lib/cups/filter/spooler", "bin/filter/spooler"),
                ("usr/share/cups/mime/spooler.convs", "share/mime/spooler.convs"),
            ):
                (self.root / target).unlink(missing_ok=True)  # it would be a link to the system's own
                shutil.copy(Path(root, source), self.root / target)

    def start(self):
        """As root, cupsd runs its programs as lp, who may not be let into this checkout or its Python."""
        etc = self.root / "etc"
        command = ["cupsd", "-f", "-c", etc / "cupsd.conf", "-s", etc / "cups-files.conf"]
        unprivileged = ["unshare", "--map-user=1000", "--map-group=1000"] if os.getuid() == 0 else []
        self.process = subprocess.Popen([*unprivileged, *command], env=self.env)
        until(self._answers, explain=self.log)

    def lp(self, queue, *arguments):
        """Print, and wait until CUPS has finished with the job."""
        self.run("lp", "-d", queue, *arguments)
        until(lambda: not self.run("lpstat", "-o", queue), timeout=40, explain=lambda: self.log()[-6000:])
