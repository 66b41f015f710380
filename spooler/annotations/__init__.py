"""Find the annotations that print, and where their appearances go (ISO 32000-2, 12.5)."""

from collections.abc import Iterator
from typing import Any

import pikepdf

from spooler.annotations import drawing, fields, markup
from spooler.annotations.fonts import PageFonts
from spooler.base.faults import record_fault
from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.pdf import objects
from spooler.pdf.content import Content, Scope

_HIDDEN, _PRINT, _NO_ROTATE = 2, 4, 16


def printed_annotations(
    page: Any, number: int, scope: Scope, upright: Matrix
) -> list[tuple[Content, Matrix]]:
    """Return the appearances that print, bottom first, each with the matrix that takes it to page space.

    `upright` takes the page's own coordinates to page space. As in viewers, form fields lie above the rest.
    """
    origin, placed = scope.origin, []
    fonts, form = PageFonts(origin), objects.entry(origin.pdf.Root, "AcroForm")
    printing = filter(_has_print_flag, objects.items(objects.entry(page, "Annots")))
    for annotation in sorted(printing, key=_is_widget):
        rectangle = objects.box(objects.entry(annotation, "Rect"))
        if rectangle is None or not origin.optional.prints(objects.entry(annotation, "OC")):
            continue
        try:
            found = list(_appearances(annotation, rectangle, form, scope, fonts))
        except (pikepdf.PdfError, ArithmeticError, LookupError, TypeError, ValueError) as error:
            if not isinstance(error, pikepdf.PdfError):
                record_fault(error, "the annotation is left out")
            origin.report.warn(f"An annotation on page {number} is broken and was left out.")
            continue
        turns = not objects.integer(objects.entry(annotation, "F")) & _NO_ROTATE
        to_page = upright if turns else _unrotated(rectangle, upright)
        placed += [(content, matrix @ to_page) for content, matrix in found]
    fonts.embed()
    return placed


def _has_print_flag(annotation: Any) -> bool:
    return objects.integer(objects.entry(annotation, "F")) & (_PRINT | _HIDDEN) == _PRINT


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
) -> Iterator[tuple[Content, Matrix]]:
    """Yield an annotation's stored or generated forms, each with its matrix into the page's coordinates."""
    normal = objects.entry(objects.entry(annotation, "AP"), "N")
    stored = _in_its_state(annotation, normal)
    if normal is None and not _is_widget(annotation):
        if made := markup.appearance(annotation, rectangle, form, fonts):
            yield made, Matrix()
        return
    if rectangle.empty:
        return
    if _is_widget(annotation):
        contents = fields.appearances(annotation, rectangle, stored, form, scope, fonts)
    else:
        contents = [] if stored is None else [Content.of_form(stored, scope)]
    for content in contents:
        drawn = (content.bbox or Box(0, 0, rectangle.width, rectangle.height)).under(content.matrix)
        if not drawn.empty:
            yield content, drawing.fitting(drawn, rectangle)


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
