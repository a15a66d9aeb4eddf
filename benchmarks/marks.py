"""What marks, states and recency add to the likelihood's held-out score, and at what cost."""

from functools import partial

import numpy as np

from benchmarks.harness import SEEDS, THREADS, data_folder, span, timed
from benchmarks.leaderboards import catalogue, taxi
from skhawkes import LikelihoodHawkes, ModulatedHawkes, Realization, split_windows
from skhawkes.orderbook import read_lobster
from tests.conftest import LOBSTER
from tests.modulated.cases import marked

BOOK_STATES = ["spread", "ask_size", "bid_size", "cause"]
STOCK_GRID = {"K": 40, "T_min": 1e-5, "T_max": 10}


def without_ties(day):
    """Drop every event that shares its time with another, since no model can be judged on those."""
    times, counts = np.unique(np.concatenate(day.times), return_counts=True)
    kept = [~np.isin(each, times[counts > 1]) for each in day.times]

    def untied(columns):
        return [column[rows] for column, rows in zip(columns, kept)]

    marks = {name: untied(columns) for name, columns in day.marks.items()}
    return Realization(untied(day.times), day.start, day.end, day.types, marks=marks)


def stock(name):
    [day] = read_lobster(data_folder() / LOBSTER[name], marks=True)
    windows = split_windows(without_ties(day), 12)
    return windows[::2], windows[1::2]


def real_cases():
    """Yield a name, the training and the test data, the grid, and the marks to use."""
    if data_folder():
        for name in ("AMZN", "MSFT"):
            yield f"{name}, four states", *stock(name), STOCK_GRID, {"states": BOOK_STATES}
        yield (
            "San Jacinto, magnitude",
            *catalogue("SanJac_10"),
            {"K": 40},
            {"weights": ["magnitude"]},
        )
        yield "Taxi", *taxi(), {"K": 40}, {}


def simulated_cases():
    marks = {"weights": ["size"], "states": ["mood"]}
    for name, matters in (("Simulated, marks matter", True), ("Simulated, nothing does", False)):
        train, test = (marked(seed, 40_000, matters, matters, matters) for seed in (0, 1))
        yield name, train, test, {"K": 40}, marks


def fitted(estimator, X):
    """Return the seconds that a fit takes once it is compiled, and the fit."""
    seconds, _ = timed(partial(estimator.fit, X))
    return timed(partial(estimator.fit, X), 2) if seconds < 3 else (seconds, estimator)


def held_out():
    yield "Data", "LikelihoodHawkes", "With recency", "And the marks", "Time", "Ratio of times"
    for name, train, test, grid, marks in (*simulated_cases(), *real_cases()):
        options = {**grid, "n_jobs": THREADS}
        plain_seconds, plain = fitted(LikelihoodHawkes(**options), train)
        seconds, full = fitted(ModulatedHawkes(**options, **marks), train)
        recent = ModulatedHawkes(**options).fit(train) if marks else full
        scores = [f"{fit.score(test):.3f}" for fit in (plain, recent, full)]
        scores[2] = scores[2] if marks else "no marks"
        yield name, *scores, f"{seconds:.1f} s", f"{seconds / plain_seconds:.1f}"


def other_figures():
    yield "Case", "Measured"
    few, many = (
        fitted(ModulatedHawkes(T_max=20, states=["mood"], n_jobs=THREADS), marked(0, n))[0]
        for n in (50_000, 500_000)
    )
    yield "Half a million events, against a tenth of them", f"{many / few:.1f}× the time"
    if data_folder():
        [day] = read_lobster(data_folder() / LOBSTER["AMZN"], marks=True)
        fit = ModulatedHawkes(**STOCK_GRID, states=BOOK_STATES, n_jobs=THREADS).fit(day)
        samples = fit.sample(day.duration, len(SEEDS), random_state=0)
        ratios = [each.n_events / day.n_events for each in samples]
        yield (
            "Each type's events in three simulated days of AMZN, over the real",
            span(ratios, ".2f"),
        )


TABLES = (held_out, other_figures)
