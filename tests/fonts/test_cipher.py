"""Type 1 encryption, against fontTools."""

import random

import pytest
from fontTools.misc import eexec

from spooler.fonts.cipher import EEXEC_KEY, decrypt, encrypt, encrypt_all


@pytest.mark.parametrize("key", [4330, EEXEC_KEY, 0xFFFF])
def test_encryption_agrees_with_fonttools_and_can_be_undone(key):
    plain = b"\0" + random.Random(key).randbytes(20_000)  # under the last key it starts with the largest sum
    assert encrypt(plain, key) == eexec.encrypt(plain, key)[0]
    assert decrypt(encrypt(plain, key), key) == plain


def test_texts_of_any_lengths_are_encrypted_side_by_side_as_each_is_alone():
    chance = random.Random(1)
    texts = [chance.randbytes(chance.randrange(40)) for _ in range(600)] + [b"", b"\xff" * 99, b""]
    assert encrypt_all(texts) == [eexec.encrypt(text, 4330)[0] for text in texts]
    assert encrypt_all([]) == [] and encrypt(b"") == b""
