"""What the interpreter needs from its surroundings: the objects that a content stream's names stand for."""

from typing import Any, Protocol

from spooler.graphics.display_list import Paint
from spooler.graphics.faces import Face
from spooler.graphics.parameters import Parameters
from spooler.graphics.xobjects import Graphic, Pattern, Shading
from spooler.pdf.colors import Color, ColorSpace, ColorSpaces
from spooler.pdf.content import Scope


class Resources(Protocol):
    """Each method takes a PDF object and the scope that it was found in, and reads it only once."""

    spaces: ColorSpaces

    def solid(self, space: ColorSpace, values: Color) -> Paint: ...

    def face(self, source: Any, scope: Scope) -> Face: ...

    def parameters(self, source: Any, scope: Scope) -> Parameters: ...

    def xobject(self, source: Any, scope: Scope) -> Graphic | None:
        """Read a form or an image. None stands for an XObject that prints nothing."""

    def shading(self, source: Any, scope: Scope) -> Shading: ...

    def pattern(self, source: Any, scope: Scope) -> Pattern: ...
