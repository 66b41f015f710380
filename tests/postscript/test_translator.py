"""What a job carries, how often, and what it may do to a printer."""

import re

import numpy as np
import pytest

from spooler.errors import LimitError
from spooler.model.settings import Limits, Settings
from tests.raster import barcodes
from tests.support import ghostscript
from tests.support.gallery import converted
from tests.support.pdfs import document, form, one_page, page, standard_font, stream

TEXT = "BT /F1 30 Tf 20 90 Td (Text) Tj ET"


def noise(side, seed=1, space="/DeviceGray", components=1):
    data = np.random.default_rng(seed).bytes(side * side * components // 2)
    return stream(data, Subtype="/Image", Width=side, Height=side, BitsPerComponent=4, ColorSpace=space)


def procsets(job):
    return set(re.findall(rb"%%BeginResource: procset (\w+)", job)) & {
        b"PDF",
        b"Text",
        b"ImageB",
        b"ImageC",
        b"ImageI",
    }


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0 0 9 9 re f", set()),
        (TEXT, {b"Text"}),
        ("/B Do", {b"ImageB"}),
        ("/C Do", {b"ImageC"}),
        ("/I Do", {b"ImageI"}),
    ],
)
def test_a_job_has_only_the_procsets_that_it_uses(content, expected):
    images = {
        "B": noise(8),
        "C": noise(80, 1, "/DeviceCMYK", 4),
        "I": noise(8, 1, ["/Indexed", "/DeviceRGB", 0, b"abc"]),
    }
    job, _ = converted(
        one_page(content, resources={"XObject": images, "ProcSet": ["/PDF", "/Text", "/ImageC"]})
    )
    assert procsets(job) == {b"PDF"} | expected
    ghostscript.printed(job, level=2)


def test_a_picture_on_every_page_is_sent_once_while_memory_allows():
    logo = noise(400)
    resources = {"XObject": {"X": form("99 0 0 99 0 0 cm /I Do", Resources={"XObject": {"I": logo}})}}
    pdf = document(*(page(f"{TEXT} /X Do", resources=resources) for _ in range(5)))
    roomy, cramped = (converted(pdf, memory=memory)[0] for memory in (2_000_000, 100_000))
    assert len(roomy) < 1.6 * len(logo.data) and len(cramped) > 5 * len(logo.data)
    pages = ghostscript.printed(roomy) + ghostscript.printed(cramped)
    assert len(pages) == 10 and all(sheet.tobytes() == pages[0].tobytes() for sheet in pages)


def test_a_picture_repeated_on_one_page_is_sent_once():
    logo = noise(400)
    job, _ = converted(
        one_page("9 0 0 9 0 0 cm" + " 1 0 0 1 1 1 cm /I Do" * 20, resources={"XObject": {"I": logo}})
    )
    assert len(job) < 1.6 * len(logo.data)
    assert ghostscript.ink_box(ghostscript.printed(job)[0]) == pytest.approx((9, 11, 189, 191), abs=1)


def test_a_font_is_sent_once_while_memory_allows_and_else_with_each_page():
    fonts = {"Font": {"F1": standard_font("Carlito", Encoding="/WinAnsiEncoding")}}
    texts = [bytes(range(42 + 12 * n, 54 + 12 * n)).hex() for n in range(6)]
    pdf = document(*(page(f"BT /F1 20 Tf 9 90 Td <{text}> Tj ET", resources=fonts) for text in texts))
    roomy, cramped = (converted(pdf, memory=memory)[0] for memory in (2_000_000, 40_000))
    assert [[part.count(b"Load}Stream") for part in job.split(b"%%Page:")] for job in (roomy, cramped)] == [
        [1] + [0] * 6,
        [0] + [1] * 6,
    ]
    assert [p.tobytes() for p in ghostscript.printed(roomy)] == [
        p.tobytes() for p in ghostscript.printed(cramped)
    ]


def test_printer_memory_does_not_grow_with_the_size_of_a_picture():
    job, _ = converted(
        one_page("99 0 0 99 0 0 cm /I Do 0 0 1 1 re W n", resources={"XObject": {"I": noise(2000)}}),
        settings=Settings(image_resolution=0),
    )
    probe = b"userdict /restore { 1 vmreclaim vmstatus pop = pop systemdict /restore get exec } put\n"
    empty, _ = converted(one_page(""))
    used = [int(ghostscript.run(probe + each)[1].split()[-1]) for each in (job, empty)]
    assert used[0] - used[1] < 500_000 < len(job) / 4


ATTACKS = [
    "(HACKED) print flush",
    "{(HACKED) print flush} exec",
    "//print",
    "/F1 8#17 Tf (HACKED) =",
    "% comment\f(HACKED) print flush\n",
    "BT <~87cURD~> Tj ET (HACKED) =",
    "\x92\x76",
    "BT /F1 9 Tf (a /I Do (HACKED) =) Tj ET /I Do",
    "/P <</A (HACKED) print>> BDC",
    "/PS Do",
]


