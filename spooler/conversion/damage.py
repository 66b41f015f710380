"""Check each page that a job prints for damage and for excessive work, for both back ends alike.

A lost page or lost content stops the job, unless the option `damaged` says to print. A lost or broken
resource gives a warning that names the pages. docs/damage.md has the rules.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import pikepdf

from spooler.errors import DamagedDocumentError
from spooler.layout.order import groups
from spooler.model.report import Report, page_list
from spooler.pdf import objects
from spooler.pdf.content import Content, Scope
from spooler.pdf.document import Document
from spooler.pdf.faults import OWN_FAULTS, UNREADABLE, Untranslatable, note_fault
from spooler.pdf.page import Page
from spooler.pdf.references import Uses, drawn_by, is_sound, references, summary_of
from spooler.pdf.resource_checks import LOST_ANNOTATION, Faults, ResourceChecks
from spooler.render.limits import WorkLimits
from spooler.ticket.settling import Ticket

# Bytes of content. Beyond them, a page of a sound file that has only fonts is not searched for names.
_CLOSELY_READ = 100_000
_GRAPHICS = ("XObject", "ExtGState", "Pattern", "Shading", "ColorSpace")
_PAGE_PARTS = {"Contents", "Resources", "MediaBox", "CropBox", "Rotate", "Parent"}
_OTHER_STREAMS = {b"Contents", b"Thumb", b"Metadata"}


def printed_pages(document: Document, ticket: Ticket) -> list[int]:
    """List the indices of the pages that the job's options select."""
    selected = [] if ticket.options.banner_only else groups(len(document), ticket.options)
    return sorted(index for group in selected for index in group if index is not None)


def without_lost_pages(ticket: Ticket, document: Document, printed: Sequence[int]) -> Ticket:
    """Leave lost pages out of the job. Where pages pair up on sheets, blanks keep their places."""
    left, options = [index + 1 for index in printed if document.tree.pages[index] is not None], ticket.options
    if len(left) == len(printed) or ticket.duplex or options.booklet != "false" or options.page_set != "all":
        return ticket
    return replace(ticket, options=replace(options, page_ranges=tuple(zip(left, left, strict=True))))


