"""The public names, signatures, result fields, flags and config keys are pinned in api.txt.

A line may be added to it, or grow at its end. None may go or change otherwise, since programs
written against a release must keep working. ``python tests/formats/test_public_api.py`` prints it.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import typing
from importlib.metadata import entry_points
from pathlib import Path

import pydantic
import typer

import evtsim
from evtsim._cli.main import app
from evtsim._core.results import Result
from evtsim._laws.spec import FAMILIES

HERE = Path(__file__).parent


def _signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def _results(kind=Result):
    for child in kind.__subclasses__():
        if child.__module__.startswith("evtsim."):
            yield child
        yield from _results(child)


def _members(kind):
    names = {name for name in dir(kind) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind) if field.name[0] != "_"}
    for name in sorted(names - {"to_dict"}):
        member = getattr(kind, name, None)
        yield name + (_signature(member) if inspect.isfunction(member) else "")


def _python():
    for module in (evtsim, evtsim.plots):
        for name in module.__all__:
            value = getattr(module, name)
            arguments = _signature(value) if inspect.isfunction(value) else ""
            yield f"{module.__name__}.{name}{arguments}"
    protocol = (evtsim.Cell, evtsim.StudyContext, evtsim.StudyKind)
    for kind in sorted({*_results(), *protocol}, key=lambda kind: kind.__name__):
        yield f"{kind.__name__}: {' '.join(_members(kind))}"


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


def listing():
    for module in pkgutil.walk_packages(evtsim.__path__, "evtsim."):
        importlib.import_module(module.name)
    configs = []
    for point in sorted(entry_points(group="evtsim.kinds"), key=lambda point: point.name):
        if point.module.startswith("evtsim"):
            keys = dict.fromkeys(_keys(point.load().config_model))
            configs.append(f"kind {point.name}: {' '.join(keys)}")
    for name, place in FAMILIES.items():
        module, _, family = place.partition(":")
        keys = _keys(getattr(importlib.import_module(f"evtsim.{module}"), family))
        configs.append(f"law {name}: {' '.join(keys)}".strip())
    commands = _commands(typer.main.get_command(app), "evtsim")
    return [*_python(), *(line.strip() for line in commands), *configs]


def test_the_public_surface_is_the_pinned_one():
    assert listing() == (HERE / "api.txt").read_text(encoding="utf-8").splitlines()


def test_every_public_name_is_in_the_reference():
    page = (HERE.parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    assert {*evtsim.__all__, *evtsim.plots.__all__} <= set(re.findall(r"\w+", page))


if __name__ == "__main__":
    print("\n".join(listing()))
