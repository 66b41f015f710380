"""Pages as pixels: rendering, halftoning, and the PWG, Apple and CUPS raster formats."""
