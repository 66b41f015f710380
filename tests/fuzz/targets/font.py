"""Font rebuilding. The input is a font dictionary, a line `%%`, and the program that it embeds."""

import math

import pikepdf
from fontTools.misc import eexec
from fontTools.misc.psCharStrings import T2CharString

from spooler.errors import SpoolerError
from spooler.fonts.library import FontLibrary
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.postscript.fonts.programs import write_font
from tests.fuzz import jobs, scanner
from tests.fuzz.mutations import with_another_number
from tests.support import fonts

_BREAK, _PLAIN = b"\n%%\n", b"plain-eexec\n"
_BUILDERS = (b"Fill", b"Define", b"Compose", b"Type1", b"Type42", b"Resident", b"Fitted")
_OPERATORS = {
    b"dict",
    b"array",
    b"cvn",
    b"findfont",
    b"true",
    b"def",
    *(b"Font" + name for name in _BUILDERS),
}
_SHOWN = b"\0\0\0\1\0\2\0\3\0\4 ABC\x80\xff"
_SIMPLE = (
    b"<</Subtype/%s/BaseFont/ABCDEF+Marks/FirstChar 65/Widths[600 600.5]/FontDescriptor<</Flags %d>>%s>>"
)
_COMPOSITE = (
    b"<</Subtype/Type0/Encoding/%s/DescendantFonts[<</BaseFont/Arial-Bold/DW 600/W[1[600]2 3 600]"
    b"/W2[1[-900 300 800]]/CIDSystemInfo<</Ordering(Identity)>>/FontDescriptor<</Flags 4>>>>]>>"
)
WORDS = [
    b"/Symbol",
    b"/Wingdings",
    b"/MacRomanEncoding",
    b"/MissingWidth 9",
    b"/DW2[1 2]",
    b"/UniJIS-UTF16-H",
]
WORDS += [
    b"99999999999",
    b"-1",
    b"\xff\xff",
    b"\x7f\xff",
    b"\x0c\x0c",
    b"\x0c\x06",
    b"\x0c\x07",
    b"/lenIV 0 def",
]
_CURVES = (
    "0 50 100 50 hstemhm 0 50 hintmask . 9 9 rmoveto 50 60 70 hlineto 1 2 3 4 5 6 rrcurveto hintmask . "
    "1 2 3 4 5 hvcurveto 1 2 3 4 vvcurveto 1 2 3 4 5 6 7 hflex 1 2 3 4 5 6 7 8 9 10 11 flex1 endchar"
)
_SUBROUTINES = [
    "3 0 callothersubr pop pop setcurrentpoint return",
    "0 1 callothersubr return",
    "0 2 callothersubr return",
    "return",
    "1 3 callothersubr pop callsubr return",
    "0 50 hstem return",
    "30 hlineto return",
]
_FLEX = "1 callsubr " + "9 1 rmoveto 2 callsubr " * 7 + "50 70 7 0 callsubr"


def seeds():
    names = ["A", "B", "C"]
    words = [b"\xe0" if word == "." else int(word) if word.isdigit() else word for word in _CURVES.split()]
    curved = T2CharString(program=words)
    hinted = (
        f"0 600 hsbw 0 9 vstem 5 hmoveto 6 callsubr 5 4 callsubr {_FLEX} 7 2 div vlineto closepath endchar"
    )
    clear, cipher, _ = fonts.type1_parts(
        names,
        encoding={65: "A", 66: "B", 67: "C"},
        charstrings={"B": hinted, "C": "0 600 hsbw 0 9 9 65 66 seac"},
        subroutines=_SUBROUTINES,
        private="/BlueValues [-9 0 700 709] def /StdHW [50] def /BlueScale 0.04 def",
    )
    programs = [
        fonts.truetype(names, {(3, 1): {65: "A", 66: "B"}, (1, 0): {67: "C"}}, composites={"C": "AB"}),
        fonts.cff(names, charstrings={"B": curved}, private={"BlueValues": [-9, 0], "BlueScale": 0.04}),
        fonts.cff(names, wrapped=True),
        fonts.cff(["cid00001", "cid00003"], cid_keyed=True),
        clear.replace(b"eexec\n", _PLAIN) + eexec.decrypt(cipher, 55665)[0],
        b"",
    ]
    encoding = b"/Encoding<</BaseEncoding/WinAnsiEncoding/Differences[1/B/g2/uni0041]>>"
    described = [_SIMPLE % (b"Type1", 4, b""), _SIMPLE % (b"TrueType", 32, encoding)]
    described += [_COMPOSITE % b"Identity-H", _COMPOSITE % b"Identity-V"]
    return [dictionary + _BREAK + program for program in programs for dictionary in described]


def mutated(data, chance):
    """A font is full of offsets, so its length is kept."""
    text, mark, program = data.partition(_BREAK)
    if len(program) < 2 or chance.random() < 0.3:
        return with_another_number(data, chance)
    at, new = chance.randrange(len(program) - 1), chance.choice([chance.randbytes(1), b"\0\0", b"\xff\xff"])
    return text + mark + program[:at] + new + program[at + len(new) :]


def _font(pdf, data):
    text, _, program = data.partition(_BREAK)
    # A change to encrypted text garbles all that follows, so the fuzzer works on the plain text.
    clear, plain, private = program.partition(_PLAIN)
    if plain:
        program = clear + b"eexec\n" + eexec.encrypt(private, 55665)[0]
    try:
        font = pdf.make_indirect(pikepdf.Object.parse(text))
        described = font.DescendantFonts[0] if "/DescendantFonts" in font else font
        if program:
            described.FontDescriptor.FontFile = pdf.make_stream(program)
    except Exception:  # pikepdf has many ways to say that this is no font dictionary
        return None
    return font


def run(data):
    with pikepdf.new() as pdf:
        dictionary = _font(pdf, data)
        for level in (2, 3) if b"glyf" in data else (2,):
            try:
                font = FontLibrary(Profile(level=level), jobs.SETTINGS, Report()).load(dictionary)
                shown = font.recode(_SHOWN) if font.recode else _SHOWN
                assert all(map(math.isfinite, (font.advance(shown), *font.bbox)))
                size = font.code_bytes
                codes = frozenset(int.from_bytes(shown[at : at + size]) for at in range(0, len(shown), size))
                glyphs = font.glyphs(codes if font.wants_codes else None)
                program = write_font("R1", glyphs, size, Profile(level=level))
            except SpoolerError:
                continue
            called = {value for kind, value in scanner.tokens(program.code) if kind == "operator"}
            assert called <= _OPERATORS, called - _OPERATORS
