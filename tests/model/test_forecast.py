import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhawkes import HawkesModel, HawkesWarning, Realization, WienerHopfHawkes, split_windows
from tests import cases


@pytest.mark.parametrize("horizon", [0.01, 2, 500])
def test_forecast_matches_the_closed_form_of_an_exponential(horizon):
    past = np.array([8, 9.5, 9.9, 10])
    now, rate, relaxation = 1 + (1.6 * np.exp(-2 * (10 - past))).sum(), 5, 0.4
    expected = rate * horizon + (now - rate) * (1 - np.exp(-relaxation * horizon)) / relaxation
    forecast = cases.exponential([1], [[0.8]], decay=2).predict([past], horizon)
    assert forecast.item() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("inhibition", [0, -0.1])
def test_forecast_is_the_mean_of_continuations(inhibition):
    model = cases.exponential([0.5, 2], [[0.5, 0.2], [inhibition, 0.3]], decay=1)
    past = Realization([[8, 9, 9.5, 9.9], [9.8]], 0, 10)
    futures = model.sample(3, 3000, history=past, random_state=0)
    assert (futures[0].start, futures[0].end) == (10, 13)
    assert_allclose(model.predict(past, 3)[0], np.mean([f.n_events for f in futures], 0), rtol=0.04)


def test_forecast_of_held_out_windows_is_unbiased_and_beats_a_constant():
    (train, _), (test, _) = cases.paper(0, 2e5), cases.paper(1, 4e5)
    fit = WienerHopfHawkes(50, 1e-3, 200, horizon=10).fit(train)
    windows = split_windows(test, 2000)
    forecast = fit.predict(windows[:-1])[:, 0]
    actual = np.array([np.searchsorted(w.times[0], w.start + 10) for w in windows[1:]])
    assert forecast.mean() == pytest.approx(actual.mean(), rel=0.1)
    assert cases.rms(forecast - actual) < 0.95 * actual.std()


def test_forecast_is_never_negative_and_warns_of_an_explosion():
    assert HawkesModel([1], [0, 5], [[[-1, -1]]]).predict([[0, 1, 2]], 1).item() == 0
    with pytest.warns(HawkesWarning, match="explodes"):
        assert np.isfinite(HawkesModel([1], [0, 1], [[[2, 2]]]).predict([[0, 1]], 1e3)).all()
