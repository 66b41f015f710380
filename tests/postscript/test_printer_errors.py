"""What comes out of a printer whose interpreter refuses part of a job."""

import subprocess

import numpy as np
import pytest

from tests.support import ghostscript
from tests.support.gallery import converted, near
from tests.support.pdfs import document, form, one_page, page, standard_font, stream

SIZE = (400, 200)
FONTS = {"F1": standard_font("Carlito", Encoding="/WinAnsiEncoding")}
PICTURE = stream(
    np.random.default_rng(1).bytes(900), Subtype="/Image", Width=30, Height=30, BitsPerComponent=8,
    ColorSpace="/DeviceGray",
)  # fmt: skip
TEXT = "BT /F1 24 Tf 20 90 Td (Invoice total: 100 EUR) Tj ET"
SQUARE = "q 1 0 0 rg 350 150 30 30 re f Q"
NOTICE = "Part of this page is missing or changed: the printer "


def failing(operator, error, when="true"):
    """Code that makes an operator fail as the interpreter's own errors do."""
    return (
        f"/{operator} {{ {when} {{ //systemdict /{operator} get errordict /{error} get exec }}"
        f" {{ //systemdict /{operator} get exec }} ifelse }} bind def\n"
    ).encode()


IS_OURS = "99 string cvs (Spooler) anchorsearch { pop pop true } { pop false } ifelse"
OWN_FONT, FONT_IS_OWN = f"1 index {IS_OURS}", f"currentfont /FontName get {IS_OURS}"


def words(job):
    """The text on each sheet."""
    said = ghostscript.run(job, "-dTextFormat=3", device="txtwrite")[1]
    return " ".join(line for line in said.splitlines() if "%%[" not in line).split()


def body(sheet):
    return sheet.crop((0, 0, sheet.width, sheet.height - 35))


def foot(sheet):
    return sheet.crop((0, sheet.height - 35, sheet.width, sheet.height))


@pytest.mark.parametrize("pages", [1, 3], ids=["with the page", "kept for the job"])
@pytest.mark.parametrize(
    ("breakage", "cause"),
    [
        (failing("definefont", "invalidfont", OWN_FONT), "refused a font (invalidfont)."),
        (failing("definefont", "VMerror", OWN_FONT), "ran out of memory (VMerror)."),
        (failing("show", "invalidfont", FONT_IS_OWN), "refused a font (invalidfont)."),
    ],
    ids=["defined", "no memory", "shown"],
)
def test_the_text_of_a_refused_font_prints_in_a_resident_one(breakage, cause, pages):
    harmed = [page(f"{TEXT} {SQUARE}", SIZE, {"Font": FONTS}) for _ in range(pages)]
    job, _ = converted(document(page(SQUARE, SIZE), *harmed))
    expected = ghostscript.printed(job)
    sheets, said = ghostscript.run(breakage + job)
    assert "%%[ Error: " in said and len(sheets) == pages + 1
    assert sheets[0].tobytes() == expected[0].tobytes()
    for sheet in sheets[1:]:
        line = (0, 70, 340, 130)
        assert ghostscript.ink_box(sheet.crop(line)) == pytest.approx(
            ghostscript.ink_box(expected[1].crop(line)), abs=3
        )
        assert near(ghostscript.color_at(sheet, 365, 165), (255, 0, 0))
        assert ghostscript.ink(foot(sheet)) > 200
    text = "".join(words(breakage + job))
    assert text.count("Invoicetotal:100EUR") == pages
    assert text.count((NOTICE + cause).replace(" ", "")) == pages


