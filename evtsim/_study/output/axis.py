"""Checking ``figures.x`` and ``figures.xscale`` against the cells, before anything is simulated."""

from collections.abc import Sequence

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._study.protocol import Cell, StudyConfig
from evtsim._study.summary import flatten


def check_axis(config: StudyConfig, cells: Sequence[Cell]) -> None:
    """Refuse an axis that the study's figures cannot have."""
    x, scale = config.figures.x, config.figures.xscale
    if x is None:
        return
    if config.kind == "league":
        raise InputError("figures.x has no meaning in a league, whose figure has the laws across.")
    settings = [flatten(cell.settings) for cell in cells]
    offered = [c for row in settings for c in row if row[c] is not None and c[:7] != "targets"]
    if config.kind != "simulation":
        offered.append("xi")  # the law's true xi
    along = {"k": config.k} if config.kind == "curves" else getattr(config, "curves", None)  # type: ignore[attr-defined]
    checks.choice("figures.x", x, dict.fromkeys(along or offered))
    values = [row.get(x) for row in settings]
    if along:  # A range starts at 1, so only a list can fail.
        values = along[x] if isinstance(along[x], list) else []
    for value in values if scale == "log" else ():
        if not (value is None or (isinstance(value, int | float) and value > 0)):
            raise InputError(f"figures.xscale cannot be log, since {x} has the value {value!r}.")
