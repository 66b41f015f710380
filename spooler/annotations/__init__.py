"""Find the annotations that print, and where their appearances go (ISO 32000-2, 12.5)."""

from collections.abc import Iterator
from typing import Any

import pikepdf

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.pdf import objects
from spooler.pdf.content import Content, Scope

_HIDDEN, _PRINT, _NO_ROTATE = 2, 4, 16


def printed_annotations(
    page: Any, number: int, scope: Scope, upright: Matrix
) -> Iterator[tuple[Content, Matrix]]:
    """Each appearance, with the matrix that takes it to page space. `upright` does that for the page."""
    for annotation in objects.items(objects.entry(page, "Annots")):
        flags = objects.integer(objects.entry(annotation, "F"))
        if not flags & _PRINT or flags & _HIDDEN:
            continue
        rectangle = objects.box(objects.entry(annotation, "Rect"))
        if rectangle is None or not scope.origin.optional.prints(objects.entry(annotation, "OC")):
            continue
        try:
            found = _appearance(annotation, rectangle, scope)
        except (pikepdf.PdfError, ArithmeticError, LookupError, TypeError, ValueError):
            scope.origin.report.warn(f"An annotation on page {number} is broken and was left out.")
            continue
        if found is not None:
            content, matrix = found
            yield content, matrix @ (_unrotated(rectangle, upright) if flags & _NO_ROTATE else upright)


def _unrotated(rectangle: Box, upright: Matrix) -> Matrix:
    """The top left corner turns with the page, and the rest hangs from it."""
    corner = rectangle.left, rectangle.top
    return (
        translation(-corner[0], -corner[1]) @ scaling(*upright.stretch) @ translation(*upright.point(*corner))
    )


def _appearance(annotation: Any, rectangle: Box, scope: Scope) -> tuple[Content, Matrix] | None:
    normal = objects.entry(objects.entry(annotation, "AP"), "N")
    stream, kind = _in_its_state(annotation, normal), objects.name(objects.entry(annotation, "Subtype"))
    made = None
    if kind == "Widget":
        from spooler.annotations import fields

        made = fields.appearance(annotation, rectangle, stream is not None, normal is not None, scope.origin)
        scope = Scope(scope.origin, (*scope.chain, objects.entry(fields.form_of(scope.origin), "DR")))
    elif normal is None:
        from spooler.annotations import markup

        made = markup.appearance(annotation, kind, rectangle, scope.origin)
        return None if made is None else (made, Matrix())
    if made is None and stream is None:
        return None
    content = made or Content.of_form(stream, scope)
    drawn = (content.bbox or Box(0, 0, rectangle.width, rectangle.height)).under(content.matrix)
    if drawn.empty or rectangle.empty:
        return None
    fit = scaling(rectangle.width / drawn.width, rectangle.height / drawn.height)
    return content, translation(-drawn.left, -drawn.bottom) @ fit @ translation(*rectangle[:2])


def _in_its_state(annotation: Any, normal: Any) -> Any:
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
