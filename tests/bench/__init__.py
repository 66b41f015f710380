"""Measure spooler beside its peers. Run it with `make bench`."""
