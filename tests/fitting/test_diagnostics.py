import warnings

import numpy as np
import pytest

from skhawkes import HawkesModel, HawkesWarning, WienerHopfHawkes, split_windows
from tests import cases


def messages(estimator, X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        estimator.fit(X)
    assert all(each.category is HawkesWarning and each.filename == __file__ for each in caught)
    return " ".join(str(each.message) for each in caught)


def test_range_warnings_come_from_given_ranges_alone():
    X = split_windows([np.round(cases.poisson(0, [5], 3000)[0].times[0], 2)], 10)
    assert "T_max=140 is too long" in messages(WienerHopfHawkes(10, 1, 140), X)
    assert "resolution of 0.01" in messages(WienerHopfHawkes(10, 1e-4, 1), X)
    auto = WienerHopfHawkes(10)
    assert messages(auto, X) == ""
    assert messages(WienerHopfHawkes(10, auto.T_min_, auto.T_max_), X) == ""


def test_an_unstable_fit_is_reported():
    X = cases.poisson(3, [1, 1, 1], 300)
    text = messages(WienerHopfHawkes(50, 1e-3, 140, method="adapted"), X)
    assert "spectral radius" in text
    assert "baseline is negative" in text


def test_kernels_that_short_windows_cut_off():
    X = cases.exponential([0.3], [[0.7]], 0.5).sample(20, 1000, random_state=0)
    with pytest.warns(HawkesWarning, match="have not faded"):
        WienerHopfHawkes(K=10).fit(X)


def test_samples_that_outrun_the_data(stocks):
    fit = WienerHopfHawkes(**cases.STOCK_GRID).fit(stocks["MSFT"])
    with pytest.warns(HawkesWarning, match="times the rate of the training data"):
        fit.sample(1000, random_state=0)


def test_a_fit_that_is_noise_is_not_sampled():
    with pytest.raises(ValueError, match="is noise"):
        HawkesModel([1], [0, 1, 2], [[[1e5, -1e5, 0]]]).sample(10)
