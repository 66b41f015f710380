"""Recode a very large picture strip by strip, so that it is never whole in memory."""

from dataclasses import replace
from functools import partial

from spooler.pdf import streams
from spooler.pdf.image import Image
from spooler.postscript.context import JobContext
from spooler.postscript.images.conversion import samples_of
from spooler.postscript.images.passing import as_stored
from spooler.postscript.images.samples import add_band
from spooler.postscript.resources import Drawing

_STRIP = 3_000_000  # bytes of samples
_MOSTLY_BLANK = 50  # times compressed; the printer then spends its time on pixels, and not on data


def add_in_strips(drawing: Drawing, image: Image, job: JobContext) -> bool:
    """Draw the image in strips. Return False if it is better sent as it is, or cannot be read so."""
    stored, space, profile = image.load(), image.space, job.profile
    if [link.name for link in stored.filters] != ["FlateDecode"]:
        return False
    # Most strips of a picture that is mostly blank are grey, or of two colours.
    shrinks = space.components > 1 and len(stored.data) * _MOSTLY_BLANK < image.row_bytes * image.height
    needs_no_change = space.components == 1 or (space.convert is None and profile.color)
    if needs_no_change and not shrinks and as_stored(image, profile.level, stored):
        return False
    top, lines = 0, max(1, _STRIP // image.row_bytes)
    try:
        for rows in streams.inflated_rows(stored, image.row_bytes, lines, image.limits):
            if not (height := min(len(rows) // image.row_bytes, image.height - top)):
                break
            strip = replace(image, height=height, load=partial(streams.Encoded, rows))
            add_band(drawing, samples_of(strip, job), top, top + height, image.height, job)
            top += height
    except ValueError:
        pass
    if top < image.height:  # it is damaged, and what can be saved of it is found by reading it whole
        drawing.items.clear()
    return top == image.height
