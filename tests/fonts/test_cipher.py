"""Type 1 encryption, against fontTools."""

import random

import pytest
from fontTools.misc import eexec

from spooler.fonts.cipher import EEXEC_KEY, decrypt, encrypt


@pytest.mark.parametrize("key", [4330, EEXEC_KEY, 0xFFFF])
def test_encryption_agrees_with_fonttools_and_can_be_undone(key):
    plain = b"\0" + random.Random(key).randbytes(20_000)  # under the last key it starts with the largest sum
    assert encrypt(plain, key) == eexec.encrypt(plain, key)[0]
    assert decrypt(encrypt(plain, key), key) == plain