class DamageCheck:
    """It serves one document. Call `page` before each page is drawn, and `finish` before any output."""

    def __init__(
        self, document: Document, printed: Sequence[int], report: Report, *, prints: bool, skims: bool = False
    ) -> None:
        """`printed` are the indices of the pages that print, and `prints` says that losses only warn.

        With `skims`, the fonts of a long, sound document are left to the back end, which reads them anyway.
        """
        self._document, self._printed, self._report, self._prints = document, printed, report, prints
        self._integrity = document.integrity
        self._resources, self._limits = ResourceChecks(document.origin, self._integrity), WorkLimits()
        self._checked: set[int] = set()
        self._skimmed: list[int] = []  # pages whose references were not searched for
        self._longest_skimmed = 1  # bytes of content
        # Resources are checked last, when a back end has already proved some of their data sound.
        self._waiting: list[tuple[int, int, Scope, Uses]] = []
        self._to_read_closely = _CLOSELY_READ if skims else math.inf
        self._lost = [index + 1 for index in printed if document.tree.pages[index] is None]
        self._garbled: list[int] = []
        self._cut: set[int] = set()  # pages that have lost a resource with the end of the file

    def start(self) -> None:
        """Judge the file as a whole."""
        document = self._document
        is_unsure = self._integrity.has_lost_revision or not document.has_page_tree
        if (self._lost or is_unsure) and not self._prints:
            raise self._refusal()
        if self._integrity.has_lost_revision:
            self._report.warn("The file is cut short, so its latest changes may not be printed.")
        if not document.has_page_tree:
            self._report.warn("The file's list of pages is lost, so pages may be missing or out of order.")
        if document.is_rewritten:
            self._report.warn("The file is damaged and was repaired. Check that nothing is missing.")
        if document.tree.unaccounted:
            self._report.warn("The file states more pages than it holds. Check that none is missing.")
        root = document.origin.pdf.Root
        if self._integrity.is_troubled and self._has_lost_settings(root):
            self._report.warn(
                "The file's settings for layers or form fields are damaged, so those may print wrongly."
            )
        if self._lost:
            if len(self._lost) == len(self._printed):
                raise self._refusal()
            self._report.warn("The page is missing from the file.", self._lost)

    def all_pages(self) -> None:
        """Check every page now, for a back end that gives output before it has read the last."""
        for index in self._printed:
            self.page(self._document.page(index))
        self.finish()

    def _has_lost_settings(self, root: pikepdf.Object) -> bool:
        keys = ("OCProperties", "AcroForm")
        return bool(self._integrity.lost_keys(root).intersection(keys)) or any(
            self._integrity.is_suspect(objects.entry(root, key)) for key in keys
        )

    def page(self, page: Page) -> None:
        """Check a page, unless that has been done. Its contents stay read for the back end."""
        self._check(page)
        if self._garbled and not self._prints:
            raise self._refusal()

    def finish(self) -> None:
        """Check the resources of the pages so far. Call this again when more of the file has been read."""
        self._check_resources()
        if self._cut and not self._prints:
            raise self._refusal()

    def _check(self, page: Page) -> None:
        index = page.number - 1
        if index in self._checked or self._document.tree.pages[index] is None:
            return
        self._checked.add(index)
        with self._guarded(page.number):
            self._check_content(page)

    @contextmanager
    def _guarded(self, number: int) -> Iterator[None]:
        """Let a page print that is too odd to be checked, since a back end may still cope, but say so."""
        try:
            yield
        except (Untranslatable, *UNREADABLE):
            self._report.warn("The page is malformed, and could not be checked for damage.", [number])
        except OWN_FAULTS as error:
            note_fault(error, self._report, f"page {number} was not checked for damage")

    def _check_content(self, page: Page) -> None:
        index = page.number - 1
        own, *annotations = (layer.content for layer in page.layers)
        is_close = self._to_read_closely > 0 or self._integrity.is_troubled
        self._to_read_closely -= len(own.data)
        if not is_sound(own, trust_checksum=not is_close) or self._has_lost_parts(index, own):
            self._garbled.append(page.number)
            self._report.warn(
                "The page's content is lost or garbled. What could be read of it is printed.", [page.number]
            )
        if not all(map(is_sound, annotations)):
            self._report.warn(LOST_ANNOTATION, [page.number])
        if is_close or annotations or self._may_use_graphics(own):
            self._search(page)
        else:
            self._skimmed.append(index)
            self._longest_skimmed = max(self._longest_skimmed, len(own.data))

    def _may_use_graphics(self, content: Content) -> bool:
        if 2 * len(content.data) > content.scope.origin.limits.operators:
            return True
        resources = objects.dictionary(content.scope.chain[0])
        keys = resources.keys() if resources is not None else ()
        return "/Font" not in keys or any(
            "/" + category in keys and any(map(objects.has_entries, content.scope.tables(category)))
            for category in _GRAPHICS
        )

    def _has_lost_parts(self, index: int, content: Content) -> bool:
        """Tell whether the page's own dictionary is damaged, or has lost an object that it needs."""
        integrity, source = self._integrity, self._document.tree.pages[index]
        if not content.parts:
            # A garbled key leaves the contents under another name.
            strays = (key for key, value in objects.entries(source) if isinstance(value, pikepdf.Stream))
            if "Contents" in integrity.lost_keys(source) or set(strays) - _OTHER_STREAMS:
                return True
        if not integrity.is_troubled:
            return False
        attributes = self._document.tree.attributes(index)
        parts = (source, objects.entry(source, "Contents"), *content.parts, attributes.get("MediaBox"))
        lost = integrity.lost_keys(source) & _PAGE_PARTS
        # A page that states its own size and resources needs nothing from its parent.
        lost -= {"Parent"} if attributes.keys() >= {"MediaBox", "Resources"} else set()
        return bool(lost) or index in self._document.tree.suspects or any(map(integrity.is_suspect, parts))

    def _search(self, page: Page) -> None:
        for place, layer in enumerate(page.layers):
            used = references(layer.content.data)
            self._limits.enforce(layer.content, used)
            self._waiting.append((page.number - 1, place, layer.content.scope, used))

    def _check_resources(self) -> None:
        document = self._document
        # A back end that read the fonts of the skimmed pages may have met damage there.
        if self._skimmed and (self._integrity.is_troubled or not self._has_plain_glyphs()):
            skimmed, self._skimmed = self._skimmed, []
            for index in skimmed:
                with self._guarded(index + 1):
                    self._search(document.page(index))
        waiting, self._waiting = self._waiting, []
        for index, place, scope, used in waiting:
            faults: Faults = frozenset()
            with self._guarded(index + 1):
                faults = self._resources.of_references(used, scope, partial(self._content, index, place))
                if not place and self._integrity.is_troubled:
                    faults |= self._resources.of_annotations(document.tree.pages[index])
            for fault in sorted(faults):
                self._report.warn(fault, [index + 1])
            if faults and self._integrity.is_cut_short:
                self._cut.add(index + 1)
                self._report.warn("The file is cut short.", [index + 1])

    def _has_plain_glyphs(self) -> bool:
        """Tell whether all Type 3 glyphs are sound, call nothing, and are too short to pass a limit."""
        origin = self._document.origin
        longest = origin.limits.operators // self._longest_skimmed
        glyphs = (
            summary_of(glyph, scope) for font, scope in origin.type3_fonts for glyph in drawn_by("Font", font)
        )
        return all(glyph.is_sound and not glyph.references and glyph.size < longest for glyph in glyphs)

    def _content(self, index: int, place: int) -> Content:
        return self._document.page(index).layers[place].content

    def _refusal(self) -> DamagedDocumentError:
        """Check the remaining pages too, so that the error names all that are harmed."""
        for index in self._printed:
            self._check(self._document.page(index))
        if self._integrity.is_cut_short:
            self._check_resources()
        losses = [
            *_naming(self._lost, "{} is missing", "{} are missing"),
            *_naming(self._garbled, "the content of {} is lost or garbled"),
            *_naming(sorted(self._cut.difference(self._garbled)), "fonts or images of {} are lost"),
            *["its list of pages is lost"] * (not self._document.has_page_tree),
            *["its latest changes are lost"] * self._integrity.has_lost_revision,
        ]
        state, named = "cut short" if self._integrity.is_cut_short else "damaged", "; ".join(losses)
        if self._prints:
            return DamagedDocumentError(f"the PDF is {state}, and nothing is left to print: {named}")
        return DamagedDocumentError(
            f"the PDF is {state}: {named}. The option damaged=print prints what is left"
        )


def _naming(pages: Sequence[int], wording: str, plural: str = "") -> list[str]:
    wording = plural if plural and len(pages) > 1 else wording
    return [wording.format(page_list(sorted(pages)))] if pages else []
