"""Read the tree of pages (ISO 32000-2, 7.7.3)."""

from collections.abc import Hashable
from typing import Any

import pikepdf

from spooler.pdf import objects

_INHERITABLE = {"/" + key: key for key in ("Resources", "MediaBox", "CropBox", "Rotate")}
_DEEPEST = 64


def stated_length(pdf: pikepdf.Pdf) -> int:
    """Read how many pages the document claims to have."""
    return objects.integer(objects.entry(objects.entry(pdf.Root, "Pages"), "Count"))


def first_pages(pdf: pikepdf.Pdf, count: int) -> list[Any] | None:
    """So many pages, without reading the others. None if the tree would need any repair on the way."""
    pages: list[Any] = []
    seen: set[Hashable] = set()
    waiting = [(objects.entry(pdf.Root, "Pages"), None)]
    while waiting and len(pages) < count:
        node, parent = waiting.pop()
        if objects.dictionary(node) is None or not node.is_indirect or node.objgen in seen:
            return None
        seen.add(node.objgen)
        kind, kids = objects.name(objects.entry(node, "Type")), objects.entry(node, "Kids")
        if objects.identity(objects.entry(node, "Parent")) != parent:
            return None
        if kind == "Page" and kids is None:
            pages.append(node)
        elif kind == "Pages" and isinstance(kids, pikepdf.Array) and len(kids):
            wanted = range(min(len(kids), count - len(pages)))
            waiting += [(kids[at], node.objgen) for at in reversed(wanted)]
        else:
            return None
    return pages if len(pages) == count else None


class Inheritance:
    """It finds the attributes that pages inherit, and reads each node above the pages once."""

    def __init__(self) -> None:
        self._nodes: dict[Hashable, dict[str, Any]] = {}

    def attributes(self, node: Any, depth: int = 0) -> dict[str, Any]:
        if objects.dictionary(node) is None or depth > _DEEPEST:
            return {}
        parent = objects.entry(node, "Parent")
        if (key := objects.identity(parent)) not in self._nodes:
            self._nodes[key] = self.attributes(parent, depth + 1)
        found = dict(self._nodes[key])
        for own in node.keys() & _INHERITABLE.keys():
            if (value := node[own]) is not None:
                found[_INHERITABLE[own]] = value
        return found
