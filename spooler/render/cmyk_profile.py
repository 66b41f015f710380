"""Write a table from CMYK to sRGB as an ICC profile (ICC.1:2010).

PDFium converts a large image through a profile several times as fast as through a tint transform.
"""

import struct

import numpy as np

from spooler.pdf.functions import Values
from spooler.render.inks import STEPS

_WHITE = np.array([0.9642, 1, 0.8249])  # D50
_BLACK = np.array([0.00336, 0.0034731, 0.00287])  # of the perceptual intent, which littleCMS maps to zero
_SRGB_TO_XYZ = np.array(
    [[0.436035, 0.385117, 0.143051], [0.222485, 0.716905, 0.060610], [0.013920, 0.097067, 0.713913]]
)
_ONE = 65536  # in the profile's fixed-point numbers


def cmyk_profile(rgb: Values) -> bytes:
    """Write a profile that gives these colours for the points of `inks.grid(4, STEPS)`."""
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    shares = (linear @ _SRGB_TO_XYZ.T * (1 - _BLACK / _WHITE) + _BLACK) / _WHITE
    x, y, z = np.where(shares > (6 / 29) ** 3, np.cbrt(shares), shares * 841 / 108 + 4 / 29).T
    lab = np.stack([(116 * y - 16) * 652.8, (500 * (x - y) + 128) * 256, (200 * (y - z) + 128) * 256], axis=1)
    # In a profile the last ink varies fastest.
    table = lab.round().clip(0, 65535).reshape(*[STEPS] * 4, 3).transpose(3, 2, 1, 0, 4).astype(">u2")
    identity, straight = (np.eye(3) * _ONE).astype(">i4").tobytes(), b"\0\0\xff\xff"
    lut = struct.pack(">4s4x3Bx36s2H", b"mft2", 4, 3, STEPS, identity, 2, 2)
    lut += straight * 4 + table.tobytes() + straight * 3
    white, start = (_WHITE * _ONE).round().astype(">i4").tobytes(), 144
    header = struct.pack(
        ">I4xI12s12x4s28x12s48x", start + len(lut), 0x04200000, b"scnrCMYKLab ", b"acsp", white
    )
    return header + struct.pack(">I4s2I", 1, b"A2B0", start, len(lut)) + lut
