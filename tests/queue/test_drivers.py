"""A PPD's own filters run before a job goes to a socket or an IPP printer."""

import gzip
import logging
import re
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spooler.cli.checks.printers import check_printers
from spooler.config.loading import load_config
from spooler.errors import ConfigurationError, OptionError, SpoolerError, UnsupportedFormatError
from spooler.model.settings import Settings
from spooler.printers.driver import JobIdentity, driver_for, profile_for
from spooler.printers.filter_options import plain_text
from spooler.printers.handover import for_ipp
from spooler.printers.ppd import profile_from_ppd, read_ppd
from spooler.queue.job import State
from spooler.queue.service import Submission
from spooler.queue.workers import tasks
from spooler.sources import pjl
from spooler.ticket.options import parse_options
from spooler.ticket.settling import ticket_for
from tests.support import ghostscript, pdfs, ppds
from tests.support.cupsd import Listener
from tests.support.daemon import letter, service, write_config
from tests.support.drivers import CASES, PIN, driver_ppds
from tests.support.ipp_printer import IppPrinter

FINISHER = {"Finisher": "FinAMURBBK"}
CLIENTS = b"%!PS\n/Helvetica findfont 24 scalefont setfont 72 700 moveto (Hello) show showpage\n"


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    return driver_ppds(tmp_path_factory.mktemp("ppds"))


