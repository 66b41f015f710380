"""Decide whether a name that we and the printer's PPD both have means our option or the PPD's."""

from dataclasses import replace

from spooler.model.profile import Profile
from spooler.ticket.choices import choice_named
from spooler.ticket.options import JobOptions
from spooler.ticket.options.job_options import READERS, field_of
from spooler.ticket.options.names import KNOWN_NAMES, meaning_of


def keywords_of(profile: Profile) -> list[str]:
    """List the names of the PPD's options, for `merge_options`."""
    return list(profile.ppd.features) if profile.ppd else []


def assigned(options: JobOptions, profile: Profile) -> JobOptions:
    """Give each shared name to the PPD if the PPD has that choice, and otherwise keep it as our option.

    Raise OptionError for a value that neither has.
    """
    features = {key.lower(): each for key, each in profile.ppd.features.items()} if profile.ppd else {}
    for name, text in options.extra.items():
        if name.lower() in KNOWN_NAMES and name.lower() not in features:
            meaning_of(name, text)
    for name, text in options.shared.items():
        feature = features.get(name.lower())
        if feature is None or not (feature.custom or choice_named(feature, text)):
            continue
        ours = meaning_of(name, text) if name.lower() in KNOWN_NAMES else {}
        # An option of ours that has been given another value since then stands.
        undone = {
            field_of(option): getattr(JobOptions(), field_of(option))
            for option, value in ours.items()
            if getattr(options, field_of(option)) == READERS[option](value)
        }
        options = replace(options, extra={**options.extra, feature.keyword: text}, **undone)
    return replace(options, shared={}) if options.shared else options
