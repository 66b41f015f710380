"""Parse options, under any of their names, into `JobOptions`."""

from collections.abc import Mapping
from typing import Any

from spooler.ticket.options import values
from spooler.ticket.options.job_options import READERS, JobOptions, field_of, refusal
from spooler.ticket.options.names import merge_options
from spooler.ticket.options.overrides import FOR_PAGES, override


def parse_options(given: Mapping[str, object]) -> JobOptions:
    """Parse options. Unknown names are kept in `extra`: they may be a PPD's, and clients send many more."""
    fields: dict[str, Any] = {"extra": {}, "shared": {}}
    by_page = []
    for name, text in merge_options(given).items():
        try:
            if found := FOR_PAGES.fullmatch(values.plain(name)):
                by_page.append(override(found[1], {found[2]: text}))
            elif name in READERS:
                fields[field_of(name)] = READERS[name](text)
            else:
                fields["shared" if name.startswith("*") else "extra"][name.removeprefix("*")] = text
        except values.BadValueError as allowed:
            raise refusal(name, text, str(allowed)) from None
    fields["overrides"] = (*fields.get("overrides", ()), *by_page)
    return JobOptions(**fields)
