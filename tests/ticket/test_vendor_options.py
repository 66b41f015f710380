"""A PPD's own options beside ours: shared names, constraints, duplex and quality."""

import io
import random

import pytest

import spooler
from spooler.errors import OptionError
from spooler.model.report import Report
from spooler.queue.service import Submission
from spooler.ticket.options import merge_options, parse_options, split_options
from spooler.ticket.options.names import KNOWN_NAMES
from spooler.ticket.settling import ticket_for
from tests.support import ppds, sheets
from tests.support.daemon import service
from tests.support.network import spooler as command
from tests.ticket.test_ticket import blank


def settled(options, printer):
    """Merged first with no PPD at hand, as a client does."""
    return ticket_for(parse_options(merge_options(split_options(options))), printer)


def forbidding(*pairs, kind="UIConstraints"):
    return "".join(f"*{kind}: {pair}\n" for pair in pairs)


BOOKLET = ppds.feature("Booklet", {"None": "(FLAT) =", "Left": "(FOLDED) ="})


@pytest.mark.parametrize(
    ("choices", "options", "ours", "theirs"),
    [
        ("None Left", "Booklet=None", "false", "None"),
        ("None Left", "BOOKLET=left", "false", "Left"),
        ("None Left", "Booklet=true", "true", None),
        ("None Left", "Booklet=None booklet=true", "true", "None"),
        ("False True", "Booklet=True", "false", "True"),
        ("False True", "booklet=true", "true", None),
        ("OFF LeftOpen", "Booklet=OFF booklet", "true", "OFF"),
    ],
)
def test_booklet_is_the_ppds_where_it_has_that_choice(choices, options, ours, theirs):
    ticket = settled(options, ppds.profile(blank("Booklet", choices)))
    assert (ticket.options.booklet, ticket.choices.get("Booklet")) == (ours, theirs)


def test_a_form_may_send_both():
    printer = ppds.profile(blank("Booklet", "OFF LeftOpen"))
    merged = merge_options({"booklet": "true", "Booklet": "OFF"}, features=printer.ppd.features)
    ticket = ticket_for(parse_options(merged), printer)
    assert (ticket.options.booklet, ticket.choices["Booklet"]) == ("true", "OFF")


def test_no_name_of_ours_shadows_a_ppds():
    standard = "duplex pagesize pageregion inputslot mediatype outputbin resolution colormodel collate"
    for name in set(filter(str.isalpha, KNOWN_NAMES)) - {*standard.split(), "mirrorprint", "outputorder"}:
        keyword = name.capitalize()
        printer = ppds.profile(blank(keyword, "Plain True 2"))
        for choice in ("Plain", "True", "2"):
            ticket = settled(f"{keyword}={choice}", printer)
            assert ticket.choices[keyword] == choice
            assert vars(ticket.options) | {"extra": {}} == vars(parse_options({}))


@pytest.mark.parametrize("options", ["Booklet=None", "Copies=many", "Landscape=perhaps"])
def test_a_value_that_neither_has_is_refused(options):
    with pytest.raises(OptionError, match="Allowed"):
        settled(options, ppds.profile())


@pytest.mark.parametrize("name", ["Booklet", "booklet"])
async def test_the_ppds_booklet_works_on_every_way_in(tmp_path, name):
    (ppd := tmp_path / "a.ppd").write_bytes(ppds.ppd(BOOKLET))
    document, converted = sheets.numbered(1), io.BytesIO()
    spooler.convert(document, converted, ppd=ppd, options=f"{name}=Left")
    filtered = command("cups-filter", "--", 1, "a", "b", 1, f"{name}=Left", input=document, env={"PPD": ppd})
    queues = {"office": {"printer": "file:out", "ppd": str(ppd), "options": "Booklet=None"}}
    async with service(tmp_path, queues=queues) as daemon:
        await daemon.wait((await daemon.submit(Submission("office", options={name: "Left"}), document)).id)
    for data in (converted.getvalue(), filtered.stdout, next((tmp_path / "out").glob("*.ps")).read_bytes()):
        assert b"(FOLDED)" in data


