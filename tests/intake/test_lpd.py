"""LPD and raw ports, byte by byte."""

import socket
import tempfile
from contextlib import suppress

import pikepdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spooler.config.model import DaemonLimits
from spooler.errors import ProtocolError
from spooler.intake.lpd import parse_control
from spooler.intake.parts import WINDOW, Part, parts_of
from spooler.ipp.codes import JobState, Operation
from tests.support import sheets
from tests.support.daemon import Daemon
from tests.support.network import Ipp, exchange, order
from tests.support.waiting import free_port, until

ONE, TWO = sheets.numbered(1), sheets.numbered(2)
START = b"\x02office\n"
UEL = b"\x1b%-12345X"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    lpd, raw = free_port(), free_port()
    keys = {"lpd": lpd, "password": "secret", "limits": {"file_bytes": "1 MB", "idle_time": 2}}
    with Daemon(
        tmp_path_factory.mktemp("daemon"), queues={"office": {"printer": "file:out", "raw": raw}}, **keys
    ) as daemon:
        daemon.lpd, daemon.raw = lpd, raw
        yield daemon
    assert "Traceback" not in daemon.log()


@pytest.fixture
def ipp(daemon):
    return Ipp(daemon.port, password="secret")


def control(*lines, user="alice"):
    text = "\n".join(["Hhost", f"P{user}", *lines, ""]).encode()
    return b"\x02%d cfA001host\n%s\0" % (len(text), text)


def data(content, name="dfA001host"):
    return b"\x03%d %s\n%s\0" % (len(content), name.encode(), content)


def wrapped(document):
    opening = b'@PJL JOB NAME="Invoice 7"\r\n@PJL SET USERNAME="erp"\r\n@PJL ENTER LANGUAGE=PDF\r\n'
    return UEL + opening + document + UEL + b"@PJL EOJ\r\n" + UEL


PRINT = control("ldfA001host")


@pytest.mark.parametrize(
    ("sent", "pages"),
    [
        (PRINT + data(TWO), [1, 2]),
        (data(TWO) + PRINT, [1, 2]),
        (control("ldfA001host", "ldfA001host") + data(TWO), [1, 2, 1, 2]),
        (data(TWO, "b") + control("la", "la", "Ua", "fb") + data(ONE, "a"), [1, 1, 1, 2]),
        (data(ONE) + b"\x01\n" + PRINT + data(TWO), [1, 2]),
        (PRINT + b"\x030 dfA001host\n" + TWO, [1, 2]),
        (PRINT + b"\x03125899906843000 dfA001host\n" + TWO, [1, 2]),
        (PRINT + data(TWO)[:-1], [1, 2]),
    ],
    ids=[
        "control first",
        "data first",
        "copies",
        "two files",
        "aborted",
        "no count",
        "Windows",
        "no last zero",
    ],
)
def test_lpd_jobs_print(daemon, ipp, sent, pages):
    before = ipp.newest()
    assert {*exchange(daemon.lpd, START + sent)} == {0}
    assert ipp.newest() == before + 1
    assert order(daemon, before + 1) == pages


def test_the_last_acknowledgement_means_that_the_job_is_on_disk(daemon, ipp):
    ipp.ok(Operation.PAUSE_PRINTER)
    with socket.create_connection(("127.0.0.1", daemon.lpd), 30) as connection:
        connection.sendall(START + control("JÜbersicht", "ldfA001host", user="bob") + data(TWO))
        assert connection.makefile("rb").read(5) == bytes(5)
        daemon.kill()
    daemon.start()
    (job,) = ipp.jobs("not-completed")
    assert (job.value("job-name"), job.value("job-originating-user-name")) == ("Übersicht", "bob")
    ipp.ok(Operation.RESUME_PRINTER)
    assert order(daemon, job.value("job-id")) == [1, 2]


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (PRINT + data(TWO)[:-9], "broke off"),
        (PRINT, "is missing"),
        (data(TWO), "is missing"),
        (PRINT + b"\x030 dfA001host\n" + TWO[:-40], "lacks its end"),
        (PRINT + b"\x031000001 dfA001host\n", "file_bytes"),
        (PRINT + b"\x035 dfA001host\nlonger\0", "longer than its count"),
    ],
    ids=range(6),
)
def test_a_broken_lpd_job_is_refused_and_shows_in_the_history(daemon, ipp, sent, cause):
    before = ipp.newest()
    assert exchange(daemon.lpd, START + sent).lstrip(b"\0").startswith(b"\x01")
    job = ipp.ended(before + 1)
    assert job.value("job-state") == JobState.ABORTED
    assert cause in job.value("job-state-message")


@pytest.mark.parametrize(
    "sent",
    [b"\x02nowhere\n", b"GET / HTTP/1.1\r\n\r\n", b"\x02" + b"a" * 9000, START + b"\x02x\n"],
    ids=range(4),
)
def test_what_is_no_job_is_refused(daemon, sent):
    assert exchange(daemon.lpd, sent).lstrip(b"\0").startswith(b"\x01")


