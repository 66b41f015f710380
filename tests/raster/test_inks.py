"""CMYK black is black in raster, and a printer with CMYK gets the document's own inks."""

import io

import numpy as np
import pytest
from PIL import Image

from spooler.model.profile import Profile
from spooler.raster import writer
from tests.support import fonts, pdfs, rasters, sheets

FILL = " 0 0 20 20 re f"
PLACED = "20 0 0 20 0 0 cm "
CMYK_PROFILE = ["/ICCBased", pdfs.stream(b"", N=4)]


def spelled(inks):
    return " ".join(map(str, inks))


def as_bytes(inks):
    return bytes(round(255 * ink) for ink in inks)


def ramp(start, end):
    return {"FunctionType": 2, "Domain": [0, 1], "N": 1, "C0": list(start), "C1": list(end)}


def image(data, space="/DeviceCMYK", side=1, **entries):
    common = {"Subtype": "/Image", "Width": side, "Height": side, "BitsPerComponent": 8, "ColorSpace": space}
    return PLACED + "/X Do", {"XObject": {"X": pdfs.stream(data, **common, **entries)}}


def coded(inks, format):
    Image.new("CMYK", (8, 8), tuple(as_bytes(inks))).save(file := io.BytesIO(), format)
    return file.getvalue()


def cell(content, kind):
    entries = {"PatternType": 1, "TilingType": 1, "BBox": [0, 0, 20, 20], "XStep": 20, "YStep": 20}
    return pdfs.stream(content, PaintType=kind, Resources={}, **entries)


def shading(inks):
    entries = {"ShadingType": 2, "Coords": [0, 0, 20, 0], "Function": ramp(inks, inks)}
    return {"ColorSpace": "/DeviceCMYK", **entries}


def type3(glyph):
    return {
        "Type": "/Font",
        "Subtype": "/Type3",
        "FontMatrix": [1, 0, 0, 1, 0, 0],
        "FontBBox": [0, 0, 20, 20],
        "FirstChar": 97,
        "LastChar": 97,
        "Widths": [20],
        "Encoding": {"Differences": [97, "/a"]},
        "CharProcs": {"a": pdfs.stream(glyph)},
    }


# Each way to cover the page with some inks, as content and resources.
WAYS = {
    "fill": lambda c: (f"{spelled(c)} k{FILL}", {}),
    "stroke": lambda c: (f"{spelled(c)} K 20 w 0 10 m 20 10 l S", {}),
    "after awkward strings": lambda c: (f"BT 3 Tr /F1 1 Tf (a(1 k)\\)%)Tj ET %(\n{spelled(c)} k{FILL}", {}),
    "named space": lambda c: (f"/DeviceCMYK cs q 0 g Q {spelled(c)} sc{FILL}", {}),
    "profile": lambda c: (f"/S cs {spelled(c)} scn{FILL}", {"ColorSpace": {"S": CMYK_PROFILE}}),
    "spot colour": lambda c: (
        f"/S cs q /DeviceGray cs Q 1 scn{FILL}",
        {"ColorSpace": {"S": ["/Separation", "/Spot", "/DeviceCMYK", ramp([0] * 4, c)]}},
    ),
    "form": lambda c: ("/X Do", {"XObject": {"X": pdfs.form(f"{spelled(c)} k{FILL}")}}),
    "pattern": lambda c: (f"/Pattern cs /P scn{FILL}", {"Pattern": {"P": cell(f"{spelled(c)} k{FILL}", 1)}}),
    "uncoloured pattern": lambda c: (
        f"/S cs {spelled(c)} /P scn{FILL}",
        {"Pattern": {"P": cell(FILL, 2)}, "ColorSpace": {"S": ["/Pattern", "/DeviceCMYK"]}},
    ),
    "glyph": lambda c: ("BT /T 1 Tf (a)Tj ET", {"Font": {"T": type3(f"20 0 d0 {spelled(c)} k{FILL}")}}),
    "shading": lambda c: ("/S sh", {"Shading": {"S": shading(c)}}),
    "shading pattern": lambda c: (
        f"/Pattern cs /P scn{FILL}",
        {"Pattern": {"P": {"PatternType": 2, "Shading": shading(c)}}},
    ),
    "image": lambda c: image(as_bytes(c)),
    "image with a profile": lambda c: image(as_bytes(c), CMYK_PROFILE),
    "palette": lambda c: image(b"\0", ["/Indexed", "/DeviceCMYK", 0, as_bytes(c)]),
    "JPEG": lambda c: image(coded(c, "JPEG"), side=8, Filter="/DCTDecode", Decode=[1, 0] * 4),
    "large image": lambda c: image(as_bytes(c) * 250_000, side=500),
    "large inverted image": lambda c: image(
        as_bytes(1 - ink for ink in c) * 250_000, side=500, Decode=[1, 0] * 4
    ),
    "JPEG 2000": lambda c: image(coded(c, "JPEG2000"), side=8, Filter="/JPXDecode"),
    "inline image": lambda c: (f"{PLACED}BI/W 1/H 1/BPC 8/CS/CMYK/F/AHx ID {as_bytes(c).hex()}> EI", {}),
}