PARTS = (
    ppds.duplex("DuplexNoTumble"),
    ppds.COLLATE,
    ppds.TRAYS,
    blank("MediaType", "Plain Labels"),
    blank("Staple", "None One"),
    blank("OutputBin", "Top Side Finisher"),
    "*OpenGroup: InstallableOptions\n" + blank("Unit", "None Fitted") + "*CloseGroup: InstallableOptions\n",
    forbidding("*MediaType labels *Duplex", "*Staple *Unit None", "*Staple One *Missing True"),
    forbidding("*InputSlot Tray2 *PageRegion A4", "*MediaType Labels *Collate True", kind="NonUIConstraints"),
    forbidding("*Staple One *OutputBin Top", "*Staple One *OutputBin Side"),
    '*cupsUIConstraints three: "*MediaType Labels *InputSlot Tray1 *PageSize A5"\n',
)
STRICT = ppds.profile(*PARTS)


@pytest.mark.parametrize(
    "options",
    [
        "MediaType=Labels sides=two-sided-short-edge",
        "media=A4,Tray2",
        "Staple=One Unit=None",
        "media=A5,Labels,Tray1",
        "Staple=One output-bin=top",
    ],
)
def test_a_forbidden_pair_is_refused(options):
    with pytest.raises(OptionError, match=r"forbids \w+.* with \w+"):
        settled(options, STRICT)


@pytest.mark.parametrize("options", ["HPFIDigit=4711", "HPFIDigit=1 Staple=One"])
def test_a_refusal_does_not_repeat_a_pin(options):
    parts = blank("HPFIDigit", "0 1"), blank("Staple", "None One")
    printer = ppds.profile(*parts, forbidding("*HPFIDigit 1 *Staple One"))
    with pytest.raises(OptionError, match="HPFIDigit") as refused:
        settled(options, printer)
    assert "4711" not in str(refused.value)
    assert "=1" not in str(refused.value)


def test_a_default_gives_way_and_the_layout_follows():
    labels = settled("MediaType=Labels copies=2", STRICT)
    assert (labels.sides, labels.choices["Duplex"], labels.copies) == ("one-sided", "None", 2)
    assert "Duplex is None" in labels.warnings[0]
    assert settled("Staple=One Unit=Fitted", STRICT).choices["OutputBin"] == "Finisher"
    assert settled("InputSlot=Tray2", STRICT).media.keyword == "Letter"


def test_hardware_that_nobody_has_described_gives_a_warning_with_the_way_out():
    assert "set Unit" in settled("Staple=One OutputBin=Finisher", STRICT).warnings[0]
    assert not settled("Staple=One OutputBin=Finisher Unit=Fitted", STRICT).warnings


def test_paper_that_the_pages_choose_is_checked_too():
    sheets.job(sheets.numbered(1), "media=auto InputSlot=Tray2", STRICT, report=(report := Report()))
    assert "PageSize=A4" in report.warnings[0]


def test_no_accepted_job_breaks_a_constraint_without_a_word():
    chance, accepted = random.Random(1), 0
    for _ in range(200):
        names = {keyword: [f"c{n}" for n in range(3)] for keyword in "ABCDE"}
        pairs = [[(key, chance.choice(names[key])) for key in chance.sample("ABCDE", 2)] for _ in range(8)]
        pairs = [pair for pair in pairs if {name for _, name in pair} != {"c0"}]
        printer = ppds.profile(
            *(blank(key, " ".join(listed)) for key, listed in names.items()),
            forbidding(*(" ".join(f"*{key} {name}" for key, name in pair) for pair in pairs)),
        )
        asked = {key: chance.choice(names[key]) for key in chance.sample("ABCDE", 2)}
        if any(dict(pair) == asked for pair in pairs):
            with pytest.raises(OptionError):
                ticket_for(parse_options(asked), printer)
            continue
        ticket = ticket_for(parse_options(asked), printer)
        marks = dict.fromkeys(names, "c0") | dict(ticket.choices)
        assert asked.items() <= marks.items()
        broken = any(set(pair) <= marks.items() for pair in pairs)
        assert not broken or any("may ignore" in warning for warning in ticket.warnings)
        accepted += not broken
    assert accepted > 150


