"""IPP messages on the wire."""

import asyncio
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spooler.errors import LimitError, ProtocolError
from spooler.ipp import codec
from spooler.ipp.codes import GroupTag, Tag
from spooler.ipp.message import Attribute, Group, Message, attribute

HEAD = b"\x02\x00\x00\x02\x00\x00\x00\x07"
# Written out by the rules of RFC 8010, 3.1, and not by our encoder.
WIRE = (
    HEAD + b"\x02"
    b"\x21\x00\x06copies\x00\x04\x00\x00\x00\x02"
    b"\x44\x00\x01k\x00\x01a" + b"\x42\x00\x00\x00\x01b"
    b"\x34\x00\x03col\x00\x00" + b"\x4a\x00\x00\x00\x01r"
    b"\x33\x00\x00\x00\x08\x00\x00\x00\x01\x00\x00\x00\x05" + b"\x37\x00\x00\x00\x00"
    b"\x36\x00\x01n\x00\x08\x00\x02en\x00\x02\xc3\xa9"
    b"\x03"
)

numbers = st.integers(-(2**31), 2**31 - 1)
names = st.text("abc-", min_size=1, max_size=8)
VALUES = {
    Tag.INTEGER: numbers,
    Tag.BOOLEAN: st.booleans(),
    Tag.TEXT: st.text(max_size=20),
    Tag.TEXT_WITH_LANGUAGE: st.text(max_size=20),
    Tag.OCTET_STRING: st.binary(max_size=20),
    Tag.RANGE: st.tuples(numbers, numbers),
    Tag.RESOLUTION: st.tuples(numbers, numbers, st.just(3)),
    Tag.DATE_TIME: st.integers(0, 2**32).map(lambda seconds: datetime.fromtimestamp(seconds, UTC)),
    Tag.NO_VALUE: st.none(),
}


def attributes_of(tag, values):
    return st.builds(Attribute, names, st.just(tag), st.lists(values, min_size=1, max_size=3).map(tuple))


def or_collections(members):
    return members | attributes_of(Tag.COLLECTION, st.lists(members, max_size=2).map(tuple))


attributes = or_collections(or_collections(st.one_of(*(attributes_of(*kind) for kind in VALUES.items()))))
groups = st.builds(Group, st.sampled_from([1, 2, 4, 5]), st.lists(attributes, max_size=3))


def test_the_standards_layout():
    message, end = codec.decode(WIRE + b"%PDF")
    assert (message.version, message.code, message.request_id, end) == ((2, 0), 2, 7, len(WIRE))
    expected = {"copies": [2], "k": ["a", "b"], "col": [{"r": [(1, 5)]}], "n": ["é"]}
    assert message.group(GroupTag.JOB).plain() == expected
    assert codec.encode(message) == WIRE


@given(st.lists(groups, max_size=3))
def test_what_is_written_is_read_back(groups):
    message = Message(2, 9, groups)
    assert codec.decode(codec.encode(message))[0] == message


def test_every_cut_is_refused_and_no_changed_byte_crashes():
    for at in range(len(WIRE)):
        with pytest.raises(ProtocolError, match="ends too early"):
            codec.decode(WIRE[:at])
        for byte in (0, 1, 0x10, 0x22, 0x31, 0x34, 0x35, 0x37, 0x4A, 0xFF):
            try:
                message, _ = codec.decode(WIRE[:at] + bytes([byte]) + WIRE[at + 1 :])
            except ProtocolError:
                continue
            assert codec.decode(codec.encode(message))[0] == message


def test_limits_are_named():
    wide = Message(2, 1, [Group(1, [attribute("a", Tag.KEYWORD, *["x"] * 500)])])
    with pytest.raises(LimitError, match="attribute_bytes"):
        codec.decode(codec.encode(wide), 1000)
    deep = attribute("a", Tag.INTEGER, 1)
    for _ in range(20):
        deep = attribute("a", Tag.COLLECTION, (deep,))
    with pytest.raises(LimitError, match="nested"):
        codec.decode(codec.encode(Message(2, 1, [Group(1, [deep])])))


async def test_reading_a_stream_leaves_the_document():
    stream = asyncio.StreamReader()
    stream.feed_data(WIRE + b"%PDF")
    stream.feed_eof()
    assert await codec.read(stream.readexactly) == codec.decode(WIRE)[0]
    assert await stream.read() == b"%PDF"
