"""Drawing batches of samples from a marginal law, a process and observations."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.engine import batch_rows
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._laws.curve import Curve
from evtsim._laws.family import Family
from evtsim._laws.modifiers import Flags, Observation, Process
from evtsim_kernels.backends import host_kernels, kernels
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import Key, stream_key

Arrays = dict[str, Any]
"""The arrays of a `Samples`, by name. Those that do not apply may be None or left out."""

_MOST_DEPTH = 10**7


def substream(key: Key, name: str) -> Key:
    """The key of a stream that belongs to the stream `key`."""
    return stream_key(key[0] << 32 | key[1], name)


@dataclass(frozen=True)
class Sampler:
    """Independent values are drawn from the top down, and put in time order only on request."""

    family: Family
    process: Process | None
    observations: tuple[Observation, ...]
    clean: Family  # the law without contamination, which `family` may include

    @classmethod
    def of(
        cls, family: Family, process: Process | None, observations: tuple[Observation, ...]
    ) -> "Sampler":
        """The sampler that has to draw the least."""
        direct = observations and process is None and family.ordered and family.independent
        if direct and (recorded := observations[0].recorded(family)):
            return cls(recorded, None, observations[1:], family)
        return cls(family, process, observations, family)

    @property
    def descends(self) -> bool:
        """Whether the largest values can be drawn without the rest."""
        return self.process is None and self.family.ordered

    @property
    def keeps_order(self) -> bool:
        """Whether the largest values drawn are also the largest recorded."""
        return all(observation.keeps_order for observation in self.observations)

    def rows(
        self, key: Key, start: int, count: int, n: int, k: int, timed: bool, backend: str
    ) -> Arrays:
        """The k largest of n values for `count` replicates, and with `timed` their series."""

        def to_depth(first: int, rows: int, depth: int) -> list[Arrays]:
            blocks, most = [], batch_rows(backend, depth)
            # A batch that is only a little too large is not worth joining again.
            for at, size in [(0, rows)] if rows <= 2 * most + 1 else spans(rows, most):
                block = self._block(key, first + at, size, n, k, depth, timed, backend)
                if block is None and depth >= _MOST_DEPTH:
                    raise InputError(
                        f"The {k} largest recorded values need more than {_MOST_DEPTH:,} draws. "
                        "Use a smaller n, or less censoring or contamination."
                    )
                deeper = min(n, 3 * depth, _MOST_DEPTH)
                blocks += [block] if block else to_depth(first + at, size, deeper)
            return blocks

        depth = n if timed or not self.descends else k if self.keeps_order else min(n, 2 * k)
        with np.errstate(all="ignore"):
            first, *others = blocks = to_depth(start, count, depth)
        names = [name for name in first if first[name] is not None]
        return {a: np.concatenate([b[a] for b in blocks]) for a in names} if others else first

    def _block(
        self,
        key: Key,
        start: int,
        count: int,
        n: int,
        k: int,
        depth: int,
        timed: bool,
        backend: str,
    ) -> Arrays | None:
        """Rows from the `depth` largest values drawn, or None if the others could change them."""

        def marks(name: str) -> Floats:
            return kernels(backend, "draws").uniforms(substream(key, name), start, count, depth)

        if self.descends:
            values = self.family.top(key, start, count, n, depth, backend)
        elif self.process is None:
            values = self.family.draw(key, start, count, n, backend)
        else:
            scores = self.process.scores(key, start, count, n, backend)
            top_will_do = self.keeps_order and not timed
            values = self._from_scores(_largest(scores, k) if top_will_do else scores, backend)
        ceiling, flags = values[:, -1], None
        for observation in self.observations:
            values, censored = observation.observed(values, self.clean, marks, backend)
            ceiling, flags = observation.ceiling(ceiling), flags if censored is None else censored
        if flags is not None:
            top, censored = _largest_with_flags(values, flags, k)
        elif self.keeps_order and (self.descends or (self.process and not timed)):
            top, censored = np.ascontiguousarray(values[:, :k]), None
        else:
            top, censored = _largest(values, k), None
        if depth < n and not self.keeps_order:
            yields_to_a_tie = False if censored is None else ~censored[:, -1]
            if ((top[:, -1] < ceiling) | ((top[:, -1] == ceiling) & yields_to_a_tie)).any():
                return None
        if timed and self.descends:
            shuffled, times = host_kernels(backend, "recursions").shuffled, marks("time order")
            values = shuffled(values, times)
            flags = None if flags is None else shuffled(flags.astype(np.float64), times) > 0
        series = {"series": values, "series_censored": flags} if timed else {}
        return {"top": top, "censored": censored, **series}

    def _from_scores(self, scores: Floats, backend: str) -> Floats:
        if self.family.smooth:
            return self._score_curve(scores, backend)
        return self._at_scores(scores)

    def _at_scores(self, scores: Floats) -> Floats:
        assert self.process is not None
        return self.family.upper_quantile(np.minimum(self.process.survival(scores), 1 - 2.0**-53))

    @functools.cached_property
    def _score_curve(self) -> Curve:
        assert self.process is not None
        low, high = self.process.usual_scores
        return Curve(self._at_scores, lambda z: 2 * z, lambda v: v / 2, 2 * low, 2 * high)


def with_top(samples: Samples, k: int, *, timed: bool) -> Samples:
    """Samples that have their series, as if the k largest values had been asked for."""
    series, flags = samples.series, samples.series_censored
    assert series is not None
    if flags is None:
        top, censored = _largest(series, k), None
    else:
        top, censored = _largest_with_flags(series, flags, k)
    samples = dataclasses.replace(samples, top=top, censored=censored)
    return samples if timed else dataclasses.replace(samples, series=None, series_censored=None)


def _largest(values: Floats, k: int) -> Floats:
    """The k largest of each row, descending."""
    rest = values.shape[1] - k
    return np.sort(np.partition(values, rest, axis=1)[:, rest:], axis=1)[:, ::-1].copy()


def _largest_with_flags(values: Floats, flags: Flags, k: int) -> tuple[Floats, Flags]:
    """Likewise, with their flags. Of equal values the censored come first."""
    both = np.hstack([_largest(np.where(kind, values, -np.inf), k) for kind in (flags, ~flags)])
    order = np.argsort(-both, axis=1, kind="stable")[:, :k]
    return np.take_along_axis(both, order, axis=1), order < k
