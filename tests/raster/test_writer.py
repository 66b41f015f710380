"""Whole raster jobs, read back by libcups."""

import tracemalloc

import numpy as np
import pytest
from PIL import Image

from spooler.errors import ConfigurationError, LimitError, OptionError
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Limits, Settings
from spooler.raster import cores, side
from spooler.raster import writer as job
from tests.support import ghostscript, pdfs, ppds, rasters, sheets

PWG = Profile(format="pwg", resolution=72)
COLORS = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (0, 0, 0), (102, 102, 102), (255, 255, 255)]
SWATCHES = pdfs.one_page(
    "".join(
        f"{r / 255} {g / 255} {b / 255} rg {at * 40} 30 40 170 re f " for at, (r, g, b) in enumerate(COLORS)
    ),
    (243, 200),
)


def printed(document, options="", profile=PWG, **more):
    return rasters.read(sheets.job(document, options, profile, **more))


def driver(entries, *parts):
    """A driver's queue with margins of 18 points, whose PPD asks for raster with those header values."""
    model = ppds.feature("ColorModel", {"Only": ppds.request(entries)})
    resolution = ppds.feature("Resolution", {"72dpi": ppds.request("/HWResolution [72 72]")})
    return ppds.profile(
        '*cupsFilter: "application/vnd.cups-raster 0 rastertoacme"\n', model, resolution, *parts
    )


@pytest.mark.parametrize("format", ["pwg", "urf", "cups-raster"])
@pytest.mark.parametrize("mode", ["color", "monochrome"])
def test_libcups_reads_the_right_pixels(format, mode):
    (page,) = printed(SWATCHES, f"print-color-mode={mode}", Profile(format=format, resolution=72))
    expected = Image.new("RGB", (243, 200), "white")
    for at, color in enumerate(COLORS):
        expected.paste(color, (at * 40, 0, at * 40 + 40, 170))
    if mode == "monochrome":
        expected = expected.convert("L").convert("RGB")
    assert page.header["cupsColorSpace"] == (19 if mode == "color" else 18)
    assert np.abs(np.asarray(page.picture, int) - expected).max() <= (mode == "monochrome")


def test_a_monochrome_job_is_grey_on_a_printer_that_takes_only_rgb():
    profile = Profile(format="pwg", resolution=72, raster_types=("srgb_8",))
    pixels = printed(SWATCHES, "print-color-mode=monochrome", profile)[0].lines.reshape(200, 243, 3)
    assert (pixels == pixels[:, :, :1]).all()
    assert abs(int(pixels[0, 0, 0]) - 76) <= 1


@pytest.mark.parametrize("format", ["pwg", "urf"])
def test_the_header_tells_the_printer_the_job(format):
    options = "sides=two-sided-short-edge media=A4 media-source=tray-2 media-type=labels print-quality=high"
    data = sheets.job(sheets.numbered(2), options, Profile(format=format, resolution=150))
    header = rasters.read(data)[1].header
    expected = {"cupsWidth": 1240, "cupsHeight": 1753, "HWResolution": (150, 150), "Duplex": 1, "Tumble": 1}
    expected |= {"MediaPosition": 21, "MediaType": "labels", "MediaClass": "PwgRaster"}
    assert {name: header[name] for name in expected} == expected
    assert header["cupsInteger"][8] == 5
    if format == "pwg":
        assert (header["cupsPageSizeName"], header["PageSize"]) == ("iso_a4_210x297mm", (595, 842))
        assert header["cupsInteger"][:3] == (2, 1, 1)
    else:
        assert data.startswith(b"UNIRAST\0\0\0\0\2")


