"""Turn YAML nodes into typed values, and say where a mistake is.

Nodes are read in place of YAML's own values because they know their line, and because the key's type
should decide what `no`, `010` or `12:30` means.
"""

import dataclasses
import difflib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import msgspec
import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from spooler.config import values
from spooler.config.model import JOB_OPTIONS
from spooler.errors import ConfigurationError, OptionError
from spooler.printers.address import Address, parse_address
from spooler.printers.overrides import Bytes
from spooler.ticket.options import merge_options, parse_options, split_options
from spooler.ticket.options.names import KNOWN_NAMES

Key = tuple[str, ...]
NULL = "tag:yaml.org,2002:null"
MERGE = "tag:yaml.org,2002:merge"
DEEPEST_MERGE = 16
GUARDING = ("sign_in", "allow_users", "allow_groups")


def nearest(word: str, allowed: Iterable[str]) -> str:
    """Suggest the allowed word that was probably meant, or else list them all."""
    words = sorted(allowed)
    close = difflib.get_close_matches(word.lower().replace("-", "_"), words, 1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(words)}"


def _folded(key: str) -> str:
    return key.lower().replace("-", "_")


def _fields(kind: Any) -> dict[str, tuple[str, bool]]:
    """Map each key of a dataclass or Struct to its field's name and whether it is required."""
    if not dataclasses.is_dataclass(kind):
        return {item.encode_name: (item.name, item.required) for item in msgspec.structs.fields(kind)}
    return {
        item.name: (item.name, item.default is item.default_factory is dataclasses.MISSING)
        for item in dataclasses.fields(kind)
        if item.compare
    }


