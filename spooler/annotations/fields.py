"""Make the appearance of a form field from its value (ISO 32000-2, 12.7.4.3)."""

from typing import Any

import pikepdf

from spooler.annotations import drawing
from spooler.annotations.text_layout import TextLayout
from spooler.base.geometry import Box, Matrix
from spooler.pdf import objects, streams
from spooler.pdf.content import Content, Origin

_MULTILINE, _PASSWORD, _RADIO, _PUSH, _COMBO, _COMB = (1 << bit for bit in (12, 13, 15, 16, 17, 24))
_TURNS = {90: (0, 1, -1, 0, 0, 0), 180: (-1, 0, 0, -1, 0, 0), 270: (0, -1, 1, 0, 0, 0)}
_PADDING = 2
_SELECTED = b"0.6 0.75 0.85 rg\n"


def form_of(origin: Origin) -> Any:
    return objects.entry(origin.pdf.Root, "AcroForm")


def appearance(widget: Any, rectangle: Box, stored: bool, has_states: bool, origin: Origin) -> Content | None:
    """None if there is nothing to draw, or if the stored appearance stands.

    It does, unless the form says that appearances are out of date.
    """
    kind = objects.name(objects.inherited(widget, "FT"))
    stale = objects.entry(form_of(origin), "NeedAppearances") is True and kind in ("Tx", "Ch")
    if (stored and not stale) or (kind == "Btn" and has_states and not _is_on(widget)):
        return None
    turn = objects.integer(objects.entry(objects.entry(widget, "MK"), "R")) % 360
    width, height = rectangle.width, rectangle.height
    box = Box(0, 0, height, width) if turn in (90, 270) else Box(0, 0, width, height)
    field = _Field(widget, box, origin)
    draw = {"Tx": field.text, "Ch": field.choice, "Btn": field.button}.get(kind or "")
    body, layout = draw() if draw else (b"", None)
    if stored and (layout is None or not layout.is_latin):
        return None  # the producer could shape its script; a field without a value has nothing newer
    frame = field.frame(round_=kind == "Btn" and bool(field.flags & _RADIO))
    if not (frame or body or stored):
        return None
    code = b"q\n%sQ\n%sW n\n%s" % (frame, drawing.rectangle(box.grown(-field.border.width)), body)
    resources = layout.resources if layout else field.resources
    return drawing.form(code, box, resources, origin, Matrix(*_TURNS.get(turn, ())))


def _is_on(widget: Any) -> bool:
    state = objects.entry(widget, "AS")
    if state is None and not objects.integer(objects.inherited(widget, "Ff")) & _RADIO:
        state = objects.inherited(widget, "V")
    return (objects.name(state) or objects.text(state) or "Off") != "Off"


def _text_of(value: Any) -> str:
    if isinstance(value, pikepdf.Stream):
        value = pikepdf.String(streams.decoded(value))
    return objects.text(value) or objects.name(value) or ""


class _Field:
    def __init__(self, widget: Any, box: Box, origin: Origin) -> None:
        self._widget, self._box, self._form = widget, box, form_of(origin)
        self._look = objects.entry(widget, "MK")
        self.flags = objects.integer(objects.inherited(widget, "Ff"))
        self.border = drawing.Border.of(widget)
        if not objects.items(objects.entry(self._look, "BC")):
            self.border = self.border._replace(width=0)
        self.resources: dict[str, Any] = {}
        inset = self.border.width * (2 if self.border.style in "BI" else 1)
        self._inner = Box(
            max(_PADDING, inset + 1), inset, box.right - max(_PADDING, inset + 1), box.top - inset
        )

    def _setting(self, key: str) -> Any:
        value = objects.inherited(self._widget, key)
        return objects.entry(self._form, key) if value is None else value

    def _lettering(self, text: str) -> TextLayout:
        given = self._setting("DA")
        tables = [objects.inherited(self._widget, "DR"), objects.entry(self._form, "DR")]
        return TextLayout(text, bytes(given) if isinstance(given, pikepdf.String) else b"", tables)

    def frame(self, *, round_: bool) -> bytes:
        code = b""
        if background := drawing.fill_color(objects.entry(self._look, "BG")):
            code += background + (drawing.ellipse if round_ else drawing.rectangle)(self._box) + b"f\n"
        if (color := drawing.stroke_color(objects.entry(self._look, "BC"))) and self.border.width > 0:
            ring = self.border.pen + drawing.ellipse(self._box.grown(-self.border.width / 2)) + b"S\n"
            code += color + (ring if round_ else self.border.around(self._box))
            for cell in range(1, min(self._cells, 1000)):
                x = self._box.width * cell / self._cells
                code += drawing.polyline([(x, 0), (x, self._box.top)]) + b"S\n"
        return code

    @property
    def _cells(self) -> int:
        return max(0, objects.integer(objects.inherited(self._widget, "MaxLen"))) if self.flags & _COMB else 0

    def text(self) -> tuple[bytes, TextLayout | None]:
        if (given := objects.inherited(self._widget, "V")) is None:
            return b"", None
        value, alignment = _text_of(given), objects.integer(self._setting("Q"))
        layout = self._lettering("*" * len(value) if self.flags & _PASSWORD else value)
        if self.flags & _MULTILINE:
            return layout.lines(self._inner._replace(top=self._inner.top - 1), alignment), layout
        if self._cells:
            return layout.comb(self._inner._replace(left=0, right=self._box.right), self._cells), layout
        return layout.line(self._inner, alignment), layout

    def choice(self) -> tuple[bytes, TextLayout | None]:
        chosen = [_text_of(value) for value in objects.one_or_many(objects.inherited(self._widget, "V"))]
        pairs = map(objects.one_or_many, objects.items(objects.inherited(self._widget, "Opt")))
        options = [(_text_of(pair[0]), _text_of(pair[-1])) for pair in pairs if pair]
        alignment = objects.integer(self._setting("Q"))
        if self.flags & _COMBO or not options:
            if not chosen:
                return b"", None
            layout = self._lettering(dict(options).get(chosen[0], chosen[0]))
            return layout.line(self._inner, alignment), layout
        options = options[max(0, objects.integer(objects.inherited(self._widget, "TI"))) :]
        layout = self._lettering("\n".join(label for _, label in options))
        rows = (layout.row(self._inner, at) for at, (value, _) in enumerate(options) if value in chosen)
        marks = b"".join(_SELECTED + drawing.rectangle(row) + b"f\n" for row in rows)
        return marks + layout.lines(self._inner, alignment, wrap=False), layout

    def button(self) -> tuple[bytes, TextLayout | None]:
        caption = _text_of(objects.entry(self._look, "CA"))
        layout = self._lettering(caption)
        if self.flags & _PUSH:
            return layout.line(self._inner, 1), layout
        if not _is_on(self._widget):
            return b"", None
        # The caption of a check box or radio button is a character of ZapfDingbats.
        sign = (caption or ("l" if self.flags & _RADIO else "4"))[:1].encode("latin-1", "replace")
        size = layout.size or 0.8 * min(self._box.width, self._box.height)
        place = drawing.operation(
            b"Td", (self._box.width - 0.8 * size) / 2, (self._box.height - 0.7 * size) / 2
        )
        font = {
            "/Type": pikepdf.Name.Font,
            "/Subtype": pikepdf.Name.Type1,
            "/BaseFont": pikepdf.Name.ZapfDingbats,
        }
        self.resources = {"/Font": {"/Z": font}}
        return b"BT\n%s/Z %.3f Tf %s<%s> Tj ET\n" % (layout.color, size, place, sign.hex().encode()), None
