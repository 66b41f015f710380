"""Put the documents of a finished job one after another in one stream."""

from spooler.ticket.choices import has_code
from spooler.ticket.finishing import finishing_features
from spooler.ticket.settling import Ticket

_END_OF_JOB = b"\x04"  # Ctrl-D


def separator(ticket: Ticket) -> bytes:
    """Return the bytes that end one PostScript job before the next, unless the PPD's job control does so."""
    ppd = ticket.profile.ppd
    return (
        b"" if ppd and ppd.postscript and ppd.jcl and ppd.jcl.end and ticket.options.emit_jcl else _END_OF_JOB
    )


def separable(ticket: Ticket) -> bool:
    """Tell whether each document orders its own finishing. A driver's filter orders it once for them all."""
    ppd = ticket.profile.ppd
    if ticket.profile.format != "ps" or ppd is None or not ppd.postscript:
        return False
    return any(
        has_code(feature.choices[ticket.choices.get(feature.keyword, feature.default or "")].code)
        for feature in finishing_features(ppd, ticket.choices)
    )
