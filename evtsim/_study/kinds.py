"""Finding study kinds, which packages offer under an entry point group, or a user's file holds."""

from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from evtsim._core.checks import near_miss
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference, load_object
from evtsim._study.protocol import StudyConfig, StudyKind

GROUP = "evtsim.kinds"
_MEMBERS = ("revision", "config_model", "cells", "simulate", "summarise", "finish")


def kind_names() -> list[str]:
    """The installed kinds. None of them is imported."""
    return sorted(entry_points(group=GROUP).names)


def load_kind(name: str, folder: Path = Path()) -> StudyKind:
    """The installed kind of this name, or the user's ``FILE.py:KIND`` from `folder`."""
    return kind_and_sources(name, folder)[0]


def kind_and_sources(name: str, folder: Path) -> tuple[StudyKind, dict[str, str]]:
    """The kind, and the SHA-256 of its file if it is the user's."""
    if not is_reference(name):
        return _installed(name), {}
    kind, sources = load_object(name, folder, "kind", lambda found: found is not None)
    if isinstance(kind, type):
        raise InputError(
            f"{name} is a class. Make an object of it, as in KIND = {kind.__name__}(), and name "
            "that."
        )
    if missing := [member for member in _MEMBERS if not hasattr(kind, member)]:
        raise InputError(f"{name} is no kind of study, since it lacks {', '.join(missing)}.")
    if not (isinstance(kind.config_model, type) and issubclass(kind.config_model, StudyConfig)):
        raise InputError(f"the config_model of {name} must derive from evtsim.StudyConfig.")
    return kind, sources


@cache
def _installed(name: str) -> StudyKind:
    offers = {point.value: point for point in entry_points(group=GROUP, name=name)}
    if not offers:
        names = kind_names()
        raise InputError(
            f"no kind {name!r} is installed.{near_miss(name, names)} "
            f"The kinds are {', '.join(names)}. Name one of your own as FILE.py:KIND."
        )
    if len(offers) > 1:
        raise InputError(
            f"the kind {name!r} is offered by {' and '.join(offers)}. Uninstall one of them."
        )
    return offers.popitem()[1].load()
