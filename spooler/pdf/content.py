"""A content stream with all that is needed to draw it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pikepdf

from spooler.base.geometry import IDENTITY, Box, Matrix
from spooler.model.report import Report
from spooler.model.settings import Limits
from spooler.pdf import objects, streams, tree
from spooler.pdf.optional import OptionalContent

_SHORT = 10  # pages


@dataclass(frozen=True, eq=False)
class Origin:
    """The document that an object comes from."""

    pdf: pikepdf.Pdf
    limits: Limits
    report: Report

    @cached_property
    def is_short(self) -> bool:
        """Tell whether the document is short enough to look at every character for the report alone."""
        return tree.stated_length(self.pdf) <= _SHORT

    @cached_property
    def optional(self) -> OptionalContent:
        return OptionalContent(self.pdf.Root)


@dataclass(frozen=True)
class Scope:
    """Where a content stream's names are looked up: its own resources, then its callers'."""

    origin: Origin
    chain: tuple[Any, ...] = ()
    _tables: dict[str, list[Any]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def inside(self, owner: Any) -> "Scope":
        """Make the scope of a form, pattern or Type 3 font that is used from this scope."""
        own = objects.dictionary(objects.entry(owner, "Resources"))
        return self if own is None else Scope(self.origin, (own, *self.chain))

    def tables(self, category: str) -> list[Any]:
        if category not in self._tables:
            found = [objects.entry(resources, category) for resources in self.chain]
            self._tables[category] = [table for table in found if table is not None]
        return self._tables[category]

    def find(self, category: str, name: bytes) -> Any:
        for table in self.tables(category):
            if (found := objects.lookup(table, name)) is not None:
                return found
        return None


@dataclass(frozen=True, eq=False)
class Content:
    """The contents of a page, a form, a pattern's cell or a glyph."""

    scope: Scope
    parts: tuple[Any, ...]  # streams, or their data
    matrix: Matrix = IDENTITY
    bbox: Box | None = None
    group: Any = None
    tail: "Content | None" = None  # a form that is drawn last, in the state that the parts leave

    @classmethod
    def of_form(cls, stream: Any, caller: Scope) -> "Content":
        group = objects.entry(stream, "Group")
        return cls(
            caller.inside(stream),
            (stream,),
            objects.matrix(objects.entry(stream, "Matrix")),
            objects.box(objects.entry(stream, "BBox")),
            group if objects.name(objects.entry(group, "S")) == "Transparency" else None,
        )

    @property
    def is_isolated(self) -> bool:
        return objects.entry(self.group, "I") is True

    @property
    def is_knockout(self) -> bool:
        return objects.entry(self.group, "K") is True

    @property
    def data(self) -> bytes:
        return self._loaded[0]

    @property
    def deflated(self) -> bytes | None:
        """Give the document's own Flate data, if that is sound and holds exactly `data`."""
        return self._loaded[1]

    @cached_property
    def _loaded(self) -> tuple[bytes, bytes | None]:
        pieces, size = [], 0
        for part in self.parts:
            pieces.append(self._read(part))
            size += len(pieces[-1][0])
            self.scope.origin.limits.enforce("stream_bytes", size, "the decoded size of a page's contents")
        return pieces[0] if len(pieces) == 1 else (b"\n".join(data for data, _ in pieces), None)

    def _read(self, part: Any) -> tuple[bytes, bytes | None]:
        if isinstance(part, bytes):
            return part, None
        origin = self.scope.origin
        stored = streams.encoded(part).peeled(origin.limits, keep=1)
        if stored.filters == streams.PLAIN_FLATE and stored.data:
            data, sound = streams.inflate(stored.data, origin.limits)
            if not sound:
                origin.report.warn("A content stream is damaged. What could be read of it is printed.")
            return data, stored.data if sound else None
        plain = stored.peeled(origin.limits)
        if plain.filters:
            origin.report.warn(f"A content stream has the unknown filter {plain.filters[0].name!r}.")
        return b"" if plain.filters else plain.data, None


@dataclass(frozen=True)
class Layer:
    """Content placed on a page: the page's own, an annotation's or an overlay's."""

    content: Content
    matrix: Matrix  # into page space, after the content's own matrix
    clip: Box  # in page space
    page: int = 0  # the number of the page that it is on, which it keeps on a side with several pages
