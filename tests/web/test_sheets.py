"""A preview shows the sheets as they will print."""

import io

import pytest
from PIL import Image

from spooler.errors import LimitError, NotFoundError
from spooler.model.media import A4, Margins, Media
from spooler.model.profile import Profile
from spooler.model.settings import Settings
from spooler.ticket.options import parse_options, split_options
from spooler.web import drafts
from spooler.web.sheets import draw
from tests.support.daemon import files_in, service
from tests.support.waiting import eventually
from tests.support.web import BLUE, GREEN, RED, colored

WHITE, BLACK = (255, 255, 255), (0, 0, 0)


@pytest.fixture
def drawn(tmp_path):
    (path := tmp_path / "in.pdf").write_bytes(colored(RED, GREEN, BLUE))

    def run(options, wanted=range(8), **facts):
        return draw([path], parse_options(split_options(options)), Profile(**facts), Settings(), wanted, 200)

    return run


def color_at(picture, across, down):
    image = Image.open(io.BytesIO(picture["jpeg"])).convert("RGB")
    pixel = image.getpixel((int(across * image.width), int(down * image.height)))
    return tuple(255 * round(channel / 255) for channel in pixel)


def test_a_booklet_shows_its_folded_order_and_its_blank_page(drawn):
    booklet = drawn("booklet copies=5")
    assert [[color_at(one, x, 0.6) for x in (0.25, 0.75)] for one in booklet["pictures"]] == [
        [WHITE, RED],
        [GREEN, BLUE],
    ]
    assert [(one["sheet"], one["face"]) for one in booklet["pictures"]] == [(1, "front"), (1, "back")]
    assert (booklet["sides"], booklet["sheets"]) == (2, 5)


@pytest.mark.parametrize("landscape", [90, 270])
def test_a_sheet_is_turned_so_that_its_pages_are_upright(drawn, landscape):
    picture = drawn("number-up=2", landscape=landscape)["pictures"][0]
    assert picture["width"] > picture["height"]
    assert [color_at(picture, *at) for at in ((0.25, 0.1), (0.25, 0.6), (0.75, 0.6))] == [BLACK, RED, GREEN]


def test_what_the_printer_cannot_reach_is_white(drawn):
    paper = Media(*A4.size, Margins(60, 60, 60, 60))
    picture = drawn("print-scaling=none", media=(paper,), default_media=paper)["pictures"][0]
    assert [color_at(picture, across, 0.5) for across in (0.04, 0.5)] == [WHITE, RED]


def test_a_monochrome_job_is_grey(drawn):
    assert Image.open(io.BytesIO(drawn("print-color-mode=monochrome")["pictures"][0]["jpeg"])).mode == "L"


def test_only_the_wanted_sides_are_drawn_and_a_banner_is_one_of_them(drawn):
    some = drawn("job-sheets=standard page-ranges=2-3", range(1, 2))
    assert (some["sides"], [one["pages"] for one in some["pictures"]]) == (3, [[2]])
    assert color_at(some["pictures"][0], 0.5, 0.5) == GREEN


async def test_drafts_keep_to_their_room_and_their_time(tmp_path, monkeypatch):
    async def content(size):
        yield bytes(size)

    monkeypatch.setattr(drafts, "LARGEST", 60)
    monkeypatch.setattr(drafts, "ROOM", 100)
    async with service(tmp_path) as running:
        kept = drafts.Drafts(running)
        first, second = await kept.add(content(40)), await kept.add(content(40))
        folder = kept.path(first).parent
        third = await kept.add(content(40))
        with pytest.raises(NotFoundError):
            kept.path(second)
        with pytest.raises(LimitError):
            await kept.add(content(61))
        monkeypatch.setattr(drafts, "LIFE", 0)
        assert files_in(folder) == sorted([kept.path(first), kept.path(third)])
        await eventually(lambda: not files_in(folder))
