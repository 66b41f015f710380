"""Plain text: encodings, the grid, page breaks and scripts."""

import unicodedata
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont

from spooler.errors import LimitError, OptionError
from spooler.fonts import host
from spooler.fonts.bidi import visual_order
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.sources import lines
from spooler.sources.banner import banner
from spooler.sources.charsets import decode
from tests.sources.reading import LETTER, grid, pdf_of, picture, poppler, words
from tests.support import ghostscript, rasters, sheets

TEXT = "Café\t€ 12 (net) \\\n\n  “Müller”\fEnd\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n", " \n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_prints_the_same_however_it_was_saved(encoding, line_end):
    assert pdf_of(TEXT.replace("\n", line_end).encode(encoding)) == pdf_of(TEXT)


def test_so_it_does_whatever_else_editors_and_terminals_leave():
    for variant in (
        unicodedata.normalize("NFD", TEXT),
        TEXT.rstrip(),
        TEXT.encode().replace("ü".encode(), b"\xfc"),
        TEXT.replace("net", "n\0et"),
        TEXT + "\n\n\f\x1a",
        "\f" + TEXT,
        TEXT.replace("End", "\x1b[1mEnd\x1b[0m"),
        TEXT.replace("End", "E\bE_\bnd\b_"),
    ):
        assert pdf_of(variant) == pdf_of(TEXT)


@pytest.mark.parametrize("text", ["Привет, мир\n", "日本語のテキスト\r\n二行目\r\n", "一二三 一\n"])
def test_utf_16_needs_no_mark_in_any_script(text):
    assert pdf_of(text.encode("utf-16-le")) == pdf_of(text.encode("utf-16-be")) == pdf_of(text)


def test_a_declared_charset_is_used_and_a_guess_is_reported():
    assert pdf_of("Привет".encode("koi8-r"), "document-format=text/plain;charset=KOI8-R") == pdf_of("Привет")
    report = Report()
    pdf_of(b"caf\xe9", report=report)
    assert "Windows-1252" in report.warnings[0]
    with pytest.raises(OptionError, match="klingon"):
        pdf_of("a", "document-format=text/plain;charset=klingon")


def test_words_stand_in_their_columns():
    first = {(0, 0): "Café", (0, 8): "€", (0, 10): "12", (0, 13): "(net)", (0, 19): "\\", (2, 2): "“Müller”"}
    assert grid(pdf_of(TEXT)) == [first, {(0, 0): "End"}]


def test_letter_holds_80_columns_by_60_lines():
    full = ("x" * 80 + "\n") * 60
    assert [len(page) for page in grid(pdf_of(full + "\fa\f\fb"))] == [60, 1, 0, 1]
    assert [len(page) for page in grid(pdf_of(full + "a"))] == [60, 1]


def test_long_lines_wrap_or_are_cut_with_a_warning():
    text, report = "a" * 75 + " bbbbbbb " + "c" * 90, Report()
    assert grid(pdf_of(text)) == [{(0, 0): "a" * 75, (1, 0): "b" * 7, (2, 0): "c" * 80, (3, 0): "c" * 10}]
    assert grid(pdf_of(text, "nowrap", report)) == [{(0, 0): "a" * 75, (0, 76): "bbbb"}]
    assert "80 columns were cut" in report.warnings[0]


@given(st.text("ab \t\n\f日é\u0301\u200d", max_size=200), st.integers(2, 12), st.integers(1, 4))
def test_breaking_loses_nothing_and_overruns_nothing(text, width, height):
    pages = list(lines.pages(text, width, height, True, Report()))
    rows = [line.text for page in pages for line in page]
    assert "".join("".join(rows).split()) == "".join(text.split())
    assert all(lines.columns(row) <= width for row in rows)
    assert all(len(page) <= height for page in pages)


def test_cpi_lpi_and_margins_place_the_text():
    options = "cpi=16 lpi=8 page-left=72 page-top=144"
    ((_, x, y), (_, later_x, later_y)) = words(pdf_of("a" + "\n" * 8 + " " * 32 + "b", options))[0]
    assert (x, later_x - x, later_y - y) == pytest.approx((72, 144, 72), abs=0.01)
    assert 144 < y < 154
    assert words(pdf_of("a", margin=50))[0][0][1] == 50
    with pytest.raises(OptionError, match="cpi"):
        pdf_of("a", "cpi=1", paper=(50, 50))


