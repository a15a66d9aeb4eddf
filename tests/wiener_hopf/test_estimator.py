import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from skhawkes import WienerHopfHawkes
from tests import cases


@pytest.fixture(scope="module")
def X():
    return cases.exponential([1, 0.5], [[0.3, 0.1], [0.4, 0.2]], 4).sample(5e3, random_state=0)


def test_attributes_agree_with_each_other(X):
    fit = WienerHopfHawkes(K=30).fit(X)
    assert (fit.lags_.shape, fit.kernels_.shape) == ((30,), (2, 2, 30))
    assert fit.lags_[-1] == fit.T_max_ > fit.T_min_
    assert_allclose(fit.mean_intensity_, X[0].n_events / 5e3)
    assert_allclose(fit.baseline_ + fit.norms_ @ fit.mean_intensity_, fit.mean_intensity_)
    assert_allclose(fit.psi_norms_, fit.norms_ + fit.norms_ @ fit.psi_norms_)
    assert_allclose(fit.psi_bar_.sum(axis=1) + fit.exogeneity_, 1)
    summary = fit.summary()
    assert list(summary) == ["events", "mean_intensity", "baseline", "exogeneity"]
    assert_allclose(summary.exogeneity, summary.baseline / summary.mean_intensity)


def test_second_fit_starts_afresh_and_a_failed_one_changes_nothing(X):
    fresh = WienerHopfHawkes(K=10).fit(X)
    reused = WienerHopfHawkes(K=10).fit(cases.poisson(0, [1, 1, 1], 500)).fit(X)
    with pytest.raises(ValueError, match="no event"):
        reused.fit([[], []])
    assert_array_equal(reused.kernels_, fresh.kernels_)
    assert_array_equal(reused.n_events_, fresh.n_events_)


def test_attributes_need_a_fit():
    assert not hasattr(WienerHopfHawkes(), "norms_")
    with pytest.raises(NotFittedError):
        WienerHopfHawkes().summary()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"K": 3}, "K must be an integer of at least 4"),
        ({"K": 10.5}, "K must be an integer"),
        ({"K": 5000}, "Reduce K"),
        ({"T_min": 2, "T_max": 2}, "must be below T_max"),
        ({"T_min": -1}, "T_min must be"),
        ({"T_max": np.nan}, "T_max must be"),
        ({"T_min": 1e6}, "Lower T_min"),
        ({"method": "magic"}, "method must be one of"),
        ({"h_delta": 7}, "h_delta"),
    ],
)
def test_bad_parameters(X, parameters, message):
    with pytest.raises(ValueError, match=message):
        WienerHopfHawkes(**parameters).fit(X)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([], "no event"),
        ([[[], []], [[], []]], "no event"),
        ([[1, 2, np.inf]], "infinity"),
        ([[[1, 2], [3]], [[1, 2]]], "unequal numbers of types"),
        (np.arange(5.0), r"fit\(\[times\]\)"),
        ([1.0, 2.0], r"fit\(\[times\]\)"),
        ([[3.0, 3.0]], "No time was observed"),
        ("day.csv", "is a path"),
    ],
)
def test_bad_data(X, message):
    with pytest.raises(ValueError, match=message):
        WienerHopfHawkes().fit(X)
