"""Stapling and punching by IPP's names, on PPDs that are written as the makers write theirs."""

import pytest

from spooler.ticket.finishers import finishing_for
from spooler.ticket.options import parse_options
from spooler.ticket.settling import ticket_for
from tests.support import finishers, ppds


def option(keyword, names):
    return ppds.feature(keyword, {name: f"({keyword} {name}) pop" for name in names.split()})


def installable(*features):
    return f"\n*OpenGroup: InstallableOptions{''.join(features)}*CloseGroup: InstallableOptions\n"


def spelled(choices):
    return " ".join(sorted(f"{keyword}={name}" for keyword, name in choices.items()))


KYOCERA = option("KCStaple", "None Center UpperRight Upperleft") + option("StapleCount", "None Each2")
KONICA = option("Staple", "None 1Staple(Left) 2Staples") + option("Binding", "LeftBinding TopBinding")
CANON = option("StapleType", "StapleOff StapleON") + option("StaplePos", "PosNone 1PRU 1PLU 2PU")
SAMSUNG = option("JCLPunchLocation", "None 2Hole_P 3Hole_P") + option("JCLPunchPosition", "None Left Top")
SHARP = option("ARStaple", "Staple0 Staple7 Staple5 Staple6") + option("ARBinding", "BindLeft BindRight")
RICOH = option("RIPunch", "None RightJP2 LeftUS2 LeftJP2 LeftUS3 LeftEU4")
OKI = option("OKStaple", "None OnlyStaple StaplePunch PunchL")
BROTHER = option("OutputBin", "Auto Stacker Stapler2SP Stapler1L1")


@pytest.mark.parametrize(
    ("features", "code", "choices"),
    [
        (KYOCERA, 4, "KCStaple=Upperleft"),
        (KYOCERA, 28, "KCStaple=Center"),
        (KONICA, 4, "Staple=1Staple(Left)"),
        (KONICA, 28, "Binding=LeftBinding Staple=2Staples"),
        (CANON, 29, "StaplePos=2PU StapleType=StapleON"),
        (SAMSUNG, 5, "JCLPunchLocation=2Hole_P JCLPunchPosition=Left"),
        (SAMSUNG, 79, "JCLPunchLocation=3Hole_P JCLPunchPosition=Top"),
        (SHARP, 4, "ARStaple=Staple5"),
        (SHARP, 22, "ARBinding=BindRight ARStaple=Staple5"),
        (RICOH, 5, "RIPunch=LeftJP2"),
        (RICOH, 82, "RIPunch=LeftEU4"),
        (OKI, 5, "OKStaple=PunchL"),
        (BROTHER, 4, "OutputBin=Stapler1L1"),
        (option("Stapling", "Off SS ML UL"), 20, "Stapling=UL"),
        (option("StapleWhen", "None EndOfSet"), 4, "StapleWhen=EndOfSet"),
        (option("AcmeStaple", "Off SaddleStitch Unheard"), 4, "AcmeStaple=Unheard"),
        (KYOCERA + '*cupsIPPFinishings 22/Corner: "*KCStaple Center"\n', 4, "KCStaple=Center"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_the_makers_names(features, code, choices):
    ticket = ticket_for(parse_options({"finishings": code}), ppds.profile(features))
    assert (spelled(ticket.choices), ticket.finished, ticket.warnings) == (choices, True, ())


def test_nothing_is_offered_that_the_ppd_cannot_do():
    assert ppds.profile(KONICA).finishings == (4, 20, 28)
    assert not ppds.profile(installable(option("Stapler", "False True"))).finishings
    assert not ppds.profile(option("StapleLocation", "None StaplessUpperLeft CenterW")).finishings


def test_the_holes_suit_the_paper_and_the_punch():
    unit = installable(option("Unit", "Any Europe")) + "*UIConstraints: *Unit Europe *RIPunch LeftUS3\n"
    ppd = ppds.profile(RICOH, unit).ppd
    assert finishing_for(ppd, [5], {}, "Letter")[0] == {"RIPunch": "LeftUS3"}
    assert finishing_for(ppd, [5], {}, "A4")[0] == {"RIPunch": "LeftJP2"}
    assert finishing_for(ppd, [5], {"Unit": "Europe"}, "Letter")[0]["RIPunch"] != "LeftUS3"


def test_finishings_meet_each_other_and_the_jobs_own_choices():
    oki, kyocera, brother = (ppds.profile(each).ppd for each in (OKI, KYOCERA, BROTHER))
    declared = ppds.profile(KYOCERA, '*cupsIPPFinishings 22/Corner: "*KCStaple Center"\n').ppd
    assert finishing_for(declared, [4], {}, None) == ({"KCStaple": "Center"}, [])
    assert finishing_for(oki, [4, 5], {}, None) == ({"OKStaple": "StaplePunch"}, [])
    assert finishing_for(kyocera, [4, 28], {}, None) == ({"KCStaple": "Center"}, [])
    assert finishing_for(brother, [4], {"OutputBin": "Auto"}, None) == ({"OutputBin": "Stapler1L1"}, [])
    choices, [warning] = finishing_for(brother, [4], {"OutputBin": "Stacker"}, None)
    assert choices == {"OutputBin": "Stacker"}
    assert "OutputBin=Stapler1L1" in warning


def test_the_sweep_can_tell_a_stapled_job_from_a_loose_one():
    staple = ppds.feature("Staple", {"None": "", "TopLeft": ppds.request("/Staple 3")})
    assert finishers.faults(ppds.ppd(staple)) == {"staple": ""}
    later = ppds.feature("Jog", {"Off": ppds.request("/Staple 0")}, order=90)
    assert finishers.faults(ppds.ppd(staple, later)) == {"staple": "later code turns it off"}
    unknown = ppds.feature("Heften", {"None": "", "Ecke": ppds.request("/Staple 3")})
    assert finishers.faults(ppds.ppd(unknown)) == {"staple": "no code for it is in the job"}
