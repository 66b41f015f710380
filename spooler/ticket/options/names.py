"""Bring the names that lp, PPDs and IPP have for one option down to one, so that a later layer wins."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping

from spooler.errors import OptionError
from spooler.model.profile import Sides
from spooler.ticket.options import values
from spooler.ticket.options.job_options import READERS, refusal
from spooler.ticket.options.overrides import members_of, paper_in

# Gives the options that a value stands for, or None if only the printer's PPD can know.
Alias = Callable[[str], Mapping[str, str] | None]

_DUPLEX_NAMES: Mapping[Sides, str] = {
    "one-sided": "none false off no simplex",
    "two-sided-long-edge": "duplexnotumble notumble longedge long-edge top true on yes",
    "two-sided-short-edge": "duplextumble tumble shortedge short-edge bottom",
}
DUPLEX_CHOICES = {name: sides for sides, names in _DUPLEX_NAMES.items() for name in (*names.split(), sides)}
GRAY_CHOICE = re.compile(r"gr[ae]y|mono|black|^(cm)?bw$|^k$", re.IGNORECASE)
COLOR_CHOICE = re.compile(r"colou?r|rgb|cmy", re.IGNORECASE)


def _renamed(name: str) -> Alias:
    return lambda text: {name: text}


def _by_table(name: str, table: Mapping[str, str]) -> Alias:
    read = values.one_of(table)
    return lambda text: {name: read(text)}


def _switch(name: str, on: str, off: str) -> Alias:
    return lambda text: {name: on if values.boolean(text) else off}


def _duplex(text: str) -> Mapping[str, str] | None:
    sides = DUPLEX_CHOICES.get(values.plain(text))
    return None if sides is None else {"sides": sides}


def _color_model(text: str) -> Mapping[str, str] | None:
    """Translate ColorModel into our option. The PPD's name stays too, as it may have several greys."""
    mode = "monochrome" if GRAY_CHOICE.search(text) else "color" if COLOR_CHOICE.search(text) else None
    return None if mode is None else {"print-color-mode": mode, "ColorModel": text}


def _resolution(text: str) -> Mapping[str, str] | None:
    return {"printer-resolution": text} if values.dots_per_inch(text) else None


def _job_sheets_col(text: str) -> Mapping[str, str]:
    members = members_of(text)
    found = {"job-sheets": members["job-sheets"]} if "job-sheets" in members else {}
    paper = ",".join(filter(None, (members.get("media"), *paper_in(members.get("media-col", "")).values())))
    return found | ({"job-sheets-media": paper} if paper else {})


def _media_col(text: str) -> Mapping[str, str]:
    members, found = members_of(text), paper_in(text)
    edges = ("left", "bottom", "right", "top")
    if all(members.get(f"media-{edge}-margin") == "0" for edge in edges):
        found |= {f"page-{edge}": "0" for edge in edges}
    return found


_LANDSCAPE = {"orientation-requested": "landscape", "preferred-landscape": "true"}
_COLLATED = {
    "separate-documents-collated-copies": "true",
    "separate-documents-uncollated-copies": "false",
    "single-document": "true",
    "single-document-new-sheet": "true",
}
_DELIVERY = {
    f"{order}-order{face}": meaning
    for order, meaning in (("same", "normal"), ("reverse", "reverse"))
    for face in ("", "-face-down", "-face-up")
}
_DIRECTIONS = {
    "toright-tobottom": "lrtb",
    "toright-totop": "lrbt",
    "toleft-tobottom": "rltb",
    "toleft-totop": "rlbt",
    "tobottom-toright": "tblr",
    "tobottom-toleft": "tbrl",
    "totop-toright": "btlr",
    "totop-toleft": "btrl",
}

