"""Write and read IPP messages (RFC 8010, section 3), within limits on their size."""

import struct
from collections.abc import Awaitable, Callable, Generator, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

from spooler.errors import LimitError, ProtocolError
from spooler.ipp.codes import GroupTag, Tag
from spooler.ipp.message import Attribute, Group, Message

HEADER = struct.Struct(">BBHi")
DATE_TIME = struct.Struct(">HBBBBBBcBB")
NUMBERS: dict[int, struct.Struct] = {
    Tag.INTEGER: struct.Struct(">i"),
    Tag.ENUM: struct.Struct(">i"),
    Tag.BOOLEAN: struct.Struct(">?"),
    Tag.RANGE: struct.Struct(">ii"),
    Tag.RESOLUTION: struct.Struct(">iib"),
}
DELIMITERS = range(0x10)
OUT_OF_BAND = range(0x10, 0x20)
STRINGS = range(0x40, 0x60)
WITH_LANGUAGE = (Tag.TEXT_WITH_LANGUAGE, Tag.NAME_WITH_LANGUAGE)
LONGEST_FIELD = 0x7FFF  # lengths are signed shorts
DEEPEST_COLLECTION = 16
DEFAULT_LIMIT = 1_000_000


def encode(message: Message) -> bytes:
    parts = [HEADER.pack(*message.version, message.code, message.request_id)]
    for group in message.groups:
        parts.append(bytes([group.tag]))
        for attribute in group.attributes:
            parts.extend(_fields(attribute, attribute.name))
    return b"".join(parts) + bytes([GroupTag.END])


def _fields(attribute: Attribute, name: str) -> Iterator[bytes]:
    for tag, value in attribute.tagged():
        yield _field(tag, name, _pack(tag, value))
        name = ""  # marks an additional value
        if tag == Tag.COLLECTION:
            for member in value:
                yield _field(Tag.MEMBER_NAME, "", member.name.encode())
                yield from _fields(member, "")
            yield _field(Tag.END_COLLECTION, "", b"")


def _field(tag: int, name: str, value: bytes) -> bytes:
    return bytes([tag]) + _counted(name.encode()) + _counted(value)


def _counted(data: bytes) -> bytes:
    if len(data) > LONGEST_FIELD:
        raise ProtocolError(f"an IPP value of {len(data):,} bytes is too long")
    return len(data).to_bytes(2) + data


def _pack(tag: int, value: Any) -> bytes:
    if tag in OUT_OF_BAND or tag == Tag.COLLECTION:
        return b""
    if tag in NUMBERS:
        return NUMBERS[tag].pack(*value) if isinstance(value, tuple) else NUMBERS[tag].pack(value)
    if tag == Tag.DATE_TIME:
        return DATE_TIME.pack(*value.astimezone(UTC).timetuple()[:6], 0, b"+", 0, 0)
    data = value.encode(errors="replace") if isinstance(value, str) else bytes(value)
    return _counted(b"en") + _counted(data) if tag in WITH_LANGUAGE else data


def _unpack(tag: int, data: bytes) -> Any:
    if tag in OUT_OF_BAND:
        return None
    if tag in NUMBERS:
        numbers = NUMBERS[tag].unpack(data)
        return numbers if len(numbers) > 1 else numbers[0]
    if tag == Tag.DATE_TIME:
        return _date_time(data)
    if tag in WITH_LANGUAGE:
        (skipped,) = struct.unpack_from(">H", data)
        (length,) = struct.unpack_from(">H", data, 2 + skipped)
        return struct.unpack(f"{length}s", data[4 + skipped :])[0].decode(errors="replace")
    return data.decode(errors="replace") if tag in STRINGS else data


def _date_time(data: bytes) -> datetime | None:
    year, month, day, hour, minute, second, _, sign, hours, minutes = DATE_TIME.unpack(data)
    offset = timedelta(hours=hours, minutes=minutes) * (-1 if sign == b"-" else 1)
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=timezone(offset)).astimezone(UTC)
    except (ValueError, OverflowError):
        return None  # a printer without a clock sends zeros


