import numpy as np
import pytest

from evtsim_experiments.replicates import counts_above


@pytest.mark.parametrize("size", [1, 7, 8, 100])
def test_counts_above_leaves_out_ties(size):
    top = -np.sort(np.random.default_rng(0).normal(size=(5, size)).round(1))
    levels = np.column_stack([top, top[:, :1] + 1, top[:, -1:] - 1])
    expected = (top[:, None] > levels[..., None]).sum(axis=2)
    np.testing.assert_array_equal(counts_above(top, levels), expected)
