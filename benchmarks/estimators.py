"""Every estimator on the same windows, and the likelihood's parametric fits."""

from functools import partial

import numpy as np
from tick.hawkes import HawkesExpKern

from benchmarks.harness import SEEDS, THREADS, first_tenth, span, stocks, timed
from examples.tick_peers import TickPeer, event_lists
from skhawkes import HawkesModel, LikelihoodHawkes, WienerHopfHawkes, split_windows
from tests import cases


def all_estimators(grid):
    options = {**grid, "n_jobs": THREADS}
    for kernel in ("free", "power-law", "exponential", "zero"):
        yield f'Likelihood, "{kernel}"', LikelihoodHawkes(kernel, **options)
    for method in ("galerkin", "adapted"):
        yield f'Wiener-Hopf, "{method}"', WienerHopfHawkes(method=method, **options)
    for name in ("HawkesEM", "HawkesSumExpKern", "HawkesConditionalLaw"):
        yield f"tick, {name}", TickPeer(name, **options)


def held_out():
    simulated, truth = cases.book8(0)
    lags = truth.lags[truth.lags <= cases.STOCK_GRID["T_max"]]
    truth = HawkesModel(truth.baseline, lags, truth.kernels_at(lags))
    samples = {**stocks(), "BOOK8": simulated}
    yield "Estimator", *(f"{name}: score, time" for name in samples), "BOOK8: L1 error"
    for name, estimator in all_estimators(cases.STOCK_GRID):
        cells = []
        for X in samples.values():
            windows = split_windows(X, 12)
            seconds, _ = timed(partial(estimator.fit, windows[::2]), 1 if "tick" in name else 2)
            cells.append(f"{estimator.score(windows[1::2]):.3f}, {seconds:.2f} s")
        yield name, *cells, f"{cases.l1_error(estimator.model_, truth):.2f}"


def tick_exponential(X, decay):
    """Return tick's likelihood fit at a decay, as one of our models."""
    peer = HawkesExpKern(
        decay, gofit="likelihood", penalty="none", solver="agd", step=1e-3, tol=1e-12, max_iter=5000
    )
    peer.fit(event_lists(X[0]), start=0.2)
    return cases.exponential(peer.baseline, peer.adjacency, decay)


def parametric():
    yield "Case", "Measured"
    power_law = partial(LikelihoodHawkes, "power-law", 100, 1e-3, 2000, n_jobs=THREADS)
    fits = [power_law().fit(cases.paper(seed, 4.5e5)[0]) for seed in SEEDS]
    name = '"power-law" on a million events of PAPER'
    yield f"{name}, exponent of 1.3", span([fit.exponent_ for fit in fits])
    yield "The same, cutoff of 0.005", span([fit.cutoff_ for fit in fits], ".5f")

    truth = cases.exponential([0.5, 0.3], [[0.4, 0.2], [0.15, 0.5]], 5.0)
    errors, gains = [], []
    for seed in SEEDS:
        X = truth.sample(1e5, random_state=seed)
        fit = LikelihoodHawkes("exponential", n_jobs=THREADS).fit(X)
        errors.append(np.abs(np.append(fit.norms_ / truth.norms, fit.decay_ / 5) - 1).max())
        gains.append(fit.score(X) - tick_exponential(X, fit.decay_).score(X))
    yield '"exponential" on its own, worst of norms and decay', span(errors, ".1%")
    yield "The same, nats per event above tick's HawkesExpKern", span(gains, ".1e")

    for kernel in ("free", "power-law"):
        fit = LikelihoodHawkes(kernel, 40, 1e-3, 100, n_jobs=THREADS).fit
        X, _ = cases.paper(0, 1e6)
        few, many = (timed(partial(fit, each), 3)[0] for each in (first_tenth(X), X))
        yield f'"{kernel}" on PAPER, ten times the events', f"{many / few:.1f}× the time"


TABLES = (held_out, parametric)
