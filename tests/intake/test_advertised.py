"""What driverless clients are told, and that a job gets each value that they are offered."""

import asyncio
import shlex

import numpy as np
import pytest

from spooler.intake.description import QueueDescriptions
from spooler.intake.dnssd import text_record
from spooler.intake.ipp import capabilities, levels
from spooler.intake.ipp.call import Call
from spooler.intake.ipp.template import requested_options
from spooler.ipp.codes import GroupTag, Operation, Tag
from spooler.ipp.message import Group, Message, attribute, operation_group
from spooler.model.languages import LANGUAGES
from spooler.model.media import size_named
from spooler.model.report import Report
from spooler.printers.supplies import Marker, Supplies, Tray, supplies_of
from tests.raster.test_icc import PRESS
from tests.support import daemon, ppds, sheets
from tests.support.ppds import feature, request


def setting(keyword, key, values):
    return feature(keyword, {name: request(f"/{key} {value}") for name, value in values.items()})


PPD = ppds.ppd(
    ppds.duplex(),
    ppds.CUSTOM_SIZES,
    setting("InputSlot", "MediaPosition", {"Auto": 0, "Tray1": 1, "2": 2, "7": 7}).replace("7/7", "7/Side"),
    setting("MediaType", "MediaType", {"Auto": "(any)", "Plain": "(plain)", "Label": "(label)"}),
    setting("OutputBin", "OutputType", {"Auto": "(any)", "Rear": "(rear)"}),
    setting("StapleLocation", "Staple", {"None": 0, "UpperLeft": 1, "LeftW": 2}),
    setting("Punch", "Punch", {"None": 0, "2holes": 2}),
    setting("OutputMode", "Quality", {"Normal": 4, "Draft": 3, "Best": 5}),
    setting("Resolution", "Dots", {"600dpi": 600, "300dpi": 300}),
)
TWO = sheets.numbered(2)


class Queue:
    """A queue as a client sees it, without a network between them."""

    def __init__(self, service, description):
        self.service, self.description = service, description
        limits = service.config.limits
        told = [
            *capabilities.job_template(description, limits),
            *capabilities.description(description, limits),
        ]
        self.attributes = {one.name: one for one in told}
        self.told = {one.name: one.plain() for one in told}

    def options(self, *given, fidelity=True):
        insist = attribute("ipp-attribute-fidelity", Tag.BOOLEAN, fidelity)
        message = Message(Operation.PRINT_JOB, 1, [operation_group(insist), Group(GroupTag.JOB, [*given])])
        options = requested_options(Call(self.service, None, message, None, "", False), self.description)
        return self.service.validate(self.description.name, options)

    def job(self, *given, document=TWO):
        options = " ".join(f"{name}={shlex.quote(text)}" for name, text in self.options(*given).items())
        report = Report()
        data = sheets.job(document, options, self.description.profile, report=report)
        assert not [warning for warning in report.warnings if "ignore" in warning or "offers no" in warning]
        return data

    def printed(self, *given, document=TWO):
        return sheets.on_paper(self.job(*given, document=document))

    def each(self, name):
        """Each supported value, with the attribute that asks for it."""
        supported = self.attributes[f"{name}-supported"]
        return [(value, attribute(name, tag, value)) for tag, value in supported.tagged()]


@pytest.fixture(scope="module")
def queues(tmp_path_factory):
    folder = tmp_path_factory.mktemp("advertised")
    (folder / "office.ppd").write_bytes(PPD)
    office = {"printer": "file:out", "ppd": "office.ppd"}
    configured = {
        "office": office,
        "labels": office | {"options": {"media": "A5", "InputSlot": "2", "media-type": "labels"}},
        "proofs": {"printer": "file:out", "profile": {"format": "pwg", "icc": str(PRESS)}},
        "bare": {"printer": "file:out", "pass_through": [*LANGUAGES]},
    }

    async def described():
        async with daemon.service(folder, queues=configured, workers=1) as service:
            return {name: Queue(service, await QueueDescriptions(service).of(name)) for name in configured}

    return asyncio.run(described())


def collection(name, *members):
    return attribute(name, Tag.COLLECTION, members)


def asks(name, key, values, wrap=lambda given: given):
    """A check that each value of an attribute reaches the printer as the PPD's value for `key`."""

    def check(queue):
        assert {value: queue.printed(wrap(one)).asked(key)[-1] for value, one in queue.each(name)} == values

    return check


def finishings(queue):
    papers = {value: queue.printed(one) for value, one in queue.each("finishings")}
    done = {value: paper.asked("Staple")[-1] + paper.asked("Punch")[-1] for value, paper in papers.items()}
    assert done == {3: "00", 4: "10", 5: "02", 20: "10", 28: "20", 74: "02"}


def copies(queue):
    [(least, most)] = queue.told["copies-supported"]
    assert queue.printed(attribute("copies", Tag.INTEGER, least + 1)).order == [1, 2, 1, 2]
    assert queue.options(attribute("copies", Tag.INTEGER, most))["copies"] == str(most)


