"""PPDs for tests: small ones built here, and those that Debian's driver packages install."""

import base64
import io
import json
import lzma
import re
import subprocess
from pathlib import Path

from spooler.printers.ppd import profile_from_ppd

SIZES = {"A4": (595, 842), "Letter": (612, 792), "A3": (842, 1191), "A5": (420, 595)}
DRIVERS = ("openprinting-ppds", "postscript-hp")

JCL = """
*JCLBegin: "<1B>%-12345X@PJL JOB<0A>"
*JCLToPSInterpreter: "@PJL ENTER LANGUAGE = POSTSCRIPT<0A>"
*JCLEnd: "<1B>%-12345X@PJL EOJ<0A><1B>%-12345X"
"""
CUSTOM_SIZES = """
*HWMargins: 12 12 12 12
*CustomPageSize True: "pop pop pop << /PageSize [5 -2 roll] >> setpagedevice"
*ParamCustomPageSize Width: 1 points 100 900
*ParamCustomPageSize Height: 2 points 100 1300
*ParamCustomPageSize WidthOffset: 3 points 0 0
*ParamCustomPageSize HeightOffset: 4 points 0 0
*ParamCustomPageSize Orientation: 5 int 0 3
"""


def feature(keyword, choices, default=None, order=50, section="AnySetup"):
    """`choices` maps names to code. The first is the default, unless one is given."""
    kind = "JCL" if section == "JCLSetup" else ""
    lines = [
        f"*{kind}OpenUI *{keyword}/{keyword}: PickOne",
        f"*OrderDependency: {order} {section} *{keyword}",
        f"*Default{keyword}: {default or next(iter(choices))}",
        *(f'*{keyword} {name}/{name}: "{code}"' for name, code in choices.items()),
        f"*{kind}CloseUI: *{keyword}",
    ]
    return "\n" + "\n".join(lines) + "\n"


def request(entries):
    return f"<< {entries} >> setpagedevice"


def duplex(default="None"):
    choices = {
        "None": request("/Duplex false"),
        "DuplexNoTumble": request("/Duplex true /Tumble false"),
        "DuplexTumble": request("/Duplex true /Tumble true"),
    }
    return feature("Duplex", choices, default)


COLLATE = feature("Collate", {"False": request("/Collate false"), "True": request("/Collate true")})
TRAYS = feature(
    "InputSlot",
    {"Auto": "", "Tray1": request("/MediaPosition 1"), "Tray2": request("/MediaPosition 2")},
    order=20,
)


def ppd(*parts, maker="Acme", model="Acme Office 100", level=3, color=True, default="A4", margin=18):
    """The bytes of a PostScript printer's PPD that CUPS accepts too, with `parts` at its end."""
    sizes = {name: request(f"/PageSize [{width} {height}]") for name, (width, height) in SIZES.items()}
    head = f"""*PPD-Adobe: "4.3"
*FormatVersion: "4.3"
*FileVersion: "1.0"
*LanguageVersion: English
*LanguageEncoding: ISOLatin1
*PCFileName: "ACME.PPD"
*Manufacturer: "{maker}"
*Product: "({model})"
*ModelName: "{model}"
*ShortNickName: "{model}"
*NickName: "{model}"
*PSVersion: "(3010.000) 0"
*LanguageLevel: "{level}"
*ColorDevice: {color}
*LandscapeOrientation: Plus90
*DefaultImageableArea: {default}
*DefaultPaperDimension: {default}
"""
    for name, (width, height) in SIZES.items():
        head += f'*PaperDimension {name}: "{width} {height}"\n'
        head += f'*ImageableArea {name}: "{margin} {margin} {width - margin} {height - margin}"\n'
    paper = feature("PageSize", sizes, default, order=30) + feature("PageRegion", sizes, default, order=30)
    return "".join([head, paper, *parts]).encode("latin-1")


def profile(*parts, **facts):
    return profile_from_ppd(ppd(*parts, **facts))


def sample_driver(folder, name):
    """The path of a PPD of CUPS's sample drivers, such as `laserjet` or `zebra`."""
    subprocess.run(["ppdc", "-d", folder, "/usr/share/cups/drv/sample.drv"], check=True, capture_output=True)
    return Path(folder, f"{name}.ppd")


def vendor_ppds(choose, drivers=DRIVERS):
    """Names and contents of the PPDs that `choose` picks from a driver's list of names.

    A driver program unpacks its whole archive for each PPD that it is asked for, so this reads the archive.
    """
    for driver in drivers:
        program = Path("/usr/lib/cups/driver", driver).read_bytes()
        packed = re.search(rb'ppds_compressed_b64 = b"([^"]*)', program)[1]
        index = json.loads(lzma.decompress(base64.b64decode(packed)))
        with lzma.LZMAFile(io.BytesIO(base64.b64decode(index.pop("ARCHIVE")))) as archive:
            for name in sorted(choose(sorted(index)), key=lambda name: index[name][0]):
                archive.seek(index[name][0])
                yield name.removeprefix("0/ppd/"), archive.read(index[name][1])
