"""
The state of the book
=====================

``states`` gives each type's intensity a factor for the spread and for the size of each queue. The
book below is a toy. For a real one, start from ``read_lobster(path, marks=True)``.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skhawkes import LikelihoodHawkes, ModulatedHawkes, Realization, split_windows
from skhawkes.orderbook import EVENT_TYPES
from skhawkes.plot import FactorDisplay

# %%
# Traders come in bursts, and prefer a narrow spread. Each lot in a queue may be cancelled, and a
# wide spread draws quotes inside it. The price moves when that happens, or when a queue runs out.

rng = np.random.default_rng(0)
now, spread, queues, bursts, rows = 0.0, 1, [4, 4], np.zeros(2), []
while len(rows) < 30_000:
    others = [1, 1, 0.15 * queues[0], 0.15 * queues[1], *[0.3 * (spread - 1)] * 2]
    bound = (0.5 + bursts).sum() / spread + sum(others)
    now += (wait := rng.exponential(1 / bound))
    bursts *= np.exp(-5 * wait)
    rates = np.cumsum([*(0.5 + bursts) / spread, *others])
    kind, side = divmod(int(rates.searchsorted(bound * rng.random())), 2)
    if kind == 4:  # the burst has faded, so nothing happens
        continue
    bursts[side] += 2.5 * (kind == 0)
    queues[side] += 1 if kind == 1 else -1
    name = "TLCP"[kind] + "ab"[side]
    if kind == 3:
        name, spread, queues[side] = "P" + "ba"[side], spread - 1, 3
    elif queues[side] == 0:
        name, spread, queues[side] = "P" + "ab"[side], spread + 1, 4
    rows.append((now, name, spread, *queues))

STATES = ["spread", "ask_size", "bid_size"]
table = pd.DataFrame(rows, columns=["time", "type", *STATES])
past, future = split_windows(Realization(table, types=EVENT_TYPES, marks=STATES), 2)

# %%

grid = {"K": 15, "T_min": 0.05, "T_max": 5}
plain, fit = LikelihoodHawkes(**grid).fit(past), ModulatedHawkes(**grid, states=STATES).fit(past)
print(f"times alone: {plain.score(future):.3f}, with the state: {fit.score(future):.3f}")

# %%
# Read down a column to see what changes that flow. A wide spread stops trades (``Ta``, ``Tb``) and
# moves the price. A thin ask is about to run out, so the price rises (``Pa``), while a deep one is
# cancelled from (``Ca``).

FactorDisplay.from_estimator(fit)
plt.show()
