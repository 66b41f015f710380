"""An IPP request or response as values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from spooler.ipp.codes import GroupTag, Tag


@dataclass(frozen=True)
class Attribute:
    """A named IPP attribute with one or more values.

    A value is an int, bool, str, bytes, datetime, (low, high), (x, y, units), None if out of band, or for a
    collection a tuple of its member attributes.
    """

    name: str
    tag: int  # of the first value
    values: tuple[Any, ...]
    tags: tuple[int, ...] = ()  # of each value, where they differ, as in `1setOf (keyword | name)`

    def tagged(self) -> Iterable[tuple[int, Any]]:
        return zip(self.tags or (self.tag,) * len(self.values), self.values, strict=True)

    def plain(self) -> list[Any]:
        """Return the values without tags. A collection is a dict of lists; out-of-band values are dropped."""
        return [
            {member.name: member.plain() for member in value} if tag == Tag.COLLECTION else value
            for tag, value in self.tagged()
            if value is not None
        ]


def attribute(name: str, tag: int, *values: Any) -> Attribute:
    return Attribute(name, tag, values) if values else Attribute(name, Tag.NO_VALUE, (None,))


def keywords_or_names(name: str, *values: str) -> Attribute:
    """Build an attribute whose values are tagged as keywords where they look like one, else as names.

    What a site calls its trays and paper is a name (RFC 8011, 5.1.3). Vendors' keywords have capitals.
    """
    tags = tuple(Tag.KEYWORD if re.fullmatch(r"[A-Za-z0-9._-]+", value) else Tag.NAME for value in values)
    return Attribute(name, tags[0], values, tags if len(set(tags)) > 1 else ())


@dataclass
class Group:
    """A group of attributes in a message, such as those of the operation or of one job."""

    tag: int
    attributes: list[Attribute] = field(default_factory=list)

    def get(self, name: str) -> Attribute | None:
        return next((found for found in self.attributes if found.name == name), None)

    def value(self, name: str, default: Any = None) -> Any:
        """Return the first plain value of the named attribute, or `default` if there is none."""
        found = self.get(name)
        return next(iter(found.plain()), default) if found else default

    def plain(self) -> dict[str, list[Any]]:
        return {found.name: found.plain() for found in self.attributes}


@dataclass
class Message:
    """An IPP request or response, without the document that may follow it."""

    code: int  # the operation of a request, or the status of a response
    request_id: int = 1
    groups: list[Group] = field(default_factory=list)
    version: tuple[int, int] = (2, 0)

    def group(self, tag: int) -> Group:
        """Return the first group with that tag, or an empty one."""
        return next((group for group in self.groups if group.tag == tag), Group(tag))


def operation_group(*attributes: Attribute, charset: str = "utf-8") -> Group:
    """Build the group that opens every message, led by the charset and the language (RFC 8011, 4.1.4)."""
    coding = attribute("attributes-charset", Tag.CHARSET, charset)
    language = attribute("attributes-natural-language", Tag.LANGUAGE, "en")
    return Group(GroupTag.OPERATION, [coding, language, *attributes])
