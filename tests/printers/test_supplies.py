"""Toner and paper, in the forms in which printers report them."""

import asyncio
import random

from spooler.ipp.codes import Tag
from spooler.ipp.message import attribute
from spooler.printers.supplies import SOME, SUPPLY_ATTRIBUTES, UNKNOWN, Marker, Tray, supplies_of
from spooler.queue.service import Submission
from tests.support.cupsd import Cupsd, color_ppd
from tests.support.daemon import letter, service
from tests.support.ipp_printer import IppPrinter
from tests.support.waiting import eventually

REPORT = [
    attribute("marker-names", Tag.NAME, "Black, <b>large</b>", "Waste box"),
    attribute("marker-types", Tag.KEYWORD, "toner", "waste-toner"),
    attribute("marker-colors", Tag.NAME, "#000000", "none"),
    attribute("marker-levels", Tag.INTEGER, 4, 0),
    attribute("marker-low-levels", Tag.INTEGER, 5, 0),
    attribute("marker-high-levels", Tag.INTEGER, 100, 95),
    attribute("media-ready", Tag.KEYWORD, "iso_a4_210x297mm", "iso_a4_210x297mm"),
    attribute("printer-input-tray", Tag.OCTET_STRING, b"type=other;maxcapacity=250;level=50;name=Tray 1;"),
]
MARKERS = (
    Marker("Black, <b>large</b>", "toner", ("#000000",), 4, 5, 100),
    Marker("Waste box", "waste-toner", (), 0, 0, 95),
)


def test_an_empty_cartridge_needs_attention_and_an_empty_waste_box_does_not():
    assert [marker.needs_attention for marker in MARKERS] == [True, False]


def test_lists_that_do_not_match_the_names_are_not_guessed_at():
    said = {"marker-names": ["a", "b"], "marker-levels": [0], "marker-types": ["inkCartridge", "opc"]}
    found = [(one.type, one.level, one.needs_attention) for one in supplies_of(said).markers]
    assert found == [("ink-cartridge", UNKNOWN, False), ("opc", UNKNOWN, False)]


def test_rows_of_the_mib_become_percentages():
    rows = [
        b"type=toner;maxcapacity=8000;level=2000;colorantname=cyan;",
        b"type=wasteToner;maxcapacity=100;level=5;",
        b"type=toner;maxcapacity=-2;level=700;",
    ]
    found = supplies_of({"printer-supply": rows, "printer-supply-description": ["", "Box"]}).markers
    assert [(one.name, one.level, one.needs_attention) for one in found] == [
        ("Cyan toner", 25, False),
        ("Box", 95, True),
        ("Toner", SOME, False),
    ]


def test_the_automatic_choice_is_no_tray():
    rows = [
        b"type=other;level=-2;name=Auto",
        b"printer-input-tray[0] =type=sheetFeedManual;maxcapacity=-2;level=-3;name=Rear;",
        b"type=other;level=-3;name=Rear;",
    ]
    assert supplies_of({"printer-input-tray": rows}).trays == (
        Tray("Rear", "sheetFeedManual", SOME, UNKNOWN),
    )


def test_any_values_give_levels_in_range():
    chance = random.Random(1)
    values = [-9, -3, 0, 50, 254, True, "", "x\n", b"\xff", b"level=9;maxcapacity=0", b"level=0", {}, (1, 2)]
    for _ in range(500):
        said = {name: chance.choices(values, k=chance.randrange(3)) for name in SUPPLY_ATTRIBUTES}
        for marker in supplies_of(said).markers:
            assert marker.name and (0 <= marker.level <= 100 or marker.level in (SOME, UNKNOWN))


def test_a_queue_keeps_what_its_printer_reported_across_a_job(tmp_path):
    async def main():
        async with IppPrinter() as printer:
            printer.more = REPORT
            async with service(tmp_path, queues={"office": {"printer": printer.uri}}) as spooler:
                await eventually(lambda: spooler.supplies("office").markers)
                await spooler.wait((await spooler.submit(Submission("office", "ada"), letter())).id)
                return spooler.supplies("office")

    found = asyncio.run(main())
    assert (found.markers, found.media) == (MARKERS, ("iso_a4_210x297mm",))
    assert found.trays == (Tray("Tray 1", "other", 50, 250),)


def test_cups_passes_on_the_markers_that_its_backend_has_heard(tmp_path, monkeypatch):
    async def main(cups):
        async with IppPrinter() as printer:
            printer.more = REPORT
            cups.add_printer("Laser", f"{printer.uri}?snmp=false", ppd=color_ppd())
            queues = {"office": {"printer": "cups:Laser"}}
            async with service(tmp_path, queues=queues) as spooler:
                await spooler.submit(Submission("office", "ada"), letter())
                await eventually(lambda: spooler.queue("office") and spooler.supplies("office").markers)
                return spooler.supplies("office")

    with Cupsd() as cups:
        monkeypatch.setenv("CUPS_SERVER", cups.server)
        found = asyncio.run(main(cups))
    assert [(one.name, one.level) for one in found.markers] == [(one.name, one.level) for one in MARKERS]
    assert not found.media
