"""Reported standard errors against the spread over seeds, where no far tail hides a factor."""

import math

import numpy as np
import pytest

import evtsim

SEEDS = 300
AGREES = pytest.approx(1, abs=4 / math.sqrt(2 * SEEDS))


@pytest.mark.parametrize("method", ["published", "corrected"])
def test_errors_of_the_quantiles_of_s_and_t(method):
    runs = [evtsim.critical_values(0.55, 0.2, 0.5, method, 4000, 2, seed=s) for s in range(SEEDS)]
    for name in ("d_lower", "d_upper"):
        spread = np.std([getattr(run, name) for run in runs], ddof=1)
        assert np.mean([getattr(run, f"{name}_se") for run in runs]) / spread == AGREES


def test_errors_in_the_middle_and_the_lower_tail():
    runs = [evtsim.bridge_quantiles([0.1, 0.5], paths=2000, steps=4, seed=s) for s in range(SEEDS)]
    spread = np.std([run.values for run in runs], axis=0, ddof=1)
    assert np.mean([run.se for run in runs], axis=0) / spread == AGREES
