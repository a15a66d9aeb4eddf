import numpy as np
import pandas as pd
import pytest

from skhawkes import (
    HawkesWarning,
    LikelihoodHawkes,
    PowerLawHawkesSimulator,
    Realization,
    WienerHopfHawkes,
)
from skhawkes.events._ties import inspect_clock, spread_ties
from tests import cases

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
        assert (before <= after).all()
        assert (after <= before + TICK).all()
        assert (np.diff(after) > 0).all()


@pytest.mark.parametrize(
    "clock",
    [
        lambda a, b: [
            np.append(a[0] + 0.0013, np.round(a / 0.06) * 0.06),
            np.round(b / 0.06) * 0.06,
        ],
        lambda a, b: [np.round(np.round(t * 30) / 30, 3) for t in (a, b)],
        lambda a, b: [np.round(a / 0.1) * 0.1, b],
    ],
    ids=["a stray time", "30 Hz, printed", "one type alone"],
)
def test_imperfect_clocks_leave_no_comb(clock):
    truth = cases.exponential([0.5, 0.5], [[0.3, 0.2], [0.2, 0.3]], 10)
    X = clock(*truth.sample(2e4, random_state=0)[0].times)
    assert cases.l1_error(WienerHopfHawkes(T_max=2.5).fit(X).model_, truth) < 0.25


def test_two_swapped_rows_do_not_cost_the_order(rounded):
    rows = np.arange(len(rounded[0]))
    rows[[1000, 2000]] = 2000, 1000
    swapped, whole = (WienerHopfHawkes(T_max=5).fit(t) for t in (rounded[0].iloc[rows], rounded[0]))
    assert swapped.norms_ == pytest.approx(whole.norms_, abs=1e-3)


def test_ties_sorted_by_type_are_pointed_out(rounded):
    with pytest.warns(HawkesWarning, match="come in one order"):
        Realization(rounded[0].sort_values(["time", "type"]))
