"""Write PostScript."""
