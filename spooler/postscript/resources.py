"""Define the things that a job is made of, each translated once and known to the printer by a key."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from spooler.base import syntax
from spooler.graphics.xobjects import Graphic
from spooler.postscript import encoding
from spooler.postscript.spool import Blob

_OVERHEAD = 200  # bytes of printer memory for a definition, besides its data
_LONGEST_PROCEDURE = 100  # tokens; the scanner gathers them on the operand stack, which holds 500
_TOKEN = re.compile(rb"[^\s/\[\]{}<>]+|[\[\]<>]")


class Trait(Enum):
    """Something inside a resource for which the flattener must look at the page that uses it."""

    SHADED = "a shading pattern"
    STENCIL = "a stencil or Type 3 text"
    FINE = "an image that may be far finer than the printer"
    COARSE = "an image of few pixels that asks to be smoothed"


def needs_a_look(traits: set[Trait]) -> bool:
    """Tell whether an image may have to be resampled, or a stencil may be filled with a shading."""
    return Trait.FINE in traits or Trait.COARSE in traits or {Trait.SHADED, Trait.STENCIL} <= traits


class Piece(NamedTuple):
    """Data, and the code that takes a file of it from the stack. The code is 7-bit, in short lines."""

    code: bytes
    data: Blob
    is_plain_content: bool = False  # then the code takes a string as well as a file

    def streamed(self) -> bytes:
        return stream(self.code, self.data.read())


def stream(code: bytes, data: bytes) -> bytes:
    return b"{%s}Stream\n%s\n" % (code, encoding.ascii85(data))


@dataclass(eq=False)
class Resource:
    """A resource is a font, a pattern or a drawing that can be defined in the printer's memory.

    `needs` must be in memory while this one is used, and `codes` are the glyphs that it shows.
    """

    key: bytes
    needs: dict["Resource", None] = field(default_factory=dict, init=False, repr=False)
    codes: dict["Resource", set[int]] = field(default_factory=dict, init=False, repr=False)
    procsets: set[str] = field(default_factory=set, init=False)
    # Why PostScript cannot draw it as it is. Whatever uses it has the same obstacle.
    obstacle: str | None = field(default=None, init=False)
    traits: set[Trait] = field(default_factory=set, init=False)

    # The levels of gsave that its own code opens, and the most that anything inside it opens on top.
    levels: int = field(default=2, init=False)
    inner_levels: int = field(default=0, init=False)

    @property
    def depth(self) -> int:
        """An upper bound for how deeply gsave is nested while it is drawn."""
        return self.levels + self.inner_levels

    def include(self, part: "Resource", levels: int = 0) -> None:
        """Take on what a part brings with it. `levels` of gsave lie between the two."""
        if (depth := part.depth + levels) > self.inner_levels:
            self.inner_levels = depth
        self.obstacle = self.obstacle or part.obstacle
        self.traits |= part.traits

    def need(self, part: "Resource", levels: int = 0) -> None:
        self.needs[part] = None
        self.include(part, levels)

    def parts(self) -> Iterable["Resource"]:
        """List the resources that it uses directly."""
        return self.needs

    @property
    def memory(self) -> int:
        """The bytes of printer memory that its own definition takes."""
        return _OVERHEAD

    def definition(self) -> bytes:
        """Write code that leaves its value on the stack. The code may be binary."""
        raise NotImplementedError


@dataclass(eq=False)
class Drawing(Resource, Graphic):
    """A page, form, image or shading. It can be streamed where it is drawn, or kept as a procedure."""

    items: list["bytes | Piece | Drawing"] = field(default_factory=list, init=False, repr=False)
    # Why some of its content had to be written again, or None if all of it is passed on.
    rewritten: str | None = field(default=None, init=False)
    takes_font: bool = field(default=False, init=False)  # it shows text in a font that it does not set
    inline: bool = field(default=False, init=False)  # it is used in one place, and needs no name

    def start_again(self, reason: str) -> None:
        """Forget an attempt to pass the content on."""
        self.items, self.needs, self.codes, self.procsets, self.traits = [], {}, {}, set(), set()
        self.obstacle, self.inner_levels, self.rewritten = None, 0, reason

    def call(self, part: "Drawing") -> None:
        self.items.append(part)
        self.include(part)

    def called(self) -> list["Drawing"]:
        return [item for item in self.items if isinstance(item, Drawing)]

    def parts(self) -> Iterable[Resource]:
        return [*self.needs, *self.called()]

    @property
    def memory(self) -> int:
        sizes = [len(i.code) + i.data.size if isinstance(i, Piece) else 32 for i in self.items]
        return _OVERHEAD + sum(sizes)

    def definition(self) -> bytes:
        return _procedure([(_kept(item), _length(item)) for item in self.items])

    def body(self) -> bytes:
        """Write the code that draws it in place, from data in memory."""
        return b"\n".join(map(_kept, self.items))


def _procedure(parts: list[tuple[bytes, int]]) -> bytes:
    """Join parts, each given with its number of tokens. A long procedure is made of shorter ones."""
    groups: list[list[bytes]] = [[]]
    length = 0
    for code, tokens in parts:
        if length + tokens > _LONGEST_PROCEDURE and length:
            groups.append([])
            length = 0
        groups[-1].append(code)
        length += tokens
    procedures = [b"{%s}" % b"\n".join(group) for group in groups]
    return procedures[0] if len(groups) == 1 else _procedure([(each + b"exec", 2) for each in procedures])


def _length(item: bytes | Piece | Drawing) -> int:
    if isinstance(item, bytes):
        return len(_TOKEN.findall(item))
    return 1 if isinstance(item, Drawing) else 4 + item.data.size // encoding.STRING


def _kept(item: bytes | Piece | Drawing) -> bytes:
    if isinstance(item, Drawing):
        return item.key
    if isinstance(item, Piece):
        if item.is_plain_content and item.data.size < 60_000:
            return syntax.binary_string(item.data.read()) + item.code
        return b"{%s}%sReplay" % (item.code, encoding.binary_strings(item.data.read()))
    return item


def closure(roots: Iterable[Resource]) -> Iterator[Resource]:
    """Yield these resources and all that they use, each once."""
    waiting = list(dict.fromkeys(roots))
    seen = set(waiting)
    for resource in waiting:
        yield resource
        for part in resource.parts():
            if part not in seen:
                seen.add(part)
                waiting.append(part)


def footprint(resource: Resource, enough: float = math.inf) -> int:
    """Count the memory that a resource takes with all the drawings and patterns inside it.

    Counting stops once the sum is past `enough`.
    """
    if not resource.parts():
        return resource.memory
    total = 0
    for part in closure([resource]):
        total += part.memory
        if total > enough:
            break
    return total
