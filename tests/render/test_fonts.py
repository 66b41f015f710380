"""PDFium draws the glyphs that the job has chosen: in raster, in a patch and in the preview."""

import io

import pikepdf
import pytest
from PIL import Image

from spooler.model.profile import Profile
from spooler.model.settings import Settings
from spooler.ticket.options import parse_options
from spooler.web.sheets import draw
from tests.support import fonts, ghostscript, pdfs, rasters
from tests.support.gallery import converted

DPI = 300
SIZE = (216, 72)
MAP = Settings(fonts={"Mapped": "DejaVu Serif"})
SHOW = "BT /F1 30 Tf 10 25 Td (Ragtime) Tj ET"


def absent(name, width=700, **descriptor):
    described = {"FontName": f"/{name}", "Flags": 32, **descriptor}
    widths = {"FirstChar": 0, "Widths": [width] * 128}
    return pdfs.standard_font(name, Encoding="/WinAnsiEncoding", FontDescriptor=described, **widths)


def japanese(encoding):
    system = {"Registry": "Adobe", "Ordering": "Japan1", "Supplement": 2}
    descendant = {"Subtype": "/CIDFontType2", "BaseFont": "/MS-Gothic", "CIDSystemInfo": system}
    return {"Subtype": "/Type0", "Encoding": encoding, "DescendantFonts": [descendant]}


OVER_SHIFT_JIS = pdfs.stream("/90ms-RKSJ-H usecmap 1 begincidchar <41> 35 endcidchar")
STRAY = pdfs.stream(
    "2 begincodespacerange <00> <7f> <e08080> <efbfbf> endcodespacerange"
    " 2 begincidchar <e0> 3284 <41> 34 endcidchar"
)
# The font, the content, and where its substitute comes from.
CASES = {
    "map": (absent("Mapped"), SHOW, "map"),
    "host": (absent("Calibri", 480), SHOW, "host"),
    "descriptor": (absent("Unheard", 420, Flags=34, FontWeight=900, ItalicAngle=-20), SHOW, "descriptor"),
    "two bytes": (japanese("/UniJIS-UCS2-H"), "BT /F1 30 Tf 10 25 Td <65E5672C8A9E> Tj ET", "host"),
    "mixed lengths": (japanese("/90ms-RKSJ-H"), "BT /F1 30 Tf 10 25 Td <93FA41967B> Tj ET", "host"),
    "mixed lengths, vertical": (japanese("/90ms-RKSJ-V"), "BT /F1 30 Tf 99 68 Td <93FA967B> Tj ET", "host"),
    "UTF-8": (japanese("/UniJIS-UTF8-H"), "BT /F1 30 Tf 20 Tw 10 25 Td <E697A52041E69CAC> Tj ET", "host"),
    "UTF-16": (japanese("/UniJIS-UTF16-H"), "BT /F1 30 Tf 20 Tw 10 25 Td <65E50020672C> Tj ET", "host"),
    "a code cut short": (japanese("/90ms-RKSJ-H"), "BT /F1 30 Tf 10 25 Td <93FA967B93> Tj ET", "host"),
    "UTF-32": (japanese("/UniJIS-UTF32-H"), "BT /F1 30 Tf 10 25 Td <000065E50000672C> Tj ET", "host"),
    "usecmap": (japanese(OVER_SHIFT_JIS), "BT /F1 30 Tf 10 25 Td <93FA41967B> Tj ET", "host"),
    "a byte outside the codespace": (japanese(STRAY), "BT /F1 30 Tf 10 25 Td <E0E041> Tj ET", "host"),
    "vertical": (japanese("/UniJIS-UCS2-V"), "BT /F1 30 Tf 99 68 Td <65E5672C> Tj ET", "host"),
}


def in_raster(pdf, dpi=DPI):
    job, report = converted(pdf, settings=MAP, format="pwg", resolution=dpi)
    return rasters.read(job)[0].picture.convert("RGB"), report


def in_postscript(pdf, dpi=DPI):
    job, report = converted(pdf, settings=MAP)
    return ghostscript.printed(job, "-dTextAlphaBits=4", dpi=dpi)[0], report


def same_ink(one, other):
    """Whether each has ink wherever the other has, give or take a pixel."""
    first, second = (
        each.convert("L").point(lambda level: 255 * (level > 127)).convert("RGB") for each in (one, other)
    )
    assert ghostscript.ink(first) > 2000
    return ghostscript.differing(first, second) < ghostscript.ink(first) / 100


