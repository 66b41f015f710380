"""Feature code and PJL, as they reach the printer."""

import re

import pytest

from spooler.errors import OptionError
from spooler.printers.ppd import profile_from_ppd
from tests import sweep_ppds
from tests.support import pdfs, ppds
from tests.support.sheets import A3, job, numbered, on_paper, printed

PIN = """
*CustomPin True: "(PIN ) print ="
*ParamCustomPin Digits: 1 passcode 4 4
*CustomOwner True: "@PJL SET OWNER=<22>\\1<22><0A>"
*ParamCustomOwner Name: 1 string 1 20
"""


def says(word):
    return f"(SAID {word}) ="


def test_features_run_once_and_in_the_order_of_the_ppd():
    printer = ppds.profile(
        ppds.feature("Staple", {"None": says("loose"), "One": says("stapled")}, order=90),
        ppds.feature("Early", {"On": says("early")}, order=5),
        ppds.feature("Each", {"On": says("page")}, order=1, section="PageSetup"),
        ppds.feature("First", {"On": says("prolog")}, order=99, section="Prolog"),
        ppds.feature("Never", {"On": says("server")}, section="ExitServer"),
        f'*JobPatchFile 1: "{says("patch")}"\n',
        ppds.TRAYS,
        ppds.duplex(),
    )
    said = printed(numbered(2), "staple=one media=A4,tray-2 Duplex=DuplexTumble", printer).said
    assert re.findall(r"(?:SAID |/)(?!Tumble)(\w+)", said) == [
        *("patch", "prolog", "early", "MediaPosition", "PageSize", "Duplex", "stapled", "page", "page")
    ]


@pytest.mark.parametrize(
    "code",
    [
        "nosuchoperator",
        "1 2 << /Half 5 dict begin nosuchoperator",
        "{ (never closed",
        "} pop",
        "//nosuchname",
        "<zz>",
        "(caf\xe9) pop " + "1 pop " * 60,
        "clear",
    ],
)
def test_a_feature_that_fails_does_not_end_the_job(code):
    printer = ppds.profile(ppds.feature("Odd", {"On": code}, order=1), ppds.duplex("DuplexNoTumble"))
    data = job(numbered(2), "", printer)
    paper = on_paper(data + b"(LEFT ) print count =only ( ) print countdictstack =")
    assert (paper.order, paper.asked("Duplex")) == ([1, 2], ["true"])
    assert "LEFT 0 3" in paper.said
    assert data.isascii()
    assert max(map(len, data.splitlines())) <= 255


def test_the_pjl_wrapper_names_the_job_once():
    saver = ppds.feature("Saver", {"Off": "", "On": "@PJL SET ECONOMODE=ON<0A>"}, section="JCLSetup")
    printer = ppds.profile(ppds.JCL, saver)
    data = job(numbered(1), "Saver=yes user=zoë job-name='a\"\n@PJL RESET'", printer)
    assert data.partition(b"%!PS")[0] == (
        b'\x1b%-12345X@PJL\n@PJL JOB NAME = "a__@PJL RESET"\n@PJL SET USERNAME = "zoe"\n'
        b"@PJL SET ECONOMODE=ON\n@PJL ENTER LANGUAGE = POSTSCRIPT\n"
    )
    assert data.endswith(b"%%EOF\n\x1b%-12345X@PJL EOJ\n\x1b%-12345X")
    assert on_paper(data).order == [1]
    assert b"\x1b" not in job(numbered(1), "emit-jcl=false", printer)


def test_custom_values_are_checked_and_written_as_data():
    owner = ppds.feature("Owner", {"None": ""}, section="JCLSetup")
    printer = ppds.profile(ppds.JCL, ppds.feature("Pin", {"None": ""}), owner, PIN)
    data = job(numbered(1), "Pin=Custom.0042 Owner=ada", printer)
    assert b'@PJL SET OWNER="ada"\n' in data
    assert "PIN 0042" in on_paper(data).said
    for wrong in ("Pin=Custom.12", "Pin=abcd", "Owner='a\"b'", "Owner='a\nb'"):
        with pytest.raises(OptionError, match="Allowed: None, or"):
            job(numbered(1), wrong, printer)


def test_a_chosen_tray_is_not_undone_by_the_page_size():
    printer = ppds.profile(ppds.TRAYS, "*RequiresPageRegion All: True\n")
    assert re.findall(rb"Feature: \*(Page\w+)", job(numbered(1), "InputSlot=Tray1", printer)) == [
        b"PageRegion"
    ]
    assert re.findall(rb"Feature: \*(Page\w+)", job(numbered(1), "", printer)) == [b"PageSize"]


def test_a_page_is_whole_where_the_ppds_code_asks_for_the_paper_turned():
    printer = profile_from_ppd(ppds.ppd().replace(b"[595 842]", b"[842 595]"))
    assert printed(numbered(1), "", printer).boxes[0][1] == pytest.approx((0, 0, 842, 595), abs=6)


def test_monochrome_sets_the_switch_that_the_printer_bills_by():
    printer = ppds.profile(ppds.feature("ARCMode", {"CMColor": says("color"), "CMBW": says("black")}))
    assert re.findall(r"SAID (\w+)", printed(numbered(1), "print-color-mode=monochrome", printer).said) == [
        "black"
    ]
    assert printed(numbered(1), "ColorModel=Gray").asked("ProcessColorModel") == ["/DeviceGray"]


def test_a_driver_for_pdf_gets_plain_postscript():
    printer = ppds.profile('*cupsFilter: "application/vnd.cups-pdf 0 -"\n', ppds.JCL, ppds.duplex())
    data = job(numbered(1), "media=A3 sides=two-sided-long-edge", printer)
    paper = on_paper(data)
    assert data.startswith(b"%!PS")
    assert (paper.sizes, paper.asked("Duplex")) == ([A3], ["true"])


def test_a_sample_of_vendor_ppds():
    found = list(ppds.vendor_ppds(lambda names: sweep_ppds.across_makers(names, 1)))
    assert len(found) >= 15
    assert {
        name: faults for name, data in found if (faults := sweep_ppds.faults(profile_from_ppd(data)))
    } == {}


@pytest.mark.parametrize("error", ["interrupt", "timeout"])
def test_a_job_that_is_cancelled_or_timed_out_in_feature_code_ends(error):
    code = f"$error /newerror true put $error /errorname /{error} put stop"
    data = job(numbered(1), "", ppds.profile(ppds.feature("Slow", {"On": code})))
    server = b"currentfile cvx { stopped { (ENDED) = $error /newerror false put quit } if } exec\n"
    paper = on_paper(server + data)
    assert "ENDED" in paper.said
    assert not paper.pictures


def test_each_needed_font_is_included_in_the_setup():
    font = pdfs.page("BT /F1 12 Tf 9 9 Td (a) Tj ET")
    data = job(pdfs.document(font))
    setup = data[data.index(b"%%BeginSetup") : data.index(b"%%EndSetup")]
    assert b"%%DocumentNeededResources: font Helvetica\n" in data
    assert b"\n%%IncludeResource: font Helvetica\n" in setup
