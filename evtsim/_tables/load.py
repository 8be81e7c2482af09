"""A table of one statistic's quantiles, as users hold it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import as_file
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, checked_probabilities, like_given
from evtsim._core.errors import InputError, warn
from evtsim._core.files import output_folder
from evtsim._core.results import Result
from evtsim._tables import contents
from evtsim._tables.format import SUFFIX, Table, write_table
from evtsim._tables.look_up import Curve, unsettled_note
from evtsim._tables.reader import Reader

_WIDEST_BOUND = 0.005  # a p-value beyond the table is given as its bound only if that is this near


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class QuantileTable(Result):
    """The law of a statistic, for any values of its parameters within the table's nodes.

    Each method takes a number or an array, and then the parameters by name. A parameter with one
    node may be left out.

    Attributes
    ----------
    title : str
        What was tabulated.
    params : mapping
        The nodes of each parameter.
    discrete : tuple of str
        The parameters that take only the values of their nodes, such as words.
    paths, steps, seed : int
        What the table was simulated from.
    """

    title: str
    params: Mapping[str, list[Any]]
    discrete: tuple[str, ...]
    paths: int
    steps: int | None
    seed: int
    _reader: Reader = field(repr=False)

    def quantile(self, p: Any = None, /, **params: Any) -> Any:
        """The value below which the statistic lies with probability `p`."""
        return like_given(self._at(p, params).values)

    def quantile_se(self, p: Any = None, /, **params: Any) -> Any:
        """The standard error of `quantile`, from the simulation and from the interpolation."""
        return like_given(self._at(p, params, quiet=True).se)

    def p_value(self, statistic: Any = None, /, **params: Any) -> Any:
        """The probability of a value at least as large as `statistic`.

        Beyond the table's far quantiles it gives the last one's probability, with a warning.
        """
        curve, statistics, below = self._below(statistic, params)
        there, missed = curve.nearest(below), curve.misses(statistics)
        felt = curve.shift(statistics, there.unsettled + there.unsure) > self._noise(below)
        warn(self._notes(curve.nearest(below[felt]), params))
        if missed.any():
            warn([_beyond(curve, statistics[missed][0]) + " That bound is given for it."])
        return like_given(1 - below)

    def p_value_se(self, statistic: Any = None, /, **params: Any) -> Any:
        """The standard error of `p_value`, from the simulation and from the interpolation."""
        curve, statistics, below = self._below(statistic, params)
        shift = curve.shift(statistics, curve.nearest(below).se)
        return like_given(np.maximum(shift, self._noise(below)))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the table to a file, for `evtsim.load_table`, and give that file's path."""
        file = _checked_path(path)
        if file.is_dir():
            raise InputError(f"{str(file)!r} is a folder. Name a file, such as table{SUFFIX}.")
        write_table(self._reader.table, output_folder(file.parent) / file.name)
        return file

    def _at(self, p: Any, params: dict[str, Any], quiet: bool = False) -> Curve:
        wanted = checked_probabilities(self._first(p, "p", params))
        curve = self._reader.curve(params).at(wanted)
        warn(() if quiet else self._notes(curve, params))
        return curve

    def _below(self, statistic: Any, params: dict[str, Any]) -> tuple[Curve, Floats, Floats]:
        given = np.asarray(self._first(statistic, "statistic", params), dtype=object)
        statistics = np.reshape([checks.number("statistic", x) for x in given.flat], given.shape)
        curve = self._reader.curve(params)
        below = curve.below(statistics)
        loose = curve.misses(statistics) & (np.minimum(below, 1 - below) > _WIDEST_BOUND)
        if loose.any():
            remedy = " The table does not extrapolate. Build one that reaches further."
            raise InputError(_beyond(curve, statistics[loose][0]) + remedy)
        return curve, statistics, below

    def _noise(self, probabilities: Floats) -> Floats:
        return np.sqrt(probabilities * (1 - probabilities) / self.paths)

    def _first(self, value: Any, name: str, params: dict[str, Any]) -> Any:
        """The first argument, which may come by name unless a parameter has that name."""
        if value is None and name not in params.keys() - self.params:
            raise InputError(f"Give {name} as the first argument, and then the parameters by name.")
        return params.pop(name) if value is None else value

    def _notes(self, curve: Curve, params: Mapping[str, Any]) -> list[str]:
        notes = [*unsettled_note(curve.probabilities.ravel(), curve.unsettled.ravel(), self.steps)]
        if curve.unsure.any():
            notes.append(
                "The table's nodes are far apart here, or the law has a kink, so a quantile may be "
                f"off by {curve.unsure.max():.2g}. Build one with more nodes."
            )
        return notes + self._reader.notes(params)

    def _describe(self) -> str:
        table = self._reader.table
        return f"{self.title}\n  {table.reach()}\n  {contents.about(table)['provenance']}"


def quantile_table(table: Table) -> QuantileTable:
    reader = contents.reader(table)
    return QuantileTable(
        title=contents.about(table)["title"],
        params={name: values.tolist() for name, values in reader.parameters().items()},
        discrete=tuple(table.discrete),
        paths=table.paths,
        steps=table.steps,
        seed=table.seed,
        _reader=reader,
    )


def load_table(path: str | os.PathLike[str] | Traversable) -> QuantileTable:
    """Open a shipped table by its name, or one that you built.

    The file is checked against its checksum. No code is run or compiled, so a table can ship as
    data inside another package.

    Parameters
    ----------
    path : str or path
        A name from ``evtsim table list``, such as "sup-wald". Or a file from a table's `save`, or
        the folder or the file that a study built. A file or a folder comes before a name.

    Returns
    -------
    QuantileTable
        With ``quantile(p, **params)`` and ``p_value(statistic, **params)``, and their standard
        errors `quantile_se` and `p_value_se`. Its `params` has the parameters and their nodes.

    Examples
    --------
    >>> import evtsim
    >>> table = evtsim.tabulate(lambda path: path.sup(abs(path.x)), paths=100_000)
    >>> file = table.save("kolmogorov.npz")
    >>> print(f"{evtsim.load_table('kolmogorov.npz').p_value(1.358):.2f}")
    0.05
    """
    if isinstance(path, Traversable) and not isinstance(path, os.PathLike):  # in a zipped package
        with as_file(path) as unpacked:
            return load_table(unpacked)
    _checked_path(path)
    return quantile_table(contents.only(path))


def _checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name or a Path, not {path!r:.80}.")
    return Path(path)


def _beyond(curve: Curve, statistic: float) -> str:
    side, end = ("below", -1) if statistic > curve.values[-1] else ("above", 0)
    return (
        f"The statistic {statistic:g} lies beyond the table's quantiles, so its p-value is {side} "
        f"{1 - curve.probabilities[end]:.8g}."
    )
