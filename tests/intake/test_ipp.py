"""The IPP server, as ipptool and other clients see it."""

import datetime
import gzip
import io
import re
import socket
import subprocess
import time
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import spooler
from spooler.ipp import codec
from spooler.ipp.codes import GroupTag, JobState, Operation, PrinterState, Status, Tag
from spooler.ipp.message import attribute
from tests.support import ppds, sheets
from tests.support.daemon import Daemon, letter
from tests.support.network import Ipp, exchange, order, output
from tests.support.waiting import free_port, until

PDF = sheets.numbered(2)
POSTSCRIPT = b"%!PS\n9 9 99 99 rectfill showpage\n"
UEL = b"\x1b%-12345X"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    (folder / "mono.ppd").write_bytes(ppds.ppd(ppds.TRAYS, color=False, default="Letter"))
    queues = {
        "office": {"printer": "file:out"},
        "mono": {"printer": "file:out", "ppd": "mono.ppd", "postscript": True, "options": {"media": "A5"}},
        "büro": {"printer": "file:out"},
        "off": {"printer": f"socket://127.0.0.1:{free_port()}"},
    }
    with Daemon(folder, queues=queues, limits={"file_bytes": "3 MB", "attribute_bytes": 20_000}) as daemon:
        yield daemon
    assert "Traceback" not in daemon.log()


@pytest.fixture
def ipp(daemon):
    return Ipp(daemon.port)


def picture(kind):
    Image.new("RGB", (40, 40), "red").save(file := io.BytesIO(), kind)
    return file.getvalue()


def raster(kind):
    spooler.convert(letter(), file := io.BytesIO(), format=kind, options="printer-resolution=72dpi")
    return file.getvalue()


def bare_deflate(data):
    return zlib.compress(data, wbits=-15)


