"""Write the code that sets the printer up: a PPD's features or their standard forms, and the PJL wrapper."""

import re
import unicodedata
from collections.abc import Iterator

from spooler.base import syntax
from spooler.model.media import Media
from spooler.model.profile import Feature, Ppd
from spooler.ticket.choices import (
    DUPLEX_FEATURES,
    collation,
    color_switches,
    device_parameters,
    has_code,
    ipp_keyword,
)
from spooler.ticket.duplex import names_no_edge, sides_of
from spooler.ticket.feeds import FEED_KEYS, feed_of
from spooler.ticket.marking import marked
from spooler.ticket.settling import Ticket

UEL = b"\x1b%-12345X"  # PJL's Universal Exit Language
_SETUP = ("AnySetup", "DocumentSetup")
_BOOLEANS = (b"false", b"true")
_NO_PPD = Ppd({})


class Features:
    """This writes the set-up code for the options in one job's ticket."""

    def __init__(self, ticket: Ticket) -> None:
        self._ticket = ticket
        ppd = ticket.profile.ppd
        self._ppd = ppd if ppd and ppd.postscript else _NO_PPD
        paper = {"PageSize": ticket.media.keyword or ""} if ticket.media else {}
        self._marked = list(marked(self._ppd, {**ticket.choices, **paper}))
        self._jcl = self._ppd.jcl if ticket.options.emit_jcl else None
        # The features that some pages set otherwise. Each request for paper then sets them all.
        changes = ticket.paper_changes
        every = filter(None, (*changes.by_page, changes.first_page, changes.banner))
        switched = {key for each in every for key, _ in each.choices.items() - changes.usual.items()}
        self._switched = switched & self._ppd.features.keys()
        self.page_setup = b"".join(self._section("PageSetup"))

    def job_control(self, title: str) -> bytes:
        """Write the job control language, such as PJL, that comes before the PostScript."""
        if self._jcl is None:
            return b""
        begin, user = self._jcl.begin, self._ticket.options.user
        if begin.startswith(UEL + b"@PJL"):
            rest = re.sub(rb"(?m)^@PJL JOB\b.*\n?", b"", begin.removeprefix(UEL))
            begin = UEL + b'@PJL\n@PJL JOB NAME = "%s"\n' % _pjl_text(title) + rest
            begin += b'@PJL SET USERNAME = "%s"\n' % _pjl_text(user) if user else b""
        code = b"".join(choice.code for feature, choice in self._marked if feature.section == "JCLSetup")
        return begin + code.replace(b"&copies;", b"1") + self._jcl.to_postscript

    def job_control_end(self) -> bytes:
        return self._jcl.end if self._jcl else b""

    def prolog(self) -> Iterator[bytes]:
        for number, patch in enumerate(self._ppd.patches, 1):
            yield _tried(_feature("JobPatchFile", str(number), patch))
        yield from self._section("Prolog")

    def setup(self, media: Media) -> Iterator[bytes]:
        """Write the features that hold for the job, with the first side's paper in its place in the order."""
        paper = self._paper_feature(media)
        waiting = True
        if self._switched:
            yield b"SpoolerNoteFeed\n"
        for feature, choice in self._marked:
            if waiting and (paper is None or feature.order > paper.order or feature.keyword == "PageSize"):
                waiting = False
                yield self.paper(media)
            if feature.section in _SETUP and self._is_for_the_job(feature) and choice.code.strip():
                yield _tried(_feature(feature.keyword, choice.keyword, choice.code))
        if waiting:
            yield self.paper(media)
        yield from map(_tried, self._standard())

    def paper(self, media: Media) -> bytes:
        """Write the code that asks for this paper, unless it was the last one asked for."""
        size = syntax.numbers(round(side, 3) for side in media.size)
        feature = self._paper_feature(media)
        code = b""
        if feature and (choice := feature.choices.get(media.keyword or "")):
            code = _feature(feature.keyword, choice.keyword, choice.code)
            match device_parameters(choice.code).get("PageSize"):
                case (int(width) | float(width), int(height) | float(height)) if (width - height) * (
                    media.width - media.height
                ) < 0:
                    # The code asks for the paper turned. As after a refusal, pages then go by what they find.
                    code += b"stop\n"
        elif feature and feature.custom:
            # Where the PPD allows it, CUPS gives 1 as the orientation, and printers are tested with that.
            given = {"Width": media.width, "Height": media.height, "Orientation": 1}
            arguments = syntax.numbers(
                min(max(low, given.get(name, 0)), high) for name, _, low, high in feature.custom.parameters
            )
            if has_code(feature.custom.code):
                code = _feature("CustomPageSize", "True", arguments + b"\n" + feature.custom.code)
        if not has_code(code):
            # Policy 3 takes the nearest paper and fits the page to it, where no one chose the size.
            policy = b"" if self._ticket.media else b" /Policies << /PageSize 3 >>"
            code += b"<< /PageSize [%s]%s >> setpagedevice\n" % (size, policy)
        name = (media.keyword or "").encode("ascii", "replace") or size.replace(b" ", b"x")
        if not self._switched:
            return b"%s {\n%s} SpoolerSelect\n" % (syntax.name(name), code)
        name += "".join(f".{key}.{choice}" for key, choice in feed_of(media).items()).encode(
            "ascii", "replace"
        )
        before, after = self._feed_code(media, feature.order if feature else 0)
        return b"%s {\n%s} {\n%s} {\n%s} SpoolerSelectFed\n" % (syntax.name(name), before, code, after)

    def _feed_code(self, media: Media, paper_order: float) -> tuple[bytes, bytes]:
        """Write the code for a paper's tray and type, in two parts: before that for its size, and after."""
        chosen = [
            (feature, choice)
            for feature, choice in marked(self._ppd, {**self._ticket.choices, **feed_of(media)})
            # The code for a size may undo a tray or a type, so those that stay the same are said again.
            if feature.keyword in FEED_KEYS and feature.section in (*_SETUP, "PageSetup")
        ]
        # A choice without code, such as the automatic tray, would leave the one before it in force.
        before, after = b"SpoolerUsualFeed\n", b""
        for feature, choice in chosen:
            if has_code(choice.code):
                code = _tried(_feature(feature.keyword, choice.keyword, choice.code))
                if feature.order <= paper_order:
                    before += code
                else:
                    after += code
        return before, after

    def _paper_feature(self, media: Media) -> Feature | None:
        """Choose the feature that selects paper.

        *PageSize may choose a tray too, so *PageRegion stands in once a tray is chosen (PPD 4.3, 5.14).
        """
        features = self._ppd.features
        chosen = {feature.keyword: choice for feature, choice in self._marked}
        chosen |= {
            key: features[key].choices[name] for key, name in feed_of(media).items() if key in features
        }
        slot, manual = chosen.get("InputSlot"), chosen.get("ManualFeed")
        by_region = (manual is not None and manual.keyword == "True") or (
            slot is not None
            and bool(slot.code.strip())
            and ipp_keyword("media-source", slot.keyword) != "auto"
            and not self._ppd.region_slots.isdisjoint((slot.keyword, "All"))
        )
        if "PageSize" in features and features["PageSize"].section == "JCLSetup":
            return None
        region = features.get("PageRegion")
        return (
            region if by_region and region and media.keyword in region.choices else features.get("PageSize")
        )

    def _section(self, section: str) -> Iterator[bytes]:
        for feature, choice in self._marked:
            if feature.section == section and self._is_for_the_job(feature) and choice.code.strip():
                yield _tried(_feature(feature.keyword, choice.keyword, choice.code))

    def _is_for_the_job(self, feature: Feature) -> bool:
        return feature.keyword != "PageSize" and feature.keyword not in self._switched

    def _standard(self) -> Iterator[bytes]:
        """Use the standard keys (PostScript Reference, 6.2) for options that the PPD has no code for."""
        ticket, features = self._ticket, self._ppd.features
        # A choice with no code at all would leave the matter to the printer's panel.
        by_ppd = any(
            feature.keyword in DUPLEX_FEATURES and feature.keyword in ticket.choices and choice.code.strip()
            for feature, choice in self._marked
        )
        if ticket.sides and ticket.profile.duplex and not by_ppd:
            name = "DuplexTumble" if ticket.tumble else "DuplexNoTumble" if ticket.duplex else "None"
            flags = _BOOLEANS[ticket.duplex], _BOOLEANS[ticket.tumble]
            yield _feature("Duplex", name, b"<< /Duplex %s /Tumble %s >> setpagedevice" % flags)
        elif ticket.duplex and self._edge_unsaid():
            yield b"<< /Tumble %s >> setpagedevice\n" % _BOOLEANS[ticket.tumble]
        monochrome = ticket.options.print_color_mode in ("monochrome", "bi-level")
        if monochrome and not any(color_switches(features)):
            yield b"<< /ProcessColorModel /DeviceGray >> setpagedevice\n"
        if ticket.copies_in_data > 1:
            if collation(features) is None:
                yield b"<< /Collate %s >> setpagedevice\n" % _BOOLEANS[ticket.options.collate]
            yield b"<< /NumCopies %d >> setpagedevice\n" % ticket.copies_in_data
        elif ticket.options.banner_only:
            yield b"<< /NumCopies 1 >> setpagedevice\n"  # whatever the document before it asked for

    def _edge_unsaid(self) -> bool:
        """Tell whether the PPD's choice for duplex only turns it on, or is the one for the other edge."""
        return any(
            names_no_edge(feature) or sides_of(choice) not in (None, self._ticket.sides)
            for feature, choice in self._marked
            if feature.keyword in DUPLEX_FEATURES and feature.keyword in self._ticket.choices
        )


