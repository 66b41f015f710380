"""Flatten one page: blend what can be blended, and put patches where nothing else will do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from spooler.base.geometry import Box
from spooler.graphics.display_list import PAGE_STATE, Mark, Run, uses_stroke
from spooler.graphics.extents import Extents
from spooler.graphics.paints import flat_color, paints_of, recolored
from spooler.graphics.placement import windowed
from spooler.graphics.survey import Survey
from spooler.model.report import Route
from spooler.pdf.content import Content
from spooler.pdf.page import Page
from spooler.postscript import colors
from spooler.postscript.assembly import entrance
from spooler.postscript.flatten.compositor import CROWD, Compositor, Step, TooIntricate, Trail
from spooler.postscript.flatten.patches import Patches, snapped
from spooler.postscript.flatten.regions import Region, regions
from spooler.postscript.images.packing import Loss
from spooler.postscript.resources import Drawing
from spooler.postscript.translations import Translations
from spooler.render.swatches import rendered_rgb

_WORTH_OMITTING = 0.15  # the share of a stretch's objects that patches hide, from which it is translated anew


def flatten(
    page: Page,
    parts: Sequence[Drawing],
    scale: float,
    translations: Translations,
    patcher: Patches,
    *,
    unnest: bool = False,
) -> tuple[Iterable[Mark], Route, str] | None:
    """Return a page's opaque marks, its route and the reason, or None if it can stay as it is.

    `parts` are its layers as translated. With `unnest`, the result holds no forms and is never None.
    """
    try:
        compositor = _composed(page, parts, scale, translations, repeat=True, unnest=unnest)
    except TooIntricate:
        compositor = _composed(page, parts, scale, translations, repeat=False, unnest=unnest)
    if not (compositor.changes or unnest):
        return None
    steps = compositor.steps
    to_render = regions(steps)
    is_flat = compositor.has_crowd and all(_is_flat(step, to_render) for step in steps)
    loss = Loss.HUES | Loss.TONES if is_flat else Loss.HUES
    patches = _patches(page, steps, to_render, scale, patcher, loss) if to_render else {}
    marks = _marks(steps, to_render, patches, Extents(page.box))
    if not to_render:
        return marks, "rewritten", ", ".join(compositor.changes)
    return marks, "patched", ", ".join(dict.fromkeys(step.reason for step in steps if step.mark is None))


def _composed(
    page: Page,
    parts: Sequence[Drawing],
    scale: float,
    translations: Translations,
    *,
    repeat: bool,
    unnest: bool,
) -> Compositor:
    compositor = Compositor(page.box, scale, translations, repeat=repeat, unnest=unnest)
    for layer, part in zip(page.layers, parts, strict=True):
        content = layer.content
        framed = Drawing(translations.job.key())
        framed.takes_color = framed.takes_state = True
        framed.items.append(entrance(content.matrix, content.bbox))
        framed.call(part)
        framed.items.append(b"Leave")
        state = PAGE_STATE if layer.clip == page.box else windowed(PAGE_STATE, layer.clip)
        compositor.add_layer(Mark(framed, state._replace(matrix=layer.matrix)), content)
    return compositor


def _is_flat(step: Step, to_render: Sequence[Region]) -> bool:
    """Tell whether a step keeps the patches to flat paint, without a gradient or a picture."""
    if step.mark is None:
        return step.reason == CROWD
    if step.parts is not None:
        return not step.parts.survey.are(b"Do").any()
    return flat_color(step.mark) is not None or not any(each.box.overlaps(step.box) for each in to_render)


def _until(page: Page, trail: Trail) -> Page:
    """Cut the page down to as much as has been drawn at one point."""
    cut: Content | None = None
    for content, end in reversed(trail):
        data = content.data[:end]
        if cut is not None:  # the last operator is the call of the form that is cut short
            data = data.removesuffix(b"Do") + b" n"
        cut = replace(content, parts=(data,), tail=cut)
    index = next(index for index, layer in enumerate(page.layers) if layer.content is trail[0][0])
    layers = [*page.layers[:index], replace(page.layers[index], content=cut or trail[0][0])]
    return replace(page, load=lambda: layers)


def _patches(
    page: Page, steps: Sequence[Step], to_render: Sequence[Region], scale: float, patcher: Patches, loss: Loss
) -> dict[int, list[Drawing]]:
    """Render the pictures to put on the page after each step."""

    pixels = patcher.density(page.box, scale)
    moments: dict[int, list[Drawing]] = {region.after: [] for region in to_render}
    with patcher.rendering([_until(page, steps[after].trail) for after in moments], page) as rendering:
        for index, after in enumerate(moments):
            for box in (snapped(r.box, pixels) for r in to_render if r.after == after):
                moments[after].append(patcher.rendered(rendering, index, box, pixels, loss))
    return moments


def _marks(
    steps: Sequence[Step], to_render: Sequence[Region], patches: dict[int, list[Drawing]], extents: Extents
) -> Iterator[Mark]:
    for index, (mark, box, _, _, parts) in enumerate(steps):
        if mark is not None:
            later = [region.box for region in to_render if region.after >= index and region.box.overlaps(box)]
            if not later:
                yield mark
            elif parts is not None:
                yield from _showing(parts.survey, later, extents)
            elif not any(patch.covers(box) for patch in later):
                yield _matched(mark)
        for patch in patches.get(index, ()):
            yield Mark(patch, PAGE_STATE)


def _showing(survey: Survey, patches: Sequence[Box], extents: Extents) -> Iterator[Mark]:
    """Give what is to be sent of a stretch that these patches will be put on."""
    hidden = np.any([survey.within(patch) for patch in patches], axis=0)
    if hidden.all():
        return
    recolorings: dict[int, bytes] = defaultdict(bytes)

    def matched(mark: Mark) -> Mark:
        return _matched(mark) if any(map(extents.of(mark).overlaps, patches)) else mark

    if survey.may_use_cmyk():
        touched = np.any([survey.overlapping(patch) for patch in patches], axis=0) & ~hidden
        for mark in survey.marks(touched):
            if (new := matched(mark)) is mark:
                continue
            if isinstance(mark.shape, Run):  # a text object cannot hold q
                yield from map(matched, survey.marks(~hidden))
                return
            role = "stroke" if uses_stroke(mark) else "fill"
            recolorings[mark.end] += b" " + colors.setting(paints_of(new)[0], role, spots=False)
    is_worth_it = recolorings or hidden.mean() > _WORTH_OMITTING
    yield survey.revised(hidden, recolorings) if is_worth_it else survey.mark


def _matched(mark: Mark) -> Mark:
    """Give CMYK paint that runs on into a patch the patch's colour. Black stays black ink."""
    color = flat_color(mark)
    if color is None or len(color) != 4 or color == (0, 0, 0, 1):
        return mark
    return recolored(mark, rendered_rgb(color))