def test_listing_and_removing(daemon, ipp):
    ipp.ok(Operation.PAUSE_PRINTER)
    first = ipp.newest() + 1
    for user in ("alice", "alice", "bob"):
        exchange(daemon.lpd, START + control("Jreport\x1b[2J", "ldfA001host", user=user) + data(ONE))
    short = exchange(daemon.lpd, b"\x03office\n").decode().splitlines()
    assert short[0] == "office is paused"
    assert short[4].split() == ["3rd", "bob", str(first + 2), "report", "[2J", str(len(ONE)), "bytes"]
    long = exchange(daemon.lpd, b"\x04office bob\n").decode()
    assert f"[job {first + 2}]" in long
    assert "alice" not in long
    for agent in (b"bob", b"root"):
        assert b"somebody else's" in exchange(daemon.lpd, b"\x05office %s %d\n" % (agent, first))
    assert exchange(daemon.lpd, b"\x05office alice %d\n" % (first + 1)) == b"job %d dequeued\n" % (first + 1)
    assert exchange(daemon.lpd, b"\x05office bob\n") == b"job %d dequeued\n" % (first + 2)
    assert exchange(daemon.lpd, b"\x05office alice alice\n") == b"job %d dequeued\n" % first
    ipp.ok(Operation.RESUME_PRINTER)
    assert exchange(daemon.lpd, b"\x03office\n").endswith(b"no entries\n")


@pytest.mark.parametrize(
    ("sent", "pages"),
    [
        (TWO * 3, [1, 2] * 3),
        (TWO + ONE, [1, 2, 1]),
        (wrapped(ONE) + wrapped(TWO), [1, 1, 2]),
        (b"ha\n" * 20, [0]),
    ],
    ids=["copies", "two documents", "two PJL jobs", "text"],
)
def test_a_raw_stream_prints_all_that_it_holds(daemon, ipp, sent, pages):
    exchange(daemon.raw, sent)
    assert order(daemon, ipp.newest()) == pages


def test_pjl_names_a_raw_job(daemon, ipp):
    exchange(daemon.raw, wrapped(ONE))
    job = ipp.job(ipp.newest())
    assert (job.value("job-name"), job.value("job-originating-user-name")) == ("Invoice 7", "erp")


def test_probes_of_a_raw_port_make_no_job(daemon, ipp):
    before = ipp.newest()
    for sent in (b"", UEL + b"@PJL INFO STATUS\r\n" + UEL, b"POST / HTTP/1.1\r\nHost: a\r\n\r\ntext"):
        with suppress(OSError):
            exchange(daemon.raw, sent)
    assert ipp.newest() == before


@pytest.mark.parametrize(
    ("sent", "cause"),
    [(TWO[:-40], "lacks its end"), (b"a" * 1_000_001, "file_bytes"), (None, "idle_time")],
    ids=range(3),
)
def test_a_broken_raw_job_is_reset_and_shows_in_the_history(daemon, ipp, sent, cause):
    before = ipp.newest()
    with (
        socket.create_connection(("127.0.0.1", daemon.raw), 30) as connection,
        pytest.raises(ConnectionError),
    ):
        connection.sendall(sent or b"half a text")
        if sent:
            connection.shutdown(socket.SHUT_WR)
        connection.recv(1)
    until(lambda: ipp.newest() > before)
    assert cause in ipp.ended(before + 1).value("job-state-message")


def test_a_pdf_whose_sender_falls_silent_is_kept_as_damaged(daemon, ipp):
    before = ipp.newest()
    with socket.create_connection(("127.0.0.1", daemon.raw), 30) as connection:
        connection.sendall(TWO)
        until(lambda: ipp.newest() > before)
    job = ipp.ended(before + 1)
    assert "idle_time" in job.value("job-state-message")
    assert (job.value("job-state-reasons"), job.value("number-of-documents")) == ("document-format-error", 1)


def split(stream):
    with tempfile.TemporaryFile(buffering=0) as file:
        file.write(stream)
        parts = parts_of(Part(file.fileno(), 0, len(stream)), DaemonLimits())
        return [part.read(0, part.size) for part in parts for _ in range(part.copies)]


LONG = ONE[:9] + b"%" * (WINDOW - len(ONE) + 2) + ONE[9:]  # its end straddles two reads


@given(st.lists(st.sampled_from([ONE, TWO, LONG, wrapped(ONE)]), min_size=1, max_size=4), st.integers(1, 3))
def test_documents_come_apart_as_they_were_joined(documents, copies):
    found = split(b"".join(documents) * copies)
    assert b"".join(found) == b"".join(documents) * copies
    assert [part.count(b"%PDF-") for part in found] == [1] * len(documents) * copies


def test_an_attached_pdf_stays_inside(tmp_path):
    pdf = pikepdf.new()
    pdf.add_blank_page()
    pdf.attachments["inner.pdf"] = TWO
    pdf.save(tmp_path / "outer.pdf", compress_streams=False)
    outer = (tmp_path / "outer.pdf").read_bytes()
    assert TWO in outer
    assert split(outer) == [outer]


@given(st.binary() | st.text("lfPJN\n\r\0 aé").map(str.encode))
def test_any_control_file_is_read_or_refused(text):
    with suppress(ProtocolError):
        assert all(copies > 0 for _, copies in parse_control(text).prints)