@dataclass
class _Members:
    """The attributes of one group or collection, while they are read."""

    found: list[tuple[str, list[int], list[Any]]] = field(default_factory=list)

    def begin(self, name: str) -> None:
        self.found.append((name, [], []))

    def add(self, tag: int, value: Any) -> None:
        if not self.found:
            raise ProtocolError("an IPP value has no attribute name")
        _, tags, values = self.found[-1]
        tags.append(Tag.UNKNOWN if value is None and tag not in OUT_OF_BAND else tag)
        values.append(value)

    def attributes(self) -> list[Attribute]:
        if not all(tags for _, tags, _ in self.found):
            raise ProtocolError("a member of an IPP collection has no value")
        return [
            Attribute(name, tags[0], tuple(values), tuple(tags) if len(set(tags)) > 1 else ())
            for name, tags, values in self.found
        ]


def _take(nest: list[_Members], tag: int, name: str, data: bytes) -> None:
    """Add one field to a group, `nest[0]`, or to the innermost collection that is open in it."""
    inside = len(nest) > 1
    if (name and inside) or (tag in (Tag.MEMBER_NAME, Tag.END_COLLECTION) and not inside):
        raise ProtocolError("an IPP collection is not properly nested")
    if name:
        nest[0].begin(name)
    if tag == Tag.MEMBER_NAME:
        nest[-1].begin(data.decode(errors="replace"))
    elif tag == Tag.COLLECTION:
        if len(nest) > DEEPEST_COLLECTION:
            raise LimitError(f"IPP collections are nested more than {DEEPEST_COLLECTION} deep")
        nest.append(_Members())
    elif tag == Tag.END_COLLECTION:
        members = nest.pop()
        nest[-1].add(Tag.COLLECTION, tuple(members.attributes()))
    else:
        try:
            nest[-1].add(tag, _unpack(tag, data))
        except struct.error:
            raise ProtocolError(f"an IPP value of type {tag:#04x} has the wrong length") from None


def _parse(limit: int) -> Generator[int, bytes, Message]:
    """Parse a message, yielding how many bytes are needed next, so that the document is never read."""
    major, minor, code, request_id = HEADER.unpack((yield HEADER.size))
    message = Message(code, request_id, version=(major, minor))
    nest, size = [_Members()], HEADER.size
    while size < limit:
        (tag,) = yield 1
        size += 1
        if tag in DELIMITERS:
            if len(nest) > 1:
                raise ProtocolError("an IPP collection is not closed")
            if message.groups:
                message.groups[-1].attributes = nest[0].attributes()
            if tag == GroupTag.END:
                return message
            message.groups.append(Group(tag))
            nest = [_Members()]
            continue
        if not message.groups:
            raise ProtocolError("an IPP attribute stands outside any group")
        name = yield _length((yield 2)) + 2
        data = yield _length(name[-2:])
        size += 2 + len(name) + len(data)
        _take(nest, tag, name[:-2].decode(errors="replace"), data)
    raise LimitError(f"the size of the IPP attributes is past the limit attribute_bytes ({limit:,})")


def _length(data: bytes) -> int:
    length = int.from_bytes(data)
    if length > LONGEST_FIELD:
        raise ProtocolError("an IPP field has a negative length")
    return length


def decode(data: bytes, limit: int = DEFAULT_LIMIT) -> tuple[Message, int]:
    """Return the message at the start of `data`, and the offset of the document after it."""
    parser, offset = _parse(limit), 0
    count = next(parser)
    try:
        while offset + count <= len(data):
            start, offset = offset, offset + count
            count = parser.send(data[start:offset])
    except StopIteration as stop:
        return stop.value, offset
    raise ProtocolError("the IPP message ends too early")


async def read(read_exactly: Callable[[int], Awaitable[bytes]], limit: int = DEFAULT_LIMIT) -> Message:
    """Read one message from a stream, and leave the document after it unread."""
    parser = _parse(limit)
    count = next(parser)
    try:
        while True:
            count = parser.send(await read_exactly(count) if count else b"")
    except StopIteration as stop:
        message: Message = stop.value
        return message
    except EOFError:
        raise ProtocolError("the IPP message ends too early") from None
