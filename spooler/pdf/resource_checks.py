"""Find the lost and broken objects among the resources that content names, and among theirs in turn."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import pikepdf

from spooler.pdf import objects, streams
from spooler.pdf.content import Content, Origin, Scope
from spooler.pdf.faults import DAMAGED_IMAGE, LOST
from spooler.pdf.image_checks import ImageChecks
from spooler.pdf.image_entries import ImageEntries
from spooler.pdf.integrity import Integrity
from spooler.pdf.references import Reference, drawn_by, summary_of, true_references

Faults = frozenset[str]  # warnings

LOST_ANNOTATION = "An annotation or a form field is missing or damaged, so it may not be printed."
_DAMAGED = {
    "ColorSpace": "A colour space is damaged, so colours may be wrong.",
    "ExtGState": "A graphics state or a soft mask is damaged, so lines or transparency may be wrong.",
    "Font": "A part of a font is missing or damaged, so its text may be wrong.",
    "Pattern": "A pattern is damaged. What could be read of it is printed.",
    "Properties": "A layer's settings are damaged, so hidden content may print.",
    "Shading": "A shading is damaged. What could be read of it is printed.",
    "XObject": "A form is damaged. What could be read of it is printed.",
}
# The entries that decide how a resource prints. Others, such as /Metadata and /ToUnicode, may be lost freely.
_ESSENTIAL_LIST = """
    Alternate BBox BitsPerComponent CharProcs CIDToGIDMap ColorSpace Decode DecodeParms DescendantFonts
    Differences Encoding Filter FontDescriptor FontFile FontFile2 FontFile3 FontMatrix Function Functions G
    Group Height JBIG2Globals Mask Matrix OC OCGs Shading SMask TR TR2 UseCMap W W2 Width Widths
