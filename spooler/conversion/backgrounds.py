"""Let an underlay show through a page that paints its own white background, as printed stock would."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pikepdf

from spooler.base.geometry import IDENTITY, Box
from spooler.graphics import paths
from spooler.graphics.display_list import PAGE_STATE, STROKE, Mark, Path
from spooler.graphics.placement import marks_inside, placed
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form, ImageObject
from spooler.pdf import objects
from spooler.pdf.content import Content, Layer, Scope
from spooler.pdf.page import Page

_MAY_COVER = re.compile(rb"(?<![A-Za-z/])(?:[fFbB]|Do|BI)(?![A-Za-z0-9])")
_FILL_AT_END = re.compile(rb"(?:f\*?|F)\s*\Z")
_WHITES = ((1,), (1, 1, 1), (0, 0, 0, 0))
_MOST_OF_THE_PAGE = 0.6
_UNIT = Box(0, 0, 1, 1)


def without_background(page: Page, resources: ResourceCache) -> tuple[Page, bool]:
    """Take out the white fills with which a page begins, which change nothing on white paper.

    Also tell whether the page still covers what is under it, with a scan or with white that is painted later.
    """
    own, *annotations = page.layers
    content = own.content
    if not _MAY_COVER.search(content.data):
        return page, False
    data, is_leading, covers = bytearray(content.data), True, False
    for mark in placed(content, PAGE_STATE._replace(matrix=own.matrix), resources):
        is_leading = is_leading and _is_white_fill(mark)
        if is_leading and (fill := _FILL_AT_END.search(content.data, max(0, mark.end - 4), mark.end)):
            data[fill.start() : mark.end] = b"n".ljust(mark.end - fill.start())
        elif covers := any(_covers(each, page.box) for each in _unfolded(mark, resources)):
            break
    resources.end_page()
    if data == content.data:
        return page, covers
    layers = [Layer(replace(content, parts=(bytes(data),)), own.matrix, own.clip, own.page), *annotations]
    return replace(page, load=lambda: layers), covers


def multiplied(page: Page) -> Page:
    """Return a page that only darkens what is under it, so that an underlay can be drawn on top."""
    layers = []
    for layer in page.layers:
        content = layer.content
        origin, matrix = content.scope.origin, content.matrix @ layer.matrix
        form = origin.pdf.make_stream(
            content.data,
            Subtype=pikepdf.Name.Form,
            BBox=list(content.bbox or layer.clip.under(matrix.inverse())),
            Matrix=list(matrix),
            Group=pikepdf.Dictionary(S=pikepdf.Name.Transparency, I=True),
            Resources=next(filter(None, map(objects.dictionary, content.scope.chain)), pikepdf.Dictionary()),
        )
        names = pikepdf.Dictionary(
            ExtGState=pikepdf.Dictionary(Multiply=pikepdf.Dictionary(BM=pikepdf.Name.Multiply)),
            XObject=pikepdf.Dictionary(Underlay=form),
        )
        call = Content(Scope(origin, (names,)), (b"/Multiply gs /Underlay Do",), is_page=True)
        layers.append(Layer(call, IDENTITY, layer.clip, layer.page))
    return replace(page, load=lambda: layers)


def _unfolded(mark: Mark, resources: ResourceCache) -> Iterator[Mark]:
    """Yield a mark, or else the marks of the form that it draws."""
    if isinstance(mark.shape, Form):
        for each in marks_inside(mark, resources.content(mark.shape), resources, reset=False):
            yield from _unfolded(each, resources)
    else:
        yield mark


def _is_white_fill(mark: Mark) -> bool:
    fill = mark.state.fill
    is_fill = isinstance(mark.shape, Path) and mark.shape.painting is not STROKE
    return (
        is_fill
        and fill is not None
        and fill.pattern is None
        and tuple(round(v, 2) for v in fill.color) in _WHITES
    )


def _covers(mark: Mark, page: Box) -> bool:
    shape = mark.shape
    if (
        isinstance(shape, ImageObject)
        and not shape.takes_color
        and objects.entry(shape.source, "SMask") is None
    ):
        box = _UNIT
    elif isinstance(shape, Path) and _is_white_fill(mark):
        box = paths.bounds(shape.outline)
    else:
        return False
    return (box.under(mark.state.matrix) & page).area >= _MOST_OF_THE_PAGE * page.area
