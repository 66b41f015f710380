"""The forms, images, shadings and patterns that marks refer to.

Each only names an object of the document. It is read when a back end asks, and one object of the document is
one object here, so a back end can keep what it makes of it.
"""

from dataclasses import dataclass, field
from typing import Any

from spooler.pdf.content import Content, Scope


class Graphic:
    """Something that is painted as a whole. A back end may add kinds of its own."""

    takes_color = False  # whether the caller's fill colour shows in it, as in a stencil or a form
    takes_state = False  # whether all of the caller's state does, as in a form


@dataclass(eq=False)
class Form(Graphic):
    """A form XObject, with the scope of the content that calls it."""

    source: Any = field(repr=False)
    caller: Scope = field(repr=False)

    takes_color = takes_state = True


@dataclass(eq=False)
class ImageObject(Graphic):
    """An image XObject, or else an inline image's dictionary with its `data`. It fills the unit square."""

    source: Any = field(repr=False)
    scope: Scope = field(repr=False)
    data: bytes | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.entries = self.scope.origin.images.of(self.source)
        self.takes_color = self.entries.is_stencil


@dataclass(eq=False)
class Shading(Graphic):
    """A shading, which fills the clip. Its /Background is painted only where it serves as a pattern."""

    source: Any = field(repr=False)
    scope: Scope = field(repr=False)
    background: bool = False


@dataclass(eq=False)
class Pattern:
    """A tiling pattern, or one that paints `shading`."""

    source: Any = field(repr=False)
    scope: Scope = field(repr=False)
    shading: Shading | None = None

    def cell(self) -> Content:
        return Content(self.scope.inside(self.source), (self.source,))
