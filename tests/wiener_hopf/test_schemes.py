import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhawkes import PowerLawHawkesSimulator, Realization, WienerHopfHawkes
from skhawkes.model._kernels import kernel_grid
from skhawkes.wiener_hopf._integrals import convolution, double_convolution, projection
from tests import cases

METHODS = ["adapted", "galerkin"]


@pytest.fixture(scope="module")
def paper():
    return cases.paper(0)


@pytest.mark.parametrize("K", [4, 5, 17, 200])
@pytest.mark.parametrize(("t_min", "t_max"), [(1e-6, 1e3), (0.9, 1.0)])
def test_grid_has_exactly_K_nodes(K, t_min, t_max):
    lags = kernel_grid(K, t_min, t_max)
    assert (len(lags), lags[0], lags[-1]) == (K, 0, t_max)
    assert t_min in lags
    assert (np.diff(lags) > 0).all()


def test_convolution_matches_a_riemann_sum():
    lags, knots = kernel_grid(6, 0.5, 4), np.geomspace(0.05, 3.9, 12)
    law = np.random.default_rng(0).normal(size=12)
    before, after = ((half @ law).reshape(6, 6) for half in convolution(knots, lags))
    s = (np.arange(400_000) + 0.5) / 1e5
    hats = np.array([np.interp(s, lags, row) for row in np.eye(6)])
    for n, t in enumerate(lags):
        g = np.interp(np.abs(t - s), knots, law) / 1e5
        assert_allclose(before[n], hats @ (g * (s < t)), atol=1e-4)
        assert_allclose(after[n], hats @ (g * (s > t)), atol=1e-4)


def test_galerkin_integrals_match_riemann_sums():
    lags, knots = kernel_grid(6, 0.5, 4), np.geomspace(0.05, 3.9, 12)
    law = np.random.default_rng(0).normal(size=12)
    t = (np.arange(2000) + 0.5) / 500
    hats = np.array([np.interp(t, lags, row) for row in np.eye(6)]) / 500
    g = np.interp(t[:, None] - t, knots, law) * np.heaviside(t[:, None] - t, 0.5)
    assert_allclose(double_convolution(knots, lags) @ law, (hats @ g @ hats.T).ravel(), atol=2e-5)
    assert_allclose(projection(knots, lags) @ law, hats @ np.interp(t, knots, law), atol=2e-5)


def test_default_recovers_the_papers_kernel_at_every_lag(paper):
    X, truth = paper
    fit = WienerHopfHawkes(**cases.PAPER_GRID, n_jobs=2).fit(X)
    error = np.abs(fit.kernels_ / truth.kernels_at(fit.lags_) - 1)[0, 0]
    assert error[(fit.lags_ >= 1e-3) & (fit.lags_ <= 100)].max() < 0.05
    assert error[(fit.lags_ >= 100) & (fit.lags_ <= 1000)].max() < 0.2


def test_adapted_scheme_recovers_the_papers_kernel(paper):
    X, truth = paper
    fit = WienerHopfHawkes(**cases.PAPER_GRID, method="adapted", n_jobs=2).fit(X)
    assert fit.norms_[0, 0] == pytest.approx(0.9598, abs=0.01)
    error = np.abs(fit.kernels_ / truth.kernels_at(fit.lags_) - 1)[0, 0]
    for decade in range(-3, 3):
        inside = (fit.lags_ >= 10.0**decade) & (fit.lags_ < 10.0 ** (decade + 1))
        assert np.median(error[inside]) < (0.05 if decade < 1 else 0.3)


def test_log_gauss_fails_as_in_the_paper(paper):
    fit = WienerHopfHawkes(**cases.PAPER_GRID, method="log-gauss", n_jobs=2).fit(paper[0])
    assert fit.norms_[0, 0] == pytest.approx(0.85, abs=0.03)
    assert fit.lags_.shape == (200,)


def test_gauss_serves_for_short_kernels():
    truth = cases.exponential([1, 0.2], [[0.3, 0], [0.4, 0.2]], decay=2)
    fit = WienerHopfHawkes(40, 0.1, 4, method="gauss").fit(truth.sample(2e5, random_state=0))
    assert_allclose(fit.norms_, truth.norms, atol=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_unequal_rates_and_one_way_kernels_are_not_transposed(method):
    norms = [[0.4, 0, 0], [0.06, 0.3, 0], [0, 0.05, 0.3]]
    simulator = PowerLawHawkesSimulator(norms, 0.01, 2.0, random_state=0)
    baseline = [6, 0.1, 0.02]
    fit = WienerHopfHawkes(50, 5e-3, 1, method=method).fit(simulator.simulate(baseline, 5e5))
    assert_allclose(fit.mean_intensity_, [10, 1, 0.1], rtol=0.03)
    assert_allclose(fit.norms_, simulator.to_model(baseline, 1).norms, atol=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_inhibition_is_recovered(method):
    truth = cases.exponential([1, 3], [[0.3, 0], [-0.3, 0.2]], decay=1)
    fit = WienerHopfHawkes(30, 0.2, 8, method=method).fit(truth.sample(6e4, random_state=0))
    assert_allclose(fit.norms_, truth.norms, atol=0.04)


def test_realizations_are_pooled_by_exposure_and_no_pair_crosses_them():
    truth = cases.exponential([1], [[0.5]], decay=5)
    [whole] = truth.sample(1e5, random_state=0)
    edges = np.r_[0, np.arange(5e4, 1e5 + 1, 50)]
    pieces = np.split(whole.times[0], np.searchsorted(whole.times[0], edges[1:-1]))
    X = [Realization([t - a], 0, b - a) for t, a, b in zip(pieces, edges, edges[1:])]
    one, many = (WienerHopfHawkes(30, 0.05, 2, method="adapted").fit(each) for each in (whole, X))
    assert_allclose(many.mean_intensity_, one.mean_intensity_)
    assert_allclose(many.norms_, one.norms_, atol=0.005)
