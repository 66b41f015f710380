"""The encryption of Type 1 fonts and their charstrings (Adobe Type 1 Font Format, chapter 7)."""

from array import array
from functools import cache

EEXEC_KEY, _CHARSTRING_KEY = 55665, 4330
_FACTOR, _ADDEND = 52845, 22719


@cache
def _next_keys() -> "array[int]":
    """Tabulate the next key for each sum of a key and a cipher byte, which halves the work for each byte."""
    return array("H", [key & 0xFFFF for key in range(_ADDEND, _ADDEND + _FACTOR * (0x10000 + 255), _FACTOR)])


def encrypt(plain: bytes, key: int = _CHARSTRING_KEY) -> bytes:
    """Encrypt without adding random bytes at the start, so a font of such charstrings has a lenIV of 0."""
    cipher, next_keys = [], _next_keys()
    for byte in plain:
        byte ^= key >> 8
        cipher.append(byte)
        key = next_keys[byte + key]
    return bytes(cipher)


def decrypt(cipher: bytes, key: int) -> bytes:
    plain, next_keys = [], _next_keys()
    for byte in cipher:
        plain.append(byte ^ key >> 8)
        key = next_keys[byte + key]
    return bytes(plain)
