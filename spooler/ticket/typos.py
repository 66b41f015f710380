"""Say which of the options that someone typed will have no effect."""

from spooler.model.profile import Profile
from spooler.ticket.options import JobOptions
from spooler.ticket.options.names import KNOWN_NAMES

# What clients and the CUPS scheduler add to every job.
_ADMINISTRATIVE = ("job-", "document-", "time-at-", "date-time-at-", "printer-", "ipp-", "ap_", "com.apple.")


def unknown_options(options: JobOptions, profile: Profile) -> list[str]:
    """Return a warning for each name that is neither ours nor a feature of the printer's PPD."""
    if not options.extra:
        return []
    features = profile.ppd.features if profile.ppd else {}
    known = {name.lower(): name for name in (*KNOWN_NAMES, *features)}
    sentences = []
    for name in options.extra:
        if name.lower() in known:
            continue
        from difflib import get_close_matches  # only here, to save start-up time

        near = get_close_matches(name.lower(), known, n=1, cutoff=0.75)
        if near or not name.lower().startswith(_ADMINISTRATIVE):
            hint = f" Did you mean {known[near[0]]}?" if near else ""
            sentences.append(f"The option {name[:80]!r} is unknown and is ignored.{hint}")
    return sentences
