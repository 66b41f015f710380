"""Define the fields of the print form, and the groups in which they are shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Entry:
    """How a field is typed in, where it is not chosen from a list."""

    placeholder: str = ""
    pattern: str = ""  # that the browser checks
    secret: bool = False  # what is typed is masked
    prefix: str = ""  # goes before the text, in the option's value
    digits: tuple[str, ...] = ()  # the options that take one character each, in place of the field's own


@dataclass(frozen=True)
class FormField:
    """One option in the print form, with its label, its choices and its default."""

    name: str
    label: str
    default: str = ""  # empty: as the printer or the document has it
    choices: Mapping[str, str] = field(default_factory=dict)  # a value, to its label
    entry: Entry | None = None


@dataclass(frozen=True)
class FieldGroup:
    """Fields that the form shows together under a title."""

    title: str
    fields: list[FormField]
