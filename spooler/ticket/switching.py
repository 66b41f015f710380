"""Check that a printer can be told to change its tray or its type of paper in the middle of a job."""

from collections.abc import Mapping

from spooler.errors import OptionError
from spooler.model.profile import Profile
from spooler.pwg.headers import MEDIA_POSITIONS
from spooler.ticket.choices import device_parameters, has_code, ipp_keyword

_KEYS = {
    "media-source": ("InputSlot", "ManualFeed", "media-source"),
    "media-type": ("MediaType", "media-type"),
}
_FOR_THE_JOB = ("JCLSetup", "ExitServer", "Prolog")  # sections of a PPD whose code cannot be sent for a page


def cannot_switch(option: str, why: str) -> OptionError:
    return OptionError(
        f"{option} cannot change within a job, because {why}; print those pages as a job of their own"
    )


def switch(
    option: str, value: str, wanted: Mapping[str, str], usual: Mapping[str, str], profile: Profile
) -> dict[str, str]:
    """Return the choices that select the tray or the type `value` for a page.

    `wanted` are the choices of a whole job with that value, and `usual` are those of this job.
    """
    choices = {key: wanted[key] for key in _KEYS[option] if key in wanted}
    keyword = ipp_keyword(option, value)
    if profile.ppd is None:
        if profile.format == "ps" and not profile.copies_by_attribute:  # which only an IPP printer has
            raise cannot_switch(option, "only a PPD tells how PostScript selects it on this printer")
        if profile.copies_by_attribute and not choices and keyword not in ("auto", "stationery"):
            raise cannot_switch(option, "the printer's description offers none")
        if option == "media-source" and not profile.copies_by_attribute and keyword not in MEDIA_POSITIONS:
            raise cannot_switch(option, f"a raster header has no number for {value}")
        return choices or {option: keyword}
    if not choices.keys() & profile.ppd.features.keys():
        raise cannot_switch(option, "the printer's description offers none")
    for key, name in choices.items() - usual.items():
        feature = profile.ppd.features[key]
        code = feature.choices[name].code if name in feature.choices else b""
        is_idle = name in (feature.default, "False") or ipp_keyword(option, name) == "auto"
        if profile.format == "ps":
            is_said = (
                profile.ppd.postscript and feature.section not in _FOR_THE_JOB and (has_code(code) or is_idle)
            )
        else:
            is_said = not profile.ppd.postscript and (bool(device_parameters(code)) or is_idle)
            is_said |= profile.format == "pwg" and (
                option == "media-type" or ipp_keyword(option, name) in MEDIA_POSITIONS
            )
        if not is_said:
            raise cannot_switch(option, f"the printer's PPD sets {key} once for the whole job")
    return choices
