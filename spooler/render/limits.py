"""Hold a page to the limits before it is flattened or goes to the renderer, which knows none."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import pikepdf

from spooler.errors import LimitError
from spooler.fonts.width_arrays import WidthArrays
from spooler.pdf import objects, tokens
from spooler.pdf.content import Content, Origin, Scope
from spooler.pdf.image import enforce_image_limits
from spooler.pdf.image_entries import ImageEntries
from spooler.pdf.references import Uses, drawn_by, operations, references, summary_of

_NOT_PATH_OPERATORS = bytes(set(range(256)) - set(b"mlcvyhr"))
_USUAL_REPEATS = 10  # calls for each that is written, as where every marker of a chart has forms inside


class Work(NamedTuple):
    """What it takes to draw something, with each use of a form or a glyph counted."""

    operators: int = 0
    calls: int = 0  # of forms, cells and soft masks, and of glyphs from inside other glyphs


_NO_WORK = Work()
_FEW_RESOURCES = 200


class WorkLimits:
    """It holds content to the limits on nesting, operators, repeated calls and the size of images."""

    def __init__(self) -> None:
        self._bound, self._count = _Meter(exact=False), _Meter(exact=True)

    def enforce(self, content: Content, used: Uses | None = None) -> None:
        """Refuse content that is past a limit. `used` are its references, if they are known already."""
        used = references(content.data) if used is None else used
        try:
            self._bound.page(content, used)
        except LimitError:
            self._bound = _Meter(exact=False)  # it was stopped halfway
            self._count.page(content, used)


class _Meter:
    """It adds up work, and reads each resource once. Unless it is `exact`, it gives a quick upper bound."""

    def __init__(self, *, exact: bool) -> None:
        self._exact = exact
        self._work: dict[Hashable, Work] = {}
        self._widths: defaultdict[Origin, WidthArrays] = defaultdict(WidthArrays)
        self._written = 0  # calls that the forms, cells and glyphs spell out

    def page(self, content: Content, used: Uses) -> None:
        work, own = self._content(lambda: content, content.scope, used, len(content.data), 0, is_glyph=False)
        limits, spelled = content.scope.origin.limits, self._written + own
        limits.enforce("operators", work.operators, "the number of operators on one page")
        limits.enforce(
            "repeated_calls",
            work.calls - _USUAL_REPEATS * spelled,
            "the repetition of forms or glyphs inside each other",
        )

    def _content(
        self,
        read: Callable[[], Content],
        scope: Scope,
        used: Uses,
        size: int,
        depth: int,
        *,
        is_glyph: bool,
    ) -> tuple[Work, int]:
        """Give the work of some content, and the number of calls that it spells out."""
        scope.origin.limits.enforce("nesting", depth, "the nesting of forms and patterns")
        operators, shown = _counted(read()) if self._exact else (size, None)
        calls = own = 0
        for (category, name), times in used.items():
            source = scope.find(category, name)
            if not (each := self._resource(category, source, scope, depth)).operators:
                continue
            if category == "Font":
                times = size if shown is None else shown[name]
            if category != "Font" or is_glyph:
                calls += times
                own += times if self._exact or category != "Font" else 0
            operators, calls = operators + times * each.operators, calls + times * each.calls
        return Work(operators, calls), own

    def _resource(self, category: str, source: Any, scope: Scope, depth: int) -> Work:
        """Give the work of one use of a resource. For a Type 3 font, its costliest glyph counts."""
        if not isinstance(source, pikepdf.Object) or category in ("ColorSpace", "Shading", "Properties"):
            return Work()
        if category == "XObject" and (image := scope.origin.images.entries(source)):
            _enforce_size(source, image, scope.origin)
            return _NO_WORK
        key = scope.origin, objects.identity(source)
        if key not in self._work:
            self._work[key] = Work()  # which is what a form that contains itself will find
            most = Work()
            for stream in drawn_by(category, source):
                work = self._stream(
                    stream, scope.inside(source if category == "Font" else stream), depth + 1, category
                )
                most = Work(*map(max, most, work))
            self._work[key] = most
            if category == "Font" and len(self._work) > _FEW_RESOURCES:
                self._widths[scope.origin].share(source)  # a raster job checks all fonts before it uses any
        return self._work[key]

    def _stream(self, stream: Any, scope: Scope, depth: int, category: str) -> Work:
        used, size, _ = summary_of(stream, scope)
        work, own = self._content(
            lambda: Content(scope, (stream,)), scope, used, size, depth, is_glyph=category == "Font"
        )
        self._written += own
        return work


def _enforce_size(source: Any, image: ImageEntries, origin: Origin) -> None:
    enforce_image_limits(image.width, image.height, image.pixel_bits, source, origin.limits)
    for mask in image.masks:
        entries = origin.images.of(mask)
        enforce_image_limits(entries.width, entries.height, entries.pixel_bits, mask, origin.limits)


def _counted(content: Content) -> tuple[int, Counter[bytes]]:
    """Count the content's own operators, and the bytes that it shows in each font."""
    count, font, saved = 0, b"", []
    shown: Counter[bytes] = Counter()
    for operator, operands in operations(content):
        count += 1
        if operator == tokens.PATH:
            count += len(operands[0].translate(None, _NOT_PATH_OPERATORS)) - 1
        elif operator == tokens.STEPS:
            count += 2 * len(operands[1]) - 1
            shown[font] += sum(map(len, operands[1]))
        elif operator == b"q":
            saved.append(font)
        elif operator == b"Q" and saved:
            font = saved.pop()
        elif operator == b"Tf" and len(operands) > 1 and isinstance(operands[-2], tokens.Name):
            font = operands[-2]
        elif operator in (b"Tj", b"TJ", b"'", b'"') and operands:
            items = operands[-1] if isinstance(operands[-1], list) else operands[-1:]
            shown[font] += sum(len(item) for item in items if isinstance(item, bytes))
    return count, shown