@pytest.fixture
def made(tmp_path, monkeypatch):
    """Runs a worker's task in this process. Gives the printer's data and the job's warnings."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tasks, "progress", None)

    def make(ppd, options=None, document=None, scheme="socket"):
        Path("document").write_bytes(document := document or letter())
        driver, job = driver_for(read_ppd(ppd), scheme), JobIdentity("office", 12, "abc")
        ticket = ticket_for(parse_options(options or {}), profile_for(driver, read_ppd(ppd)))
        if document.startswith(b"%PDF"):
            report, _ = tasks.convert([tmp_path / "document"], ticket, Settings(), driver, job, for_ipp)
        else:
            report, _ = tasks.pass_on([tmp_path / "document"], ticket, driver, job)
        return Path("output").read_bytes(), report.warnings

    return make


def scripted(folder, script, *parts):
    """A PPD whose filter is that shell script."""
    program = folder / "filter"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    line = f'*cupsFilter2: "application/vnd.cups-postscript application/x-acme 0 {program}"\n'
    (folder / "acme.ppd").write_bytes(ppds.ppd(line, *parts))
    return folder / "acme.ppd"


def on_socket(listener, ppd, **keys):
    return {"printer": f"socket://127.0.0.1:{listener.port}", "ppd": str(ppd), **keys}


async def ended(spooler, queue, options, document=None):
    job = await spooler.submit(Submission(queue, "alice", options=options), document or letter())
    return await spooler.wait(job.id)


async def test_each_kind_of_printer_gets_its_own_language_and_no_pin_is_kept(tmp_path, real, caplog):
    caplog.set_level(logging.DEBUG)
    with ExitStack() as stack:
        printers = {name: stack.enter_context(Listener()) for name in CASES}
        queues = {name: on_socket(printer, real[name]) for name, printer in printers.items()}
        async with service(tmp_path, queues=queues) as spooler:
            for name, (_, options, signs) in CASES.items():
                job = await ended(spooler, name, options)
                assert job.state is State.COMPLETED, job
                assert [sign for sign in signs if sign not in printers[name].wait()[0]] == []
                assert not re.search(rf"'{PIN}'|Digit", repr(job))
                assert not [each for each in (await spooler.report(job.id)).warnings if "filter" in each]
    assert not re.search(rf"[=.(]{PIN}\b", caplog.text)
    assert b"HPFIDigit" not in (tmp_path / "var/jobs.db").read_bytes()


@pytest.mark.parametrize("case", ["pxl", "pdf"])
async def test_each_copy_that_is_stapled_or_passed_on_is_a_locked_job_of_its_own(tmp_path, real, case):
    _, lock, signs = CASES[case]
    options = {"StapleLocation": "UpperLeft", "copies": 2, **lock}
    with Listener() as printer:
        queue = on_socket(printer, real[case], postscript=True)
        async with service(tmp_path, queues={"office": queue}) as spooler:
            assert (await ended(spooler, "office", options | FINISHER)).state is State.COMPLETED
            assert (await ended(spooler, "office", lock | {"copies": 2}, CLIENTS)).state is State.COMPLETED
        jobs = printer.wait(4)
    assert [b"STAPLE=LEFTTOP" in job for job in jobs] == [True, True, False, False]
    for job in jobs:
        assert [job.count(sign) for sign in signs] == [1] * len(signs), job[:900]
        assert re.findall(rb"SET (?:COPIES|QTY)=(\d+)", job) == [b"1"]


async def test_an_ipp_printer_with_a_ppd_gets_the_same(tmp_path, real):
    async with IppPrinter(formats=("application/octet-stream",)) as printer:
        queues = {"labels": {"printer": printer.uri, "ppd": str(real["label"])}}
        async with service(tmp_path, queues=queues) as spooler:
            assert (await ended(spooler, "labels", {})).state is State.COMPLETED
        assert printer.printed[0].data.startswith(b"~DGR")


async def test_a_filter_is_confined_and_a_failed_one_sends_nothing(tmp_path, caplog):
    private = tmp_path / "spooler.yaml"
    ppd = scripted(tmp_path, f"echo half; cat {private} || echo 'ERROR: kept out' >&2; exit 1")
    with Listener() as printer:
        async with service(tmp_path, queues={"office": on_socket(printer, ppd)}) as spooler:
            job = await ended(spooler, "office", {})
    assert (job.state, printer.jobs) == (State.FAILED, [])
    assert "kept out" in repr(job) or "Landlock" in caplog.text


def test_a_filter_is_called_as_cups_calls_it(made, tmp_path):
    script = 'printf "%s|" "$@" "$PRINTER" "$FINAL_CONTENT_TYPE"; head -c 4 "$PPD"; head -c 4; cat <&3'
    ppd = scripted(
        tmp_path, f"{script}; echo 'WARNING: low' >&2; echo 'DEBUG: x' >&2; cat >&4", ppds.COLLATE, ppds.TRAYS
    )
    ppd.write_bytes(gzip.compress(b"\xef\xbb\xbf" + ppd.read_bytes()))
    options = {"job-name": "Café `id`", "requesting-user-name": "bob", "Collate": "False", "copies": 2}
    data, warnings = made(ppd, options | {"InputSlot": "Tray2", "media": "A5"})
    number, user, title, copies, told, *rest = data.decode().split("|")
    assert (number, user, title, copies) == ("12", "bob", "Cafe _id_", "1")
    assert set(told.split()) == {"noCollate", "InputSlot=Tray2", "PageSize=A5", "job-uuid=urn:uuid:abc"}
    assert rest == ["office", "application/x-acme", "*PPD%!PS"]
    assert warnings == ["The driver's filter filter said: low"]


@pytest.mark.parametrize(
    ("script", "cause"),
    [("cat; exit 3", "exit status 3"), ("cat; kill -SEGV $$", "Segmentation"), ("true", "wrote nothing")],
)
def test_a_filter_that_fails_fails_the_job(made, tmp_path, script, cause):
    with pytest.raises(SpoolerError, match=cause):
        made(scripted(tmp_path, script))


@pytest.mark.parametrize(
    ("script", "warns"), [("head -c 3000", True), ("cat", False), ("cat /dev/stdin", False)]
)
def test_a_filter_that_ends_well_in_the_middle_of_the_job_gives_a_warning(made, tmp_path, script, warns):
    _, warnings = made(scripted(tmp_path, script))
    assert ["did not read the whole job" in each for each in warnings] == [True] * warns


def test_a_filters_message_does_not_repeat_a_pin(made, tmp_path):
    pin = ppds.feature("Password", {"None": "", PIN: ""})
    with pytest.raises(SpoolerError, match=r"bad Password=\*\*\*") as error:
        made(scripted(tmp_path, 'echo "ERROR: bad $5" >&2; exit 1', pin), {"Password": PIN})
    assert PIN not in str(error.value)


@given(st.text())
def test_a_title_stays_text_in_a_shell_in_pjl_and_in_postscript(title):
    assert re.fullmatch(r"(?!-)[^\0-\x1f\x7f-\U0010ffff`$\"'\\%()&;|<>/]{1,80}", plain_text(title, "none"))


def test_a_file_gets_no_driver(made, real):
    assert made(real["label"], scheme="file")[0][:4] in (b"RaS2", b"2SaR")


@pytest.mark.parametrize("case", ["ricoh", "hp", "pdf"])
def test_the_pages_survive_and_copies_are_made_once(made, real, case):
    data, _ = made(real[case], {"copies": 3, "sides": "one-sided", "media": "A4", **CASES[case][1]})
    start, _ = pjl.opening(data)
    pages = ghostscript.printed(data[start : len(data) - pjl.closing(data)], "-dDoNumCopies")
    assert [page.size for page in pages] == [(595, 842)] * 3
    assert all(ghostscript.ink_box(page) for page in pages)
    assert not re.search(rb"(COPIES|QTY)=(?!1\n)", data[:start])


def test_labels_are_copied_once(made, real):
    data, _ = made(real["label"], {"copies": 3})
    assert (data.count(b"^XGR:"), data.count(b"^PQ")) == (3, 0)


def test_pjl_names_the_paper_that_the_pages_have(made, real):
    a5 = pdfs.page("0 0 9 9 re f", (420, 595))
    assert b"FITTOPAGESIZE=A5\n" in made(real["pdf"], {"media": "auto"}, pdfs.document(a5))[0]
    mixed = pdfs.document(a5, pdfs.page("0 0 9 9 re f", (595, 842)))
    assert b"FITTOPAGESIZE" not in made(real["pdf"], {"media": "auto"}, mixed)[0]


def test_hp_locks_only_when_asked_and_only_with_the_pin_given(made, real):
    assert b"HOLD" not in made(real["hp"], {"HPPinPrnt": "False"})[0]
    assert made(real["hp"], {"HPPinPrnt": "True"})[1] == ["The job is locked, but was given no PIN."]
    assert b"HOLDKEY=0002" in made(real["hp-whole-pin"], {"HPPinPrnt": "True", "HPDigit": "0002"})[0]
    with pytest.raises(OptionError, match="did not take the PIN"):  # hpps would make it 0000
        made(real["hp-whole-pin"], {"HPPinPrnt": "True", "HPDigit": "739155"})


def test_a_shell_command_in_an_option_does_not_reach_foomatic(made, real):
    with pytest.raises(OptionError, match="UserCode"):
        made(real["ricoh"], {"UserCode": "`id`"})


def test_a_missing_filter_stops_only_the_jobs_that_need_it(made, real, monkeypatch, tmp_path):
    monkeypatch.setenv("CUPS_SERVERBIN", str(tmp_path))
    for case in ("hp", "ricoh"):
        plain = {"sides": "two-sided-long-edge", "print-color-mode": "monochrome", "copies": 2}
        assert made(real[case], plain)[0].startswith(b"%!PS")
    packages = {"label": "cups", "pxl": "cups-filters", "ricoh": "cups-filters"}
    for case, package in (packages | {"hp": "printer-driver-postscript-hp"}).items():
        with pytest.raises(ConfigurationError, match=rf"\(Debian package {package}\)"):
            made(real[case], CASES[case][1])
    always = tmp_path / "always.ppd"
    always.write_bytes(real["hp"].read_bytes().replace(b"HPPinPrnt: False", b"HPPinPrnt: True"))
    with pytest.raises(ConfigurationError, match="HPPinPrnt"):
        made(always)


async def test_check_names_the_missing_package(real, monkeypatch, tmp_path):
    monkeypatch.setenv("CUPS_SERVERBIN", str(tmp_path))
    with Listener() as printer:
        queues = {case: on_socket(printer, real[case]) for case in ("label", "hp", "pdf")}
        queues["locked"] = on_socket(printer, real["hp"], options={"HPPinPrnt": "True"})
        findings, _ = await check_printers(load_config(write_config(tmp_path, queues=queues)), tmp_path)
    found = {each.subject.removesuffix(": driver"): each for each in findings}
    assert [found[name].level for name in queues] == ["error", "warning", "ok", "error"]
    assert "rastertolabel (Debian package cups)" in found["label"].message
    assert "printer-driver-postscript-hp" in found["hp"].message and "HPPinPrnt" in found["hp"].message


def test_an_unknown_filter_that_takes_postscript_is_needed_by_every_job():
    line = '*cupsFilter: "application/vnd.cups-postscript 0 acme"\n'
    assert not driver_for(profile_from_ppd(ppds.ppd(line)), "socket").keeps_postscript
    assert driver_for(profile_from_ppd(ppds.ppd(line, ppds.JCL)), "socket").keeps_postscript
    with pytest.raises(ConfigurationError, match="takes only text/plain"):
        driver_for(profile_from_ppd(ppds.ppd('*cupsFilter: "text/plain 0 texttotext"\n')), "socket")


@pytest.mark.parametrize("case", ["pxl", "pdf", "ricoh", "hp"])
def test_a_clients_postscript_goes_through_the_driver(made, real, case):
    _, options, signs = CASES[case]
    wrapped = b"\x1b%-12345X@PJL\n@PJL ENTER LANGUAGE=POSTSCRIPT\n" + CLIENTS + b"\x1b%-12345X"
    data, _ = made(real[case], options, wrapped)
    assert all(sign in data for sign in signs)
    assert data.count(b"ENTER LANGUAGE") <= 1


def test_a_clients_own_lock_is_kept_or_the_job_is_refused(made, real, tmp_path):
    held = b"\x1b%-12345X@PJL SET HOLD=ON\n@PJL ENTER LANGUAGE=POSTSCRIPT\n" + CLIENTS + b"\x1b%-12345X"
    assert made(real["hp"], {}, held)[0] == held
    with pytest.raises(UnsupportedFormatError):
        made(real["pxl"], {}, held)
    (tmp_path / "a.ppd").write_bytes(ppds.ppd(ppds.feature("JobHold", {"None": "", "Private": "hold"})))
    with pytest.raises(OptionError, match="without its lock"):
        made(tmp_path / "a.ppd", {"JobHold": "Private"}, CLIENTS)


def test_an_error_that_foomatic_hides_fails_the_job(made, real):
    with pytest.raises(SpoolerError, match=r"foomatic-rip failed.*(undefined|Unrecoverable)"):
        made(real["pxl"], {}, CLIENTS + b"nonsense showpage\n")


async def test_a_locked_job_is_still_locked_when_it_is_printed_again(tmp_path, real):
    with Listener() as printer:
        async with service(tmp_path, queues={"office": on_socket(printer, real["hp"])}) as spooler:
            job = await ended(spooler, "office", CASES["hp"][1])
            await spooler.retry(job.id)
            assert "The job is locked, but was given no PIN." in (await spooler.wait(job.id)).warnings
        assert [b"HOLD=ON" in data for data in printer.wait(2)] == [True, True]
