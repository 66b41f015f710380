"""Parse options, under any of their names, into `JobOptions`."""

from collections.abc import Mapping
from typing import Any

from spooler.ticket.options import values
from spooler.ticket.options.job_options import READERS, JobOptions, field_of, refusal
from spooler.ticket.options.names import merge_options


def parse_options(given: Mapping[str, object]) -> JobOptions:
    """Parse options. Unknown names are kept in `extra`: they may be a PPD's, and clients send many more."""
    fields: dict[str, Any] = {"extra": {}, "shared": {}}
    for name, text in merge_options(given).items():
        if name not in READERS:
            fields["shared" if name.startswith("*") else "extra"][name.removeprefix("*")] = text
            continue
        try:
            fields[field_of(name)] = READERS[name](text)
        except values.BadValueError as allowed:
            raise refusal(name, text, str(allowed)) from None
    return JobOptions(**fields)
