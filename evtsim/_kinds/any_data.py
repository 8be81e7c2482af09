"""The replicates of a `simulation` study, which may be data of any shape."""

import contextlib
import dataclasses
import functools
import pickle
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._core.user_code import load_function
from evtsim._kinds.method_spec import split
from evtsim._kinds.replicates import ANYTHING, SERIES_PER_BATCH, Replicates, Shared, counted
from evtsim._kinds.user_calls import own_arguments, own_copy
from evtsim._kinds.user_method import arguments_of, unset_arguments
from evtsim._laws.law import Law
from evtsim._laws.outside import UserLaw, UserSampler, generator
from evtsim._laws.sampler import substream
from evtsim._laws.spec import is_users, resolve_law
from evtsim._study.protocol import Cell, StudyContext

_LEAST_WIDTH = 32  # so that a batch is small enough for the methods' curves too


def grid_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a cell's settings that a function may name."""
    return {
        key: value for key, value in settings.items() if key not in ("law", "method", "targets")
    }


class CellsLaw(NamedTuple):
    """A cell's law, the settings that it `takes`, and `n` if that is one of them."""

    law: Law
    takes: tuple[str, ...]
    n: Any

    @classmethod
    def of(cls, settings: Mapping[str, Any], folder: Path) -> Self:
        name, options = split(settings["law"])
        named = unset_arguments(load_function(name, folder).call, ()) if is_users(name) else {}
        if "rng" not in named:
            named = dict(list(named.items())[1:])  # The first is a quantile function's p.
        taken = {
            key: value
            for key, value in grid_settings(settings).items()
            if key in named and key not in (*options, "n")
        }
        law = resolve_law({"name": name, **options, **taken}, folder, any_data=True)
        needs_n = not _is_untouched(law) or (
            "n" in named and named["n"].default is named["n"].empty
        )
        if needs_n and "n" not in settings:
            raise InputError(f"The law {name} needs a sample size. Add n to the grid.")
        if "n" in settings and (needs_n or "n" in named):
            return cls(law, (*taken, "n"), settings["n"])
        return cls(law, tuple(taken), None)

    @property
    def untouched(self) -> bool:
        return _is_untouched(self.law)

    @property
    def settings(self) -> dict[str, Any]:
        """The law's own settings, without those that the grid gives it."""
        return {key: value for key, value in self.law.settings.items() if key not in self.takes}

    @property
    def parameters(self) -> dict[str, Any]:
        """All its parameters, with the defaults of a user's function."""
        family = self.law.family
        named = arguments_of(family.function)[0] if isinstance(family, UserLaw) else {}
        defaults = {name: p.default for name, p in named.items() if p.default is not p.empty}
        defaults.pop("rng", None)
        own = {key: value for key, value in self.law.settings.items() if key != "name"}
        return defaults | own | ({} if self.n is None else {"n": self.n})


def _is_untouched(law: Law) -> bool:
    """Whether the law is a user's sampler with no modifier, and so may return anything."""
    return isinstance(law.family, UserSampler) and not law.modifiers


@dataclasses.dataclass(frozen=True, kw_only=True)
class AnyData(Replicates):
    """A user's method gets the data as they were drawn. A built-in one needs them as a vector."""

    source: CellsLaw

    @classmethod
    def of(cls, cell: Cell, context: StudyContext, shared: Shared | None = None) -> Self:
        source = CellsLaw.of(cell.settings, context.folder)
        return cls(
            source=source,
            law=source.law,
            key=source.law.stream(context.seed, source.n),
            settings=cell.settings,
            context=context,
            shared=shared or Shared(),
        )

    @functools.cached_property
    def untouched(self) -> bool:
        return self.source.untouched

    @property
    def adjusts(self) -> bool:
        return False  # A setting named `dependence` is the user's own.

    @property
    def shares_series(self) -> bool:
        return self.untouched or super().shares_series

    def least_width(self, start: int) -> int:
        size = self.source.n if self.shares_series and not self.untouched else 0
        if self.untouched:  # Only a replicate can tell how large its data are.
            with contextlib.suppress(Exception):
                size = len(pickle.dumps(self._one(start))) // 8
        return max(size // SERIES_PER_BATCH, _LEAST_WIDTH)

    def shown(self, start: int, count: int, order: str | None = None) -> tuple[Any, Any]:
        if self.untouched:
            return self._data(start, count), None
        samples = self.series(start, count)
        return samples.series, samples.series_censored

    def size(self, start: int, count: int) -> int:
        return self.series(start, count).n if self.untouched else super().size(start, count)

    def draw(self, start: int, count: int, k: int, *, timed: bool = False) -> Samples:
        with counted(InputError):
            if k > (size := self.size(start, count)):
                raise InputError(f"This method needs {k} values, and the law gave {size}.")
        return super().draw(start, count, k, timed=timed)

    def _draw(self, start: int, count: int, k: int, timed: bool) -> Samples:
        """For untouched data, this is only ever asked for the series."""
        if not self.untouched:
            return super()._draw(start, count, k, timed)
        data = self._data(start, count)
        with counted(TypeError, ValueError):  # Vectors of unequal length come here one by one.
            series = np.ma.filled(np.ma.array(data), np.nan)
            if series.ndim != 2 or series.dtype.kind not in "iuf":
                raise InputError("A built-in method needs data that are one vector of numbers.")
        series, key = series.astype(np.float64), substream(self.key, "method")
        return Samples(
            top=series[:, :0],
            n=series.shape[1],
            series=series,
            key=key,
            start=start,
            backend=self.context.backend,
        )

    def _data(self, start: int, count: int) -> Sequence[Any]:
        numbers = range(start, start + count)
        return self.shared.once(("data", start, count), lambda: list(map(self._one, numbers)))

    def _one(self, replicate: int) -> Any:
        sampler: Any = self.law.family
        size = {} if self.source.n is None else {"n": self.source.n}

        def drawn() -> Any:
            with counted(*ANYTHING):  # The copy is for a law that fills one array again and again.
                rng = generator(self.key, replicate)
                parameters = own_arguments(sampler.parameters)
                return own_copy(sampler.function(rng=rng, **size, **parameters))

        return self.shared.once(("replicate", replicate), drawn)
