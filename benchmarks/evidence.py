"""Whether the errors and the edges of a Wiener-Hopf fit mean what they say."""

import numpy as np

from skhawkes import PowerLawHawkesSimulator, WienerHopfHawkes
from tests import cases

SHORT = {"K": 10, "T_min": 1, "T_max": 10}


def unequal(seed):
    rng = np.random.default_rng(seed)
    norms = rng.permutation(np.r_[rng.uniform(0.08, 0.25, 60), np.zeros(840)]).reshape(30, 30)
    return [cases.process(seed, list(0.1 * rng.lognormal(0, 0.6, 30)), norms, 1, 20_000)], norms


def independent(rates, duration, own_norm=0.0):
    norms = own_norm * np.eye(len(rates))
    return lambda seed: ([cases.process(seed, rates, norms, 1, duration, warm_up=100)], norms)


def power_laws(seed):
    norms = [[0.4, 0.2, 0], [0, 0.3, 0.2], [0.1, 0, 0.5]]
    simulator = PowerLawHawkesSimulator(norms, 0.01, 1.8, random_state=seed)
    return simulator.simulate(0.3, 1e4), simulator.to_model(0.3, 50).norms


CASES = (
    ("30 types, 60 norms of 0.15", cases.network, SHORT, 5),
    ("Unequal rates, norms from 0.08 to 0.25", unequal, SHORT, 5),
    ("The same, with T_max = 40", unequal, {**SHORT, "T_max": 40}, 5),
    ("Three power laws, K = 20, T_max = 50", power_laws, {"K": 20, "T_min": 5e-3, "T_max": 50}, 40),
    ("Five types that each excite only themselves", independent([0.2] * 5, 5000, 0.8), SHORT, 40),
    ("Five Poisson types", independent([1, 0.3, 2, 0.1, 0.5], 5000), SHORT, 100),
    ("The same, with 15 to 600 events each", independent([1, 0.3, 2, 0.1, 0.05], 300), SHORT, 100),
)


def edges():
    yield "Case", "Fits", "Truth within 2 ``std``", "Recall", "False share"
    for name, simulate, grid, n_seeds in CASES:
        figures = [_judge(*simulate(seed), grid) for seed in range(n_seeds)]
        shares = (f"{share:.0%}" if np.isfinite(share) else "" for share in np.mean(figures, 0))
        yield name, str(n_seeds), *shares


def _judge(X, norms, grid):
    table = WienerHopfHawkes(**grid).fit(X).edges()
    truth = norms[table.target, table.source]
    return (
        np.mean(np.abs(table.norm - truth) <= 2 * table["std"]),
        table.selected[truth != 0].mean(),
        table.selected[truth == 0].sum() / max(table.selected.sum(), 1),
    )


TABLES = (edges,)
