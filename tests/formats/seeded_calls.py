"""Seeded calls, written against the second release. numbers-2.json has what it gave for them.

Run by a release's Python, this file prints its numbers. A later release adds calls and a file of
its own, and changes none of these.
"""

import json
import tempfile
import warnings
from functools import partial
from unittest import mock

import numpy as np

import evtsim
from evtsim._study.kinds import load_kind

PROBABILITIES = [0.1, 0.5, 0.95]
STABLE = {"name": "stable", "alpha": 1.5, "beta": 0.5}
BURR = {"name": "burr", "c": 2, "d": 1}


def every_fold(path, start):
    x = path.x
    drawdown = path.sup(path.running_sup(x) - x, (start, 1))
    spread = path.integral((x - path.integral(x)) ** 2)
    return drawdown + spread - path.inf(path.cumulative(x)) + abs(path.at(x, 0.5) + path.last(x))


def weighted(path, gamma):
    return path.sup(abs(path.x) / path.t**gamma)


def functional(process):
    options = {"process": process, "params": {"start": 0.2}, "seed": 3, "threads": 1}
    quantiles = evtsim.functional_quantiles(every_fold, PROBABILITIES, 4000, **options)
    return {
        "quantiles": quantiles.values,
        "grid": [quantiles.steps],
        "sample": evtsim.sample_functional(every_fold, 4, start=70, **options),
        "sample on 50 steps": evtsim.sample_functional(every_fold, 4, steps=50, **options),
    }


def table():
    made = evtsim.tabulate(weighted, {"gamma": [0, 0.2]}, 4000, process="motion", seed=3, threads=1)
    return {str(gamma): made.quantile(PROBABILITIES, gamma=gamma) for gamma in (0, 0.2)}


def bridges():
    critical = evtsim.critical_values(0.25, paths=4000, seed=3, threads=1)
    quantiles = evtsim.bridge_quantiles(PROBABILITIES, paths=4000, seed=3, threads=1)
    return {
        "critical values": [critical.c, critical.d],
        "quantiles": quantiles.values,
        "paths": evtsim.sample_bridge(2, 4, start=5, seed=3),
    }


def stable():
    return {
        "values": evtsim.sample_stable(1.5, 0.5, 4, start=5, seed=3),
        "paths": evtsim.sample_stable_paths(0.8, -1, 2, 4, seed=3),
    }


def laws():
    settings = [
        {"name": "beta", "a": 2, "b": 3},
        {"name": "gamma", "shape": 2},
        {"name": "garch", "alpha": 0.1, "beta": 0.8},
        {"name": "normal", "abs": True, "tail": {"p": 0.5, "xi": 0.5}},
        {"name": "weibull", "shape": 2, "max_ar": 0.5},
        BURR | {"contamination": {"share": 0.3, "factor": 10}},
        BURR | {"censoring": {"share": 0.3}},
    ]
    return {json.dumps(one): evtsim.law(one).sample(6, 3, replicate=2) for one in settings}


def study(columns, **config):
    """The cells' ids and chunk sizes, which let old folders resume, and some of the summary."""
    kind = load_kind(config["kind"])
    with tempfile.TemporaryDirectory() as out, mock.patch.object(kind, "finish"):
        done = evtsim.run_study(config | {"seed": 3}, out, workers=1)
        return {
            "ids": [done._plan.cell_id(cell) for cell in done.cells],
            "chunks": [cell.chunk for cell in done.cells],
            **{column: done.summary[column].to_numpy(float) for column in columns},
        }


def judged(kind, columns, methods, **keys):
    grid = {"law": BURR, "n": 300, "k": 60, "method": methods.split()}
    return partial(study, columns, kind=kind, replicates=4, grid=grid, **keys)


CALLS = {
    "functional of a bridge": partial(functional, "bridge"),
    "functional of a motion": partial(functional, "motion"),
    "functional of stable motion": partial(functional, STABLE),
    "table of a functional": table,
    "bridges": bridges,
    "stable": stable,
    "laws": laws,
    "estimators": judged(
        "estimator",
        ["bias", "rmse", "far.bias", "es.bias"],
        "corrected-hill corrected-mle generalised-hill mixed-moment pwm trimmed-hill "
        "truncated-hill zhang-stephens",
        targets={"far": {"quantile": "1-1/n"}, "es": {"shortfall": 0.99}},
    ),
    "selectors": judged(
        "estimator",
        ["k_mean", "bias"],
        "amse clauset double-bootstrap drees-kaufmann eqd guillou-hall quantile-distance samsee "
        "score-test stability trimmed-variance",
    ),
    "tests": judged("test", ["rejection"], "score-test straightness zero-shape"),
}


def numbers(name):
    """The call's results, as lists."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", evtsim.EvtsimWarning)
        return {key: np.ravel(values).tolist() for key, values in CALLS[name]().items()}


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(numbers(name))}" for name in CALLS]
    print("{\n" + ",\n".join(lines) + "\n}")
