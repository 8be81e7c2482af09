"""Making up for what a supremum over a grid misses, by a change of the functional's graph.

Around a time of the grid, a Brownian path goes a little higher and a little lower. A supremum of
the term at those heights has a bias of the order of the step, and not of its square root.
"""

import functools

import numpy as np

from evtsim._core.data import Floats
from evtsim_kernels.bridge_plan import END_SHIFT, SHIFT
from evtsim_kernels.paths.graph import FOLDS, Graph, Op


def shifts(times: Floats, low: float, high: float) -> Floats:
    """How far the path is taken to go from its value at each time, within an interval."""
    sds = np.sqrt(np.diff(times)) * ((times[:-1] >= low) & (times[1:] <= high))
    before, after = np.append(0, sds), np.append(sds, 0)
    return (before + after) * np.where((before > 0) & (after > 0), SHIFT / 2, END_SHIFT)


class Corrected:
    """The new `graph`. From `free_slot` on, it reads a column of `shifts` for each of `suprema`."""

    def __init__(self, graph: Graph, free_slot: int) -> None:
        self._old = graph
        self._new: list[Op] = []
        self._places: list[int] = []  # of the old operations, in the new graph
        self._copies: list[set[int]] = []  # of the path, whose present value each of them follows
        self.suprema: list[int] = []  # by their old places
        for place, op in enumerate(graph):
            args = tuple(self._places[arg] for arg in op.args)
            copies = (
                {op.slot} if op.name == "x" else set().union(*(self._copies[i] for i in op.args))
            )
            if op.name in ("sup", "running_sup") and copies:
                column = self._add("column", slot=free_slot + len(self.suprema))
                args = (self._highest(op.args[0], column),)
                self.suprema.append(place)
            self._places.append(self._add(op.name, *args, slot=op.slot))
            self._copies.append(set() if op.name in FOLDS else copies)
        self.graph = tuple(self._new)

    def _add(self, name: str, *args: int, slot: int = 0) -> int:
        self._new.append(Op(name, args, slot))
        return len(self._new) - 1

    def _highest(self, term: int, column: int) -> int:
        """How high a term is taken to go around one time."""
        copies, value = sorted(self._copies[term]), self._places[term]
        if len(copies) == 1:
            both = (self._moved(term, copies[0], how, column) for how in ("add", "subtract"))
            return self._add("maximum", *both)
        # Independent copies move the term as one path does along its gradient.
        rises = [self._add("subtract", self._moved(term, i, "add", column), value) for i in copies]
        squares = [self._add("multiply", rise, rise) for rise in rises]
        total = functools.reduce(lambda a, b: self._add("add", a, b), squares)
        return self._add("add", value, self._add("sqrt", total))

    def _moved(self, term: int, copy: int, how: str, column: int) -> int:
        """The term, after the column is added to one copy of the path or subtracted from it."""
        needed = {term}
        for place in range(term, -1, -1):
            if place in needed:
                needed.update(arg for arg in self._old[place].args if copy in self._copies[arg])
        moved: dict[int, int] = {}
        for place in sorted(needed):
            name, args, _ = self._old[place]
            if name == "x":
                moved[place] = self._add(how, self._places[place], column)
            else:
                moved[place] = self._add(name, *(moved.get(i, self._places[i]) for i in args))
        return moved[term]
