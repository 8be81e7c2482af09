"""The shipped limit laws, against values that were found without them."""

import dataclasses
import json
import warnings

import numpy as np
import pytest

import evtsim
import limit_laws
from evtsim._functionals.classical import BY_NAME
from evtsim._tables import catalogue
from evtsim._tables.format import write_table

pytestmark = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")

NAMES = [n for n in catalogue.shipped_names() if catalogue.shipped(n).kind == "functional_table"]
HEAVY = ("shao-zhang", "lobato")
# Where the manual says that a note on the grid may come. The slow test covers these too.
CAUTIOUS = {
    "sup-wald": lambda q, trim: trim < 0.05,
    "stable-supremum": lambda alpha, beta: alpha < 1.8 and beta < -0.45,
}

# The limits, by numerical analysis or from a long simulation with its standard error.
POINTS = [
    ("dietrich-de-haan-huesler", 0.95, {"xi": 0.5, "eta": 2}, 0.15082, 0),
    ("drees-de-haan-li", 0.95, {"xi": 0.5, "eta": 1}, 0.34063, 0),
    ("drees-de-haan-li", 0.975, {"xi": -0.499, "eta": 1}, 0.65088, 0),
    ("self-normalised-stable", 0.95, {"alpha": 1.5}, 1.860, 0.004),
    ("self-normalised-stable", 0.95, {"alpha": 2}, 1.95996, 0),
    ("chan-tran", 0.05, {"alpha": 1.5}, -1.831, 0.006),
    ("chan-tran", 0.05, {"alpha": 2}, -1.941, 0),
    ("stable-supremum", 0.95, {"alpha": 2, "beta": 0.4}, 1.95996 * 2**0.5, 0),
    ("sup-wald", 0.95, {"q": 2, "trim": 0.15}, 11.872, 0),
    ("ave-wald", 0.95, {"q": 2, "trim": 0.15}, 4.6093, 0),
    ("exp-wald", 0.95, {"q": 2, "trim": 0.15}, 3.22, 0.02),
    ("kiefer", 0.95, {"q": 1}, 1.8444, 0),
    ("mosum", 0.95, {"window": 0.15}, 1.224, 0.002),
    ("monitoring", 0.95, {"gamma": 0.25}, 2.3830, 0.0002),
    ("shao-zhang", 0.95, {}, 41.7, 0.2),
    ("fixed-b", 0.95, {"b": 0.1}, 2.2343, 0),
    ("lobato", 0.95, {"q": 2}, 103.3, 0.8),
]


@pytest.mark.parametrize(("name", "p", "params", "limit", "se"), POINTS)
def test_a_known_point(name, p, params, limit, se):
    value = evtsim.load_table(name).quantile(p, **params)
    assert abs(value - limit) <= max(0.003 * abs(limit), 3 * se)


def random_point(table, generator):
    """Each gap between two nodes is as likely as any other."""
    point = {}
    for name, nodes in table.params.items():
        between = np.interp(generator.uniform(0, len(nodes) - 1), range(len(nodes)), nodes)
        point[name] = (generator.choice(nodes) if name in table.discrete else between).item()
    return point


@pytest.mark.parametrize("name", NAMES)
def test_between_nodes_the_stated_error_is_small_and_there_is_no_note(name):
    table, generator = evtsim.load_table(name), np.random.default_rng(0)
    assert len(NAMES) == 14
    for _ in range(8):
        point = random_point(table, generator)
        if name in CAUTIOUS and CAUTIOUS[name](**point):
            continue
        share = table.quantile_se(0.95, **point) / table.quantile(0.95, **point)
        assert share < (0.005 if name in HEAVY else 0.003), point


def test_verify_simulates_between_a_shipped_tables_nodes(cli, tmp_path):
    options = ("--entries", 2, "--paths", 2e4, "--seed", 1, "--backend", "numpy", "--json")
    table, done = catalogue.shipped("fixed-b"), cli("table", "verify", "fixed-b", *options)
    assert (
        done.status == 0
        and not np.isin(json.loads(done.out)["tables"][0]["b"], table.axes["b"]).any()
    )
    wrong = dataclasses.replace(
        table, arrays={**table.arrays, "value": table.arrays["value"] * 1.3}
    )
    write_table(wrong, tmp_path / "t.npz")
    assert cli("table", "verify", tmp_path, *options).status == 1


def _limit(name, table, point, seed):
    """The 95% point and its standard error: exact, or from other paths on a finer grid."""
    exact = getattr(limit_laws, name.replace("-", "_"), None)
    if exact and not (name == "drees-de-haan-li" and point["xi"] < -0.4):
        return exact(0.95, **point), 0
    config = catalogue.shipped(name).config
    process = config["process"] if config["params"] else {"name": "stable", **point}
    fresh = evtsim.functional_quantiles(
        BY_NAME[config["functional"]],
        0.95,
        2_000_000,
        process=process if point else config["process"],
        params=point if config["params"] else None,
        steps=config["steps"] and 2 * config["steps"],
        seed=seed,
        threads=1,
    )
    return fresh.values, fresh.se


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_95_percent_point_between_nodes(name):
    warnings.filterwarnings("ignore", "With .* steps")
    table, generator, errors = evtsim.load_table(name), np.random.default_rng(1), []
    exact = hasattr(limit_laws, name.replace("-", "_"))
    for seed in range(1000, 1012 if exact else 1003):
        point = random_point(table, generator)
        limit, se = _limit(name, table, point, seed)
        errors.append((table.quantile(0.95, **point) / limit - 1, se / limit))
    differences, se = np.transpose(errors)
    print(f"{name}: worst {abs(differences).max():.2%}, the check's own error {se.max():.2%}")
    assert (abs(differences) < (0.005 if name in HEAVY else 0.003) + 2 * se).all()
