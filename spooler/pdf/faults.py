"""The signal that one object must be left to the renderer."""

import pikepdf

# What a document that is malformed in a new way can cause. The renderer may still read it.
SURPRISES = (pikepdf.PdfError, ArithmeticError, LookupError, RecursionError, TypeError, ValueError)


class Untranslatable(Exception):
    """An object cannot be written as PostScript. The message is a noun phrase, for the report."""
