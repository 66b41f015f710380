"""Work out which page lands where on which sheet. Nothing here reads or draws a page."""
