"""Where real IPP printers stray from the standards, each built after a printer's recorded answers."""

import asyncio
import ssl
import subprocess

import pytest

from spooler.errors import PrinterError, PrinterUnavailableError
from spooler.ipp.codes import JobState, Operation, Status, Tag
from spooler.ipp.message import attribute
from spooler.model.media import size_named
from spooler.printers import ipp
from spooler.printers.address import parse_address
from spooler.printers.attributes import profile_from_attributes
from spooler.printers.device import CancelledAtPrinterError, OutcomeUnknownError, Output
from spooler.printers.handover import MARGINS, for_ipp
from spooler.printers.job_template import job_template, paper_of
from spooler.queue.job import State
from spooler.queue.service import Submission
from spooler.ticket.options import parse_options, split_options
from spooler.ticket.settling import ticket_for
from tests.support import pdfs, rasters, sheets
from tests.support.daemon import letter, service
from tests.support.ipp_printer import IppPrinter
from tests.support.waiting import eventually

A4, LETTER, PHOTO = "iso_a4_210x297mm", "na_letter_8.5x11in", "na_index-4x6_4x6in"
PWG, URF, PS = "image/pwg-raster", "image/urf", "application/postscript"
INKJET = {
    "document-format-supported": [PWG, URF],
    "color-supported": [True],
    "sides-supported": ["one-sided", "two-sided-long-edge"],
    "media-supported": [LETTER, A4, PHOTO],
    "media-default": [LETTER],
    "media-ready": [LETTER, PHOTO],
    "media-source-supported": ["main"],
    "media-col-supported": ["media-size", "media-source", *MARGINS],
    **{f"{name}-supported": [0, 300] for name in MARGINS},
    "pwg-raster-document-resolution-supported": [(72, 72, 3)],
    "pwg-raster-document-type-supported": ["sgray_8", "srgb_8"],
    "urf-supported": ["W8", "SRGB24", "RS72", "DM3"],
}
BORDERLESS = "page-left=0 page-right=0 page-top=0 page-bottom=0"
LETTER_SIZE = {"media-size": [{"x-dimension": [21590], "y-dimension": [27940]}]}


def document(*papers):
    return pdfs.document(*(pdfs.page("1 0 0 rg 20 20 50 50 re f", size_named(paper)) for paper in papers))


def told(folder, printer, options="", papers=(LETTER,)):
    """The job's attributes and its warnings."""
    profile, path, warnings = profile_from_attributes(printer), folder / "job", []
    path.write_bytes(sheets.job(document(*papers), options, profile))
    given = for_ipp(ticket_for(parse_options(split_options(options)), profile)).options
    return job_template(given, paper_of(path), printer, warnings.append), warnings


def test_keywords_are_read_in_any_case():
    """The Epson XP-430 says Srgb_8."""
    printer = INKJET | {
        "document-format-supported": ["Image/PWG-Raster"],
        "pwg-raster-document-type-supported": ["Sgray_8", "Srgb_8"],
        "sides-supported": ["One-Sided", "Two-Sided-Long-Edge"],
        "pwg-raster-document-sheet-back": ["Flipped"],
        "output-bin-default": ["Face-Up"],
    }
    profile = profile_from_attributes(printer)
    assert (profile.duplex, profile.back_side, profile.face_up) == (True, "flipped", True)
    [page] = rasters.read(sheets.job(document(LETTER), "", profile))
    assert page.picture.getpixel((40, 750)) == (255, 0, 0)


@pytest.mark.parametrize(
    ("changes", "format", "back"),
    [
        ({}, "pwg", "rotated"),
        ({"urf-supported": [], "pwg-raster-document-sheet-back-supported": ["Rotated"]}, "pwg", "rotated"),
        ({"pwg-raster-document-sheet-back": ["normal"]}, "pwg", "normal"),
        ({"pwg-raster-document-type-supported": []}, "urf", "rotated"),  # Canon MF720C
        ({"pwg-raster-document-type-supported": ["sgray_8"]}, "urf", "rotated"),
        ({"document-format-supported": [URF], "urf-supported": ["w8,dm4,rs72"]}, "urf", "manual-tumble"),
    ],
)
def test_one_raster_format_fills_the_gaps_of_the_other(changes, format, back):
    profile = profile_from_attributes(INKJET | changes)
    assert (profile.format, profile.back_side, profile.resolution) == (format, back, 72)


def test_the_limits_of_a_roll_are_no_paper_and_a_disc_is_round():
    names = ["roll_min_12x12.7mm", "roll_max_103x1000mm", "disc_12cm_18x120mm"]
    profile = profile_from_attributes(INKJET | {"media-supported": names})
    assert [media.size for media in profile.media] == [size_named("120x120mm")]
    assert profile.custom_sizes == (size_named(names[0]), size_named(names[1]))


