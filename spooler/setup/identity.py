"""Tell which model a printer is from its IEEE 1284 device ID or its name, however its maker spells it."""

import re
from dataclasses import dataclass

from spooler.base.files import one_line

# Each maker, with a pattern for the other names that its printers and PPDs give it.
_MAKERS = {
    "hp": r"hewlett[- ]?packard|hp",
    "kyocera": r"kyocera(?:[ _]mita| document solutions)?",
    "konica minolta": r"konica[ _]?minolta",
    "fuji xerox": r"fuji[ _]?xerox",
    "oki": r"oki(?: ?data)?(?: corp\.?)?",
    "lexmark": r"lexmark(?: international)?",
    "epson": r"(?:seiko )?epson",
    "zebra": r"zebra(?: technologies)?",
    "samsung": r"samsung(?: electronics)?",
}
# What a driver's name adds after the model, as in "HP LaserJet 4250 Postscript (recommended)".
_DRIVER_WORDS = re.compile(
    r"(,|\(| - | (foomatic|post-?script|ps\d?|br-script\w*|kpdl|pxl|pcl ?\w{0,2}|pdf|hpijs|v\d+\.\d+)\b).*"
)
_POSTSCRIPT = re.compile(r"(?i)post ?script|\bps ?\d?\b|br-?script|kpdl")


@dataclass(frozen=True)
class Identity:
    """A printer's maker and model, and the printer languages that it lists. Each may be empty."""

    maker: str = ""
    model: str = ""
    languages: str = ""

    @classmethod
    def of(cls, device_id: str = "", name: str = "") -> "Identity":
        """Read a device ID such as `MFG:HP;MDL:LaserJet 4250;CMD:PCL;`. `name` serves if it has no model."""
        pairs = (field.partition(":") for field in one_line(device_id, 2000).split(";"))
        fields = {key.strip().upper(): value.strip() for key, _, value in pairs}
        return cls(
            fields.get("MFG") or fields.get("MANUFACTURER", ""),
            fields.get("MDL") or fields.get("MODEL") or one_line(name),
            fields.get("CMD") or fields.get("COMMAND SET", ""),
        )

    def __str__(self) -> str:
        named = _spelled(self.model).startswith(_spelled(self.maker))
        return self.model if named else f"{self.maker} {self.model}".strip()

    @property
    def words(self) -> list[str]:
        """The maker and the model in small letters, without the words that only name a driver."""
        text = _spelled(str(self))
        if not text.startswith("generic"):  # a generic driver has nothing but its language for a name
            text = _DRIVER_WORDS.sub("", text)
        return [word for word in re.findall(r"[^\W_]+\+?", text) if word not in ("series", "printer")]

    @property
    def key(self) -> str:
        """A text that is equal for all spellings of one model."""
        return "".join(self.words)

    @property
    def family_key(self) -> str:
        """The key without the letters for duplex, network, tray and the like: 4250 for a 4250dtn."""
        return re.sub(r"(?<=\d)[dfhntwx]{1,4}(?=(mfp)?$)", "", self.key)

    @property
    def lacks_postscript(self) -> bool:
        """Whether the printer lists its languages and PostScript, often an extra, is not among them."""
        return bool(self.languages) and not _POSTSCRIPT.search(self.languages)


def _spelled(text: str) -> str:
    """Put text in small letters, with its maker under the usual name and named once."""
    text = " ".join(text.lower().replace("_", " ").split())
    for maker, names in _MAKERS.items():
        text = re.sub(rf"^(?:(?:{names})(?: |$))+", f"{maker} ", text)
    return text.strip()
