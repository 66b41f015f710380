"""The content check, the tokenizer and the translation of a page. The input is a content stream."""

import io
import re
from functools import cache

import pikepdf

from spooler.model.profile import Profile
from spooler.pdf import check
from spooler.pdf.skeleton import skeleton_of
from spooler.pdf.tokens import PATH, STEPS, Name, Tokenizer, plain_name
from tests.fuzz import jobs, scanner
from tests.fuzz.mutations import edge_number, with_another_number
from tests.support import fonts, pdfs

_OPERATOR_LIST = b"""
    b B b* B* BDC BMC BT BX c cm CS cs d Do DP EMC ET EX f F f* G g gs h i j J K k l m M MP n q Q
    re RG rg ri s S SC sc SCN scn sh T* Tc Td TD Tf Tj TJ TL Tm Tr Ts Tw Tz v w W W* y ' "
"""
_OPERATORS = frozenset(_OPERATOR_LIST.split())
_CONSTANTS = {True: b"true", False: b"false", None: b"null"}
_PHRASES = b"""
    /F1 9 Tf, /F2 9 Tf, /F3 9 Tf, /X Do, /T Do, /I Do, /S sh, /A gs, /M gs, /K gs, /C cs, 7 Tr,
    /Pattern cs/P scn, /Pattern CS/Q SCN, 0 0 0 0 0 0 cm, 999999, 0.0000001, -1, 8#17, 1e9, <~, //, #20,
    BI, ID, EI, /F/Fl, /F/CCF, /F/DCT, /F/LZW, /F/A85, /F/RL, /DP<</Predictor 12/Columns 2/K -1>>
"""
WORDS = [b" %s " % word.strip() for word in (*sorted(_OPERATORS), *_PHRASES.split(b","))]

# Each # is a number.
_WHOLE = b"""
    # # # # # # cm, # 0 0 # # # cm, # # # # re f, # # # # re W n, # # m # # l S, # # m # # # # # # c b*, q, Q,
    # w, # J, # j, # M, [# #] # d, # g, # # # RG, # # # # k, /C cs # scn, # Tr, # Tz, # Tc, # Tw, # Ts, # TL,
    /F1 # Tf, /F2 # Tf, /F3 # Tf, BT # # Td (a a) Tj ET, BT # # # # # # Tm [(a) # <0001>] TJ ET, /A gs, /M gs,
    /K gs, /X Do, /T Do, /I Do, /S sh, /Pattern cs /P scn, /Pattern cs /Q scn, /Pattern CS /P SCN,
    BI /W # /H # /BPC 8 /CS /G /D [# #] ID abcd EI, BI /W # /H # /IM true ID abcd EI
"""


def mutated(data, chance):
    if chance.random() < 0.3:
        return with_another_number(data, chance)
    at = chance.choice([0, len(data), *(found.end() for found in re.finditer(rb" [A-Za-z*]+ ", data))])
    added = re.sub(b"#", lambda _: edge_number(chance), chance.choice(_WHOLE.split(b",")).strip())
    return b"%s %s %s" % (data[:at], added, data[at:])


def seeds():
    yield b"BT /F1 9 Tf 5 0 Td <41> Tj\n6.5 0 Td <> Tj 4. 0 Td <4243>Tj ET"
    yield b"q 1 0 0 1 5 5 cm .5 g 2 w [3 1]0 d 0 0 m 9 9 l 1 2 3 4 5 6 c h B* 0 0 40 40 re W n /X Do Q"
    yield b"BT /F1 12 Tf 9 TL 5 50 Td (a\\(\\101(b)) Tj T* [(c)-20<64 6>]TJ 1 2(e)\" (f)' ET % note\n"
    yield b"/P<</A[1(x)/B]/C true>>BDC BT/F2 9 Tf 1 0 0 1 5 5 Tm<00010002>Tj/F3 9 Tf(a)Tj ET EMC"
    yield b"/C cs .5 scn 0 0 9 9 re f /Pattern cs /P scn 9 9 30 30 re f /S sh 20 0 0 20 0 0 cm /I Do"
    yield b"q 9 0 0 9 0 0 cm BI /W 2 /H 2 /BPC 8 /CS /G /F /AHx ID 00 40 80 ff> EI Q"
    yield b"BI/W 8/H 1/IM true/D[1 0] ID \xaa EI BI/W 1/H 1/BPC 1/CS[/I/RGB 1<000000ff0000>] ID \x80 EI"
    yield b"0 0 30 30 re f /A gs 1 0 0 rg 9 9 40 40 re B /M gs /T Do"
    yield b"/K gs 0 0 50 50 re f BT /F1 30 Tf 7 Tr (A) Tj ET /Pattern CS /Q SCN 0 0 m 50 50 l S"


