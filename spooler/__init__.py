"""A print spooler that turns PDF into PostScript or raster."""
