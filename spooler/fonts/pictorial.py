"""Fonts that have pictures in the place of letters, for which a letter is never a stand-in."""

import re

from spooler.fonts.names import FontName

_NAMES = re.compile(
    r"dings|dingbat|(?<!segoeui)symbol|sorts|barcode|code(?:39|128)|3of9|ean13|mtextra|marlett|awesome|icons"
    r"|^cm(?:sy|ex)\d"
)
# The bullets, boxes and arrows that documents use, as near as common fonts have them.
_CHARACTERS = {
    "wingdings": {
        0x21: "✏✂✁",
        0x28: "☎✆✉✉",
        0x36: "⌛⌨",
        0x3E: "✇✍",
        0x41: "✌",
        0x45: "☜☞☝☟",
        0x4A: "☺😐☹",
        0x4E: "☠⚐",
        0x51: "✈☼",
        0x54: "❄✝✞",
        0x58: "✠✡☪☯",
        0x5D: "☸♈♉♊♋♌♍♎♏♐♑♒♓",
        0x6C: "●❍■□□❑❒♦♦◆❖♦⌧",
        0x7A: "⌘❀✿❝❞",
        0x80: "⓪①②③④⑤⑥⑦⑧⑨⑩⓿❶❷❸❹❺❻❼❽❾❿",
        0x9E: "·•▪○○○◉◎❍▪◻",
        0xAA: "✦★✶✴✹✵",
        0xB5: "✪✰",
        0xD5: "⌫⌦",
        0xD8: "➢",
        0xDC: "➲",
        0xDF: "←→↑↓↖↗↙↘←➔↑↓↖↗↙↘⇦⇨⇧⇩⇔⇕",
        0xFB: "✗✓☒☑",
    },
    "wingdings2": {0x4F: "✗✓☒☑☒☒", 0x97: "●●○", 0xA1: "■■□"},
    "webdings": {0x33: "◀▶▲▼", 0x61: "✔", 0x63: "□", 0x67: "■", 0x6E: "●", 0x72: "✕"},
}


def is_pictorial(font: FontName) -> bool:
    return bool(_NAMES.search(font.family))


def pictorial_text(font: FontName, code: int) -> str | None:
    if code == 32:
        return " "
    runs = _CHARACTERS.get(font.family, {}).items()
    return next((run[code - first] for first, run in runs if 0 <= code - first < len(run)), None)
