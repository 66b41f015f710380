"""Draw EAN-13 barcodes, and scan them with zbar."""

import re
import subprocess
import tempfile

_ODD = (
    "0001101",
    "0011001",
    "0010011",
    "0111101",
    "0100011",
    "0110001",
    "0101111",
    "0111011",
    "0110111",
    "0001011",
)


def number(serial):
    """It starts with 0, which makes all of the left half odd."""
    digits = f"0{serial * 7_919_345_677 % 10**11:011d}"
    return digits + str(-sum(int(digit) * (1, 3)[at % 2] for at, digit in enumerate(digits)) % 10)


def modules(digits):
    left = "".join(_ODD[int(digit)] for digit in digits[1:7])
    right = "".join(_ODD[int(digit)] for digit in digits[7:]).translate(str.maketrans("01", "10"))
    return f"101{left}01010{right}101"


def bars(digits):
    """The start and the width of each bar, in modules."""
    return [(bar.start(), len(bar[0])) for bar in re.finditer("1+", modules(digits))]


def scanned(picture):
    with tempfile.NamedTemporaryFile(suffix=".png") as file:
        picture.convert("L").save(file.name, compress_level=1)
        command = ["zbarimg", "--nodbus", "-q", "--raw", "-Sdisable", "-Sean13.enable", file.name]
        return set(subprocess.run(command, capture_output=True, text=True).stdout.split())
