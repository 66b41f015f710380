"""A content stream with all that is needed to draw it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pikepdf

from spooler.base.geometry import IDENTITY, Box, Matrix
from spooler.model.report import Report
from spooler.model.settings import Limits
from spooler.pdf import objects, streams, tree
from spooler.pdf.image_entries import ImageIndex
from spooler.pdf.optional import OptionalContent
from spooler.pdf.streams import Encoded

_SHORT = 10  # pages
_EMPTY_UNDER_AES = (16, 32)  # bytes: the initialisation vector, and a block of padding
_MOST_KEPT, _LONGEST_KEPT = 10_000, 1_000  # streams, and bytes of each

# Data, its Flate data if that can be passed on, and whether it is whole.
Loaded = tuple[bytes, bytes | None, bool]


@dataclass(frozen=True, eq=False)
class Origin:
    """The document that an object comes from."""

    pdf: pikepdf.Pdf
    limits: Limits
    report: Report
    images: ImageIndex = field(default_factory=ImageIndex, repr=False)
    # What is known of the forms, patterns and glyphs that were read for their references, by object.
    summaries: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    # Short streams that were decoded for a check, by object. Each waits until a back end takes it.
    decoded: dict[Hashable, Loaded] = field(default_factory=dict, repr=False)
    # The Type 3 fonts that a back end has read, each with the scope of its glyphs.
    type3_fonts: list[tuple[Any, "Scope"]] = field(default_factory=list, repr=False)

    @cached_property
    def is_short(self) -> bool:
        """Tell whether the document is short enough to look at every character for the report alone."""
        return tree.stated_length(self.pdf) <= _SHORT

    @cached_property
    def optional(self) -> OptionalContent:
        return OptionalContent(self.pdf.Root)


class Scope:
    """Where a content stream's names are looked up: its own resources, then its callers'."""

    def __init__(self, origin: Origin, chain: tuple[Any, ...] = ()) -> None:
        self.origin, self.chain = origin, chain
        self._tables: dict[str, list[Any]] = {}
        self._found: dict[tuple[str, bytes], Any] = {}

    @cached_property
    def identity(self) -> tuple[Hashable, ...]:
        """A key that is equal for scopes of the same resources. Spelling out direct ones is slow."""
        return tuple(map(objects.identity, self.chain))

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
        if (found := self._found.get((category, name))) is None:
            for table in self._tables.get(category) or self.tables(category):
                if (found := objects.lookup(table, name)) is not None:
                    self._found[category, name] = found
                    break
        return found


@dataclass(eq=False)
class Content:
    """The contents of a page, a form, a pattern's cell or a glyph."""

    scope: Scope
    parts: tuple[Any, ...]  # streams, or their data
    matrix: Matrix = IDENTITY
    bbox: Box | None = None
    group: Any = None
    tail: "Content | None" = None  # a form that is drawn last, in the state that the parts leave
    is_page: bool = False  # whether it starts in the initial graphics state, and inherits none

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

    @property
    def is_whole(self) -> bool:
        """Tell whether every part was there, and could be decoded to its end."""
        return self._loaded[2]

    def keep(self) -> None:
        """Keep the data of a short form or glyph for the next content that is made of its stream."""
        (stream,), kept = self.parts, self.scope.origin.decoded
        if len(kept) < _MOST_KEPT and len(self.data) + len(self.deflated or b"") <= _LONGEST_KEPT:
            kept[stream.objgen] = self._loaded

    @cached_property
    def _loaded(self) -> Loaded:
        kept, parts = self.scope.origin.decoded, self.parts
        if kept and len(parts) == 1 and (found := kept.pop(getattr(parts[0], "objgen", None), None)):
            return found
        stored = [Encoded(part) if isinstance(part, bytes) else streams.encoded(part) for part in self.parts]
        pieces, size = [], 0
        stored_size = (
            sum(map(len, {each.data for each in stored})) if len(stored) != 1 else len(stored[0].data)
        )
        with streams.ExpansionLimit(stored_size, self.scope.origin.limits) as limits:
            for part, each in zip(self.parts, stored, strict=True):
                pieces.append(_read(each, limits) if each.data else (b"", None, self._is_meant_empty(part)))
                size += len(pieces[-1][0])
                limits.enforce("stream_bytes", size, "the decoded size of a page's contents")
        if len(pieces) == 1:
            return pieces[0]
        return b"\n".join(piece[0] for piece in pieces), None, all(piece[2] for piece in pieces)

    def _is_meant_empty(self, part: Any) -> bool:
        """Tell an empty stream from a lost object, and from a stream whose data qpdf could not find."""
        if not isinstance(part, pikepdf.Stream):
            return isinstance(part, bytes)
        length = objects.integer(objects.entry(part, "Length"))
        return length <= len(b"\r\n") or (length in _EMPTY_UNDER_AES and self.scope.origin.pdf.is_encrypted)


def _read(stored: Encoded, limits: Limits) -> Loaded:
    last = stored.peeled(limits, keep=1)
    if last.filters == streams.PLAIN_FLATE:
        data, sound = streams.inflate(last.data, limits)
        return data, last.data if sound else None, sound or streams.has_lost_nothing(last.data, data)
    plain = last.peeled(limits)
    if plain.filters:
        return b"", None, False
    is_checked = any(link.name == "FlateDecode" for link in stored.filters)
    return plain.data, None, not is_checked or streams.decoded_size(stored, limits) is not None


@dataclass(frozen=True)
class Layer:
    """Content placed on a page: the page's own, an annotation's or an overlay's."""

    content: Content
    matrix: Matrix  # into page space, after the content's own matrix
    clip: Box  # in page space
    page: int = 0  # the number of the page that it is on, which it keeps on a side with several pages
