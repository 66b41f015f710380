"""Finding a printer's PPD among the installed drivers."""

import gzip

import pytest

from spooler.errors import ConfigurationError
from spooler.setup import catalog
from spooler.setup.identity import Identity
from tests.setup.printers import install_drivers
from tests.support import ppds


@pytest.fixture
def cups(tmp_path, monkeypatch):
    files = {
        "raster": ppds.ppd(
            '*cupsFilter: "application/vnd.cups-raster 0 rastertobrlaser"\n', model="Acme Ink 5"
        ),
        "broken": b"no PPD",
    }
    for name, value in install_drivers(tmp_path, **files).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(catalog, "PPD_FOLDERS", ())
    return tmp_path


@pytest.mark.parametrize(
    ("device_id", "maker", "name"),
    [
        ("MFG:Hewlett-Packard;MDL:hp LaserJet 4250;", "HP", "HP LaserJet 4250 Postscript (recommended)"),
        ("MANUFACTURER:KYOCERA;MODEL:FS-1900;", "Kyocera Mita", "Kyocera Mita FS-1900 (KPDL)"),
        ("mfg:Brother; mdl:HL-5380DN series", "Brother", "Brother HL-5380DN BR-Script3"),
        ("MFG:OKI DATA CORP;MDL:C9400;", "Oki", "OKI C9400 PS"),
        ("MFG:Brother;MDL:HL-L2300D series;", "Brother", "Brother HL-L2300D series, using brlaser v6"),
    ],
)
def test_spellings_of_one_model_are_equal(device_id, maker, name):
    assert Identity.of(device_id).key == Identity(maker, name).key


@pytest.mark.parametrize("model", ["Office 10", "Office 1000", "Office 100c", "Office"])
def test_a_similar_model_is_not_taken(cups, model):
    with pytest.raises(ConfigurationError, match="no installed driver") as raised:
        catalog.ppd_for(Identity("Acme", model))
    assert "Acme Office 100" in raised.value.advice


@pytest.mark.parametrize(
    ("device_id", "said"),
    [
        ("MFG:Acme;MDL:Office 100;CMD:PCL,PJL;", "does not list"),
        ("MFG:Acme;MDL:Ink 5;", "printer-driver-brlaser"),
        ("MFG:Hewlett-Packard;MDL:HP LaserJet 4250;", "printer-driver-postscript-hp"),
    ],
)
def test_what_is_lacking_is_named(cups, device_id, said):
    with pytest.raises(ConfigurationError) as raised:
        catalog.ppd_for(Identity.of(device_id))
    assert said in f"{raised.value} {raised.value.advice}"


def test_compressed_files_driver_programs_and_driver_sources_are_searched(cups):
    (cups / "model/packed.ppd.gz").write_bytes(gzip.compress(ppds.ppd(model="Acme Packed 7")))
    for link, target in (
        ("driver/postscript-hp", "/usr/lib/cups/driver/postscript-hp"),
        ("drv/sample.drv", "/usr/share/cups/drv/sample.drv"),
        ("ppdc", "/usr/share/cups/ppdc"),  # the files that it includes
    ):
        (cups / link).parent.mkdir(exist_ok=True)
        (cups / link).symlink_to(target)
    assert catalog.ppd_for(Identity("ACME", "Packed 7dtn"))[0] == "Acme Packed 7"
    assert b"LaserJet 4250" in catalog.ppd_for(Identity.of("MFG:Hewlett-Packard;MDL:hp LaserJet 4250;"))[1]
    assert catalog.ppd_for(Identity(model="generic postscript printer"))[0] == "Generic PostScript Printer"
