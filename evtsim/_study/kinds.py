"""Finding study kinds, which packages offer under an entry point group."""

from functools import cache
from importlib.metadata import entry_points

from evtsim._core.checks import near_miss
from evtsim._core.errors import InputError
from evtsim._study.protocol import StudyKind

GROUP = "evtsim.kinds"


def kind_names() -> list[str]:
    """The installed kinds. None of them is imported."""
    return sorted(entry_points(group=GROUP).names)


@cache
def load_kind(name: str) -> StudyKind:
    """Import the one kind of this name."""
    offers = {point.value: point for point in entry_points(group=GROUP, name=name)}
    if not offers:
        names = kind_names()
        raise InputError(
            f"no kind {name!r} is installed.{near_miss(name, names)} "
            f"The kinds are {', '.join(names)}."
        )
    if len(offers) > 1:
        raise InputError(
            f"the kind {name!r} is offered by {' and '.join(offers)}. Uninstall one of them."
        )
    return offers.popitem()[1].load()
