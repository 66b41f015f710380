"""Use PDFium's image decoders, which it offers only for an image on a page."""

import io
from typing import Any

import numpy as np
import pikepdf
import pypdfium2
from numpy.typing import NDArray

from spooler.pdf.faults import DamagedObject
from spooler.pdf.pdfium import alone


@alone()
def by_pdfium(
    data: bytes, codec: str, size: tuple[int, int], parameters: dict[str, Any]
) -> NDArray[np.uint8]:
    """Decode an image to rows of grey or RGB pixels. A parameter that is given as bytes is a stream."""
    file = io.BytesIO()
    with pikepdf.new() as pdf:
        stream = pdf.make_stream(data, Subtype=pikepdf.Name.Image, Width=size[0], Height=size[1])
        if codec != "JPXDecode":
            stream.ColorSpace, stream.BitsPerComponent = pikepdf.Name.DeviceGray, 1
        stream.Filter = pikepdf.Name("/" + codec)
        stream.DecodeParms = {
            k: pdf.make_stream(v) if isinstance(v, bytes) else v for k, v in parameters.items()
        }
        page = pdf.add_blank_page().obj
        page.Resources, page.Contents = {"/XObject": {"/I": stream}}, pdf.make_stream(b"/I Do")
        pdf.save(file, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)
    try:
        with pypdfium2.PdfDocument(file.getvalue()) as document:
            bitmap = next(document[0].get_objects()).get_bitmap()
            return np.array(bitmap.to_numpy().reshape(size[1], size[0], -1)[..., 2::-1])
    except (RuntimeError, StopIteration, ValueError) as error:
        raise DamagedObject("a damaged image") from error
