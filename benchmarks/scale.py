"""A year from disk, searches, interruption and start-up."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import joblib
import numpy as np
from distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV

from benchmarks.harness import THREADS, in_new_process, peak_megabytes, timed
from skhawkes import Realization, WienerHopfHawkes, split_windows
from tests import cases

DAY, SCALE = 42_300, 2.7  # 252 such days of BOOK8 hold 115 million events
FIRST_FIT = "import numpy, skhawkes; skhawkes.WienerHopfHawkes().fit([numpy.random.rand(1000)])"


def load_day(path):
    with np.load(path) as arrays:
        return Realization(list(arrays.values()), 0, DAY)


def estimator(**options):
    return WienerHopfHawkes(**cases.BOOK_GRID, n_jobs=THREADS, **options)


def fit_year(days):
    seconds, fit = timed(partial(estimator().fit, days))
    return seconds, peak_megabytes(), fit


def day_by_day(days):
    fit = estimator()
    for day in days:
        fit.partial_fit(day)
    return fit.norms_


def on_backend(days, backend):
    with joblib.parallel_config(backend=backend):
        return estimator().fit(days).norms_


def on_dask(days):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=THREADS, threads_per_worker=1, **loopback) as cluster,
        Client(cluster),
    ):
        return on_backend(days, "dask")


def seconds_to_stop(X):
    started = time.perf_counter()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        estimator().fit(X)
        raise RuntimeError("The fit ended before it was interrupted.")
    except KeyboardInterrupt:
        return time.perf_counter() - started - 1
    finally:
        signal.signal(signal.SIGINT, previous)


def year(folder):
    days = []
    for seed in range(252):
        np.savez(path := folder / f"{seed}.npz", *cases.book8(seed, DAY, SCALE)[0][0].times)
        days.append(partial(load_day, path))
    seconds, megabytes, fit = in_new_process(fit_year, days)
    name = f"252 days of BOOK8 from disk, {fit.n_events_.sum() / 1e6:.0f} million events"
    yield name, f"{seconds:.1f} s, {megabytes:.0f} MB", "under 60 s and 1 GB"
    for name, way in (
        ("partial_fit for each day", day_by_day),
        ("processes", partial(on_backend, backend="loky")),
        ("Dask", on_dask),
    ):
        seconds, norms = timed(partial(way, days))
        difference = np.abs(norms - fit.norms_).max()
        yield f"The same by {name}", f"{seconds:.1f} s; norms off by {difference:.0g}", "1e-6"
    yield "The same, from Ctrl-C to the stop", f"{seconds_to_stop(days):.2f} s", "under 2 s"


def seconds_of_fits(X, grid, memory):
    estimator = WienerHopfHawkes(**grid, memory=memory, n_jobs=THREADS)
    search = GridSearchCV(
        estimator, {"K": [20, 40, 60, 80, 100]}, scoring=lambda *_: 0, cv=3, refit=False
    )
    return 3 * search.fit(split_windows(X, 6)).cv_results_["mean_fit_time"].sum()


def scale():
    yield "Case", "Measured", "Target"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from year(folder)
        for case, (X, _), grid in (
            ("PAPER", cases.paper(0, 4.4e6), cases.PAPER_GRID),
            ("BOOK8", cases.book8(0, 940_000, 2.5), cases.BOOK_GRID),
        ):
            plain, reused = (seconds_of_fits(X, grid, each) for each in (None, folder / case))
            measured = f"{plain:.1f} s to {reused:.1f} s, {plain / reused:.1f}×"
            yield f"memory, in 5 × 3 fits on 10 million events of {case}", measured, "3× or more"
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "compiled")}
        run = partial(
            subprocess.run, [sys.executable, "-c", FIRST_FIT], env=environment, check=True
        )
        yield "A new process and a small fit, compiling", f"{timed(run)[0]:.1f} s", "under 15 s"
        yield "The same, from the cache", f"{timed(run, 3)[0]:.1f} s", "under 3 s"


TABLES = (scale,)
