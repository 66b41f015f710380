"""Put content and the drawings that it calls together, in the order that the printer must get them."""

from functools import lru_cache

from spooler.base import syntax
from spooler.base.geometry import Box, Matrix
from spooler.postscript.context import JobContext
from spooler.postscript.resources import Drawing, footprint

_SMALL = 8_000  # bytes; cutting a stream for less costs more than it saves


class Assembly:
    """An assembly collects the code of one drawing, with its calls of other drawings.

    A small drawing waits in the printer's memory for its call. A large one may not fit there, so the content
    is cut where it is called, and it is streamed in between.
    """

    def __init__(self, drawing: Drawing, job: JobContext) -> None:
        self.drawing = drawing
        self.code: list[bytes] = []
        self._job = job
        self._room = job.profile.memory / 5
        self._kept: dict[Drawing, bool] = {}

    def keeps(self, part: Drawing) -> bool:
        """Tell whether the content may call this drawing by its key. If so, the call is counted."""
        if part not in self._kept:
            size = footprint(part, _SMALL)
            self._kept[part] = size <= min(_SMALL, self._room)
            self._room -= size * self._kept[part]
        if self._kept[part]:
            self.drawing.need(part)
        return self._kept[part]

    def draw(self, part: Drawing) -> None:
        if part.inline and part.memory <= _SMALL:
            self.code.append(part.body())
            self.drawing.include(part)
            self.drawing.procsets |= part.procsets
        elif self.keeps(part):
            self.code.append(part.key)
        else:
            self.cut(part)

    def cut(self, part: Drawing) -> None:
        """End the content so far, so that `part` can be streamed after it."""
        self.flush()
        self.drawing.call(part)

    def flush(self) -> None:
        if (code := b"\n".join(self.code)).strip():
            self.drawing.items.append(self._job.content(code))
        self.code.clear()


@lru_cache(maxsize=16)
def crop(box: Box) -> bytes:
    return b"%s Crop" % syntax.numbers((box.left, box.bottom, box.width, box.height))


@lru_cache(maxsize=16)
def entrance(matrix: Matrix, box: Box | None) -> bytes:
    """Write the code that begins a form, with `box` in the form's own space. `Leave` ends the form."""
    return b"%s Enter%s" % (syntax.numbers(matrix), b"" if box is None else b" " + crop(box))
