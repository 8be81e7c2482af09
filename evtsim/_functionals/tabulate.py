"""A functional's law at every node of a grid of its parameters, as a table."""

import hashlib
import json
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.accuracy import MOST_PATHS
from evtsim._core.data import Floats
from evtsim._core.engine import engine
from evtsim._core.errors import InputError, warn
from evtsim._core.results import plain
from evtsim._functionals.breaks import scan
from evtsim._functionals.extrapolation import Extrapolation
from evtsim._functionals.grid import checked_steps, default_steps, fitted_program
from evtsim._functionals.process import PROCESSES, as_mapping, checked_process, parameters_of
from evtsim._functionals.program import Program
from evtsim._functionals.simulate import laws_of
from evtsim._functionals.trace import bound, checked_params, name_of, parameter_names
from evtsim._tables import functional
from evtsim._tables.format import Table
from evtsim._tables.load import QuantileTable, quantile_table
from evtsim._tables.look_up import probabilities_of, scores

FEWEST_PATHS = 1000
_MOST_NODES = 10_000
_FEWEST_BEYOND = 10  # paths beyond a table's farthest quantile
_SCORE_STEP = 0.025
_ROUND_TAILS = (0.5, 0.25, 0.2, 0.15, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005, 0.001, 1e-4)
_MOST_NODES_WITH_ATOMS, _MOST_ATOM_ENDS = 100, 400


@dataclass(frozen=True)
class Node:
    """One point of a table: a process and the function's parameters, as a user writes them."""

    process: Any
    params: Mapping[str, Any]

    def default_steps(self, f: Callable[..., Any]) -> int:
        return default_steps(scan(bound(f, self.params)), checked_process(self.process))

    def program(self, f: Callable[..., Any], steps: int | None) -> Program:
        return fitted_program(bound(f, self.params), checked_process(self.process), steps)

    @np.errstate(over="ignore")
    def fingerprint(self, f: Callable[..., Any]) -> str:
        """A hash of what `f` computes here, from whatever modules and files it read.

        Numbers are rounded to float32, since their last bits differ between processors.
        """
        trace = scan(bound(f, self.params))
        values = np.append(trace.constants, trace.columns).astype(np.float32)
        text = json.dumps([trace.graph, list(trace.intervals.values())])
        return hashlib.sha256(text.encode() + np.nan_to_num(values).tobytes()).hexdigest()


def nodes_of(f: Any, process: Any, params: Any) -> tuple[dict[str, list[Any]], list[Node]]:
    """A table's axes, and its nodes with the last axis varying fastest."""
    shape, params, own = as_mapping(process), checked_params(params), parameter_names(f)
    kind = shape.pop("name")
    defaults = parameters_of(kind)  # the process's parameters may also stand in params
    shape = {key: params[key] for key in defaults if key in params} | shape
    shape |= {key: v for key, v in defaults.items() if key not in shape and v is not None}
    shared = [key for key in shape if key in params and shape[key] is not params[key]]
    if clash := [key for key in shared if key not in own or np.ndim(shape[key])]:
        raise InputError(f"Both process and params have {clash[0]}. Remove or rename one.")
    given = {key: value for key, value in shape.items() if key not in shared} | params
    axes = axes_of(given)
    passed = [key for key in given if key in own or key not in shape]
    nodes = []
    for point in product(*axes.values()):
        values = given | dict(zip(axes, point, strict=True))
        law = {key: shape[key] if key in shared else values[key] for key in shape}
        settings = checked_process({"name": kind, **law}).settings()
        nodes.append(Node(settings, {key: values[key] for key in passed}))
    return axes, nodes


