"""Turning pydantic's errors into a message with the file, the line, the key and the near miss."""

import difflib
import re
import reprlib
import typing
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from evtsim._core.checks import near_miss
from evtsim._core.errors import InputError
from evtsim._study.document import Document, KeyPath, dotted

_MOST_PROBLEMS = 5
_UNKNOWN = ("extra_forbidden", "unexpected_keyword_argument")
_MISSING = ("missing", "missing_argument")
_Problem = Mapping[str, Any]


def explain(error: ValidationError, document: Document, model: type[BaseModel]) -> InputError:
    """One error for all that is wrong, the likeliest cause first."""
    found: dict[KeyPath, list[_Problem]] = {}
    for problem in error.errors(include_url=False):
        found.setdefault(_path(problem, document.data), []).append(problem)
    # A union reports on each of its members. The one that got furthest is the one meant.
    outer = {path[:end] for path in found for end in range(len(path))}
    inner = {path: problems for path, problems in found.items() if path not in outer}
    misspelt = {path[:-1] for path, problems in inner.items() if problems[0]["type"] in _UNKNOWN}
    lines = [
        document.describe(path, _words(path, problems, model))
        for path, problems in sorted(inner.items(), key=lambda item: _rank(item[1][0]))
        if not (problems[0]["type"] in _MISSING and path[:-1] in misspelt)
    ]
    if len(lines) > _MOST_PROBLEMS:
        lines[_MOST_PROBLEMS:] = [f"... and {len(lines) - _MOST_PROBLEMS} more."]
    return InputError("\n".join(lines))


def _path(problem: _Problem, data: Any) -> KeyPath:
    """The error's place in the data, less union members and the lists that validators made."""
    path: list[str | int] = []
    location = problem["loc"]
    missing = problem["type"] in _MISSING
    for step in location[:-1] if missing else location:
        in_list = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, dict) and step in data):
            path.append(step)
            data = data[step]
    if missing:
        path.append(location[-1])
    elif problem["type"] == "union_tag_invalid" and isinstance(data, dict):
        key = problem["ctx"]["discriminator"].strip("'")
        path += [key] if key in data else []
    return tuple(path)


def _rank(problem: _Problem) -> int:
    kind = problem["type"]
    return 0 if kind in _UNKNOWN else 2 if kind.endswith(("_type", "_parsing")) else 1


def _words(path: KeyPath, problems: list[_Problem], model: type[BaseModel]) -> str:
    problem = min(problems, key=_rank)
    kind, context, value = problem["type"], problem.get("ctx", {}), problem["input"]
    if kind in _UNKNOWN:
        return _unknown_key(path, model)
    if kind in _MISSING or kind == "union_tag_not_found":
        key = f"the key {context['discriminator']}" if context else "this key"
        given = [str(other) for other in value] if isinstance(value, dict) else []
        close = difflib.get_close_matches(str(path[-1]), given, n=1, cutoff=0.75) if path else []
        hint = f"Is {close[0]!r} a misspelling of it?" if close else "Add it."
        return f"{key} is required, and is missing. {hint}"
    if kind in ("value_error", "assertion_error"):
        return str(context.get("error", problem["msg"]))
    if kind == "union_tag_invalid":
        value, options = context["tag"], context["expected_tags"]
        return f"must be one of {options}, not {value!r}.{near_miss(value, _quoted(options))}"
    alike = [other for other in problems if _rank(other) == _rank(problem)]
    wanted = " or ".join(dict.fromkeys(map(_wanted, alike)))
    if not wanted.startswith("be "):
        return f"{problem['msg'].rstrip('.')}."
    options = _quoted(" ".join(str(other.get("ctx", {}).get("expected", "")) for other in alike))
    wanted = wanted.replace(" or be ", " or ")
    return f"must {wanted}, not {reprlib.repr(value)}.{near_miss(value, options)}"


def _wanted(problem: _Problem) -> str:
    kind = problem["type"]
    if kind in ("model_type", "dict_type", "model_attributes_type", "dataclass_type"):
        return "be a mapping of keys to values"
    if kind in ("list_type", "tuple_type"):
        return "be a list"
    if kind.startswith("int_"):
        return "be a whole number"
    return (
        str(problem["msg"]).removeprefix("Input should ").replace("a valid ", "a ").split(", un")[0]
    )


def _quoted(text: str) -> list[str]:
    return re.findall(r"'([^']*)'", text)


def _unknown_key(path: KeyPath, model: type[BaseModel]) -> str:
    models = [model]
    for step in path[:-1]:
        if isinstance(step, str):
            fields = [keys[step] for keys in map(_keys, models) if step in keys]
            models = [inner for annotation in fields for inner in _models(annotation)] or models
    known = {key: annotation for each in models for key, annotation in _keys(each).items()}
    below = [
        dotted((*path[:-1], key, path[-1]))
        for key, annotation in known.items()
        if any(path[-1] in _keys(inner) for inner in _models(annotation))
    ]
    if below:
        hint = f" Did you mean {below[0]!r}?"
    elif len(path) > 1 and path[-1] in _keys(model):
        hint = " It belongs at the top level."
    else:
        hint = near_miss(path[-1], [key for key in known if key != path[-1]])
    return f"unknown key {path[-1]!r}.{hint} The keys here are {', '.join(known)}."


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        if issubclass(annotation, BaseModel):
            yield annotation
    else:
        for argument in typing.get_args(annotation):
            yield from _models(argument)
