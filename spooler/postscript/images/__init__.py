"""Write images: passed on where the printer has their filter, else decoded and compressed again."""
