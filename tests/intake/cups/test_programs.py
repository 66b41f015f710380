"""The backend and the filter, run as CUPS runs them: their exit codes and their messages."""

import os
import re
import socket
import subprocess
import sys

import pikepdf
import pytest

from spooler.intake.cups.backend import Exit
from spooler.ipp.codes import JobState, Operation
from tests.support import pdfs, sheets
from tests.support.daemon import Daemon
from tests.support.network import Ipp, order, spooler
from tests.support.waiting import free_port, until

LOCKED = pdfs.document(
    pdfs.page("0 0 9 9 re f"), encryption=pikepdf.Encryption(user="open sesame", owner="x")
)
ARGUMENTS = ("--", 12, "alice", "-a title")


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), password="secret", tls=True) as daemon:
        yield daemon


def environment(daemon, queue="office", **more):
    uri = f"spooler://127.0.0.1:{daemon.port}/{queue}"
    return os.environ | {"DEVICE_URI": uri, "CUPS_CACHEDIR": str(daemon.folder)} | more


def backend(daemon, document, options="", copies=1, **more):
    done = spooler(
        "cups-backend", *ARGUMENTS, copies, options, input=document, env=environment(daemon, **more)
    )
    return done.returncode, done.stderr.decode()


def started(daemon, file, **more):
    command = [sys.executable, "-m", "spooler", "cups-backend", *map(str, ARGUMENTS), "1", "", file]
    return subprocess.Popen(command, env=environment(daemon, **more), stderr=subprocess.PIPE, text=True)


def test_with_no_arguments_the_backend_names_its_scheme():
    done = spooler("cups-backend", "--")
    assert done.returncode == Exit.OK
    assert re.fullmatch(rb'network spooler "Unknown" "[^"]+"\n', done.stdout)


@pytest.mark.parametrize("program", ["cups-backend", "cups-filter"])
def test_wrong_arguments_give_the_usage(program):
    done = spooler(program, "--", 1, "alice")
    assert (done.returncode, done.stderr[:6]) == (1, b"Usage:")


@pytest.mark.parametrize(
    ("more", "pages"), [({}, [1, 2]), ({"FINAL_CONTENT_TYPE": "application/pdf"}, [1, 2] * 2)]
)
def test_standard_input_gets_copies_unless_the_queue_is_raw(daemon, more, pages):
    code, said = backend(daemon, sheets.numbered(2), copies=2, **more)
    assert code == Exit.OK
    assert order(daemon, Ipp(daemon.port).newest()) == pages
    assert f"PAGE: total {len(pages)}\n" in said
    assert "STATE: +connecting-to-device\nSTATE: -connecting-to-device\n" in said
    assert all(re.match("(STATE|INFO|PAGE): ", line) for line in said.splitlines())


@pytest.mark.parametrize(
    ("document", "options", "more", "expected", "words"),
    [
        (LOCKED, "document-password='open sesame'", {}, Exit.OK, "PAGE: total 1"),
        (LOCKED, "", {}, Exit.HOLD, "ERROR: .*password"),
        (LOCKED, "number-up=5", {}, Exit.CANCEL, "ERROR: number-up cannot be"),
        (LOCKED, "media=Papyrus", {}, Exit.CANCEL, "ERROR: media cannot be"),
        (b"%PDF-1.4\nnothing more", "", {}, Exit.CANCEL, "ERROR: "),
        (b"PK\x03\x04" + bytes(99), "", {}, Exit.CANCEL, "ERROR: the file is a ZIP archive"),
        (LOCKED, "", {"queue": "nowhere"}, Exit.STOP, "ERROR: there is no such queue"),
        (LOCKED, "", {"queue": ""}, Exit.STOP, "ERROR: the device URI must be"),
        (
            LOCKED,
            "",
            {"AUTH_PASSWORD": "wrong"},
            Exit.AUTH_REQUIRED,
            "ATTR: auth-info-required=username,password",
        ),
    ],
    ids=range(9),
)
def test_the_exit_code_says_what_cups_should_do(daemon, document, options, more, expected, words):
    code, said = backend(daemon, document, options, **more)
    assert code == expected, said
    assert re.search(words, said)
    assert "sesame" not in said + daemon.log()
    assert not Ipp(daemon.port).jobs("not-completed")


