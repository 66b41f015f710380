"""Find the annotations that print, and where their appearances go (ISO 32000-2, 12.5)."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import pikepdf

from spooler.annotations import drawing, fields, markup
from spooler.annotations.drawing import Generated
from spooler.annotations.fonts import PageFonts
from spooler.base.faults import record_fault
from spooler.base.geometry import IDENTITY, Box, Matrix, scaling, translation
from spooler.pdf import objects
from spooler.pdf.content import Content, Origin, Scope

_HIDDEN, _PRINT, _NO_ROTATE = 2, 4, 16
_CONTAINERS = (pikepdf.Dictionary, pikepdf.Stream)


def printed_annotations(
    page: Any, number: int, scope: Scope, upright: Matrix
) -> list[tuple[Content, Matrix]]:
    """Return the appearances that print, bottom first, each with the matrix that takes it to page space.

    `upright` takes the page's own coordinates to page space. As in viewers, form fields lie above the rest.
    """
    origin = scope.origin
    if not (printing := _with_print_flag(objects.items(objects.entry(page, "Annots")))):
        return []
    fonts, form = PageFonts(origin), objects.snapshot(objects.entry(origin.pdf.Root, "AcroForm"))
    placed: list[tuple[Content | Generated, Matrix]] = []
    for annotation in sorted(map(objects.snapshot, printing), key=_is_widget):
        rectangle = objects.box(annotation.get("Rect"))
        if rectangle is None or not origin.optional.prints(annotation.get("OC")):
            continue
        try:
            found = _appearances(annotation, rectangle, form, scope, fonts)
        except (pikepdf.PdfError, ArithmeticError, LookupError, TypeError, ValueError) as error:
            if not isinstance(error, pikepdf.PdfError):
                record_fault(error, "the annotation is left out")
            origin.report.warn(f"An annotation on page {number} is broken and was left out.")
            continue
        turns = not objects.integer(annotation.get("F")) & _NO_ROTATE
        to_page = upright if turns else _unrotated(rectangle, upright)
        placed += [(each, matrix @ to_page) for each, matrix in found]
    fonts.embed()
    return list(_joined(placed, origin))


def _joined(
    placed: list[tuple[Content | Generated, Matrix]], origin: Origin
) -> Iterator[tuple[Content, Matrix]]:
    """Make one content of each run of generated fields, since a page may have hundreds."""
    for (is_generated, matrix), run in groupby(placed, lambda each: (type(each[0]) is Generated, each[1])):
        parts: list[Any] = [part for part, _ in run]
        yield from (
            (content, matrix) for content in ([drawing.joined(parts, origin)] if is_generated else parts)
        )


def _with_print_flag(annotations: list[Any]) -> list[Any]:
    """Most annotations are links, by the thousand, and have no flags at all."""
    return [
        each
        for each in annotations
        if isinstance(each, _CONTAINERS)
        and "/F" in each
        and objects.integer(each.get("/F")) & (_PRINT | _HIDDEN) == _PRINT
    ]


def _is_widget(annotation: Any) -> bool:
    return objects.name(objects.entry(annotation, "Subtype")) == "Widget"


def _unrotated(rectangle: Box, upright: Matrix) -> Matrix:
    """Return the matrix for a NoRotate annotation, which stays upright around its top left corner."""
    corner = rectangle.left, rectangle.top
    return (
        translation(-corner[0], -corner[1]) @ scaling(*upright.stretch) @ translation(*upright.point(*corner))
    )


def _appearances(
    annotation: Any, rectangle: Box, form: Any, scope: Scope, fonts: PageFonts
) -> list[tuple[Content | Generated, Matrix]]:
    """List an annotation's appearances, each with its matrix into the page's coordinates."""
    normal = objects.entry(objects.entry(annotation, "AP"), "N")
    stored, is_widget = _in_its_state(annotation, normal), _is_widget(annotation)
    if normal is None and not is_widget:
        made = markup.appearance(annotation, rectangle, form, fonts)
        return [(made, IDENTITY)] if made else []
    if rectangle.empty:
        return []
    if is_widget:
        parts = fields.appearances(annotation, rectangle, stored, form, scope, fonts)
    else:
        parts = [] if stored is None else [Content.of_form(stored, scope)]
    found: list[tuple[Content | Generated, Matrix]] = []
    for part in parts:
        if isinstance(part, Generated):
            found.append((part, IDENTITY))
            continue
        drawn = (part.bbox or Box(0, 0, rectangle.width, rectangle.height)).under(part.matrix)
        if not drawn.empty:
            found.append((part, drawing.fitting(drawn, rectangle)))
    return found


def _in_its_state(annotation: Any, normal: Any) -> Any:
    """Return the stream of the normal appearance, chosen by /AS or else by /V if there are several."""
    if objects.dictionary(normal) is not None:
        state = objects.entry(annotation, "AS")
        state = objects.inherited(annotation, "V") if state is None else state
        choices = dict(objects.entries(normal))
        if objects.name(state) is not None:
            normal = choices.get(bytes(state)[1:])
        else:
            normal = (
                next(iter(choices.values()))
                if len(choices) == 1 and state is not None
                else choices.get(b"Off")
            )
    return normal if isinstance(normal, pikepdf.Stream) else None
