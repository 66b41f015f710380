"""ASCII85 comes from a library, and must agree with the standard library's."""

import base64

from hypothesis import example, given
from hypothesis import strategies as st

from spooler.postscript import encoding

WORDS = st.sampled_from([bytes(4), b"\xff" * 4]) | st.binary(min_size=4, max_size=4)


@given(st.lists(WORDS), st.binary(max_size=3))
@example([bytes(4)] * 30_000, bytes(3))
def test_ascii85_reads_back(words, tail):
    data = b"".join(words) + tail
    assert base64.a85decode(encoding.ascii85(data), adobe=True) == data
