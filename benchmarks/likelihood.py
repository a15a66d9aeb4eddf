"""How right the likelihood is: on short windows, with shapes of each kind, and in its errors."""

import warnings

import numpy as np

from benchmarks.harness import SEEDS, span
from skhawkes import HawkesWarning, LikelihoodHawkes, split_windows
from tests import cases
from tests.likelihood.cases import (
    DECAYS,
    THREE_SCALES,
    WINDOW_GRID,
    short_windows,
    sum_of_exponentials,
)

NETWORK_GRID = {"K": 10, "T_min": 1, "T_max": 10}


def norm(X):
    return LikelihoodHawkes(**WINDOW_GRID).fit(X).norms_[0, 0]


def warns_of_its_shape(X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HawkesWarning)
        LikelihoodHawkes("exponential", K=40).fit(X)
    return any("worse than a free" in str(each.message) for each in caught)


def windows():
    streams = [cases.process(seed, 2, 0.7, 5, 5000) for seed in SEEDS]
    changes = [abs(norm(split_windows(X, 50)) - norm(X)) for X in streams]
    yield "One stream cut into 50 windows, the change in the norm", span(changes)
    for past, warm_up in (("stationary", 100), ("empty", 0)):
        norms = [norm(short_windows(seed, warm_up)) for seed in range(8)]
        yield f"50 windows whose unknown past is {past}, a norm of 0.7", span(norms, ".2f")


def shapes():
    errors = []
    for seed in SEEDS:
        X = sum_of_exponentials(seed, THREE_SCALES, DECAYS, 2e4)
        own = LikelihoodHawkes("exponential", shared=False).fit(X)
        given = LikelihoodHawkes("exponential", decays=DECAYS).fit(X)
        misses = (
            own.norms_ - THREE_SCALES.sum(axis=2),
            own.decay_ / DECAYS[THREE_SCALES.argmax(axis=2)] - 1,
            given.amplitudes_ - THREE_SCALES,
        )
        errors.append([np.abs(each).max() for each in misses])
    norms, rates, amplitudes = np.transpose(errors)
    yield "Delays of 0.02, 0.3 and 6, ``shared=False``, worst error of a norm", span(norms)
    yield "The same, of a rate", span(rates, ".0%")
    yield "The same with ``decays``, of an amplitude", span(amplitudes)
    for name, decays in (("two time scales", [10, 0.1]), ("one", [1, 1])):
        samples = (
            sum_of_exponentials(s, [[[0.3, 0.3]]], np.array(decays), 3000) for s in range(20)
        )
        yield f"An exponential warns on {name}", f"{sum(map(warns_of_its_shape, samples))} of 20"


def fits():
    yield "Case", "Measured"
    yield from windows()
    yield from shapes()


def edges():
    yield "Kernel", "NETWORK: recall", "Precision", "Within 2 std: edges", "Others", "Poisson"
    for kernel in ("free", "exponential"):
        fit, figures = LikelihoodHawkes(kernel, **NETWORK_GRID).fit, []
        for X, norms in map(cases.network, SEEDS):
            table = fit(X).edges()
            truth = norms[table["target"], table["source"]]
            is_edge, covers = truth > 0, (table["norm"] - truth).abs() < 2 * table["std"]
            parts = table["selected"][is_edge], is_edge[table["selected"]]
            figures.append([each.mean() for each in (*parts, covers[is_edge], covers[~is_edge])])
        samples = (cases.poisson(seed, [0.1, 0.3, 0.5, 1], 2000) for seed in range(60))
        n_false = sum(fit(X).edges()["selected"].any() for X in samples)
        cells = (span(each, ".2f") for each in np.transpose(figures))
        yield f'"{kernel}"', *cells, f"an edge in {n_false} fits of 60"


TABLES = (fits, edges)
