import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skhawkes import HawkesModel, Realization, WienerHopfHawkes
from skhawkes.fitting._edges import Evidence, edge_table, median_delays
from tests import cases

GRID = {"K": 10, "T_min": 1, "T_max": 10}
NORMS = np.array([[0, 0, 0], [0.5, 0.3, 0], [0, 0.2, 0.1]])
TYPES = ["news", "buy", "sell"]


@pytest.fixture(scope="module")
def X():
    return Realization(cases.process(0, [0.3] * 3, NORMS, 1, 30_000).times, 0, 30_000, TYPES)


def test_a_network_is_found(estimator):
    X, norms = cases.network(0, n_types=12, n_edges=24, duration=15_000)
    edges = estimator(**GRID).fit(X).edges()
    assert list(edges) == ["source", "target", "norm", "std", "delay", "q_value", "selected"]
    assert edges["q_value"].is_monotonic_increasing
    truth = norms[edges["target"], edges["source"]]
    assert edges["selected"][truth > 0].mean() >= 0.9
    assert (truth[edges["selected"]] > 0).mean() >= 0.85
    assert (abs(edges["norm"] - truth) < 2 * edges["std"]).mean() > 0.9
    assert edges["delay"][truth > 0].median() == pytest.approx(np.log(2), rel=0.25)


def test_the_typical_null_sees_past_a_common_cause():
    z = np.random.default_rng(0).normal(6, 2, (10, 10))
    z[3, 4] = 30
    model, mask = HawkesModel(np.ones(10), [0, 1], np.zeros((10, 10, 2))), ~np.eye(10, dtype=bool)
    zero, typical = (
        edge_table(model, Evidence(z, z, z), mask, 0.05, null).query("selected")
        for null in ("zero", "typical")
    )
    assert len(zero) > 80
    assert typical[["target", "source"]].to_numpy().tolist() == [[3, 4]]


def test_bad_questions_are_refused(X):
    fit = WienerHopfHawkes(**GRID).fit(X)
    for options, message in (
        ({"alpha": 5}, "alpha"),
        ({"null": "none"}, "null must be"),
        ({"null": "typical"}, 'Use null="zero"'),
    ):
        with pytest.raises(ValueError, match=message):
            fit.edges(**options)


def test_edges_after_partial_fit(X):
    whole, parts = WienerHopfHawkes(**GRID).fit([X, X]), WienerHopfHawkes(**GRID).partial_fit(X)
    pd.testing.assert_frame_equal(parts.partial_fit(X).edges(), whole.edges())


@given(st.lists(st.sampled_from([0, 0.5, 1, 7]), min_size=4, max_size=4), st.sampled_from([1, -1]))
def test_half_of_an_effect_comes_before_its_delay(values, sign):
    model = HawkesModel([1], [0, 1, 3, 10], sign * np.array([[values]]))
    [delay] = median_delays(model.lags, model.kernels[0])
    if any(values):
        assert model.cumulated_kernels([delay]).item() == pytest.approx(model.norms.item() / 2)
    else:
        assert np.isnan(delay)


def test_a_true_mask_gives_exact_zeros_by_position_or_by_name(estimator, X):
    fit = estimator(**GRID, mask=NORMS > 0).fit(X)
    assert not fit.kernels_[NORMS == 0].any()
    assert_allclose(fit.norms_, NORMS, atol=0.03)
    assert len(fit.edges()) == 4
    shuffled = pd.DataFrame(NORMS > 0, TYPES, TYPES).iloc[[2, 0, 1], [1, 2, 0]]
    assert_allclose(estimator(**GRID, mask=shuffled).fit(X).norms_, fit.norms_)


def test_a_mask_that_allows_nothing_is_a_poisson_process(estimator, X):
    fit = estimator(**GRID, mask=np.zeros((3, 3), bool)).fit(X)
    assert_allclose(fit.baseline_, fit.mean_intensity_, rtol=1e-3)
    assert fit.edges().empty


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (np.ones((2, 2), bool), r"mask has shape \(2, 2\)"),
        (NORMS, "mask must be a matrix of True and False"),
        ([True, False, True], "mask must be a matrix"),
        (
            pd.DataFrame(True, ["news", "buy", "hold"], TYPES),
            r"mask have unknown labels \['hold'\]",
        ),
        (pd.DataFrame(True, TYPES, TYPES[:2]), r"mask have no entry for \['sell'\]"),
    ],
)
def test_a_wrong_mask_is_named(estimator, X, mask, message):
    with pytest.raises(ValueError, match=message):
        estimator(**GRID, mask=mask).fit(X)


def test_a_mask_must_respect_the_symmetry(X):
    with pytest.raises(ValueError, match="mask contradicts symmetry"):
        WienerHopfHawkes(**GRID, mask=NORMS > 0, symmetry=[("buy", "sell")]).fit(X)