@pytest.mark.parametrize(("suite", "queue"), [("1.1", "office"), ("2.0", "mono")])
def test_ipptool_passes(daemon, tmp_path, suite, queue):
    samples = {".pdf": letter(), ".ps": POSTSCRIPT}
    for name, data in [
        (f"document-{paper}{end}", data) for paper in ("a4", "letter") for end, data in samples.items()
    ]:
        (tmp_path / name).write_bytes(data)
    for name in ("color.jpg", "gray.jpg"):
        (tmp_path / name).write_bytes(picture("JPEG"))
    command = ["ipptool", "-V", suite, "-tf", "document-a4.pdf", Ipp(daemon.port, queue).uri]
    done = subprocess.run([*command, f"ipp-{suite}.test"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert "[FAIL]" not in done.stdout
    assert re.search(r"Release-Job +\[PASS\]", done.stdout)
    assert suite == "1.1" or re.search(r"PWG 5100.12 .*\[PASS\]", done.stdout)


@pytest.mark.parametrize("queue", ["office", "mono"])
def test_the_attributes_of_ipp_everywhere(daemon, tmp_path, queue):
    """The rest of that file prints raster samples that CUPS does not ship."""
    with open("/usr/share/cups/ipptool/ipp-everywhere.test") as file:
        (tmp_path / "checks.test").write_text(re.search(r"(?ms)^\{.*?^\}", file.read())[0])
    command = ["ipptool", "-V", "2.0", "-t", Ipp(daemon.port, queue).uri, tmp_path / "checks.test"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert re.search(r"PWG 5100.14 .*\[PASS\]", done.stdout), done.stdout


def test_the_printers_own_abilities_are_advertised(daemon):
    told = Ipp(daemon.port, "mono").printer()
    assert told["color-supported"] == [False]
    assert told["sides-supported"] == ["one-sided"]
    assert told["media-default"] == ["iso_a5_148x210mm"]
    assert len(told["media-supported"]) == len(ppds.SIZES)
    assert told["media-top-margin-supported"] == [635]
    assert len(told["media-source-supported"]) > 1
    assert "media-col-database" not in told


def test_every_advertised_value_is_taken(daemon):
    for queue in ("office", "mono"):
        ipp = Ipp(daemon.port, queue)
        answer = ipp.ok(Operation.GET_PRINTER_ATTRIBUTES, requested_attributes=["all", "media-col-database"])
        told = answer.group(GroupTag.PRINTER)
        offered = {
            name: told.get(f"{name}-supported") for name in told.plain()["job-creation-attributes-supported"]
        }
        del offered["overrides"]  # it lists members, which test_advertised.py tries
        offered["media-col"] = told.get("media-col-database")
        for name, values in offered.items():
            for value in values.values if values and values.tag not in (Tag.RANGE, Tag.BOOLEAN) else ():
                if name != "media-col" or value[0].values[0][0].tag != Tag.RANGE:
                    ipp.ok(Operation.VALIDATE_JOB, job={name: attribute(name, values.tag, value)})


def test_the_icons_are_there(ipp):
    paths = [re.sub("http://[^/]+", "", uri) for uri in ipp.printer()["printer-icons"]]
    assert [Image.open(io.BytesIO(ipp.post(None, method="GET", path=p).body)).width for p in paths] == [
        48,
        128,
        512,
    ]


FORMATS = {
    "application/pdf": letter,
    "image/jpeg": lambda: picture("JPEG"),
    "image/png": lambda: picture("PNG"),
    "image/tiff": lambda: picture("TIFF"),
    "image/webp": lambda: picture("WEBP"),
    "image/gif": lambda: picture("GIF"),
    "image/bmp": lambda: picture("BMP"),
    "text/plain": lambda: b"A line\n",
    "image/pwg-raster": lambda: raster("pwg"),
    "image/urf": lambda: raster("urf"),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_prints_named_unnamed_and_inside_pjl(daemon, ipp, kind):
    data = FORMATS[kind]()
    wrapped = UEL + b"@PJL JOB\r\n" + data + UEL + b"@PJL EOJ\r\n" + UEL
    unnamed = "application/octet-stream"
    for document, declared in ((data, kind), (data, unnamed), (wrapped, unnamed)):
        assert (
            ipp.ended(ipp.print(document, document_format=declared)).value("job-impressions-completed") == 1
        )


def test_postscript_passes_only_where_it_is_allowed(daemon, ipp):
    for declared in ("application/postscript", "application/octet-stream"):
        assert (
            ipp.ask(Operation.PRINT_JOB, POSTSCRIPT, document_format=declared).code
            == Status.DOCUMENT_FORMAT_NOT_SUPPORTED
        )
    assert output(daemon, Ipp(daemon.port, "mono").print(POSTSCRIPT)) == [POSTSCRIPT]


def test_options_arrive_in_their_ipp_syntaxes(daemon, ipp):
    size = (attribute("x-dimension", Tag.INTEGER, 14800), attribute("y-dimension", Tag.INTEGER, 21000))
    media = attribute("media-col", Tag.COLLECTION, (attribute("media-size", Tag.COLLECTION, size),))
    number = ipp.print(sheets.numbered(4), {"copies": 2, "page_ranges": [(1, 1), (3, 4)], "media_col": media})
    paper = sheets.on_paper(*output(daemon, number))
    assert (paper.order, {*paper.sizes}) == ([1, 3, 4] * 2, {sheets.A5})
    assert ipp.job(number).plain()["page-ranges"] == [(1, 1), (3, 4)]


@pytest.mark.parametrize(
    ("job", "more", "status"),
    [
        ({"sides": "three-sided"}, {}, Status.ATTRIBUTES_NOT_SUPPORTED),
        ({"sides": "three-sided"}, {"ipp_attribute_fidelity": False}, Status.OK_IGNORED_OR_SUBSTITUTED),
        ({"page_ranges": (5, 2)}, {"ipp_attribute_fidelity": False}, Status.ATTRIBUTES_NOT_SUPPORTED),
        ({"copies": 2**31 - 1}, {}, Status.ATTRIBUTES_NOT_SUPPORTED),
        ({"glitter": True}, {}, Status.OK_IGNORED_OR_SUBSTITUTED),
        ({"glitter": True}, {"ipp_attribute_fidelity": True}, Status.ATTRIBUTES_NOT_SUPPORTED),
        ({"glitter": True}, {"job_mandatory_attributes": "glitter"}, Status.ATTRIBUTES_NOT_SUPPORTED),
        ({"overlay": "/etc/passwd"}, {}, Status.ATTRIBUTES_NOT_SUPPORTED),
    ],
)
def test_what_cannot_be_honoured_is_named(ipp, job, more, status):
    answer = ipp.ask(Operation.VALIDATE_JOB, job=job, **more)
    assert answer.code == status
    assert [*answer.group(GroupTag.UNSUPPORTED).plain()] == [name.replace("_", "-") for name in job]


@pytest.mark.parametrize(
    ("compression", "pack"),
    [
        ("gzip", gzip.compress),
        ("gzip", lambda data: gzip.compress(data[:99]) + gzip.compress(data[99:])),
        ("deflate", bare_deflate),
        ("deflate", zlib.compress),
    ],
)
def test_compressed_documents_print(daemon, ipp, compression, pack):
    assert order(daemon, ipp.print(pack(PDF + b"\n" * 900_000), compression=compression)) == [1, 2]


def test_a_chunked_gzip_body_after_100_continue(daemon, ipp):
    body = gzip.compress(ipp.encode(Operation.PRINT_JOB) + PDF)
    with socket.create_connection(("127.0.0.1", daemon.port), 30) as connection:
        connection.sendall(
            head("Transfer-Encoding: chunked", "Content-Encoding: gzip", "Expect: 100-continue")
        )
        assert connection.recv(999).startswith(b"HTTP/1.1 100 ")
        for at in range(0, len(body), 7):
            connection.sendall(b"%x\r\n%s\r\n" % (len(body[at : at + 7]), body[at : at + 7]))
        connection.sendall(b"0\r\n\r\n")
        answer = connection.makefile("rb").read().partition(b"\r\n\r\n")[2]
    assert order(daemon, codec.decode(answer)[0].group(GroupTag.JOB).value("job-id")) == [1, 2]


def head(*fields):
    lines = [
        "POST /ipp/print/office HTTP/1.1",
        "Host: localhost",
        "Content-Type: application/ipp",
        "Connection: close",
    ]
    return "\r\n".join([*lines, *fields, "", ""]).encode()


def test_a_broken_upload_leaves_nothing(daemon, ipp):
    before, spool = ipp.newest(), {*(daemon.folder / "var/spool").iterdir()}
    body = ipp.encode(Operation.PRINT_JOB) + PDF
    chunk, chunked = b"%x\r\n%s\r\n" % (len(body), body), head("Transfer-Encoding: chunked")
    exchange(daemon.port, head(f"Content-Length: {len(body) + 1}") + body)
    exchange(daemon.port, chunked + chunk)
    with socket.create_connection(("127.0.0.1", daemon.port), 30) as connection:
        connection.sendall(chunked + chunk)
        ipp.printer()  # by its answer, the daemon has read the first chunk
        connection.sendall(b"not a chunk\r\n")
    cut = ipp.post(gzip.compress(body)[:-4], {"Content-Encoding": "gzip"})
    assert codec.decode(cut.body)[0].code == Status.COMPRESSION_ERROR
    for data in (gzip.compress(PDF)[:-9], PDF):
        assert ipp.ask(Operation.PRINT_JOB, data, compression="gzip").code == Status.COMPRESSION_ERROR
    until(lambda: {*(daemon.folder / "var/spool").iterdir()} <= spool)
    assert ipp.newest() == before


@pytest.mark.parametrize(
    ("document", "more", "limit"),
    [
        (b"a" * 3_000_001, {}, "file_bytes"),
        (gzip.compress(b"a" * 50_000_000, 1), {"compression": "gzip"}, "file_bytes"),
        (PDF, {"requested_attributes": ["a" * 200] * 200}, "attribute_bytes"),
    ],
    ids=["large", "inflating", "attributes"],
)
def test_past_a_limit_comes_a_refusal_that_names_it(ipp, document, more, limit):
    answer = ipp.ask(Operation.PRINT_JOB, document, **more)
    assert (answer.code, answer.request_id) == (Status.REQUEST_ENTITY_TOO_LARGE, 7)
    assert limit in answer.groups[0].value("status-message")


def test_a_job_of_several_documents_prints_once_it_is_closed(daemon, ipp):
    number = ipp.ok(Operation.CREATE_JOB).group(GroupTag.JOB).value("job-id")
    for pages in (1, 3):
        ipp.ok(Operation.SEND_DOCUMENT, sheets.numbered(pages), job_id=number, last_document=False)
    assert "job-incoming" in ipp.job(number).plain()["job-state-reasons"]
    ipp.ok(Operation.CLOSE_JOB, job_id=number)
    assert order(daemon, number) == [1, 1, 2, 3]
    assert (
        ipp.ask(Operation.SEND_DOCUMENT, PDF, job_id=number, last_document=True).code == Status.NOT_POSSIBLE
    )


def test_pausing_holding_and_cancelling(daemon):
    alice, bob = Ipp(daemon.port, "b%C3%BCro"), Ipp(daemon.port, "b%C3%BCro", user="bob")
    alice.ok(Operation.PAUSE_PRINTER)
    assert alice.printer("printer-state", "printer-state-reasons") == {
        "printer-state": [PrinterState.STOPPED],
        "printer-state-reasons": ["paused"],
    }
    first, second, bobs = alice.print(PDF), alice.print(PDF), bob.print(PDF)
    assert [job.value("job-id") for job in alice.jobs("not-completed", first_index=2, limit=1)] == [second]
    assert alice.job(first).plain()["job-state-reasons"] == ["printer-stopped"]
    bob.ok(Operation.HOLD_JOB, job_id=bobs)
    assert alice.ask(Operation.CANCEL_MY_JOBS, job_ids=[first, bobs]).code == Status.NOT_POSSIBLE
    assert len(alice.jobs("pending")) == 2
    alice.ok(Operation.CANCEL_MY_JOBS)
    alice.ok(Operation.RESUME_PRINTER)
    states = {job.value("job-id"): job.value("job-state") for job in alice.jobs()}
    assert states == {first: JobState.CANCELED, second: JobState.CANCELED, bobs: JobState.PENDING_HELD}
    bob.ok(Operation.RELEASE_JOB, job_id=bobs)
    assert order(daemon, bobs) == [1, 2]


def test_a_job_with_a_time_or_a_pin_waits(daemon, ipp):
    soon = datetime.datetime.fromtimestamp(int(time.time()) + 2, datetime.UTC)
    timed = ipp.print(PDF, {"job_hold_until_time": attribute("job-hold-until-time", Tag.DATE_TIME, soon)})
    pinned = ipp.ask(Operation.PRINT_JOB, PDF, job_password=b"4711").group(GroupTag.JOB).value("job-id")
    assert ipp.ended(timed).value("date-time-at-completed") >= soon
    assert ipp.job(pinned).value("job-state") == JobState.PENDING_HELD


def test_states_come_with_their_reasons(daemon, ipp):
    failed = ipp.ended(ipp.print(b"%PDF-1.4\nnothing more"))
    assert (failed.value("job-state"), failed.value("job-state-reasons")) == (
        JobState.ABORTED,
        "document-format-error",
    )
    off = Ipp(daemon.port, "off")
    number = off.print(PDF)
    until(lambda: off.printer()["printer-state"] == [PrinterState.STOPPED])
    assert off.printer()["printer-state-reasons"] != ["none"]
    assert "printer-stopped" in off.job(number).plain()["job-state-reasons"]
    off.ok(Operation.IDENTIFY_PRINTER, message="Is this you?")
    assert "Is this you?" in off.printer()["printer-state-message"][0]


def test_an_unknown_queue_job_or_operation(daemon, ipp):
    assert Ipp(daemon.port, "nowhere").ask(Operation.PRINT_JOB, PDF).code == Status.NOT_FOUND
    assert ipp.ask(Operation.CANCEL_JOB, job_id=2**31 - 1).code == Status.NOT_FOUND
    assert ipp.ask(0x0003).code == Status.OPERATION_NOT_SUPPORTED
    assert codec.decode(ipp.post(b"\x02\x00").body)[0].code == Status.BAD_REQUEST


def test_a_waiting_job_is_held_and_released_as_the_rfc_tabulates(ipp):
    number = ipp.ok(Operation.CREATE_JOB).group(GroupTag.JOB).value("job-id")
    ipp.ok(Operation.RELEASE_JOB, job_id=number)
    answer = ipp.ask(Operation.HOLD_JOB, job_id=number, job_hold_until="night")
    assert answer.code == Status.OK_IGNORED_OR_SUBSTITUTED
    assert answer.group(GroupTag.UNSUPPORTED).plain() == {"job-hold-until": ["night"]}
    job = ipp.job(number)
    assert job.value("job-state") == JobState.PENDING_HELD
    assert (job.value("attributes-charset"), job.value("attributes-natural-language")) == ("utf-8", "en")
    ipp.ok(Operation.CANCEL_JOB, job_id=number)
    assert ipp.ask(Operation.RELEASE_JOB, job_id=number).code == Status.NOT_POSSIBLE


def test_a_job_that_only_waits_its_turn_has_no_reason(ipp):
    """A receipt is made before the job starts, or else says what is being done."""
    job = ipp.ok(Operation.PRINT_JOB, PDF).group(GroupTag.JOB)
    assert (job.value("job-state") == JobState.PENDING) == (job.value("job-state-reasons") == "none")
    ipp.ended(job.value("job-id"))


def test_a_wrong_format_or_compression_is_refused_before_a_wrong_option(ipp):
    for more, status in (
        ({"document_format": "image/x-other"}, Status.DOCUMENT_FORMAT_NOT_SUPPORTED),
        ({"compression": "compress"}, Status.COMPRESSION_NOT_SUPPORTED),
    ):
        assert ipp.ask(Operation.VALIDATE_JOB, job={"sides": "three-sided"}, **more).code == status


def test_an_attribute_is_named_as_unsupported_once(ipp):
    answer = ipp.ask(Operation.VALIDATE_JOB, job={"job_mascot": b"1"}, job_mascot=b"1")
    assert [one.name for one in answer.group(GroupTag.UNSUPPORTED).attributes] == ["job-mascot"]


@pytest.mark.parametrize(("asked", "answered"), [((1, 1), (1, 1)), ((1, 2), (1, 1)), ((2, 2), (2, 0))])
def test_the_answer_has_the_nearest_of_our_versions(ipp, asked, answered):
    answer, _ = codec.decode(ipp.post(bytes(asked) + ipp.encode(Operation.VALIDATE_JOB)[2:]).body)
    assert (answer.code, answer.version) == (Status.OK, answered)


def test_the_answer_is_in_the_clients_charset(daemon):
    ipp = Ipp(daemon.port, "b%C3%BCro")
    request = ipp.encode(Operation.GET_PRINTER_ATTRIBUTES).replace(b"\x05utf-8", b"\x08us-ascii")
    answer, _ = codec.decode(ipp.post(request).body)
    assert answer.groups[0].value("attributes-charset") == "us-ascii"
    assert answer.group(GroupTag.PRINTER).value("printer-name") == "b?ro"
    assert ipp.printer()["printer-name"] == ["büro"]


NAMES = """job-id job-ids limit first-index my-jobs which-jobs requested-attributes document-format
compression job-name copies media media-col page-ranges job-hold-until job-hold-until-time job-uri"""
VALUES = st.one_of(
    st.integers(-(2**31), 2**31 - 1),
    st.booleans(),
    st.text(max_size=300),
    st.binary(max_size=9),
    st.just((3, 1)),
)
GROUPS = st.dictionaries(st.sampled_from(NAMES.split()), VALUES, max_size=4)
HARMLESS = [
    Operation.VALIDATE_JOB,
    Operation.GET_JOBS,
    Operation.GET_JOB_ATTRIBUTES,
    Operation.GET_PRINTER_ATTRIBUTES,
]


@given(st.sampled_from(HARMLESS), GROUPS, GROUPS)
def test_any_attributes_get_an_ipp_answer(daemon, operation, first, job):
    assert Ipp(daemon.port).ask(operation, job=job, **first).code < Status.INTERNAL_ERROR


def test_job_impressions_leave_copies_out_and_ended_jobs_come_last_ended_first(daemon):
    ipp = Ipp(daemon.port)
    held = ipp.print(PDF, {"job_hold_until": "indefinite"})
    printed = ipp.ended(ipp.print(PDF, {"copies": 3}))
    assert (printed.value("job-impressions"), printed.value("job-impressions-completed")) == (2, 6)
    ipp.ok(Operation.CANCEL_JOB, job_id=held)
    assert [job.value("job-id") for job in ipp.jobs("completed")[:2]] == [held, printed.value("job-id")]


@pytest.mark.parametrize(
    ("job", "status"),
    [
        ({"page_ranges": [(1, 3), (3, 4)]}, Status.BAD_REQUEST),
        ({"job_hold_until": "night"}, Status.OK_IGNORED_OR_SUBSTITUTED),
    ],
)
def test_overlapping_ranges_and_named_periods(daemon, job, status):
    assert Ipp(daemon.port).ask(Operation.VALIDATE_JOB, job=job).code == status
