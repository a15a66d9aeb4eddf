import warnings

import numpy as np

from skhawkes import HawkesWarning, WienerHopfHawkes, split_windows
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
