"""Running programs on an engine, a batch of paths at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.engine import Engine
from evtsim._core.errors import InputError
from evtsim._core.progress import progress
from evtsim._functionals.extrapolation import Extrapolation
from evtsim._functionals.program import GRIDS, Program, plan
from evtsim._functionals.sketch import Pool, Summary, sketched, summarised
from evtsim._functionals.survey import NAN_ADVICE
from evtsim_kernels.pool import ordered_map, spans

BATCH = 10**6
_MOST_VARIANTS = 8  # their values are held together
_MOST_SHARED_STEPS = 2**14  # and so are their columns


def values_of(
    engine: Engine, programs: Sequence[Program], start: int, count: int, grids: int
) -> NDArray[Any]:
    """The values of programs that share their paths, by program, grid and path."""
    planned, process = plan(programs, grids), programs[0].process
    kernel, key = engine.kernels("functional").values, engine.key(process.stream)
    out = np.empty((len(programs), grids, count), planned.columns.dtype)

    def fill(first: int, size: int) -> None:
        out[..., first : first + size] = kernel(planned, key, start + first, size)

    for _ in engine.batches(fill, count, cost=planned.cost, label=f"{count:,} paths"):
        pass
    if not programs[0].double:
        _mend_rounding(engine, programs, start, out)
    return out


def _mend_rounding(
    engine: Engine, programs: Sequence[Program], start: int, values: NDArray[Any]
) -> None:
    """Redo in float64 each value that is NaN, until one proves not to be due to rounding.

    On a rare path, float32 makes a tiny variance negative, or a matrix singular.
    """
    for program, rows in zip(programs, values, strict=True):
        lost = np.flatnonzero(np.isnan(rows).any(axis=0))
        exact = plan([replace(program, double=True)], len(rows)) if lost.size else None
        for path in lost.tolist():
            key = engine.key(program.process.stream)
            rows[:, path] = engine.kernels("functional").values(exact, key, start + path, 1).ravel()
            if np.isnan(rows[:, path]).any():
                return


def summaries_of(
    engine: Engine, programs: Sequence[Program], start: int, count: int
) -> list[Summary]:
    """One batch of programs that share their paths."""
    values = values_of(engine, programs, start, count, GRIDS)
    sketches = ordered_map(sketched, values.reshape(-1, count), engine.threads)
    summaries = []
    for rows, program in zip(values, programs, strict=True):
        own = [next(sketches) for _ in rows]
        if any(np.isnan(sketch.values[-1]) for sketch in own):
            refuse_nan(rows, program.name)
        summaries.append(summarised(rows, own))
    return summaries


def refuse_nan(values: NDArray[Any], name: str) -> None:
    """Raise an error if values by grid and path hold a NaN."""
    if lost := int(np.isnan(values).any(axis=0).sum()):
        raise InputError(f"On {lost:,} of {values.shape[1]:,} paths, {name} is NaN. {NAN_ADVICE}")


def law_of(summary: Summary, program: Program) -> Extrapolation:
    """The extrapolated law, or an error if the grids do not settle."""
    law = Extrapolation(summary, program.orders, program.steps)
    if (found := law.runaway()) is not None:
        raise InputError(
            f"As the grid gets finer, {program.name} does not settle: a quantile goes from "
            f"{found[2]:.4g} to {found[1]:.4g} and then {found[0]:.4g}, each time with four times "
            "the steps. It diverges, as the integral of 1/abs(x) does, or it needs far more steps."
        )
    return law


def laws_of(engine: Engine, programs: Sequence[Program], paths: int) -> list[Extrapolation]:
    """Each program's law from the first `paths` paths. Neighbours share theirs where they can."""
    for program in programs:
        _ = program.orders  # it refuses at once what cannot be extrapolated
    laws = []
    with progress(f"{paths:,} paths", paths * len(programs)) as advance:
        for group in _groups(programs):
            pools = [Pool() for _ in group]
            for start, count in spans(paths, BATCH):
                summaries = summaries_of(engine, group, start, count)
                for pool, summary, program in zip(pools, summaries, group, strict=True):
                    if start == 0 and count < paths:  # so that a long run fails early
                        law_of(summary, program)
                    pool.add(summary)
                advance(count * len(group))
            laws += [law_of(pool.total(), p) for pool, p in zip(pools, group, strict=True)]
    return laws


def _groups(programs: Sequence[Program]) -> Iterator[list[Program]]:
    group = [programs[0]]
    for program in programs[1:]:
        has_room = len(group) < _MOST_VARIANTS and program.steps <= _MOST_SHARED_STEPS
        if not (has_room and program.shares_paths_with(group[0])):
            yield group
            group = []
        group.append(program)
    yield group
