"""The grid that the studies of methods share: lists of settings, crossed into cells."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from evtsim._core.config import Axis, Count, Section, one_of
from evtsim._core.errors import warn
from evtsim._core.user_code import is_reference
from evtsim._kinds.method_spec import split
from evtsim._kinds.user_method import load_method
from evtsim._laws.law import Law
from evtsim._laws.spec import LawSpec
from evtsim._study.protocol import Cell
from evtsim._tail import dependence

MOST_HELD = 10**7  # values of one replicate that are in memory at once
_MOST_N = 10**12


Dependence = Annotated[str, one_of("dependence", dependence.OPTIONS)]


class Grid(Section):
    """The keys of every grid. Left out, k is n^(2/3) and at least 20."""

    law: Axis[LawSpec]
    n: Axis[Annotated[Count, Field(le=_MOST_N)]]
    k: Axis[Count] = Field(default_factory=list)

    def cells(
        self,
        folder: Path,
        plan: Callable[[Law, dict[str, Any]], Cell],
        takes_k: Callable[[Any], bool] = lambda _: True,
    ) -> list[Cell]:
        """The cell that `plan` makes of each law and its settings, with its labels and sources.

        A method for which `takes_k` is false has one cell, with no k, however many the grid has.
        """
        sources, cells = self._method_sources(folder), []
        for law, settings in self._crossed():
            if not takes_k(settings["method"]):
                if self.k and settings["k"] != self.k[0]:
                    continue
                settings["k"] = None
            cell = plan(law, settings)
            files = {**law.sources, **sources[split(settings["method"])[0]], **cell.sources}
            cells.append(dataclasses.replace(cell, sources=files, labels=self._labels(settings)))
        return cells

    def _crossed(self) -> Iterator[tuple[Law, dict[str, Any]]]:
        """Each cell's law and settings. The last key varies fastest, and an unset one is absent."""
        keys = [key for key, values in self if values and key not in Grid.model_fields]
        for spec, n in itertools.product(self.law, self.n):
            ks = self.k or [usual_k(n)]
            for k, *others in itertools.product(ks, *(getattr(self, key) for key in keys)):
                first = {"law": spec.settings(), "n": n, "k": k}
                yield spec.law(), first | dict(zip(keys, map(_setting, others), strict=True))

    def _labels(self, settings: Mapping[str, Any]) -> dict[str, str]:
        """The labels of a cell's law and method, where the config gives any."""
        return {
            key: spec.label
            for key in ("law", "method")
            for spec in getattr(self, key)
            if getattr(spec, "label", None) and spec.settings() == settings[key]
        }

    def _method_sources(self, folder: Path) -> dict[str, Mapping[str, str]]:
        """The hash of each method's file, of which a built-in method has none."""
        axes, sources = dict(self), {}
        for name, options in (split(_setting(spec)) for spec in axes["method"]):
            method = load_method(name, folder, options) if is_reference(name) else None
            sources[name] = method.sources if method else {}
            warn(
                f"{name} keeps its own default {key} = {own:g}, whatever {key} its row of the "
                f"summary shows. Remove the default, and it is given each cell's {key}."
                for key, own in (method.defaults if method else {}).items()
                if any(value != own for value in axes.get(key, ()))
            )
        return sources


def _setting(value: Any) -> Any:
    return value.settings() if hasattr(value, "settings") else value


def sample_fault(law: Law, n: int, k: int | None, *, whole: bool) -> str | None:
    """Why a cell's samples cannot be drawn, if so. `whole` says that all n values are needed."""
    if k is not None and k >= n:
        return f"k = {k} must be below n = {n}, since the threshold is X(k + 1)."
    if k is not None and k > MOST_HELD:
        return f"k = {k} must be at most {MOST_HELD:,}."
    if (whole or not law.draws_top_alone) and n > MOST_HELD:
        return f"This cell needs whole samples, so n = {n} must be at most {MOST_HELD:,}."
    return None


def chunk_size(microseconds: float) -> int:
    """Replicates to a chunk, for a rough time per replicate: a round number, for about a second."""
    sizes = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
    return max(size for size in sizes if size == 1 or size * microseconds <= 1e6)


def usual_k(n: int) -> int:
    """n^(2/3), as a study takes it by default."""
    from evtsim._tail.prepare import default_k

    return min(default_k(max(n, 21)), n - 1)
