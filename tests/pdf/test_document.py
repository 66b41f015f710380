"""A PDF opens as it comes."""

import base64
import io
import random
import re
import zlib
from concurrent.futures import ThreadPoolExecutor

import pikepdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spooler.errors import (
    DamagedDocumentError,
    EmptyDocumentError,
    LimitError,
    PasswordError,
    UnsupportedFormatError,
)
from spooler.model.settings import Limits
from spooler.pdf.document import _by_pdfium, open_document
from spooler.pdf.streams import Encoded, Filter
from spooler.postscript import encoding, libtiff
from tests.support import ghostscript
from tests.support.gallery import Gallery, converted
from tests.support.pdfs import document, page, stream

CONTENT = b"10 20 30 40 re f"
PLAIN = document(page(CONTENT))


def updated(pdf, content):
    """With an incremental update that replaces the page's contents."""
    number = int(re.search(rb"/Contents (\d+)", pdf)[1])
    previous, trailer = int(pdf.split()[-2]), re.search(rb"/Root \d+ 0 R /Size \d+", pdf)[0]
    body = b"%d 0 obj <</Length %d>> stream\n%s\nendstream endobj\n" % (number, len(content), content)
    table = b"xref\n%d 1\n%010d 00000 n \ntrailer <<%s /Prev %d>>\n" % (number, len(pdf), trailer, previous)
    return pdf + body + table + b"startxref\n%d\n%%%%EOF\n" % (len(pdf) + len(body))


def encrypted(password, revision, aes):
    encryption = pikepdf.Encryption(user=password, owner="owner", R=revision, aes=aes, metadata=aes)
    return document(page(CONTENT), encryption=encryption)


FILES = {
    "version 1.0": PLAIN.replace(b"%PDF-1.3", b"%PDF-1.0"),
    "version 2.0 with object streams": document(
        page(CONTENT), min_version="2.0", object_stream_mode=pikepdf.ObjectStreamMode.generate
    ),
    "incremental update": updated(document(page("0 0 99 99 re f")), CONTENT),
    "junk before the header": b"HTTP/1.1 200 OK\r\n\r\n" * 100 + PLAIN,
    "broken table": re.sub(rb"\d{10} 00000 n", b"0000000001 00000 n", PLAIN),
    "no table": PLAIN[: PLAIN.index(b"xref")],
    "RC4 without a password": encrypted("", 3, False),
    "split contents": document(page([stream("10 20"), stream("30 40 re"), stream("f")])),
    "inherited attributes": b"%PDF-1.4\n1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj\n"
    b"2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1/MediaBox[0 0 200 200]/Rotate 180"
    b"/Resources<</ExtGState<</G<</LW 40>>>>>>>> endobj\n3 0 obj "
    b"<</Type/Page/Parent 2 0 R/Contents 4 0 R>> endobj\n"
    b"4 0 obj <</Length 28>> stream\n/G gs 160 160 m 190 160 l S \nendstream endobj\ntrailer <</Root 1 0 R>>",
}


def printed_box(pdf, **options):
    (sheet,) = ghostscript.printed(converted(pdf, options=options)[0])
    return ghostscript.ink_box(sheet)


@pytest.mark.parametrize("name", FILES)
def test_prints(name):
    assert printed_box(FILES[name]) == pytest.approx((10, 140, 40, 180), abs=1)


@pytest.mark.parametrize(("revision", "aes"), [(2, False), (3, False), (4, True), (6, True)])
def test_password(revision, aes):
    pdf = encrypted("sésame", revision, aes)
    assert printed_box(pdf, **{"document-password": "sésame"}) == pytest.approx((10, 140, 40, 180), abs=1)
    for password, cause in (("", "needs a password"), ("other", "password is wrong")):
        with pytest.raises(PasswordError, match=cause):
            open_document(pdf, password)


@pytest.mark.filterwarnings("error")
def test_pdfiums_copy_of_an_encrypted_file_opens_without_a_warning():
    assert not _by_pdfium(encrypted("sésame", 4, True), "sésame").is_encrypted


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (b"", EmptyDocumentError),
        (document(), EmptyDocumentError),
        (b"hello", UnsupportedFormatError),
        (b"%PDF-1.4\nrubbish", DamagedDocumentError),
    ],
    ids=["empty", "no pages", "no PDF", "damaged"],
)
def test_refusal(data, error):
    with pytest.raises(error):
        open_document(data)


MARKED = "0 0 300 20 re 40 60 30 50 re f"
GEOMETRY = Gallery(
    {
        str(angle): page(MARKED, (300, 200), Rotate=angle, CropBox=[250, 150, 20, 10])
        for angle in (0, 90, 180, 270, -90)
    }
    | {
        "UserUnit": page(MARKED, (100, 150), UserUnit=2),
        "origin": page(MARKED, MediaBox=[-50, -20, 150, 180]),
    }
)


