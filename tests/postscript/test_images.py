"""Images print right, and their data is passed on wherever the printer can take it."""

import base64
import io
import re
import zlib

import numpy as np
import pytest
from PIL import Image

from spooler.model.settings import Settings
from spooler.postscript import encoding
from spooler.postscript.images import packing, pictures, strips
from tests.support import ghostscript
from tests.support.gallery import Gallery, converted
from tests.support.pdfs import one_page, page, stream

SIDE = 40
Y, X = np.mgrid[:SIDE, :SIDE]
RGB = np.stack([X * 6, Y * 6, (X // 20 + Y // 20) % 2 * 255], axis=2).astype(np.uint8)
GRAY = RGB[..., 0] // 2 + RGB[..., 2] // 2
DISC = (X - 20) ** 2 + (Y - 14) ** 2 < 150
BITS = np.packbits(DISC, axis=1).tobytes()
SHOW = "0 .8 .8 rg 0 90 200 20 re f 1 0 0 rg q 160 0 0 160 20 20 cm /I Do Q"


def image(data, space="/DeviceRGB", bits=8, **entries):
    given = {"Width": SIDE, "Height": SIDE, "BitsPerComponent": bits, "ColorSpace": space} | entries
    return stream(data, Subtype="/Image", **{key: value for key, value in given.items() if value is not None})


def saved(pixels, kind, mode=None, **options):
    file, picture = io.BytesIO(), Image.fromarray(pixels)
    (picture.convert(mode) if mode else picture).save(file, kind, **options)
    return file.getvalue()


def jpeg(pixels=RGB, mode=None, **options):
    return saved(pixels, "JPEG", mode, quality=95, subsampling=0, **options)


def as_ycck(data):
    """The same samples, declared to be another colour transform's."""
    at = data.index(b"Adobe") + 11
    return data[:at] + b"\2" + data[at + 1 :]


def packed(bits):
    levels = (GRAY >> (8 - bits))[..., None]
    return np.packbits(np.unpackbits(levels, axis=2)[..., 8 - bits :].reshape(SIDE, -1), axis=1).tobytes()


def run_length(data):
    return b"".join(bytes([257 - SIDE, data[at]]) for at in range(0, len(data), SIDE)) + b"\x80"


def jbig2_segment(number, kind, data):
    return number.to_bytes(4) + bytes([kind, 0, 1]) + len(data).to_bytes(4) + data


SIZE = SIDE.to_bytes(4) * 2
FAX = encoding.group4(BITS, SIDE, SIDE)
JBIG2 = jbig2_segment(1, 48, SIZE + bytes(11)) + jbig2_segment(2, 38, SIZE + bytes(9) + b"\1" + FAX)
UNUSED_TABLE = jbig2_segment(0, 62, b"\0\0\0\0")
STENCIL = image(BITS, None, 1, ImageMask=True)
PREDICTED = b"".join(b"\0" + row.tobytes() for row in RGB)
STRIPES = np.repeat(Y[:, :1] * 6, SIDE, axis=1).astype(np.uint8).tobytes()
IMAGES = {
    **{f"{bits} bits": image(packed(bits), "/DeviceGray", bits) for bits in (1, 2, 4, 8)},
    "16 bits": image(np.repeat(RGB, 2).tobytes(), bits=16),
    "decode": image(RGB.tobytes(), Decode=[1, 0, 0, 1, 0.5, 1]),
    "CMYK": image(np.dstack([RGB, GRAY // 4]).tobytes(), "/DeviceCMYK"),
    "indexed": image(packed(2), ["/Indexed", "/DeviceRGB", 3, b"\xff\0\0\0\xff\0\0\0\xff\xff\xff\0"], 2),
    "separation": image(
        GRAY.tobytes(),
        [
            "/Separation",
            "/S",
            "/DeviceRGB",
            {"FunctionType": 2, "Domain": [0, 1], "C0": [1, 1, 1], "C1": [0, 0.5, 0], "N": 1},
        ],
    ),
    "hex": image(RGB.tobytes().hex().encode() + b">", Filter="/ASCIIHexDecode"),
    "ASCII85 over LZW": image(
        base64.a85encode(encoding.lzw(STRIPES)) + b"~>",
        "/DeviceGray",
        Filter=["/ASCII85Decode", "/LZWDecode"],
    ),
    "run length": image(run_length(STRIPES), "/DeviceGray", Filter="/RunLengthDecode"),
    "Flate": image(zlib.compress(RGB.tobytes()), Filter="/FlateDecode"),
    "small, and no smaller for Flate": image(
        zlib.compress(RGB[::10, ::10].tobytes(), 0),
        Filter="/FlateDecode",
        Width=4,
        Height=4,
        Decode=[1, 0] * 3,
    ),
    "small progressive JPEG": image(
        jpeg(RGB[::2, ::2], progressive=True), Filter="/DCTDecode", Width=20, Height=20
    ),
    "predictor": image(
        zlib.compress(PREDICTED),
        Filter="/FlateDecode",
        DecodeParms={"Predictor": 15, "Colors": 3, "Columns": SIDE},
    ),
    "Crypt": image(
        zlib.compress(RGB.tobytes()),
        Filter=["/Crypt", "/FlateDecode"],
        DecodeParms=[{"Name": "/Identity"}, {}],
    ),
    "CCITT": image(FAX, "/DeviceGray", 1, Filter="/CCITTFaxDecode", DecodeParms={"K": -1, "Columns": SIDE}),
    "JBIG2": image(
        JBIG2, "/DeviceGray", 1, Filter="/JBIG2Decode", DecodeParms={"JBIG2Globals": stream(UNUSED_TABLE)}
    ),
    "JPEG": image(jpeg(), Filter="/DCTDecode"),
    "progressive JPEG": image(jpeg(progressive=True), Filter="/DCTDecode"),
    **{
        f"{kind}CMYK JPEG": image(
            jpeg(mode="CMYK", progressive=bool(kind)), "/DeviceCMYK", Filter="/DCTDecode", Decode=[1, 0] * 4
        )
        for kind in ("", "progressive ")
    },
    **{
        f"{kind}YCCK JPEG": image(
            as_ycck(jpeg(mode="CMYK", progressive=bool(kind))), "/DeviceCMYK", Filter="/DCTDecode"
        )
        for kind in ("", "progressive ")
    },
    "JPEG 2000": image(saved(RGB, "JPEG2000"), None, None, Filter="/JPXDecode"),
    "JPEG 2000 of 16 bits": image(
        saved(GRAY.astype(np.uint16) * 257, "JPEG2000"), None, None, Filter="/JPXDecode"
    ),
    "JPEG 2000 with a palette": image(
        saved(GRAY // 64, "JPEG2000"),
        ["/Indexed", "/DeviceRGB", 3, b"\xff\0\0\0\xff\0\0\0\xff\xff\xff\0"],
        Filter="/JPXDecode",
    ),
    "stencil": STENCIL,
    "inverted stencil": image(BITS, None, 1, ImageMask=True, Decode=[1, 0]),
    "explicit mask": image(RGB.tobytes(), Mask=STENCIL),
    "mask finer than its image": image(b"\xff\0\0\0\0\xff", Width=2, Height=1, Mask=STENCIL),
    "colour key": image(RGB.tobytes(), Mask=[0, 255, 0, 255, 200, 255]),
    "all-or-nothing soft mask": image(
        RGB.tobytes(), SMask=image((DISC * np.uint8(255)).tobytes(), "/DeviceGray")
    ),
    "opaque soft mask": image(RGB.tobytes(), SMask=image(b"\xff" * SIDE**2, "/DeviceGray")),
}
INLINE = {
    "inline": f"/W 40/H 40/BPC 8/CS/RGB ID {RGB.tobytes().decode('latin-1')}",
    "inline that holds EI": "/W 4/H 2/BPC 8/CS/G ID  EI Q \0\x80",
    "inline Flate": f"/W 40/H 40/BPC 8/CS/G/F/Fl ID {zlib.compress(GRAY.tobytes()).decode('latin-1')}",
    "inline indexed": "/W 2/H 1/BPC 8/CS[/I/RGB 1<ff00000000ff>]/F/AHx ID 0001>",
}
GALLERY = Gallery(
    {name: page(SHOW, resources={"XObject": {"I": each}}) for name, each in IMAGES.items()}
    | {name: page(f"160 0 0 160 20 20 cm BI {code}\nEI") for name, code in INLINE.items()}
)


def showing(each, content=SHOW):
    return one_page(content, resources={"XObject": {"I": each}})


def payloads(job):
    return b"".join(base64.a85decode(data) for data in re.findall(rb"Stream\n(.*?)~>", job, re.DOTALL))


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("name", GALLERY.names)
def test_image(name, level):
    GALLERY.check(name, level)
    assert GALLERY.route(name, level) == ("rewritten" if name in INLINE else "direct")


def noise(*shape):
    return np.random.default_rng(1).integers(0, 256, shape, np.uint8)


def large(data, space="/DeviceGray", bits=8, **entries):
    return image(data, space, bits, Width=400, Height=400, **entries)


SCAN = (noise(400, 400) & 15).tobytes()
STORED = {
    "JPEG": (2, large(jpeg(noise(400, 400, 3)), "/DeviceRGB", Filter="/DCTDecode")),
    "CCITT": (
        2,
        large(
            encoding.group4(SCAN[:20_000], 400, 400),
            bits=1,
            Filter="/CCITTFaxDecode",
            DecodeParms={"K": -1, "Columns": 400},
        ),
    ),
    "LZW": (2, large(encoding.lzw(SCAN), Filter="/LZWDecode")),
    "RunLength": (
        2,
        large(b"".join(b"\xf1" + SCAN[at : at + 1] for at in range(10_000)), Filter="/RunLengthDecode"),
    ),
    "Flate": (3, large(zlib.compress(SCAN, 1), Filter="/FlateDecode")),
}


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("name", STORED)
def test_data_arrives_unchanged_where_the_printer_has_its_filter(name, level):
    lowest, each = STORED[name]
    assert (each.data in payloads(converted(showing(each), level)[0])) == (level >= lowest)


def test_progressive_jpeg_is_coded_anew():
    data = jpeg(noise(400, 400, 3) // 8, progressive=True)
    assert b"\xff\xc2\0\x11" in data
    assert b"\xff\xc2\0\x11" not in payloads(
        converted(showing(large(data, "/DeviceRGB", Filter="/DCTDecode")), 3)[0]
    )


@pytest.mark.parametrize("level", [2, 3])
def test_truncated_data_prints_what_there_is_and_says_so(level):
    data = zlib.compress(noise(SIDE, SIDE, 3).tobytes())
    job, report = converted(
        showing(image(data[: len(data) // 2], Filter="/FlateDecode"), "200 0 0 200 0 0 cm /I Do"), level
    )
    assert ghostscript.ink_box(ghostscript.printed(job, level=level)[0]) == pytest.approx(
        (0, 0, 200, 100), abs=5
    )
    assert "cut short" in report.warnings[0]


@pytest.mark.parametrize("level", [2, 3])
def test_intricate_mask_is_kept_pixel_for_pixel(level):
    shown = noise(100, 100) > 127
    mask = image(np.packbits(~shown, axis=1).tobytes(), None, 1, Width=100, Height=100, ImageMask=True)
    pdf = showing(image((RGB // 3).tobytes(), Mask=mask), "200 0 0 200 0 0 cm /I Do")
    (sheet,) = ghostscript.printed(converted(pdf, level)[0], level=level)
    assert ((np.asarray(sheet.convert("L")) < 128) == shown.repeat(2, 0).repeat(2, 1)).all()


def test_opacity_in_jpeg_2000_data():
    each = image(
        saved(np.dstack([RGB, DISC * np.uint8(255)]), "JPEG2000"), Filter="/JPXDecode", SMaskInData=1
    )
    (sheet,) = ghostscript.printed(converted(showing(each))[0], dpi=144)
    assert ghostscript.differing(sheet, GALLERY.printed("all-or-nothing soft mask", 2)) == 0


def test_only_a_picture_far_finer_than_the_printer_is_reduced():
    each = image(jpeg(noise(1000, 1000)), "/DeviceGray", Width=1000, Height=1000, Filter="/DCTDecode")

    def size(points, **settings):
        pdf = showing(each, f"{points} 0 0 {points} 0 0 cm /I Do")
        return len(converted(pdf, settings=Settings(**settings))[0])

    assert size(120) > len(each.data) > 8 * size(24)
    assert size(24, image_resolution=0) > len(each.data) > 8 * size(120, image_resolution=100)


def test_a_fine_one_bit_image_is_not_reduced():
    rows = noise(2000, 250).tobytes()
    each = image(rows, "/DeviceGray", 1, Width=2000, Height=2000)
    assert rows in payloads(converted(showing(each, "24 0 0 24 0 0 cm /I Do"))[0])


def test_damage_in_data_that_is_passed_on_costs_only_the_rest_of_the_image():
    each = image(
        FAX[:20] + b"\x02\x02" * 20,
        "/DeviceGray",
        1,
        Filter="/CCITTFaxDecode",
        DecodeParms={"K": -1, "Columns": SIDE},
    )
    (sheet,), said = ghostscript.run(converted(showing(each, SHOW + " 0 0 10 10 re f"))[0])
    assert said == "%%[ Warning: the data of an image is damaged ]%%\n"
    assert ghostscript.color_at(sheet, 5, 5) == (255, 0, 0)


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("kind", ["plain", "PNG", "TIFF", "cut short"])
def test_a_very_large_picture_prints_the_same_from_strips(monkeypatch, level, kind):
    values = np.full((300, 300, 3), 255, np.uint8)
    values[20:130, 40:90], values[110:200, 150:160], values[260:, :100] = 90, (200, 0, 30), 0
    rows, entries = values.reshape(300, -1), {}
    if kind == "PNG":
        rows = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, 2, axis=1)
    elif kind == "TIFF":
        rows = np.diff(values, axis=1, prepend=np.uint8(0))
    if kind in ("PNG", "TIFF"):
        entries["DecodeParms"] = {"Predictor": 12 if kind == "PNG" else 2, "Colors": 3, "Columns": 300}
    data = zlib.compress(rows.tobytes()[: 200_000 if kind == "cut short" else None])
    each = image(data, "/DeviceRGB", Width=300, Height=300, Filter="/FlateDecode", **entries)
    pdf = showing(each, "75 0 0 75 0 0 cm /I Do")
    whole, _ = converted(pdf, level)
    monkeypatch.setattr(pictures, "_VERY_LARGE", 1000)
    monkeypatch.setattr(strips, "_STRIP", 900 * 70)
    parted, _ = converted(pdf, level)
    assert (parted == whole) == (kind == "cut short")
    first, second = (ghostscript.printed(job, level=level, dpi=288)[0] for job in (whole, parted))
    assert ghostscript.ink(first) > 5000
    assert np.array_equal(first, second)


@pytest.mark.parametrize("hashes", [0, 20])
@pytest.mark.parametrize(("count", "channels"), [(3, 3), (256, 3), (200, 4)])
def test_a_palette_and_its_indices_give_the_pixels_back(count, channels, hashes, monkeypatch):
    monkeypatch.setattr(packing, "_HASHES", hashes)
    for chance in map(np.random.default_rng, range(20)):
        pixels = chance.integers(256, size=(count, channels), dtype=np.uint8)[
            chance.integers(count, size=(50, 50))
        ]
        samples = packing.pack(pixels, 3)
        indices = np.frombuffer(zlib.decompress(samples.data) if samples.undo else samples.data, np.uint8)
        table = np.frombuffer(samples.palette, np.uint8).reshape(-1, channels)
        assert table[indices].tobytes() == pixels.tobytes()
