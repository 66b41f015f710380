"""Paper: its sizes, their names in PWG 5101.1 and in PPDs, and the part that a printer can reach."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from spooler.base.geometry import Box

POINTS = {"pt": 1, "in": 72, "ft": 864, "mm": 72 / 25.4, "cm": 72 / 2.54, "m": 72 / 0.0254}
HUNDREDTHS = 2540 / 72  # IPP's unit of length, hundredths of a millimetre, in one point
TOLERANCE = 5  # points by which two sizes may differ and be one paper (PostScript Reference, 6.2.1)

Size = tuple[float, float]


class Margins(NamedTuple):
    """The widths, in points, of the edges of a sheet on which nothing prints."""

    left: float = 0
    bottom: float = 0
    right: float = 0
    top: float = 0


@dataclass(frozen=True)
class Media:
    """A sheet as the printer is asked for it, in points."""

    width: float
    height: float
    margins: Margins = Margins()  # noqa: RUF009
    keyword: str | None = None  # the printer's own name for it: a PPD's choice, or an IPP keyword

    @property
    def size(self) -> Size:
        return self.width, self.height

    @property
    def box(self) -> Box:
        return Box(0, 0, self.width, self.height)

    @property
    def printable(self) -> Box:
        left, bottom, right, top = self.margins
        area = Box(left, bottom, self.width - right, self.height - top)
        return self.box if area.empty else area

    @property
    def name(self) -> str:
        """The self-describing name of PWG 5101.1."""
        return _name_of(self.size)


@lru_cache(maxsize=64)
def _name_of(size: Size) -> str:
    near = min(_STANDARD, key=lambda name: distance(_STANDARD[name], size))
    if distance(_STANDARD[near], size) <= 1.5:
        return near
    spelled = "x".join(f"{round(side / POINTS['mm'], 2):g}" for side in size) + "mm"
    return f"custom_{spelled}_{spelled}"


def distance(one: Size, other: Size) -> float:
    return max(abs(one[0] - other[0]), abs(one[1] - other[1]))


def portrait(size: Size) -> Size:
    return min(size), max(size)


def same_paper(one: Size, other: Size) -> bool:
    """Whether two sizes are one paper, whichever way up."""
    return distance(portrait(one), portrait(other)) <= TOLERANCE


def nearest(size: Size, offered: Iterable[Media]) -> Media | None:
    """Find the offered paper of that size. Upright comes before turned, and plain before `A4.FullBleed`."""

    def rank(media: Media) -> tuple[bool, int, int]:
        apart = distance(portrait(size), portrait(media.size))
        return distance(size, media.size) > TOLERANCE, int(apart / 1.5), len(media.keyword or "")

    return min((media for media in offered if same_paper(size, media.size)), key=rank, default=None)


_NUMBER = r"(\d{1,7}(?:\.\d*)?|\.\d+)"
_UNIT = "|".join(POINTS)
_SPELLED_OUT = re.compile(rf"(?:custom\.|\w+_[\w.-]+_)?{_NUMBER} ?({_UNIT})? ?[x×] ?{_NUMBER} ?({_UNIT})?")
_IN_POINTS = re.compile(rf"w{_NUMBER}h{_NUMBER}")


def size_named(name: str) -> Size | None:
    """Return the size that a PWG name, a standard PPD name or `Custom.WxH` stands for, or None."""
    name = name.strip().lower()
    name = _SHORT_NAMES.get(name, name)
    if found := _IN_POINTS.fullmatch(name):
        size = float(found[1]), float(found[2])
    elif found := _SPELLED_OUT.fullmatch(name):
        # Without a unit, Custom.288x432 is in points, and a name like 4x6 is in inches.
        unit = found[4] or found[2] or ("pt" if name.startswith("custom.") else "in")
        size = float(found[1]) * POINTS[found[2] or unit], float(found[3]) * POINTS[unit]
        if name.startswith("disc_"):  # its two figures are the inner and the outer diameter
            size = size[1], size[1]
    else:
        return None
    return size if min(size) >= 1 else None


# Each PWG name, with the names that PPDs and older IPP clients have for it.
_NAMES = {
    "iso_a0_841x1189mm": "A0",
    "iso_a1_594x841mm": "A1",
    "iso_a2_420x594mm": "A2",
    "iso_a3_297x420mm": "A3 iso-a3",
    "iso_a4_210x297mm": "A4 iso-a4",
    "iso_a5_148x210mm": "A5 iso-a5",
    "iso_a6_105x148mm": "A6 iso-a6",
    "iso_a7_74x105mm": "A7",
    "iso_a8_52x74mm": "A8",
    "iso_b3_353x500mm": "ISOB3",
    "iso_b4_250x353mm": "ISOB4 iso-b4",
    "iso_b5_176x250mm": "ISOB5 EnvISOB5 iso-b5",
    "iso_b6_125x176mm": "ISOB6",
    "iso_c4_229x324mm": "EnvC4 C4 iso-c4",
    "iso_c5_162x229mm": "EnvC5 C5 iso-c5",
    "iso_c6_114x162mm": "EnvC6 C6 iso-c6",
    "iso_dl_110x220mm": "EnvDL DL iso-designated",
    "iso_ra3_305x430mm": "RA3",
    "iso_ra4_215x305mm": "RA4",
    "iso_sra3_320x450mm": "SRA3",
    "iso_sra4_225x320mm": "SRA4",
    "jis_b3_364x515mm": "B3",
    "jis_b4_257x364mm": "B4 jis-b4",
    "jis_b5_182x257mm": "B5 jis-b5",
    "jis_b6_128x182mm": "B6 jis-b6",
    "jpn_chou3_120x235mm": "EnvChou3",
    "jpn_chou4_90x205mm": "EnvChou4",
    "jpn_hagaki_100x148mm": "Postcard",
    "jpn_oufuku_148x200mm": "DoublePostcardRotated",
    "na_5x7_5x7in": "",
    "na_arch-a_9x12in": "ARCHA",
    "na_arch-b_12x18in": "ARCHB",
    "na_arch-c_18x24in": "ARCHC",
    "na_arch-d_24x36in": "ARCHD",
    "na_arch-e_36x48in": "ARCHE",
    "na_c_17x22in": "AnsiC",
    "na_d_22x34in": "AnsiD",
    "na_e_34x44in": "AnsiE",
    "na_executive_7.25x10.5in": "Executive",
    "na_foolscap_8.5x13in": "FanFoldGermanLegal",
    "na_govt-letter_8x10in": "",
    "na_index-3x5_3x5in": "",
    "na_index-4x6_4x6in": "",
    "na_index-5x8_5x8in": "",
    "na_invoice_5.5x8.5in": "Statement HalfLetter",
    "na_ledger_11x17in": "Tabloid Ledger",
    "na_legal_8.5x14in": "Legal na-legal",
    "na_letter_8.5x11in": "Letter na-letter",
    "na_monarch_3.875x7.5in": "EnvMonarch Monarch",
    "na_number-10_4.125x9.5in": "Env10 COM10 na-number-10-envelope",
    "na_number-9_3.875x8.875in": "Env9",
    "na_oficio_8.5x13.4in": "Oficio",
    "na_super-b_13x19in": "SuperB",
    "oe_photo-l_3.5x5in": "",
    "om_folio_210x330mm": "Folio",
    "om_small-photo_100x150mm": "",
    "roc_16k_7.75x10.75in": "roc16k",
    "roc_8k_10.75x15.5in": "roc8k",
}
_SHORT_NAMES = {short.lower(): name for name, others in _NAMES.items() for short in others.split()}
_STANDARD = {name: size for name in _NAMES if (size := size_named(name))}

A4 = Media(*_STANDARD["iso_a4_210x297mm"])
LETTER = Media(*_STANDARD["na_letter_8.5x11in"])
