"""The keys of a queue's `quota`, and the limits that they give one user."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Annotated, Literal

from spooler.config.values import ReadBy, integer


def _figure(text: str) -> float:
    if text.lower() == "unlimited":
        return math.inf
    try:
        return integer(text)
    except ValueError:
        raise ValueError("write a number of sides, such as 500, or the word unlimited") from None


Figure = Annotated[float, ReadBy(_figure)]


@dataclass(frozen=True)
class Allowance:
    """The figures of one user or group. One that is left out is the queue's."""

    impressions: Figure | None = None
    color_impressions: Figure | None = None


@dataclass(frozen=True)
class Quota:
    """How many sides each user may print in a period."""

    impressions: Figure = math.inf  # all sides, those in colour included
    color_impressions: Figure = math.inf
    period: Literal["day", "week", "month", "year"] = "month"
    users: dict[str, Allowance] = field(default_factory=dict)
    groups: dict[str, Allowance] = field(default_factory=dict)
    pool: str = ""  # queues that name the same pool count together

    def __post_init__(self) -> None:
        if self.impressions == self.color_impressions == math.inf and not (self.users or self.groups):
            raise ValueError("this quota limits nobody; give it impressions or color_impressions")

    def limits(self, user: str, groups: Collection[str]) -> tuple[float, float]:
        """Return a user's limits on all sides and on sides in colour.

        The user's own figure prevails, then the greatest of their groups', then the queue's.
        """
        levels = _named(self.users, [user]), _named(self.groups, groups)

        def limit(key: str) -> float:
            for allowances in levels:
                if figures := [figure for each in allowances if (figure := getattr(each, key)) is not None]:
                    return float(max(figures))
            return float(getattr(self, key))

        return limit("impressions"), limit("color_impressions")

    def span(self, today: date) -> tuple[date, date]:
        """Return the first day of the period that holds `today`, and the first day of the next."""
        match self.period:
            case "day":
                return today, today + timedelta(1)
            case "week":
                monday = today - timedelta(today.weekday())
                return monday, monday + timedelta(7)
            case "month":
                return today.replace(day=1), (today.replace(day=1) + timedelta(31)).replace(day=1)
        return date(today.year, 1, 1), date(today.year + 1, 1, 1)


def _named(allowances: Mapping[str, Allowance], names: Collection[str]) -> list[Allowance]:
    wanted = {name.lower() for name in names}
    return [allowance for name, allowance in allowances.items() if name.lower() in wanted]
