"""Write the fonts of a PostScript job. Which glyphs they hold is decided in `spooler.fonts`."""
