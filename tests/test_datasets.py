import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhawkes.datasets import make_order_book, make_power_law


def test_power_law_is_the_papers():
    _, truth = make_power_law(10, return_model=True)
    assert truth.norms[0, 0] == pytest.approx(0.9598, abs=1e-4)
    assert truth.kernels_at([1.0]).item() == pytest.approx(0.06 / 1.005**1.3, rel=2e-4)


def test_order_book_has_the_rates_of_the_dax():
    X, truth = make_order_book(n_days=8, random_state=0, return_model=True)
    yearly_millions = np.array([9.36, 9.35, 2.66, 2.67, 19.7, 19.6, 23.3, 23.1])
    assert_allclose(truth.mean_intensity * X[0].duration * 252, 1e6 * yearly_millions, rtol=0.02)
    assert_allclose(sum(day.n_events for day in X) * 252 / 8, 1e6 * yearly_millions, rtol=0.1)
    assert truth.norms[0, 1] > 3 * truth.norms[0, 0]
    assert truth.lags[truth.kernels[0, 2].argmax()] == pytest.approx(3e-4, rel=0.05)
