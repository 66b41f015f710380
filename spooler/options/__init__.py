"""Job options under their IPP names, with one parser and one meaning for every way in."""

from spooler.options.job import JobOptions, parse_options
from spooler.options.names import merge_options
from spooler.options.text import split_arguments, split_options

__all__ = ["JobOptions", "merge_options", "parse_options", "split_arguments", "split_options"]
