"""Scan bytes as a PostScript interpreter would (PLRM, 3.2), sharing no code with the product."""

import re

_SPACE = b"\0\t\n\f\r "
_WORD = re.compile(rb"[^\0\t\n\f\r ()<>\[\]{}/%\x80-\x9f]*")
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_HEX = re.compile(rb"<([0-9A-Fa-f\0\t\n\f\r ]*)>")
_COMMENT = re.compile(rb"%[^\r\n\f]*")
_PIECE = re.compile(rb"[^\\()\r]+|\\[0-7]{1,3}|\\?\r\n?|\\?.", re.DOTALL)
_ESCAPES = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f"}
_ESCAPES |= dict.fromkeys((b"\n", b"\r", b"\r\n"), b"")


def tokens(data):
    """Pairs of a kind and a value. What no job of ours may hold, such as a procedure, fails an assertion."""
    at = 0
    while at < len(data):
        if data[at] in _SPACE:
            at += 1
        elif comment := _COMMENT.match(data, at):
            at = comment.end()
        elif data.startswith((b"<<", b">>", b"[", b"]"), at):
            start, at = at, at + (1 if data[at] in b"[]" else 2)
            yield "bracket", data[start:at]
        elif digits := _HEX.match(data, at):
            text, at = digits[1].translate(None, _SPACE).decode(), digits.end()
            yield "string", bytes.fromhex(text + "0" * (len(text) % 2))
        elif data.startswith(b"(", at):
            text, at = _string(data, at + 1)
            assert len(text) <= 65_535
            yield "string", text
        else:
            literal = data.startswith(b"/", at)
            word = _WORD.match(data, at + literal)[0]
            assert 0 < len(word) <= 127, data[at : at + 20]
            at += literal + len(word)
            if not literal and _NUMBER.fullmatch(word):
                yield "number", float(word)
            else:
                yield "name" if literal else "operator", word


def _string(data, at):
    depth, text = 1, bytearray()
    for found in _PIECE.finditer(data, at):
        piece = found[0]
        depth += (piece == b"(") - (piece == b")")
        if not depth:
            return bytes(text), found.end()
        if re.match(rb"\\[0-7]", piece):
            text.append(int(piece[1:], 8) % 256)
        elif piece.startswith(b"\\"):
            text += _ESCAPES.get(piece[1:], piece[1:])
        else:
            text += b"\n" if piece.startswith(b"\r") else piece
    raise AssertionError("a string never ends")