@pytest.mark.parametrize("level", [2, 3])
def test_a_document_runs_no_code_and_the_job_is_clean_text(level):
    odd = ") cvn (HACKED) print (\x04\x1b%-12345X"
    spot = [
        "/Separation",
        "/" + odd,
        "/DeviceCMYK",
        {"FunctionType": 2, "Domain": [0, 1], "C0": [0] * 4, "C1": [1] * 4, "N": 1},
    ]
    resources = {
        "XObject": {"I": noise(300), "PS": stream("(HACKED) print", Subtype="/PS")},
        "ColorSpace": {"C": spot},
    }
    pdf = document(
        *(
            page(f"{attack}\n/C cs 1 scn {TEXT}" if n % 2 else f"{attack}\n{TEXT}", resources=resources)
            for attack in ATTACKS
            for n in (0, 1)
        )
    )
    job, _ = converted(pdf, level)
    pages, said = ghostscript.run(job, level=level)
    assert not said and all(map(ghostscript.ink, pages)) and len(pages) == 2 * len(ATTACKS)
    assert re.fullmatch(rb"[\n -~]*", job) and max(map(len, job.splitlines())) <= 255
    assert all(re.match(rb"%!|%%[A-Z+]", line) for line in job.splitlines() if line.startswith(b"%"))


@pytest.mark.parametrize("level", [2, 3])
def test_barcodes_scan_as_paths_and_as_a_one_bit_image(level):
    first, second = barcodes.number(1), barcodes.number(2)
    row = np.packbits([int(module) for module in barcodes.modules(second)]).tobytes()
    bars = stream(
        row,
        Subtype="/Image",
        Width=95,
        Height=1,
        BitsPerComponent=1,
        ColorSpace="/DeviceGray",
        Decode=[1, 0],
        Interpolate=True,
    )
    paths = "".join(
        f"{50 + at * 0.94:.2f} 120 {width * 0.94:.2f} 50 re " for at, width in barcodes.bars(first)
    )
    job, _ = converted(
        one_page(f"{paths} f 89.3 0 0 50 50 30 cm /I Do", resources={"XObject": {"I": bars}}), level
    )
    assert barcodes.scanned(ghostscript.printed(job, level=level, dpi=300)[0]) == {first, second}
    assert b"Interpolate" not in job


def chain(depth, calls):
    inner = form("0 0 9 9 re f")
    for _ in range(depth):
        inner = form("/X Do " * calls, Resources={"XObject": {"X": inner}})
    return one_page("/X Do", resources={"XObject": {"X": inner}})


def test_a_form_that_calls_itself_is_drawn_once():
    loop = form("0 0 50 50 re f /X Do")
    loop.entries["Resources"] = {"XObject": {"X": loop}}
    job, report = converted(one_page("/X Do", resources={"XObject": {"X": loop}}))
    assert ghostscript.ink_box(ghostscript.printed(job)[0]) == pytest.approx((0, 150, 50, 200), abs=1)
    assert "contains itself" in report.warnings[0]


HUGE = stream(b"", Subtype="/Image", Width=10**6, Height=10**6, BitsPerComponent=8, ColorSpace="/DeviceGray")


@pytest.mark.parametrize("options", [{}, {"rasterize": True}], ids=["vector", "rendered"])
@pytest.mark.parametrize(
    ("limit", "pdf", "limits"),
    [
        ("nesting", lambda: chain(60, 1), Limits()),
        ("operators", lambda: chain(12, 10), Limits()),
        ("image_pixels", lambda: one_page("/I Do", resources={"XObject": {"I": HUGE}}), Limits()),
        ("page_size", lambda: one_page("", (14_000, 14_000), UserUnit=100), Limits()),
        ("pages", lambda: document(page(), page()), Limits(pages=1)),
        (
            "stream_bytes",
            lambda: document(page(" " * 9_000), compress_streams=True),
            Limits(stream_bytes=8_000),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_past_a_limit_comes_a_refusal_that_names_it(limit, pdf, limits, options):
    with pytest.raises(LimitError, match=f"limit {limit} "):
        converted(pdf(), settings=Settings(limits), options=options)


@pytest.mark.parametrize("kind", ["outline", "Type 3"])
def test_glyphs_that_a_printer_has_cached_are_never_taken_for_another_fonts(kind):
    def job(variant):
        font = standard_font(("Carlito", "Caladea")[variant])
        if kind == "Type 3":
            glyph = stream(f"900 0 0 0 800 800 d1 0 0 800 {400 + 400 * variant} re f")
            font = {"Subtype": "/Type3", "CharProcs": {"T": glyph}, "Encoding": {"Differences": [84, "/T"]}}
        return converted(one_page(TEXT, resources={"Font": {"F1": font}}))[0]

    alone = [ghostscript.printed(job(variant))[0].tobytes() for variant in (0, 1)]
    in_turn = ghostscript.printed(b"".join(b"/Job save def\n%s\nJob restore\n" % job(n) for n in (0, 1, 0)))
    assert alone[0] != alone[1]
    assert [sheet.tobytes() for sheet in in_turn] == [*alone, alone[0]]