def axes_of(params: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The nodes of each parameter that is a number or a list."""
    axes = {name: nodes for name, value in params.items() if (nodes := _axis(name, value))}
    if (count := math.prod(map(len, axes.values()))) > _MOST_NODES:
        raise InputError(
            f"The parameters cross to {count:,} nodes, and the limit is {_MOST_NODES:,}. Use fewer "
            "values: the table interpolates between them."
        )
    return axes


def _axis(name: str, value: Any) -> list[Any] | None:
    """Ascending numbers, or words in their own order. None for a fixed value that is no number."""
    many = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    if not many and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        return None
    if name in functional.RESERVED:
        raise InputError(f"A table has a column {name!r} of its own. Rename that parameter.")
    given = list(islice(value, _MOST_NODES + 1)) if many else [value]
    if not 0 < len(given) <= _MOST_NODES:
        raise InputError(f"{name} must have from 1 to {_MOST_NODES:,} values.")
    if _are_words(given):
        nodes = np.array(given).tolist()
    else:
        nodes = sorted(checks.number(f"Each value of {name}", node) for node in given)
        if all(isinstance(node, numbers.Integral) for node in given):
            nodes = [int(node) for node in nodes]
    if len(set(nodes)) < len(nodes):
        raise InputError(f"{name} has a value twice. Remove one.")
    return nodes


def _are_words(nodes: Sequence[Any]) -> bool:
    """True and False count as words."""
    return any(all(isinstance(node, kind) for node in nodes) for kind in (str, bool | np.bool_))


def assembled(
    config: Mapping[str, Any],
    axes: Mapping[str, Sequence[Any]],
    laws: Iterable[Extrapolation],
    programs: Sequence[Program] = (),
) -> Table:
    """The table of the nodes' laws. `config` is that of a ``functional_table`` study."""
    shape = tuple(map(len, axes.values()))
    ends: list[float] = []
    if math.prod(shape) <= _MOST_NODES_WITH_ATOMS:
        laws = list(laws)
        ends = [end for law in laws for end in law.atom_ends().tolist()]
    probabilities = _probabilities(config["paths"], ends if len(ends) <= _MOST_ATOM_ENDS else [])
    estimates = [law.estimate(probabilities) for law in laws]
    finite = np.all([estimate.finite for estimate in estimates], axis=0)
    if not finite.any():
        raise InputError("The functional is infinite on some grid. Look for a division by zero.")
    parts = np.array(estimates)[..., finite].swapaxes(0, 1).reshape(4, *shape, -1)
    arrays = dict(zip(functional.ARRAYS, parts, strict=True))
    discrete = [name for name, nodes in axes.items() if _are_words(nodes)]
    if programs:
        text = json.dumps([program.to_json() for program in programs], separators=(",", ":"))
        arrays["programs"] = np.frombuffer(text.encode(), np.uint8)
        copies = np.reshape([program.copies for program in programs], shape)
        # A real parameter that happens to choose a branch with more copies does not count them.
        whole = {name for name in axes.keys() - discrete if not np.any(np.mod(axes[name], 1))}
        changing = (name for axis, name in enumerate(axes) if np.ptp(copies, axis).any())
        discrete += [name for name in changing if name in whole]
    stored = {
        name: np.array(own, None if name in discrete else float) for name, own in axes.items()
    }
    return Table(
        kind=functional.KIND,
        config=json.loads(json.dumps(plain(config), default=repr)),
        seed=config["seed"],
        paths=config["paths"],
        steps=max((program.steps for program in programs), default=None),
        axes=stored | {"probability": probabilities[finite]},
        arrays=arrays,
        discrete=discrete,
    )


def _probabilities(paths: int, atom_ends: Sequence[float]) -> Floats:
    """Even in the normal score, with the round ones, and both sides of each end of an atom."""
    least = _FEWEST_BEYOND / paths
    z = np.arange(_SCORE_STEP, -float(scores(np.array(least))) - _SCORE_STEP / 2, _SCORE_STEP)
    tails = np.concatenate([probabilities_of(-z), _ROUND_TAILS, [least]])
    sides = np.add.outer(atom_ends, [-0.01 / paths, 0.01 / paths]).ravel()
    found = np.unique(np.concatenate([tails, 1 - tails, sides]).round(14))
    return found[abs(found - 0.5) <= 0.5 - least + 1e-14]


def common_steps(f: Any, nodes: Sequence[Node]) -> int | None:
    """The default steps, if all nodes have the same."""
    steps, *others = {node.default_steps(f) for node in nodes}
    return None if others else steps


def notes_of(programs: Sequence[Program]) -> tuple[str, ...]:
    """The notes of the first node that has any."""
    return next((program.notes for program in programs if program.notes), ())


def default_title(name: str, process: Any) -> str:
    return f"Quantiles of {name} on {PROCESSES[as_mapping(process)['name']].title}"


def tabulate(
    f: Callable[..., Any],
    params: Mapping[str, Any] | None = None,
    paths: int | None = None,
    *,
    process: str | Mapping[str, Any] = "bridge",
    steps: int | None = None,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> QuantileTable:
    """A table of a functional's whole law, over a grid of its parameters.

    All nodes use the same random numbers, which keeps the table smooth. For a cluster, the study
    kind ``functional_table`` builds the same table.

    Parameters
    ----------
    f : callable
        ``f(path, **params)``, as for `functional_quantiles`.
    params : mapping, optional
        For each further argument of `f`, a list of numbers or of words (the nodes), or one fixed
        value. The table interpolates between numbers, unless they count ``path.copies``.
    paths : int, optional
        The paths for each node, by default a million, or 100,000 with ``path.earlier``. The table
        reaches the quantiles that have ten paths beyond them.
    process : str or mapping
        As for `functional_quantiles`. Its parameters may be lists too, and are then parameters of
        the table.
    steps : int, optional
        No step is longer than 1 / `steps`, by default as for `functional_quantiles`.
    seed : int
        The same seed gives the same paths on every back end.
    backend : {"numba", "numpy", "jax"}
        What runs the simulation.
    threads : int, optional
        By default, one for each CPU. The result does not depend on it.

    Returns
    -------
    QuantileTable
        With ``quantile(p, **params)`` and ``p_value(statistic, **params)`` anywhere between the
        nodes, their standard errors `quantile_se` and `p_value_se`, and ``save(path)``.

    See Also
    --------
    functional_quantiles : The method at each node, and its source.

    Examples
    --------
    >>> import evtsim
    >>> def monitor(path, gamma):
    ...     return path.sup(abs(path.x) / path.t**gamma)
    >>> table = evtsim.tabulate(monitor, {"gamma": [0, 0.1, 0.2]}, 100_000, process="motion")
    >>> print(f"{table.quantile(0.95, gamma=0.15):.1f}")
    2.3
    """
    axes, nodes = nodes_of(f, process, params)
    paths = None if paths is None else checks.count("paths", paths, FEWEST_PATHS, MOST_PATHS)
    runner, steps = engine(backend, threads, seed), checked_steps(steps)
    programs = [node.program(f, steps) for node in nodes]
    paths = paths or min(program.default_paths for program in programs)
    laws = laws_of(runner, programs, paths)
    config = {
        "kind": functional.KIND,
        "title": default_title(name_of(f), process),
        "functional": name_of(f),
        "process": {key: axes.get(key, value) for key, value in as_mapping(process).items()},
        "params": {key: axes.get(key, value) for key, value in checked_params(params).items()},
        "paths": paths,
        "steps": steps or common_steps(f, nodes),
        "seed": runner.seed,
        "backend": runner.backend,
    }
    warn([*runner.notes, *notes_of(programs)])
    return quantile_table(assembled(config, axes, laws, programs))
