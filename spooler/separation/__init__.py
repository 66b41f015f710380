"""Part a side of a raster job into plain text, which is stamped, and the rest, which PDFium draws."""

from spooler.separation.separator import Separator

__all__ = ["Separator"]