def test_two_byte_codes_of_a_refused_font_print_by_their_unicode():
    unicode = stream("begincmap 1 begincodespacerange <0000> <FFFF> endcodespacerange 2 beginbfchar "
                     "<0105> <0048> <0207> <00E9> endbfchar endcmap")  # fmt: skip
    descendant = {"Subtype": "/CIDFontType2", "BaseFont": "/Carlito", "DW": 600}
    font = {
        "Subtype": "/Type0",
        "Encoding": "/Identity-H",
        "DescendantFonts": [descendant],
        "ToUnicode": unicode,
    }
    job, _ = converted(one_page("BT /F1 24 Tf 20 90 Td <01050207> Tj ET", SIZE, {"Font": {"F1": font}}))
    assert "".join(words(failing("definefont", "invalidfont", OWN_FONT) + job)).startswith("HéPartof")


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("copies", [1, 2], ids=["streamed", "kept"])
@pytest.mark.parametrize(
    ("operator", "error", "cause"),
    [
        ("image", "rangecheck", "refused an image (rangecheck)."),
        ("image", "ioerror", "found an image damaged (ioerror)."),
        ("image", "VMerror", "ran out of memory (VMerror)."),
        ("setcolorspace", "undefined", "could not draw it (undefined)."),
        ("makepattern", "VMerror", "ran out of memory (VMerror)."),
        ("stroke", "limitcheck", "could not draw it (limitcheck)."),
    ],
)
def test_a_failure_costs_only_its_own_object(operator, error, cause, copies, level):
    objects = {
        "image": "q 50 0 0 50 20 130 cm /I Do Q",
        "setcolorspace": "q 50 0 0 50 20 130 cm /I Do Q",
        "makepattern": "q /Pattern cs /P scn 20 130 50 50 re f Q",
        "stroke": "q 2 0 0 2 0 0 cm 10 70 m 50 80 l S Q",
    }
    cell = stream(
        "0 0 5 5 re f", PatternType=1, PaintType=1, BBox=[0, 0, 9, 9], XStep=9, YStep=9, Resources={}
    )
    resources = {"Font": FONTS, "XObject": {"I": PICTURE}, "Pattern": {"P": cell}}
    resources["XObject"]["X"] = form(f"{objects[operator]} {SQUARE}" + " " * 600, Resources=resources)
    pdf = one_page(f"{objects[operator]} /X Do {TEXT}", SIZE, resources)
    job = failing(operator, error) + converted(pdf, level, options={"copies": copies})[0]
    (expected,) = ghostscript.printed(converted(one_page(f"{SQUARE} {TEXT}", SIZE, resources), level)[0])
    sheets, said = ghostscript.run(job)
    assert [body(sheet).tobytes() for sheet in sheets] == [body(expected).tobytes()] * copies
    assert "%%[ " in said and "".join(words(job)).count((NOTICE + cause).replace(" ", "")) == copies


def test_a_sheet_of_several_pages_gets_one_line_at_its_own_foot():
    pdf = document(
        *(page("99 0 0 99 50 50 cm /I Do", resources={"XObject": {"I": PICTURE}}) for _ in range(4))
    )
    job, _ = converted(pdf, options={"number-up": 4, "media": "A4"})
    (sheet,), _ = ghostscript.run(failing("image", "rangecheck") + job)
    left, top, _, bottom = ghostscript.ink_box(sheet)
    assert left >= 18 and sheet.height - 28 <= top < bottom <= sheet.height - 18


@pytest.mark.parametrize("operator", ["image", "fill", "definefont", "rectclip"])
@pytest.mark.parametrize("error", ["interrupt", "timeout", None])
def test_an_interrupt_or_a_timeout_ends_the_job(operator, error, tmp_path):
    """The Reference lets the handlers of these two stop without a word in $error, which None stands for."""
    resources = {"Font": FONTS, "XObject": {"I": PICTURE}}
    job, _ = converted(document(page(f"{SQUARE} {TEXT} /I Do", SIZE, resources), page(SQUARE, SIZE)))
    breakage = failing(operator, error) if error else b"/%s { stop } def\n" % operator.encode()
    command = ["gs", "-q", "-sDEVICE=pgmraw", "-o", f"{tmp_path}/%d.pgm", "-"]
    subprocess.run(command, input=breakage + job, capture_output=True, timeout=60)
    assert not [sheet for sheet in tmp_path.iterdir() if sheet.stat().st_size]


def test_content_is_not_resumed_in_the_middle_of_a_string():
    job, _ = converted(one_page("0 0 9 9 re f"))
    broken = b"Spooler begin StartPage (<4g (HACKED) print) Play FinishPage end\n"
    _, said = ghostscript.run(job.replace(b"Spooler begin StartPage", broken + b"Spooler begin StartPage", 1))
    assert "syntaxerror" in said and "HACKED" not in said
