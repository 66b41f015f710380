"""The encryption of Type 1 fonts and their charstrings (Adobe Type 1 Font Format, chapter 7).

Each byte is combined with the high byte of a 16-bit key, and the next key is (key + cipher byte) * 52845 +
22719. The key's two bytes are kept apart here, so that small tables can take the place of the arithmetic.
"""

from functools import cache

EEXEC_KEY, _CHARSTRING_KEY = 55665, 4330
_FACTOR, _ADDEND = 52845, 22719


@cache
def _next_key() -> tuple[list[int], list[bytes]]:
    """Tabulate the next key by the sum of the key's low byte and the cipher byte.

    The first table has the next low byte. The second has the next high byte, in a row for each high byte.
    """
    keys = [total * _FACTOR + _ADDEND for total in range(511)]
    highs, counting = bytes([key >> 8 & 255 for key in keys]), bytes(range(256)) * 2
    rows = [highs.translate(counting[high * _FACTOR & 255 :][:256]) for high in range(256)]
    return [key & 255 for key in keys], rows


def encrypt(plain: bytes, key: int = _CHARSTRING_KEY) -> bytes:
    """Encrypt without adding random bytes at the start, so a font of such charstrings has a lenIV of 0."""
    cipher, high, low, (lows, highs) = [], key >> 8, key & 255, _next_key()
    for byte in plain:
        byte ^= high
        cipher.append(byte)
        byte += low
        low = lows[byte]
        high = highs[high][byte]
    return bytes(bytearray(cipher))  # which is quicker than `bytes` alone


def decrypt(cipher: bytes, key: int) -> bytes:
    plain, high, low, (lows, highs) = [], key >> 8, key & 255, _next_key()
    for byte in cipher:
        plain.append(byte ^ high)
        byte += low
        low = lows[byte]
        high = highs[high][byte]
    return bytes(plain)
