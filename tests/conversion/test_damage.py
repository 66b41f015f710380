"""A damaged document is refused or warned of, by its pages, and a repair that lost nothing gives no alarm."""

import io
import random
import re
import zlib
from collections import Counter
from functools import cache

import pikepdf
import pytest
from PIL import Image

import spooler
from spooler.errors import ConfigurationError, DamagedDocumentError, PasswordError
from tests.pdf.test_document import updated
from tests.soak import damage
from tests.support import fonts
from tests.support.pdfs import document, form, page, standard_font, stream

PACKED = {"object_stream_mode": pikepdf.ObjectStreamMode.generate}
BOTH = pytest.mark.parametrize("format", ["ps", "pwg"])
NOISE = random.Random(0).randbytes(120 * 120)


def convert(pdf, format="ps", **options):
    options = {name.replace("_", "-"): value for name, value in options.items()}
    return spooler.convert(
        pdf, io.BytesIO(), format=format, options={"printer-resolution": "72dpi", **options}
    )


def flate(data, **entries):
    data = data.encode() if isinstance(data, str) else data
    return stream(zlib.compress(data), Filter="/FlateDecode", **entries)


def text(number):
    lines = (f"BT /F1 9 Tf 10 {y} Td (Page {number}, line {y * y}) Tj ET" for y in range(10, 190, 10))
    return "\n".join(lines)


def book(second=None, length=3, **save):
    pages = [page(flate(text(number))) for number in range(1, length + 1)]
    return document(pages[0], second or pages[1], *pages[2:], **save)


def without(pdf, mark):
    """Blank out the object that holds `mark`, and mark it as free, so that qpdf has nothing to warn of."""
    at = pdf.index(mark)
    start = pdf.rindex(b"\n", 0, pdf.rindex(b" 0 obj", 0, at)) + 1
    end = pdf.index(b"endobj", at) + 6
    blanked = pdf[:start] + b" " * (end - start) + pdf[end:]
    return blanked.replace(b"%010d 00000 n" % start, b"0000000000 00001 f")


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :]