# Given beside the option that they stand for, these yield to it, as in CUPS.
_OLDER: Mapping[str, Alias] = {
    "landscape": lambda text: _LANDSCAPE if values.boolean(text) else {"orientation-requested": "none"},
    "portrait": lambda text: {"orientation-requested": "portrait"} if values.boolean(text) else _LANDSCAPE,
    "pdfautorotate": _renamed("auto-rotate"),
    "nopdfautorotate": _switch("auto-rotate", "false", "true"),
    "fit-to-page": _switch("print-scaling", "fit", "auto"),
    "fitplot": _switch("print-scaling", "fit", "auto"),
    "fill": _switch("print-scaling", "fill", "auto"),
    "crop-to-fit": _switch("print-scaling", "none", "auto"),
    "multiple-document-handling": _by_table("collate", _COLLATED),
    "sheet-collate": _by_table("collate", {"collated": "true", "uncollated": "false"}),
    "output-order": _renamed("outputorder"),
    "page-delivery": lambda text: _by_table("outputorder", _DELIVERY)(text) if "order" in text else {},
    "presentation-direction-number-up": _by_table("number-up-layout", _DIRECTIONS),
    "input-page-ranges": _renamed("page-ranges"),
    "output-mode": _renamed("print-color-mode"),
    "media-col": _media_col,
    "job-sheets-col": _job_sheets_col,
    "ap-firstpage-pagesize": _renamed("first-page-media"),
    "ap-firstpage-pageregion": _renamed("first-page-media"),
    "ap-firstpage-inputslot": _renamed("first-page-media-source"),
    "ap-firstpage-mediatype": _renamed("first-page-media-type"),
    "ap-firstpage-manualfeed": lambda text: (
        {"first-page-media-source": "manual"} if values.truth(text) else {}
    ),
    "pageregion": _renamed("media"),
    "mirrorprint": _renamed("mirror"),
    "title": _renamed("job-name"),
    "user": _renamed("requesting-user-name"),
}
# These prevail over it, as in CUPS.
_FROM_PPD: Mapping[str, Alias] = {
    "duplex": _duplex,
    "pagesize": _renamed("media"),
    "inputslot": _renamed("media-source"),
    "mediatype": _renamed("media-type"),
    "outputbin": _renamed("output-bin"),
    "resolution": _resolution,
    "colormodel": _color_model,
}
KNOWN_NAMES = (*READERS, *_OLDER, *_FROM_PPD)
# In a PPD these mean what they mean to us.
_STANDARD = (*_FROM_PPD, "pageregion", "mirrorprint", "collate", "outputorder")


def merge_options(*layers: Mapping[str, object], features: Collection[str] | None = None) -> dict[str, str]:
    """Merge layers of options into text under one name each. A later layer wins, whichever name it uses.

    A name of ours may be a PPD's too, as `Booklet` is. `features` has the PPD's keywords, once they are
    known. Until then any such name with capitals may be one. It stays as it is if its value is none of ours.
    If it is one, `*Booklet` is noted beside our option, and the ticket decides which of them is meant.
    """
    keywords = None if features is None else {keyword.lower(): keyword for keyword in features}
    merged: dict[str, tuple[str, str]] = {}  # by the name in small letters
    for layer in layers:
        for name, text in _resolved(layer, keywords):
            if name == "print-color-mode":
                merged.pop("colormodel", None)
            elif name == "orientation-requested":
                merged.pop("preferred-landscape", None)
            key = name.lower()
            slot = f"*{key}" if name != key and key in KNOWN_NAMES and key not in _FROM_PPD else key
            if key in _STANDARD:
                merged.pop(f"*{key}", None)
            merged.pop(slot, None)
            merged[slot] = name, text
    return dict(merged.values())


def meaning_of(name: str, text: str) -> Mapping[str, str]:
    """Translate one of our alias names into the options that it sets.

    Raise OptionError for a foreign value.
    """
    key = name.lower()
    alias = _OLDER.get(key) or _FROM_PPD.get(key)
    try:
        meaning = (alias(text) or {}) if alias else {key: text}
        for option in meaning.keys() & READERS.keys():
            READERS[option](meaning[option])
    except values.BadValueError as allowed:
        raise refusal(name, text, str(allowed)) from None
    return meaning


def _resolved(layer: Mapping[str, object], keywords: Mapping[str, str] | None) -> Iterator[tuple[str, str]]:
    named = [(values.plain(str(name)).replace("_", "-"), str(name).strip(), layer[name]) for name in layer]
    for key, name, value in sorted(named, key=lambda item: (item[0] in _FROM_PPD) - (item[0] in _OLDER)):
        if value is None or (key.startswith("*") and keywords is not None and key[1:] not in keywords):
            continue
        text, alias = _as_text(value), _OLDER.get(key) or _FROM_PPD.get(key)
        if keyword := _shared_name(key, name, keywords):
            try:
                meaning_of(key, text)
            except OptionError:
                yield keyword, text
                continue
            if name != key and key not in _STANDARD:
                yield f"*{keyword}", text
                if keywords and key in layer:  # a form that offers both has sent both
                    continue
        try:
            meaning = alias(text) if alias else None
        except values.BadValueError as allowed:
            raise refusal(name, text, str(allowed)) from None
        yield from [(key if key in READERS else name, text)] if meaning is None else meaning.items()


def _shared_name(key: str, name: str, keywords: Mapping[str, str] | None) -> str | None:
    """Return the PPD's spelling of a name of ours, if the PPD has it or may turn out to."""
    if key not in KNOWN_NAMES or key in _FROM_PPD:
        return None
    if keywords is None:
        return name if name != key and name.isascii() and name.isalpha() else None
    keyword = keywords.get(key)
    return keyword.capitalize() if keyword == key else keyword


def _as_text(value: object) -> str:
    """Spell a value from YAML, JSON or Python as lp would."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "{" + " ".join(f"{name}={_as_text(member)}" for name, member in value.items()) + "}"
    if isinstance(value, list | tuple):
        return ",".join(map(_as_text, value))
    return str(value)
