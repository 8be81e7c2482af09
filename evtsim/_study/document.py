"""A config as plain data that remembers where each key was written.

YAML is read within limits, and only ever into mappings, lists, text, numbers, booleans and null.
"""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from evtsim._core.errors import InputError
from evtsim._core.user_code import in_config

MAX_BYTES = 256 * 1024
MAX_VALUES = 100_000
MAX_CHARACTERS = 16 * MAX_BYTES
MAX_DEPTH = 32

KeyPath = tuple[str | int, ...]

_CORE = "tag:yaml.org,2002:"
_SCALAR_TAGS = {_CORE + name for name in ("null", "bool", "int", "float")}
_ODD_SPACE = "([\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff])"
_STRAY_SPACE = re.compile(rf"(?:^|[-:,\[{{]) *{_ODD_SPACE}|{_ODD_SPACE} *(?:[:,\]}}\r]|$)")
_TAGS = {None, "!", *_SCALAR_TAGS, _CORE + "str", _CORE + "seq", _CORE + "map"}


@dataclass
class Document:
    """`data`, and for each path into it a place such as ``study.yaml, line 3``."""

    name: str
    data: Any
    places: dict[KeyPath, str] = field(default_factory=dict)
    text: str = ""

    @contextmanager
    def suspecting_spaces(self) -> Iterator[None]:
        """Add to an error a likely cause that nobody can see: a space that is none to YAML."""
        try:
            yield
        except InputError as error:
            for number, line in enumerate(self.text.split("\n"), 1):
                if found := _STRAY_SPACE.search(line.partition("#")[0]):
                    space = found[1] or found[2]
                    raise InputError(
                        f"{error}\nLine {number} has the character U+{ord(space):04X} "
                        f"({unicodedata.name(space).lower()}), which YAML does not read as a "
                        "space. Replace it with a plain space."
                    ) from error.__cause__
            raise

    def error(self, path: KeyPath, problem: str) -> InputError:
        """An error that names the file, the line and the key."""
        return InputError(self.describe(path, problem))

    def describe(self, path: KeyPath, problem: str) -> str:
        known = (path[:end] for end in range(len(path), -1, -1) if path[:end] in self.places)
        place = self.places.get(next(known, ()), self.name)
        return f"{place}: {dotted(path)}: {problem}" if path else f"{place}: {problem}"

    def override(self, key: str, value: Any, place: str) -> None:
        """Set a key such as ``grid.k`` or ``grid.law[0].alpha``."""
        parts = re.sub(r"\[(\d+)\]", r".\1", key.strip()).split(".")
        if not all(parts) or len(parts) > MAX_DEPTH:
            raise InputError(f"{place}: {key!r} is not a key. Write one such as seed or grid.k.")
        holder = self.data
        path: KeyPath = ()
        for depth, part in enumerate(parts, 1):
            step: Any = part
            if isinstance(holder, list):
                if not (part.isdecimal() and int(part) < len(holder)):
                    raise InputError(
                        f"{place}: {dotted(path)} is a list of {len(holder)}, and {part!r} is not "
                        f"one of its places. Count from 0, as in {dotted((*path, 0))}."
                    )
                step = int(part)
            elif not isinstance(holder, dict):
                raise InputError(f"{place}: {dotted(path)} has no keys. Set it as a whole.")
            path = (*path, step)
            if depth == len(parts):
                holder[step] = value
            elif isinstance(holder, dict) and step not in holder:
                holder[step], self.places[path] = {}, place
            holder = holder[step]
        self.places = {at: text for at, text in self.places.items() if at[: len(path)] != path}
        self.places[path] = place


def dotted(path: KeyPath) -> str:
    """A path as the user would write it: ``grid.law[0].alpha``."""
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).removeprefix(".")


def plain_data(value: Any, name: str) -> Any:
    """A copy of a config given in Python, in the types and within the limits that YAML has.

    A function becomes its reference, and a frozen SciPy law its name and parameters.
    """
    left = MAX_VALUES

    def copy(item: Any, path: KeyPath) -> Any:
        nonlocal left
        left -= 1
        if left < 0 or len(path) > MAX_DEPTH:
            raise InputError(f"{name} is past the limit of {_SIZE_LIMIT}. Make it smaller.")
        item = item.tolist() if hasattr(item, "tolist") else item
        if isinstance(item, Mapping):
            keys = {str(key): copy(inner, (*path, str(key))) for key, inner in item.items()}
            if isinstance(keys.get("name"), dict) and not isinstance(item["name"], Mapping):
                return keys.pop("name") | keys  # a frozen law, with further keys beside it
            return keys
        if isinstance(item, list | tuple | range):
            return [copy(inner, (*path, index)) for index, inner in enumerate(item)]
        if isinstance(item, os.PathLike):
            return os.fspath(item)
        if item is None or isinstance(item, str | int | float):
            return item
        places = [key for key in path if isinstance(key, str) and key not in ("name", "each")]
        if (named := in_config(item, "".join(places[-1:]).rpartition(".")[2])) is not None:
            return copy(named, path)
        raise InputError(
            f"{name}: {dotted(path)}: a config holds only mappings, lists, text, numbers, "
            f"functions and frozen SciPy laws, not a {type(item).__name__}."
        )

    return copy(value, ())


