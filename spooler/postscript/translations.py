"""Declare how the direct and the rewritten route get the PostScript for objects that content refers to."""

from typing import Protocol

from spooler.graphics.display_list import TextState
from spooler.graphics.faces import Face
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Graphic, Pattern
from spooler.postscript.context import JobContext
from spooler.postscript.fonts.resources import FontResource
from spooler.postscript.patterns import PatternResource
from spooler.postscript.resources import Drawing


class Translations(Protocol):
    """Each method translates an object when first asked, and gives the same resource from then on."""

    job: JobContext
    resources: ResourceCache

    def font(self, face: Face) -> FontResource: ...

    def drawing(self, graphic: Graphic, text: TextState | None = None) -> Drawing:
        """Translate a form, an image or a shading. A form that sets no font takes the one in `text`."""

    def pattern(self, pattern: Pattern) -> PatternResource: ...
