"""Rewrite a knockout group (ISO 32000-2, 11.4.6), which PDFium draws as an ordinary one.

In such a group a translucent object replaces the earlier ones within its shape. So the content is divided
into runs, and each run is drawn through a soft mask that leaves out the translucent objects after it.
An object's own soft mask counts as part of its shape, as it does in viewers.
"""

import copy
from collections.abc import Container, Iterator
from typing import Any, NamedTuple

import pikepdf
from pikepdf import Dictionary, Name, Operator

from spooler.pdf import objects

_MOST_RUNS = 100
_MOST_OPERATIONS = 1_000_000  # in all the copies of the content together
_DEEPEST = 16
_FILLS, _STROKES = {"f", "F", "f*"}, {"S", "s"}
_PATHS = _FILLS | _STROKES | {"B", "B*", "b", "b*"}
_SHOWS = {"Tj", "TJ", "'", '"'}
_PAINTS = _PATHS | _SHOWS | {"Do", "sh", "INLINE IMAGE"}


class TooManyObjects(Exception):
    """The group has more translucent objects than can be masked in reasonable time."""


class _State(NamedTuple):
    """The part of the graphics state that decides whether an object hides what lies beneath it."""

    fill_alpha: float = 1
    stroke_alpha: float = 1
    blend: str = "Normal"
    text_mode: int = 0

    def changed_by(self, parameters: Any) -> "_State":
        fill, stroke, blend = (objects.entry(parameters, key) for key in ("ca", "CA", "BM"))
        mode = next(filter(None, map(objects.name, objects.one_or_many(blend))), self.blend)
        return _State(
            objects.number(fill) if objects.is_number(fill) else self.fill_alpha,
            objects.number(stroke) if objects.is_number(stroke) else self.stroke_alpha,
            "Normal" if mode == "Compatible" else mode,
            self.text_mode,
        )

    def is_translucent(self, operator: str) -> bool:
        paint = self.text_mode % 4 if operator in _SHOWS else None
        fills = operator not in _STROKES and paint not in (1, 3)
        strokes = operator in _PATHS - _FILLS or paint in (1, 2)
        return (
            self.blend != "Normal" or (fills and self.fill_alpha < 1) or (strokes and self.stroke_alpha < 1)
        )


class _Run(NamedTuple):
    """Objects that follow each other and can be drawn together: one translucent one, or opaque ones."""

    operations: set[int]
    translucent: bool
    blend: str


def rewrite(pdf: pikepdf.Pdf, group: pikepdf.Object, resources: Any) -> bool:
    """Change a knockout group's form in place. Return False if it looks the same without knockout."""
    if not _has_transparency(resources):
        return False
    content = _Content(pdf, group, resources)
    runs = content.runs()
    if not any(run.translucent for run in runs[1:]):
        return False
    if len(runs) > _MOST_RUNS or len(runs) * len(content.operations) > _MOST_OPERATIONS:
        raise TooManyObjects
    opaque = _made_opaque(pdf, resources, {})
    inverse = Dictionary(FunctionType=2, Domain=[0, 1], C0=[1], C1=[0], N=1)
    forms, states, calls = Dictionary(), Dictionary(), []
    for at, run in enumerate(runs):
        later = {index for other in runs[at + 1 :] if other.translucent for index in other.operations}
        forms[f"/Run{at}"] = content.form(run.operations, resources, isolated=bool(later))
        states[f"/Run{at}"] = Dictionary()
        if later:
            mask = Dictionary(S=Name.Alpha, G=content.form(later, opaque, isolated=True), TR=inverse)
            states[f"/Run{at}"] = Dictionary(SMask=mask, BM=Name("/" + run.blend))
        calls.append(b"q /Run%d gs /Run%d Do Q" % (at, at))
    group.write(b"\n".join(calls))
    group.Resources = Dictionary(XObject=forms, ExtGState=states)
    return True


