"""Which page lands where on which sheet. Arithmetic only."""
