"""Read the tree of pages (ISO 32000-2, 7.7.3)."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import pikepdf

from spooler.model.settings import Limits
from spooler.pdf import objects
from spooler.pdf.integrity import Integrity

_INHERITABLE = {"/" + key: key for key in ("Resources", "MediaBox", "CropBox", "Rotate")}
_DEEPEST = 200  # levels of nodes


def stated_length(pdf: pikepdf.Pdf) -> int:
    """Read how many pages the document claims to have."""
    return objects.integer(objects.entry(objects.entry(pdf.Root, "Pages"), "Count"))


class PageTree:
    """A document's pages in order, with None in the place of each that is lost.

    With `needed`, it ends after that many pages, and the rest are never read.
    """

    def __init__(self, pdf: pikepdf.Pdf, integrity: Integrity, limits: Limits, needed: int | None) -> None:
        self.pages: list[Any] = []
        self.suspects: set[int] = set()  # the indices of pages that a damaged node places or describes
        self.unaccounted = (
            0  # pages that a /Count promises, in a tree that shows no other sign of losing them
        )
        self._pdf, self._integrity, self._limits, self._needed = pdf, integrity, limits, needed
        self._seen: set[Hashable] = set()
        self._inherited: dict[Hashable, dict[str, Any]] = {}  # by page, from the nodes above it
        root = objects.entry(pdf.Root, "Pages")
        if _is_page(root) and objects.entry(parent := objects.entry(root, "Parent"), "Kids") is not None:
            root = parent  # some catalogs point at the first page
        if objects.dictionary(root) is None:
            raise ValueError("there is no page tree")
        self._add(root, {}, 0)

    def attributes(self, index: int) -> dict[str, Any]:
        """Find the values of the attributes that this page may inherit."""
        node = self.pages[index]
        found = self._inherited.get(node.objgen, {}) | _own_attributes(node)
        # A rebuilt tree holds the pages alone, and what is left of the old one is found through /Parent.
        for _ in range(_DEEPEST):
            if ("MediaBox" in found and "Resources" in found) or (
                node := objects.entry(node, "Parent")
            ) is None:
                break
            found = _own_attributes(node) | found
        return found

    def _add(self, node: Any, inherited: dict[str, Any], depth: int) -> None:
        kids = objects.entry(node, "Kids")
        if kids is None and _is_page(node):
            self.pages.append(node)
            return
        start = len(self.pages)
        holes: list[int] = []
        inherited = inherited | _own_attributes(node)
        self._seen.add(node.objgen)
        is_suspect = self._integrity.is_suspect(node)
        for at in range(len(kids) if isinstance(kids, pikepdf.Array) else 0):
            if self._needed and len(self.pages) >= self._needed and not holes:
                break
            kid = kids[at]
            if is_suspect and objects.identity(objects.entry(kid, "Parent")) != node.objgen:
                holes.append(len(self.pages))
            elif objects.entry(kid, "Kids") is None:
                if _is_page(kid):
                    self.pages.append(kid)
                    self._inherited[kid.objgen] = inherited
                elif objects.entry(kid, "Count") is not None:
                    self._add(kid, inherited, depth + 1)
                else:
                    holes.append(len(self.pages))
            elif depth < _DEEPEST and not (kid.is_indirect and kid.objgen in self._seen):
                self._add(kid, inherited, depth + 1)
            else:
                holes.append(len(self.pages))
        self._enforce(len(self.pages))
        if is_suspect and node.keys() & _INHERITABLE.keys():
            self.suspects.update(range(start, len(self.pages)))
        if holes or not self._needed or len(self.pages) < self._needed:
            self._fill(node, start, holes)

    def _fill(self, node: Any, start: int, holes: list[int]) -> None:
        """Put in the pages that a node has lost. `holes` are the places of its kids that cannot be read."""
        count = objects.entry(node, "Count")
        lost = objects.integer(count) - (len(self.pages) - start) if objects.is_number(count) else len(holes)
        if lost <= 0:
            return
        if not holes and not self._has_lost_kids(node):
            self.unaccounted = max(self.unaccounted, lost)
            return
        lost = min(lost, max(len(holes), self._limits.pages - len(self.pages)))
        holes = holes[:lost] or [len(self.pages)]
        for index, place in reversed(list(enumerate(holes))):
            # How many pages each lost kid had is unknown, so they share them.
            size = lost // len(holes) + (index < lost % len(holes))
            self.pages[place:place] = [None] * size
            self.suspects = {at + size * (at >= place) for at in self.suspects}

    def _has_lost_kids(self, node: Any) -> bool:
        """Tell whether a node that counts too many pages has lost some, or was only written wrongly."""
        return (
            self._integrity.is_suspect(node)
            or "Kids" in self._integrity.lost_keys(node)
            or (self._integrity.is_troubled and self._has_orphans(node))
        )

    def _has_orphans(self, node: Any) -> bool:
        listed = set(map(objects.identity, objects.items(objects.entry(node, "Kids"))))
        return not listed or bool(self._children.get(node.objgen, set()) - listed)

    @cached_property
    def _children(self) -> dict[Hashable, set[Hashable]]:
        """Gather, for each node, the objects in the file that name it as their parent."""
        children: dict[Hashable, set[Hashable]] = {}
        for each in self._pdf.objects:
            if (parent := objects.entry(each, "Parent")) is not None:
                children.setdefault(objects.identity(parent), set()).add(each.objgen)
        return children

    def _enforce(self, count: int) -> None:
        self._limits.enforce("pages", count, f"the document's length of {count:,} pages")


def _is_page(node: Any) -> bool:
    """Tell whether a node without kids is a page. Some producers leave out its /Type."""
    if objects.dictionary(node) is None:
        return False
    kind = objects.name(objects.entry(node, "Type"))
    return kind == "Page" or "/Contents" in node or (kind != "Pages" and "/MediaBox" in node)


def _own_attributes(node: Any) -> dict[str, Any]:
    if objects.dictionary(node) is None:
        return {}
    return {_INHERITABLE[key]: node[key] for key in node.keys() & _INHERITABLE.keys()}