@pytest.mark.parametrize("name", GEOMETRY.names)
def test_a_page_keeps_its_size_and_turn(name):
    GEOMETRY.check(name, 2)


@given(st.binary(min_size=1, max_size=3_000), st.integers(0, 3_000))
def test_damaged_data_gives_a_start_of_the_original(data, cut):
    for name, packed in (
        ("FlateDecode", zlib.compress(data)),
        ("LZWDecode", encoding.lzw(data)),
        ("ASCII85Decode", encoding.ascii85(data)),
    ):
        assert Encoded(packed, (Filter(name),)).peeled(Limits()).data == data
        assert data.startswith(Encoded(packed[:cut], (Filter(name),)).peeled(Limits()).data[:-4])


@pytest.mark.parametrize(("name", "pack"), [("FlateDecode", zlib.compress), ("LZWDecode", encoding.lzw)])
def test_the_limit_on_decoded_size_is_exact(name, pack):
    packed = Encoded(pack(bytes(500_000)), (Filter(name),))
    assert len(packed.peeled(Limits(stream_bytes=500_000)).data) == 500_000
    with pytest.raises(LimitError):
        packed.peeled(Limits(stream_bytes=499_999))


def _long():
    """Eighty pages in four branches, each branch with its own width. Page n is n points high."""
    pdf = pikepdf.new()
    root = pdf.Root.Pages
    for branch in range(4):
        node = pdf.make_indirect({"/Type": pikepdf.Name.Pages, "/Parent": root, "/Count": 20, "/Kids": []})
        node.CropBox = [0, 0, 10 + branch, 99]
        for number in range(20 * branch + 1, 20 * branch + 21):
            leaf = {"/Type": pikepdf.Name.Page, "/Parent": node, "/MediaBox": [0, 0, 99, number]}
            node.Kids.append(pdf.make_indirect(leaf))
        root.Kids.append(node)
    root.Count = 80
    file = io.BytesIO()
    pdf.save(file)
    return file.getvalue()


def _sizes(opened):
    return [(each.width, each.height) for each in map(opened.page, range(len(opened)))]


def test_the_pages_after_those_needed_are_not_read():
    with open_document(_long()) as whole, open_document(_long(), needed=25) as start:
        assert _sizes(start) == _sizes(whole)[:25]
        assert _sizes(start)[-1] == (11, 25)


@pytest.mark.parametrize(
    "fault", [(b"/Parent", b"/Parenz"), (b"/Type /Page ", b"/Type /Pagz "), (b"\nxref", b"\nxrez")]
)
def test_a_tree_that_needs_repair_is_read_right(fault):
    with open_document(_long().replace(*fault), needed=25) as opened:
        assert [height for _, height in _sizes(opened)] == list(range(1, 26))
        assert _sizes(opened)[24] == (11, 25)


def test_a_page_range_does_not_lift_the_limit_on_pages():
    with pytest.raises(LimitError):
        open_document(_long(), limits=Limits(pages=79), needed=1)


@given(st.binary(min_size=1, max_size=300), st.sampled_from([1, 40, 900]))
def test_lzw_is_the_same_with_and_without_pillow(data, times):
    direct = libtiff.lzw(data * times)
    assert direct is not None
    assert Encoded(direct, (Filter("LZWDecode"),)).peeled(Limits()).data == data * times
    assert encoding._tiff_strip("L", (len(data) * times, 1), data * times, "tiff_lzw").startswith(direct)


def test_lzw_keeps_nothing_from_one_text_to_the_next_in_any_thread():
    texts = [
        random.Random(seed).randbytes(200_000 if seed % 700 == 0 else 1 + seed % 90) for seed in range(2_500)
    ]
    with ThreadPoolExecutor(2) as pool:
        packed = list(pool.map(libtiff.lzw, texts))
    assert [Encoded(each, (Filter("LZWDecode"),)).peeled(Limits()).data for each in packed] == texts


@given(st.binary(min_size=1, max_size=300), st.integers(1, 60), st.sampled_from([1, 7, 900]))
def test_group_4_is_the_same_with_and_without_pillow(data, width, height):
    size = (width + 7) // 8 * height
    rows = (data * size)[:size]
    direct = libtiff.group4(rows, width, height)
    assert direct and encoding._tiff_strip("1", (width, height), rows, "group4").startswith(direct)


@given(st.sampled_from([b"\x0c\x98\x00\xb4", b"\0", b"abc"]), st.sampled_from([0, 1, 99, 20_000, 50_001]))
def test_ascii85_reads_back_and_no_line_is_a_comment(word, times):
    text = encoding.ascii85(word * times)
    assert base64.a85decode(text, adobe=True) == word * times
    assert all(len(line) <= 255 and not line.startswith(b"%") for line in text.splitlines())
