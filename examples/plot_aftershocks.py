"""
Aftershocks by magnitude
========================

A large earthquake has far more aftershocks than a small one. ``weights`` lets a mark scale each
event's effect, and learns by how much. Here the catalogue is simulated, so the answer is known.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skhawkes import LikelihoodHawkes, ModulatedHawkes, Realization, split_windows
from skhawkes.plot import WeightDisplay

DAYS, GROWTH, RARITY = 4000, 1.4, np.log(10)


def true_weight(magnitude):
    return (1 - GROWTH / RARITY) * np.exp(GROWTH * (magnitude - 2))


rng = np.random.default_rng(0)
times, generations = rng.uniform(0, DAYS, 6000), []
while len(times):
    magnitudes = 2 + rng.exponential(1 / RARITY, len(times))
    generations.append(pd.DataFrame({"time": times, "magnitude": magnitudes}))
    parents = np.repeat(times, rng.poisson(0.6 * true_weight(magnitudes)))
    times = parents + 0.01 * rng.pareto(0.4, len(parents))
    times = times[times < DAYS]
catalogue = Realization(pd.concat(generations), 0, DAYS, marks=["magnitude"])

# %%
# The scores are held out, and both are those of the times alone.

past, future = split_windows(catalogue, 2)
plain = LikelihoodHawkes(K=40).fit(past)
fit = ModulatedHawkes(weights=["magnitude"]).fit(past)
print(f"times alone: {plain.score(future):.3f}, with magnitudes: {fit.score(future):.3f}")
for magnitude in (2, 4, 5):
    children = fit.norms_[0, 0] * fit.weight_at("magnitude", [magnitude])[0, 0, 0]
    print(f"magnitude {magnitude}: {children:.1f} direct aftershocks")

# %%
# After the largest shock of the held-out years, only the weighted fit expects the burst at once.

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
display = WeightDisplay.from_estimator(fit, "magnitude", ax=left)
left.plot(display.values, true_weight(display.values), "--", color="grey", label="truth")
left.legend(loc="lower right")

shock = future.times[0][future.marks["magnitude"][0].argmax()]
edges = np.geomspace(1e-3, 10, 13)
observed = np.histogram(future.times[0] - shock, edges)[0] / np.diff(edges)
right.loglog(np.sqrt(edges[1:] * edges[:-1]), observed, "o", color="grey", label="observed")
lags = np.geomspace(1e-4, 10, 400)
for name, each in (("with magnitudes", fit), ("times alone", plain)):
    right.plot(lags, each.intensity(future, shock + lags), label=name)
right.set(xlabel="days after the largest shock", ylabel="events a day")
right.legend()
plt.show()
