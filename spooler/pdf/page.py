"""A page as it prints: its size, and the layers of content on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.pdf import objects
from spooler.pdf.content import Content, Layer, Origin, Scope

_LETTER = Box(0, 0, 612, 792)

# From a page's dictionary, number, scope and the matrix into page space, to its annotations and their places.
Annotate = Callable[[Any, int, Scope, Matrix], Iterable[tuple[Content, Matrix]]]


@dataclass(eq=False)
class Page:
    """A page whose layers are read on first use. Page space runs upright from (0, 0), in points."""

    number: int
    width: float
    height: float
    load: Callable[[], Sequence[Layer]] = field(repr=False)

    @property
    def box(self) -> Box:
        return Box(0, 0, self.width, self.height)

    def unread(self) -> "Page":
        """Make a copy that does not hold on to the contents which this one has read."""
        return Page(self.number, self.width, self.height, self.load)

    @cached_property
    def layers(self) -> Sequence[Layer]:
        return self.load()


def read_page(
    page: Any, attributes: Mapping[str, Any], number: int, origin: Origin, annotate: Annotate | None
) -> Page:
    """Measure a page. `attributes` are those that a page may inherit, with their values for this one."""
    unit = objects.number(objects.entry(page, "UserUnit"), 1)
    box, upright = _frame(
        objects.box(attributes.get("MediaBox")),
        objects.box(attributes.get("CropBox")),
        unit if unit > 0 else 1,
        objects.integer(attributes.get("Rotate")) % 360,
    )
    origin.limits.enforce("page_size", max(box), f"the size of page {number}")

    def load() -> list[Layer]:
        scope = Scope(origin, (attributes.get("Resources"),))
        parts = tuple(objects.one_or_many(objects.entry(page, "Contents")))
        own = Content(scope, parts, group=objects.entry(page, "Group"), is_page=True)
        layers = [Layer(own, upright, box, number)]
        if annotate and "/Annots" in page:
            for content, placement in annotate(page, number, scope, upright):
                layers.append(Layer(content, placement, box, number))
        return layers

    return Page(number, box.width, box.height, load)


@lru_cache(maxsize=16)
def _frame(media: Box | None, crop: Box | None, unit: float, rotate: int) -> tuple[Box, Matrix]:
    """Work out the page's box in page space, and the matrix that leads there."""
    media = _LETTER if media is None or media.empty else media
    crop = (crop or media) & media
    crop = media if crop.empty else crop
    width, height = crop.width * unit, crop.height * unit
    turns = {
        90: Matrix(0, -1, 1, 0, 0, width),
        180: Matrix(-1, 0, 0, -1, width, height),
        270: Matrix(0, 1, -1, 0, height, 0),
    }
    upright = translation(-crop.left, -crop.bottom) @ scaling(unit, unit) @ turns.get(rotate, Matrix())
    return Box(0, 0, height, width) if rotate in (90, 270) else Box(0, 0, width, height), upright


def stack(parts: Sequence[tuple[Page, Matrix]], width: float, height: float, number: int) -> Page:
    """Make one page of several, bottom first, each placed by its matrix and clipped to its own size."""

    def load() -> list[Layer]:
        return [
            Layer(
                layer.content,
                layer.matrix @ matrix,
                layer.clip.under(matrix) & Box(0, 0, width, height),
                number,
            )
            for page, matrix in parts
            for layer in page.layers
        ]

    return Page(number, width, height, load)