def test_landscape_text_has_long_lines_and_turns_on_the_paper():
    assert grid(pdf_of("x" * 105, "landscape", paper=LETTER))[0].popitem()[1] == "x" * 105
    (page,) = ghostscript.printed(sheets.job(b"x" * 105, "landscape media=Letter"))
    left, top, right, bottom = ghostscript.ink_box(page)
    assert (page.size, right - left < 12, bottom - top > 750) == (LETTER, True, True)


def test_limits_hold():
    with pytest.raises(LimitError, match="pages"):
        pdf_of("a\f" * 4, pages=3)
    with pytest.raises(LimitError, match="stream_bytes"):
        pdf_of("a" * 100, stream_bytes=99)


def shape(image):
    """The ink alone, at a fixed size."""
    return np.asarray(image.convert("L").crop(ghostscript.ink_box(image)).resize((24, 24), Image.BOX), float)


def drawn(character, font):
    image = Image.new("L", (200, 200), 255)
    face = ImageFont.truetype(font.path, 100, font.index, layout_engine=ImageFont.Layout.BASIC)
    ImageDraw.Draw(image).text((30, 30), character, font=face)
    return image


def monospace(character):
    return next(font for font in host.fallbacks("monospace") if font.covers(character))


@pytest.mark.parametrize("character", "Жłλ語ש")
def test_other_scripts_print_the_host_fonts_glyph(character):
    job = sheets.job(character.encode(), "media=Custom.60x40")
    expected = shape(drawn(character, monospace(character)))
    assert np.abs(shape(ghostscript.printed(job, dpi=600)[0]) - expected).mean() < 25


def test_a_font_with_cff_outlines_serves_too(monkeypatch):
    font = replace(host.named("NimbusMonoPS-Regular"), charset="20-7e 410-44f")
    assert font.format == "CFF"
    monkeypatch.setattr(host, "fallbacks", lambda family: (font,))
    assert np.abs(shape(picture(pdf_of("Ж", paper=(60, 40)), 600)) - shape(drawn("Ж", font))).mean() < 25


def test_wide_letters_take_two_columns_and_marks_none():
    rows = ["abcd|", "日本|", "q\u0303ж→d|", "abשל|"]
    image = np.asarray(picture(pdf_of("\n".join(rows), paper=(100, 100)), 144).convert("L")) < 128
    ends = [np.nonzero(image[14 + 24 * row : 28 + 24 * row].any(axis=0))[0].max() for row in range(4)]
    assert max(ends) - min(ends) <= 1


def test_arabic_letters_join_from_right_to_left():
    page = picture(pdf_of("سلم", paper=(100, 40)), 600)
    left, _, right, _ = ghostscript.ink_box(page)
    assert left > page.width / 2
    assert (np.asarray(page.convert("L")) < 240).any(axis=0)[left:right].all()
    assert np.abs(shape(page) - shape(drawn("\ufee2\ufee0\ufeb3", monospace("س")))).mean() < 25


@pytest.mark.parametrize(
    ("logical", "right_to_left", "visual"),
    [
        ("ab אבג דה cd", False, "ab הד גבא cd"),
        ("אב 12.50% cd ef.", True, ".cd ef 12.50% בא"),
        ("ab 12 אב 34", False, "ab 12 34 בא"),
        ("a\tאב\tגד", False, "a\tבא\tדג"),
        ("אבג book(s) דהו", True, "והד book(s) גבא"),
        ("رقم ١٢٣", True, "١٢٣ مقر"),
        ("levels: Level(7) אב", False, "levels: Level(7) בא"),
    ],
)
def test_mixed_directions(logical, right_to_left, visual):
    assert "".join(cluster for cluster, _ in visual_order(list(logical), right_to_left)) == visual


