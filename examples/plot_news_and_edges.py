"""
Which effects are real, and what news does
==========================================

News moves two stocks, the first sooner than the second. Without the news, the first seems to
trigger the second. News acts and is not acted on: a ``mask`` says so, with a row that is all false.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skhawkes import HawkesModel, LikelihoodHawkes
from skhawkes.plot import GraphDisplay

types = ["news", "fast stock", "slow stock"]
kernels = [
    [0, 0, 0],
    [lambda t: 30 * np.exp(-10 * t), lambda t: 0.6 * np.exp(-2 * t), 0],
    [lambda t: 2 * np.exp(-t), 0, lambda t: 0.6 * np.exp(-2 * t)],
]
truth = HawkesModel.from_functions([0.05, 0.2, 0.2], kernels, np.linspace(0, 8, 800), types=types)
[day] = truth.sample(30_000, random_state=0)
events = dict(zip(types, day.times))

mask = pd.DataFrame(True, index=types, columns=types)
mask.loc["news"] = False
with_news = LikelihoodHawkes(K=30, T_max=8, mask=mask).fit(events)
without = LikelihoodHawkes(K=30, T_max=8).fit({name: events[name] for name in types[1:]})
print(with_news.edges().round(3))

figure, axes = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
for ax, fit, title in zip(axes, (without, with_news), ("Without the news", "With it")):
    GraphDisplay.from_estimator(fit, ax=ax).ax_.set_title(title)
plt.show()

# %%
# ``explain`` gives each event's likeliest parent, so it can count what the news set off directly.

explained = with_news.explain(events)
is_child = (explained["background"] < 0.5) & (explained["parent"] >= 0)
parents = explained["type"].to_numpy()[explained["parent"][is_child]]
print(pd.crosstab(explained["type"][is_child], parents, colnames=["parent"]))
