"""Draw pages with PDFium: for raster jobs, for patches in PostScript jobs, and for previews."""
