"""A private CUPS scheduler, and a listener on loopback that stands in for a printer."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from tests.support.waiting import free_port, until

# A monochrome Level 3 printer with duplex and a PJL wrapper, and no *cupsFilter.
VENDOR_PPD = "openprinting-ppds:0/ppd/openprinting/Kyocera/en/Kyocera_FS-1030_en.ppd"
SBIN = os.environ["PATH"] + ":/usr/sbin"

CUPSD_CONF = """
Listen 127.0.0.1:{port}
LogLevel {log_level}
Browsing No
WebInterface No
DefaultAuthType None
MaxJobs 0
MaxLogSize 0
JobRetryInterval 1
<Location />
  Order allow,deny
  Allow all
</Location>
<Policy default>
  JobPrivateAccess all
  JobPrivateValues none
  <Limit Send-Document Set-Job-Attributes Hold-Job Release-Job Cancel-Job>
    Require user @OWNER @SYSTEM
    Order deny,allow
  </Limit>
  <Limit All>
    Order deny,allow
  </Limit>
</Policy>
{extra}
"""
FILES_CONF = """
ServerRoot {root}/etc
ServerBin {root}/bin
DataDir {root}/share
RequestRoot {root}/spool
TempDir {root}/tmp
CacheDir {root}/cache
StateDir {root}/state
AccessLog {root}/access_log
ErrorLog {root}/error_log
PageLog {root}/page_log
Printcap {root}/printcap
"""


@cache
def vendor_ppd(name=VENDOR_PPD):
    driver = f"/usr/lib/cups/driver/{name.partition(':')[0]}"
    return subprocess.run([driver, "cat", name], capture_output=True, check=True).stdout


def color_ppd():
    return re.sub(rb"(\*ColorDevice:\s*)False", rb"\1True", vendor_ppd())


class Listener:
    """Each connection is one job. `behave(connection)` may do the reading, and gives the job or None."""

    def __init__(self, behave=None, port=0):
        self.jobs = []
        self.behave = behave
        self._server = socket.create_server(("127.0.0.1", port))
        self.port = self._server.getsockname()[1]
        self.uri = f"socket://127.0.0.1:{self.port}/?snmp=false"
        threading.Thread(target=self._serve, daemon=True).start()

    @staticmethod
    def read(connection):
        return b"".join(iter(lambda: connection.recv(1 << 16), b""))

    def _serve(self):
        with suppress(OSError):
            while True:
                with self._server.accept()[0] as connection, suppress(ConnectionError):
                    if job := (self.behave or self.read)(connection):
                        self.jobs.append(job)

    def wait(self, count=1):
        until(lambda: len(self.jobs) >= count)
        return self.jobs

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()


class Cupsd:
    """Its bin/backend, bin/filter and share/mime are its own, so a test may add to them before the start."""

    def __init__(self, extra="", log_level="info"):
        # Not in pytest's folder, which the user that runs the filters cannot enter.
        self.root = Path(tempfile.mkdtemp(prefix="cupsd-"))
        self.root.chmod(0o755)
        self.port = free_port()
        self.server = f"127.0.0.1:{self.port}"
        self.env = {**os.environ, "CUPS_SERVER": self.server, "PATH": SBIN}
        self.process = None
        for name in ("etc", "spool", "tmp", "cache", "state"):
            (self.root / name).mkdir()
        (self.root / "tmp").chmod(0o1777)
        self._mirror(Path("/usr/lib/cups"), self.root / "bin", ("backend", "filter"))
        self._mirror(Path("/usr/share/cups"), self.root / "share", ("mime",))
        settings = {"port": self.port, "root": self.root, "extra": extra, "log_level": log_level}
        (self.root / "etc/cupsd.conf").write_text(CUPSD_CONF.format(**settings))
        (self.root / "etc/cups-files.conf").write_text(FILES_CONF.format(**settings))

    def _mirror(self, source, target, opened=()):
        target.mkdir()
        for entry in source.iterdir():
            if entry.name in opened:
                self._mirror(entry, target / entry.name)
            else:
                (target / entry.name).symlink_to(entry)

    def start(self):
        etc = self.root / "etc"
        command = ["cupsd", "-f", "-c", etc / "cupsd.conf", "-s", etc / "cups-files.conf"]
        self.process = subprocess.Popen(command, env=self.env)
        until(self._answers, explain=self.log)

    def _answers(self):
        assert self.process.poll() is None, self.log()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait(30)

    def run(self, *command, check=True):
        """Run lp, lpadmin or the like against this scheduler. Gives what it printed."""
        done = subprocess.run(
            list(map(str, command)), env=self.env, capture_output=True, text=True, timeout=60
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def add_printer(self, name, uri, *arguments, ppd=None):
        """`ppd` is a PPD's bytes. With neither that nor `-m MODEL` among the arguments, the queue is raw."""
        if ppd:
            (self.root / f"{name}.ppd").write_bytes(ppd)
            arguments = ("-P", self.root / f"{name}.ppd", *arguments)
        self.run("lpadmin", "-p", name, "-E", "-v", uri, *arguments)

    def log(self):
        path = self.root / "error_log"
        return path.read_text(errors="replace") if path.exists() else ""

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.root, ignore_errors=True)
