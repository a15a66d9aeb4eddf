import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhawkes import LikelihoodHawkes, Realization, split_windows
from tests import cases
from tests.likelihood.cases import WINDOW_GRID, short_windows


@pytest.mark.parametrize("kernel", ["free", "exponential"])
def test_windows_with_their_history_give_the_fit_of_the_whole(kernel):
    X, fit = cases.process(0, 2, 0.7, 5, 2000), LikelihoodHawkes(kernel, **WINDOW_GRID).fit
    assert_allclose(fit(split_windows(X, 40)).norms_, fit(X).norms_, atol=2e-3)


@pytest.mark.parametrize("warm_up", [0, 100])
def test_an_unknown_past_may_be_empty_or_stationary(warm_up):
    fits = [LikelihoodHawkes(**WINDOW_GRID).fit(short_windows(seed, warm_up)) for seed in range(3)]
    assert np.median([fit.norms_ for fit in fits]) == pytest.approx(0.7, abs=0.05)


def test_a_past_that_is_said_to_be_empty_is_believed():
    X = [Realization(each.times, 0, 100, history=[]) for each in short_windows(0, 100)]
    assert LikelihoodHawkes(**WINDOW_GRID).fit(X).norms_[0, 0] < 0.55


def test_a_type_seen_only_as_a_root_has_children():
    rng, norms = np.random.default_rng(0), np.array([[0, 0], [1.5, 0.4]])
    families = [cases.cascade(rng, [[0], []], norms, rng.standard_exponential) for _ in range(600)]
    X = [Realization(times, "first", 30, ["post", "reply"]) for times in families]
    fit = LikelihoodHawkes(K=20).fit(X)
    assert fit.n_events_[0] == 0
    assert_allclose(fit.norms_, norms, atol=0.1)
    assert fit.edges().query("selected")["target"].tolist() == ["reply", "reply"]
