"""Files are known by their bytes, and what cannot print is refused by name."""

import gzip
import io
import random
import subprocess
import sys
import zipfile
from email.message import EmailMessage

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from spooler.errors import EmptyDocumentError, SpoolerError, UnsupportedFormatError
from spooler.sources import spill
from spooler.sources.detect import claimed_format, detect
from tests.sources.reading import grid, pdf_of
from tests.support import pdfs

UEL = b"\x1b%-12345X"
PDF = pdfs.one_page("BT /F1 9 Tf (Hello) Tj ET")


def wrapped(data, language=b"PDF"):
    enter = b"@PJL ENTER LANGUAGE = %s\r\n" % language if language else b""
    return UEL + b'@PJL JOB NAME="a"\r\n@PJL SET COPIES=1\r\n' + enter + data + UEL + b"@PJL EOJ\r\n" + UEL


def archive(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as zipped:
        zipped.writestr(name, PDF)
    return file.getvalue()


def saved(format):
    file = io.BytesIO()
    Image.new("RGB", (8, 8)).save(file, format)
    return file.getvalue()


def mail():
    message = EmailMessage()
    message["From"], message["Subject"] = "a@example.org", "A long subject " * 9
    message.set_content("Please print this.")
    message.add_attachment(PDF, "application", "pdf", filename="a.pdf")
    return bytes(message)


REFUSED = {
    "PostScript": [b"%!PS-Adobe-3.0\nshowpage\n", b"\x04%!\n", wrapped(b"showpage\n", b"PostScript")],
    "PCL,": [b"\x1bE\x1b&l0OHello", wrapped(b"Hello", b"PCL")],
    "PCL XL": [wrapped(b") HP-PCL XL;2;0\n", b"PCLXL")],
    "several documents": [wrapped(PDF) * 2],
    "ZPL": [b"^XA^FO50,50^FDHello^FS^XZ", b"\xef\xbb\xbf~SD15\r\n^XA\r\n^FDa^XZ"],
    "Word": [archive("[Content_Types].xml")],
    "ZIP": [archive("report.pdf")],
    "gzip": [gzip.compress(PDF, 0)],
    "RTF": [rb"{\rtf1\ansi Hello}"],
    "EPL": [
        b'\r\nN\r\nq812\r\nQ1218,24\r\nA50,0,0,1,1,1,N,"Hello"\r\nP1\r\n',
        b'I8,A,001\nZT\nN\nB10,10,0,3,3,7,200,B,"998152"\nP1\n',
        b"N\nGW0,0,1,2,\xff\x00\nP1\n",
    ],
    "ESC/POS": [
        b"\x1b@\x1ba\x01Shop\n\x1dV\x00",
        b"\x1bE\x01Total\n",
        b"Coffee  2.50\nTea  2.00\n\x1dVA\x03",
    ],
    "ESC/P ": [b"\x1b@Hello\r\n\x0c", b"\x1b@\x1b(G\x01\x00\x01\x1dV\x00"],
    "e-mail": [mail(), b"From a@example.org Mon Jan  1\n" + mail().replace(b"\n", b"\r\n")],
    "shortcut": [
        b"[InternetShortcut]\r\nURL=https://example.org/\r\n",
        "[{000214A0-0000}]\r\nProp3=19,11\r\n[InternetShortcut]\r\nURL=x".encode("utf-16"),
    ],
    "download": [b"[ZoneTransfer]\r\nZoneId=3\r\n"],
    "web page": [b"\n<!DOCTYPE html><title>404</title>", b"<HTML><BODY>Sign in"],
    "binary data": [
        random.Random(1).randbytes(5000),
        bytes(5000),
        b"\xff\xfe" + bytes(range(256)) * 2 + bytes(2) * 99 + b"a\0",
        b"Text at first.\n" * 5000 + random.Random(1).randbytes(50_000),
        wrapped(b"Hello", b"ZJS"),
    ],
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_print_is_refused_by_name(name):
    for data in REFUSED[name]:
        with pytest.raises(UnsupportedFormatError, match=name):
            pdf_of(data)


@pytest.mark.parametrize(
    "junk", [b"\xef\xbb\xbf", b"HTTP/1.1 200 OK\r\n\r\n", b"<html>Notice</html>", bytes(70_000)], ids=len
)
def test_junk_before_a_pdf_does_not_hide_it(junk):
    assert pdf_of(junk + PDF) == junk + PDF


@pytest.mark.parametrize(
    "text",
    [
        "Every PDF starts with %PDF-1.7 or so.",
        "BMW parts",
        "MZ Motors",
        "PK 12",
        "% off!",
        "From: Ann\nTo: Bob\nSubject: Lunch\n\nContent-Type: text/html is what it says.",
        "N\nA1,2,3\nP1\n",
        'Send this line:\nA50,0,0,1,1,1,N,"Hello"\n',
        "[Settings]\nURL=x\n",
    ],
)
def test_text_that_resembles_a_signature_is_text(text):
    assert detect(text.encode()) == "text/plain"


def test_a_pdf_that_lost_its_start_is_not_text():
    assert detect(PDF[20:]) == "application/pdf"


@pytest.mark.parametrize("data", [b"Not Found", b'{"error": "expired"}', b"<html>404</html>", b"%PD"])
def test_a_file_that_claims_to_be_a_pdf_never_prints_as_text(data):
    with pytest.raises(UnsupportedFormatError, match="not a PDF"):
        pdf_of(data, f"document-format={claimed_format('Invoice 7.PDF')}")


def test_the_bytes_win_over_a_wrong_claim():
    assert pdf_of(PDF, "document-format=text/plain") == PDF
    assert b"DCTDecode" in pdf_of(saved("JPEG"), "document-format=image/png")
    assert [claimed_format(name) for name in ("pdf", "a.txt", "a.pdf.zip")] == [None] * 3


def test_markup_is_listed_when_it_is_said_to_be_text():
    assert grid(pdf_of("<html>", "document-format=text/plain")) == [{(0, 0): "<html>"}]


def test_a_pjl_wrapper_comes_off():
    assert pdf_of(wrapped(PDF)) == pdf_of(bytes(300) + wrapped(PDF, None)) == PDF
    assert pdf_of(wrapped(b"  Hello\r\n", None)) == pdf_of("  Hello")
    assert pdf_of(wrapped(saved("PNG"), None)) == pdf_of(saved("PNG"))


def test_a_large_result_is_a_file_that_goes_with_its_path(monkeypatch, tmp_path):
    monkeypatch.setattr(spill, "_IN_MEMORY", 100)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert pdf_of(wrapped(PDF)) == PDF
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("data", [b"", b" \r\n\f", b"\xef\xbb\xbf", b"\xff\xfe", wrapped(b"", None)])
def test_nothing_to_print_is_named_as_empty(data):
    with pytest.raises(EmptyDocumentError):
        pdf_of(data)


@given(
    st.sampled_from(
        [b"", UEL, b"\xff\xfe", b"RaS2PwgRaster\0", b"UNIRAST\0", saved("PNG")[:33], saved("JPEG")[:180]]
    ),
    st.binary(max_size=100),
)
def test_any_bytes_give_a_pdf_or_a_named_error(start, rest):
    try:
        assert pdf_of(start + rest).startswith(b"%PDF-")
    except SpoolerError as error:
        assert str(error)


def test_recognising_loads_no_heavy_library():
    code = "import sys, spooler.sources.detect; print({'numpy', 'PIL', 'pikepdf'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
