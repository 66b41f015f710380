"""Hold a page to the limits before it goes to the renderer, which knows none."""

import re
from collections import Counter
from collections.abc import Hashable
from typing import Any

import pikepdf

from spooler.pdf import objects
from spooler.pdf.content import Content, Scope
from spooler.pdf.tokens import plain_name

# A match inside a string only makes the estimate higher.
_CALL = re.compile(rb"/([^\0\s()<>\[\]{}/%]*+)[\0\s]*+Do")


class WorkLimits:
    """It estimates the work of drawing content, and counts each form once however often it is asked."""

    def __init__(self) -> None:
        self._work: dict[Hashable, int] = {}

    def enforce(self, content: Content, depth: int = 0) -> int:
        """Refuse content that is past a limit. Gives roughly how many operators it takes to draw."""
        limits, work = content.scope.origin.limits, 1 + len(content.data) // 16
        limits.enforce("nesting", depth, "the nesting of forms and patterns")
        if b"Do" in content.data:
            for name, times in Counter(_CALL.findall(content.data)).items():
                work += times * self._xobject(
                    content.scope.find("XObject", plain_name(name)), content.scope, depth
                )
        limits.enforce("operators", work, "the work of drawing one page")
        return work

    def _xobject(self, source: Any, scope: Scope, depth: int) -> int:
        if not isinstance(source, pikepdf.Stream):
            return 0
        key = scope.origin, source.objgen
        if key not in self._work:
            self._work[key] = 1  # what a form that contains itself will find
            if objects.name(objects.entry(source, "Subtype")) == "Form":
                self._work[key] = self.enforce(Content.of_form(source, scope), depth + 1)
            else:
                width, height = (objects.integer(objects.entry(source, side)) for side in ("Width", "Height"))
                scope.origin.limits.enforce(
                    "image_pixels", width * height, f"an image of {width:,} by {height:,} pixels"
                )
        return self._work[key]
