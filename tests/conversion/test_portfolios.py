"""A portfolio prints the PDFs inside it, each as a document of its own."""

import io

import pikepdf
import pytest

from spooler.errors import DamagedDocumentError, PasswordError, UnsupportedFormatError
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.queue.service import Submission
from tests.support import pdfs, rasters, sheets
from tests.support.daemon import files_in, service


def part(*numbers):
    pdf, file = pikepdf.open(io.BytesIO(sheets.numbered(9))), io.BytesIO()
    for index in reversed(range(9)):
        if index + 1 not in numbers:
            del pdf.pages[index]
    pdf.save(file)
    return file.getvalue()


def portfolio(files, collection="<<>>"):
    """Its cover is page 9."""
    pdf, file = pikepdf.open(io.BytesIO(part(9))), io.BytesIO()
    for name, data in files.items():
        pdf.attachments[name] = pikepdf.AttachedFileSpec(pdf, data, filename=name)
    if collection:
        pdf.Root.Collection = pikepdf.Object.parse(collection.encode())
    pdf.save(file)
    return file.getvalue()


def order(document, options="", report=None):
    return sheets.on_paper(sheets.job(document, options, report=report)).order


TWO = {"a.pdf": part(1, 2, 3), "b.pdf": part(4, 5)}
DUPLEX = "sides=two-sided-long-edge"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", [1, 2, 3, 4, 5]),
        (DUPLEX, [1, 2, 3, 0, 4, 5]),
        ("number-up=4", [(1, 2, 3), (4, 5)]),
        ("page-ranges=1 copies=2", [1, 4, 1, 4]),
        (f"{DUPLEX} outputorder=reverse", [5, 4, 0, 3, 2, 1]),
        ("job-sheets=standard,standard", [0, 1, 2, 3, 4, 5, 0]),
    ],
)
def test_each_document_starts_on_a_new_sheet(options, expected):
    report = Report()
    assert order(portfolio(TWO), options, report) == expected
    assert report.warnings == []
    assert report.sheets == len(expected) // (2 if DUPLEX in options else 1)


def test_raster_printers_get_the_same_pages():
    job = sheets.job(portfolio(TWO), profile=Profile(format="pwg", resolution=72))
    assert len(rasters.read(job)) == 5


def test_the_portfolios_own_order_is_kept():
    assert order(portfolio(TWO, "<</Schema<</N<</Subtype/F>>>>/Sort<</S/N/A false>>>>")) == [4, 5, 1, 2, 3]


def test_attachments_make_no_portfolio():
    assert order(portfolio(TWO, None)) == [9]


def test_what_is_left_out_is_named():
    report = Report()
    assert order(portfolio(TWO | {"sums.xlsx": b"PK\3\4"}), "page-ranges=3", report) == [3]
    assert "b.pdf" in report.warnings[0] and "sums.xlsx" in report.warnings[1]


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (pdfs.document(pdfs.page(), encryption=pikepdf.Encryption(user="a", owner="b")), PasswordError),
        (part(6, 7, 8)[:600], DamagedDocumentError),
        (b"Not Found", DamagedDocumentError),
        (portfolio(TWO), UnsupportedFormatError),
    ],
    ids=["locked", "cut", "text", "nested"],
)
def test_one_bad_document_stops_the_job_and_is_named(data, error):
    with pytest.raises(error, match=r"c\.pdf"):
        sheets.job(portfolio(TWO | {"c.pdf": data}))


def test_a_portfolio_without_a_pdf_is_refused():
    with pytest.raises(UnsupportedFormatError, match=r"notes\.txt"):
        sheets.job(portfolio({"notes.txt": b"Hello"}))


async def test_a_queue_prints_them_too(tmp_path):
    async with service(tmp_path) as spooler:
        job = await spooler.wait((await spooler.submit(Submission("office"), portfolio(TWO))).id)
    assert (job.failure, job.pages) == (None, 5)
    assert sheets.on_paper(files_in(tmp_path / "out")[0].read_bytes()).order == [1, 2, 3, 4, 5]
