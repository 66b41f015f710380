import io

import pikepdf
import pytest

from spooler.fonts.bidi import visual_runs
from spooler.fonts.host import covering
from spooler.fonts.shaping import ShapedFont
from tests.sources.reading import picture
from tests.support import ghostscript


def test_runs_stand_from_left_to_right_and_keep_their_reading_order():
    assert visual_runs("אבג book(s) דהו", True) == [(" דהו", True), ("book(s)", False), ("אבג ", True)]
    assert visual_runs("", True) == []


@pytest.mark.parametrize(("text", "right_to_left"), [("سلم", True), ("日本", False)])
def test_a_shaped_font_can_be_put_into_an_open_document(text, right_to_left):
    font = ShapedFont(covering(text))
    glyphs = font.shape(text, right_to_left)
    pdf, file = pikepdf.new(), io.BytesIO()
    page = pdf.add_blank_page(page_size=(200, 100))
    page.Resources = pikepdf.Dictionary(Font={"/F": font.as_object(pdf)})
    codes = b"".join(b"%04x" % glyph.code for glyph in glyphs)
    page.Contents = pdf.make_stream(b"BT/F 50 Tf 10 30 Td<%s>Tj ET" % codes)
    pdf.save(file)
    left, _, right, _ = ghostscript.ink_box(picture(file.getvalue(), 72))
    assert right - left == pytest.approx(sum(glyph.advance for glyph in glyphs) / 20, rel=0.2)
