"""The recipes in the manual, with their options read from the page itself."""

import re
from pathlib import Path

import pytest
import yaml

from spooler.model.settings import Settings
from spooler.printers.ppd import profile_from_ppd, read_ppd
from tests.support import ghostscript, pdfs, ppds, rasters
from tests.support.sheets import LETTER, job, numbered, on_paper

MANUAL = Path(__file__).parents[2].joinpath("docs/recipes.md").read_text()
LABEL, RECEIPT, TRAYS, UNDERLAYS, HANDOUTS = (
    queue["options"]
    for block in re.findall(r"(?s)```yaml\n(.*?)```", MANUAL)
    for queue in yaml.safe_load(block)["queues"].values()
)


@pytest.mark.parametrize(
    ("options", "ink", "dots"),
    [(LABEL, "36 468 432 288", (812, 1218)), (RECEIPT, "36 612 200 144", (639, 406))],
)
def test_label_and_receipt(tmp_path, options, ink, dots):
    zebra = read_ppd(ppds.sample_driver(tmp_path, "zebra"))
    [page] = rasters.read(job(pdfs.one_page(f"{ink} re f", LETTER), options, zebra))
    left, top, right, bottom = ghostscript.ink_box(page.picture)
    assert page.picture.size == dots
    assert (top, bottom) == pytest.approx((0, dots[1]), abs=2) and right - left > 560


def test_invoices_from_two_trays():
    paper = on_paper(job(numbered(3), TRAYS, ppds.profile(ppds.TRAYS)))
    assert [re.findall(r"MediaPosition=(\d)", " ".join(each))[-1:] for each in paper.requests] == [
        ["1"],
        ["2"],
        [],
    ]


def test_invoices_with_underlays(tmp_path):
    for name, width in (("letterhead", 100), ("continuation", 50)):
        (tmp_path / name).write_bytes(pdfs.one_page(f"0 0 {width} 10 re f"))
    settings = Settings(overlays={each.name: each for each in tmp_path.iterdir()})
    pages = ghostscript.printed(job(pdfs.document(pdfs.page(), pdfs.page()), UNDERLAYS, None, settings))
    assert [ghostscript.ink_box(page)[2] for page in pages] == pytest.approx([100, 50], abs=1)


def test_handouts():
    staple = ppds.feature("StapleLocation", {"None": "", "UpperLeft": ppds.request("/Staple 3")})
    copier = profile_from_ppd(ppds.ppd(ppds.duplex(), staple))
    paper = on_paper(job(numbered(*[(720, 405)] * 8), HANDOUTS, copier))
    assert [sorted(side) for side in paper.order] == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert (paper.asked("Staple"), paper.asked("Tumble")) == (["3"], ["true"])
