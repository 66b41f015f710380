"""Read the `-o` arguments of a command line."""

import re
from collections.abc import Iterable

from spooler.ticket.options.names import KNOWN_NAMES
from spooler.ticket.options.text import split_options

# The shell has taken the quotes off `-o "job-name=Bob's report"`, and no other option follows.
_ONE_TEXT = re.compile(
    r"""(document-password|job-name|title|page-label|overlay|(?:first-page-)?underlay)="""
    r"""(?!["'])((?:(?!\s\S+=|\\\s).)*)""",
    re.DOTALL,
)


def split_arguments(arguments: Iterable[str]) -> list[dict[str, str]]:
    """Give the layers that a command line's `-o` arguments stand for, for `merge_options`."""

    def layer(argument: str) -> dict[str, str]:
        found = _ONE_TEXT.fullmatch(argument)
        flags = {word.removeprefix("no") for word in argument.split()[1:]}
        return {found[1]: found[2]} if found and flags.isdisjoint(KNOWN_NAMES) else split_options(argument)

    return [layer(argument) for argument in arguments]