_SIZE_LIMIT = f"{MAX_VALUES:,} values and {MAX_DEPTH} levels"


def parse_yaml(text: str, name: str, *, lines: bool = True) -> Document:
    """The one document in `text`. Without `lines`, places are just `name`."""
    reader = _Reader(Document(name, None, text=text), lines)
    with reader.document.suspecting_spaces():
        return _parse(reader, text, name, lines)


def _parse(reader: _Reader, text: str, name: str, lines: bool) -> Document:
    from ruamel.yaml import YAMLError

    try:
        reader.check_limits(text)
        return reader.read(text)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        start, context = getattr(error, "context_mark", None), getattr(error, "context", None)
        if context and start and lines:
            problem += f" ({context} from line {start.line + 1})"
        raise InputError(f"{reader.place(mark)}: this is not valid YAML: {problem}.") from None
    except AssertionError as error:  # how the parser meets a %YAML version that it does not know
        raise InputError(f"{name}: this is not YAML 1.2: {error}.") from None


class _Reader:
    def __init__(self, document: Document, lines: bool) -> None:
        self.document, self.lines = document, lines

    def place(self, mark: Any) -> str:
        name = self.document.name
        return f"{name}, line {mark.line + 1}" if mark and self.lines else name

    def refuse(self, item: Any, problem: str) -> InputError:
        return InputError(f"{self.place(item.start_mark)}: {problem}")

    def check_limits(self, text: str) -> None:
        """Count what the aliases would expand to, without expanding them."""
        from ruamel.yaml import YAML, events

        values = characters = 0
        anchors: dict[str, tuple[int, int] | None] = {}
        open_nodes: list[tuple[str | None, int, int]] = []
        for event in YAML(typ="safe", pure=True).parse(text):
            if isinstance(event, events.AliasEvent):
                size = anchors.get(event.anchor, (0, 0))
                if size is None:
                    raise self.refuse(
                        event, f"the alias *{event.anchor} holds itself, without end. Remove it."
                    )
                values, characters = values + size[0], characters + size[1]
            elif isinstance(event, events.ScalarEvent | events.CollectionStartEvent):
                if event.tag not in _TAGS:
                    tag = str(event.tag).replace(_CORE, "!!")
                    raise self.refuse(
                        event, f"the tag {tag} is not allowed: a config is plain data. Remove it."
                    )
                if event.anchor in anchors:
                    raise self.refuse(event, f"the anchor &{event.anchor} is taken. Rename it.")
                if event.anchor:
                    anchors[event.anchor] = None
                open_nodes.append((event.anchor, values, characters))
                values, characters = values + 1, characters + len(getattr(event, "value", ""))
            if values > MAX_VALUES or characters > MAX_CHARACTERS or len(open_nodes) > MAX_DEPTH:
                raise self.refuse(
                    event,
                    f"with its aliases expanded, the config is past the limit of {_SIZE_LIMIT} "
                    f"({MAX_CHARACTERS // 2**20} MiB of text). Make it smaller.",
                )
            if isinstance(event, events.ScalarEvent | events.CollectionEndEvent):
                anchor, values_before, characters_before = open_nodes.pop()
                if anchor:
                    anchors[anchor] = (values - values_before, characters - characters_before)

    def read(self, text: str) -> Document:
        from ruamel.yaml import YAML

        self.yaml = YAML(typ="safe", pure=True)
        root = self.yaml.compose(text)
        if root is not None:
            self.document.places[()] = self.place(root.start_mark)
            self.document.data = self.build(root, (), 0)
        return self.document

    def build(self, node: Any, path: KeyPath, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self.refuse(node, f"the config is past the limit of {_SIZE_LIMIT}.")
        if node.id == "scalar":
            if node.tag not in _SCALAR_TAGS:
                return node.value
            try:
                return self.yaml.constructor.construct_object(node)
            except (ValueError, KeyError, IndexError):
                raise self.refuse(node, f"cannot read the value {node.value[:40]!r}.") from None
        if node.id == "sequence":
            for index, item in enumerate(node.value):
                self.document.places[(*path, index)] = self.place(item.start_mark)
            return [self.build(item, (*path, i), depth + 1) for i, item in enumerate(node.value)]
        return self.build_mapping(node, path, depth)

    def build_mapping(self, node: Any, path: KeyPath, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for key, value in sorted(node.value, key=lambda pair: pair[0].tag != _CORE + "merge"):
            if key.id != "scalar":
                raise self.refuse(key, "a key must be a word, not a list or a mapping.")
            if _STRAY_SPACE.search(key.value):
                raise self.refuse(key, f"the key {key.value!r} holds an invisible character.")
            if key.value in seen:
                raise self.refuse(
                    key,
                    f"{dotted((*path, key.value))}: duplicate key, first given on line "
                    f"{seen[key.value]}. Remove one of them.",
                )
            seen[key.value] = key.start_mark.line + 1
            if key.tag == _CORE + "merge":
                for source in reversed(value.value) if value.id == "sequence" else [value]:
                    if source.id != "mapping":
                        raise self.refuse(key, "<< takes a mapping, or a list of mappings.")
                    mapping |= self.build(source, path, depth + 1)
            else:
                self.document.places[(*path, key.value)] = self.place(key.start_mark)
                mapping[key.value] = self.build(value, (*path, key.value), depth + 1)
        return mapping
