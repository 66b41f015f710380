"""Hold a job's choices to its PPD's constraints: what was asked for stands, and a default gives way.

A constraint holds as it does in libcups: when each of its features has the choice named, or, where none is
named, any choice but None, Off and False.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from spooler.errors import OptionError
from spooler.model.profile import Constraint, Ppd
from spooler.ticket.choices import SECRET_FEATURE
from spooler.ticket.finishing import finishing_features, is_idle

_OFF = ("none", "false", "off")
_MOST_TRIES = 2000  # choices to try for one job, since a PPD may contradict itself


def holds(constraint: Constraint, marks: Mapping[str, str]) -> bool:
    return all(
        marks.get(keyword) == choice if choice else marks.get(keyword, "none").lower() not in _OFF
        for keyword, choice in constraint
    )


class Constraints:
    """A PPD's constraints, applied to one job.

    `marks` has every feature's choice for the job, and `asked` names the features that its sender chose.
    """

    def __init__(self, ppd: Ppd, marks: Mapping[str, str], asked: Collection[str]) -> None:
        self._ppd, self._asked = ppd, asked
        self._defaults = {keyword: each.default for keyword, each in ppd.features.items() if each.default}
        self._marks = {
            keyword: name if name in ppd.features[keyword].choices else "Custom"
            for keyword, name in (self._defaults | dict(marks)).items()
            if keyword in ppd.features and name
        }
        if marks.get("PageSize") == "":
            self._marks.pop("PageSize", None)
        self._by_term: dict[tuple[str, str], list[Constraint]] = defaultdict(list)
        for constraint in ppd.constraints:
            for term in constraint:
                self._by_term[term].append(constraint)
        self._tries = _MOST_TRIES
        self.warnings: list[str] = []

    def resolve(self, last: Sequence[str], papers: Sequence[str]) -> dict[str, str]:
        """Return the choices that replace conflicting defaults.

        Raise OptionError if two choices that were asked for conflict.

        The features in `last` give way only if no other can, and `papers` are the sizes to fall back on.
        """
        self._last, self._papers = last, papers
        marks = self._marks
        for constraint in self._broken(marks, marks):
            if all(keyword in self._asked for keyword, _ in constraint):
                raise OptionError(
                    f"the printer's PPD forbids {_spelled(constraint)}; change or leave out one of them"
                )
        for constraint in self._broken(marks, marks):
            if holds(constraint, marks) and not self._presumed(constraint):
                changed = self._mended(marks, [constraint], frozenset(self._asked))
                if changed is None:
                    self.warnings.append(
                        f"The printer's PPD forbids {_spelled(constraint)}, so the printer may ignore one."
                    )
                    continue
                self.warnings += [
                    f"{keyword} is {name} for this job, because the printer's PPD forbids "
                    f"{_spelled(constraint)}."
                    for keyword, name in changed.items()
                    if name != marks.get(keyword) and keyword != "Collate"
                ]
                marks = changed
        self._warn_of_hardware(marks)
        return {keyword: name for keyword, name in marks.items() if name != self._marks.get(keyword)}

    def against_paper(self) -> Iterator[str]:
        """Yield a warning for each asked choice that does not go with the paper in `marks`."""
        for constraint in self._broken(self._marks, ["PageSize"]):
            if any(keyword in self._asked for keyword, _ in constraint):
                yield f"The printer's PPD forbids {_spelled(constraint)}, so the printer may ignore one."

    def _broken(self, marks: Mapping[str, str], among: Collection[str]) -> list[Constraint]:
        """List the constraints that `marks` violate.

        Some PPDs forbid their own defaults and print all the same, so those constraints do not count.
        """
        found = (
            constraint
            for keyword in among
            for choice in (marks.get(keyword, ""), "")
            for constraint in self._by_term.get((keyword, choice), ())
            if holds(constraint, marks) and not holds(constraint, self._defaults)
        )
        return list(dict.fromkeys(found))

    def _presumed(self, constraint: Constraint) -> list[str]:
        """List a constraint's installable options that nobody has set, whose defaults are seldom true."""
        features = self._ppd.features
        return [key for key, _ in constraint if features[key].installable and key not in self._asked]

    def _warn_of_hardware(self, marks: Mapping[str, str]) -> None:
        for constraint in self._broken(marks, self._asked):
            for keyword in self._presumed(constraint)[:1]:
                others = tuple(term for term in constraint if term[0] != keyword)
                self.warnings.append(
                    f"{_spelled(others)} may be ignored, because the printer's PPD has {keyword}="
                    f"{marks[keyword]}. If the printer has more than that, set {keyword} among the options."
                )

    def _mended(
        self, marks: dict[str, str], broken: list[Constraint], fixed: frozenset[str]
    ) -> dict[str, str] | None:
        """Find choices that violate none of `broken`, nor any constraint that a change brings into force."""
        broken = [each for each in broken if holds(each, marks) and not self._presumed(each)]
        if not broken:
            return marks
        if any(all(keyword in fixed for keyword, _ in each) for each in broken):
            return None
        free = [keyword for keyword, _ in broken[0] if keyword not in fixed]
        for keyword in sorted(
            free, key=lambda key: (*self._last, key).index(key) if key in self._last else -1
        ):
            for changed, more in self._alternatives(marks, keyword):
                self._tries -= 1
                if self._tries < 0:
                    return None
                if (found := self._mended(changed, broken + more, fixed | {keyword})) is not None:
                    return found
        return None

    def _alternatives(
        self, marks: dict[str, str], keyword: str
    ) -> list[tuple[dict[str, str], list[Constraint]]]:
        """List a feature's other choices, mildest first, each with the constraints that it would break."""
        feature = self._ppd.features[keyword]
        ranked = []
        for name in self._papers if keyword == "PageSize" else feature.choices:
            if name != marks.get(keyword):
                changed = marks | {keyword: name}
                more = self._broken(changed, [keyword])
                finishes = feature in finishing_features(self._ppd, {keyword: name})
                usual = name == feature.default or is_idle(name) or name.lower().startswith("auto")
                ranked.append(((finishes, bool(more), not usual), changed, more))
        return [(changed, more) for _, changed, more in sorted(ranked, key=lambda each: each[0])]


def _spelled(constraint: Constraint) -> str:
    return " with ".join(
        f"{keyword}={choice}" if choice and not SECRET_FEATURE.search(keyword) else keyword
        for keyword, choice in constraint
    )
