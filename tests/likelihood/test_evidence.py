import numpy as np
import pytest

from skhawkes import HawkesWarning, LikelihoodHawkes, ModulatedHawkes, Realization
from tests import cases

GRID = {"K": 10, "T_min": 1, "T_max": 10}
FAMILIES = [
    {},
    {"smoothing": 0},
    {"kernel": "exponential"},
    {"kernel": "power-law", "shared": False},
    {"kernel": "exponential", "decays": [0.3, 1]},
]


def table(X, norms, **options):
    edges = LikelihoodHawkes(**GRID, **options).fit(X).edges()
    edges["truth"] = norms[edges["target"], edges["source"]]
    return edges


@pytest.mark.parametrize("options", FAMILIES)
def test_every_family_finds_the_edges_with_honest_errors(options):
    edges = table(*cases.network(0, 6, 10, 8000), **options)
    assert (edges["selected"] != (edges["truth"] > 0)).sum() <= 1
    errors = ((edges["norm"] - edges["truth"]) / edges["std"]).abs()
    assert (errors < 2).mean() > 0.85
    assert cases.rms(errors[edges["truth"] > 0]) > 0.4


def test_among_many_types_only_those_with_an_effect_are_fitted():
    X, norms = cases.network(0, 24, 30, 8000)
    fit = LikelihoodHawkes(**GRID).fit(X)
    assert (fit.norms_[norms == 0] == 0).mean() > 0.8
    assert np.abs(fit.norms_ - norms).max() < 0.12
    edges = table(X, norms)
    assert (edges["selected"] != (edges["truth"] > 0)).sum() <= 4
    assert ((edges["norm"] - edges["truth"]).abs() < 2 * edges["std"]).mean() > 0.92


@pytest.mark.parametrize("estimator", [LikelihoodHawkes, ModulatedHawkes])
def test_the_noise_of_independent_types_does_not_add_up(estimator):
    fits = (estimator(**GRID).fit(cases.poisson(seed, [0.1] * 12, 3000)) for seed in range(3))
    assert max(fit.spectral_radius_ for fit in fits) < 0.15


@pytest.mark.parametrize(("n_types", "n_edges"), [(12, 18), (30, 60)])
def test_a_sparse_network_keeps_its_share_of_triggered_events(n_types, n_edges):
    X, norms = cases.network(1, n_types, n_edges, 6000)
    fit = LikelihoodHawkes(**GRID).fit(X)
    assert (fit.norms_[norms > 0] > 0).all()
    assert (fit.norms_ - norms).sum(axis=1).mean() < 0.1


@pytest.mark.parametrize("estimator", [LikelihoodHawkes, ModulatedHawkes])
def test_kernels_that_are_mostly_noise_get_a_warning(estimator):
    X = cases.process(0, [0.1] * 20, np.full((20, 20), 0.03), 1, 2500)
    with pytest.warns(HawkesWarning, match="too few for so many pairs"):
        estimator(**GRID).fit(X)


@pytest.mark.filterwarnings("ignore:The events are too few for so many pairs")
def test_many_weak_effects_are_not_screened_away():
    X = cases.process(0, [0.1] * 22, np.full((22, 22), 0.6 / 22), 1, 2000)
    fit = LikelihoodHawkes("exponential", 4, 1, 5, decays=[1]).fit(X)
    assert fit.spectral_radius_ == pytest.approx(0.6, abs=0.06)


def test_independent_types_seldom_have_an_edge():
    samples = (cases.poisson(seed, [0.1, 0.3, 1], 1500) for seed in range(20))
    assert sum(LikelihoodHawkes(**GRID).fit(X).edges()["selected"].any() for X in samples) <= 2


@pytest.mark.parametrize("n_types", [3, 22])
def test_three_events_are_enough_where_none_was_expected(n_types):
    times = list(cases.poisson(0, [1e-5] * n_types, 1e7)[0].times)
    times[1] = np.append(times[1], times[0][:3] + np.array([0.5, 1, 2]))
    edges = LikelihoodHawkes(**GRID).fit(Realization(times, 0, 1e7)).edges()
    assert edges.query("selected")[["source", "target"]].to_numpy().tolist() == [[0, 1]]
    assert edges["std"].between(1e-3, 0.2).all()


def test_one_chance_event_does_not_outrank_a_real_effect():
    """The echo's baseline is near 0, where a parabola takes any stray event for a certainty."""
    rng = np.random.default_rng(0)
    bystander, alarm = (np.sort(rng.uniform(0, 1e6, n)) for n in (20_000, 30))
    echo = np.append(alarm + rng.exponential(2, 30).clip(0, 9), bystander[5] + 2)
    edges = LikelihoodHawkes(**GRID).fit(Realization([bystander, alarm, echo], 0, 1e6)).edges()
    assert edges.query("selected")[["source", "target"]].to_numpy().tolist() == [[1, 2]]
