"""Each stapled copy is a set of its own, and a banner is in none."""

import os
import subprocess
from dataclasses import replace

import pytest

from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.printers.handover import for_ipp
from spooler.queue.service import Submission
from spooler.ticket.options import parse_options
from spooler.ticket.parts import parts_of
from spooler.ticket.settling import ticket_for
from tests import sweep_ppds
from tests.support import ppds, sheets
from tests.support.daemon import files_in, service
from tests.support.network import spooler

STAPLES = {"None": ppds.request("/Staple 0"), "One": ppds.request("/Staple 3")}
STAPLE = ppds.feature("Staple", STAPLES)
CANON = ppds.feature("Collate", {"True": "", "False": ""}) + ppds.feature(
    "Finishing", {"Col": ppds.request("/Collate true"), "None": ppds.request("/Collate false")}
)
TWO = sheets.numbered(2)


def documents(data):
    return [b"%!PS-Adobe" + rest.partition(b"%%EOF")[0] for rest in data.split(b"%!PS-Adobe")[1:]]


@pytest.mark.parametrize("more", ["", ppds.JCL, ppds.COLLATE, CANON], ids=["bare", "PJL", "collate", "Canon"])
def test_copies_are_stapled_one_by_one(more):
    assert sweep_ppds.joined(ppds.profile(STAPLE, more), "Staple", "One") == []


@pytest.mark.parametrize(("options", "count"), [("", 1), ("Finishing=None", 2)])
def test_the_printer_collates_by_a_vendors_feature_unless_that_is_turned_off(options, count):
    assert (
        len(documents(sheets.job(TWO, f"Staple=One copies=2 {options}", ppds.profile(STAPLE, CANON))))
        == count
    )


@pytest.mark.parametrize("more", ["", ppds.JCL], ids=["bare", "PJL"])
def test_the_whole_stream_prints_and_is_counted(more):
    printer, report = ppds.profile(ppds.feature("Staple", STAPLES, "One"), more), Report()
    data = sheets.job(TWO, "copies=2 collate=false job-sheets=standard,standard", printer, report=report)
    paper = sheets.on_paper(data)
    assert paper.order == [0, 1, 2, 1, 2, 0]
    assert paper.asked("Staple") == ["0", "3", "3", "0"]
    assert (report.sheets, report.size, len(report.pages)) == (6, len(data), 2)
    assert report.warnings == ["The copies are collated, so that each can be finished by itself."]


@pytest.mark.parametrize(
    ("keyword", "choices", "count"),
    [
        ("RIPunch", "None LeftEU4", 2),
        ("ARFold", "FoldOff FoldHalf", 2),
        ("Combination", "None Booklet", 2),
        ("StapleJob", "TrueM PrinterS", 1),
        ("ARBinding", "BindLeft BindTop", 1),
        ("FolderNumber", "0 1", 1),
    ],
)
def test_what_counts_as_finishing(keyword, choices, count):
    printer = ppds.profile(ppds.feature(keyword, dict.fromkeys(choices.split(), "")))
    assert len(documents(sheets.job(TWO, f"{keyword}={choices.split()[1]} copies=2", printer))) == count


def test_one_raster_file_warns():
    printer, report = Profile(format="pwg", resolution=30, finishings=(4,)), Report()
    sheets.job(TWO, "finishings=staple copies=2", printer, report=report)
    assert "finished as one set" in report.warnings[0]


@pytest.mark.parametrize("most", [1, 99])
def test_an_ipp_printer_gets_a_loose_banner_and_collated_sets(most):
    printer = replace(Profile(), format="pwg", finishings=(4,), copies=most, copies_by_attribute=True)
    options = parse_options({"finishings": "staple", "copies": 3, "collate": False, "job-sheets": "standard"})
    (banner, once), (body, times) = parts_of(options, ticket_for(options, printer))
    told = for_ipp(body).options
    assert once == 1
    assert "finishings" not in for_ipp(banner).options
    assert (told["finishings"], told.get("copies", [1])[0] * times) == ([4], 3)
    assert "uncollated" not in str(told)


async def test_a_queue_sends_each_set_as_a_job(tmp_path):
    (ppd := tmp_path / "a.ppd").write_bytes(ppds.ppd(STAPLE))
    options = {"Staple": "One", "copies": 2, "job-sheets": "standard"}
    async with service(tmp_path, queues={"office": {"printer": "file:out", "ppd": str(ppd)}}) as daemon:
        job = await daemon.wait((await daemon.submit(Submission("office", options=options), TWO)).id)
    papers = [sheets.on_paper(file.read_bytes()) for file in files_in(tmp_path / "out")]
    assert sorted((one.order, one.asked("Staple")) for one in papers) == [
        ([0], ["0"]),
        *[([1, 2], ["3"])] * 2,
    ]
    assert (job.pages, job.sheets) == (2, 5)


@pytest.mark.parametrize("options", ["Collate=True", "Collate=False", "sides=two-sided-long-edge"])
def test_the_filter_parts_the_copies_that_pdftopdf_has_joined(tmp_path, options):
    (ppd := tmp_path / "a.ppd").write_bytes(ppds.ppd(STAPLE, ppds.duplex(), "*cupsManualCopies: True\n"))
    arguments, env = ["1", "a", "b", "2", f"Staple=One {options}"], os.environ | {"PPD": str(ppd)}
    laid_out = subprocess.run(
        ["/usr/lib/cups/filter/pdftopdf", *arguments], input=sheets.numbered(3), env=env, capture_output=True
    ).stdout
    done = spooler("cups-filter", "--", *arguments, input=laid_out, env=env)
    assert [sheets.on_paper(one).order[:3] for one in documents(done.stdout)] == [[1, 2, 3]] * 2
    assert b"WARNING" not in done.stderr
