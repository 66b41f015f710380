"""Stamped text looks like PDFium's, and only text that can be stamped is."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spooler
from spooler.model.profile import Profile
from spooler.model.settings import Settings
from spooler.raster import cores, side, writer
from spooler.raster.text import selection
from spooler.raster.text.selection import TextSelector
from spooler.raster.text.stamps import SideParts
from tests.support import fonts, ghostscript, pdfs, rasters, sheets

NAMES = ["a", "b", "c"]
TEXT = "BT /F 14 Tf 5 20 Td [(ab)-300(c a)40(bc)]TJ ET "  # six glyphs with ink
RED = "1 0 0 rg "
BAR = "0 22 70 4 re f "
IMAGE = pdfs.stream(
    b"\x40\xc0", Subtype="/Image", Width=2, Height=1, BitsPerComponent=8, ColorSpace="/DeviceGray"
)


@cache
def resources():
    return {
        "Font": {
            "F": fonts.simple(fonts.type1(NAMES), Encoding="/WinAnsiEncoding"),
            "Wide": fonts.composite(fonts.truetype(NAMES)),
            "Cff": fonts.simple(fonts.cff(NAMES), Encoding="/WinAnsiEncoding"),
            "Serif": fonts.simple(
                fonts.installed("LiberationSerif-Regular.ttf"), Encoding="/WinAnsiEncoding"
            ),
            "Absent": pdfs.standard_font(),
        },
        "ExtGState": {"Half": {"ca": 0.5}, "Font": {"Font": [pdfs.standard_font(), 14]}},
        "XObject": {
            "Bar": pdfs.form(RED + BAR, BBox=[0, 22, 70, 26]),
            "Image": IMAGE,
            "Text": pdfs.form("BT 30 20 Td (cba)Tj ET", BBox=[0, 0, 70, 40]),
        },
    }


# Content, and how many glyphs of it are stamped.
PAGES = {
    "plain": (TEXT, 6),
    "spacing": ("1.5 Tc 4 Tw 80 Tz 3 Ts " + TEXT, 6),
    "kinds of font": (
        "BT /Wide 9 Tf 5 9 Td [<0001>90<00020003>]TJ /Cff 9 Tf (ab)Tj /Serif 9 Tf 9 TL (Ag)' ET",
        7,
    ),
    "turned and slanted": ("0 1 -1 .2 45 0 cm .6 0 0 .6 0 0 cm " + TEXT, 6),
    "colours on a tint": (f".8 g 0 0 70 40 re f {RED}{TEXT} 1 g 1 0 0 1 2 2 cm {TEXT}", 12),
    "process colour": ("0 1 1 0 k " + TEXT, 6),
    "cut by a clip": ("0 23 21 9 re W n " + TEXT, 2),
    "off the sheet": ("1 0 0 1 -15 14 cm " + TEXT, 5),
    "under a rule of its colour": (TEXT + BAR, 6),
    "under a rule of another": (TEXT + RED + BAR, 0),
    "under a form": (TEXT + "/Bar Do", 0),
    "over a form and a picture": ("/Bar Do q 70 0 0 9 0 25 cm /Image Do Q " + TEXT, 6),
    "under text that is under a rule": (f"{TEXT}{RED}1 0 0 1 2 6 cm {TEXT} .5 g 0 27 70 1 re f", 0),
    "under coloured text": (f"{TEXT}.7 g 1 0 0 1 2 2 cm {TEXT}", 12),
    "beside what is not embedded": ("BT /F 9 Tf 5 20 Td (ab)Tj /Absent 9 Tf (xy)Tj /F 9 Tf (c)Tj ET", 5),
    "a glyph that the font lacks": ("BT /F 9 Tf 5 20 Td (az)Tj (b)Tj ET", 2),
    "translucent": ("/Half gs " + TEXT, 0),
    "stroked": ("1 Tr " + TEXT, 0),
    "in a slanted clip": ("0 0 m 70 0 l 0 40 l W n " + TEXT, 0),
    "as a clip": (f"4 Tr {TEXT}{RED}{BAR}", 0),
    "as a clip for its own colour": (f"4 Tr {TEXT}{BAR}", 0),
    "huge": ("BT /F 60 Tf 5 2 Td (a)Tj ET", 0),
    "strings that follow each other": ("BT /F 9 Tf 5 20 Td [90(a)<62>-50 -60(\\143)-400]TJ <61>Tj ET", 4),
    "after text that is not stamped": ("BT /F 9 Tf 5 20 Td 3 Tr (ab)Tj 1 Tr (c)Tj 0 Tr (ab)Tj ET", 2),
    "lines and their spacing": ('BT /F 9 Tf 5 42 Td 0 -10 TD (a)Tj T* (b)Tj 5 2 (a bc)" ET', 5),
    "restored state": (f"q {RED} 9 Tc 40 Tz 0 0 1 1 re W n Q {TEXT}", 6),
    "in a named space": ("/DeviceRGB cs 0 0 1 sc " + TEXT, 6),
    "tagged": (f"/P <</MCID 0/Alt(re ET)/B true/H<4554>/A[1 2]>>BDC {TEXT} EMC", 6),
    "under a mitre of another colour": (TEXT + "1 0 0 RG 4 w 20 M 8 0 m 9 9 l 10 0 l S", 0),
    "under a form in its font": ("BT /F 9 Tf 5 9 Td (abc)Tj ET /Text Do", 0),
    "in a font that a graphics state sets": ("BT /Font gs 5 20 Td (abc)Tj ET", 0),
    "after absurd spacing": ("q BT /F 9 Tf 5 5 Td 999999 Tc 900 Tz (ab)Tj ET Q " + TEXT, 6),
    "after a matrix that overflows": (f"q {'999999 0 0 999999 0 0 cm ' * 60}{TEXT} Q {TEXT}", 0),
    "irregular": ("x " + TEXT, 0),
}


def printed(document, options, *, stamps=True):
    """The sides, and the number of glyphs stamped on each."""
    counts, split = [], TextSelector.split

    def counting(*arguments):
        parts, layers = split(*arguments)
        counts.append(len(parts.tinted.glyphs) + len(parts.solid.glyphs))
        return parts, layers

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "_FEWEST_GLYPHS", 1)
        patch.setattr(selection, "_BYTES_FOR_A_GLYPH", 1000)
        patch.setattr(TextSelector, "split", counting)
        patch.setattr(side, "_BAND_PIXELS", 10_000)  # so that glyphs lie across bands
        if not stamps:
            patch.setattr(writer, "takes_stamps", lambda frame: False)
        return rasters.read(sheets.job(document, options, Profile(format="pwg", resolution=400))), counts


@cache
def gallery(mode, stamps):
    pages = (pdfs.page(content, (70, 40), resources()) for content, _ in PAGES.values())
    return printed(pdfs.document(*pages), f"print-color-mode={mode}", stamps=stamps)


@pytest.mark.parametrize("mode", ["color", "monochrome", "bi-level"])
@pytest.mark.parametrize("name", PAGES)
def test_the_picture_is_pdfiums(name, mode):
    at = list(PAGES).index(name)
    (stamped, counts), (rendered, _) = gallery(mode, True), gallery(mode, False)
    assert counts[at] == PAGES[name][1]
    assert ghostscript.ink(rendered[at].picture) > 200
    # A glyph that moves by half a pixel meets other dots of the screen.
    allowed = 30 if mode == "bi-level" and ("colour" in name or "picture" in name) else 0
    assert ghostscript.differing(stamped[at].picture, rendered[at].picture, 2) <= allowed


def test_layout_overlapping_annotations_and_borders_are_kept():
    note = {"Subtype": "/Stamp", "F": 4, "Rect": [0, 22, 70, 26], "AP": {"N": resources()["XObject"]["Bar"]}}
    pages = pdfs.page(TEXT, (70, 40), resources()), pdfs.page(TEXT, (70, 40), resources(), Annots=[note])
    options = "number-up=2 page-border=single print-color-mode=monochrome media=Custom.100x150"
    ((stamped,), counts), ((rendered,), _) = (
        printed(pdfs.document(*pages), options, stamps=stamps) for stamps in (True, False)
    )
    assert counts == [6]
    assert ghostscript.differing(stamped.picture, rendered.picture, 2) == 0


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.floats(-20, 80), st.floats(-20, 50), st.integers(2, 40)), min_size=1, max_size=6)
)
def test_black_text_has_the_same_pixels_at_one_bit_as_at_eight(words):
    content = "".join(f"BT /Serif {size} Tf {x:f} {y:f} Td (Wig)Tj ET " for x, y, size in words)
    document = pdfs.one_page(content, (70, 40), resources())
    (bits,), (gray,) = (
        printed(document, f"print-color-mode={mode}")[0] for mode in ("bi-level", "monochrome")
    )
    assert np.array_equal(bits.picture, gray.picture)


@pytest.mark.parametrize("mode", ["color", "monochrome", "bi-level"])
@settings(max_examples=10)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(
                [
                    "BT /Serif 17 Tf (Wig)Tj ET",
                    "0 0 9 .1 re f",
                    "2 w 0 0 m 4 9 l 5 0 l S",
                    "0 w 0 0 m 20 0 l S",
                    "9 0 0 3 0 0 cm /Image Do",
                ]
            ),
            st.sampled_from(["0 0 0", "1 0 0", ".8 .8 .8", "1 1 1"]),
            st.floats(-5, 70),
            st.floats(-5, 40),
        ),
        max_size=5,
    )
)
def test_bands_that_skip_pdfium_lose_nothing(mode, marks):
    content = "".join(f"q {color} rg 1 0 0 1 {x:f} {y:f} cm {mark} Q " for mark, color, x, y in marks)
    document = pdfs.one_page(content + RED + TEXT, (70, 40), resources())
    (skipping,), _ = printed(document, f"print-color-mode={mode}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SideParts, "is_rendered", lambda *_: True)
        (whole,), _ = printed(document, f"print-color-mode={mode}")
    assert np.array_equal(skipping.lines, whole.lines)


def test_text_in_more_colours_than_a_byte_can_name():
    content = "".join(
        f"{at % 20 / 20} {at // 20 / 20} 0 rg BT /F 4 Tf {at % 20 * 3} {at // 20 * 2.5} Td (a)Tj ET "
        for at in range(300)
    )
    (printout,), counts = printed(pdfs.one_page(content, (70, 40), resources()), "print-color-mode=color")
    assert counts == [300]
    assert len(np.unique(printout.lines.reshape(-1, 3), axis=0)) == 301


def test_a_page_of_prose_needs_no_pdfium_and_is_the_same_from_two_cores(monkeypatch):
    lines = "(The quick brown fox jumps over the lazy dog)' " * 40
    document = pdfs.one_page(f"BT /Serif 12 Tf 15 TL 50 750 Td {lines} ET", (612, 792), resources())
    monkeypatch.delattr(writer, "Rendering")
    jobs = []
    for processes in (1, 2):
        monkeypatch.setattr(cores, "usable_cores", lambda count=processes: count)
        jobs += rasters.read(
            sheets.job(
                document,
                "print-color-mode=bi-level",
                Profile(format="pwg", resolution=600),
                Settings(own_process=True),
            )
        )
    assert jobs[0].lines.any()
    assert np.array_equal(jobs[0].lines, jobs[1].lines)


@pytest.mark.parametrize("seed", range(12))
def test_any_order_of_text_operators_is_stamped_where_pdfium_draws_it(seed):
    choices = [
        *(
            "(Wig)Tj",
            "[(a)-200(b c)90]TJ",
            "<616263>Tj",
            "(\\(x\\))'",
            '2 1 (a b)"',
            "T*",
            "3 -7 TD",
            "-4 2 Td",
        ),
        *(
            "1 Tc",
            "3 Tw",
            "70 Tz",
            "5 TL",
            "2 Ts",
            "/Serif 6 Tf",
            "1 .1 0 1 20 80 Tm",
            "3 Tr",
            "0 Tr",
            ".3 g",
        ),
    ]
    operators = " ".join(np.random.default_rng(seed).choice(choices, 25))
    document = pdfs.one_page(f"BT /Serif 9 Tf 20 90 Td (A)Tj {operators} ET", (150, 110), resources())
    ((stamped,), counts), ((rendered,), _) = (
        printed(document, "print-color-mode=monochrome", stamps=stamps) for stamps in (True, False)
    )
    assert counts[0] > 0
    assert ghostscript.differing(stamped.picture, rendered.picture, 2) < 20  # a glyph has hundreds


@pytest.mark.parametrize(("mode", "warns"), [(0, True), (3, False)])
def test_a_missing_glyph_is_reported_if_it_would_show(tmp_path, mode, warns):
    content = f"BT /F 2 Tf 5 20 Td ({'abc' * 20})Tj {mode} Tr /Wide 9 Tf <0063>Tj ET"
    (source := tmp_path / "in.pdf").write_bytes(pdfs.one_page(content, (70, 40), resources()))
    stamped, rendered = (
        spooler.convert(source, tmp_path / "out", format="pwg", options={"printer-resolution": dpi}).warnings
        for dpi in ("600dpi", "300dpi")
    )
    assert stamped == rendered
    assert bool(stamped) == warns
