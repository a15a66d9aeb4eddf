import numpy as np
import pytest

from skhawkes import LikelihoodHawkes, Realization, WienerHopfHawkes
from skhawkes.events._families import family_span
from tests.events.samples import cascades, said, stream


@pytest.mark.parametrize(("norm", "end"), [(0.3, None), (0.8, None), (0.8, 150)])
def test_rooted_families_give_their_norm(norm, end):
    X = [Realization([times], "first", end) for times in cascades(0, norm, 500)]
    assert LikelihoodHawkes(K=20).fit(X).norms_.item() == pytest.approx(norm, abs=0.04)


@pytest.mark.parametrize("estimator", [WienerHopfHawkes, LikelihoodHawkes])
@pytest.mark.parametrize("norm", [0.3, 0.8])
def test_families_with_no_start_are_pointed_out(norm, estimator):
    assert 'start="first"' in said([[times] for times in cascades(0, norm, 100)], estimator)


def test_roots_at_one_time_within_the_window_are_pointed_out():
    X = [Realization([times + 5], 0, 150) for times in cascades(0, 0.5, 100)]
    assert 'start="first"' in said(X)


def test_a_few_families_need_an_end():
    X = [Realization([times], "first") for times in cascades(0, 0.6, 8)]
    assert "Give the end" in said(X, LikelihoodHawkes)


def test_families_that_were_chosen_by_size_need_an_end():
    X = [Realization([times], "first") for times in cascades(0, 0.8, 150) if len(times) > 1]
    assert "Give the end" in said(X, LikelihoodHawkes)


@pytest.mark.parametrize("start", [None, "first"])
def test_sequences_that_were_cut_off_are_no_families(start):
    lengths = np.random.default_rng(0).integers(10, 40, 40)
    X = [Realization([stream(seed, duration=100)[:n]], start) for seed, n in enumerate(lengths)]
    assert family_span(X) is None
    assert "cascades" not in said(X, LikelihoodHawkes)
