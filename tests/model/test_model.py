import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhawkes import HawkesModel

KERNELS = [[[0.4, 0.2, 0.0], [0.0, 0.0, 0.0]], [[-0.1, 0.3, 0.1], [0.2, 0.0, 0.0]]]


@pytest.fixture
def model():
    return HawkesModel(
        [1, 2], [0, 1, 3], KERNELS, types=["é", 7], mean_intensity=[2, 4], duration=50
    )


def test_kernels_and_their_integrals(model):
    assert_allclose(model.kernels_at([-1, 0, 0.5, 3, 3.1])[1, 0], [0, -0.1, 0.1, 0.1, 0])
    assert_allclose(model.cumulated_kernels([-1, 0.5, 2, 9])[1, 0], [0, 0, 0.35, 0.5], atol=1e-12)
    assert_allclose(model.norms, [[0.5, 0], [0.5, 0.1]])
    assert_allclose(model.cumulated_kernels(normalize=True)[1, 0, -1], 0.25)


def test_branching_figures():
    model = HawkesModel([1, 2], [0, 1, 3], KERNELS)
    assert_allclose(model.mean_intensity, [2, 10 / 3])
    assert_allclose(model.exogeneity, [0.5, 0.6])
    assert_allclose(model.psi_bar, [[0.5, 0], [1 / 3, 1 / 15]], atol=1e-12)
    assert model.spectral_radius == pytest.approx(0.5)


def test_from_functions_takes_vector_scalar_and_absent_kernels():
    kernels = [[lambda t: 0.4 - 0.2 * t, None], [lambda t: 0.2 if t < 1.5 else 0.0, lambda _: 0.1]]
    model = HawkesModel.from_functions([1, 1], kernels, [1, 2], types=["a", "b"])
    assert_allclose(model.norms, [[0.4, 0], [0.3, 0.2]])
    with pytest.raises(ValueError, match="callables"):
        HawkesModel.from_functions([1], [[0.5]], [0, 1])


def test_thinning_rectifies_at_zero():
    # Each event silences the process for one unit, after which it waits at the baseline's rate.
    refractory = HawkesModel([2], [0, 1], [[[-50, -50]]])
    gaps = np.diff(refractory.sample(2e4, random_state=0)[0].times[0])
    assert gaps.min() >= 1
    assert gaps.mean() == pytest.approx(1.5, rel=0.01)


def test_a_process_that_rectifying_makes_explode_is_stopped():
    with pytest.raises(ValueError, match="exploded"):
        HawkesModel([1], [0, 1e-3, 1.1e-3, 1, 2], [[[3e3, 3e3, 0, 0, -6]]]).sample(
            50, random_state=0
        )


@pytest.mark.parametrize(
    "arguments",
    [([1], [1, 2], [[[0, 0]]]), ([1], [0, 1], [[0, 0]]), ([np.nan], [0, 1], [[[0, 0]]])],
)
def test_bad_models(arguments):
    with pytest.raises(ValueError, match="must"):
        HawkesModel(*arguments)


@pytest.mark.parametrize(
    "span", [pd.Timedelta("2s"), np.timedelta64(2000, "ms"), datetime.timedelta(seconds=2)]
)
def test_every_span_may_be_a_timedelta(span):
    model, X = HawkesModel([1], [0, 1, 3], [[[0.4, 0.2, 0.1]]], duration=span), [[0, 1]]
    assert model.duration == model.sample(span)[0].end == 2
    assert model.kernels_at(span) == model.kernels_at(2)
    assert model.cumulated_kernels([span]) == model.cumulated_kernels([2])
    assert HawkesModel([1], [0 * span, span], [[[0, 0]]]).lags[1] == 2
    assert model.predict(X, span) == model.predict(X, 2)
    assert model.predict_quantiles(X, [0.9], span) == model.predict_quantiles(X, [0.9], 2)
    assert model.fit_power_law(span / 10, span) == model.fit_power_law(0.2, 2)


def test_a_plain_model_has_no_weights_or_factors(model):
    assert model.factors == {}
    with pytest.raises(ValueError, match="no weights"):
        model.weight_at("size", [1])
