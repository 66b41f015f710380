"""Split a line of options as `lp -o` and the fifth argument of a CUPS filter spell it."""

import re

_NAME = re.compile(r"\s*([^\s=]*)(=|\s+=\s*)?")
_CLOSING = {"'": "'", '"': '"', "“": "”", "‘": "’"}


def split_options(text: str) -> dict[str, str]:
    """Split `name=value` pairs at spaces. A bare `name` is true, and `noname` is false."""
    options: dict[str, str] = {}
    at = 0
    while at < len(text) and (found := _NAME.match(text, at)):
        name, at = found[1], found.end()
        if found[2]:
            value, at = _value(text, at)
        elif name.lower().startswith("no"):
            name, value = name[2:], "false"
        else:
            value = "true"
        if name:
            options.pop(name, None)
            options[name] = value
    return options


def _value(text: str, at: int) -> tuple[str, int]:
    """Read the value at `at`, and return it with its end.

    A collection in braces keeps its quotes, for when it is split in turn.
    """
    letters: list[str] = []
    closing, depth, fresh = None, 0, True
    while at < len(text) and (closing or depth or not _ends_value(text, at, letters)):
        letter = text[at]
        at += 1
        if letter == "\\" and at < len(text):
            letters.append(text[at - 1 : at + 1] if depth else text[at])
            at += 1
        elif letter == closing or (fresh and not closing and letter in _CLOSING):
            closing = None if closing else _CLOSING[letter]
            letters.append(letter if depth else "")
        else:
            if not closing:
                depth += (letter == "{" and fresh) - (letter == "}" and depth > 0)
            letters.append(letter)
        fresh = letter == "," or (letter == "=" and depth > 0)
    return "".join(letters), at


def _ends_value(text: str, at: int, letters: list[str]) -> bool:
    """Tell whether a value ends here. A space ends it, except in a list of pages typed as `1, 3 - 5`."""
    if not text[at].isspace():
        return False
    after = text[at + 1 : at + 2]
    before = letters[-1] if letters else ""
    return not ((before in (",", "-") and after.isdigit()) or (before.isdigit() and after in (",", "-")))
