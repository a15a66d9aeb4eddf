import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhawkes import HawkesWarning, LikelihoodHawkes
from tests import cases
from tests.likelihood.cases import DECAYS, THREE_SCALES, sum_of_exponentials


@pytest.fixture(scope="module")
def X():
    return sum_of_exponentials(0, THREE_SCALES, DECAYS, 1e4)


def test_each_pair_gets_its_own_decay(X):
    fit = LikelihoodHawkes("exponential", shared=False).fit(X)
    assert_allclose(fit.norms_, THREE_SCALES.sum(axis=2), atol=0.04)
    assert_allclose(fit.decay_, DECAYS[THREE_SCALES.argmax(axis=2)], rtol=0.15)
    assert list(fit._shape()) == ["decay"]


def test_given_decays_get_their_amplitudes(X):
    fit = LikelihoodHawkes("exponential", decays=DECAYS).fit(X)
    assert_allclose(fit.amplitudes_, THREE_SCALES, atol=0.04)
    assert_allclose(fit.amplitudes_.sum(axis=2), fit.norms_)


def test_an_auto_range_holds_the_given_decays():
    fit = LikelihoodHawkes("exponential", 20, decays=[1e6, 0.01]).fit(cases.poisson(0, [1], 1e4))
    assert (fit.T_min_, fit.T_max_) == pytest.approx((1e-6, 700))


def test_a_pair_that_is_masked_has_no_shape():
    X = cases.process(0, [0.5, 0.5], [[0.5, 0], [0, 0]], 1, 1000)
    mask = np.array([[True, False], [False, False]])
    fit = LikelihoodHawkes("power-law", K=30, shared=False, mask=mask).fit(X)
    assert np.array_equal(np.isfinite(fit.cutoff_) & np.isfinite(fit.exponent_), mask)
    assert np.array_equal(fit.norms_ > 0, mask)


def test_one_decay_for_pairs_that_differ_is_reported(X):
    with pytest.warns(HawkesWarning, match='worse than a free one.*"free" or shared=False'):
        LikelihoodHawkes("exponential", K=40).fit(X)


@pytest.mark.parametrize("options", [{}, {"shared": False}, {"decays": [10]}])
def test_one_exponential_on_two_time_scales_is_reported(options):
    X = sum_of_exponentials(0, [[[0.3, 0.3]]], np.array([10, 0.1]), 5000)
    with pytest.warns(HawkesWarning, match=r"finds 0\.[23].*free shape about 0\.[56]"):
        LikelihoodHawkes("exponential", K=40, **options).fit(X)


@pytest.mark.parametrize(("seed", "duration"), [(0, 500), (1, 500), (2, 2000), (3, 10_000)])
def test_the_right_shape_is_left_in_peace(seed, duration):
    X = cases.process(seed, [0.5, 0.2], [[0.5, 0.2], [0.1, 0.3]], 1, duration)
    assert LikelihoodHawkes("exponential", K=30).fit(X).decay_ == pytest.approx(1, rel=0.4)


def test_a_decay_that_the_grid_cannot_hold_is_reported(X):
    with pytest.warns(HawkesWarning) as caught:
        LikelihoodHawkes("exponential", 10, 1, 10, decays=DECAYS).fit(X)
    assert any("50" in str(each.message) and "T_min" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "free", "decays": [1]}, 'needs kernel="exponential"'),
        ({"decays": []}, "flat list"),
        ({"decays": [[1, 2], [3, 4]]}, "shared=False"),
        ({"decays": [1, -1]}, "above 0"),
        ({"decays": [1, np.nan]}, "above 0"),
        ({"decays": "fast"}, "above 0"),
        ({"decays": [2, 2.0]}, "differ"),
        ({"shared": "no"}, "True or False"),
    ],
)
def test_bad_shapes_are_refused(X, options, message):
    with pytest.raises(ValueError, match=message):
        LikelihoodHawkes("exponential").set_params(**options).fit(X)
