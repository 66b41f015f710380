"""Take forms, transparency groups and soft masks apart, where that leaves the page as it was."""

import itertools
from collections.abc import Iterable, Iterator

from spooler.graphics.display_list import OPAQUE, Effects, Mark, Stretch
from spooler.graphics.extents import Extents
from spooler.graphics.paints import flat_color
from spooler.graphics.parameters import transparency
from spooler.graphics.placement import marks_inside, marks_of_stretch
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form
from spooler.pdf.faults import Untranslatable
from spooler.postscript.flatten.obstacles import obstacle_of
from spooler.postscript.translations import Translations

_MOST_COMPARED = 60  # marks of a group that are each checked against the others


def applies(effects: Effects) -> bool:
    """Tell whether these effects change a group, which takes the fill's alpha alone."""
    return effects._replace(stroke_alpha=1) != OPAQUE


def is_only_masked(mark: Mark) -> bool:
    """Tell whether a mark would be opaque without its soft mask."""
    return mark.state.effects._replace(soft_mask=None) == OPAQUE


def reason_for(effects: Effects) -> str:
    return transparency(effects.soft_mask, effects.blend, min(effects[:2])) or "transparency"


def opened(marks: Iterable[Mark], resources: ResourceCache) -> Iterator[Mark]:
    """Replace every stretch, and every form that is no group, by its own marks."""
    for mark in marks:
        shape = mark.shape
        if isinstance(shape, Form) and (content := resources.content(shape)).group is None:
            yield from opened(marks_inside(mark, content, resources, reset=False), resources)
        elif isinstance(shape, Stretch):
            yield from opened(marks_of_stretch(mark, resources), resources)
        else:
            yield mark


def distributed(
    marks: list[Mark], effects: Effects, extents: Extents, translations: Translations, *, isolated: bool
) -> tuple[list[Mark], bool]:
    """Put a group's effects on each of its opened marks. Also tells whether they may show through each other.

    That looks the same if no two of them overlap. It also does if they are flat and opaque, provided
    that each is blended only with what lay beneath the group.
    """
    apart = len(marks) <= _MOST_COMPARED and not any(
        a.overlaps(b) for a, b in itertools.combinations(map(extents.of, marks), 2)
    )
    plain = all(
        m.state.effects == OPAQUE and flat_color(m) and not obstacle_of(m, translations) for m in marks
    )
    if effects.soft_mask is not None or not (apart or plain):
        raise Untranslatable
    result = []
    for mark in marks:
        # In an isolated group, a mark with nothing beneath it has nothing to blend with.
        own = "Normal" if isolated else mark.state.effects.blend
        if "Normal" not in (own, effects.blend):
            raise Untranslatable
        result.append(with_alpha(mark, effects.fill_alpha, blend=effects.blend if own == "Normal" else own))
    return result, apart


def with_alpha(mark: Mark, alpha: float, **changes: object) -> Mark:
    old = mark.state.effects
    new = old._replace(fill_alpha=old.fill_alpha * alpha, stroke_alpha=old.stroke_alpha * alpha, **changes)  # type: ignore[arg-type]
    return mark._replace(state=mark.state._replace(effects=new))
