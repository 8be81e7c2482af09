import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import evtsim
from evtsim._core import checks
from evtsim._core.data import as_series, largest
from evtsim._core.narrow import as_float64

NARROW = np.array([1.1, np.nan, 0.7, 25.1], np.float32)


@pytest.mark.parametrize(
    "data",
    [
        NARROW,
        NARROW.astype(np.float16),
        NARROW.astype(">f4"),
        NARROW[:, None],
        np.ma.masked_invalid(NARROW),
        list(NARROW),
        [NARROW[0], float("nan"), 0.7, NARROW[3]],
        [NARROW[0], None, *NARROW[2:]],
        pd.Series(NARROW),
        pd.Series(NARROW, dtype="Float32"),
        pd.Series(NARROW, dtype="float32[pyarrow]"),
        pd.Series(NARROW, dtype="Float32").to_frame(),
        pd.Series(NARROW, dtype="float32[pyarrow]").to_frame(),
        pd.Series(NARROW).astype("category"),
        pl.Series(NARROW, nan_to_null=True),
        pa.array(NARROW, from_pandas=True),
    ],
)
def test_narrow_floats_become_the_decimals_that_they_show(data):
    assert as_series(data, "omit").values.tolist() == [1.1, 0.7, 25.1]


def test_widening_agrees_with_printing_for_any_bits():
    bits = np.random.default_rng(0).integers(0, 2**32, 100_000, dtype=np.uint32)
    powers = np.concatenate([2.0 ** np.arange(-149, 128), 10.0 ** np.arange(-45, 39), [0, np.inf]])
    narrow = np.append(bits.view(np.float32), powers.astype(np.float32))
    np.testing.assert_array_equal(as_float64(narrow), narrow.astype(str).astype(float))


@pytest.mark.parametrize("given", [np.float32(0.7), np.float16(0.7), np.array(0.7, ">f4")])
def test_a_narrow_argument_is_its_decimal_too(given):
    assert checks.number("threshold", given) == 0.7
    assert checks.count("paths", np.float32(2**31), 1) == 2**31


def test_a_float32_value_at_the_threshold_is_not_above_it():
    s = pd.Series(np.random.default_rng(0).pareto(4, 7305), pd.date_range("2000", periods=7305))
    narrow = s.round(1).astype("float32")
    assert evtsim.fit_gpd(narrow, threshold=1.1).exceedances == 349
    found = evtsim.decluster(narrow, threshold=np.float32(0.7), run=0)
    assert found.exceedances == (s.round(1) > 0.7).sum()


def test_an_xarray_series_has_its_time():
    xr = pytest.importorskip("xarray")
    days = pd.date_range("2001", periods=3)
    for array in (
        xr.DataArray([1, 2, 3], {"time": days}),
        xr.DataArray([1, 2, 3], {"when": ("row", days)}, "row"),
        xr.DataArray([[1], [2], [3]], {"time": days, "site": ["a"]}),
    ):
        assert (as_series(array).dates == days).all()
    assert as_series(xr.DataArray(NARROW), "omit").values.tolist() == [1.1, 0.7, 25.1]
    assert as_series(xr.DataArray([1, 2, 3], {"depth": [1, 2, 3]})).dates is None


def test_a_whole_number_beyond_floats_is_refused():
    with pytest.raises(evtsim.InputError, match="power of ten"):
        as_series([1, 2, 10**400])


@pytest.mark.parametrize("count", [1, 700, 20_000])
def test_the_largest_of_a_long_series_are_those_of_a_sort(count):
    shuffled = np.random.default_rng(0).random(300_000)
    # Only the values that `largest` samples are high here, so the sample's cut keeps too few.
    misleading = shuffled + (np.arange(shuffled.size) % 1009 == 0)
    for values in (shuffled, np.sort(shuffled), shuffled.round(1), misleading):
        np.testing.assert_array_equal(largest(values, count), np.sort(values)[::-1][:count])
