import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim._tail.rounding import rounding_rows


def test_two_significant_digits_take_the_step_at_the_threshold():
    x = np.sort(np.random.default_rng(1).exponential(3, 2000) + 9.75)[::-1]
    top = np.array([[float(f"{value:.2g}") for value in x]])
    assert np.mean(top == np.round(top)) > 0.9
    assert rounding_rows(top)[1] == pytest.approx([0.1])


def test_a_short_dated_series_is_not_refused_for_clusters_that_chance_explains():
    years, notes = pd.date_range("1980", periods=40, freq="YS"), []
    with pytest.warns(evtsim.EvtsimWarning):
        for x in np.random.default_rng(2).exponential(size=(60, 40)):
            notes += evtsim.mean_excess_band(pd.Series(x, years)).notes
    assert any("too few to tell" in note for note in notes)
