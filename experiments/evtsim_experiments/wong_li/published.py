"""The paper's numbers as printed, each under the experiment that the paper describes for it."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from evtsim._papers import resolve_law
from evtsim_experiments.wong_li.config import STANDARD_T, Method

REPLICATES = 1000
RMSE_RATIO = "2.14"
GUILLOU_HALL = Method(name="guillou-hall")
GUILLOU_HALL_HIGH = Method(name="guillou-hall", critical=1.5)
EXTENDED = Method(name="extended-gpd")

ROWS = dict(
    zip(
        "abcdefg",
        ("weibull", "exponential", "gamma", "normal", "t", "burr12", "burr3"),
        strict=True,
    )
)
TRUE_THRESHOLDS = dict(
    zip(ROWS, ("1.18", "2.30", "7.99", "11.28", "1.48", "1.55", "1.55"), strict=True)
)

# Row, n, and then the mean and standard deviation of each of the six columns.
_TABLE_4_1 = """
a 250  1.18  0.01 0.53 0.37  7.69  6.23 0.76 0.33 0.83 8.92 0.44 0.08
a 500  1.18 <0.01 0.48 0.24 11.59  8.60 0.64 0.26 0.31 2.40 0.43 0.06
b 250  2.20  0.23 0.55 0.46  7.81  6.79 0.68 0.26 0.87 8.18 0.50 0.09
b 500  2.27  0.11 0.47 0.25 12.00  8.99 0.60 0.24 0.31 2.32 0.50 0.07
c 250  7.64  0.63 0.54 0.46 11.40  7.18 0.45 0.16 0.76 6.47 0.11 0.08
c 500  7.83  0.43 0.47 0.26 14.98 10.01 0.45 0.16 0.36 2.14 0.10 0.06
d 250 11.25  0.09 0.53 0.43 15.12  6.68 0.40 0.15 0.74 7.45 0.14 0.05
d 500 11.27  0.04 0.48 0.24 18.31  9.73 0.40 0.14 0.37 2.21 0.13 0.04
e 250  1.42  0.15 0.54 0.44 15.28  6.69 0.40 0.14 0.69 6.77 0.07 0.07
e 500  1.46  0.07 0.48 0.25 18.47  9.74 0.40 0.14 0.35 2.16 0.05 0.08
f 250  1.54  0.04 0.53 0.39  7.77  6.39 0.74 0.31 0.86 8.71 0.45 0.08
f 500  1.55  0.01 0.48 0.24 11.74  8.72 0.63 0.26 0.30 2.38 0.43 0.06
g 250  1.53  0.07 0.63 0.56  7.77  6.39 0.74 0.31 0.86 8.71 0.45 0.08
g 500  1.54  0.04 0.51 0.30 11.74  8.72 0.63 0.26 0.30 2.38 0.43 0.06
"""
# The mean and standard deviation for Pareto samples, then for GPD ones. The paper gives no n.
_TABLE_4_2 = """
a        0.22 0.30 0.39 0.23
b        0.25 0.12 0.39 0.15
c        0.21 0.25 0.39 0.19
d        0.23 0.11 0.43 0.14
e        0.24 0.08 0.44 0.13
f        0.30 0.32 0.53 0.36
g        0.20 0.12 0.47 0.17
hill     0.19 0.08 0.49 0.18
gpd      0.28 1.55 0.34 1.99
extended 0.16 0.10 0.39 0.07
"""
_TABLE_5_1 = """
a 46 0.097 0.155 1.208 0.253 3.029 0.015
b 91 0.429 0.145 0.606 0.104 2.627 0.010
c 91 0.429 0.150 0.606 0.107 2.627 0.015
d 81 0.337 0.168 0.725 0.149 2.671 0.000
e 37 0.162 0.274 1.125 0.405 3.322 0.000
f 91 0.429 0.139 0.606 0.100 2.627 0.002
g 91 0.429 0.156 0.606 0.112 2.627 0.002
"""
_COMPETITORS = {
    "threshold": ("Guillou-Hall threshold", GUILLOU_HALL, "threshold"),
    "hill": ("Hill at the Guillou-Hall threshold", GUILLOU_HALL, "xi"),
    "gpd": ("GPD ξ at the Guillou-Hall threshold", GUILLOU_HALL, "xi_gpd"),
    "extended": ("extended GPD ξ", EXTENDED, "xi"),
}
PARETO, GPD = {"name": "pareto", "alpha": 5}, {"name": "gpd", "xi": 0.4}
FAILURES = {GUILLOU_HALL: "303", Method(name="guillou-hall", critical=1.0): "85"}


class Entry(NamedTuple):
    """A simulated number. `repair` is another experiment that it may have come from, and why."""

    what: str
    experiment: str
    column: str
    mean: str
    sd: str
    repair: tuple[str, str] | None = None


def experiment(law: Mapping[str, Any], n: int, method: Method) -> str:
    """The key of an experiment, however its law and method were spelled."""
    return json.dumps([resolve_law(law).settings, n, method.settings()], sort_keys=True)


def row_law(row: str) -> dict[str, Any]:
    """The law of a row of Table 4.1."""
    return {"name": "threshold-model", "bulk": ROWS[row]} | ({"location": 10} if row == "d" else {})


def row_method(row: str) -> Method:
    """A row's bulk as Section 4 defines it, with the paper's candidates from k = 1."""
    bulk = STANDARD_T if row == "e" else ROWS[row]
    return Method(bulk=bulk, location=0.0 if row == "b" else None, min_k=1)


def simulated() -> Iterator[Entry]:
    """Every entry of Tables 4.1 and 4.2."""
    for row, size, *printed in map(str.split, _TABLE_4_1.strip().splitlines()):
        law, n, fit = row_law(row), int(size), row_method(row)
        columns = [("threshold", fit, "threshold"), ("ξ", fit, "xi"), *_COMPETITORS.values()]
        for (name, method, column), mean, sd in zip(
            columns, printed[::2], printed[1::2], strict=True
        ):
            repair = None
            if row == "e" and method != fit:
                shifted = experiment(law | {"location": 10}, n, method)
                repair = shifted, "It is reproduced once 10 is added to the data."
            what = f"Table 4.1 ({row}), n = {n}: {name}"
            yield Entry(what, experiment(law, n, method), column, mean, sd, repair)
    for row, *printed in map(str.split, _TABLE_4_2.strip().splitlines()):
        name, method, column = _COMPETITORS.get(row) or (f"({row}) ξ", row_method(row), "xi")
        for title, law, (mean, sd) in (("Pareto", PARETO, printed[:2]), ("GPD", GPD, printed[2:])):
            what = f"Table 4.2, {title} samples: {name}"
            free = experiment(law, 500, Method(bulk="t", min_k=1))
            repair = (free, "It is reproduced with a location and a scale.") if row == "e" else None
            yield Entry(what, experiment(law, 500, method), column, mean, sd, repair)


class Example(NamedTuple):
    """Numbers from one fit to real data, by the result's field. `repair` is as in `Entry`."""

    what: str
    data: str
    method: Method
    printed: Mapping[str, str]
    repair: tuple[Method, str] | None = None