@pytest.mark.parametrize("format", [PWG, URF, PS])
@pytest.mark.parametrize(
    ("options", "papers", "media"),
    [
        ("", [A4, A4], [LETTER]),
        ("", [PHOTO, PHOTO], [PHOTO]),
        ("media=auto", [A4], [A4]),
        ("media=A4", [PHOTO], [A4]),
        ("", [LETTER, LETTER, PHOTO], None),
    ],
)
def test_the_printer_is_told_the_paper_that_the_data_is_for(tmp_path, format, options, papers, media):
    template, _ = told(tmp_path, INKJET | {"document-format-supported": [format]}, options, papers)
    assert (template.get("media"), template.get("media-col")) == (media, None)


def test_a_tray_goes_with_the_size(tmp_path):
    template, _ = told(tmp_path, INKJET, "media-source=main")
    assert template == {"media-col": [LETTER_SIZE | {"media-source": ["main"]}]}


def test_zero_margins_are_asked_for_or_warned_of(tmp_path):
    zeros = {name: [0] for name in MARGINS}
    assert told(tmp_path, INKJET, BORDERLESS) == ({"media-col": [LETTER_SIZE | zeros]}, [])
    laser = INKJET | {f"{name}-supported": [423] for name in MARGINS}
    for options in (BORDERLESS, f"media=Letter {BORDERLESS}", "page-left=5"):
        template, [warning] = told(tmp_path, laser, options)
        assert template == {"media": [LETTER]}
        assert "margin of 4.23 mm" in warning
    assert told(tmp_path, laser, "page-left=36") == ({"media": [LETTER]}, [])


def test_an_early_airprint_printer_is_told_of_grey_in_its_own_word(tmp_path):
    template, _ = told(tmp_path, INKJET | {"output-mode-supported": ["monochrome"]}, "ColorModel=Gray")
    assert template == {"media": [LETTER], "output-mode": ["monochrome"]}


class Attempt:
    title, user, token = "letter", "ada", "0123456789"

    def __init__(self):
        self.facts, self.warnings = {}, []
        self.warn = self.warnings.append

    async def note(self, **facts):
        self.facts.update(facts)

    def show(self, status):
        pass


def device_for(uri, folder):
    return ipp.IppDevice(parse_address(uri, folder), folder)


async def send(device, attempt=None, size=2000):
    path = device.state_dir / "job"
    path.write_bytes(b"%" * size)
    await device.send(Output(path, PS, {}), attempt or Attempt())


@pytest.mark.parametrize(
    ("state", "reason", "error"),
    [
        (JobState.COMPLETED, "document-format-error", PrinterError),  # HP ENVY 5530
        (JobState.PROCESSING, "document-format-error", PrinterError),  # HP Officejet Pro 8600
        (JobState.COMPLETED, "Completed-With-Errors", PrinterError),
        (JobState.COMPLETED, "document-unprintable-error", PrinterError),
        (JobState.COMPLETED, "job-canceled-at-device", CancelledAtPrinterError),
    ],
)
async def test_the_reasons_prevail_over_the_state(tmp_path, state, reason, error):
    async with IppPrinter() as printer:
        printer.outcome, printer.outcome_reason = state, reason
        with pytest.raises(error, match=reason.lower() if error is PrinterError else None):
            await send(device_for(printer.uri, tmp_path))


@pytest.mark.parametrize("create_job", [True, False])
async def test_a_cut_off_upload_is_not_delivered_to_a_printer_that_never_says_job_incoming(
    tmp_path, create_job
):
    async with IppPrinter(create_job=create_job) as printer:
        printer.waiting_reason, printer.cut_offs = "none", [1000]
        printer.outcome = JobState.PROCESSING
        device, attempt = device_for(printer.uri, tmp_path), Attempt()
        with pytest.raises(PrinterUnavailableError):
            await send(device, attempt)
        for _ in range(2):  # the second time, as after a restart
            with pytest.raises(OutcomeUnknownError):
                await device.resume(attempt)
        assert printer.jobs[0].state == JobState.CANCELED


async def test_no_printer_is_believed_to_have_what_was_never_sent(tmp_path):
    async with IppPrinter() as printer:
        printer.cut_offs = [1000]
        device, attempt = device_for(printer.uri, tmp_path), Attempt()
        with pytest.raises(PrinterUnavailableError):
            await send(device, attempt, size=16_000_000)
        with pytest.raises(OutcomeUnknownError):
            await device.resume(attempt)
        await send(device, size=1_000_000)
        assert len(printer.jobs[1].data) == 1_000_000


async def test_a_lost_answer_prints_once_where_the_printer_tells_that_it_has_all(tmp_path):
    async with IppPrinter() as printer:
        printer.cut_offs = [2000]
        device, attempt = device_for(printer.uri, tmp_path), Attempt()
        with pytest.raises(PrinterUnavailableError):
            await send(device, attempt)
        assert await device.resume(attempt)


async def test_operations_that_a_printer_lists_and_lacks(tmp_path):
    """The Samsung C1860 refuses Create-Job, and the Brother MFC-J870DW Get-Job-Attributes."""
    async with IppPrinter() as printer:
        printer.unknown = {
            Operation.CREATE_JOB: Status.OPERATION_NOT_SUPPORTED,
            Operation.GET_JOB_ATTRIBUTES: Status.BAD_REQUEST,
        }
        device, attempt = device_for(printer.uri, tmp_path), Attempt()
        await send(device, attempt)
        assert (len(printer.printed), attempt.warnings) == (1, [])
        printer.outcome = JobState.ABORTED
        with pytest.raises(PrinterError):
            await send(device)


