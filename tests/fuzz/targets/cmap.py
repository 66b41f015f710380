"""CMaps. The input is a CMap's text, and its tail doubles as a string to divide and look up."""

import pikepdf

from spooler.fonts.cmap import read_cmap
from spooler.model.settings import Limits

_SECTIONS = [b"codespacerange", b"cidchar", b"cidrange", b"bfchar", b"bfrange"]
WORDS = [edge + section for edge in (b" begin", b" end") for section in _SECTIONS]
WORDS += [b" usecmap", b"/WMode 1", b"<ffffffff>", b"<>", b"/Identity-V", b"/UniJIS-UTF16-H", b"/GBK2K-V"]


def seeds():
    yield b"1 begincodespacerange <00><80><8140><9ffc> endcodespacerange begincidrange<20><7e>1 endcidrange"
    yield b"/90ms-RKSJ-H usecmap /WMode 1 def % note\n2 begincidchar <8141> 7887 <41> 9 endcidchar \x81\x41A"
    yield b"2 beginbfchar <01> <00660069> <02> <d842dfb7> endbfchar \x01\x02"
    yield b"2 beginbfrange <0010> <0012> <0416> <20> <21> [<0061> <0062>] endbfrange \x00\x11 !"


def run(data):
    with pikepdf.new() as pdf:
        cmap = read_cmap(pdf.make_stream(data), Limits())
    string = data[-24:]
    codes = cmap.split(string)
    assert b"".join(codes) == string
    assert cmap.collection in (None, "Japan1", "GB1", "CNS1", "Korea1")
    for code in codes:
        assert 1 <= len(code) <= 4
        assert (cmap.number(code) or 0) >= 0
        (cmap.text(code) or "").encode()