_FIELDS = ("k", "xi", "xi_se", "sigma", "sigma_se", "threshold", "p_value")
_AT_37 = Method(bulk="t", k=37), "It is reproduced at k = 37, which is not the optimum."
_HIGHER = GUILLOU_HALL_HIGH, "It is reproduced at the critical value 1.5."

FITS = [
    *(
        Example(
            f"Table 5.1 ({row})",
            "secura",
            Method(bulk=ROWS[row]),
            dict(zip(_FIELDS, printed, strict=True)),
            _AT_37 if row == "e" else None,
        )
        for row, *printed in map(str.split, _TABLE_5_1.strip().splitlines())
    ),
    Example("Section 5.1", "secura", GUILLOU_HALL, {"k": "4"}),
    Example("Section 5.2", "danish", GUILLOU_HALL, {"k": "92", "asae_tail": "1.16"}, _HIGHER),
]
PLOTS = [
    Example("Section 5.1", "secura", Method(), {"asae": "1.83", "asae_tail": "1.50"}),
    Example("Section 5.1", "secura", GUILLOU_HALL_HIGH, {"k": "126", "asae_tail": "1.87"}),
    Example("Section 5.1", "secura", Method(name="extended-gpd", threshold=1.2), {"asae": "20.77"}),
    Example("Section 5.2", "danish", Method(), {"n": "2157", "asae": "1.77"}),
    Example("Section 5.2", "danish", Method(name="extended-gpd", threshold=1.0), {"asae": "1.92"}),
]
# Under the Weibull bulk on the Secura data: thousands of euros, by retention in millions.
PREMIUMS = {3.0: "183.37", 4.0: "89.15", 5.0: "45.65", 7.5: "10.30", 10.0: "2.85"}