async def test_a_queues_default_gives_way_but_not_its_hardware(tmp_path):
    (ppd := tmp_path / "a.ppd").write_bytes(ppds.ppd(*PARTS))
    defaults = "sides=two-sided-short-edge copies=2 Unit=None"
    queues = {"office": {"printer": "file:out", "ppd": str(ppd), "options": defaults}}
    async with service(tmp_path, queues=queues) as daemon:
        kept = daemon.validate("office", {"MediaType": "Labels"})
        assert kept == {"copies": "2", "Unit": "None", "media-type": "Labels"}
        with pytest.raises(OptionError, match="Unit=None"):
            daemon.validate("office", {"Staple": "One"})


KONICA = ppds.profile(
    ppds.feature("KMDuplex", {"False": ppds.request("/Duplex false"), "True": ppds.request("/Duplex true")}),
    blank("Binding", "LeftBinding TopBinding LeftBindingLand TopBindingLand"),
)


@pytest.mark.parametrize(
    ("options", "binding", "tumble"),
    [
        ("sides=two-sided-short-edge", "TopBinding", "true"),
        ("sides=two-sided-long-edge", None, "false"),
        ("booklet=true", "TopBinding", "true"),
        ("KMDuplex=True Binding=LeftBindingLand", "LeftBindingLand", "true"),
        ("KMDuplex=True Duplex=DuplexTumble", "TopBinding", "true"),
    ],
)
def test_duplex_that_is_only_on_or_off_gets_its_edge(options, binding, tumble):
    assert settled(options, KONICA).choices.get("Binding") == binding
    paper = sheets.printed(sheets.numbered(2), options, KONICA)
    assert (paper.asked("Duplex"), paper.asked("Tumble")) == (["true"], [tumble])


def test_a_binding_on_the_other_edge_is_refused():
    with pytest.raises(OptionError, match="other edge"):
        settled("sides=two-sided-long-edge Binding=TopBinding", KONICA)


def test_one_sided_is_said_where_the_ppd_has_no_code_for_it():
    printer = ppds.profile(
        ppds.feature("Duplex", {"None": "", "DuplexNoTumble": ppds.request("/Duplex true")})
    )
    assert sheets.printed(sheets.numbered(1), "sides=one-sided", printer).asked("Duplex") == ["false"]


@pytest.mark.parametrize(
    ("keyword", "choices", "quality", "expected"),
    [
        ("HPPJLPrintQuality", "ImageRet3600 1200x1200dpi", "high", "1200x1200dpi"),
        ("HPPJLPrintQuality", "ImageRet3600 1200x1200dpi", "draft", None),
        ("HPPrintQuality", "FastRes1200 600dpi ProRes1200", "high", "ProRes1200"),
        ("Quality", "Best Normal", "normal", "Normal"),
        ("HPEconoMode", "False True", "draft", "True"),
        ("Resolution", "600dpi 1200dpi", "high", "1200dpi"),
    ],
)
def test_print_quality_sets_the_vendors_feature_or_warns(keyword, choices, quality, expected):
    ticket = settled(f"print-quality={quality}", ppds.profile(blank(keyword, choices)))
    assert (ticket.choices.get(keyword), bool(ticket.warnings)) == (expected, expected is None)


def test_colour_is_not_the_model_without_black():
    printer = ppds.profile(blank("ColorModel", "Gray CMY CMYK"))
    assert settled("print-color-mode=color", printer).choices["ColorModel"] == "CMYK"
