"""Turn a picture file into a PDF, with each picture as large as suits the paper."""

import io
import warnings
from collections.abc import Callable, Iterable

from PIL import BmpImagePlugin, GifImagePlugin, Image, JpegImagePlugin, PngImagePlugin, WebPImagePlugin

from spooler.base.geometry import Box, Matrix, scaling
from spooler.errors import DamagedDocumentError, LimitError
from spooler.model.media import distance, portrait
from spooler.model.report import Report, page_list
from spooler.model.settings import Limits
from spooler.pdf.writer import numbers
from spooler.sources import detect, tiff
from spooler.sources.frames import ORIENTATION_TAG, ORIENTATIONS, Frame, own_size
from spooler.sources.images import BROKEN, ImageWriter, png_chunks
from spooler.sources.margins import turned, within_margins
from spooler.sources.pages import PageWriter
from spooler.sources.spill import Spill
from spooler.sources.tiff_directories import read_directories
from spooler.ticket.options import JobOptions

# Image.open would try formats that are not meant, and apply Pillow's own limit on pixels in place of ours.
_READERS: dict[str, Callable[[io.BytesIO], Image.Image]] = {
    detect.JPEG: JpegImagePlugin.JpegImageFile,
    detect.PNG: PngImagePlugin.PngImageFile,
    detect.GIF: GifImagePlugin.GifImageFile,
    detect.BMP: BmpImagePlugin.BmpImageFile,
    detect.WEBP: WebPImagePlugin.WebPImageFile,
}


def write(
    data: bytes,
    kind: str,
    spill: Spill,
    options: JobOptions,
    paper: tuple[float, float],
    printable: Box,
    limits: Limits,
    report: Report,
) -> None:
    """Write a page for each picture. Damage is refused, unless the job asks to print what there is."""
    writer = PageWriter(spill, limits)
    images = ImageWriter(
        writer, limits, len(data), keep_alpha=bool(options.underlay), salvage=options.damaged == "print"
    )
    name = detect.describe(kind).removeprefix("a ")
    damaged, printed, number, ends = [], 0, 0, True
    try:
        with warnings.catch_warnings(action="ignore"):
            if kind == detect.TIFF:
                whole, ends = read_directories(lambda n, at: data[at : at + n], len(data), limits.pages + 1)
                limits.enforce("pages", len(whole), "the document's length")
                frames: Iterable[Frame] = tiff.frames(data, whole, images)
            else:
                frames = [_only_frame(data, kind, images, report)]
            for number, (image, size, upright) in enumerate(frames, 1):
                if not image.whole:
                    damaged.append(number)
                if image.reference:
                    size = _page_size(size if upright.a else size[::-1], paper, printable, options)
                    content = b"%s cm/P Do" % numbers(*upright @ scaling(*size))
                    writer.page(size, content, b"/XObject<</P %s>>" % image.reference)
                    printed += 1
    except Image.DecompressionBombError:
        raise LimitError(f"the {name} is too large to decode in this format") from None
    except BROKEN as error:
        raise DamagedDocumentError(f"the {name} is damaged or cut short: {error}") from error
    if not printed and (images.salvage or not number):
        raise DamagedDocumentError(f"the {name} is damaged or cut short: nothing of it can be read")
    if damaged or not ends:
        losses = [f"data is lost on {page_list(damaged)}"] if damaged else []
        losses += [] if ends else [f"whatever followed page {number} is lost"]
        if not images.salvage:
            raise DamagedDocumentError(
                f"the {name} is damaged or cut short: {', and '.join(losses)}. "
                "The option damaged=print prints what is left"
            )
        report.warn(f"The {name} is damaged or cut short: {', and '.join(losses)}.")
    writer.close()


def _only_frame(data: bytes, kind: str, images: ImageWriter, report: Report) -> Frame:
    """Read a file of a format that holds one picture, or an animation."""
    picture = _READERS[kind](io.BytesIO(data))
    images.check_size(picture.size)
    info = picture.info
    size = own_size(picture.size, info.get("dpi"), info.get("aspect") or info.get("jfif_density"))
    upright = _upright(next(png_chunks(data, b"eXIf"), None) if kind == detect.PNG else None, picture)
    if kind == detect.JPEG:
        return Frame(images.jpeg(picture, data), size, upright)
    if getattr(picture, "is_animated", False):
        report.warn("The picture is an animation. Only its first frame is printed.")
    return Frame(images.png(picture, data) if kind == detect.PNG else images.decoded(picture), size, upright)


def _upright(late_exif: bytes | None, picture: Image.Image) -> Matrix:
    """Read the orientation. A PNG's own method would decode the picture to find EXIF data behind it."""
    if late_exif:
        picture.info["exif"] = late_exif
    try:
        return ORIENTATIONS.get(Image.Image.getexif(picture).get(ORIENTATION_TAG, 1), Matrix())
    except BROKEN:
        return Matrix()


def _page_size(
    own: tuple[float, float], paper: tuple[float, float], printable: Box, options: JobOptions
) -> tuple[float, float]:
    """Return the largest size that fits, unless the job asks for the picture's own or that is the paper's."""
    mode = options.print_scaling
    if mode == "none" or distance(portrait(own), portrait(paper)) <= 5:
        return own
    area = within_margins(Box(0, 0, *paper), printable, options)
    turns = (0, 90) if options.orientation_requested is None else (options.orientation_requested,)
    rooms = (turned(paper, area, turn)[1] for turn in turns)
    scale = max(min(room.width / own[0], room.height / own[1]) for room in rooms) * (1 - 1e-6)
    scale = min(1, scale) if mode == "auto-fit" else scale
    return max(0.01, own[0] * scale), max(0.01, own[1] * scale)
