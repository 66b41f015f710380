"""Charstring encryption, against fontTools."""

import random

import pytest
from fontTools.misc import eexec

from spooler.fonts.cipher import encrypt_all


@pytest.mark.parametrize("count", [0, 1, 11, 12, 40, 135, 300])
def test_strings_encrypted_together_are_as_if_each_were_alone(count):
    chance = random.Random(count)
    plains = [b"", b"\xff" * 900, *(chance.randbytes(chance.randrange(2, 60)) for _ in range(count))][:count]
    assert encrypt_all(plains) == {plain: eexec.encrypt(plain, 4330)[0] for plain in plains}
