import numpy as np
import pytest

from skhawkes.cli import _inputs
from tests.cli import logs
from tests.cli.logs import DAY, number_after

RADIUS = "Spectral radius: "


def trading_days(path, days):
    rng = np.random.default_rng(len(days))
    times = np.concatenate([day * DAY + logs.steady(rng, 0.1, 23_400) for day in days])
    return logs.save(path, time=logs.dates(times))


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    return trading_days(tmp_path_factory.mktemp("week") / "trades.csv", [0, 1, 2, 3, 4, 7, 8])


@pytest.mark.parametrize("flags", [[], ["--gaps", "2h"]])
def test_nights_are_cut_out_and_it_says_so(run, week, flags):
    status, out, err = run("fit", week, "--K", 20, *flags)
    assert (status, err) == (0, "")
    assert "7 unbroken stretches" in out
    assert number_after(RADIUS, out) == pytest.approx(0.5, abs=0.05)


def test_kept_nights_get_a_warning_with_the_flag(run, week):
    _, out, err = run("fit", week, "--K", 20, "--gaps", "keep")
    assert "Gaps" not in out
    assert "--gaps" in err


def test_a_cut_in_a_later_file_is_told_too(run, week, tmp_path, monkeypatch):
    monkeypatch.setattr(_inputs, "_MOST_BYTES", 0)
    _, out, err = run("fit", trading_days(tmp_path / "a.csv", [-3]), week, "--K", 20)
    assert "Gaps" not in out
    assert "cut out" in err
    assert number_after(RADIUS, out) == pytest.approx(0.5, abs=0.05)


def test_cascades_start_at_their_root(run, tmp_path):
    rng = np.random.default_rng(0)
    trees = [logs.families(rng, np.zeros(1), 0.7, 1) for _ in range(300)]
    labels = np.repeat(range(len(trees)), list(map(len, trees)))
    path = logs.save(tmp_path / "a.csv", realization=labels, time=np.concatenate(trees))
    assert "--start" in run("fit", path, "--K", 15)[2]
    out = run("fit", path, "--K", 15, "--start", "first")[1]
    assert number_after(RADIUS, out) == pytest.approx(0.7, abs=0.08)


@pytest.mark.parametrize(
    ("origin", "flags", "t_max", "said"),
    [
        (0, [], 20, "seconds, assumed"),
        (0, ["--unit", "ms"], 20_000, "milliseconds, as --unit says"),
        (1.7e12, [], 20_000, "1970"),
    ],
)
def test_a_lag_with_a_unit_follows_that_of_the_times(run, tmp_path, origin, flags, t_max, said):
    times = origin + 1000 * logs.steady(np.random.default_rng(0), 0.5, 2000)
    path = logs.save(tmp_path / "a.csv", time=times)
    out = run("fit", path, "--K", 5, "--T-max", "20s", *flags)[1]
    assert f"T_max={t_max:.4g}" in out
    assert out.index(said) < out.index("Events:")


def test_dates_take_no_other_unit(run, week):
    status, _, err = run("fit", week, "--unit", "ms")
    assert status == 1
    assert "read in seconds" in err


def test_small_files_are_read_once(run, events, tmp_path, monkeypatch):
    read, calls = _inputs.read_described, []
    monkeypatch.setattr(_inputs, "read_described", lambda path: calls.append(path) or read(path))
    other = logs.save(tmp_path / "other.csv", time=np.arange(50) ** 1.1, type="new")
    assert "of 4 type(s)" in run("fit", events, other, "--K", 5)[1]
    assert calls == [events, other]
