"""Find which resources a content stream names, and whether it is garbled, without interpreting it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import pikepdf

from spooler.pdf import objects
from spooler.pdf.colors import ColorSpaces
from spooler.pdf.content import Content, Scope
from spooler.pdf.image_dictionaries import inline_image
from spooler.pdf.image_entries import is_image
from spooler.pdf.integrity import ZEROS
from spooler.pdf.skeleton import skeleton_of
from spooler.pdf.tokens import Name, Operation, Tokenizer, plain_name
from spooler.pdf.usage import CATEGORIES

Reference = tuple[str, bytes]  # a category of resources, and a name in it
Uses = Mapping[Reference, int]  # how often each is named

_USE = re.compile(
    rb"/([^\0\s()<>\[\]{}/%]*+)(?>[\0\s]|%[^\r\n]*+[\r\n])++(?:[-+.\d]++[\0\s]*+(?=Tf)|)(Tf|Do|sh|gs|cs|CS|scn|SCN|BDC)"
)
# Up to the first EI, which is never past the image's true end.
_INLINE_IMAGE = re.compile(rb"BI[\s/][\s -~]{0,300}?ID\s(?>[^E]++|E(?!I))*+(?:EI|\Z)")
_DEVICE_SPACES = (b"DeviceGray", b"DeviceRGB", b"DeviceCMYK", b"Pattern")
_TEXT = bytes(range(32, 127)) + b"\0\t\n\f\r"
_MUCH_JUNK = 3  # words of binary data where operators should be; fewer are a producer's slip


class Summary(NamedTuple):
    """What is kept of a form, a pattern's cell or a glyph, so that it is read once for all checks."""

    references: Uses
    size: int
    is_sound: bool


def references(data: bytes) -> Uses:
    """Count the uses of each resource. Text in a string that looks like a use is counted too."""
    found: dict[Reference, int] = {}
    for use, times in Counter(uses).items() if (uses := _USE.findall(data)) else ():
        if reference := _reference(*use):
            found[reference] = found.get(reference, 0) + times
    return found


@lru_cache(maxsize=1024)
def _reference(spelling: bytes, operator: bytes) -> Reference | None:
    category = CATEGORIES[operator]
    return (
        None if category == "ColorSpace" and spelling in _DEVICE_SPACES else (category, plain_name(spelling))
    )


def summary_of(stream: Any, scope: Scope) -> Summary:
    if not isinstance(stream, pikepdf.Stream):
        return Summary({}, 0, is_sound=False)
    known = scope.origin.summaries
    if (key := stream.objgen) not in known:
        content = Content(scope, (stream,))
        known[key] = Summary(references(content.data), len(content.data), is_sound(content))
        content.keep()
    summary: Summary = known[key]
    return summary


def operations(content: Content) -> Iterator[Operation]:
    """Read the content's operations, and step over the data of its inline images."""
    tokens, spaces = Tokenizer(content.data), ColorSpaces()
    for operator, operands in tokens:
        if operator == b"ID":
            inline_image(operands, tokens, content.scope, spaces)
        yield operator, operands


def true_references(content: Content) -> set[Reference]:
    """Find the resources that the content really needs. This is slow, and serves to confirm a loss."""
    found = set()
    for operator, operands in operations(content):
        names = [operand for operand in operands[-2:] if isinstance(operand, Name)]
        if operator in CATEGORIES and names and (operator != b"BDC" or names[:-1] == [b"OC"]):
            found.add((CATEGORIES[operator], bytes(names[-1])))
    return found


def is_sound(content: Content, *, trust_checksum: bool = False) -> bool:
    """Tell whether content is whole, and has no zeroed sector or binary junk among its operators."""
    if not content.is_whole:
        return False
    if content.deflated is not None and trust_checksum:
        return True
    data = content.data
    is_zeroed = content.deflated is None and ZEROS in data
    if not is_zeroed and not _may_hold_junk(data):
        return True
    return _reads_cleanly(content, is_zeroed=is_zeroed)


def _may_hold_junk(data: bytes) -> bool:
    """Tell whether there are binary bytes outside the strings and the inline images."""
    if b"ID" in data:
        return bool(_INLINE_IMAGE.sub(b"", data).translate(None, _TEXT))
    return bool(data.translate(None, _TEXT) and skeleton_of(data).operators.translate(None, _TEXT))


def _reads_cleanly(content: Content, *, is_zeroed: bool) -> bool:
    tokens, spaces, junk, end = Tokenizer(content.data), ColorSpaces(), 0, 0
    for operator, operands in tokens:
        if is_zeroed and ZEROS in content.data[tokens.start : tokens.at]:
            return False
        if operator == b"ID":
            inline_image(operands, tokens, content.scope, spaces)
        elif operator.translate(None, _TEXT) and (junk := junk + 1) >= _MUCH_JUNK:
            return False
        end = tokens.at
    return not (is_zeroed and ZEROS in content.data[end:])


def drawn_by(category: str, source: Any) -> list[Any]:
    """List the content streams that a resource draws: a form, a cell, a soft mask's group or glyphs."""
    if category == "Font":
        return [glyph for _, glyph in objects.entries(objects.entry(source, "CharProcs"))]
    if category == "ExtGState":
        source = objects.entry(objects.entry(source, "SMask"), "G")
    elif category not in ("XObject", "Pattern"):
        return []
    return (
        [source]
        if isinstance(source, pikepdf.Stream)
        and not is_image(source)
        and objects.name(objects.entry(source, "Subtype")) != "PS"
        else []
    )
