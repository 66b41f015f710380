"""Stamp a side's plain text from cached glyphs, and leave the rest of it to PDFium."""
