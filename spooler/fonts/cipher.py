"""The encryption of Type 1 fonts and their charstrings (Adobe Type 1 Font Format, chapter 7)."""

from collections.abc import Iterable

EEXEC_KEY, _CHARSTRING_KEY = 55665, 4330
_FACTOR, _ADDEND = 52845, 22719
_LANE = 4  # bytes, which hold a key times the factor without a carry
_FEWEST_LANES, _MOST_LANES = 12, 128
_DROPPED = 8  # thread at a time, when their strings have ended


def encrypt(plain: bytes, key: int = _CHARSTRING_KEY) -> bytes:
    cipher = []
    for byte in plain:
        byte ^= key >> 8
        cipher.append(byte)
        key = ((byte + key) * _FACTOR + _ADDEND) & 0xFFFF
    return bytes(cipher)


def decrypt(cipher: bytes, key: int) -> bytes:
    plain = []
    for byte in cipher:
        plain.append(byte ^ key >> 8)
        key = ((byte + key) * _FACTOR + _ADDEND) & 0xFFFF
    return bytes(plain)


def encrypt_all(charstrings: Iterable[bytes]) -> dict[bytes, bytes]:
    """Each with its cipher. Every interpreter needs that, though not the random bytes at the start."""
    plains = sorted(set(charstrings), key=len)
    ciphers: list[bytes] = []
    for at in range(0, len(plains), _MOST_LANES):
        batch = plains[at : at + _MOST_LANES]
        ciphers += _in_step(batch) if len(batch) >= _FEWEST_LANES else map(encrypt, batch)
    return dict(zip(plains, ciphers, strict=True))


def _in_step(plains: list[bytes]) -> list[bytes]:
    """`encrypt` for strings of rising length at once, since each byte of one depends on the byte before.

    Each string has a column of a grid. A row is read as one integer, in whose thread the sums are done.
    """
    row = _LANE * len(plains)
    grid = bytearray(row * len(plains[-1]))
    columns = [slice(_LANE * at + _LANE - 1, row * len(plain), row) for at, plain in enumerate(plains)]
    for column, plain in zip(columns, plains, strict=True):
        grid[column] = plain
    ones = int.from_bytes((1).to_bytes(_LANE) * len(plains))
    masks = 0xFF * ones, 0xFFFF * ones, _ADDEND * ones
    keys, done, number, given, rows = _CHARSTRING_KEY * ones, 0, int.from_bytes, bytes(grid), []
    for ended in range(0, len(plains), _DROPPED):
        size, stop = row - _LANE * ended, columns[ended : ended + _DROPPED][-1].stop
        low, both, addends = [mask >> 8 * _LANE * ended for mask in masks]
        for end in range(done + row, stop + 1, row):
            cipher = number(given[end - size : end]) ^ (keys >> 8 & low)
            rows.append(cipher.to_bytes(row))
            keys = ((cipher + keys) * _FACTOR + addends) & both
        done = stop
    return list(map(b"".join(rows).__getitem__, columns))
