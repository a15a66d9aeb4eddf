"""The norm from data as people have it: short windows, families, nights, few events."""

from functools import partial

import numpy as np

from benchmarks.harness import span
from skhawkes import LikelihoodHawkes, Realization, WienerHopfHawkes, split_gaps, split_windows
from tests import cases

SEEDS = range(8)
SHORT_GRID = {"K": 30, "T_min": 0.5, "T_max": 30}


def uncut(seed):
    return cases.process(seed, 2, 0.7, 5, 5000)


def windows(seed, warm_up):
    return [cases.process([seed, k], 2, 0.7, 5, 100, warm_up) for k in range(50)]


def families(seed, norm):
    rng = np.random.default_rng(seed)
    delays = partial(rng.exponential, 1)
    return [Realization(cases.cascade(rng, [[0]], norm, delays), "first") for _ in range(2000)]


def week(seed, norm):
    days = (0, 1, 2, 3, 4, 7, 8)
    times = [
        86_400 * day + cases.process([seed, day], 0.1, norm, 1, 23_400).times[0] for day in days
    ]
    return split_gaps([np.concatenate(times)])


def outage(seed):
    [times] = cases.poisson(seed, [1], 20_000)[0].times
    return split_gaps([times[np.abs(times - 10_000) > 100]])


def rounded(seed):
    return [np.floor(cases.process(seed, 0.5, 0.6, 0.5, 20_000).times[0])]


CASES = (
    ("One window of 1,000 mean delays", uncut, 0.7, SHORT_GRID),
    ("The same, cut into 100", lambda seed: split_windows(uncut(seed), 100), 0.7, SHORT_GRID),
    ("50 windows of 20 delays, their past unseen", partial(windows, warm_up=100), 0.7, SHORT_GRID),
    ("The same, with nothing before them", partial(windows, warm_up=0), 0.7, SHORT_GRID),
    ('2,000 families, ``start="first"``', partial(families, norm=0.3), 0.3, {}),
    ("The same, near critical", partial(families, norm=0.8), 0.8, {}),
    ("Seven trading days, through ``split_gaps``", partial(week, norm=0.5), 0.5, {}),
    ("Poisson events with an outage, likewise", outage, 0, {}),
    ("An effect that peaks 15 mean gaps later", cases.slow, 0.6, {}),
    ("An effect that lasts 1,000 mean gaps", cases.busy, 0.5, {}),
    ("200 events", cases.small, 0.5, {}),
    ("200 Poisson events", partial(cases.small, norm=0), 0, {}),
    ("A clock of two mean delays", rounded, 0.6, {}),
)


def norms():
    yield "Case", "Truth", "Wiener-Hopf", "Likelihood"
    for name, simulate, truth, grid in CASES:
        samples, cells = [simulate(seed) for seed in SEEDS], []
        for make in (WienerHopfHawkes, LikelihoodHawkes):
            fits = [make(**{"K": 30, **grid}) for _ in samples]
            texts = [cases.warnings_of(fit.fit, X) for fit, X in zip(fits, samples)]
            found = [fit.norms_[0, 0] for fit in fits]
            warned = f", {n} warn" if (n := sum(map(bool, texts))) else ""
            cells.append(f"{np.median(found):z.2f} ({span(found, 'z.2f')}){warned}")
        yield name, f"{truth:g}", *cells


TABLES = (norms,)
