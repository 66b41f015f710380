"""Read the tables of standard facts in the folder `data`."""

from functools import cache
from pathlib import Path


@cache
def sections(file: str) -> dict[str, list[str]]:
    """Read the words under each [heading] of a file."""
    _, *parts = Path(__file__).with_name("data").joinpath(file).read_text("utf-8").split("\n[")
    return {heading: body.split() for heading, _, body in (part.partition("]") for part in parts)}
