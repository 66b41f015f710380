"""Regular expressions must mean the same on every Python that the project runs on."""

import pkgutil
import re
from importlib import import_module
from re import _parser

import spooler
from spooler.pdf import tokens


def risky(node):
    """Before Python 3.11.5, as on Debian 12, a possessive repeat keeps what its failed round has read."""
    if not isinstance(node, _parser.SubPattern | list | tuple):
        return False
    if isinstance(node, tuple) and node[0] is _parser.POSSESSIVE_REPEAT:
        body = node[1][2]
        is_atomic = len(body) == 1 and body[0][0] is _parser.ATOMIC_GROUP
        if not is_atomic and body.getwidth() != (1, 1):
            return True
    return any(map(risky, node))


def patterns():
    values = {f"tokens {at}": matcher for at, matcher in enumerate(tokens._matchers())}
    for module in pkgutil.walk_packages(spooler.__path__, "spooler."):
        if not module.name.endswith("__main__"):
            values |= {f"{module.name}.{key}": each for key, each in vars(import_module(module.name)).items()}
    for name, value in values.items():
        if isinstance(pattern := getattr(value, "__self__", value), re.Pattern):
            yield name, _parser.parse(pattern.pattern, pattern.flags)


def test_possessive_repeats_of_groups_are_atomic_inside():
    assert [risky(_parser.parse(text)) for text in ("x(?=(?:ab|c)*+)", "(?>ab|c)*+[ab]++")] == [True, False]
    found = dict(patterns())
    assert "spooler.pdf.usage._USE" in found
    assert [name for name, pattern in found.items() if risky(pattern)] == []
