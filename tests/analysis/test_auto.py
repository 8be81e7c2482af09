import numpy as np
import pytest

import evtsim
from evtsim._analysis.auto import auto_k
from evtsim._core.data import as_series

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")


@pytest.mark.parametrize(("n", "k"), [(21, 20), (30, 20), (101, 22), (2000, 159), (10**6, 10**4)])
def test_auto_is_the_usual_k_for_values_of_any_sign(n, k):
    chosen, note = auto_k(as_series(np.random.default_rng(0).normal(-5, 1, n)))
    assert chosen == k and f"k = {k}," in note


@pytest.mark.parametrize(("wet", "k"), [(4000, 400), (1000, 200), (64, 20)])
def test_dry_days_do_not_push_the_threshold_into_the_wet_days_bulk(wet, k):
    x = np.r_[np.zeros(8000 - wet), np.random.default_rng(0).exponential(size=wet)]
    chosen, note = auto_k(as_series(x))
    assert chosen == k and ("bulk" in note) == (k < 400)


def test_the_fort_collins_rain_gets_a_high_threshold(data_dir):
    found = evtsim.analyze(evtsim.read_series(data_dir / "fort.csv", "prec"), k="auto")
    assert found.threshold == pytest.approx(0.38)
    assert any("k='auto' takes k = 1101" in note for note in found.notes)
