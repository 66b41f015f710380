"""Translate an image of the document."""

from dataclasses import dataclass, field

from spooler.base.geometry import Box
from spooler.graphics.xobjects import ImageObject
from spooler.pdf.faults import DAMAGED_IMAGE, DamagedObject, Untranslatable
from spooler.pdf.image import Image
from spooler.pdf.image_dictionaries import read_image
from spooler.postscript.context import JobContext
from spooler.postscript.images.conversion import NeedsBlending, one_bit, samples_of
from spooler.postscript.images.samples import add_samples
from spooler.postscript.resources import Drawing, Trait

_VERY_LARGE = 20_000_000  # bytes of samples
_FEW_PIXELS = 40_000  # many programs set /Interpolate on every image, and larger ones seldom show blocks
_WORTH_REDUCING = 200_000  # bytes


@dataclass(eq=False)
class Picture(Drawing):
    """The drawing of an image. `image` is None if it cannot even be described."""

    image: Image | None = field(default=None, repr=False)
    variants: dict[object, Drawing] = field(default_factory=dict, repr=False)
    is_blendable: bool = False  # whether its obstacle is only its mask
    visible: Box | None = None  # the part of the unit square that such a mask does not hide altogether


def picture(graphic: ImageObject, job: JobContext) -> Picture:
    """Translate an image. One that the printer cannot be given is empty and has an obstacle."""
    result = Picture(job.key())
    result.takes_color, result.inline = graphic.takes_color, graphic.data is not None
    try:
        image = read_image(graphic.source, graphic.scope, job.spaces, graphic.data)
        result.image = image
        wants_smoothing = graphic.entries.values.get("Interpolate") is True
        if wants_smoothing and image.bits > 1 and 1 < image.pixels <= _FEW_PIXELS and not image.stencil:
            result.traits.add(Trait.COARSE)
        if image.stencil:
            result.traits.add(Trait.STENCIL)
            add_samples(result, one_bit(image, job.profile.level), job, stencil=True)
        elif image.mask is not None or image.color_key:
            from spooler.postscript.images.masks import add_masked

            add_masked(result, image, job)
        elif not image.space.invisible:
            _add_opaque(result, image, job)
    except Untranslatable as error:
        result.items, result.obstacle = [], str(error)
        if isinstance(error, NeedsBlending):
            result.is_blendable, result.visible = True, error.visible
        if isinstance(error, DamagedObject):
            job.report.warn(DAMAGED_IMAGE)
        return result
    if image.bits > 1 and result.memory > _WORTH_REDUCING and job.settings.image_resolution != 0:
        result.traits.add(Trait.FINE)
    return result


def _add_opaque(drawing: Drawing, image: Image, job: JobContext) -> None:
    if image.bits >= 8 and image.row_bytes * image.height > _VERY_LARGE:
        from spooler.postscript.images.strips import add_in_strips

        if add_in_strips(drawing, image, job):
            return
    add_samples(drawing, samples_of(image, job), job)
