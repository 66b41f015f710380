"""The pages that PDFium gets hold all that they use, and no more."""

import io

import pikepdf

from spooler.pdf.document import open_document
from spooler.render.excerpt import excerpt
from tests.support import pdfs


def copied(*documents):
    pdf = pikepdf.open(io.BytesIO(excerpt([open_document(each).page(0) for each in documents])))
    assert pdf.check_pdf_syntax() == []
    return pdf


def resources_of(page):
    return page.Resources.XObject.L0.Resources


def test_text_that_looks_like_a_reference_or_a_length_stays_as_it_is():
    text = "a) 1 0 R (/Length 5 \\"
    form = pdfs.form("0 0 1 1 re f", Note=text, Length1=7)
    encryption = pikepdf.Encryption(owner="owner", R=6)  # which makes the stored data longer
    pdf = copied(pdfs.document(pdfs.page("/X Do", resources={"XObject": {"X": form}}), encryption=encryption))
    copy = resources_of(pdf.pages[0]).XObject.X
    assert (str(copy.Note), copy.Length1, copy.read_bytes()) == (text, 7, b"0 0 1 1 re f")


def test_objects_of_two_documents_with_one_number_stay_apart():
    contents = [b"0 g", b"1 g"]
    pdf = copied(
        *(pdfs.one_page("/X Do", resources={"XObject": {"X": pdfs.form(each)}}) for each in contents)
    )
    assert [resources_of(page).XObject.X.read_bytes() for page in pdf.pages] == contents


def test_a_reference_to_a_page_does_not_bring_the_document_along():
    with pikepdf.open(io.BytesIO(pdfs.document(pdfs.page("BT /F1 9 Tf ET"), pdfs.page("%secret")))) as source:
        source.pages[0].Resources.Font.F1.Owner = source.pages[1].obj
        source.save(file := io.BytesIO(), compress_streams=False)
    assert b"secret" in file.getvalue()
    assert b"secret" not in excerpt([open_document(file.getvalue()).page(0)])


def test_a_long_name_stays_within_what_pdfium_reads():
    name = "a b" * 40
    page = pdfs.page(f"/{name.replace(' ', '#20')} gs", resources={"ExtGState": {name: {"LW": 3}}})
    data = excerpt([open_document(pdfs.document(page)).page(0)])
    assert b"/ExtGState<</%s " % name.replace(" ", "#20").encode() in data
