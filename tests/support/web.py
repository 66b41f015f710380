"""Talk to a daemon as programs do: over HTTP, and through the command line."""

import http.client
import io
import json
import os
from dataclasses import dataclass
from urllib.parse import urlencode

import pikepdf
from click.testing import CliRunner

from spooler.cli import main
from tests.support import pdfs, sheets
from tests.support.daemon import letter

MARKUP = """<img src=x onerror="document.title='hit'"><b>&amp;.pdf"""
RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


def colored(*colors):
    """An A4 page in each colour, with a black band along its top."""
    fills = (
        f"{r / 255} {g / 255} {b / 255} rg 0 0 595 842 re f 0 g 0 700 595 142 re f" for r, g, b in colors
    )
    return pdfs.document(*(pdfs.page(fill, (595, 842)) for fill in fills))


def damaged():
    """Three pages of `sheets.numbered`, of which the second has lost its content."""
    with pikepdf.open(io.BytesIO(sheets.numbered(3))) as pdf:
        pdf.pages[1].Contents.write(bytes(range(1, 60)), filter=pikepdf.Name.FlateDecode)
        pdf.save(
            output := io.BytesIO(), compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none
        )
    return output.getvalue()


def locked(password="sésame"):
    return pdfs.document(pdfs.page("0 0 50 50 re f"), encryption=pikepdf.Encryption(user=password, owner="o"))


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return json.loads(self.body)


class Caller:
    def __init__(self, daemon, headers=None, source=None):
        self.daemon, self.headers, self.source = daemon, headers or {}, source and (source, 0)

    def call(self, method, path, body=None, headers=None, whole=True):
        link = http.client.HTTPConnection(
            "127.0.0.1", self.daemon.port, timeout=60, source_address=self.source
        )
        body = json.dumps(body) if isinstance(body, dict | list) else body
        try:
            link.request(method, path, body, self.headers | (headers or {}))
            answer = link.getresponse()
            return Answer(answer.status, answer.headers, answer.read() if whole else b"")
        finally:
            link.close()

    def get(self, path, headers=None):
        return self.call("GET", path, None, headers)

    def post(self, path, body=None, headers=None):
        return self.call("POST", path, body, headers)

    def submit(self, document=None, queue="office", hold=False, **options):
        options = {name.replace("_", "-"): value for name, value in options.items()}
        query = urlencode(options | ({"job-hold-until": "indefinite"} if hold else {}))
        answer = self.post(f"/api/queues/{queue}/jobs?{query}", document or letter())
        assert answer.status == 201, answer.text
        return answer.json["id"]

    def job(self, number):
        return self.get(f"/api/jobs/{number}").json

    def ended(self, number):
        self.daemon.until(lambda: self.job(number)["finished"])
        return self.job(number)


def environment(daemon, **more):
    """No setting of whoever runs the tests may lead a command to another daemon."""
    cleared = {name: None for name in os.environ if name.startswith("SPOOLER_")}
    cleared["XDG_CONFIG_HOME"] = str(daemon.folder)  # where `spooler login` keeps tokens
    return cleared | {name: daemon.env[name] for name in ("SPOOLER_CONFIG", "CUPS_SERVER")} | more


def spooler(daemon, *arguments, input=None, **variables):
    """Run a command in this process, which is many times faster than starting one."""
    words, env = list(map(str, arguments)), environment(daemon, **variables)
    return CliRunner().invoke(main, words, input, env, catch_exceptions=False, prog_name="spooler")
