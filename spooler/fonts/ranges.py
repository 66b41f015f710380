"""Map ranges of codes to ranges of numbers, as CMaps and the widths of CID fonts do."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from operator import le, lt, sub


class Ranges:
    """Ranges of codes that map to ranges of numbers. A later one overrides an earlier one."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._spans: list[tuple[int, int]] = []  # the last code, and the distance to the numbers

    def extend(self, lows: list[int], highs: list[int], firsts: Iterable[int]) -> None:
        """Add many ranges. In nearly every file they ascend and stay apart, so none has to be cut."""
        before = self._spans[-1][0] if self._spans else -math.inf
        if all(map(le, lows, highs)) and all(map(lt, [before, *highs], lows)):
            self._starts += lows
            self._spans += zip(highs, map(sub, firsts, lows), strict=True)
        else:
            for each in zip(lows, highs, firsts, strict=True):
                self.add(*each)

    def add(self, low: int, high: int, first: int) -> None:
        if low > high:
            return
        left, right = bisect_right(self._starts, low - 1), bisect_right(self._starts, high)
        starts, spans = [low], [(high, first - low)]
        if right and self._spans[right - 1][0] > high:
            starts.append(high + 1)
            spans.append(self._spans[right - 1])
        self._starts[left:right], self._spans[left:right] = starts, spans

    def get(self, code: int) -> int | None:
        at = bisect_right(self._starts, code) - 1
        return code + self._spans[at][1] if at >= 0 and code <= self._spans[at][0] else None