def handling(queue):
    for value, one in queue.each("multiple-document-handling"):
        order = queue.printed(one, attribute("copies", Tag.INTEGER, 2)).order
        assert order == ([1, 1, 2, 2] if "uncollated" in value else [1, 2, 1, 2])


def hold(queue):
    """That such a job waits is seen in test_ipp.py."""
    for value, one in queue.each("job-hold-until"):
        assert queue.options(one)["job-hold-until"] == value


def banner(queue):
    assert {value: len(queue.printed(one).order) for value, one in queue.each("job-sheets")} == {
        "none": 2,
        "standard": 3,
    }


def media(queue):
    for value, one in queue.each("media"):
        assert np.allclose(queue.printed(one).sizes, size_named(value), atol=4)


def media_col(queue):
    for value in queue.attributes["media-col-ready"].values + queue.attributes["media-col-default"].values:
        one = attribute("media-col", Tag.COLLECTION, value)
        size = one.plain()[0]["media-size"][0]
        wanted = [size[f"{axis}-dimension"][0] * 72 / 2540 for axis in "xy"]
        assert np.allclose(queue.printed(one).sizes, wanted, atol=4)
    named = collection("media-col", attribute("media-size-name", Tag.KEYWORD, "iso_a5_148x210mm"))
    assert queue.printed(named).sizes == [sheets.A5] * 2


def media_size(queue):
    for value, one in queue.each("media-size"):
        for end in (0, 1) if value[0].tag == Tag.RANGE else (0,):
            sides = [np.ravel(side.values)[end] for side in value]
            size = (attribute(side.name, Tag.INTEGER, int(at)) for side, at in zip(value, sides, strict=True))
            paper = queue.printed(collection("media-col", collection(one.name, *size)))
            assert np.allclose(paper.sizes, np.multiply(sides, 72 / 2540), atol=4)


def number_up(queue):
    document = sheets.numbered(16)
    for value, one in queue.each("number-up"):
        assert len(queue.printed(one, document=document).boxes[0]) == value


def orientation(queue):
    small = sheets.numbered((300, 300))
    corners = {
        value: queue.printed(one, attribute("print-scaling", Tag.KEYWORD, "fit"), document=small).corner()
        for value, one in queue.each("orientation-requested")
    }
    assert corners == {3: "top left", 4: "bottom left", 5: "top right", 6: "bottom right"}


def overrides(queue):
    first, page = (attribute(name, Tag.RANGE, (1, 1)) for name in ("document-number", "pages"))
    tray = collection("media-col", attribute("media-source", Tag.KEYWORD, "tray-2"))
    small = attribute("media", Tag.KEYWORD, "iso_a5_148x210mm")
    other = attribute("document-numbers", Tag.RANGE, (2, 2))
    assert {one.name for one in (first, page, tray, small, other)} == {*queue.told["overrides-supported"]}
    paper = queue.printed(attribute("overrides", Tag.COLLECTION, (first, page, tray), (other, page, small)))
    trays = [[one for one in side if "MediaPosition" in one][-1] for side in paper.requests]
    assert ["/MediaPosition=2" in one for one in trays] == [True, False]
    assert paper.sizes == [sheets.A4] * 2
    assert queue.printed(collection("overrides", page, small)).sizes == [sheets.A5, sheets.A4]


def page_ranges(queue):
    assert queue.printed(attribute("page-ranges", Tag.RANGE, (2, 2))).order == [2]


def color(queue):
    papers = {value: queue.printed(one) for value, one in queue.each("print-color-mode")}
    colored = {value: np.ptp(np.asarray(paper.pictures[0]), axis=2).any() for value, paper in papers.items()}
    assert colored == {"auto": True, "color": True, "monochrome": False}


def scaling(queue):
    document = sheets.numbered((200, 200), (1000, 1000))
    widths = {}
    for value, one in queue.each("print-scaling"):
        paper = queue.printed(one, attribute("media", Tag.KEYWORD, "iso_a4_210x297mm"), document=document)
        widths[value] = [round((box[3] - box[1]) / 100) for side in paper.boxes for box in side.values()]
    assert widths == {"auto": [2, 6], "auto-fit": [2, 6], "fit": [6, 6], "fill": [8, 8], "none": [2, 8]}


def sides(queue):
    papers = {value: queue.printed(one) for value, one in queue.each("sides")}
    assert papers.pop("one-sided").asked("Duplex")[-1] == "false"
    turned = {
        value: (paper.asked("Duplex")[-1], paper.asked("Tumble")[-1]) for value, paper in papers.items()
    }
    assert turned == {"two-sided-long-edge": ("true", "false"), "two-sided-short-edge": ("true", "true")}


def only_auto(name):
    def check(queue):
        [(value, one)] = queue.each(name)
        assert (value, queue.printed(one).order) == ("auto", [1, 2])

    return check


