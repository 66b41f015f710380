"""Put a line that mixes writing directions into the order in which it is shown (Unicode's annex 9)."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby

_RIGHT_TO_LEFT = frozenset({"R", "AL", "AN", "RLE", "RLO", "RLI"})  # the classes that can reorder a line
_LEVEL = re.compile(r"Level\(\s*(\d+)")


def starts_right_to_left(paragraph: str) -> bool:
    """Tell whether a paragraph reads from right to left, which its first letter decides."""
    strong = (kind for kind in map(unicodedata.bidirectional, paragraph) if kind in ("L", "R", "AL"))
    return next(strong, "L") != "L"


def visual_order(clusters: Sequence[str], right_to_left: bool) -> list[tuple[str, bool]]:
    """Return a line's clusters from left to right, each with whether it reads from right to left.

    A cluster is a character with its marks. `right_to_left` is the direction of the line's paragraph.
    Brackets are not mirrored here, since the shaper mirrors those that read from right to left.
    """
    levels = _levels("".join(cluster[0] for cluster in clusters), right_to_left)
    order = list(zip(clusters, levels, strict=True))
    for least in range(max(levels, default=0), 0, -1):  # rule L2
        spans = groupby(order, key=lambda item: item[1] >= least)
        order = [item for turned, span in spans for item in list(span)[:: -1 if turned else 1]]
    return [(cluster, level % 2 == 1) for cluster, level in order]


def visual_runs(line: str, right_to_left: bool) -> list[tuple[str, bool]]:
    """Return a line's runs of one direction from left to right, each with whether it reads from the right.

    The text of each run stays in reading order, which is how the shaper takes it.
    """
    return [
        ("".join(character for character, _ in run)[:: -1 if backwards else 1], backwards)
        for backwards, run in groupby(visual_order(line, right_to_left), key=lambda item: item[1])
    ]


def _levels(line: str, right_to_left: bool) -> list[int]:
    """Return the embedding level of each character. Odd levels read from right to left."""
    base = int(right_to_left)
    kinds = list(map(unicodedata.bidirectional, line))
    if not right_to_left and _RIGHT_TO_LEFT.isdisjoint(kinds):
        return [base] * len(line)
    from bidi import get_display  # most text has one direction, and need not load it

    # python-bidi gives levels only in this listing, which has one for each byte of UTF-8.
    encoded = [character.encode(errors="replace") for character in line]
    listing = get_display(b"".join(encoded), base_dir="LR"[base], debug=True)
    assert isinstance(listing, bytes)
    by_byte = _LEVEL.findall(listing.decode().rpartition("levels:")[2])
    levels, at = [], 0
    for character in encoded:
        levels.append(int(by_byte[at]))
        at += len(character)
    trailing = True  # rule L1: a tab, and white space before a tab or the line's end, takes the base level
    for at in reversed(range(len(line))):
        trailing = kinds[at] in ("S", "B") or (trailing and kinds[at] == "WS")
        if trailing:
            levels[at] = base
    return levels
