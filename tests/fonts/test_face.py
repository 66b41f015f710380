"""FreeType is found whatever freetype-py calls its own handle of it."""

import subprocess
import sys

import pytest

from tests.support import fonts

SCRIPT = """
import sys, freetype.raw
for name in sys.argv[1:]:
    delattr(freetype.raw, name)
from spooler.fonts.face import Face
face = Face(sys.stdin.buffer.read())
print(face.format, face.of_name("B"), face.width(2))
"""


@pytest.mark.parametrize("removed", [["_lib"], ["_lib", "filename"]])
def test_fonts_are_read_without_the_undocumented_names_of_freetype_py(removed):
    command = [sys.executable, "-c", SCRIPT, *removed]
    result = subprocess.run(command, input=fonts.type1(["A", "B"]), capture_output=True, check=True)
    assert result.stdout == b"Type 1 2 600.0\n"
