"""
Tell regimes apart
==================

In one regime buys follow buys; in the other they follow sells. The rates are the same, so counts
cannot tell them apart, but the norms of each day's own fit can.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skhawkes import HawkesFeatures, PowerLawHawkesSimulator, Realization, WienerHopfHawkes

regimes = {"trending": [[0.4, 0.2], [0.2, 0.4]], "reverting": [[0.25, 0.35], [0.35, 0.25]]}
days = [
    Realization(day.times, day.start, day.end, types=["buy", "sell"])
    for seed, norms in enumerate(regimes.values())
    for day in PowerLawHawkesSimulator(norms, random_state=seed).simulate([1, 1], 500, 20)
]
labels = np.repeat(list(regimes), 20)

features = HawkesFeatures(WienerHopfHawkes(K=15, T_max=1))
classifier = make_pipeline(features, StandardScaler(), LogisticRegression())
counts = [day.n_events for day in days]
print(f"Accuracy from the fits:   {cross_val_score(classifier, days, labels).mean():.0%}")
print(f"Accuracy from the counts: {cross_val_score(classifier[1:], counts, labels).mean():.0%}")

# %%

table = features.set_output(transform="pandas").fit_transform(days)
for name, rows in table.groupby(labels):
    plt.scatter(rows["norm_buy_to_buy"], rows["norm_sell_to_buy"], label=name)
plt.gca().set(xlabel="norm, buy → buy", ylabel="norm, sell → buy")
plt.legend()
plt.show()
