"""A table's standard errors assume that its batches share no path."""

import numpy as np
import pytest

import evtsim

CRITICAL = {"kind": "critical_table", "level": 0.8, "steps": 8}


@pytest.mark.parametrize(
    ("config", "names"),
    [
        (CRITICAL | {"xi": 0.7, "heavy_factor": 2}, ["c", "d_lower", "d_upper"]),
        (CRITICAL | {"xi": 0.7, "method": "published"}, ["c", "d_lower", "d_upper"]),
        ({"kind": "bridge_quantiles", "probabilities": [0.9], "steps": 8}, ["value"]),
    ],
)
def test_each_batch_has_paths_of_its_own(config, names, tmp_path):
    study = evtsim.run_study(config | {"paths": 12_000, "batch": 4000}, tmp_path, workers=1)
    for name in names:
        assert np.unique(study.arrays(study.cells[0])[name]).size == 3