@pytest.mark.parametrize(
    ("back_side", "edge", "corner", "transforms"),
    [
        ("normal", "long", "top left", (1, 1)),
        ("normal", "short", "top left", (1, 1)),
        ("flipped", "long", "bottom left", (1, -1)),
        ("flipped", "short", "top right", (-1, 1)),
        ("rotated", "long", "bottom right", (-1, -1)),
        ("rotated", "short", "top left", (1, 1)),
        ("manual-tumble", "long", "top left", (1, 1)),
        ("manual-tumble", "short", "bottom right", (-1, -1)),
    ],
)
def test_back_sides_turn_as_the_printer_asks(back_side, edge, corner, transforms):
    profile = Profile(format="pwg", resolution=sheets.DPI, back_side=back_side)
    pages = printed(sheets.numbered(3), f"sides=two-sided-{edge}-edge", profile)
    paper = sheets.Printed([page.picture for page in pages], "")
    assert [paper.corner(at) for at in range(3)] == ["top left", corner, "top left"]
    assert [page.header["cupsInteger"][1:3] for page in pages] == [(1, 1), transforms, (1, 1)]


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ("page-ranges=2-3,5 outputorder=reverse", [5, 3, 2]),
        ("page-ranges=1-3 copies=2 sides=two-sided-long-edge", [1, 2, 3, 0, 1, 2, 3, 0]),
        ("page-set=even copies=2 collate=false", [2, 2, 4, 4]),
        ("number-up=4 number-up-layout=tbrl page-border=double-thick", [(3, 1, 4, 2), 5]),
        ("booklet=true", [1, 2, 3, (5, 4)]),
        ("page-ranges=1 media=A5 mirror landscape print-scaling=fill page-left=60", [1]),
        ("page-ranges=1-2 overlay=stamp underlay=stamp number-up=2", [(2, 1)]),
    ],
)
def test_order_and_layout_are_those_of_postscript(options, order, tmp_path):
    (tmp_path / "stamp.pdf").write_bytes(pdfs.one_page("0 0 1 rg 300 100 200 80 re f", sheets.A4))
    settings, document = Settings(overlays={"stamp": tmp_path / "stamp.pdf"}), sheets.numbered(5)
    pictures = [page.picture for page in printed(document, options, settings=settings)]
    small = [picture.resize((picture.width // 4, picture.height // 4), Image.NEAREST) for picture in pictures]
    assert [set(np.ravel(each)) for each in sheets.Printed(small, "").order] == [
        set(np.ravel(n)) for n in order
    ]
    references = ghostscript.printed(sheets.job(document, options, settings=settings))
    for picture, reference in zip(pictures, references, strict=True):
        assert np.allclose(picture.size, reference.size, atol=1)
        inner = (2, 2, picture.width - 2, picture.height - 2)
        assert ghostscript.differing(picture.crop(inner), reference.crop(inner), tolerance=8) < 20


def test_copies_render_each_side_once(monkeypatch):
    rendered, report = [], Report()
    monkeypatch.setattr(job, "encoded", lambda *task: rendered.append(task[1].side) or side.encoded(*task))
    pages = printed(
        sheets.numbered(18), "copies=3", Profile(format="pwg", resolution=sheets.DPI), report=report
    )
    assert sheets.Printed([page.picture for page in pages], "").order == [*range(1, 19)] * 3
    assert len(rendered) == 18
    assert {page.header["NumCopies"] for page in pages} == {1}
    assert [(route.page, route.route) for route in report.pages] == [(n, "raster") for n in range(1, 19)]


def test_annotations_print():
    look = pdfs.form("1 0 0 rg 0 0 1000 1000 re f")
    stamp = {"Subtype": "/Stamp", "Rect": [10, 10, 30, 30], "F": 4, "AP": {"N": look}}
    (page,) = printed(pdfs.one_page(Annots=[stamp]))
    assert ghostscript.ink_box(page.picture) == (10, 170, 30, 190)


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("count", [1, 3])
def test_two_cores_give_the_bytes_of_one(monkeypatch, count):
    def job_on(processes):
        monkeypatch.setattr(cores, "usable_cores", lambda: processes)
        forking = Settings(own_process=True)
        return sheets.job(sheets.numbered(count), "print-color-mode=bi-level", Profile(format="pwg"), forking)

    assert job_on(2) == job_on(1)


def test_a_page_is_never_whole_in_memory(monkeypatch):
    monkeypatch.setattr(cores, "usable_cores", lambda: 1)
    tracemalloc.start()
    try:
        data = sheets.job(sheets.numbered(sheets.A3), "", Profile(format="pwg"))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    width, height = (int.from_bytes(data[at : at + 4]) for at in (376, 380))
    assert (width, height) == (7015, 9921)
    assert peak < width * height * 3 / 10


def test_a_driver_gets_its_own_values_and_the_imageable_area():
    profile = driver(
        "/cupsColorSpace 3 /cupsBitsPerColor 8 /cupsCompression 2 /cupsInteger3 7 /MediaClass (x)"
    )
    (page,) = printed(pdfs.one_page("100 100 50 50 re f", sheets.A4), profile=profile)
    expected = {"cupsWidth": 559, "cupsHeight": 806, "Margins": (18, 18), "PageSize": (595, 842)}
    expected |= {"ImagingBoundingBox": (18, 18, 577, 824), "cupsCompression": 2, "MediaClass": "x"}
    assert {name: page.header[name] for name in expected} == expected
    assert page.header["cupsInteger"][3] == 7
    assert ghostscript.ink_box(page.picture) == (82, 674, 132, 724)


def samples(page):
    """Lines by pixels by colours, from 0 to 1, as the CUPS raster specification packs them."""
    header = page.header
    width, height, colors, bits = (
        header[f"cups{name}"] for name in ("Width", "Height", "NumColors", "BitsPerColor")
    )
    lines = page.lines
    if header["cupsBitsPerPixel"] == 16 or bits == 16:
        lines = lines.view(np.uint16).astype(">u2").view(np.uint8)
    values = np.unpackbits(lines, axis=1).reshape(len(lines), -1, bits) @ (1 << np.arange(bits)[::-1])
    if header["cupsColorOrder"] == 0:
        values = values.reshape(height, -1, header["cupsBitsPerPixel"] // bits)[:, :width, -colors:]
    elif header["cupsColorOrder"] == 1:
        values = values.reshape(height, colors, -1).transpose(0, 2, 1)[:, :width]
    else:
        values = values.reshape(colors, height, -1).transpose(1, 2, 0)[:, :width]
    return values / (2**bits - 1)


# A colour space, with what it makes of red and of a grey of 40%.
SPACES = {
    0: ([0.3], [0.4]),
    3: ([0.7], [0.6]),
    1: ([1, 0, 0], [0.4] * 3),
    5: ([1, 1, 0], [0.6] * 3),
    6: ([0, 1, 1, 0], [0, 0, 0, 0.6]),
    8: ([0, 0, 1, 1], [0.6, 0, 0, 0]),
}


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16])
def test_every_depth_and_order_of_a_drivers_colours(bits, order):
    for space, (red, gray) in SPACES.items():
        profile = driver(
            f"/cupsColorSpace {space} /cupsBitsPerColor {bits} /cupsColorOrder {order}", ppds.CUSTOM_SIZES
        )
        values = samples(printed(SWATCHES, "media=Custom.243x200", profile)[0])
        assert values.shape == (176, 219, len(red))
        assert values[20:84, 4:20].mean(axis=(0, 1)) == pytest.approx(red, abs=0.03)
        assert values[20:84, 152:184].mean(axis=(0, 1)) == pytest.approx(gray, abs=0.03)
        assert (values[-5:] == (space in (0, 1))).all()


def test_resolutions_may_differ_across_and_along():
    (page,) = printed(pdfs.one_page("0 0 100 100 re f"), "printer-resolution=144x72dpi")
    assert (page.picture.size, ghostscript.ink_box(page.picture)) == ((400, 200), (0, 100, 200, 200))


def test_what_cannot_be_made_is_refused_by_name():
    with pytest.raises(ConfigurationError, match="cupsColorSpace 16"):
        printed(SWATCHES, profile=driver("/cupsColorSpace 16 /cupsBitsPerColor 8"))
    with pytest.raises(OptionError, match="same both ways"):
        printed(SWATCHES, "printer-resolution=144x72dpi", Profile(format="urf"))
    with pytest.raises(LimitError, match="image_pixels"):
        printed(SWATCHES, settings=Settings(limits=Limits(image_pixels=40_000)))
