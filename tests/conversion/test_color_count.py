"""A side counts as colour if colour shows on it. Ghostscript's picture of the job is the judge."""

import io

import numpy as np
import pytest
from PIL import Image

from spooler.conversion import run_part
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.ticket.options import parse_options
from spooler.ticket.settling import ticket_for
from tests.support import ghostscript, pdfs

BOX, TEXT = "20 20 90 90 re f", "BT /F1 40 Tf 20 90 Td (Hello) Tj ET"
DRAW = "100 0 0 100 20 20 cm /X Do"


def picture(color, form="raw"):
    image, data = Image.new("RGB", (64, 64), color), io.BytesIO()
    image.save(data, "JPEG")
    stored, more = (data.getvalue(), {"Filter": "/DCTDecode"}) if form == "jpeg" else (image.tobytes(), {})
    keys = {"Subtype": "/Image", "Width": 64, "Height": 64, "BitsPerComponent": 8, "ColorSpace": "/DeviceRGB"}
    return {"XObject": {"X": pdfs.stream(stored, **keys, **more)}}


def ramp(end):
    return {"FunctionType": 2, "Domain": [0, 1], "N": 1, "C0": [1, 1, 1], "C1": end}


def shading(end):
    axial = {"ShadingType": 2, "ColorSpace": "/DeviceRGB", "Coords": [0, 0, 200, 0], "Function": ramp(end)}
    return {"Shading": {"S": axial}}


def spot(end):
    return {"ColorSpace": {"C": ["/Separation", "/Spot", "/DeviceRGB", ramp(end)]}}


EMOJI = {
    "Type": "/Font",
    "Subtype": "/Type3",
    "FontBBox": [0, 0, 1, 1],
    "FontMatrix": [1, 0, 0, 1, 0, 0],
    "FirstChar": 72,
    "LastChar": 72,
    "Widths": [1],
    "Encoding": {"Differences": [72, "/H"]},
    "CharProcs": {"H": pdfs.stream("1 0 d0 1 0 0 rg 0 0 1 1 re f")},
}
COLOR = {
    "text": (f"0 0 1 rg {TEXT}", None),
    "shape": (f"0 1 1 0 k {BOX}", None),
    "stroke": ("1 0 0 RG 4 w 20 20 m 90 90 l S", None),
    "restored": (f"1 0 0 rg q 0 g Q {TEXT}", None),
    "comment": (f"1 0 0 % 0 0 0\nrg {TEXT}", None),
    "sc": (f"0 0 0 rg 1 0 0 sc {TEXT}", None),
    "spot": (f"/C cs {TEXT}", spot([1, 0, 0])),
    "inherited": ("1 0 0 rg /X Do", {"XObject": {"X": pdfs.form(BOX)}}),
    "picture": (DRAW, picture("red")),
    "jpeg": (DRAW, picture("red", "jpeg")),
    "inline": ("99 0 0 99 9 9 cm BI /W 1 /H 1 /BPC 8 /CS /RGB /F /AHx ID ff0000> EI", None),
    "shading": ("/S sh", shading([0, 0, 1])),
    "type 3": (TEXT, {"Font": {"F1": EMOJI}}),
}
MONOCHROME = {
    "grey as RGB": (f".4 .4 .4 rg {TEXT}", None),
    "black ink": (f"0 0 0 1 k {TEXT}", None),
    "unused": (f"1 0 0 rg 1 0 0 RG 0 g {TEXT}", picture("red")),
    "undone": (f"q 1 0 0 rg Q {TEXT}", None),
    "in a string": ("BT /F1 9 Tf (1 0 0 rg) Tj ET", None),
    "invisible": (f"1 0 0 rg 3 Tr {TEXT}", None),
    "blank": ("BT /F1 9 Tf 1 0 0 rg () Tj [( )] TJ ET", None),
    "covered": (f"1 0 0 rg {BOX} 0 g 0 0 200 200 re f", None),
    "off the page": ("1 0 0 rg 300 300 9 9 re f", None),
    "spot": (f"/C cs 1 scn {TEXT}", spot([0, 0, 0])),
    "picture": (DRAW, picture("gray")),
    "jpeg": (DRAW, picture("gray", "jpeg")),
    "shading": ("/S sh", shading([0, 0, 0])),
}


def converted(folder, document, profile, **options):
    (folder / "in.pdf").write_bytes(document)
    report, ticket = Report(), ticket_for(parse_options(options), profile)
    job = b"".join(run_part(folder / "in.pdf", ticket, Settings(), report, counts_color=True))
    return job, report


@pytest.mark.parametrize("cases", [COLOR, MONOCHROME], ids=["colour", "monochrome"])
def test_each_kind_of_mark(tmp_path, cases):
    pages = {name: pdfs.page(content, resources=resources) for name, (content, resources) in cases.items()}
    for name, page in pages.items():
        assert converted(tmp_path, pdfs.document(page), Profile())[1].color_impressions == (cases is COLOR), (
            name
        )
    job, _ = converted(tmp_path, pdfs.document(*pages.values()), Profile())
    shown = [np.ptp(np.asarray(side.convert("RGB")), axis=2).max() > 8 for side in ghostscript.printed(job)]
    assert shown == [cases is COLOR] * len(cases)


@pytest.mark.parametrize("language", ["ps", "pwg"])
@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"copies": 3}, (12, 6)),
        ({"number-up": 2}, (2, 1)),
        ({"page-ranges": "2-4"}, (3, 1)),
        ({"print-color-mode": "monochrome"}, (4, 0)),
    ],
)
def test_sides_are_counted_as_they_are_laid_out(tmp_path, language, options, counts):
    document = pdfs.document(*(pdfs.page(f"{color} rg {TEXT}") for color in ["1 0 0"] * 2 + ["0 0 0"] * 2))
    _, report = converted(tmp_path, document, Profile(format=language), **options)
    assert (report.impressions, report.color_impressions) == counts