def holed(data):
    return data[: len(data) // 2] + bytes(512) + data[len(data) // 2 + 512 :]


PACKED_TEXT = zlib.compress(text(2).encode())
LOST_CONTENT = {
    "no object": without(book(page("0 0 9 9 re f")), b"0 0 9 9 re f"),
    "one part gone": without(book(page([stream("0 g"), stream("0 0 9 9 re f")])), b"0 0 9 9 re f"),
    "flipped": book(page(stream(flipped(PACKED_TEXT, 90), Filter="/FlateDecode"))),
    "cut": book(page(stream(PACKED_TEXT[:90], Filter="/FlateDecode"))),
    "junk": book(page(b"0 g " + NOISE[:600].translate(None, b"(<%["))),
    "zeroed": book(page(holed(text(2).encode() * 3))),
    "unknown filter": book(page(stream(PACKED_TEXT, Filter="/FlateDecodf"))),
    "garbled key": book(page([], Contenss=stream("0 0 9 9 re f"))),
}


@BOTH
@pytest.mark.parametrize("name", LOST_CONTENT)
def test_lost_content_stops_the_job_unless_it_is_not_printed_or_the_user_insists(name, format):
    with pytest.raises(DamagedDocumentError, match="content of page 2 is lost"):
        convert(LOST_CONTENT[name], format)
    assert not convert(LOST_CONTENT[name], format, page_ranges="1,3").warnings
    report = convert(LOST_CONTENT[name], format, damaged="print")
    assert report.impressions == 3 and report.warnings[0].startswith("Page 2: The page's content is lost")


@BOTH
@pytest.mark.parametrize("has_table", [True, False])
def test_a_lost_page_is_named_and_the_others_keep_their_numbers(format, has_table):
    pdf = without(book(page("", Mark="/Lost"), 4), b"/Lost")
    pdf = pdf if has_table else pdf.replace(b"startxref", b"")
    with pytest.raises(DamagedDocumentError, match="page 2 is missing"):
        convert(pdf, format)
    assert not convert(pdf, format, page_ranges="3-4").warnings
    report = convert(pdf, format, damaged="print")
    assert [route.page for route in report.pages] == [1, 3, 4]
    assert report.warnings == ["Page 2: The page is missing from the file."]
    assert convert(pdf, format, damaged="print", sides="two-sided-long-edge").sheets == 2
    with pytest.raises(DamagedDocumentError, match="nothing is left"):
        convert(pdf, format, damaged="print", page_ranges="2")


def test_a_file_that_is_cut_short_is_refused():
    pdf = book(length=6)
    cut = pdf[: pdf.index(zlib.compress(text(5).encode())) + 50]
    with pytest.raises(DamagedDocumentError, match=r"cut short: .*pages 5-6"):
        convert(cut)
    assert convert(cut, damaged="print").warnings
    with pytest.raises(DamagedDocumentError, match="latest changes"):
        convert(updated(pdf, b"0 0 9 9 re f")[: len(pdf) + 35])


def test_an_earlier_revision_never_stands_in_for_a_lost_object():
    pdf = book()
    assert not convert(updated(pdf, b"0 0 9 9 re f")).warnings
    later = updated(pdf, b"0 0 9 9 re f")[len(pdf) :].replace(b" obj", b" obk", 1)
    with pytest.raises(DamagedDocumentError, match="content of page 1 "):
        convert(pdf + later)


def test_pages_are_found_without_their_tree():
    pdf = without(book(), b"/Kids")
    with pytest.raises(DamagedDocumentError, match="list of pages"):
        convert(pdf)
    assert convert(pdf, damaged="print").impressions == 3


LOCKED = pikepdf.Encryption(user="", owner="owner", R=4)
HARMLESS = {
    "no table": book()[: book().index(b"xref")],
    "no table, with object streams": book(**PACKED).replace(b"startxref", b""),
    "no table, encrypted": book(encryption=LOCKED, **PACKED).replace(b"startxref", b""),
    "shifted objects": book().replace(b"1 0 obj", b"% more\n1 0 obj", 1),
    "wrong lengths": re.sub(rb"/Length 1", b"/Length 2", book()),
    "padding": book() + bytes(5_000),
    "no checksum": book(page(stream(PACKED_TEXT[:-4], Filter="/FlateDecode"))),
    "empty page": book(page(stream(b"", Filter="/FlateDecode"))),
    "written null": book(page("", Contents=[], Spare=[])).replace(b"/Contents [ ] ", b"/Contents null"),
    "operators as text": book(page("BT /F1 9 Tf 9 9 Td (/Im1 Do /F9 1 Tf ) Tj ET")),
    "binary inline image": book(
        page(b"BI /W 30 /H 30 /BPC 8 /CS /G ID " + bytes(450) + NOISE[:450] + b" EI")
    ),
    "unused image": book(page("", resources={"XObject": {"I": stream(b"junk", Subtype="/Image")}})),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_what_lost_nothing_gives_no_alarm(name):
    report = convert(HARMLESS[name])
    assert (report.impressions, report.warnings) == (3, [])


def picture(data, codec, bits=8, size=120, **entries):
    described = {"Width": size, "Height": size, "BitsPerComponent": bits, "ColorSpace": "/DeviceGray"}
    return stream(data, Subtype="/Image", Filter=f"/{codec}", **described, **entries)


def saved(image, format, **options):
    image.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def fax(compression):
    tiff = saved(GRAY.convert("1"), "TIFF", compression=compression)
    tags = Image.open(io.BytesIO(tiff)).tag_v2
    return tiff[tags[273][0] :][: tags[279][0]]


GRAY = Image.frombytes("L", (120, 120), NOISE)
CODECS = {
    "Flate": (zlib.compress(NOISE), lambda data: picture(data, "FlateDecode")),
    "JPEG": (saved(GRAY, "JPEG"), lambda data: picture(data, "DCTDecode")),
    "progressive": (saved(GRAY, "JPEG", progressive=True), lambda data: picture(data, "DCTDecode")),
    "JPEG 2000": (saved(GRAY, "JPEG2000"), lambda data: picture(data, "JPXDecode")),
    "Group 4": (
        fax("group4"),
        lambda data: picture(data, "CCITTFaxDecode", 1, DecodeParms={"K": -1, "Columns": 120}),
    ),
    "Group 3": (fax("group3"), lambda data: picture(data, "CCITTFaxDecode", 1, DecodeParms={"Columns": 120})),
    "soft mask": (
        zlib.compress(NOISE),
        lambda data: picture(zlib.compress(NOISE), "FlateDecode", SMask=picture(data, "FlateDecode")),
    ),
    "form": (zlib.compress(text(2).encode() * 99, 0), lambda data: form(data, Filter="/FlateDecode")),
}


def showing(xobject):
    """Pages 2 and 4 show it, and page 4 does so through a form."""
    call = "99 0 0 99 0 0 cm /X Do"
    inner = form(call, Resources={"XObject": {"X": xobject}})
    shown = [page(call, resources={"XObject": {"X": each}}) for each in (xobject, inner)]
    return document(page(), shown[0], page(), shown[1])


@BOTH
@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("free_bytes", [0, 10**6])
def test_a_broken_image_or_form_warns_once_with_its_pages(codec, format, free_bytes, monkeypatch):
    monkeypatch.setattr("spooler.pdf.image_checks._FREE_BYTES", free_bytes)
    data, make = CODECS[codec]
    assert not convert(showing(make(data)), format).warnings
    for broken in (holed(data), data[: len(data) // 2]):
        warnings = convert(showing(make(broken)), format).warnings
        assert any(re.match(r"Pages 2, 4: An? (image|form) is .*damaged", each) for each in warnings), (
            warnings
        )


@pytest.mark.parametrize(
    ("codec", "old", "new"),
    [
        ("Flate", b"/Filter", b"/FiLter"),
        ("Flate", b"/FlateDecode", b" FlateDecode"),
        ("form", b"0 0 1000 1000", b"0 0 1\xe900 1000"),
    ],
)
def test_a_garbled_dictionary_warns(codec, old, new):
    data, make = CODECS[codec]
    assert "damaged" in convert(showing(make(data)).replace(old, new)).warnings[0]


def test_a_flat_jpeg_is_all_zeros_and_sound():
    data = saved(Image.new("L", (800, 800), 128), "JPEG", optimize=True)
    assert bytes(512) in data
    assert not convert(showing(picture(data, "DCTDecode", size=800))).warnings


@BOTH
def test_a_lost_resource_warns_with_its_pages(format):
    pdf = without(showing(picture(zlib.compress(NOISE), "FlateDecode")), b"/Image")
    assert convert(pdf, format).warnings[0].startswith("Pages 2, 4: An image or a form is missing")


def test_a_font_is_missed_late_in_a_long_document():
    long = page(flate("0 0 1 1 re f\n" * 9_000))
    pdf = document(long, page(text(2), resources={"Font": {"F1": standard_font("Courier")}}))
    start = pdf.rindex(b" 0 obj", 0, pdf.index(b"/Courier"))
    warnings = convert(pdf[:start] + b"xxxxxx" + pdf[start + 6 :]).warnings
    assert "Page 2: A font is missing from the file, so its text may be wrong." in warnings


def test_a_damaged_overlay_is_the_administrators_fault(tmp_path):
    (tmp_path / "head.pdf").write_bytes(document(page(stream(PACKED_TEXT[:90], Filter="/FlateDecode"))))
    with pytest.raises(ConfigurationError, match="overlay 'head' cannot be used"):
        spooler.convert(
            book(), io.BytesIO(), options="overlay=head", overlays={"head": tmp_path / "head.pdf"}
        )


def test_another_security_handler_is_no_damage():
    with pytest.raises(PasswordError, match="certificate"):
        convert(book(encryption=LOCKED).replace(b"/Filter /Standard", b"/Filter /EBX_HAND"))


@cache
def sample(packed):
    """Six pages with an embedded font, a form, a shading and a picture."""
    ramp = {"FunctionType": 2, "Domain": [0, 1], "N": 1, "C0": [0.2], "C1": [0.9]}
    resources = {
        "Font": {"F1": standard_font(), "F2": fonts.simple(fonts.type1(["A", "B"]))},
        "XObject": {
            "I": picture(zlib.compress(NOISE[:1600]), "FlateDecode", size=40),
            "X": flate("150 150 30 30 re f", Subtype="/Form", BBox=[0, 0, 200, 200]),
        },
        "Shading": {
            "S": {"ShadingType": 2, "ColorSpace": "/DeviceGray", "Coords": [0, 0, 200, 0], "Function": ramp}
        },
    }
    extras = [
        "",
        "/X Do",
        "BT /F2 40 Tf 99 99 Td (AB) Tj ET",
        "q 50 0 0 50 120 9 cm /I Do Q",
        "/S sh",
        "/X Do",
    ]
    pages = [page(flate(f"{extra}\n{text(at)}"), resources=resources) for at, extra in enumerate(extras)]
    compressed = {"compress_streams": True, "deterministic_id": True}
    return document(*pages, **compressed, **(PACKED if packed else {}))


@BOTH
@pytest.mark.parametrize("kind", damage.KINDS)
def test_random_damage_never_changes_the_sheets_in_silence(kind, format):
    outcomes = Counter()
    for seed in range(20):
        # A changed digit in an uncompressed dictionary leaves a sound file, so flips need object streams.
        original = sample(kind == "flip" or seed % 2 == 0)
        found = damage.outcome(original, damage.damaged(original, kind, random.Random(seed)), format)
        assert found != "SILENT", seed
        outcomes[found] += 1
    assert outcomes["refused"] and len(outcomes) > 1


@BOTH
@pytest.mark.parametrize("loss", ["data", "mask"])
def test_one_damaged_image_is_found_among_others_that_are_described_alike(loss, format):
    data = zlib.compress(NOISE)
    mask = picture(data, "FlateDecode", Comment="/Doomed")
    odd = picture(holed(data), "FlateDecode") if loss == "data" else picture(data, "FlateDecode", SMask=mask)
    images = [picture(data, "FlateDecode"), odd, picture(zlib.compress(NOISE[::-1]), "FlateDecode")]
    pdf = document(*(page("99 0 0 99 0 0 cm /X Do", resources={"XObject": {"X": each}}) for each in images))
    (warning,) = convert(pdf if loss == "data" else without(pdf, b"/Doomed"), format).warnings
    assert re.match(r"Page 2: An image is .*damaged", warning)
