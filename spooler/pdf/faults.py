"""The signal that one object must be left to the renderer."""


class Untranslatable(Exception):
    """An object cannot be written as PostScript. The message is a noun phrase, for the report."""
