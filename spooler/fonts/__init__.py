"""Read a document's fonts, and choose the glyph or the substitute that each code prints."""