def test_the_backend_answers_on_the_side_channel(daemon):
    ours, theirs = socket.socketpair()
    command = ["sh", "-c", 'exec "$@" 4>&1', "-", sys.executable, "-m", "spooler", "cups-backend"]
    arguments = [*map(str, ARGUMENTS), "1", ""]
    with (
        ours,
        theirs,
        subprocess.Popen(
            [*command, *arguments], env=environment(daemon), stdin=subprocess.PIPE, stdout=theirs
        ) as process,
    ):
        ours.settimeout(30)
        for request, answer in ((b"\3\0\0\0", b"\3\1\0\1\0"), (b"\4\0\0\0", b"\4\7\0\0")):
            ours.sendall(request)
            assert ours.recv(99) == answer
        process.communicate(b"text")
    assert process.returncode == Exit.OK


def test_with_no_daemon_cups_retries_or_turns_to_the_next_in_the_class(daemon, tmp_path):
    (file := tmp_path / "a.pdf").write_bytes(sheets.numbered(1))
    nobody = {"DEVICE_URI": f"spooler://127.0.0.1:{free_port()}/office"}
    alone, member = started(daemon, file, **nobody), started(daemon, file, CLASS="all", **nobody)
    assert "STATE: +offline-report" in alone.communicate()[1]
    member.communicate()
    assert (alone.returncode, member.returncode) == (Exit.RETRY_CURRENT, Exit.FAILED)


def test_the_backend_trusts_the_first_certificate_and_no_other(daemon):
    queue = "office?encryption=required&waitjob=false"
    assert backend(daemon, sheets.numbered(1), queue=queue)[0] == Exit.OK
    (pin,) = daemon.folder.glob("*.sha256")
    pin.write_text("0" * 64)
    code, said = backend(daemon, sheets.numbered(1), queue=queue)
    assert code == Exit.STOP
    assert f"delete {pin}" in said


@pytest.mark.parametrize("event", ["SIGTERM", "the daemon's death"])
def test_while_the_job_waits(daemon, tmp_path, event):
    (file := tmp_path / "a.pdf").write_bytes(sheets.numbered(1))
    ipp = Ipp(daemon.port, password="secret")
    ipp.ended(before := ipp.print(b"text"))
    ipp.ok(Operation.PAUSE_PRINTER)
    with started(daemon, file) as process:
        until(lambda: any(job.value("number-of-documents") for job in ipp.jobs("pending")))
        if event == "SIGTERM":
            process.terminate()
            process.wait(30)
        else:
            daemon.kill()
            assert any("+offline-report" in line for line in process.stderr)
            daemon.start()
        ipp.ok(Operation.RESUME_PRINTER)
        process.communicate(timeout=60)
    assert (process.returncode, ipp.newest()) == (Exit.OK, before + 1)
    expected = JobState.CANCELED if event == "SIGTERM" else JobState.COMPLETED
    assert ipp.job(before + 1).value("job-state") == expected


def test_the_filter_reads_standard_input_and_counts_pages():
    done = spooler("cups-filter", "--", 1, "alice", "a\nSTATE: +x", 2, "", input=sheets.numbered(2))
    assert sheets.on_paper(done.stdout).order == [1, 2, 1, 2]
    assert done.stderr.endswith(b"PAGE: total 4\n")
    assert b"STATE" not in done.stderr


@pytest.mark.parametrize("document", [b"", b"not a PDF", LOCKED], ids=["empty", "text", "locked"])
def test_a_filter_that_fails_says_why_and_prints_nothing(document):
    done = spooler("cups-filter", *ARGUMENTS, 1, "", input=document)
    assert (done.returncode, done.stdout) == (1, b"")
    assert re.fullmatch(rb"ERROR: .+\n", done.stderr)


def test_the_ppd_conforms():
    subprocess.run(["cupstestppd", os.path.dirname(__file__) + "/../../../config/spooler.ppd"], check=True)
