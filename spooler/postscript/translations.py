"""What the two routes need from their surroundings: the PostScript for the objects that content refers to."""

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
        """`text` is the caller's text state, for a form that sets no font of its own."""

    def pattern(self, pattern: Pattern) -> PatternResource: ...
