"""A release's names, signatures, result fields, flags and config keys are all still there.

api-N.txt lists those of a release, and never changes. ``python tests/formats/test_public_api.py``
prints today's list, to be added beside them at the next release.
"""

import dataclasses
import importlib
import inspect
import math
import pkgutil
import re
import typing
from importlib.metadata import entry_points
from pathlib import Path

import pydantic
import pytest
import typer

import evtsim
from evtsim._cli.main import app
from evtsim._core.results import Result
from evtsim._laws.spec import FAMILIES

HERE = Path(__file__).parent
INNER = ("Finishing", "MaximaSummary")  # results that no public function returns


def _signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def _results(kind=Result):
    for child in kind.__subclasses__():
        if child.__module__.startswith("evtsim.") and child.__name__ not in INNER:
            yield child
        yield from _results(child)


def _members(kind):
    names = {name for name in dir(kind) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind) if field.name[0] != "_"}
    for name in sorted(names - {"to_dict"}):
        member = getattr(kind, name, None)
        yield name + (_signature(member) if inspect.isfunction(member) else "")


def _commands(command, name):
    yield f"{name}: {' '.join(o for p in command.params for o in [*p.opts, *p.secondary_opts])}"
    for word, child in sorted(getattr(command, "commands", {}).items()):
        yield from _commands(child, f"{name} {word}")


def _keys(annotation, prefix=""):
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + (field.alias or name)
            yield from _keys(field.annotation, f"{prefix}{field.alias or name}.")
    for part in typing.get_args(annotation):
        yield from _keys(part, prefix)


def _python():
    for module in (evtsim, evtsim.plots):
        for name in module.__all__:
            value = getattr(module, name)
            arguments = _signature(value) if inspect.isfunction(value) else ""
            yield f"{module.__name__}.{name}{arguments}"
    protocol = (evtsim.Cell, evtsim.StudyContext, evtsim.StudyKind)
    for kind in sorted({*_results(), *protocol}, key=lambda kind: kind.__name__):
        yield f"{kind.__name__}: {' '.join(_members(kind))}"


def listing():
    for module in pkgutil.walk_packages(evtsim.__path__, "evtsim."):
        importlib.import_module(module.name)
    configs = []
    for point in sorted(entry_points(group="evtsim.kinds"), key=lambda point: point.name):
        if point.module.startswith("evtsim"):
            keys = dict.fromkeys(_keys(point.load().config_model))
            configs.append(f"kind {point.name}: {' '.join(keys)}")
    for name, family in FAMILIES.items():
        configs.append(f"law {name}: {' '.join(_keys(family))}".strip())
    commands = _commands(typer.main.get_command(app), "evtsim")
    return [*_python(), *(line.strip() for line in commands), *configs]


def _entries(lines):
    """Each name, member, flag or key on its own, with its arguments if it can be called."""
    entries = {}
    for line in lines:
        owner, _, members = line.partition(":") if ":" in line else ("", "", line)
        entries[owner, ""] = ""
        for name, arguments in re.findall(r"([^\s(]+)(\((?:[^()]|\([^()]*\))*\))?", members):
            entries[owner, name] = arguments
    return entries


def _parameters(arguments):
    function = eval(f"lambda {arguments[1:-1]}: None", {"inf": math.inf})
    return inspect.signature(function).parameters


@pytest.mark.parametrize("release", sorted(HERE.glob("api-*.txt")), ids=lambda path: path.name)
def test_a_program_written_against_a_release_still_fits(release):
    released, today = _entries(release.read_text("utf-8").splitlines()), _entries(listing())
    assert released.keys() <= today.keys()
    for entry, arguments in released.items():
        if arguments:
            old, new = _parameters(arguments), _parameters(today[entry])
            positional = [p for p in old.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
            assert list(new.values())[: len(positional)] == positional, entry
            assert all(new.get(name) == old[name] for name in old), entry
            added = [p for name, p in new.items() if name not in old and p.kind != p.VAR_KEYWORD]
            assert all(p.default is not p.empty for p in added), entry


if __name__ == "__main__":
    print("\n".join(listing()))