class Reader:
    """Reads the nodes of one file, and remembers the line of each key for error messages."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.base = Path(os.path.abspath(path)).parent
        self.lines: dict[Key, int] = {}
        self.scalars: dict[Any, Callable[[str], Any]] = {
            str: str,
            bool: values.boolean,
            int: values.integer,
            Bytes: values.size,
            Path: self.located,
            Address: lambda text: parse_address(text, self.base),
        }

    def located(self, text: str) -> Path:
        if not text or "\0" in text:
            raise ValueError("write the path of a file or folder")
        return Path(os.path.normpath(self.base / os.path.expanduser(text)))

    def error(self, key: Key, problem: str) -> ConfigurationError:
        line = next((self.lines[key[:end]] for end in range(len(key), 0, -1) if key[:end] in self.lines), 1)
        return ConfigurationError(f"{self.path}, line {line}: {'.'.join(key) or 'the file'}: {problem}")

    def read(self, node: Node, kind: Any, key: Key = ()) -> Any:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is Annotated and arguments[1] == JOB_OPTIONS:
            return self._options(node, key)
        if origin is Annotated and isinstance(arguments[1], values.ReadBy):
            return self._scalar(node, arguments[1].read, key)
        if origin in (Union, UnionType) and len(arguments) == 2 and arguments[1] is NoneType:
            return self._optional(node, arguments[0], key)
        if origin is Literal:
            return self._choice(node, {str(choice): choice for choice in arguments}, key)
        if origin is dict:
            pairs = self._pairs(node, key)
            return {
                self.read(name, arguments[0], at): self.read(item, arguments[1], at)
                for name, item, at in pairs
            }
        if origin in (list, frozenset) or (origin is tuple and arguments[-1] is ...):
            items = node.value if isinstance(node, SequenceNode) else [node]
            return origin(self.read(item, arguments[0], key) for item in items)
        if kind in self.scalars:
            return self._scalar(node, self.scalars[kind], key)
        if _is_record(kind):
            return self._record(node, kind, key)
        try:
            return msgspec.convert(yaml.safe_load(yaml.serialize(node)), kind, strict=False)
        except (msgspec.ValidationError, yaml.YAMLError) as error:
            raise self.error(key, str(error)) from None

    def _optional(self, node: Node, kind: Any, key: Key) -> Any:
        if _is_record(kind) and isinstance(node, ScalarNode):  # `tls: yes` is the section with its defaults
            return kind() if self._scalar(node, values.boolean, key) else None
        return self.read(node, kind, key)

    def _scalar(self, node: Node, read: Callable[[str], Any], key: Key) -> Any:
        if not isinstance(node, ScalarNode):
            raise self.error(key, "write one value here; put it in quotes if it has brackets or a colon")
        try:
            return read(node.value.strip())
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def _choice(self, node: Node, choices: dict[str, Any], key: Key) -> Any:
        text = self._scalar(node, str.lower, key)
        if text not in choices:
            raise self.error(key, f"{text!r} is not allowed; choose from {', '.join(choices)}")
        return choices[text]

    def _pairs(self, node: Node, key: Key, depth: int = 0) -> Iterator[tuple[Node, Node, Key]]:
        """Yield a mapping's entries, with `<<` merged in. Unlike YAML, refuse a repeated key."""
        if node.tag == NULL:
            return
        if not isinstance(node, MappingNode) or depth > DEEPEST_MERGE:
            raise self.error(key, "write indented `key: value` lines here, with a space after each colon")
        entries: dict[str, tuple[Node, Node]] = {}
        merged: list[Node] = []
        for name, item in node.value:
            if name.tag == MERGE:
                merged += item.value if isinstance(item, SequenceNode) else [item]
                continue
            text = self._scalar(name, str, key)
            self.lines[*key, text] = name.start_mark.line + 1
            if text in entries:
                first = entries[text][0].start_mark.line + 1
                raise self.error((*key, text), f"the key is already given on line {first}")
            entries[text] = name, item
        for other in merged:
            for name, item, at in self._pairs(other, key, depth + 1):
                entries.setdefault(at[-1], (name, item))
        for text, (name, item) in entries.items():
            self.lines[*key, text] = name.start_mark.line + 1
            yield name, item, (*key, text)

    def _record(self, node: Node, kind: Any, key: Key) -> Any:
        keys, types = _fields(kind), get_type_hints(kind, include_extras=True)
        names = {_folded(known): name for known, (name, _) in keys.items()}
        given = {}
        for _, item, at in self._pairs(node, key):
            name = names.get(_folded(at[-1]))
            if name is None:
                raise self.error(at, f"there is no such key; {nearest(at[-1], keys)}")
            if name in given:
                raise self.error(at, "the key is already given in another spelling")
            self.lines[*key, name] = self.lines[at]
            if name == "password" and not item.value:  # as `password: #x` is, which would guard nothing
                raise self.error(at, "the password is empty; put it in single quotes, or remove the line")
            if name in GUARDING and item.tag == NULL:
                raise self.error(
                    at, "the key has no value, and so would guard nothing; give one, or remove it"
                )
            if item.tag != NULL:
                given[name] = self.read(item, types[name], at)
        for known, (name, required) in keys.items():
            if required and name not in given:
                raise self.error(key, f"the key {known} is missing")
        try:
            return kind(**given)
        except (ValueError, ConfigurationError, OptionError) as error:
            raise self.error(key, str(error)) from None

    def _options(self, node: Node, key: Key) -> dict[str, str]:
        """Read job options from a mapping or an `lp -o` line. Each is checked alone, to name its line."""
        at, options = key, {}
        try:
            if isinstance(node, ScalarNode) and node.tag != NULL:
                options = split_options(node.value)
            else:
                for _, item, at in self._pairs(node, key):
                    if item.tag == NULL:
                        continue
                    items = item.value if isinstance(item, SequenceNode) else [item]
                    options[at[-1]] = ",".join(self._scalar(one, str, at) for one in items)
                    parse_options({at[-1]: options[at[-1]]})
            at = key
            # An unknown name may be a PPD's, but those have capitals and do not resemble ours.
            for name in filter(str.islower, parse_options(options).extra):
                if name not in KNOWN_NAMES and (
                    close := difflib.get_close_matches(name, KNOWN_NAMES, 1, 0.8)
                ):
                    raise self.error((*key, name), f"there is no such option; did you mean {close[0]}?")
            return merge_options(options)
        except OptionError as error:
            raise self.error(at, str(error)) from None


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and (dataclasses.is_dataclass(kind) or issubclass(kind, msgspec.Struct))
