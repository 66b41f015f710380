"""Read each of a job's resources once, and interpret each content stream once."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary, WeakMethod, WeakValueDictionary

import pikepdf

from spooler.fonts.font import Font
from spooler.fonts.library import FontLibrary
from spooler.fonts.width_arrays import WidthArrays
from spooler.graphics.display_list import NOTHING, DisplayList, Paint, Stretch, TextState
from spooler.graphics.faces import Face, OutlineFace
from spooler.graphics.interpreter import interpret
from spooler.graphics.parameters import Parameters, read_parameters
from spooler.graphics.type3 import Type3Face
from spooler.graphics.xobjects import Form, Graphic, ImageObject, Pattern, Shading
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.pdf import objects
from spooler.pdf.colors import Color, ColorSpace, ColorSpaces
from spooler.pdf.content import Content, Origin, Scope

T = TypeVar("T")

_MOST_PAINTS = 4096
_MOST_FONTS = 100  # that stay open between pages


class ResourceCache:
    """It serves one job, and is the `Resources` of all its content streams."""

    def __init__(self, profile: Profile, settings: Settings, report: Report) -> None:
        self.spaces = ColorSpaces()
        self.fonts = FontLibrary(profile, settings, report)
        self.report = report
        self._listeners: list[WeakMethod[Callable[[Face], None]]] = []
        self._faces: dict[Hashable, OutlineFace] = {}  # all but Type 3, the latest used last
        self._fonts: WeakValueDictionary[Hashable, Font] = WeakValueDictionary()
        self._widths: defaultdict[Origin, WidthArrays] = defaultdict(WidthArrays)
        self._used_faces: set[Hashable] = set()  # on this page
        self._read: dict[Hashable, Any] = {}
        self._paints: dict[tuple[ColorSpace, Color], Paint] = {}
        self._contents: dict[Form, Content] = {}
        # For each content: its lists, by the caller's text state and by whether they hold stretches.
        self._lists: WeakKeyDictionary[Content, dict[tuple[TextState | None, bool], DisplayList]]
        self._lists = WeakKeyDictionary()

    def display_list(
        self, content: Content, text: TextState | None = None, *, stretches: bool = False
    ) -> DisplayList:
        """Interpret content once for as long as it lives. `text` is the caller's state, if that matters.

        With `stretches`, the list may hold some.
        """
        lists = self._lists.setdefault(content, {})
        if (listed := lists.get((text, False)) or lists.get((text, stretches))) is None:
            listed = interpret(content, self, text or TextState(), stretches=stretches)
            lists[text, stretches and any(isinstance(mark.shape, Stretch) for mark in listed.marks)] = listed
        return listed

    def is_interpreted(self, content: Content) -> bool:
        return (None, False) in self._lists.get(content, ())

    def content(self, form: Form) -> Content:
        if form not in self._contents:
            self._contents[form] = Content.of_form(form.source, form.caller)
        return self._contents[form]

    def on_release(self, method: Callable[[Face], None]) -> None:
        """Have a method called with each face that is let go, for as long as its object lives."""
        self._listeners.append(WeakMethod(method))

    def end_page(self) -> None:
        """Let go of the forms' contents and display lists, and of the fonts that were used longest ago.

        A job's forms are too many to keep, and so are the fonts of a mail merge.
        """
        self._contents.clear()
        while len(self._faces) > _MOST_FONTS + len(self._used_faces):
            face = self._faces.pop(next(iter(self._faces)))
            for listener in self._listeners:
                if method := listener():
                    method(face)
            self._widths[face.origin].share(face.font.source)
        self._used_faces.clear()

    def _once(self, kind: Hashable, source: Any, scope: Scope, read: Callable[[], T]) -> T:
        key: tuple[Hashable, ...] = (kind, scope.origin, objects.identity(source))
        if key not in self._read and objects.entry(source, "Resources") is None and _has_content(source):
            key += (scope.identity,)
        if key not in self._read:
            self._read[key] = read()
        result: T = self._read[key]
        return result

    def solid(self, space: ColorSpace, values: Color) -> Paint:
        if (paint := self._paints.get((space, values))) is None:
            if len(self._paints) > _MOST_PAINTS:
                self._paints.clear()
            paint = self._paints[space, values] = solid(space, values)
        return paint

    def face(self, source: Any, scope: Scope) -> Face:
        source = objects.dictionary(source)
        key = scope.origin, objects.identity(source)
        if not (face := self._faces.pop(key, None)):
            if known := self._read.get(("face", *key)):
                return cast(Face, known)
            if objects.name(objects.entry(source, "Subtype")) == "Type3":
                return self._once("face", source, scope, lambda: _type3_face(source, scope))
            # A font that was let go may still be held elsewhere, and one dictionary must give one font.
            font = self._fonts.get(key) or self._fonts.setdefault(key, self.fonts.load(source))
            face = OutlineFace(font, scope.origin)
        self._faces[key] = face
        self._used_faces.add(key)
        return face

    def parameters(self, source: Any, scope: Scope) -> Parameters:
        return self._once("parameters", source, scope, lambda: read_parameters(source, scope))

    def xobject(self, source: Any, scope: Scope) -> Graphic | None:
        """Read a form or an image. A hidden, empty or PostScript XObject gives None."""
        if not isinstance(source, pikepdf.Stream):
            return None
        if image := scope.origin.images.entries(source):
            if (key := ("image", scope.origin, source.objgen)) not in self._read:
                prints = scope.origin.optional.prints(image.values.get("OC"))
                self._read[key] = ImageObject(source, scope) if prints else None
            return cast("Graphic | None", self._read[key])

        def read() -> Graphic | None:
            subtype = objects.name(objects.entry(source, "Subtype"))
            if not scope.origin.optional.prints(objects.entry(source, "OC")):
                return None
            if subtype == "PS":
                self.report.warn("PostScript code in the document was left out.")
                return None
            box = objects.box(objects.entry(source, "BBox"))
            return None if box is not None and box.empty else Form(source, scope)

        return self._once("xobject", source, scope, read)

    def shading(self, source: Any, scope: Scope, *, background: bool = False) -> Shading:
        return self._once(("shading", background), source, scope, lambda: Shading(source, scope, background))

    def pattern(self, source: Any, scope: Scope) -> Pattern:
        def read() -> Pattern:
            if objects.integer(objects.entry(source, "PatternType")) != 2:
                return Pattern(source, scope)
            return Pattern(
                source, scope, self.shading(objects.entry(source, "Shading"), scope, background=True)
            )

        return self._once("pattern", source, scope, read)


def solid(space: ColorSpace, values: Color) -> Paint:
    """Convert a colour to the paint that prints it."""
    if space.invisible:
        return NOTHING
    is_spot = len(space.inks) == 1 and space.device == 4
    return Paint(space.color(values), spot=(space.inks[0], min(1, max(0, values[0]))) if is_spot else None)


def _type3_face(source: Any, scope: Scope) -> Face:
    scope.origin.type3_fonts.append((source, scope.inside(source)))
    return Type3Face(source, scope.inside(source))


def _has_content(source: Any) -> bool:
    """Tell whether the object has content, which may look names up in its caller's resources."""
    subtype = objects.name(objects.entry(source, "Subtype"))
    return subtype in ("Form", "Type3") or objects.entry(source, "PaintType") is not None