"""
_ESSENTIAL = frozenset(_ESSENTIAL_LIST.split())
_READ_ELSEWHERE = ("FontFile", "FontFile2", "FontFile3", "G", "CharProcs")  # by fonts/, or as content
_NUMBERS = ("BBox", "Decode", "Differences", "FontMatrix", "Matrix", "W", "W2", "Widths")
_LENGTHS = {"BBox": 4, "Matrix": 6, "FontMatrix": 6}
_CODECS = ("FlateDecode", "LZWDecode", "DCTDecode", "CCITTFaxDecode", "JBIG2Decode", "JPXDecode")
# Producers of sound files often name one of these and leave it out, and viewers agree on what to do.
_OFTEN_LEFT_OUT = ("ColorSpace", "ExtGState", "Properties")
_ANNOTATION_PARTS = {"AP", "N", "Rect", "V", "Parent"}
_CONTAINERS = (pikepdf.Stream, pikepdf.Dictionary, pikepdf.Array)
_DEEPEST = 12
_NONE: Faults = frozenset()


class ResourceChecks:
    """It serves one document, and checks each resource once."""

    def __init__(self, origin: Origin, integrity: Integrity) -> None:
        self._origin, self._integrity = origin, integrity
        self._images = ImageChecks(origin.limits)
        self._faults: dict[Hashable, Faults] = {}
        self._sound: dict[Hashable, bool] = {}
        self._sound_entries: dict[ImageEntries, bool] = {}

    def of_references(self, used: Iterable[Reference], scope: Scope, read: Callable[[], Content]) -> Faults:
        """Check the resources that some content names. `read` gives that content, to confirm a loss."""
        faults, lost = _NONE, set()
        for category, name in used:
            if isinstance(source := scope.find(category, name), pikepdf.Object):
                faults |= self._of_resource(category, source, scope)
                # A form that has lost a resource would find its caller's of the same name.
                if (
                    len(scope.chain) > 1
                    and objects.lookup(scope.tables(category)[0], name) is None
                    and self._is_lost(category, name, scope)
                ):
                    lost.add((category, name))
            elif (
                category not in _OFTEN_LEFT_OUT
                or self._integrity.is_troubled
                or self._is_lost(category, name, scope)
            ):
                lost.add((category, name))
        return faults | {LOST[category] for category, _ in lost and lost & true_references(read())}

    def of_annotations(self, page: Any) -> Faults:
        """Look for annotations that are lost. In a sound file, a dead reference is one that was deleted."""
        listed = objects.entry(page, "Annots")
        is_lost = "Annots" in self._integrity.lost_keys(page) or self._integrity.is_suspect(listed)
        return frozenset(
            [LOST_ANNOTATION] * (is_lost or not all(map(self._has_survived, objects.items(listed))))
        )

    def _has_survived(self, annotation: Any) -> bool:
        if objects.dictionary(annotation) is None:
            return False
        appearances = objects.entry(annotation, "AP")
        parts = (
            annotation,
            appearances,
            objects.entry(appearances, "N"),
            objects.entry(annotation, "Parent"),
        )
        return not any(
            self._integrity.is_suspect(part) or self._integrity.lost_keys(part) & _ANNOTATION_PARTS
            for part in parts
        )

    def _is_lost(self, category: str, name: bytes, scope: Scope) -> bool:
        return any(
            name.decode("latin-1") in self._integrity.lost_keys(table) for table in scope.tables(category)
        )

    def _of_resource(self, category: str, source: Any, scope: Scope) -> Faults:
        key = category, objects.identity(source)
        if key not in self._faults:
            self._faults[key] = _NONE  # which is what a form that contains itself will find
            self._faults[key] = self._checked(category, source, scope)
        tables = (*scope.chain[:1], *scope.tables(category)[:1]) if self._integrity.suspects else ()
        is_misnamed = any(map(self._integrity.is_suspect, tables))
        return self._faults[key] | {_DAMAGED[category]} if is_misnamed else self._faults[key]

    def _checked(self, category: str, source: Any, scope: Scope) -> Faults:
        if category == "XObject":
            if not isinstance(source, pikepdf.Stream):
                return frozenset([LOST[category]])
            image = self._origin.images.entries(source)
            if not self._origin.optional.prints(objects.entry(image.values if image else source, "OC")):
                return _NONE
            if image:
                return _NONE if self._is_sound(source, 0) else frozenset([DAMAGED_IMAGE])
        elif category == "Font" and objects.dictionary(source) is None:
            return frozenset([LOST[category]])
        drawn, faults = drawn_by(category, source), _NONE
        is_sound = self._is_sound(source, 0, has_data=not drawn)
        for stream in drawn:
            inner = scope.inside(source if category == "Font" else stream)
            summary = summary_of(stream, inner)
            is_sound &= summary.is_sound and not self._integrity.is_suspect(stream)
            if summary.references:
                faults |= self.of_references(summary.references, inner, partial(Content, inner, (stream,)))
        return faults if is_sound else faults | {_DAMAGED[category]}

    def _is_sound(self, value: Any, depth: int, *, has_data: bool = True) -> bool:
        """Check an object with its essential entries. Without `has_data`, a stream's data is left alone."""
        if not isinstance(value, _CONTAINERS) or depth > _DEEPEST:
            return True
        if not (key := value.objgen)[0]:
            return self._has_sound_parts(value, depth, has_data=False)
        if key not in self._sound:
            self._sound[key] = True
            self._sound[key] = not self._integrity.is_suspect(value) and self._has_sound_parts(
                value, depth, has_data=has_data
            )
        return self._sound[key]

    def _has_sound_parts(self, value: Any, depth: int, *, has_data: bool) -> bool:
        if isinstance(value, pikepdf.Array):
            return all(item is not None and self._is_sound(item, depth + 1) for item in objects.items(value))
        if image := self._origin.images.entries(value):
            if image not in self._sound_entries:
                self._sound_entries[image] = self._has_sound_entries(value, image.values, depth)
            return self._sound_entries[image] and (not has_data or self._images.is_whole(value, image))
        if not self._has_sound_entries(value, objects.snapshot(value), depth):
            return False
        if not has_data or not isinstance(value, pikepdf.Stream):
            return True
        return streams.decoded_size(streams.encoded(value), self._origin.limits) is not None

    def _has_sound_entries(self, value: Any, entries: dict[str, Any], depth: int) -> bool:
        if "Filter" not in entries and isinstance(value, pikepdf.Stream):
            others = (part for key, part in entries.items() if key not in _ESSENTIAL)
            if any(objects.name(part) in _CODECS for part in others):
                return False  # the key /Filter is garbled
        return all(
            self._is_sound_entry(value, key, entries[key], depth) for key in entries if key in _ESSENTIAL
        )

    def _is_sound_entry(self, container: Any, key: str, part: Any, depth: int) -> bool:
        if part is None:
            return key not in self._integrity.lost_keys(container)
        if key in _NUMBERS:
            return not self._integrity.is_suspect(part) and not (
                key in _LENGTHS and self._integrity.is_troubled and not _are_numbers(part, _LENGTHS[key])
            )
        if key == "Filter":
            return all(map(objects.name, objects.one_or_many(part)))
        if type(part) is int or isinstance(part, pikepdf.Name):
            return True
        if key in ("DecodeParms", "OCGs"):  # whose arrays may hold null
            return all(self._is_sound(each, depth + 1) for each in objects.one_or_many(part))
        # A font that has lost its end with the file's must stop the job, so that is checked here too.
        has_data = key not in _READ_ELSEWHERE or self._integrity.is_cut_short
        return self._is_sound(part, depth + 1, has_data=has_data)


def _are_numbers(array: Any, count: int) -> bool:
    return [objects.is_number(item) for item in objects.items(array)] == [True] * count