def in_media_col(given):
    return collection("media-col", given)


CHECKS = {
    "copies": copies,
    "finishings": finishings,
    "job-hold-until": hold,
    "job-sheets": banner,
    "media": media,
    "media-col": media_col,
    "media-size": media_size,
    "media-source": asks(
        "media-source",
        "MediaPosition",
        {"auto": "0", "tray-1": "1", "tray-2": "2", "side": "7"},
        in_media_col,
    ),
    "media-type": asks(
        "media-type",
        "MediaType",
        {"auto": "(any)", "stationery": "(plain)", "labels": "(label)"},
        in_media_col,
    ),
    "multiple-document-handling": handling,
    "number-up": number_up,
    "orientation-requested": orientation,
    "output-bin": asks("output-bin", "OutputType", {"auto": "(any)", "rear": "(rear)"}),
    "overrides": overrides,
    "page-ranges": page_ranges,
    "print-color-mode": color,
    "print-content-optimize": only_auto("print-content-optimize"),
    "print-quality": asks("print-quality", "Quality", {3: "3", 4: "4", 5: "5"}),
    "print-rendering-intent": only_auto("print-rendering-intent"),
    "print-scaling": scaling,
    "printer-resolution": asks("printer-resolution", "Dots", {(600, 600, 3): "600", (300, 300, 3): "300"}),
    "sides": sides,
}


def test_a_queue_with_an_icc_profile_offers_and_takes_each_rendering_intent(queues):
    queue = queues["proofs"]
    offered = dict(queue.each("print-rendering-intent"))
    assert {"perceptual", "relative", "absolute"} <= offered.keys()
    for intent, asked in offered.items():
        assert queue.options(asked)["print-rendering-intent"] == intent


@pytest.mark.parametrize("name", CHECKS)
def test_each_advertised_value_is_honoured(queues, name):
    CHECKS[name](queues["office"])


def test_no_advertised_attribute_lacks_a_check(queues):
    queue = queues["office"]
    template = capabilities.job_template(queue.description, queue.service.config.limits)
    offered = {one.name.removesuffix("-supported") for one in template if one.name.endswith("-supported")}
    assert offered - {*capabilities.MARGINS} == {*CHECKS}  # the margins describe the paper
    operational = {"ipp-attribute-fidelity", "job-name", "job-hold-until-time"}  # these are in test_ipp.py
    assert {*queue.told["job-creation-attributes-supported"]} - operational <= {*CHECKS}


def test_a_quality_that_would_be_ignored_is_not_offered(queues):
    assert queues["bare"].told["print-quality-supported"] == [4]


def test_every_size_is_ready_in_the_queues_tray(queues):
    told = queues["labels"].told
    assert sorted(told["media-ready"]) == sorted(told["media-supported"])
    assert told["media-col-ready"][0] == told["media-col-default"][0]
    assert len(told["media-col-ready"]) == len(ppds.SIZES)
    for paper in told["media-col-ready"]:
        assert (paper["media-source"], paper["media-type"]) == (["tray-2"], ["labels"])


def test_paper_without_margins_is_not_offered_as_borderless(queues):
    told = queues["bare"].told
    for margin in capabilities.MARGINS:
        assert {paper[margin][0] for paper in told["media-col-database"]} == {2}
        assert told[f"{margin}-supported"] == [2]


def test_the_layout_of_a_mac_is_not_repeated(queues):
    queue, mac = queues["office"], attribute("com.apple.print.totalPages..n.", Tag.NAME, "4")
    assert "number-up" not in queue.options(attribute("number-up", Tag.INTEGER, 2), mac, fidelity=False)
    assert "number-up" in queue.options(attribute("number-up", Tag.NAME, "2"), mac, fidelity=False)
    # Either would make CUPS's ipp backend send all options, and no certificate has been issued.
    assert "media-col-supported" in queue.told
    assert not {"cups-version", "mopria-certified"} & {*queue.told}


def test_the_announced_formats_are_whole(queues):
    description = queues["bare"].description
    assert {*text_record(description, "", False)["pdl"].split(",")} <= {*description.formats}


@pytest.mark.parametrize("family", ["marker-", "printer-supply"])
def test_levels_read_back_as_the_printer_gave_them(family):
    markers = (
        Marker("Cyan", "ink-cartridge", ("#00FFFF",), 35, 10, 90),
        Marker("Waste", "waste-toner", (), 80, 10, 90),
    )
    trays = (Tray("Tray 2", "sheetFeedAutoRemovableTray", 120, 500),)
    told = {one.name: one.plain() for one in levels.attributes(Supplies(markers, trays))}
    read = supplies_of({name: told[name] for name in told if name.startswith((family, "printer-input"))})
    assert [(one.name, one.colors, one.level, one.fills) for one in read.markers] == [
        (one.name, one.colors, one.level, one.fills) for one in markers
    ]
    assert read.trays == trays
