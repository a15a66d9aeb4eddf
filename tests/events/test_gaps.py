import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skhawkes import HawkesWarning, LikelihoodHawkes, Realization, WienerHopfHawkes, split_gaps
from skhawkes.events._spacing import instants, shortest_silence, silences
from tests.events.samples import nights, said, stream


def outage(seed, duration=20_000):
    times = stream(seed, norm=0, duration=duration)
    return times[abs(times / duration - 0.5) > 0.005]


def dated(times):
    return pd.DataFrame({"time": pd.Timestamp("2024-03-04 09:30") + pd.to_timedelta(times, "s")})


@pytest.mark.parametrize("form", [lambda times: [times], dated], ids=["list", "table"])
@pytest.mark.parametrize(
    ("times", "n", "norm"), [(nights(0), 7, 0.5), (nights(1, 0), 7, 0), (outage(2), 2, 0)]
)
def test_unobserved_time_is_named_and_cut(form, times, n, norm):
    assert "split_gaps" in said(form(times))
    stretches = split_gaps(form(times))
    assert (len(stretches), sum(each.n_events[0] for each in stretches)) == (n, len(times))
    assert WienerHopfHawkes(K=20).fit(stretches).norms_.item() == pytest.approx(norm, abs=0.05)


def test_the_likelihood_names_the_gaps_too():
    assert "split_gaps" in said([outage(0)], LikelihoodHawkes)


@pytest.mark.parametrize("hour", [pd.Timedelta("1h"), datetime.timedelta(hours=1), 3600])
def test_a_length_may_be_a_timedelta(hour):
    assert split_gaps(dated(nights(0)), hour) == split_gaps(dated(nights(0)))


def test_a_stray_date_is_left_out_and_hides_no_night():
    with pytest.warns(HawkesWarning, match="1 stray event.* 1992-06-"):
        assert len(split_gaps(dated(np.r_[-1e9, nights(0)]))) == 7


def test_a_window_that_starts_far_too_early_is_trimmed():
    times = stream(0) + 1.7e9
    [stretch] = split_gaps(Realization([times], 0, 1.7e9 + 2001, history=[]))
    assert (stretch.start, stretch.end, stretch.history) == (times[0], 1.7e9 + 2001, None)


@pytest.mark.filterwarnings("ignore:.*stray event")
@given(st.lists(st.integers(0, 80), min_size=1), st.integers(1, 9))
def test_stretches_hold_each_event_that_has_a_neighbour(times, length):
    whole = Realization([times, [-1, 0]], marks={"m": [times, [0, 0]]})
    stretches = split_gaps(whole, length)
    kept = [t for t in sorted(times) if any(0 < abs(t - s) <= length for s in (-1, 0, *times))]
    assert np.concatenate([each.times[0] for each in stretches]).tolist() == kept
    assert np.concatenate([each.marks["m"][0] for each in stretches]).tolist() == kept
    assert all(np.diff(instants(each)).max() <= length for each in stretches)


def test_a_length_that_leaves_nothing_is_refused():
    with pytest.warns(HawkesWarning), pytest.raises(ValueError, match="Raise it"):
        split_gaps([[0, 10, 20]], 1)


@pytest.mark.parametrize("n_outages", [0, 1, 200])
def test_a_long_series_is_searched_as_if_in_full(n_outages):
    times = stream(0, norm=0, duration=300_000)
    times += 3000 / np.sqrt(n_outages + 1) * (times * (n_outages + 1) // 3e5)
    whole = Realization([times[::2], times[1::2]])
    gaps = np.diff(times)
    assert len(silences(whole)) == (gaps >= shortest_silence(gaps, whole.duration)).sum()
    assert len(silences(whole)) == n_outages


@pytest.mark.parametrize(
    ("norm", "delay", "rate"), [(0.5, 1, 1), (0.9, 0.001, 0.2), (0.95, 1, 0.1)]
)
def test_bursts_are_not_cut(norm, delay, rate):
    for seed in range(20):
        X = [stream(seed, rate, norm, delay, 300)]
        assert split_gaps(X) == [Realization(X)]


@pytest.mark.parametrize(("keep", "verb"), [(np.greater, "starts late"), (np.less, "ends early")])
def test_a_type_that_was_recorded_in_part_is_named(keep, verb):
    other = stream(1)
    assert f"'new' {verb}" in said({"old": stream(0), "new": other[keep(other, 1000)]})