def test_a_character_that_no_font_has_is_a_box_and_is_reported(monkeypatch):
    monkeypatch.setattr(host, "fallbacks", lambda family: ())
    report = Report()
    pdf = pdf_of("Ж語\na Жb", report=report)
    assert report.missing_glyphs == {"Courier": ["Ж", "語"]}
    assert grid(pdf) == [{(1, 0): "a", (1, 3): "b"}]
    assert ghostscript.ink(picture(pdf).crop((0, 0, 612, 47))) > 30


def test_text_is_the_same_in_raster_and_postscript():
    text = "Größe мир 日本 שלום\n┌──┐".encode()
    (page,) = rasters.read(sheets.job(text, "media=Custom.144x72", Profile(format="pwg", resolution=300)))
    (reference,) = ghostscript.printed(sheets.job(text, "media=Custom.144x72"), dpi=300)
    assert ghostscript.differing(page.picture, reference) < ghostscript.ink(reference) / 20


def test_a_banner_names_user_title_and_marking_as_text():
    pdf = banner("zoë", "Q3 (final)\\) Tj\nreport", LETTER, "topsecret")
    said = " ".join(poppler(pdf, "pdftotext", "-raw", "-", "-").decode().split())
    assert said.startswith("TOP SECRET zoë Q3 (final)\\) Tj report 2")


@pytest.mark.parametrize("paper", [LETTER, (144, 72)])
def test_a_banner_with_long_names_stays_on_one_page(paper):
    pdf = banner("u" * 500, "語" * 500, paper, "standard")
    left, top, right, bottom = ghostscript.ink_box(picture(pdf))
    assert len(words(pdf)) == 1
    assert min(left, top, paper[0] - right, paper[1] - bottom) > min(paper) * 0.08


GERMAN = "Lieber Herr Müller, für Ihre Bestellung über zwölf Stühle und Möbel danken wir. Grüße aus Köln"
RUSSIAN = "Уважаемый гость, ваш заказ отправлен со склада и будет доставлен в пятницу. Спасибо за покупку."
JAPANESE = "ご注文ありがとうございます。商品は明日発送いたします。"


@pytest.mark.parametrize(
    ("text", "encodings"),
    [
        (GERMAN, "cp850 cp437 mac-roman"),
        (f"┌────────┐\n│Größe   │\n└────────┘\n{GERMAN}", "cp850"),
        (
            "Zamówienie zostało wysłane. Dziękujemy, że są Państwo, i życzymy miłych świąt.",
            "cp1250 cp852",
        ),
        (RUSSIAN, "cp1251 koi8-r cp866"),
        ("Η παραγγελία σας έχει αποσταλεί και θα παραδοθεί την Παρασκευή.", "cp1253"),
        (JAPANESE, "shift_jis euc-jp iso2022_jp"),
        ("感谢您的订购，我们将在明天发货，请注意查收。", "gbk"),
        ("주문해 주셔서 감사합니다. 상품은 내일 발송됩니다.", "euc-kr"),
    ],
    ids=lambda value: value[:6].encode("ascii", "replace").decode(),
)
def test_a_legacy_encoding_is_detected(text, encodings):
    for encoding in encodings.split():
        report = Report()
        assert (decode(text.encode(encoding), None, report), report.warnings) == (text, []), encoding


@pytest.mark.parametrize(
    "text", [GERMAN, "José, Søren, François, Þóra, Müller, João", "5 m² à 3 € – ½ “off”"]
)
def test_windows_1252_is_not_taken_for_another(text):
    report = Report()
    assert decode(text.encode("cp1252"), None, report) == text
    assert report.warnings == ["The text is not Unicode and was read as Windows-1252."]


@pytest.mark.parametrize(
    "data",
    [
        "Grüße".encode("cp850"),
        "Müller, Köln, Düren, Jülich".encode("cp850"),
        "".join(f"{n} {GERMAN}\n" for n in range(200)).encode("cp850") + "5 €".encode("cp858"),
    ],
    ids=len,
)
def test_a_guess_that_is_not_sure_has_a_warning(data):
    report = Report()
    decode(data, None, report)
    assert "Windows-1252" in report.warnings[0]
