"""One-bit output: tints are screened, and text, lines and barcodes are not."""

import io

import numpy as np
import pytest
from PIL import Image

from spooler.model.profile import Profile
from spooler.raster import halftone
from tests.raster import barcodes
from tests.support import pdfs, rasters, sheets

LABEL = (288, 432)
MODULES = (0.72, 0.75, 0.85, 0.936, 1.08, 1.44)  # points; the first is two dots at 203 dpi


def one_bit(document, dpi=203, options=""):
    profile = Profile(format="pwg", resolution=dpi, raster_types=("black_1",))
    return [page.picture.convert("L") for page in rasters.read(sheets.job(document, options, profile))]


def inked(plane, top=0, dpi=600):
    bits = np.zeros((len(plane) - 2 * halftone.SPARE, plane.shape[1] // 8 + 1), np.uint8)
    halftone.screen(plane, bits, top, 0, (dpi, dpi))
    return np.unpackbits(bits, axis=1, count=plane.shape[1])


def gray_image(data, width, height, **entries):
    entries |= {"ColorSpace": "/DeviceGray", "BitsPerComponent": 8}
    return pdfs.stream(data, Subtype="/Image", Width=width, Height=height, **entries)


def barcode_page(draw):
    content, images = "", {}
    for at, module in enumerate(MODULES):
        code, images[f"I{at}"] = draw(barcodes.number(at + 1), f"/I{at}")
        content += f"q {module} 0 0 40 {30 + at * 0.37} {20 + at * 65} cm {code} Q "
    return pdfs.page(content, LABEL, {"XObject": {name: image for name, image in images.items() if image}})


def rectangles(digits, _, color="0 g"):
    return color + "".join(f" {start} 0 {width} 1 re f" for start, width in barcodes.bars(digits)), None


def strokes(digits, _):
    lines = (f"{width} w {x + width / 2} 0 m {x + width / 2} 1 l S " for x, width in barcodes.bars(digits))
    return "".join(lines), None


def jpeg(digits, name):
    row = np.array([255 * (module == "0") for module in barcodes.modules(digits)], np.uint8).repeat(5)
    file = io.BytesIO()
    Image.fromarray(np.tile(row, (16, 1))).save(file, "JPEG", quality=40)
    return f"95 0 0 1 0 0 cm {name} Do", gray_image(file.getvalue(), 475, 16, Filter="/DCTDecode")


@pytest.mark.parametrize("options", ["", "orientation-requested=reverse-portrait"])
def test_barcodes_scan_at_203_dpi_however_they_are_drawn(options):
    ways = [rectangles, strokes, jpeg, lambda *code: rectangles(*code, "0 0.1 0.5 rg")]
    for picture in one_bit(pdfs.document(*map(barcode_page, ways)), options=options):
        assert barcodes.scanned(picture) == {barcodes.number(at + 1) for at in range(len(MODULES))}


def test_bars_do_not_grow():
    (picture,) = one_bit(pdfs.document(barcode_page(rectangles)))
    for at, module in enumerate(MODULES):
        line = np.asarray(picture)[round((LABEL[1] - 40 - at * 65) * 203 / 72)]
        exact = barcodes.modules(barcodes.number(at + 1)).count("1") * module * 203 / 72
        assert abs((line == 0).sum() - exact) < 30 * 0.15  # of a dot for each bar


@pytest.mark.parametrize("dpi", [203, 600])
def test_a_label_made_for_the_resolution_keeps_every_dot(dpi):
    dots = np.random.default_rng(1).integers(0, 2, (dpi, 2 * dpi), np.uint8) * 255
    image = gray_image(dots.tobytes(), 2 * dpi, dpi)
    (picture,) = one_bit(pdfs.one_page("144 0 0 72 0 0 cm /I Do", (144, 72), {"XObject": {"I": image}}), dpi)
    assert np.array_equal(picture, dots)


@pytest.mark.parametrize("dpi", [203, 600])
def test_lines_are_unbroken_and_the_faintest_still_show(dpi):
    solid = ["0 w 0 0 m 50 0 l S", "0 0 20 .25 re 20 0 30 .25 re f", ".4 G .5 w 0 0 m 50 0 l S"]
    faint = ["0 0 20 .1 re 20 0 30 .1 re f", ".7 G .25 w 0 0 m 50 0 l S"]
    lines = [(5 + at * 5.07, kind) for at, kind in enumerate((solid + faint) * 6)]
    (picture,) = one_bit(
        pdfs.one_page("".join(f"q 1 0 0 1 10 {y} cm {kind} Q " for y, kind in lines), (72, 180)), dpi
    )
    for y, kind in lines:
        around = picture.crop([round(edge * dpi / 72) for edge in (12, 178 - y, 58, 182 - y)])
        covered = (np.asarray(around) == 0).any(axis=0).mean()
        assert covered == 1 if kind in solid else covered > 0.1, kind


def test_a_rule_without_thickness_prints():
    (picture,) = one_bit(pdfs.one_page("0 10 72 0 re f", (72, 20)))
    assert (np.asarray(picture) == 0).any(axis=0).all()


def test_coloured_text_is_as_solid_as_black():
    pages = (
        pdfs.page(f"{color} rg BT /F1 9 Tf 5 10 Td (Fragile) Tj ET", (50, 30)) for color in ("0 0 0", "1 0 0")
    )
    black, red = (np.asarray(picture) == 0 for picture in one_bit(pdfs.document(*pages)))
    assert black.sum() > 200
    assert (black != red).sum() < black.sum() / 20


@pytest.mark.parametrize("dpi", [203, 300, 600, 1200])
def test_a_tint_is_covered_in_proportion(dpi):
    shares = [inked(np.full((100, 96), value, np.uint8), 0, dpi).mean() for value in range(256)]
    assert np.allclose(shares, np.linspace(1, 0, 256), atol=0.03)
    assert (shares[4], shares[251]) == (1, 0)
    assert len(set(shares)) > 200


def test_bands_leave_no_seam():
    plane = np.random.default_rng(1).integers(0, 256, (15, 12), np.uint8).repeat(7, axis=0).repeat(5, axis=1)
    parts = [inked(plane[top : top + 15], top) for top in range(0, 101, 11)]
    assert np.array_equal(np.vstack(parts), inked(plane))


@pytest.mark.parametrize("seed", range(20))
def test_repeated_lines_and_bare_columns_are_screened_like_any_others(seed):
    random = np.random.default_rng(seed)
    plane = random.choice(np.array([0, 5, 60, 128, 200, 240, 250, 255], np.uint8), (20, 9))
    plane = plane.repeat(random.integers(1, 9, 20), axis=0).repeat(random.integers(1, 9, 9), axis=1)
    plane = np.pad(plane, ((0, 0), (seed + 3, 5)), constant_values=255)
    # Noise at both ends of each line leaves nothing to skip.
    busy = plane.copy()
    busy[:, 0] = busy[:, -1] = np.arange(len(plane)) % 100 + 50
    assert np.array_equal(inked(plane)[:, 3:-3], inked(busy)[:, 3:-3])


@pytest.mark.parametrize("left", range(18))
def test_a_doubled_picture_is_screened_as_if_it_had_been_enlarged_first(left):
    random = np.random.default_rng(left)
    picture = random.integers(0, 256, (30, 21 + left), np.uint8)
    picture[:10] = picture[:10] // 3 + 100
    picture[14:18] = picture[20:, : left % 5] = 255
    bits = np.zeros((60, 16), np.uint8)
    halftone.screen_doubled(np.pad(picture, ((2, 2), (0, 0)), constant_values=255), bits, 7, left, (600, 600))
    page = np.full((64, 127), 255, np.uint8)
    page[2:-2, left : left + 2 * picture.shape[1]] = picture.repeat(2, axis=0).repeat(2, axis=1)
    # `screen` takes the page's first column to go on beyond the paper.
    assert np.array_equal(np.unpackbits(bits, axis=1)[:, 2:127], inked(page, 7)[:, 2:])
