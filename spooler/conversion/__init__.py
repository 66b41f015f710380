"""The converter as a whole: a document, options and a printer's profile go in, and a job comes out."""

from spooler.conversion.pipeline import laid_out, run

__all__ = ["laid_out", "run"]