@pytest.mark.parametrize("case", CASES)
def test_the_same_substitute_at_the_same_width_on_every_way(case, tmp_path):
    font, content, source = CASES[case]
    resources = {"Font": {"F1": font}, "ExtGState": {"Blend": {"BM": "/ColorBurn"}}}
    pdf = pdfs.one_page(content, SIZE, resources)
    expected, report = in_postscript(pdf)
    assert source in {each.source for each in report.substitutions}

    raster, raster_report = in_raster(pdf)
    patch, patch_report = in_postscript(
        pdfs.one_page(f"{content} /Blend gs 1 g 0 0 216 72 re f", SIZE, resources)
    )
    (tmp_path / "in.pdf").write_bytes(pdf)
    preview = draw([tmp_path / "in.pdf"], parse_options({}), Profile(), MAP, range(1), 3 * DPI)

    assert patch_report.pages[0].route == "patched"
    assert raster_report.substitutions == patch_report.substitutions == report.substitutions
    assert same_ink(expected, raster) and same_ink(expected, patch)
    assert same_ink(expected, Image.open(io.BytesIO(preview["pictures"][0]["jpeg"])))


def test_codes_that_pdfium_cannot_tell_apart_are_reported():
    fonts = {"Font": {"F1": japanese("/GBK2K-H")}}
    for codes, warns in (("D6D0 8139EE39", False), ("8140 8139EE39", True)):
        _, report = in_raster(pdfs.one_page(f"BT /F1 30 Tf 10 25 Td <{codes}> Tj ET", SIZE, fonts))
        assert any("four-byte characters" in warning for warning in report.warnings) == warns


def test_another_substitute_would_be_noticed():
    mapped, other = (
        in_raster(pdfs.one_page(SHOW, SIZE, {"Font": {"F1": absent(name)}}))[0]
        for name in ("Mapped", "Other")
    )
    assert not same_ink(mapped, other)


def test_stamped_text_takes_the_substitute_too():
    pdf = pdfs.one_page(
        "BT /F1 9 Tf 9 TL 5 68 Td" + " (Ragtime and the blues)'" * 7 + " ET",
        SIZE,
        {"Font": {"F1": absent("Mapped")}},
    )
    assert same_ink(in_postscript(pdf, 600)[0], in_raster(pdf, 600)[0])


PLACES = {
    "a form": "/Form Do",
    "a form that takes the page's font": "/F1 30 Tf /Bare Do",
    "a pattern": "/Pattern cs /Tile scn 0 0 216 72 re f",
    "a soft mask": "/Masked gs 0 0 216 72 re f",
    "a Type 3 glyph": "BT /Three 1 Tf (a) Tj ET",
    "a clip": f"7 Tr {SHOW} 0 0 216 72 re f",
}


@pytest.mark.parametrize("place", PLACES)
def test_text_is_found_wherever_it_stands(place):
    font = absent("Mapped")
    own = {"Resources": {"Font": {"F1": font}}}
    group = pdfs.form(f"1 g {SHOW}", Group={"S": "/Transparency", "CS": "/DeviceGray"}, **own)
    cell = {
        "PatternType": 1,
        "PaintType": 1,
        "TilingType": 1,
        "BBox": [0, 0, *SIZE],
        "XStep": 216,
        "YStep": 72,
    }
    glyphs = {"CharProcs": {"a": pdfs.stream(f"0 0 d0 {SHOW}")}, "Encoding": {"Differences": [97, "/a"]}}
    three = {
        "Subtype": "/Type3",
        "FontMatrix": [1, 0, 0, 1, 0, 0],
        "FontBBox": [0, 0, *SIZE],
        **glyphs,
        **own,
    }
    resources = {
        "Font": {"F1": font, "Three": three},
        "XObject": {"Form": pdfs.form(SHOW, **own), "Bare": pdfs.form(SHOW.replace("/F1 30 Tf", ""))},
        "Pattern": {"Tile": pdfs.stream(SHOW, **cell, **own)},
        "ExtGState": {"Masked": {"SMask": {"S": "/Luminosity", "G": group}}},
    }
    expected, _ = in_raster(pdfs.one_page(SHOW, SIZE, resources))
    assert same_ink(expected, in_raster(pdfs.one_page(PLACES[place], SIZE, resources))[0])


def test_a_font_that_is_a_direct_object_is_replaced_too():
    pdf = pdfs.one_page(SHOW, SIZE, {"Font": {"F1": absent("Mapped")}})
    with pikepdf.open(io.BytesIO(pdf)) as document:
        table = document.pages[0].Resources.Font
        table.F1 = pikepdf.Dictionary(dict(table.F1.items()))
        document.save(direct := io.BytesIO())
    assert same_ink(in_raster(pdf)[0], in_raster(direct.getvalue())[0])


def test_raster_reports_missing_glyphs():
    font = fonts.simple(fonts.type1(["a", "b"]), Encoding="/WinAnsiEncoding")
    pdf = pdfs.one_page("BT /F1 30 Tf 10 25 Td (abz) Tj ET", SIZE, {"Font": {"F1": font}})
    missing = in_raster(pdf)[1].missing_glyphs
    assert list(missing.values()) == [["z"]] and missing == in_postscript(pdf)[1].missing_glyphs


def test_the_base_14_print_on_a_machine_without_fonts(monkeypatch, tmp_path):
    pdf = pdfs.one_page(SHOW, SIZE)
    expected = ghostscript.ink_box(in_raster(pdf)[0])
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    assert ghostscript.ink_box(in_raster(pdf)[0]) == pytest.approx(expected, abs=5)
