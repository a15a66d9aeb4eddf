"""A whole fit against tick's, with the same threads."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from tick.hawkes import HawkesKernelPowerLaw, SimuHawkes

from benchmarks.harness import (
    SEEDS,
    THREADS,
    first_tenth,
    in_new_process,
    peak_megabytes,
    span,
    timed,
)
from examples.tick_peers import conditional_law, event_lists
from skhawkes import WienerHopfHawkes
from skhawkes.wiener_hopf._solution import solve
from tests import cases


def fit_seconds(X, grid, n_jobs=THREADS, **options):
    return timed(partial(WienerHopfHawkes(**grid, n_jobs=n_jobs, **options).fit, X), 3)[0]


def tick_seconds(X, grid, compute):
    peer, events = conditional_law(**grid, n_threads=THREADS), event_lists(X[0])
    return timed(partial(peer.incremental_fit, events, X[0].duration, compute))[0]


def versus(name, ours, theirs):
    ratios = span(np.divide(theirs, ours), ".0f")
    return name, f"{span(ours, '.2f')} s", f"{span(theirs, '.1f')} s", f"{ratios}×"


def against_tick():
    yield "Case", "skhawkes", "tick", "Ratio"
    default, adapted, theirs = [], [], []
    for seed in SEEDS[:2]:
        X, _ = cases.paper(seed)
        default.append(fit_seconds(X, cases.PAPER_GRID))
        adapted.append(fit_seconds(X, cases.PAPER_GRID, method="adapted"))
        theirs.append(tick_seconds(X, cases.PAPER_GRID, compute=True))
    yield versus("PAPER, default fit", default, theirs)
    yield versus('PAPER, "adapted"', adapted, theirs)

    X, _ = cases.book8(0, duration=20 * 100_800, scale=2.5)
    ours, theirs = fit_seconds(X, cases.BOOK_GRID), tick_seconds(X, cases.BOOK_GRID, compute=False)
    name = f"BOOK8, {X[0].n_events.sum() / 1e6:.1f} million events; tick only counts"
    yield versus(name, [ours], [theirs])

    seconds, (X, _) = timed(partial(cases.paper, 0), 2)
    ours = 1e6 * seconds / X[0].n_events.sum()
    kernel = HawkesKernelPowerLaw(0.06, 0.005, 1.3, support=2000)
    peer = SimuHawkes([[kernel]], [0.05], end_time=3e4, seed=0, verbose=False)
    theirs = 1e6 * timed(peer.simulate)[0] / peer.n_total_jumps
    yield versus("PAPER, simulating a million events", [ours], [theirs])


def memory_of_a_fit(path):
    WienerHopfHawkes().fit(cases.paper(0, 1e3)[0])
    interpreter = peak_megabytes()
    times = np.load(path)
    WienerHopfHawkes(**cases.PAPER_GRID, n_jobs=THREADS).fit([times])
    return (peak_megabytes() - interpreter) / (times.nbytes / 2**20)


def where_the_time_goes():
    yield "Case", "Measured"
    X, _ = cases.paper(0)
    # In turns, since a shared machine's speed drifts.
    turns = [[fit_seconds(X, cases.PAPER_GRID, n_jobs) for n_jobs in (2, 1)] for _ in range(4)]
    two, one = np.min(turns, axis=0)
    yield "PAPER, two threads against one", f"{one / two:.2f}×"
    tenth = fit_seconds(first_tenth(X), cases.PAPER_GRID)
    yield "PAPER, ten times the events", f"{two / tenth:.1f}× the time"
    shuffled = np.random.default_rng(0).permutation(X[0].times[0])
    sorting = timed(partial(np.sort, shuffled), 3)[0]
    yield "PAPER on one thread, against np.sort of its shuffled times", f"{one / sorting:.1f}×"
    problem = WienerHopfHawkes(**cases.PAPER_GRID).fit(X)._problem
    solving = timed(partial(solve, problem.tally, problem.settings), 3)[0]
    shares = f"{1 - solving / one:.0%} and {solving / one:.0%}"
    yield "PAPER on one thread, counting and solving", shares
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "times.npy"), X[0].times[0])
        ratio = in_new_process(memory_of_a_fit, path)
    yield "PAPER, peak memory, with the times", f"{ratio:.2f}× their bytes"

    X, _ = cases.book8(0)
    plain = fit_seconds(X, cases.BOOK_GRID)
    yield "BOOK8, counting, solving and smoothing", f"{plain:.2f} s"
    resampled = fit_seconds(X, cases.BOOK_GRID, n_bootstrap=100)
    yield "BOOK8, 100 resamples", f"{resampled - plain:.1f} s"
    million, _ = cases.book8(1, duration=245_000)
    fits = [WienerHopfHawkes(100, 1e-4, t_max).fit(X) for t_max in (1.4, 140)]
    short, long = (timed(partial(fit.score, million), 2)[0] for fit in fits)
    yield "BOOK8, scoring a million events", f"{long:.1f} s"
    yield "The same, against a T_max 100 times shorter", f"{long / short:.2f}×"


TABLES = (against_tick, where_the_time_goes)
