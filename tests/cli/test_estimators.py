import numpy as np
import pytest

from tests.cli import logs
from tests.cli.logs import DAY, number_after

RADIUS = "Spectral radius: "


@pytest.mark.parametrize(
    ("column", "flags", "period"),
    [
        (logs.dates, ["--baseline", "moving"], DAY),
        (logs.dates, ["--period", "12h", "--period", "1d", "--drift", "none"], DAY),
        (lambda seconds: 1.7e12 + 1000 * seconds, ["--baseline", "moving"], 1000 * DAY),
    ],
)
def test_a_moving_baseline_takes_out_a_daily_wave(run, tmp_path, column, flags, period):
    path = logs.save(tmp_path / "a.csv", time=column(logs.messages(np.random.default_rng(0))))
    _, out, err = run("fit", path, "--K", 20, *flags)
    assert err == ""
    assert f"period={period:.6g}" in out
    assert number_after(RADIUS, out) == pytest.approx(0.4, abs=0.08)


def test_weights_choose_their_estimator_and_keep_their_mark(run, tmp_path, no_matplotlib):
    path = logs.shocks(tmp_path / "a.csv", np.random.default_rng(0))
    status, out, _ = run("fit", path, "--weights", "mag", "--K", 10, "--out", tmp_path / "out")
    assert status == 0
    assert "ModulatedHawkes" in out
    assert "of 1 type(s)" in out
    page = (tmp_path / "out/report.html").read_text()
    assert number_after(r"mag is [\d.]+ brings ", page) > 2


@pytest.mark.parametrize("estimator", ["free", "modulated"])
def test_a_likelihood_runs_on_a_cluster(run, tmp_path, estimator):
    distributed = pytest.importorskip("distributed")
    rng = np.random.default_rng(0)
    paths = [logs.save(tmp_path / f"{n}.csv", time=logs.steady(rng, 1, 400)) for n in range(2)]
    words = "fit", *paths, "--K", 8, "--estimator", estimator
    local = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **local) as cluster:
        out = run(*words, "--scheduler", cluster.scheduler_address)[1]
        assert cluster.scheduler.n_tasks > len(paths)
    assert number_after(RADIUS, out) == pytest.approx(
        number_after(RADIUS, run(*words)[1]), abs=2e-3
    )