def printed(content, resources, kind, dpi=72, size=(20, 20), options="", report=None, **profile):
    """The page as lines, pixels and colours."""
    options += f" pwg-raster-document-type={kind}" * bool(kind)
    printer = Profile(format="pwg", resolution=dpi, **profile)
    (page,) = rasters.read(
        sheets.job(pdfs.one_page(content, size, resources), options, printer, report=report)
    )
    return page.lines.reshape(len(page.lines), page.header["cupsWidth"], -1).astype(int)


@pytest.mark.parametrize("way", WAYS)
def test_black_ink_is_black_and_its_tints_are_neutral(way):
    assert printed(*WAYS[way]((0, 0, 0, 1)), "srgb_8")[10, 10].tolist() == [0, 0, 0]
    red, green, blue = printed(*WAYS[way]((0, 0, 0, 0.4)), "srgb_8")[10, 10]
    assert 150 < red == green == blue < 175
    assert printed(*WAYS[way]((0, 0, 0, 0.4)), "black_8")[10, 10] == pytest.approx(102, abs=1)


@pytest.mark.parametrize("way", WAYS)
def test_a_printer_with_cmyk_gets_the_documents_inks(way):
    for inks in (0.6, 0.4, 0.2, 0.8), (1, 0, 0, 0):
        assert printed(*WAYS[way](inks), "cmyk_8")[10, 10] == pytest.approx(list(as_bytes(inks)), abs=2)


@pytest.mark.parametrize("way", ["fill", "image", "large image"])
def test_process_colours_keep_their_look_in_rgb(way):
    assert printed(*WAYS[way]((1, 0, 0, 0)), "srgb_8")[10, 10] == pytest.approx([0, 174, 239], abs=2)


def test_inks_and_rgb_share_a_page_and_blend():
    content = "1 0 0 rg 0 0 10 20 re f .2 g 0 0 20 3 re f /Half gs 1 0 0 1 k 0 10 20 10 re f"
    page = printed(content, {"ExtGState": {"Half": {"ca": 0.5}}}, "cmyk_8")
    assert page[14, 5].tolist() == [0, 255, 255, 0]
    assert page[19, 15].tolist() == [0, 0, 0, 204]
    assert page[5, 15] == pytest.approx([127, 0, 0, 127], abs=2)
    assert page[5, 5] == pytest.approx([127, 127, 127, 127], abs=2)


def test_a_soft_mask_in_cmyk_hides_all_inks_alike():
    group = {"S": "/Transparency", "CS": "/DeviceCMYK"}
    mask = {"S": "/Luminosity", "BC": [0, 0, 0, 1], "G": pdfs.form("0 0 0 0 k 0 0 10 20 re f", Group=group)}
    page = printed(f"/M gs 1 0 1 1 k{FILL}", {"ExtGState": {"M": {"SMask": mask}}}, "cmyk_8")
    assert (page[10, 5].tolist(), page[10, 15].tolist()) == ([255, 0, 255, 255], [0, 0, 0, 0])


def text_page(color):
    font = fonts.simple(fonts.type1(["a"]), Encoding="/WinAnsiEncoding")
    return f"{color} BT /F 8 Tf 1 5 Td ({'a' * 60})Tj ET", {"Font": {"F": font}}


@pytest.mark.parametrize(
    ("color", "kind", "pixel"),
    [
        ("0 0 0 1 k", "srgb_8", (0, 0, 0)),
        ("0 0 0 1 k", "cmyk_8", (0, 0, 0, 255)),
        ("1 1 1 0 k", "cmyk_8", (255, 255, 255, 0)),
        ("0 0 1 rg", "cmyk_8", (255, 255, 0, 0)),
    ],
)
def test_stamped_text_has_the_same_colours(monkeypatch, color, kind, pixel):
    monkeypatch.delattr(writer, "Rendering")
    page = printed(*text_page(color), kind, dpi=600)
    assert set(map(tuple, page.reshape(-1, len(pixel)).tolist())) == {tuple(page[0, 0]), pixel}


def test_a_page_without_cmyk_is_rendered_once(monkeypatch):
    painted, paint = [], writer.Rendering.paint

    def counting(self, index, *others, **keywords):
        painted.append(index)
        paint(self, index, *others, **keywords)

    monkeypatch.setattr(writer.Rendering, "paint", counting)
    form = {"XObject": {"X": pdfs.form(f"1 0 0 0 k{FILL}")}}
    pages = [pdfs.page(content, (20, 20), form) for content in ("/X Do", f"1 0 0 rg{FILL}", "/X Do")]
    job = sheets.job(pdfs.document(*pages), "pwg-raster-document-type=cmyk_8", Profile("pwg", resolution=72))
    assert np.bincount(painted).tolist() == [3, 1, 3]
    assert [page.lines[10, 40:44].tolist() for page in rasters.read(job)][2] == [255, 0, 0, 0]
