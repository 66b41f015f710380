"""Printer languages that a queue passes on, and uploads that arrive only in part."""

from contextlib import suppress

import pytest

from spooler.ipp.codes import GroupTag, JobState, Operation, Status, Tag
from spooler.ipp.message import attribute
from tests.support import ppds, sheets
from tests.support.cupsd import Listener
from tests.support.daemon import Daemon, files_in
from tests.support.network import InstalledCupsd, Ipp, exchange, order, output, spooler
from tests.support.waiting import free_port, until

ZPL = b"^XA^FO50,50^BCN,100^FD12345^FS^XZ\r\n"
EPL = b'\r\nN\r\nA50,50,0,3,1,1,N,"Parcel"\r\nP1\r\n'
RECEIPT = b"\x1b@Total 4.20\n\n\n"
PCL = b"\x1b%-12345X@PJL ENTER LANGUAGE=PCL\r\n\x1bE\x1b&l0OHello\x0c\x1bE\x1b%-12345X"
TWO = sheets.numbered(2)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    ports = {name: free_port() for name in ("lpd", "labels", "office")}
    queues = {
        "labels": {"pass_through": ["ZPL", "epl", "ESC/POS", "pcl"], "drop_folder": "drop"},
        "office": {"options": {"damaged": "print"}},
    }
    queues = {name: keys | {"printer": "file:out", "raw": ports[name]} for name, keys in queues.items()}
    with Daemon(tmp_path_factory.mktemp("daemon"), queues=queues, lpd=ports["lpd"]) as daemon:
        daemon.ports = ports
        yield daemon
    assert "Traceback" not in daemon.log()


def by_lpd(daemon, queue, data, count):
    control = b"Palice\nldfA001host\n"
    sent = b"\x02%s\n\x02%d cfA001host\n%s\0\x03%d dfA001host\n" % (
        queue.encode(),
        len(control),
        control,
        count,
    )
    exchange(daemon.ports["lpd"], sent + data + b"\0" * bool(count))


def next_job(daemon, queue, send):
    ipp = Ipp(daemon.port, queue)
    before = ipp.newest()
    with suppress(ConnectionError):
        send()
    until(lambda: ipp.newest() > before)
    return ipp.newest()


@pytest.mark.parametrize("data", [ZPL, EPL, RECEIPT, PCL], ids=["zpl", "epl", "escpos", "pcl"])
def test_a_listed_language_passes_on_every_way_in(daemon, data):
    for send in (
        lambda: Ipp(daemon.port, "labels").print(data),
        lambda: exchange(daemon.ports["labels"], data),
        lambda: by_lpd(daemon, "labels", data, len(data)),
        lambda: (daemon.folder / "drop" / "label.txt").write_bytes(data),
    ):
        assert output(daemon, next_job(daemon, "labels", send), "labels") == [data]


def test_copies_are_made_and_other_options_are_warned_of(daemon):
    ipp = Ipp(daemon.port, "labels")
    number = ipp.print(PCL, {"copies": 2, "number_up": 2}, document_format="application/vnd.hp-PCL")
    assert output(daemon, number, "labels") == [PCL, PCL]
    assert "without number-up" in ipp.job(number).value("job-state-message")


def test_a_command_without_a_signature_passes_by_its_declared_format(daemon):
    number = Ipp(daemon.port, "labels").print(b"~JC\n", document_format="application/vnd.zebra-zpl")
    assert output(daemon, number, "labels") == [b"~JC\n"]


def test_another_queue_refuses_it_by_name(daemon):
    ipp = Ipp(daemon.port)
    answer = ipp.ask(Operation.PRINT_JOB, ZPL)
    assert answer.code == Status.DOCUMENT_FORMAT_NOT_SUPPORTED
    assert "ZPL" in answer.groups[0].value("status-message")
    job = ipp.ended(next_job(daemon, "office", lambda: exchange(daemon.ports["office"], EPL)))
    assert job.value("job-state") == JobState.ABORTED
    assert "pass_through: [epl]" in job.value("job-state-message")


@pytest.mark.parametrize("way", ["raw", "lpd"])
def test_a_pdf_that_is_cut_short_prints_only_when_asked(daemon, way):
    ipp, half = Ipp(daemon.port), TWO[:-40]
    ways = {
        "raw": lambda: exchange(daemon.ports["office"], half),
        "lpd": lambda: by_lpd(daemon, "office", half, 0),
    }
    number = next_job(daemon, "office", ways[way])
    assert "document-format-error" in ipp.ended(number).plain()["job-state-reasons"]
    assert spooler("retry", number, env=daemon.env).returncode == 0
    assert ipp.ended(number).value("job-state") == JobState.ABORTED
    assert not [path for path in files_in(daemon.folder / "out") if path.name.startswith(f"{number:06}")]
    assert spooler("retry", number, "-o", "damaged=print", env=daemon.env).returncode == 0
    assert order(daemon, number) == [1, 2]
    assert "may be missing" in ipp.job(number).value("job-state-message")
    assert ipp.newest() == number


def test_labels_pass_through_cups_in_both_directions(tmp_path):
    (tmp_path / "label.zpl").write_bytes(ZPL)
    (tmp_path / "label.pdf").write_bytes(sheets.numbered((288, 432)))
    queues = {
        "labels": {"printer": "cups:zebra", "pass_through": "zpl"},
        "office": {"printer": "file:out", "options": {"media": "4x6"}},
    }
    with InstalledCupsd() as cups, Listener() as printer:
        cups.add_printer("zebra", printer.uri, ppd=ppds.sample_driver(tmp_path, "zebra").read_bytes())
        with Daemon(tmp_path, cups, queues=queues) as daemon:
            cups.add_printer("backend", f"spooler://127.0.0.1:{daemon.port}/labels", ppd=cups.ppd)
            cups.lp("backend", tmp_path / "label.zpl")
            assert printer.wait() == [ZPL]

            cups.add_printer("everywhere", Ipp(daemon.port).uri, "-m", "everywhere")
            made = cups.root / "etc/ppd/everywhere.ppd"
            until(lambda: made.exists() and b"cupsFilter2" in made.read_bytes())
            label = ("everywhere", tmp_path / "label.pdf")
            [job] = output(daemon, next_job(daemon, "office", lambda: cups.lp(*label)))
            assert sheets.on_paper(job).boxes[0][1] == pytest.approx((0, 0, 288, 432), abs=4)


def test_overrides_name_the_documents_of_a_job(daemon):
    ipp, small = Ipp(daemon.port), attribute("media", Tag.KEYWORD, "iso_a5_148x210mm")
    members = attribute("document-numbers", Tag.RANGE, (2, 2)), attribute("pages", Tag.RANGE, (1, 1)), small
    job = {"overrides": attribute("overrides", Tag.COLLECTION, members)}
    number = ipp.ok(Operation.CREATE_JOB, job=job).group(GroupTag.JOB).value("job-id")
    for last in (False, True):
        ipp.ok(Operation.SEND_DOCUMENT, TWO, job_id=number, last_document=last)
    sizes = [size for part in output(daemon, number) for size in sheets.on_paper(part).sizes]
    assert sizes == [sheets.A4, sheets.A4, sheets.A5, sheets.A4]
