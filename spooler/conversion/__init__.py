"""The converter as a whole: a document, options and a printer's profile go in, and a job comes out."""

from spooler.conversion.pipeline import run

__all__ = ["run"]