class _Content:
    """The operations of a group, from which forms are made that paint only some of its objects."""

    def __init__(self, pdf: pikepdf.Pdf, group: pikepdf.Object, resources: Any) -> None:
        self._pdf, self._group, self._resources = pdf, group, resources
        self.operations: list[Any] = pikepdf.parse_content_stream(group)
        self._states = list(self._state_at_each())

    def _named(self, category: str, operation: Any) -> Any:
        name = objects.name(operation.operands[-1]) if len(operation.operands) else None
        return name and objects.lookup(objects.entry(self._resources, category), name.encode("latin-1"))

    def _state_at_each(self) -> Iterator[_State]:
        state, saved = _State(), []
        for operation in self.operations:
            match str(operation.operator):
                case "q":
                    saved.append(state)
                case "Q" if saved:
                    state = saved.pop()
                case "gs":
                    state = state.changed_by(self._named("ExtGState", operation))
                case "Tr" if len(operation.operands):
                    state = state._replace(text_mode=objects.integer(operation.operands[-1]))
            yield state

    def runs(self) -> list[_Run]:
        runs: list[_Run] = []
        in_same_text = False
        for index, (operation, state) in enumerate(zip(self.operations, self._states, strict=True)):
            operator = str(operation.operator)
            in_same_text &= operator != "BT"
            if operator not in _PAINTS:
                continue
            inner = (
                objects.entry(self._named("XObject", operation), "Resources") if operator == "Do" else None
            )
            run = _Run(set(), state.is_translucent(operator) or _has_transparency(inner), state.blend)
            if not (runs and runs[-1][1:] == run[1:] and (in_same_text or not run.translucent)):
                runs.append(run)
            runs[-1].operations.add(index)
            in_same_text = operator in _SHOWS
        return runs

    def form(self, painted: Container[int], resources: Any, *, isolated: bool) -> pikepdf.Object:
        """Make a form in which only these operations paint. The others still clip and move the text on."""
        operations: list[Any] = []
        for index, (operation, state) in enumerate(zip(self.operations, self._states, strict=True)):
            operator, mode = str(operation.operator), state.text_mode
            if index in painted or operator not in _PAINTS:
                operations.append(operation)
            elif operator in _PATHS:
                operations.append(([], Operator("n")))
            elif operator in _SHOWS:
                operations += [([mode | 3], Operator("Tr")), operation, ([mode], Operator("Tr"))]
        return self._pdf.make_stream(
            pikepdf.unparse_content_stream(operations),
            Subtype=Name.Form,
            BBox=self._group.BBox,
            Resources=resources,
            Group=Dictionary(S=Name.Transparency, I=isolated),
        )


def _values(resources: Any, category: str) -> list[Any]:
    return [value for _, value in objects.entries(objects.entry(resources, category))]


def _has_transparency(resources: Any) -> bool:
    """Tell whether these resources, or those of a form among them, set an alpha or a blend mode."""
    waiting, seen = [resources], set()
    for each in waiting:
        if any(_State().changed_by(state) != _State() for state in _values(each, "ExtGState")):
            return True
        for form in _values(each, "XObject"):
            if isinstance(form, pikepdf.Stream) and form.objgen not in seen:
                seen.add(form.objgen)
                waiting.append(objects.entry(form, "Resources"))
    return False


def _made_opaque(pdf: pikepdf.Pdf, resources: Any, forms: dict[object, Any], depth: int = 0) -> Any:
    """Copy resources without alphas and blend modes, so that what is painted with them shows its shape."""
    result = copy.copy(resources)
    for category in ("/ExtGState", "/XObject"):
        if objects.dictionary(result.get(category)) is None:
            continue
        result[category] = copy.copy(result[category])
        for name, value in list(result[category].items()):
            if category == "/ExtGState" and isinstance(value, Dictionary):
                kept = {key: item for key, item in value.items() if key not in ("/ca", "/CA", "/BM")}
                result[category][name] = Dictionary(kept)
            elif isinstance(value, pikepdf.Stream) and depth < _DEEPEST:
                if value.objgen not in forms and _has_transparency(objects.entry(value, "Resources")):
                    entries = {key: item for key, item in value.items() if key != "/Length"}
                    forms[value.objgen] = form = pdf.make_stream(value.read_raw_bytes(), entries)
                    form.Resources = _made_opaque(pdf, value.Resources, forms, depth + 1)
                result[category][name] = forms.get(value.objgen, value)
    return pdf.make_indirect(result)
