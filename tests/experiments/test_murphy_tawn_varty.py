import numpy as np
import pytest

import evtsim
from evtsim_experiments.murphy_tawn_varty.kind import FARTHER, SIZES
from paper_verdicts import verdicts

CONFIG = "murphy-tawn-varty/tables2-3"


def true_quantile(case, p):
    if case == 4:
        return 1 + 6 * ((p / 0.2793382) ** -0.1 - 1)
    xi = -0.05 if case == 3 else 0.1
    return 1 + 0.5 / xi * ((1.2 * p) ** -xi - 1)


def test_a_short_run_is_not_judged_and_has_the_papers_true_quantiles(run):
    study, found, _ = run(CONFIG, {"replicates": 3})
    assert verdicts(found) == ["needs full run"] * 16
    for row, (case, n) in enumerate(SIZES.items()):
        outcomes = {name: values[0] for name, values in study.arrays(row).items()}
        x = evtsim.law({"name": "murphy-tawn-varty", "case": case}).sample(n, seed=1)
        threshold = 1 + outcomes["threshold_error"]
        assert np.abs(np.quantile(x, np.arange(20) / 20) - threshold).min() < 1e-12
        fit = evtsim.fit_gpd(x, threshold=threshold)
        for name, samples in FARTHER.items():
            p = 1 / (samples * n)
            error = fit.quantile(1 - p) - true_quantile(case, p)
            assert outcomes[f"{name}_error"] == pytest.approx(error, abs=1e-4)


def test_the_cheapest_case_is_reproduced_and_a_wrong_figure_is_not(run, monkeypatch):
    from evtsim_experiments.murphy_tawn_varty import figure

    monkeypatch.setitem(figure.PUBLISHED, 2, (*figure.PUBLISHED[2][:3], "6.238"))
    _, found, _ = run(CONFIG, {"cases": 2, "replicates": 500})
    assert verdicts(found) == ["reproduced"] * 3 + ["not reproduced"]
