"""The structure of a job: its comments, its bytes, and the independence of its pages."""

import re
import subprocess

import pytest

from tests.support import ghostscript, ppds
from tests.support.sheets import A3, A4, A5, DPI, Printed, job, numbered, on_paper

MIXED = numbered(A4, A3, A3, A5)


def test_the_comments_count_the_pages():
    data = job(MIXED, "copies=2 job-name=Plan")
    assert data.startswith(b"%!PS-Adobe-3.0\n")
    assert data.endswith(b"%%Trailer\n%%EOF\n")
    assert b"\n%%Title: (Plan)\n" in data
    assert re.findall(rb"^%%Pages: (\d+)", data, re.MULTILINE) == [b"8"]
    assert re.findall(rb"^%%Page: \S+ (\d+)", data, re.MULTILINE) == [b"%d" % n for n in range(1, 9)]


def test_a_title_stays_text():
    title = "Größe)\n\x04\x1b%-12345X showpage " + "é" * 300
    data = job(numbered(1), f"job-name='{title}' user='{title}'")
    assert re.fullmatch(rb"[\t\n -~]*", data)
    assert max(map(len, data.splitlines())) <= 255
    assert on_paper(data).order == [1]


@pytest.mark.parametrize("printer", [None, ppds.profile()])
def test_psselect_can_reorder_pages_with_their_paper(printer):
    command = ["psselect", "-q", "-p4,2,1,3"]
    paper = on_paper(
        subprocess.run(command, input=job(MIXED, "", printer), capture_output=True, check=True).stdout
    )
    assert (paper.order, paper.sizes) == ([4, 2, 1, 3], [A5, A3, A4, A3])


def test_the_pstops_of_psutils_can_impose_pages():
    command = ["pstops", "-q", "2:0@0.5(0,421)+1@0.5(297,421)"]
    imposed = subprocess.run(command, input=job(numbered(4)), capture_output=True, check=True).stdout
    assert Printed(*ghostscript.run(imposed, dpi=DPI)).order == [(1, 2), (3, 4)]


@pytest.mark.parametrize(
    ("options", "order"),
    [("OutputOrder=Reverse page-ranges=2-4", [4, 3, 2]), ("number-up=4", [(1, 2, 3, 4)])],
)
def test_the_pstops_of_cups_can_reorder_and_impose_pages(options, order):
    command = ["/usr/lib/cups/filter/pstops", "1", "ada", "title", "1", options]
    done = subprocess.run(command, input=job(numbered(4)), capture_output=True, check=True, env={})
    assert on_paper(done.stdout).order == order
