import numpy as np
import pandas as pd
import pytest

from skhawkes import LikelihoodHawkes, PowerLawHawkesSimulator, Realization, WienerHopfHawkes
from skhawkes.events._ties import inspect_clock, spread_ties

TICK = 0.016  # a third of the events are then tied


@pytest.fixture(scope="module", params=[0, 1])
def rounded(request):
    norms = [[0.4, 0.3], [0.05, 0.4]]
    simulator = PowerLawHawkesSimulator(norms, 0.02, 2.0, random_state=request.param)
    [day] = simulator.simulate([0.5, 0.5], 1e5)
    table = pd.DataFrame(
        {"time": np.concatenate(day.times), "type": np.repeat([0, 1], day.n_events)}
    )
    table = table.sort_values("time")
    return table.assign(time=np.floor(table.time / TICK) * TICK), simulator.to_model(
        [1, 1], 5
    ).norms


@pytest.mark.parametrize("estimator", [WienerHopfHawkes(T_max=5), LikelihoodHawkes(K=20, T_max=5)])
def test_row_order_recovers_the_norms(rounded, estimator):
    table, truth = rounded
    assert estimator.fit(table).norms_ == pytest.approx(truth, abs=0.015)
    tied = table.time.duplicated(keep=False).groupby(table.type).mean()
    assert tied.mean() == pytest.approx(1 / 3, abs=0.02)
    assert estimator.summary()["tied"].tolist() == pytest.approx(tied.tolist())


def test_without_an_order_no_type_is_favoured(rounded):
    table, truth = rounded
    columns = [table.time[table.type == label] for label in (0, 1)]
    norms = WienerHopfHawkes(T_max=5).fit(columns).norms_
    assert WienerHopfHawkes(T_max=5).fit(columns[::-1]).norms_[::-1, ::-1] == pytest.approx(norms)
    assert norms == pytest.approx(truth, abs=0.025)


def test_events_stay_within_their_tick(rounded):
    observed = Realization(rounded[0])
    clock = inspect_clock(observed)
    assert clock.tick == pytest.approx(TICK)
    for before, after in zip(observed.times, spread_ties(observed, clock).times):
        assert np.abs(after + observed.start - before).max() <= TICK / 2 + 1e-9
        assert (np.diff(after) > 0).all()
