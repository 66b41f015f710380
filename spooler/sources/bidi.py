"""Order a line that mixes directions, by the implicit rules of Unicode's annex 9."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby

# Left, right, digit, separator in a number, terminator of a number, space. All else is neutral.
_CLASSES = {"L": "L", "R": "R", "AL": "R", "EN": "D", "AN": "D", "CS": "S", "ES": "S", "ET": "T", "WS": " "}
_LEVELS = {False: {"L": 0, "R": 1, "D": 2}, True: {"R": 1, "L": 2, "D": 2}}


def visual_order(clusters: Sequence[str], right_to_left: bool) -> list[tuple[str, bool]]:
    """The clusters from left to right, each with whether it reads from right to left."""
    base = "R" if right_to_left else "L"
    kinds = "".join(_CLASSES.get(unicodedata.bidirectional(cluster[0]), "O") for cluster in clusters)
    if "R" not in kinds and not right_to_left:
        return [(cluster, False) for cluster in clusters]
    # A wide gap parts the columns of a table, which keep their order as tabs would keep it (L1).
    kinds = re.sub("  +", lambda gap: base * len(gap[0]), kinds)
    kinds = base + re.sub("T*D(S?D)*T*", lambda number: "D" * len(number[0]), kinds) + base  # W4, W5
    kinds = re.sub("L[^LR]+", lambda after: after[0].replace("D", "L"), kinds)  # W7

    def neutral(found: re.Match[str]) -> str:
        before, after = (kinds[at].replace("D", "R") for at in (found.start() - 1, found.end()))
        return (before if before == after else base) * len(found[0])  # N1, N2

    levels = map(_LEVELS[right_to_left].__getitem__, re.sub("[^LRD]+", neutral, kinds)[1:-1])
    order = list(zip(clusters, levels, strict=True))
    for least in (2, 1):  # L2
        spans = groupby(order, key=lambda item: item[1] >= least)
        order = [item for turned, span in spans for item in list(span)[:: -1 if turned else 1]]
    return [(cluster, level == 1) for cluster, level in order]
