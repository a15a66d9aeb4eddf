"""
Search over K, T_min and T_max
==============================

A splitter needs several samples, so cut the observation into windows first. With the grid of the
conditional law fixed and a ``memory``, each window is counted once for the whole search.
"""

import tempfile

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV

from skhawkes import WienerHopfHawkes, split_windows
from skhawkes.datasets import make_power_law

windows = split_windows(make_power_law(1e5, random_state=0), 6)
grid = {"K": [6, 40], "T_min": [1e-3, 0.1], "T_max": [0.3, 3, 30, 300]}
with tempfile.TemporaryDirectory() as folder:
    estimator = WienerHopfHawkes(h_min=1e-3, h_max=300, memory=folder)
    search = GridSearchCV(estimator, grid, cv=3).fit(windows)
print(search.best_params_)

# %%
# The score falls where T_max cuts the kernel short, and where the nodes are too coarse for it.

results = pd.DataFrame(search.cv_results_["params"])
results["score"] = search.cv_results_["mean_test_score"]
scores = results.pivot(index="T_max", columns=["K", "T_min"], values="score")
scores.plot(logx=True, marker="o", ylabel="held-out nats per event")
plt.show()
