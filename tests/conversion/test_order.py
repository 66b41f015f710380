"""The order of pages, read back from what Ghostscript prints."""

import pytest

from spooler.errors import EmptyDocumentError, LimitError
from spooler.model.report import Report
from tests.support import ghostscript, ppds
from tests.support.sheets import A3, A4, LETTER, WIDE, job, numbered, on_paper, printed

DUPLEX = "sides=two-sided-long-edge"
FACE_UP = "\n*DefaultOutputOrder: Reverse\n"


@pytest.mark.parametrize(
    ("pages", "options", "order"),
    [
        (3, "", [1, 2, 3]),
        (7, "page-ranges=6-,1,3-4,4", [1, 3, 4, 6, 7]),
        (3, "page-ranges=2-99", [2, 3]),
        (5, "page-set=odd", [1, 3, 5]),
        (5, "page-set=even outputorder=reverse", [4, 2]),
        (6, "page-ranges=2-6 page-set=odd", [3, 5]),
        (3, "copies=2", [1, 2, 3, 1, 2, 3]),
        (3, "copies=2 collate=false", [1, 1, 2, 2, 3, 3]),
        (2, "copies=2 outputorder=reverse", [2, 1, 2, 1]),
        (3, DUPLEX, [1, 2, 3]),
        (3, f"{DUPLEX} copies=2", [1, 2, 3, 0, 1, 2, 3, 0]),
        (3, f"{DUPLEX} copies=2 collate=false", [1, 2, 1, 2, 3, 0, 3, 0]),
        (5, f"{DUPLEX} outputorder=reverse", [0, 5, 4, 3, 2, 1]),
        (6, "number-up=4", [(1, 2, 3, 4), (5, 6)]),
        (9, "number-up=4 page-ranges=3-7", [(3, 4, 5, 6), 7]),
        (9, "number-up=4 page-set=even", [(5, 6, 7, 8)]),
        (6, "number-up=4 outputorder=reverse", [(5, 6), (1, 2, 3, 4)]),
        (4, "number-up=4 number-up-layout=tbrl", [(3, 1, 4, 2)]),
        (4, "number-up=4 number-up-layout=rlbt", [(4, 3, 2, 1)]),
        (4, "number-up=4 mirror", [(2, 1, 4, 3)]),
        # The sheet is read turned clockwise, so its bottom is the reader's left.
        (3, "number-up=2", [(2, 1), 3]),
        (6, "number-up=6", [(3, 6, 2, 5, 1, 4)]),
        (8, "booklet=true", [(1, 8), (7, 2), (3, 6), (5, 4)]),
        (5, "booklet=true", [1, 2, 3, (5, 4)]),
        (8, "booklet=true booklet-signature=4", [(1, 4), (3, 2), (5, 8), (7, 6)]),
        (6, "booklet=true page-ranges=2-5", [(2, 5), (4, 3)]),
        (3, "booklet=shuffle-only", [0, 1, 2, 3]),
    ],
)
def test_order(pages, options, order):
    assert printed(numbered(pages), options).order == order


def test_ranges_that_select_nothing_are_refused():
    with pytest.raises(EmptyDocumentError, match="has 3 pages"):
        job(numbered(3), "page-ranges=4-9")


def test_copies_are_limited():
    with pytest.raises(LimitError, match="copies"):
        job(numbered(1), "copies=100000")


def test_a_face_up_printer_gets_the_last_page_first_unless_told_otherwise():
    printer = ppds.profile(FACE_UP)
    assert printed(numbered(3), "", printer).order == [3, 2, 1]
    assert printed(numbered(3), "outputorder=normal", printer).order == [1, 2, 3]


def test_the_ppds_default_duplex_pads_copies_too():
    paper = printed(numbered(1), "copies=2", ppds.profile(ppds.duplex("DuplexNoTumble")))
    assert (paper.order, paper.asked("Duplex")) == ([1, 0, 1, 0], ["true"])


def test_a_booklet_is_bound_on_the_short_edge_whatever_sides_says():
    paper = printed(numbered(4), f"booklet=true {DUPLEX}")
    assert (paper.asked("Duplex"), paper.asked("Tumble")) == (["true"], ["true"])


def test_a_printer_that_collates_gets_each_page_once():
    report = Report()
    data = job(numbered(3), f"copies=3 {DUPLEX}", ppds.profile(ppds.COLLATE, ppds.duplex()), report=report)
    paper = on_paper(data)
    assert (len(paper.requests), paper.asked("NumCopies"), paper.asked("Collate")) == (4, ["3"], ["true"])
    assert (report.impressions, report.sheets) == (9, 6)


@pytest.mark.parametrize("parts", [(), (ppds.COLLATE, "*cupsManualCopies: True\n")])
def test_our_copies_are_not_multiplied_by_the_printer(parts):
    paper = printed(numbered(2), "copies=2", ppds.profile(*parts))
    assert (paper.order, paper.asked("NumCopies")) == ([1, 2, 1, 2], [])


def test_each_page_is_converted_once_for_all_copies():
    report = Report()
    job(numbered(2), "copies=5", report=report)
    assert ([route.page for route in report.pages], report.impressions) == ([1, 2], 10)


def test_a_copy_starts_a_sheet_on_a_printer_whose_panel_says_duplex():
    panel = (
        "/currentpagedevice { currentpagedevice dup length 1 add dict copy dup /Duplex true put } bind def"
    )
    said = on_paper(job(numbered(3), "copies=2"), panel).said
    assert ["REQUEST" in part for part in said.split("SHOWPAGE")[1:6]] == [False, False, True, False, False]


def test_paper_is_picked_page_by_page_and_changes_only_between_sheets():
    paper = printed(numbered(A4, WIDE, A4, A3, A3, LETTER), DUPLEX, ppds.profile(ppds.duplex()))
    assert paper.order == [1, 2, 3, 0, 4, 5, 6]
    assert paper.sizes == [A4, A4, A4, A4, A3, A3, LETTER]
    assert [bool(requests) for requests in paper.requests] == [True, False, False, False, True, False, True]


def test_wide_pages_and_uneven_scans_do_not_break_duplex_without_a_ppd():
    paper = printed(numbered(A4, WIDE, (596.5, 840), A4), DUPLEX)
    assert (paper.order, paper.requests[1:]) == ([1, 2, 3, 4], [[], [], []])


def test_a_banner_names_user_and_title_once_on_a_sheet_of_its_own():
    options = f"job-sheets=standard copies=2 {DUPLEX} user=ada job-name=Minutes"
    report = Report()
    data = job(numbered(1), options, ppds.profile(ppds.COLLATE, ppds.duplex()), report=report)
    paper = on_paper(data)
    assert (paper.order, paper.asked("NumCopies")) == ([0, 0, 1, 0, 1, 0], [])
    assert [ghostscript.ink(picture) > 0 for picture in paper.pictures[:2]] == [True, False]
    text = ghostscript.run(data, device="txtwrite")[1]
    assert (text.count("ada"), text.count("Minutes")) == (1, 1)
    assert [route.page for route in report.pages] == [1]


def test_a_banner_lies_on_top_of_a_face_up_stack():
    assert printed(numbered(2), "job-sheets=standard", ppds.profile(FACE_UP)).order == [2, 1, 0]
