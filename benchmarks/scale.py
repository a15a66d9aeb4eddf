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

N_DAYS, DAY, SCALE = 252, 42_300, 2.7  # such days of BOOK8 hold 115 million events
FIRST_FIT = """
import numpy, skhawkes
X = [numpy.random.default_rng(0).random(1000)]
skhawkes.WienerHopfHawkes().fit(X).score(X)
"""


def load_day(path):
    with np.load(path) as arrays:
        return Realization(list(arrays.values()), 0, DAY)


def estimator(**options):
    return WienerHopfHawkes(**cases.BOOK_GRID, n_jobs=THREADS, **options)


def write_year(folder):
    """Return a loader for each day."""
    paths = [folder / f"{seed}.npz" for seed in range(N_DAYS)]
    for seed, path in enumerate(paths):
        np.savez(path, *cases.book8(seed, DAY, SCALE)[0][0].times)
    return [partial(load_day, path) for path in paths]


def fit_year(days, baseline):
    estimator().fit(days[0])  # so that neither baseline is charged for loading the compiled loops
    seconds, fit = timed(partial(estimator(baseline=baseline).fit, days))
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
        estimator().fit(X * 10)
        raise RuntimeError("The fit ended before it was interrupted.")
    except KeyboardInterrupt:
        return time.perf_counter() - started - 1
    finally:
        signal.signal(signal.SIGINT, previous)


def year(folder):
    days = write_year(folder)
    seconds, megabytes, fit = in_new_process(fit_year, days, "constant")
    name = f"{len(days)} days of BOOK8 from disk, {fit.n_events_.sum() / 1e6:.0f} million events"
    yield name, f"{seconds:.1f} s, {megabytes:.0f} MB"
    longer, larger, _ = in_new_process(fit_year, days, "moving")
    ratios = f"{longer / seconds:.2f}× the time, {larger / megabytes:.2f}× the memory"
    yield 'The same with ``baseline="moving"``', ratios
    for name, way in (
        ("partial_fit for each day", day_by_day),
        ("processes", partial(on_backend, backend="loky")),
        ("Dask", on_dask),
    ):
        seconds, norms = timed(partial(way, days))
        difference = np.abs(norms - fit.norms_).max()
        yield f"The same by {name}", f"{seconds:.1f} s; norms off by {difference:.0g}"
    yield "The same, from Ctrl-C to the stop", f"{seconds_to_stop(days):.2f} s"


def seconds_of_fits(X, grid, memory):
    estimator = WienerHopfHawkes(**grid, memory=memory, n_jobs=THREADS)
    search = GridSearchCV(
        estimator, {"K": [20, 40, 60, 80, 100]}, scoring=lambda *_: 0, cv=3, refit=False
    )
    return 3 * search.fit(split_windows(X, 6)).cv_results_["mean_fit_time"].sum()


def scale():
    yield "Case", "Measured"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from year(folder)
        for case, (X, _), grid in (
            ("PAPER", cases.paper(0, 4.4e6), cases.PAPER_GRID),
            ("BOOK8", cases.book8(0, 940_000, 2.5), cases.BOOK_GRID),
        ):
            plain, reused = (seconds_of_fits(X, grid, each) for each in (None, folder / case))
            measured = f"{plain:.1f} s to {reused:.1f} s, {plain / reused:.1f}×"
            yield f"memory, in 5 × 3 fits on 10 million events of {case}", measured
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "compiled")}
        run = partial(
            subprocess.run, [sys.executable, "-c", FIRST_FIT], env=environment, check=True
        )
        yield "A new process, a small fit and its score, compiling", f"{timed(run)[0]:.1f} s"
        yield "The same, from the cache", f"{timed(run, 3)[0]:.1f} s"


TABLES = (scale,)
