"""Write content streams into an excerpt, each with just the resources that it names, amended for PDFium."""

import re
from collections.abc import Callable, Hashable
from typing import Any

import pikepdf

from spooler.pdf import objects, streams
from spooler.pdf.colors import ColorSpaces
from spooler.pdf.content import Content, Scope
from spooler.pdf.copying import Copy
from spooler.pdf.faults import internal_faults
from spooler.pdf.tokens import names_in, plain_name
from spooler.render.colors import Colors
from spooler.render.images import Change, Images
from spooler.render.inks import FOR_GRAY, InkMap
from spooler.render.operators import Amender, fills_and_strokes, fills_and_strokes_text, spelled
from spooler.render.shadings import shading_change

_CATEGORIES = ("ColorSpace", "ExtGState", "Font", "Pattern", "Properties", "Shading", "XObject")
_CALL = re.compile(rb"/([^\0\s()<>\[\]{}/%]*+)(?>[\0\s]++|%[^\r\n]*+)*+Do")
_STORAGE = {b"Filter": None, b"DecodeParms": None}
_TAIL = b"/SpoolerTail"
_UNCHANGED = "an object was left to the renderer as it is"


class ResourceWriter:
    """Writes content streams and all that they call. Each object is written once.

    With `split`, no path is filled and stroked by one operator.
    """

    def __init__(self, copy: Copy, spaces: ColorSpaces, inks: InkMap, *, split: bool) -> None:
        self.colors = Colors(copy, spaces, inks)
        self.fills_and_strokes = False  # whether a stream may do both with one operator, to a path or to text
        self.has_translucent_strokes = False
        self._copy, self._split, self._images = copy, split, Images(self.colors)
        self._written: dict[Hashable, tuple[bytes, bool]] = {}  # the text, and whether it has inks
        self._for_masks: ResourceWriter | None = None
        self._depth = 0

    def once(self, key: Hashable, write: Callable[[], bytes]) -> bytes:
        """Give the text of what `write` writes. An object that calls itself finds nothing there."""
        if key not in self._written:
            self._written[key], before = (b"null", False), self.colors.inked
            self._written[key] = write(), self.colors.inked > before
        text, is_inked = self._written[key]
        self.colors.inked += is_inked
        return text

    def stream(
        self, content: Content, entries: bytes, tail: bytes | None = None, *, split: bool = False
    ) -> bytes:
        """Write content as a stream with these entries. `tail` is a form to call at its end."""
        scope, data, names = content.scope, content.data, names_in(content.data)
        scope.origin.limits.enforce("nesting", self._depth, "the nesting of forms and patterns")
        self._depth += 1
        tables = {category: self._table(category, names, content) for category in _CATEGORIES}
        defined: dict[tuple[str, bytes], bytes] = {}

        def define(category: str, text: bytes) -> bytes:
            return defined.setdefault((category, text), b"/Spooler%d" % len(defined))

        def inline(source: Any, samples: bytes) -> bytes | None:
            return self._image(source, scope, samples)

        amended = None
        with internal_faults(scope.origin.report, _UNCHANGED):
            amender = Amender(content, self.colors, define, lambda font: self._font(font, scope), inline)
            amended = amender.amended(names, split=split or self._split)
        self._depth -= 1
        if not self.fills_and_strokes:
            self.fills_and_strokes = fills_and_strokes_text(data) or fills_and_strokes(data)
        for (category, text), name in defined.items():
            tables[category].append(b"%s %s" % (name, text))
        if tail is not None:
            tables["XObject"].append(b"%s %s" % (_TAIL, tail))
            data = b"%s\n%s Do" % (amended or data, _TAIL)
        elif amended is not None:
            data = amended
        elif content.deflated is not None:
            data, entries = content.deflated, entries + b"/Filter/FlateDecode"
        resources = b"".join(b"/%s<<%s>>" % (key.encode(), b"".join(table)) for key, table in tables.items())
        return self._copy.stream(data, b"%s/Resources<<%s>>" % (entries, resources))

    def _table(self, category: str, names: set[bytes], content: Content) -> list[bytes]:
        """Write only what the content names, since one dictionary often serves a whole document."""
        scope = content.scope
        if not scope.tables(category):
            return []
        if category == "XObject":
            names = set(map(plain_name, set(_CALL.findall(content.data)))) if b"Do" in content.data else set()
        write = {
            "ExtGState": self._parameters,
            "Font": self._font,
            "Pattern": self._pattern,
            "Shading": self._shading,
            "XObject": self._xobject,
        }.get(category, self._copied)
        found = ((name, scope.find(category, name)) for name in sorted(names))
        return [b"%s %s" % (spelled(name), write(value, scope)) for name, value in found if value is not None]

    def _copied(self, source: Any, scope: Scope) -> bytes:
        return self._copy.of(source, scope.origin.pdf)

    def _shared(
        self, source: Any, scope: Scope, write: Callable[[], bytes], *, borrows: bool = False
    ) -> bytes:
        """Write an object once. One that `borrows` its caller's resources is written once for each caller."""
        key: tuple[Hashable, ...] = scope.origin, objects.identity(source)
        if borrows and objects.entry(source, "Resources") is None:
            key += scope.identity
        return self.once(key, write)

    def _entries(self, source: Any, scope: Scope, changed: dict[bytes, bytes | None]) -> bytes:
        """Write the entries of a dictionary or a stream, with some of them replaced or removed."""
        given = objects.entries(source.stream_dict if isinstance(source, pikepdf.Stream) else source)
        kept = {key: self._copied(v, scope) for key, v in given if key not in changed and key != b"Length"}
        return b"".join(b"%s %s" % (spelled(key), text) for key, text in (kept | changed).items() if text)

    def _changed(self, source: Any, scope: Scope, change: Change, stored: bytes | None = None) -> bytes:
        """Write a changed object. `stored` is an inline image's data."""
        if change.data is not None:
            return self._copy.stream(change.data, self._entries(source, scope, change.entries | _STORAGE))
        entries = change.entries
        if isinstance(source, pikepdf.Stream):
            stored = streams.raw(source)
            filters = objects.one_or_many(objects.entry(source, "Filter"))
            if filters and objects.name(filters[0]) == "Crypt":  # it is undone already, and trips PDFium
                for key in _STORAGE:
                    rest = objects.one_or_many(objects.entry(source, key.decode()))[1:]
                    entries = entries | {key: self._copied(pikepdf.Array(rest), scope)}
        return self._copy.add(b"<<%s>>" % self._entries(source, scope, entries), stored)

    def _called(
        self, source: Any, scope: Scope, changed: dict[bytes, bytes | None], *, split: bool = False
    ) -> bytes:
        """Write a form, a pattern's cell or a glyph, with the resources that it finds in `scope`."""
        entries = self._entries(source, scope, changed | _STORAGE | {b"Resources": None})
        return self.stream(Content(scope.inside(source), (source,)), entries, split=split)

    def _xobject(self, source: Any, scope: Scope) -> bytes:
        subtype = objects.name(objects.entry(source, "Subtype"))
        if not isinstance(source, pikepdf.Stream) or subtype not in ("Form", "Image"):
            return self._copied(source, scope)
        if subtype == "Form":
            return self._shared(source, scope, lambda: self._called(source, scope, {}), borrows=True)
        return self._shared(source, scope, lambda: self._image(source, scope) or self._copied(source, scope))

    def _image(self, source: Any, scope: Scope, inline: bytes | None = None) -> bytes | None:
        with internal_faults(scope.origin.report, _UNCHANGED):
            if change := self._images.change(source, scope, inline):
                change = change._replace(entries=change.entries | {b"Subtype": b"/Image"})
                return self._changed(source, scope, change, inline)
        return None

    def _shading(self, source: Any, scope: Scope) -> bytes:
        def write() -> bytes:
            with internal_faults(scope.origin.report, _UNCHANGED):
                if change := shading_change(source, scope, self.colors):
                    return self._changed(source, scope, change)
            return self._copied(source, scope)

        return self._shared(source, scope, write)

    def _pattern(self, source: Any, scope: Scope) -> bytes:
        def write() -> bytes:
            if (shading := objects.entry(source, "Shading")) is not None:
                return self._changed(source, scope, Change({b"Shading": self._shading(shading, scope)}))
            if not isinstance(source, pikepdf.Stream):
                return self._copied(source, scope)
            # Where the step equals the cell's size, PDFium rounds it up to whole pixels, and the tiles drift.
            step = objects.number(objects.entry(source, "XStep")) * (1 + 1e-6)
            return self._called(source, scope, {b"XStep": b"%.12f" % step}, split=True)

        return self._shared(source, scope, write, borrows=isinstance(source, pikepdf.Stream))

    def _font(self, source: Any, scope: Scope) -> bytes:
        if objects.name(objects.entry(source, "Subtype")) != "Type3":
            return self._copied(source, scope)

        def write() -> bytes:
            inside = scope.inside(source)
            glyphs = b"".join(
                b"%s %s" % (spelled(name), self._called(glyph, inside, {}, split=True))
                for name, glyph in objects.entries(objects.entry(source, "CharProcs"))
                if isinstance(glyph, pikepdf.Stream)
            )
            return self._changed(
                source, scope, Change({b"CharProcs": b"<<%s>>" % glyphs, b"Resources": None})
            )

        return self._shared(source, scope, write, borrows=True)

    def _parameters(self, source: Any, scope: Scope) -> bytes:
        self.has_translucent_strokes |= objects.number(objects.entry(source, "CA"), 1) < 1
        mask = objects.entry(source, "SMask")
        if not isinstance(group := objects.entry(mask, "G"), pikepdf.Stream):
            return self._copied(source, scope)
        if self._for_masks is None:
            # A mask's luminosity must be the same whichever inks are being rendered.
            inks = FOR_GRAY if self.colors.inks.convert else self.colors.inks
            self._for_masks = writer = ResourceWriter(self._copy, self.colors.spaces, inks, split=True)
            writer._for_masks = writer
        masks = self._for_masks
        form = masks._shared(group, scope, lambda: masks._mask(group, scope), borrows=True)
        changed = b"<<%s>>" % self._entries(mask, scope, {b"G": form})
        return b"<<%s>>" % self._entries(source, scope, {b"SMask": changed})

    def _mask(self, source: Any, scope: Scope) -> bytes:
        """Write a soft mask's group, whose colour space is that of the mask's backdrop."""
        group, changed = objects.entry(source, "Group"), dict[bytes, bytes | None]()
        with internal_faults(scope.origin.report, _UNCHANGED):
            if (given := objects.entry(group, "CS")) is not None and (
                space := self.colors.replacement(given, scope)
            ):
                changed[b"Group"] = b"<<%s>>" % self._entries(group, scope, {b"CS": space})
        return self._called(source, scope, changed)
