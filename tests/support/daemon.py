"""The daemon as a process of its own, and the service inside a test's event loop."""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from spooler.config.loading import load_config
from spooler.queue.service import Service
from tests.support import pdfs
from tests.support.waiting import free_port, until


def letter(text="Hello"):
    page = pdfs.page(f"BT /F1 24 Tf 72 700 Td ({text}) Tj ET", (595, 842))
    return pdfs.document(page, static_id=True)


def title_of(job):
    """The title of a PostScript job, which must be whole."""
    assert b"%%EOF" in job[-100:], job[-100:]
    return re.search(rb"%%Title: \(?([\w.-]+)", job)[1].decode()


def write_config(folder, **keys):
    """Unless `keys` say otherwise there is one queue, `office`, from folder/drop to folder/out."""
    usual = {
        "state_dir": "var",
        "workers": 2,
        "drop": {"settle": 0.1, "patience": 2, "poll": 0.2},
        "queues": {"office": {"printer": "file:out", "drop_folder": "drop"}},
    }
    path = Path(folder, "spooler.yaml")
    path.write_text(yaml.safe_dump(usual | keys, sort_keys=False))
    return path


def service(folder, **keys):
    """For `async with`. It has no listeners."""
    return Service(load_config(write_config(folder, **keys)))


def files_in(folder):
    return sorted(path for path in Path(folder).glob("[!.]*") if path.is_file())


class Daemon:
    """`spooler serve` on a free port. Without `cupsd`, CUPS_SERVER names a socket that does not exist."""

    def __init__(self, folder, cupsd=None, env=None, wrapper=(), **keys):
        self.wrapper = wrapper  # a command that ends by executing its arguments
        self.folder = Path(folder)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.configure(**keys)
        server = cupsd.server if cupsd else str(self.folder / "no-cups.sock")
        self.env = {**os.environ, "CUPS_SERVER": server, "SPOOLER_CONFIG": str(self.config), **(env or {})}
        self.process = None

    def configure(self, **keys):
        self.config = write_config(self.folder, **{"listen": f"127.0.0.1:{self.port}", **keys})

    def start(self, wait=True):
        starts = self.log().count("ready\n")
        with open(self.folder / "daemon.log", "ab") as log:
            command = [*self.wrapper, sys.executable, "-m", "spooler", "serve", "--config", self.config]
            self.process = subprocess.Popen(command, env=self.env, stdout=log, stderr=log)
        if wait:
            self.until(lambda: self.log().count("ready\n") > starts)

    def until(self, condition, **limits):
        """Wait for something that the daemon does, and show its log if that fails."""

        def alive_and_done():
            assert self.process.poll() is None, self.log()
            return condition()

        return until(alive_and_done, explain=self.log, **limits)

    def outputs(self, count=1, folder="out"):
        """The files of a `file:` printer, once there are that many."""
        self.until(lambda: len(files_in(self.folder / folder)) >= count)
        return files_in(self.folder / folder)

    def log(self):
        path = self.folder / "daemon.log"
        return path.read_text(errors="replace") if path.exists() else ""

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *error):
        self.stop()
