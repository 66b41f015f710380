"""The encryption of Type 1 fonts and their charstrings (Adobe Type 1 Font Format, chapter 7).

Each byte is combined with the high byte of a 16-bit key, and the next key is (key + cipher byte) * 52845 +
22719. So one text must be taken byte by byte, but the many charstrings of a font can be taken side by side.
"""

from array import array
from collections.abc import Sequence

EEXEC_KEY, _CHARSTRING_KEY = 55665, 4330
_FACTOR, _ADDEND = 52845, 22719
_AT_ONCE = 256  # texts


def encrypt(plain: bytes, key: int = _CHARSTRING_KEY) -> bytes:
    return encrypt_all([plain], key)[0]


def encrypt_all(texts: Sequence[bytes], key: int = _CHARSTRING_KEY) -> list[bytes]:
    """Encrypt without adding random bytes at the start, so a font of such charstrings has a lenIV of 0."""
    order = sorted(dict.fromkeys(texts), key=len, reverse=True)
    ciphers: dict[bytes, bytes] = {}
    for start in range(0, len(order), _AT_ONCE):
        batch = order[start : start + _AT_ONCE]
        ciphers.update(zip(batch, _side_by_side(batch, key), strict=True))
    return list(map(ciphers.__getitem__, texts))


def _side_by_side(texts: list[bytes], key: int) -> list[bytes]:
    """Encrypt texts, the longest first, four bytes of each at a time.

    Each has 32 bits of one long integer. The next key fits these even before it is cut to 16.
    """
    count, width = len(texts), (len(texts[0]) + 3) // 4
    words = array("I", b"".join([text.ljust(4 * width) for text in texts]))
    ones = int.from_bytes(b"\1\0\0\0" * count, "little")
    keys, addends, low_8, low_16 = ones * key, ones * _ADDEND, ones * 0xFF, ones * 0xFFFF
    for column in range(width):
        while len(texts[count - 1]) <= 4 * column:  # this text has ended
            count, addends, low_8, low_16 = count - 1, addends >> 32, low_8 >> 32, low_16 >> 32
        place = slice(column, count * width, width)
        plain = int.from_bytes(words[place], "little")
        first = (plain ^ keys >> 8) & low_8
        keys = ((keys + first) * _FACTOR + addends) & low_16
        second = (plain ^ keys) >> 8 & low_8
        keys = ((keys + second) * _FACTOR + addends) & low_16
        third = (plain >> 8 ^ keys) >> 8 & low_8
        keys = ((keys + third) * _FACTOR + addends) & low_16
        fourth = (plain >> 16 ^ keys) >> 8 & low_8
        keys = ((keys + fourth) * _FACTOR + addends) & low_16
        cipher = first | second << 8 | third << 16 | fourth << 24
        words[place] = array("I", cipher.to_bytes(4 * count, "little"))
    rows = words.tobytes()
    return [rows[4 * width * at : 4 * width * at + len(text)] for at, text in enumerate(texts)]


def decrypt(cipher: bytes, key: int) -> bytes:
    plain = bytearray()
    for byte in cipher:
        plain.append(byte ^ key >> 8)
        key = ((key + byte) * _FACTOR + _ADDEND) & 0xFFFF
    return bytes(plain)
