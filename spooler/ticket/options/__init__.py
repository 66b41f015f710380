"""This package reads job options under their IPP names, with one parser and one meaning for every intake."""

from spooler.ticket.options.arguments import split_arguments
from spooler.ticket.options.job_options import JobOptions
from spooler.ticket.options.names import merge_options
from spooler.ticket.options.parsing import parse_options
from spooler.ticket.options.text import split_options

__all__ = ["JobOptions", "merge_options", "parse_options", "split_arguments", "split_options"]
