"""Make the appearance of a form field from its value (ISO 32000-2, 12.7.4.3)."""

from collections.abc import Sequence
from typing import Any

import pikepdf

from spooler.annotations import drawing
from spooler.annotations.drawing import Generated
from spooler.annotations.fonts import PageFonts
from spooler.annotations.frame import Frame
from spooler.annotations.text_layout import DefaultAppearance, TextLayout
from spooler.base.geometry import Box
from spooler.pdf import objects, streams
from spooler.pdf.content import Content, Scope

_MULTILINE, _PASSWORD, _RADIO, _PUSH, _COMBO, _COMB = (1 << bit for bit in (12, 13, 15, 16, 17, 24))
_PADDING = 2
_DEEPEST = 64  # levels of fields
_SELECTED = b"0.6 0.75 0.85 rg\n"
_TICK, _DOT = "4", "l"  # in ZapfDingbats
_CAPTION_ONLY, _ICON_ONLY, _BELOW, _ABOVE, _RIGHT, _LEFT = range(6)  # a caption's place beside an icon, /TP


def appearances(
    widget: Any, rectangle: Box, stored: Any, form: Any, scope: Scope, fonts: PageFonts
) -> Sequence[Content | Generated]:
    """Return what prints for a widget, bottom first.

    `stored` is the appearance stream for its state, if it has one. That prints as it is, unless `form`, the
    document's /AcroForm, says that appearances are out of date.
    """
    kept = []
    if stored is not None:
        kept = [Content.of_form(stored, Scope(scope.origin, (*scope.chain, objects.entry(form, "DR"))))]
    stale = objects.entry(form, "NeedAppearances") is True
    if kept and not stale:
        return kept
    field = _Field(widget, rectangle, form, fonts)
    kind = objects.name(field.entries.get("FT"))
    if kind == "Btn" and not field.flags & _PUSH:
        return _check_box(field, widget, kept, stale)
    if kept and kind == "Btn" and objects.entry(field.look, "I") is not None:
        return kept  # an icon is no value, and the producer has placed it already
    body = {"Tx": field.text, "Ch": field.choice, "Btn": field.push_button}.get(kind or "", lambda: None)()
    frame = field.frame.rectangular(field.cells if kind == "Tx" else 0)
    if kept and (body is None or (kind == "Btn" and not (frame or body))):
        return kept  # the field holds nothing that could be newer
    if kept and not field.has_all_glyphs and _shows_text(kept[0]):
        scope.origin.report.warn(
            "No font has all the characters of a form field. It prints as it was last drawn, "
            "which may be an earlier value."
        )
        return kept
    return field.drawn(frame, body or b"")


def _check_box(
    field: "_Field", widget: Any, kept: list[Content], stale: bool
) -> Sequence[Content | Generated]:
    """Return what prints for a check box or a radio button, whose states have an appearance each."""
    states = dict(objects.entries(objects.entry(objects.entry(widget, "AP"), "N")))
    drawn = {state for state, stream in states.items() if isinstance(stream, pikepdf.Stream)}
    if kept:
        # A producer that stores nothing for Off has drawn the mark alone, and leaves the frame to the viewer.
        return [*field.drawn(field.check_frame(), b""), *kept] if drawn and b"Off" not in drawn else kept
    if field.is_on(set(states)):
        return field.drawn(field.check_frame(), field.check_mark())
    return field.drawn(field.check_frame(), b"") if stale or not drawn else []


def _with_inherited(widget: dict[str, Any]) -> dict[str, Any]:
    """Add to a widget's entries those of the fields above it."""
    entries, parent = widget, widget.get("Parent")
    for _ in range(_DEEPEST):
        if parent is None:
            break
        above = objects.snapshot(parent)
        entries = above | {key: value for key, value in entries.items() if value is not None}
        parent = above.get("Parent")
    return entries


def _shows_text(content: Content) -> bool:
    return b"Tj" in content.data or b"TJ" in content.data


def _text_of(value: Any) -> str:
    """Return a value as text, whether it is a string, a stream, a name or a number."""
    if isinstance(value, pikepdf.Stream):
        value = pikepdf.String(streams.decoded(value))
    return str(value) if objects.is_number(value) else objects.text(value) or objects.name(value) or ""


