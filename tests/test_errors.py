"""docs/errors.md has an entry for each error and for each message in the source."""

import ast
import re
from collections import Counter
from pathlib import Path

from spooler import errors
from spooler.web.app import STATUSES

ROOT = Path(__file__).parents[1]
MANUAL = (ROOT / "docs" / "errors.md").read_text()
# Calls that take a message. Errors that never leave the converter, such as FontError, are not among them.
TELLING = re.compile(r"\w+Error|Refusal|Ended|BadParameter|HTTP[A-Z]\w+|error")
INTERNAL = {"AttributeError", "AssertionError", "BadValueError", "FontError", "TypeError", "HTTPException"}
INTERNAL_VALUE_ERRORS = (
    "annotations",
    "fonts",
    "graphics",
    "pdf",
    "postscript",
    "pwg",
    "raster",
    "render",
    "sources",
)
# Functions that hand their messages to a caller who raises them.
GIVING = {"_problems", "_queue_problems", "exposure_problems", "_sign_in_problems", "_misread", "shortage"}


def texts(node, scope):
    """What an expression can say, with … for each value that is filled in."""
    match node:
        case ast.Constant(str(text)):
            yield text
        case ast.JoinedStr(parts):
            yield "".join(part.value if isinstance(part, ast.Constant) else "…" for part in parts)
        case ast.IfExp(_, one, other):
            yield from (*texts(one, scope), *texts(other, scope))
        case ast.Tuple(parts) | ast.BoolOp(_, parts):
            yield from (text for part in parts for text in texts(part, scope))
        case ast.Name(name) if scope:
            for assignment in ast.walk(scope):
                if isinstance(assignment, ast.Assign) and ast.unparse(assignment.targets[0]) == name:
                    yield from texts(assignment.value, None)


def said(function, package):
    for node in ast.walk(function):
        if isinstance(node, ast.Return | ast.Yield) and function.name in GIVING:
            yield from texts(node.value, function)
        if not isinstance(node, ast.Call) or ast.unparse(node.func) == "log.error":
            continue
        name = ast.unparse(node.func).rpartition(".")[2]
        internal = name in INTERNAL or (package in INTERNAL_VALUE_ERRORS and not hasattr(errors, name))
        if TELLING.fullmatch(name) and not internal:
            for argument in (*node.args, *(keyword.value for keyword in node.keywords)):
                yield from texts(argument, function)
                for inner in argument.values if isinstance(argument, ast.JoinedStr) else ():
                    if isinstance(inner, ast.FormattedValue) and ast.unparse(inner.value) == "problem":
                        yield from texts(inner.value, function)


def messages():
    for path in sorted((ROOT / "spooler").rglob("*.py")):
        package = path.relative_to(ROOT / "spooler").parts[0]
        for function in ast.walk(ast.parse(path.read_text())):
            if isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef):
                found = (text.strip().replace("`", "") for text in said(function, package))
                yield from (text for text in found if len(re.findall(r"(?<!\S)[A-Za-z]{2,}", text)) > 1)


def test_each_message_has_an_entry():
    found, entries = dict.fromkeys(messages()), set(re.findall(r"`([^`\n]+)`", MANUAL))
    assert "the document has no pages" in found and "name at least one queue" in found
    missing = [message for message in found if message not in entries]
    assert not missing, "add these to docs/errors.md:\n" + "\n".join(f"| `{one}` | |" for one in missing)


def test_no_message_is_listed_twice():
    cells = re.findall(r"(?m)^\| (`.*?) \| ", MANUAL)
    counts = Counter(message for cell in cells for message in re.findall(r"`([^`]+)`", cell))
    assert len(counts) > 100 and not [message for message, count in counts.items() if count > 1]


def test_each_error_is_listed_with_its_exit_code_and_http_status():
    for kind in errors.SpoolerError.__subclasses__():
        if kind.__module__ == errors.__name__:
            name = kind.__name__
            assert f"| [{name}](#{name.lower()}) | {kind.exit_code} | {STATUSES.get(kind, 422)} |" in MANUAL
            assert f"\n## {name}\n" in MANUAL
