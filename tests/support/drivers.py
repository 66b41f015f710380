"""One real PPD for each kind of driver, with a job's options and what the printer must then be sent."""

from pathlib import Path

from tests.support.ppds import sample_driver, vendor_ppds

PIN = "7391"
HP_DIGITS = dict(zip(("HPFIDigit", "HPSEDigit", "HPTHDigit", "HPFTDigit"), PIN, strict=True))
HP_LOCK = {"HPPinPrnt": "True", **HP_DIGITS}
RICOH_LOCK = {"JobType": "LockedPrint", "LockedPrintPassword": PIN}
_PJL_LOCK = {"JobType": "LockedPrint", "Password": PIN}
_PJL_SIGNS = [b"@PJL SECUREJOB", b'JOBPASSWORD2="7391"']
CASES = {
    "label": ("zebra.ppd", {}, [b"~DGR:CUPS.GRF", b"^XA", b"^XZ"]),
    "pcl": ("laserjet.ppd", {}, [b"\x1bE\x1b&l", b"\x1b*r1A"]),
    "pxl": ("Ricoh-MP_C5504_PXL.ppd", _PJL_LOCK, [b") HP-PCL XL;", *_PJL_SIGNS]),
    "pdf": ("Ricoh-MP_C5504_PDF.ppd", _PJL_LOCK, [b"LANGUAGE = PDF\n%PDF-", *_PJL_SIGNS]),
    "ricoh": ("Ricoh-MP_C5504_PS.ppd", RICOH_LOCK, [b"/lppswd(7391)def", b"/JobType 1"]),
    "hp": ("hp-color_laserjet_m553-ps.ppd", HP_LOCK, [b"@PJL SET HOLD=ON", b"HOLDKEY=7391"]),
    "hp-whole-pin": (
        "hp-color_laserjet_e65050_e65060-ps.ppd",
        {"HPPinPrnt": "True", "HPDigit": PIN},
        [b"@PJL SET HOLD=ON", b"HOLDKEY=7391"],
    ),
    "designjet": (
        "hp-designjet_Z6_24in-ps.ppd",
        {"HPLFPPinPrnt": "True", **HP_DIGITS},
        [b"/SetPrivacyPIN get 7391 "],
    ),
}


def driver_ppds(folder):
    """Write each case's PPD into the folder, and give their paths."""
    wanted = {file for file, _, _ in CASES.values()}
    sample_driver(folder, "zebra")
    for listed, data in vendor_ppds(lambda names: [name for name in names if Path(name).name in wanted]):
        Path(folder, Path(listed).name).write_bytes(data)
    return {case: Path(folder, file) for case, (file, _, _) in CASES.items()}
