from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skhawkes import (
    HawkesWarning,
    LikelihoodHawkes,
    PowerLawHawkesSimulator,
    Realization,
    WienerHopfHawkes,
    split_windows,
)
from skhawkes.events._clock import wall_clock
from skhawkes.events._ticks import Clock, inspect_clock, shared_clock
from skhawkes.events._ties import memory_key, spread_ties, unrounded
from tests import cases
from tests.events.samples import stream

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


def days(times, start=None, end=None, **options):
    return Realization([times], start, end, **options)


def test_short_realizations_share_their_tick_and_leave_no_comb():
    X = [days(np.floor(stream(seed, 0.1, 0.5, 1, 20)), 0, 20) for seed in range(1500)]
    assert max(inspect_clock(each).tick for each in X if each.n_events < 8) < 1
    assert shared_clock(X).tick == 1
    lags = np.concatenate([np.diff(each.times[0]) for each in unrounded(X)])
    assert stats.kstest(lags[lags > 3] % 1, "uniform").statistic < 0.05


def test_an_empty_realization_may_share_the_clock():
    X = [days(np.floor(stream(0))), days([], 0, 10)]
    assert WienerHopfHawkes(K=5).fit(X).summary()["tied"].item() > 0.5


def test_a_realization_keeps_a_clock_that_is_its_own():
    times = stream(0, duration=100)
    X = [days(np.floor(times * scale) / scale) for scale in (10, 10, 1)]
    assert [inspect_clock(each, shared_clock(X)).tick for each in X] == pytest.approx([0.1, 0.1, 1])
    assert inspect_clock(days(times), shared_clock(X)).tick == 0


@pytest.mark.parametrize(("end", "reached"), [(None, 10), (9, 10), (9.5, 9.5), (12, 12)])
def test_the_last_date_stands_for_its_whole_day(end, reached):
    [spread] = unrounded([days([*range(10), 9], end=end)])
    assert (spread.start, spread.end) == (0, reached)
    assert np.floor(spread.times[0]).tolist() == [*range(10), 9]


def test_rounded_windows_still_tile_the_time():
    windows = list(unrounded(split_windows([np.arange(200) // 2], 7)))
    assert all(a.end == b.start for a, b in pairwise(windows))
    assert np.floor(windows[1].history.times[0]).tolist() == (np.arange(30) // 2).tolist()


def test_times_with_no_tie_are_left_as_they_are():
    X = [days(np.arange(50)), days(np.arange(3))]
    assert all(a is b for a, b in zip(unrounded(X), X))


def test_ties_are_parted_where_float64_is_coarse():
    times = 1.7e9 + np.repeat(np.arange(300) / 1e6, 3)
    [spread] = unrounded([days(times)])
    assert (np.diff(spread.times[0]) > 0).all()
    assert wall_clock(spread, spread.times[0]) == pytest.approx(times, abs=2e-6, rel=0)


def test_the_key_of_a_memory_holds_the_clock_and_the_past():
    plain, after = days([5, 5, 7]), days([5, 5, 7], history=[[3]])
    clock = Clock(1.0, False, 1.0)
    assert memory_key(plain, clock) == memory_key(after, clock)
    assert memory_key(plain, clock) != memory_key(plain, Clock(0.5, False, 1.0))
    assert memory_key(plain, clock, reach=4) != memory_key(after, clock, reach=4)


@pytest.mark.parametrize("estimator", [WienerHopfHawkes(K=20), LikelihoodHawkes(K=20)])
def test_rounded_times_are_scored_as_they_were_fitted(estimator):
    train, test = (np.floor(stream(seed, 0.5, 0.6, 0.5, 20_000)) for seed in (0, 1))
    estimator.fit([train])
    assert estimator.score([test]) > np.log(len(test) / 20_000) - 1 + 0.1
    assert stats.kstest(estimator.residuals([test]).gaps[0], "expon").statistic < 0.03


@pytest.mark.parametrize("has_window", [False, True])
def test_the_next_day_is_forecast_from_dates(has_window):
    dates = np.floor(stream(0, 2, 0.6, 2, 6000))
    fit = WienerHopfHawkes(K=20, horizon=1).fit([dates])
    ends = np.arange(60, 6000, 6)
    X = [
        days(dates[(end - 60 <= dates) & (dates < end)], *(end - 60, end) * has_window)
        for end in ends
    ]
    assert fit.predict(X).mean() == pytest.approx(len(dates) / 6000, rel=0.04)
