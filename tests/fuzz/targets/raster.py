"""PWG and Apple raster from a client, bare or inside PJL, through to a job."""

import numpy as np

from spooler.model.profile import Profile
from tests.fuzz import jobs
from tests.support import rasters

_EXIT = b"\x1b%-12345X"
WORDS = [b"RaS2", b"UNIRAST\0", _EXIT, b"@PJL ", b"\xff\xff\xff\xff", b"\0\0\0\1", b"\x80"]


def seeds():
    for space, colors, bits in ((19, 3, 8), (18, 1, 8), (6, 4, 8), (3, 1, 1)):
        page = (np.arange(4 * 9 * colors) // 7 % 2**bits).astype(np.uint8).reshape(4, 9, colors)
        yield rasters.write([page], "pwg", space=space, bits=bits)
        if bits == 8:
            yield (apple := rasters.write([page, page], "urf", space=space))
    yield _EXIT + b"@PJL JOB\r\n@PJL ENTER LANGUAGE=URF\r\n" + apple + _EXIT + b"@PJL EOJ\r\n" + _EXIT


def mutated(data, chance):
    """One word of a header gets another value. Most of a PWG header is padding, which is left alone."""
    at = chance.randrange(276, 464, 4) if data.startswith(b"RaS") else chance.randrange(8, 44, 4)
    value = chance.choice([0, 1, 2, 3, 8, 16, 24, 1000, 65_536, 2**31, 2**32 - 1])
    return data[:at] + value.to_bytes(4) + data[at + 4 :]


def run(data):
    # Without a signature it is text, which has no structure to break and is slow to set.
    if b"RaS" in data or b"UNIRAST" in data:
        jobs.converted(data, Profile(level=3, resolution=72))
