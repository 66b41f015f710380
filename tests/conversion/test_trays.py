"""Paper, tray and type by page, read back from the page device, from raster headers and from the handover."""

import re
from dataclasses import replace

import pytest

from spooler import conversion
from spooler.errors import OptionError
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.printers.handover import for_cups, for_ipp
from spooler.printers.job_template import job_template
from spooler.printers.ppd import read_ppd
from spooler.ticket.options import parse_options, split_options
from spooler.ticket.settling import ticket_for
from tests.support import ppds, rasters
from tests.support.sheets import A3, A4, job, numbered, on_paper

TYPES = ppds.feature("MediaType", {"Plain": "", "Letterhead": ppds.request("/MediaType (Letterhead)")})
OFFICE = ppds.profile(ppds.TRAYS, TYPES, ppds.duplex())
DRIVERLESS = Profile(
    format="pwg",
    resolution=30,
    media=OFFICE.media,
    default_media=OFFICE.default_media,
    media_sources=("tray-1", "tray-2"),
    copies_by_attribute=True,
)
# A printer that keeps its tray and type, and says with each page what they are.
PRINTER = """
/Kept << /MediaPosition null /MediaType null >> def
/setpagedevice { dup length dict copy Kept { pop 2 copy known { 2 copy get Kept 2 index 3 -1 roll put
  2 copy undef } if pop } forall systemdict /setpagedevice get exec } def
/currentpagedevice { systemdict /currentpagedevice get exec dup length dict copy
  Kept { 2 index 3 1 roll put } forall } def
"""
SAY = b"(FED ) print Kept /MediaPosition get =only ( ) print Kept /MediaType get = grestore showpage"


def fed(pages, options, profile=OFFICE):
    """Each side's page number and tray, and then its type if it has one."""
    data = job(numbered(pages), options, profile).replace(b"grestore showpage", SAY)
    # The job's procedures must find the stand-ins above, and not be bound to the operators.
    paper = on_paper(data, PRINTER)
    said = re.findall(r"FED (\S+) (\S+)", paper.said.replace("--nostringval--", "null"))
    return " ".join(
        f"{page}:{tray.replace('null', 'auto')}{kind.replace('null', '')}"
        for page, (tray, kind) in zip(paper.order, said, strict=True)
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("AP_FIRSTPAGE_InputSlot=Tray1 InputSlot=Tray2", "1:1 2:2 3:2"),
        ("first-page-media=tray-1,Letterhead copies=2", "1:1Letterhead 2:auto 3:auto " * 2),
        ("first-page-media-source=Tray1 InputSlot=Tray2 Duplex", "1:1 2:1 3:2"),
        ("first-page-media-source=Tray1 page-ranges=2-3 outputorder=reverse", "3:auto 2:1"),
        ("1:InputSlot=Tray1 InputSlot=Tray2 Duplex", "1:1 0:1 2:2 3:2"),
        (
            "overrides={pages=2-3 media-col={media-source=tray-2}},{pages=3 media-type=Letterhead}",
            "1:auto 2:2 3:2Letterhead",
        ),
        ("overrides={pages=2147483647-2147483647 media-source=tray-1}", "1:auto 2:auto 3:1"),
        ("job-sheets=standard job-sheets-media=Tray2 1,3:media-source=tray-1", "0:2 1:1 2:auto 3:1"),
        ("job-sheets-col={job-sheets=standard media-col={media-source=tray-2}}", "0:2 1:auto 2:auto 3:auto"),
    ],
)
def test_trays_in_postscript(options, expected):
    assert fed(3, options) == expected.strip()


def test_a_booklets_cover_stays_one_sheet():
    assert re.findall(r":(\w+)", fed(8, "booklet 1:media-source=tray-1")) == ["1", "1", "auto", "auto"]


def test_a_size_by_page():
    assert on_paper(job(numbered(3), "2:media=A3", OFFICE)).sizes == [A4, A3, A4]


def test_trays_in_raster_headers(tmp_path):
    pages = rasters.read(job(numbered(2), "first-page-media-source=tray-1 media-source=tray-2", DRIVERLESS))
    assert [page.header["MediaPosition"] for page in pages] == [20, 21]
    laserjet = read_ppd(ppds.sample_driver(tmp_path, "laserjet"))
    pages = rasters.read(job(numbered(2), "2:InputSlot=Tray2 InputSlot=Tray1 Resolution=150dpi", laserjet))
    assert [page.header["MediaPosition"] for page in pages] == [8, 1]


def converted(tmp_path, options, profile):
    (tmp_path / "in.pdf").write_bytes(numbered(3))
    ticket = ticket_for(parse_options(split_options(options)), profile)
    list(conversion.run_part(tmp_path / "in.pdf", ticket, Settings(), Report()))
    return ticket


def test_an_ipp_printer_is_told_the_pages_as_sent(tmp_path):
    told = for_ipp(
        converted(tmp_path, "2:media-source=tray-1 copies=2 job-sheets=standard", DRIVERLESS)
    ).options
    [override] = job_template(told, A4, {"overrides-supported": ["pages", "media-col"]}, print)["overrides"]
    assert override["pages"] == [(3, 3), (6, 6)]
    assert override["media-col"][0]["media-source"] == ["tray-1"]
    with pytest.raises(OptionError, match="overrides-supported"):
        job_template(told, A4, {"overrides-supported": ["pages", "document-numbers"]}, print)


def test_a_driverless_cups_queue_is_refused(tmp_path):
    assert for_cups(converted(tmp_path, "1:media-source=tray-1", OFFICE)).options["copies"] == "1"
    with pytest.raises(OptionError, match="CUPS queue"):
        for_cups(converted(tmp_path, "1:media-source=tray-1", DRIVERLESS))


IN_PJL = ppds.feature("InputSlot", {"Auto": "", "Tray1": "@PJL SET SOURCETRAY=TRAY1"}, section="JCLSetup")


@pytest.mark.parametrize(
    ("options", "profile", "words"),
    [
        ("1:media-source=tray-1", Profile(), "only a PPD"),
        ("1:media-source=tray-1", ppds.profile(), "offers none"),
        ("1:media-source=tray-1", ppds.profile(IN_PJL), "once for the whole job"),
        ("1:media-source=tray-1", replace(DRIVERLESS, media_sources=()), "offers none"),
        ("1:media-source=tray-9", OFFICE, "Tray1, Tray2"),
        ("1:sides=one-sided", OFFICE, "only media"),
        ("0:media=A4", OFFICE, "pages from 1"),
        ("overrides=1", OFFICE, "collections"),
        ("overrides={pages=1 document-copies=2 media=A3}", OFFICE, "every copy"),
    ],
)
def test_what_cannot_be_done_is_refused(options, profile, words):
    with pytest.raises(OptionError, match=words):
        job(numbered(1), options, profile)
