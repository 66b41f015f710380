"""Read the options that give some pages another paper, tray or type.

They have three spellings: IPP's `overrides` (PWG 5100.6), `2-3:media-source=tray-2`, and `first-page-media`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from spooler.ticket.options import values
from spooler.ticket.options.text import split_options

PAPER_OPTIONS = ("media", "media-source", "media-type")
LAST = 2**31 - 1  # IPP's number for the last page. One less stands for the page before it.
FOR_PAGES = re.compile(r"([-,0-9]+):(.+)")

_PPD_NAMES = {
    "pagesize": "media",
    "pageregion": "media",
    "inputslot": "media-source",
    "mediatype": "media-type",
}
_COLLECTION = re.compile(r"\s*(\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})\s*(?:,|$)")
_ALLOWED = (
    "collections such as {pages=1-2 media-source=tray-1}, with media, media-col, media-source or media-type"
)


@dataclass(frozen=True)
class Override:
    """The paper that is asked for some pages of the document."""

    pages: tuple[tuple[int, int], ...]
    media: str | None = None
    media_source: str | None = None
    media_type: str | None = None


def members_of(collection: str) -> dict[str, str]:
    return split_options(collection.strip().removeprefix("{").removesuffix("}"))


def paper_in(media_col: str) -> dict[str, str]:
    """Translate a media-col collection into `media`, `media-source` and `media-type`."""
    members = members_of(media_col)
    found: dict[str, str] = {
        name: members[name] for name in ("media-source", "media-type") if name in members
    }
    size = members_of(members.get("media-size", ""))
    if "media-size-name" in members:
        found["media"] = members["media-size-name"]
    elif size:
        length = values.whole_number(1, 10_000_000)
        width, height = (length(size.get(f"{axis}-dimension", "")) / 100 for axis in "xy")
        found["media"] = f"Custom.{width:g}x{height:g}mm"
    return found


def override(pages: str, members: Mapping[str, str]) -> Override:
    """Read the options for a range of pages. Only the paper may differ from page to page."""
    found: dict[str, str] = {}
    for given, text in members.items():
        name = values.plain(given).replace("_", "-")
        name = _PPD_NAMES.get(name, name)
        if name not in (*PAPER_OPTIONS, "media-col"):
            raise values.BadValueError("only media, media-col, media-source and media-type by page")
        found |= paper_in(text) if name == "media-col" else {name: text}
    return Override(values.page_ranges(pages), *(values.word(found.get(name, "")) for name in PAPER_OPTIONS))


def overrides(text: str) -> tuple[Override, ...]:
    """Read IPP's `overrides`, as CUPS spells it for a filter."""
    if values.plain(text) in ("", "none"):
        return ()
    found, at = [], 0
    while at < len(text):
        if not (collection := _COLLECTION.match(text, at)):
            raise values.BadValueError(_ALLOWED)
        members, at = members_of(collection[1]), collection.end()
        first, last = values.page_ranges(members.pop("document-copies", "1-"))[0]
        if first > 1 or last < LAST:
            raise values.BadValueError("overrides that hold for every copy")
        documents = values.page_ranges(members.pop("document-numbers", "1"))
        each = override(members.pop("pages", "1-"), members)
        if any(first == 1 or first >= LAST for first, _ in documents):
            found.append(each)
    return tuple(found)
