"""
Compare estimators
==================

Cross-validate every estimator on the same windows, with the same score. tick's estimators join in
where it is installed. Give a LOBSTER message file as an argument to use real data.
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import cross_validate

from skhawkes import HawkesWarning, LikelihoodHawkes, WienerHopfHawkes, split_windows
from skhawkes.datasets import make_order_book
from skhawkes.orderbook import read_lobster

if len(sys.argv) > 1:
    X, truth = read_lobster(sys.argv[1]), None
else:
    X, truth = make_order_book(2400, random_state=0, return_model=True)
windows = split_windows(X, 12)

grid = {"K": 40, "T_min": 1e-4, "T_max": 10}
estimators = {
    f"Wiener-Hopf, {method}": WienerHopfHawkes(method=method, **grid)
    for method in ("galerkin", "adapted")
} | {
    f"Likelihood, {kernel}": LikelihoodHawkes(kernel, **grid)
    for kernel in ("free", "power-law", "exponential", "zero")
}
try:
    from tick_peers import TickPeer
except ImportError:
    print("tick is not installed, so its estimators are left out.")
else:
    for name in ("HawkesEM", "HawkesSumExpKern", "HawkesConditionalLaw"):
        estimators[f"tick, {name}"] = TickPeer(name, **grid)
    # Fewer nodes make it less noisy on so little data, and several times faster.
    estimators["tick, HawkesConditionalLaw"].set_params(K=16)

# %%
# Each fold holds out every other window. Where the truth is known, the L1 error is the area
# between the fitted and the true kernels, over the area under the true ones.

even, odd = np.arange(0, 12, 2), np.arange(1, 12, 2)
lags = np.geomspace(1e-7, grid["T_max"], 1000)
warnings.simplefilter("ignore", HawkesWarning)  # the paper's scheme is unstable on so little data

rows = {}
for name, estimator in estimators.items():
    folds = cross_validate(estimator, windows, cv=[(even, odd), (odd, even)], return_estimator=True)
    rows[name] = {"score": folds["test_score"].mean(), "seconds": folds["fit_time"].min()}
    if truth is not None:
        true = truth.kernels_at(lags) * np.gradient(lags)
        fitted = folds["estimator"][0].model_.kernels_at(lags) * np.gradient(lags)
        rows[name]["L1 error"] = np.abs(fitted - true).sum() / true.sum()
table = pd.DataFrame(rows).T.sort_values("score")
print(table[::-1].round(3))

# %%

gain = table.score.drop("Likelihood, zero") - table.score["Likelihood, zero"]
gain.plot.barh(xlabel="held-out nats per event above a Poisson process")
plt.tight_layout()
plt.show()
