"""
Many days on Dask
=================

Give a loader for each day in place of the day. Under joblib's Dask backend the workers load and
count the days, and only counts come back. Here each loader simulates its day; yours might be
``partial(read_lobster, path)``.
"""

from functools import partial

import joblib
import matplotlib.pyplot as plt
from distributed import Client

from skhawkes import WienerHopfHawkes
from skhawkes.datasets import make_order_book
from skhawkes.orderbook import SYMMETRY
from skhawkes.plot import KernelDisplay

days = [partial(make_order_book, 10_000, random_state=seed) for seed in range(24)]
estimator = WienerHopfHawkes(60, 1e-4, 100, symmetry=SYMMETRY, n_bootstrap=30, random_state=0)

if __name__ == "__main__":
    # For a real cluster, give Client the address of its scheduler.
    local = {"n_workers": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(**local), joblib.parallel_config(backend="dask"):
        estimator.fit(days)
    print(estimator.summary().round(3).to_string())

    _, truth = make_order_book(1, return_model=True)
    pairs = [("Pb", "Pa"), ("Ta", "Pa"), ("Ta", "Ta")]
    KernelDisplay.from_estimator(estimator, truth=truth, pairs=pairs)
    plt.show()
