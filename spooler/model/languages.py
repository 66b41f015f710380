"""The printer languages that a queue can pass on untouched, with their MIME types."""

import re

POSTSCRIPT = "application/postscript"
PCL = "application/vnd.hp-PCL"
PCL_XL = "application/vnd.hp-PCLXL"
ZPL = "application/vnd.zebra-zpl"
EPL = "application/vnd.zebra-epl"
ESC_P = "application/vnd.epson.escp"
ESC_POS = "application/vnd.epson.escpos"

# The keys are the names that a queue's `pass_through` lists.
LANGUAGES = {
    "zpl": ZPL,
    "epl": EPL,
    "escpos": ESC_POS,
    "escp": ESC_P,
    "pcl": PCL,
    "pclxl": PCL_XL,
    "postscript": POSTSCRIPT,
}
_OTHER_NAMES = {
    "zpl2": "zpl",
    "zplii": "zpl",
    "epl2": "epl",
    "escp2": "escp",
    "pcl5": "pcl",
    "pcl5c": "pcl",
    "pcl5e": "pcl",
    "pcl6": "pclxl",
    "ps": "postscript",
}


def language_name(text: str) -> str:
    """Return the key in `LANGUAGES` for a name as people write it, such as "ESC/POS" or "ZPL II"."""
    name = re.sub(r"[\s/_-]", "", text).lower()
    name = _OTHER_NAMES.get(name, name)
    if name not in LANGUAGES:
        raise ValueError(f"{text!r} is not a printer language; choose from {', '.join(LANGUAGES)}")
    return name
