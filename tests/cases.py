"""The reference processes, shared by the tests and the benchmarks."""

import numpy as np
from scipy import stats

from skhawkes import HawkesModel, PowerLawHawkesSimulator, Realization
from skhawkes.datasets import make_power_law

PAPER_GRID = {"K": 200, "T_min": 1e-3, "T_max": 2000}
BOOK_GRID = {"K": 100, "T_min": 1e-4, "T_max": 140}
STOCK_GRID = {"K": 40, "T_min": 1e-5, "T_max": 10}


def paper(seed, duration=1e7):
    return make_power_law(duration, random_state=seed, return_model=True)


def book8(seed, duration=100_800, scale=1.0):
    norms = np.full((8, 8), 0.01)
    links = {(0, 0): 0.1, (0, 1): 0.45, (0, 2): 0.25, (5, 0): 0.5, (6, 0): 0.45, (6, 4): 0.3}
    links |= {(4, 6): 0.25, (5, 2): 0.2, (2, 2): 0.5, (4, 4): 0.5, (6, 6): 0.5}
    for (i, j), norm in links.items():
        norms[i, j] = norms[i ^ 1, j ^ 1] = norm
    baseline = scale * np.repeat([0.03, 0.06], 4)
    simulator = PowerLawHawkesSimulator(norms, 3e-4, 1.25, random_state=seed)
    return simulator.simulate(baseline, duration), simulator.to_model(baseline, 140)


def bumps(seed, duration=1e5, latency=3e-4):
    norms = np.array([[0.5, 0.3, 0], [0, 0.4, 0.2], [0.25, 0, 0.5]])
    lags = np.r_[0, np.geomspace(1e-7, 1e6, 2500)]
    shapes = np.tile(stats.lomax(0.25, scale=3e-4).pdf(lags), (3, 3, 1))
    shapes[0, 1] = shapes[2, 0] = stats.lognorm(0.3, scale=latency).pdf(lags)
    shapes[1, 1] = stats.expon(scale=0.5).pdf(lags)
    whole = HawkesModel([0.3] * 3, lags, norms[..., None] * shapes)
    cut = np.r_[lags[lags < 140], 140]
    truth = HawkesModel(whole.baseline, cut, whole.kernels_at(cut))
    return whole.sample(duration, random_state=seed), truth


def exponential(baseline, norms, decay):
    lags = np.linspace(0, 25 / decay, 2001)
    return HawkesModel(baseline, lags, np.multiply.outer(norms, decay * np.exp(-decay * lags)))


def poisson(seed, rates, duration):
    rng = np.random.default_rng(seed)
    times = [rng.uniform(0, duration, rng.poisson(rate * duration)) for rate in rates]
    return [Realization(times, 0, duration)]


def l1_error(model, truth):
    lags = np.union1d(truth.lags, model.lags[model.lags < truth.lags[-1]])
    error = np.abs(model.kernels_at(lags) - truth.kernels_at(lags)).sum(axis=(0, 1))
    return float(np.diff(lags) @ (error[1:] + error[:-1]) / 2 / truth.norms.sum())


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
