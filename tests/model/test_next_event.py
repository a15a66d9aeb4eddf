import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhawkes import HawkesModel, Realization
from skhawkes.events._realization import merge
from tests.model.models import KINDS, random_events, random_model


@pytest.mark.parametrize("kind", KINDS)
def test_the_next_event_is_that_of_simulated_continuations(kind):
    model, past = random_model(kind), random_events(3)
    futures = [merge(x.times) for x in model.sample(10, 1500, history=past, random_state=0)]
    waits, labels = np.transpose([(t[0] - past.end, k[0]) for t, k in futures if len(t)])
    [row] = model.predict_next(past).itertuples()
    assert row.mean_wait == pytest.approx(waits.mean(), rel=0.08)
    assert (waits < row.median_wait).mean() == pytest.approx(0.5, abs=0.04)
    assert (row.p_a, row.p_b) == pytest.approx((1 - labels.mean(), labels.mean()), abs=0.04)
    assert row.type == ("a" if row.p_a > row.p_b else "b")


@pytest.mark.parametrize("end", [1.0, 1.7e9])
def test_a_burst_and_a_long_silence_match_their_closed_form(end):
    model = HawkesModel([1e-3], [0, 1e-3], [[[900, 900]]], mean_intensity=[1e-2])
    table = model.predict_next([Realization([[end]]), Realization([[]], 0, end)])
    quiet = np.exp(-0.9)
    assert_allclose(table.mean_wait, [(1 - quiet) / 900 + quiet * 1000, 1000], rtol=1e-3)
    assert_allclose(table.median_wait, np.log(2) / np.array([900, 1e-3]), rtol=1e-3)


def test_a_family_that_has_died_out_waits_at_the_floor():
    model = HawkesModel([0], [0, 1], [[[1, 0]]], mean_intensity=[2])
    assert model.predict_next(Realization([[0]], 0, 5)).mean_wait[0] == pytest.approx(50)
