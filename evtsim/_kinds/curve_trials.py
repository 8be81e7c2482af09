"""The trials of a `simulation` cell at every value of one setting, at once wherever that can be."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._kinds import simulation_trial as single
from evtsim._kinds.any_data import AnyData
from evtsim._kinds.replicates import Columns, Trial
from evtsim._kinds.truths import Truth
from evtsim._kinds.user_calls import Returned, stacked
from evtsim._kinds.user_method import UserMethod
from evtsim._methods.estimator import ClosedForm

_Results = Callable[[int, int], Returned]
"""A method's numbers for `count` replicates from `start`, with an entry for each value of each."""


def curve_trials(first: AnyData, setting: str, values: Sequence[Any]) -> list[Trial]:
    """Trials whose points, side by side, are the `values`. `first` is the cell at the first one.

    If nothing in the cell depends on the setting, a single point stands for all.
    """
    folder = first.context.folder

    def at(value: Any) -> AnyData:
        return dataclasses.replace(first, settings={**first.settings, setting: value})

    method = single.resolve(first.settings, folder)
    targets = single.truths_of(first.source, first.settings, folder)
    # A true value that moves with the setting may fail at one point, so each needs its own trial.
    # A vectorised method is still called once for them all.
    if not any(setting in truth.takes for truth in targets.values()):
        if setting not in single.settings_taken(method):
            return [single.trial(first)._replace(points=1)]
        if results := _at_once(first, method, targets, setting, values):
            return [single.trial_of(first, targets, results, len(values))]
    return [single.trial(at(value))._replace(points=1) for value in values]


def _at_once(
    replicates: AnyData, method: Any, targets: Mapping[str, Truth], setting: str, values: Any
) -> _Results | None:
    """The results for all the values from one call, if the method can give them so."""
    values = np.array(values)
    if isinstance(method, UserMethod):
        if method.vectorised != setting or setting not in method.wanted or method.selector:
            return None
        call = single.call_of(replicates, method, targets)

        def calls(start: int, count: int) -> Returned:
            numbers, texts = call.whole_curve(values, start, count)
            return Returned(
                {name: _flattened(rows, len(values)) for name, rows in numbers.items()}, texts
            )

        return calls
    of_xi = single.xi_targets(targets)
    only_xi = 0 < len(of_xi) == len(targets)
    if not (isinstance(method, ClosedForm) and setting == "k" and only_xi):
        return None

    def paths(start: int, count: int) -> Returned:
        size = replicates.size(start, count)
        inside = values < size  # A user's law may give too few values for the others.
        xi, xi_se = np.full((2, count, len(values)), np.nan)
        if inside.any():
            samples = replicates.draw(start, count, method.needs(size, values[inside]))
            xi[:, inside], xi_se[:, inside] = method.path(samples, values[inside])
        numbers: Columns = dict.fromkeys(of_xi, xi.ravel())
        numbers |= {f"{name}_se": xi_se.ravel() for name in of_xi}
        return Returned(numbers, {})

    return paths


def _flattened(rows: NDArray[Any], points: int) -> NDArray[Any]:
    """The first replicate's points, then the second's and so on. Each may itself be an array."""
    if rows.dtype != object:
        return rows.reshape(len(rows) * points, *rows.shape[2:])
    entries = {
        row * points + point: entry
        for row, own in enumerate(rows)
        if np.ndim(own)  # A replicate that failed has a single NaN.
        for point, entry in enumerate(own)
    }
    return stacked(entries, len(rows) * points)