async def test_ipp_1_1_is_kept_only_where_it_helps(tmp_path):
    async with IppPrinter() as old, IppPrinter() as new:
        old.newest_version = (1, 1)
        await send(device_for(old.uri, tmp_path))
        assert [request.version for request in old.requests].count((2, 0)) == len(old.printed) == 1
        new.refusals = [Status.BAD_REQUEST] * 2
        device = device_for(new.uri, tmp_path)
        with pytest.raises(PrinterError, match="bad request"):
            await send(device)
        await send(device)
        assert new.requests[-1].version == (2, 0)


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """Makes the TLS side of a printer. Each has one of two certificates."""
    folder = tmp_path_factory.mktemp("keys")
    command = "openssl req -x509 -nodes -subj /CN=printer"
    subprocess.run(f"{command} -newkey rsa:2048 -keyout key -out 0".split(), cwd=folder, check=True)
    subprocess.run(f"{command} -key key -out 1".split(), cwd=folder, check=True)

    def context(ciphers, certificate=0):
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        made.load_cert_chain(folder / str(certificate), folder / "key")
        made.maximum_version = ssl.TLSVersion.TLSv1_2
        made.set_ciphers(ciphers)
        return made

    return context


@pytest.mark.parametrize(
    ("offered", "taken"),
    [
        ("AES128-SHA", "AES128-SHA"),
        ("AES256-GCM-SHA384", "AES256-GCM-SHA384"),
        ("AES256-GCM-SHA384:ECDHE-RSA-AES128-GCM-SHA256", "ECDHE-RSA-AES128-GCM-SHA256"),
    ],
)
async def test_rsa_key_exchange_is_only_for_printers_that_know_nothing_else(
    tmp_path, secured, offered, taken
):
    async with IppPrinter(tls=secured(offered)) as printer:
        await send(device_for(printer.uri, tmp_path))
    assert (len(printer.printed), printer.ciphers) == (1, {taken})


async def test_the_certificate_counts_with_rsa_key_exchange_too(tmp_path, secured):
    async with IppPrinter(tls=secured("AES128-SHA")) as first:
        device = device_for(first.uri, tmp_path)
        await send(device)
    async with IppPrinter(tls=secured("AES128-SHA", 1), port=first.port) as second:
        for _ in range(2):  # with the digest in memory, and then from its file
            with pytest.raises(PrinterUnavailableError, match="has changed"):
                await send(device)
    assert second.requests == []


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
async def test_a_redirect_on_the_same_host_is_followed(tmp_path, secured, status):
    async with IppPrinter() as plain, IppPrinter(tls=secured("ECDHE")) as secure:
        plain.redirects = {
            "/ipp/print": (status, "/moved"),
            "/moved": (status, f"https://127.0.0.1:{secure.port}/ipp/print"),
        }
        await send(device_for(plain.uri, tmp_path))
    assert len(secure.printed) == 1
    assert {request.groups[0].value("printer-uri") for request in secure.requests} == {secure.uri}


async def test_a_redirect_elsewhere_or_out_of_tls_or_in_a_circle_is_not(tmp_path, secured):
    async with IppPrinter() as other, IppPrinter() as plain, IppPrinter(tls=secured("ECDHE")) as secure:
        for printer, location, words in (
            (plain, f"http://localhost:{other.port}/", "not the same host"),
            (plain, "http://[", "not the same host"),
            (secure, f"http://127.0.0.1:{other.port}/", "not as secure"),
            (plain, "/ipp/print", "again and again"),
        ):
            printer.redirects = {"/ipp/print": (307, location)}
            with pytest.raises(PrinterUnavailableError, match=words):
                await send(device_for(printer.uri, tmp_path))
    assert other.requests == []


async def test_a_printer_that_names_no_format_prints_once_the_profile_does(tmp_path):
    async with IppPrinter(formats=()) as printer:
        printer.more = [attribute(f"{name}-supported", Tag.INTEGER, 0, 300) for name in MARGINS]
        profile = {"format": "ps", "margins": "0"}
        queues = {"unknown": {"printer": printer.uri}, "known": {"printer": printer.uri, "profile": profile}}
        async with service(tmp_path, queues=queues) as spooler:
            await spooler.submit(Submission("unknown"), letter())
            await eventually(lambda: "names no document format" in spooler.queue("unknown").message)
            job = await spooler.submit(Submission("known"), letter())
            assert (await asyncio.wait_for(spooler.wait(job.id), 60)).state is State.COMPLETED
    [got] = printer.jobs
    size = {"media-size": [{"x-dimension": [21000], "y-dimension": [29700]}]}
    assert (got.format, got.template["media-col"]) == (PS, [size | {name: [0] for name in MARGINS}])