def _tried(code: bytes) -> bytes:
    return b"[{\n%s} stopped SpoolerTidy\n" % code


def _feature(keyword: str, choice: str, code: bytes) -> bytes:
    code = re.sub(rb"\r\n?", b"\n", code).strip()
    if not _fits_in_braces(code):
        code = syntax.string(code) + b" cvx exec"
    comment = re.sub(r"[^ -~]", "?", f"*{keyword} {choice}")[:200].encode()
    return b"%%%%BeginFeature: %s\n%s\n%%%%EndFeature\n" % (comment, code)


def _fits_in_braces(code: bytes) -> bool:
    """Tell whether vendor code scans as a procedure. A syntax error would come before `stopped` runs."""
    if re.search(rb"[^\t\n -~]|[^\n]{256}|(?m:^%%(?:Page|EOF|Trailer|Begin|End))", code):
        return False
    depth = strings = 0
    comment = False
    for token in re.findall(rb"\\[()\\]|<<|>>|<[\s0-9A-Fa-f]*>|//|[(){}<>%\n]", code):
        if comment:
            comment = token != b"\n"
        elif strings or token == b"(":
            strings += (token == b"(") - (token == b")")
        elif token in (b"//", b")", b"<", b">") or token.startswith(b"\\"):
            return False
        else:
            comment = token == b"%"
            depth += (token == b"{") - (token == b"}")
            if depth < 0:
                return False
    return depth == strings == 0


def _pjl_text(text: str) -> bytes:
    """Make text fit for a PJL string, which has no escapes and holds 80 characters."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.sub(r'[^ -~]|"', "_", letters)[:80].encode()
