"""The converter as a whole: a document, options and a printer's profile go in, and a job comes out."""

from spooler.conversion.pipeline import EarlyStart, for_document, laid_out, run, run_part

__all__ = ["EarlyStart", "for_document", "laid_out", "run", "run_part"]
