import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from sklearn.exceptions import ConvergenceWarning

from skhawkes import HawkesModel, LikelihoodHawkes, Realization, WienerHopfHawkes, split_windows
from skhawkes.likelihood import _design
from skhawkes.likelihood._solver import maximize
from skhawkes.model._kernels import kernel_grid
from tests import cases, naive

TRUTH = cases.exponential([1, 0.2], [[0.3, 0.5], [0, 0.4]], decay=2)


def test_design_gives_the_plain_likelihood():
    X, lags = TRUTH.sample(8, 2, random_state=1), kernel_grid(5, 0.5, 3)
    design = _design.Design(X, np.arange(2), lags)
    shares = np.random.default_rng(0).uniform(0, 0.1, (2, 11))
    rates = design.n_events / design.duration
    model = HawkesModel(shares[:, 0] * rates, lags, design.kernels(shares[:, 1:].reshape(2, 2, 5)))
    value = sum(
        np.log(rates[i] * np.vstack(list(design.rows(i, 0))) @ shares[i]).sum()
        - design.n_events[i] * np.append(1, design.costs) @ shares[i]
        for i in range(2)
    )
    assert value == pytest.approx(sum(naive.log_likelihood(model, r, np.zeros(2)) for r in X))


@pytest.mark.parametrize("seed", range(4))
def test_solver_matches_a_general_optimizer(seed):
    rng = np.random.default_rng(seed)
    rows, costs = rng.exponential(size=(300, 6)), rng.uniform(250, 450, 6)
    reference = optimize.minimize(
        lambda a: costs @ a - np.log(rows @ a).sum(),
        np.ones(6),
        bounds=[(1e-12, None)] * 6,
        tol=1e-14,
    )
    best = maximize([rows[:100], rows[100:]], costs, np.ones(6), 200, 1e-9)
    assert best.converged
    assert_allclose(best.amplitudes, reference.x, atol=1e-4)


def test_exponential_is_recovered():
    fit = LikelihoodHawkes("exponential").fit(TRUTH.sample(1e5, random_state=0))
    assert fit.decay_ == pytest.approx(2, rel=0.05)
    assert_allclose(fit.norms_, TRUTH.norms, rtol=0.05, atol=0.002)
    assert_allclose(fit.psi_bar_.sum(axis=1) + fit.exogeneity_, 1)


def test_power_law_is_recovered_and_a_refit_forgets_it():
    X, _ = cases.paper(0, duration=1e5)
    fit = LikelihoodHawkes("power-law", K=60).fit(X)
    assert fit.exponent_ == pytest.approx(1.3, abs=0.02)
    assert fit.cutoff_ == pytest.approx(0.005, rel=0.1)
    fit.set_params(kernel="zero").fit(X)
    assert not hasattr(fit, "exponent_")
    assert fit.score(X) == pytest.approx(np.log(fit.mean_intensity_[0]) - 1)


def test_free_kernels_are_accurate_and_the_penalty_helps():
    X, truth = cases.bumps(0, duration=3e4)
    fits = [LikelihoodHawkes("free", 60, 1e-4, 140, smoothing=s).fit(X) for s in ("auto", 0)]
    smooth, rough = (cases.l1_error(fit.model_, truth) for fit in fits)
    assert smooth < min(0.15, rough / 2)
    assert (fits[1].kernels_ >= 0).all()


@pytest.mark.parametrize("kernel", ["free", "exponential"])
def test_chunks_and_threads_change_nothing(monkeypatch, kernel):
    X = TRUTH.sample(400, 3, random_state=0)
    whole = LikelihoodHawkes(kernel, K=12).fit(X)
    monkeypatch.setattr(_design, "CACHE_BYTES", 40_000)
    monkeypatch.setattr(_design, "_CHUNK_BYTES", 1)
    assert_allclose(LikelihoodHawkes(kernel, K=12, n_jobs=2).fit(X).norms_, whole.norms_, atol=1e-3)


@pytest.mark.parametrize("kernel", ["free", "power-law"])
def test_stopping_early_warns(kernel):
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        LikelihoodHawkes(kernel, K=10, max_iter=1).fit(TRUTH.sample(500, random_state=0))


def test_a_type_seen_only_at_the_end_triggers_nothing():
    X = Realization([cases.poisson(0, [1], 300)[0].times[0], [300]], 0, 300)
    assert_allclose(LikelihoodHawkes(K=8).fit(X).norms_[:, 1], 0, atol=1e-6)


def test_held_out_ranking_on_a_stock(stocks):
    windows = split_windows(stocks["AMZN"], 12)
    free, wiener_hopf, zero = (
        estimator.set_params(**cases.STOCK_GRID).fit(windows[::2]).score(windows[1::2])
        for estimator in (LikelihoodHawkes(), WienerHopfHawkes(), LikelihoodHawkes("zero"))
    )
    assert free > wiener_hopf + 0.4 > zero + 2
