import re

import numpy as np
import pytest

from skhawkes import WienerHopfHawkes
from tests import cases


@pytest.mark.parametrize(
    ("X", "norm"),
    [
        (lambda: cases.rhythm(0, 0, n_days=3), 0),
        (lambda: cases.rhythm(0, 0.5, n_days=1), 0.5),
        (lambda: cases.levels(0, n_days=5), 0.5),
        (lambda: cases.messages(0, rate=0.01), 0.4),
    ],
)
def test_a_moving_rate_is_named_with_what_it_does(estimator, X, norm):
    text = cases.warnings_of(estimator().fit, X())
    assert 'baseline="moving"' in text
    assert float(re.search(r"to about (\d\.\d)", text)[1]) == pytest.approx(norm, abs=0.15)


@pytest.mark.parametrize("baseline", ["constant", "moving"])
@pytest.mark.parametrize(("period", "n_periods"), [(86_400, 8), (1, 70), (37.3, 30)])
def test_a_cycle_in_plain_numbers_is_named(estimator, baseline, period, n_periods):
    def rate(t):
        return 6000 / n_periods / period * cases.daily_wave(24 * t / period)

    X = cases.process(0, rate, 0.3, period / 2000, n_periods * period)
    text = cases.warnings_of(estimator(baseline=baseline).fit, X)
    found = float(re.search(r'baseline="moving" and period=([\d.]+),', text)[1])
    assert found == pytest.approx(period, rel=0.1 / n_periods)
    fit = estimator(baseline="moving", period=found).fit(X)
    assert fit.norms_[0, 0] == pytest.approx(0.3, abs=0.1)


def test_one_type_that_drifts_among_busier_ones_is_named(estimator):
    X = cases.process(0, [10.0, lambda t: 0.01 + t / 50_000], np.zeros((2, 2)), 1, 10_000)
    assert "The rate of type 1 moves" in cases.warnings_of(estimator().fit, X)


@pytest.mark.parametrize(
    "X",
    [
        lambda seed: cases.process(seed, 0.3, 0.85, 5, 5000),
        lambda seed: cases.paper(seed, 2e4)[0],
        lambda seed: [np.floor(cases.process(seed, 2, 0.6, 2, 2500).times[0])],
        lambda seed: [cases.process([seed, k], 0.5, 0.5, 0.4, 20, 30) for k in range(100)],
        lambda seed: cases.poisson(seed, [1, 0.3], 3000),
    ],
)
def test_stationary_data_is_left_in_peace(estimator, X):
    assert [cases.warnings_of(estimator().fit, X(seed)) for seed in range(3)] == [""] * 3


def test_order_books_are_left_in_peace(estimator, stocks):
    for name in ("AMZN", "MSFT"):
        assert cases.warnings_of(estimator().fit, stocks[name]) == ""


def test_a_period_in_the_wrong_unit_is_corrected():
    fit = WienerHopfHawkes(10, baseline="moving", period=1440).fit
    assert "period=86400" in cases.warnings_of(fit, cases.messages(0, n_days=8))
