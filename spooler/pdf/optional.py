"""Decide which optional content prints (ISO 32000-2, 8.11)."""

from collections.abc import Callable, Iterable
from typing import Any

from spooler.pdf import objects

_POLICIES: dict[str | None, Callable[[Iterable[bool]], bool]] = {
    "AllOn": all,
    "AnyOff": lambda states: not all(states),
    "AllOff": lambda states: not any(states),
}
_LONGEST_EXPRESSION = 1000


class OptionalContent:
    """A document's optional content groups (layers), and which of them are on for printing."""

    def __init__(self, catalog: Any) -> None:
        properties = objects.entry(catalog, "OCProperties")
        default = objects.entry(properties, "D")
        self.groups = _groups(objects.entry(properties, "OCGs"))
        base = objects.name(objects.entry(default, "BaseState")) != "OFF"
        self._states = {group.objgen: base for group in self.groups}
        for key, state in (("ON", True), ("OFF", False)):
            self._states |= {group.objgen: state for group in _groups(objects.entry(default, key))}
        # The standard applies a print state only through /AS, which many producers leave out.
        for group in self.groups:
            usage = objects.entry(objects.entry(group, "Usage"), "Print")
            if (wish := objects.name(objects.entry(usage, "PrintState"))) in ("ON", "OFF"):
                self._states[group.objgen] = wish == "ON"

    def prints(self, condition: Any) -> bool:
        """Tell whether content under this group or membership dictionary prints. Other content does."""
        if condition is None or objects.dictionary(condition) is None:
            return True
        if objects.name(objects.entry(condition, "Type")) != "OCMD":
            return self._states.get(condition.objgen, True)
        if objects.items(expression := objects.entry(condition, "VE")):
            return self._holds(expression, iter(range(_LONGEST_EXPRESSION)), 0)
        states = [self._states.get(g.objgen, True) for g in _groups(objects.entry(condition, "OCGs"))]
        return not states or _POLICIES.get(objects.name(objects.entry(condition, "P")), any)(states)

    def _holds(self, expression: Any, budget: Any, depth: int) -> bool:
        terms = objects.items(expression)
        if not terms:
            return objects.dictionary(expression) is None or self._states.get(expression.objgen, True)
        if depth > 32 or next(budget, None) is None:
            return True
        values = [self._holds(term, budget, depth + 1) for term in terms[1:]]
        operator = objects.name(terms[0])
        return not any(values) if operator == "Not" else any(values) if operator == "Or" else all(values)


def _groups(value: Any) -> list[Any]:
    return [item for item in objects.one_or_many(value) if objects.dictionary(item) is not None]
