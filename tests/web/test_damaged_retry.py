"""A job that failed as damaged keeps its document, however it came in, and can print what there is."""

import pytest

from tests.support.daemon import Daemon, files_in
from tests.support.network import Ipp, exchange, order
from tests.support.waiting import free_port
from tests.support.web import Caller, damaged, spooler

PDF = damaged()
CONTROL = b"Hhost\nPann\nldfA001host\n"
LPD = b"\x02office\n\x02%d cfA001host\n%s\0\x03%d dfA001host\n%s\0" % (len(CONTROL), CONTROL, len(PDF), PDF)
WAYS = {
    "web": lambda daemon: Caller(daemon).submit(PDF),
    "ipp": lambda daemon: Ipp(daemon.port).print(PDF),
    "drop": lambda daemon: (daemon.folder / "drop" / "report.pdf").write_bytes(PDF),
    "lpd": lambda daemon: exchange(daemon.lpd, LPD),
    "raw": lambda daemon: exchange(daemon.raw, PDF),
}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    lpd, raw = free_port(), free_port()
    queues = {"office": {"printer": "file:out", "drop_folder": "drop", "raw": raw}}
    with Daemon(tmp_path_factory.mktemp("daemon"), queues=queues, lpd=lpd) as daemon:
        daemon.lpd, daemon.raw = lpd, raw
        yield daemon
    assert "Traceback" not in daemon.log()


@pytest.mark.parametrize("way", WAYS)
def test_nothing_prints_until_the_job_is_retried(daemon, way):
    api = Caller(daemon)
    number, printed = api.get("/api/jobs").json["total"] + 1, files_in(daemon.folder / "out")
    WAYS[way](daemon)
    daemon.until(lambda: api.job(number).get("finished"))
    job = api.job(number)
    assert (job["source"], job["error"]["cause"]) == (way, "DamagedDocumentError")
    assert files_in(daemon.folder / "out") == printed
    if way == "drop":
        daemon.until(lambda: (daemon.folder / "drop" / "failed" / "report.pdf").exists())
    assert f"retry {number} -o damaged=print" in " ".join(spooler(daemon, "jobs", number).stdout.split())
    assert spooler(daemon, "retry", number, "-o", "damaged=print").exit_code == 0
    sides = order(daemon, number)
    assert (sides[0], sides[-1]) == (1, 3)
    assert api.job(number)["warnings"]
