"""ASCII85 is computed for many words at once, and must agree with the standard library's."""

import base64

from hypothesis import given
from hypothesis import strategies as st

from spooler.postscript import encoding

# A division by a reciprocal goes wrong first next to a multiple of the divisor.
NEAR_A_CARRY = st.builds(
    lambda word, power, step: (word - word % 85**power + step) % 2**32,
    st.integers(0, 2**32 - 1) | st.integers(2**32 - 10**8, 2**32 - 1),
    st.integers(1, 4),
    st.integers(-1, 1),
)


@given(st.lists(NEAR_A_CARRY), st.binary(max_size=7))
def test_ascii85_reads_back(words, tail):
    data = b"".join(word.to_bytes(4) for word in words) + tail
    assert base64.a85decode(encoding.ascii85(data), adobe=True) == data