@cache
def _document():
    ramp = {"FunctionType": 2, "Domain": [0, 1], "C0": [1, 0, 0], "C1": [0, 0, 1], "N": 1}
    shading = {"ShadingType": 2, "ColorSpace": "/DeviceRGB", "Coords": [0, 0, 50, 0], "Function": ramp}
    group = pdfs.form(".5 g 5 5 20 20 re f", Group={"S": "/Transparency", "CS": "/DeviceGray"})
    cell = {"PaintType": 1, "TilingType": 1, "BBox": [0, 0, 4, 4], "XStep": 4, "YStep": 4}
    picture = {"Width": 2, "Height": 1, "BitsPerComponent": 8, "ColorSpace": "/DeviceGray"}
    type3 = {
        "Subtype": "/Type3",
        "FontMatrix": [0.1, 0, 0, 0.1, 0, 0],
        "Encoding": {"Differences": [97, "/a"]},
        "CharProcs": {"a": pdfs.stream("9 0 0 0 8 8 d1 0 0 8 8 re f")},
        "FirstChar": 97,
        "Widths": [9],
    }
    resources = {
        "Font": {"F1": pdfs.standard_font(), "F2": fonts.composite(fonts.cff(["A", "B"])), "F3": type3},
        "XObject": {
            "X": pdfs.form("5 5 20 20 re B"),
            "T": group,
            "I": pdfs.stream("az", Subtype="/Image", **picture),
        },
        "ExtGState": {
            "A": {"ca": 0.5, "CA": 0.5},
            "M": {"BM": "/Multiply"},
            "K": {"SMask": {"S": "/Luminosity", "G": group}},
        },
        "ColorSpace": {"C": ["/Separation", "/Ink", "/DeviceRGB", ramp]},
        "Shading": {"S": shading},
        "Pattern": {
            "P": pdfs.stream("0 0 2 2 re f", PatternType=1, **cell),
            "Q": {"PatternType": 2, "Shading": shading},
        },
    }
    return pikepdf.open(io.BytesIO(pdfs.one_page("", (60, 60), resources)))


def _operations(tokens):
    """What PostScript's tokens come to, in the form that the tokenizer gives."""
    stacks = [[]]
    for kind, value in tokens:
        if kind == "bracket" and value in (b"[", b"<<"):
            stacks.append([])
        elif kind == "bracket":
            items = stacks.pop()
            stacks[-1].append(items if value == b"]" else dict(zip(items[::2], items[1::2], strict=True)))
        elif kind == "operator" and value not in _CONSTANTS.values():
            assert value in _OPERATORS and len(stacks) == 1, value
            yield value, stacks.pop()
            stacks.append([])
        else:
            stacks[-1].append((kind, plain_name(value) if kind == "name" else value))
    assert stacks == [[]]


def _marked(operand):
    if isinstance(operand, list):
        return [_marked(item) for item in operand]
    if isinstance(operand, dict):
        return {_marked(key): _marked(item) for key, item in operand.items()}
    if operand is None or isinstance(operand, bool):
        return "operator", _CONSTANTS[operand]
    return {Name: "name", bytes: "string", float: "number"}[type(operand)], operand


def _tokenized(data):
    for operator, operands in Tokenizer(data):
        if operator == PATH:
            yield from _operations(scanner.tokens(operands[0]))
        elif operator == STEPS:
            for move, string in zip(*operands, strict=True):
                yield from [(b"Td", _marked([move, 0.0])), (b"Tj", _marked([string]))]
        else:
            yield operator, _marked(operands)


def run(data):
    if check.irregularity(skeleton := skeleton_of(data)) is None:
        for sent in {skeleton.data, data if skeleton.verbatim else skeleton.data}:
            assert list(_tokenized(data)) == list(_operations(scanner.tokens(sent)))
    pdf, file = _document(), io.BytesIO()
    pdf.pages[0].Contents.write(data)
    pdf.save(file, compress_streams=False, fix_metadata_version=False)
    jobs.converted(file.getvalue(), Profile(level=2 + len(data) % 2, resolution=72))
