"""The page headers and the run-length code of PWG, Apple and CUPS raster, for reading and writing."""
