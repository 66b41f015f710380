"""Fonts: what each code of a PDF font prints, and a new PostScript font that prints it."""