class _Field:
    """One widget of a field. The method for each type returns the code of its value, or None without one."""

    def __init__(self, widget: Any, rectangle: Box, form: Any, fonts: PageFonts) -> None:
        self._widget, self._form, self._fonts = widget, form, fonts
        self.entries = _with_inherited(widget)
        self.look = objects.entry(widget, "MK")
        self.flags = objects.integer(self.entries.get("Ff"))
        self._box, self._placing = drawing.turned(rectangle, objects.integer(objects.entry(self.look, "R")))
        self.frame = Frame(widget, self._box)
        self.has_all_glyphs = True
        self._resources: dict[str, dict[str, Any]] = {}
        self._style = DefaultAppearance.of(self._setting("DA"))
        padding = max(_PADDING, self.frame.thickness + 1)
        self._inner = Box(padding, self.frame.inside.bottom, self._box.right - padding, self.frame.inside.top)

    def drawn(self, frame: bytes, body: bytes) -> list[Generated]:
        """Return the code that draws the frame and clips the body to its inside, unless both are empty."""
        if not (frame or body):
            return []
        code = frame and b"q\n%sW n\n%sQ\n" % (drawing.rectangle(self._box), frame)
        code += body and b"%sW n\n%s" % (drawing.rectangle(self.frame.inside), body)
        return [Generated(b"q %s%sQ\n" % (self._placing, code), self._resources)]

    def _setting(self, key: str) -> Any:
        """Return an entry of the field or of its parents, or else the form's default for it."""
        value = self.entries.get(key)
        return objects.entry(self._form, key) if value is None else value

    def _layout(self, text: str) -> TextLayout:
        tables = [self.entries.get("DR"), objects.entry(self._form, "DR")]
        return TextLayout(text, self._style, tables, self._fonts)

    def _using(self, layout: TextLayout, code: bytes) -> bytes:
        """Take over the fonts of the layout that wrote `code`, and return the code."""
        self._resources |= layout.resources
        self.has_all_glyphs = not layout.fonts.lacking
        return code

    @property
    def cells(self) -> int:
        """The number of cells if the field is a comb, and else 0."""
        is_comb = self.flags & _COMB and not self.flags & _MULTILINE
        return max(0, objects.integer(self.entries.get("MaxLen"))) if is_comb else 0

    def text(self) -> bytes | None:
        if (given := self.entries.get("V")) is None:
            return None
        value, alignment = _text_of(given), objects.integer(self._setting("Q"))
        layout = self._layout("*" * len(value) if self.flags & _PASSWORD else value)
        if self.flags & _MULTILINE:
            code = layout.lines(self._inner._replace(top=self._inner.top - 1), alignment)
        elif self.cells:
            code = layout.comb(self._inner._replace(left=0, right=self._box.right), self.cells, alignment)
        else:
            code = layout.line(self._inner, alignment)
        return self._using(layout, code)

    def choice(self) -> bytes | None:
        """Show the chosen label of a combo box, or the labels of a list box with the chosen ones marked."""
        pairs = map(objects.one_or_many, objects.items(self.entries.get("Opt")))
        options = [(_text_of(pair[0]), _text_of(pair[-1])) for pair in pairs if pair]
        chosen = [_text_of(value) for value in objects.one_or_many(self.entries.get("V"))]
        if not chosen:
            indices = objects.numbers(self.entries.get("I"))
            chosen = [value for at, (value, _) in enumerate(options) if at in indices]
        alignment = objects.integer(self._setting("Q"))
        if self.flags & _COMBO or not options:
            if not chosen:
                return None
            layout = self._layout(dict(options).get(chosen[0], chosen[0]))
            return self._using(layout, layout.line(self._inner, alignment))
        options = options[max(0, objects.integer(self.entries.get("TI"))) :]
        layout = self._layout("\n".join(" ".join(label.splitlines()) for _, label in options))
        rows = (layout.row(self.frame.inside, at) for at, (value, _) in enumerate(options) if value in chosen)
        marks = b"".join(_SELECTED + drawing.rectangle(row) + b"f\n" for row in rows)
        return self._using(layout, marks + layout.lines(self._inner, alignment, wrap=False))

    def push_button(self) -> bytes:
        """Show the caption and the icon, which is also how a field for a photograph holds its picture."""
        caption, icon = _text_of(objects.entry(self.look, "CA")), objects.entry(self.look, "I")
        place = objects.integer(objects.entry(self.look, "TP"))
        code, box = b"", self._inner
        if isinstance(icon, pikepdf.Stream) and place != _CAPTION_ONLY:
            caption = "" if place == _ICON_ONLY else caption
            icon_box, box = self._divided(place) if caption else (self.frame.inside, box)
            code = self._icon(icon, icon_box)
        layout = self._layout(caption)
        return self._using(layout, code + layout.line(box, 1))

    def _divided(self, place: int) -> tuple[Box, Box]:
        """Return the icon's and the caption's parts of a button. An overlaid caption shares the whole."""
        box = self.frame.inside
        line, middle = min(box.height / 2, 1.2 * self._style.size or box.height / 3), self._box.width / 2
        return {
            _BELOW: (box._replace(bottom=box.bottom + line), box._replace(top=box.bottom + line)),
            _ABOVE: (box._replace(top=box.top - line), box._replace(bottom=box.top - line)),
            _RIGHT: (box._replace(right=middle), box._replace(left=middle)),
            _LEFT: (box._replace(left=middle), box._replace(right=middle)),
        }.get(place, (box, box))

    def _icon(self, icon: pikepdf.Stream, box: Box) -> bytes:
        """Scale and place an icon in a box as the icon fit dictionary, /IF, says."""
        own, fit = objects.box(objects.entry(icon, "BBox")), objects.entry(self.look, "IF")
        if own is None or (own := own.under(objects.matrix(objects.entry(icon, "Matrix")))).empty:
            return b""
        scales = [box.width / own.width, box.height / own.height]
        if objects.name(objects.entry(fit, "S")) != "A":
            scales = [min(scales)] * 2
        when = objects.name(objects.entry(fit, "SW"))  # never, if the icon is bigger, or if it is smaller
        across, up = ({"N": 1, "B": min(1, each), "S": max(1, each)}.get(when or "", each) for each in scales)
        left, below = [*objects.numbers(objects.entry(fit, "A")), 0.5, 0.5][:2]
        x = box.left + (box.width - own.width * across) * left - own.left * across
        y = box.bottom + (box.height - own.height * up) * below - own.bottom * up
        name = f"/Icon{icon.objgen[0]}"
        self._resources["/XObject"] = {name: icon}
        return b"q %.6f 0 0 %.6f %.3f %.3f cm %s Do Q\n" % (across, up, x, y, name.encode())

    def is_on(self, states: set[bytes]) -> bool:
        """Tell whether a check box or a radio button is on. `states` are those that its /AP lists."""
        state = objects.entry(self._widget, "AS")
        if state is None:
            state = self.entries.get("V")
            # The buttons of a group share one value, which turns on only the one that has such a state.
            shared = self.flags & _RADIO or (states and objects.entry(self._widget, "V") is None)
            if shared and _text_of(state).encode("latin-1", "replace") not in states:
                return False
        return (_text_of(state) or "Off") != "Off"

    @property
    def _sign(self) -> str:
        """The character of ZapfDingbats that marks a check box or a radio button as on."""
        sign = _text_of(objects.entry(self.look, "CA"))[:1].strip()
        return (
            sign
            if sign in self._fonts.standard("ZapfDingbats").codes
            else _DOT
            if self.flags & _RADIO
            else _TICK
        )

    def check_frame(self) -> bytes:
        return (
            self.frame.circular() if self.flags & _RADIO and self._sign == _DOT else self.frame.rectangular()
        )

    def check_mark(self) -> bytes:
        run, inside = self._fonts.standard("ZapfDingbats").run(self._sign), self.frame.inside
        room = min(inside.width, inside.height)
        size = min(self._style.size, 1.2 * room) or room * (0.65 if self._sign == _DOT else 0.9)
        x, y = (self._box.width - run.width * size) / 2, (self._box.height - 0.7 * size) / 2
        name = self._fonts.name_of(run.font)
        self._resources["/Font"] = {name: run.font}
        return b"BT\n%s%s %.3f Tf %.3f %.3f Td %sET\n" % (
            self._style.color,
            name.encode(),
            size,
            x,
            y,
            run.code,
        )
