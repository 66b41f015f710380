"""Small tools that know nothing of printing: geometry, files, threads and PostScript tokens."""
