"""Tell which clips are too intricate for a printer. What lies under such a clip is rendered."""

import re

from spooler.base import jit
from spooler.graphics import paths
from spooler.graphics.display_list import Mark, Path, Run, State, clip_points
from spooler.pdf.skeleton import Skeleton
from spooler.pdf.usage import Usage

MOST_POINTS = 1_500  # the PostScript Reference's typical limit for a path (appendix B)
INTRICATE = "an intricate clip"

_CLIP = re.compile(rb"W\*?[\s\0]*+n")
_TEXT_CLIP = jit.Pattern(rb"r(?<=Tr)(?<![\s\0][0-3][\s\0]Tr)[\s\0/\[(<]")  # any mode but 0 to 3


def is_intricate(state: State) -> bool:
    return state.clip is not None and state.clip.points > MOST_POINTS


def can_clip(mark: Mark) -> bool:
    """Tell whether a printer can clip to the shape of this mark."""
    shape, text = mark.shape, mark.state.text
    if clip_points(mark) > MOST_POINTS:
        return False
    if isinstance(shape, Run):
        return text.mode == 0 and text.face is not None and text.face.outlined
    return isinstance(shape, Path)


def may_be_intricate(skeleton: Skeleton, used: Usage) -> bool:
    """Tell whether a checked stream may set a clip of too many points, from a path or from text."""
    operators, start = skeleton.operators, 0
    for clip in _CLIP.finditer(operators) if b"W" in operators else ():
        if clip.start() - start > MOST_POINTS:
            before = operators[start : clip.start()]
            if paths.points(before[len(before.rstrip(paths.PATH_BYTES)) :]) > MOST_POINTS:
                return True
        start = clip.end()
    if not _TEXT_CLIP.may_occur(operators):
        return False
    shown = sum(used.bytes_shown(name) for category, name in used.names if category == "Font")
    return shown * paths.GLYPH_POINTS > MOST_POINTS
