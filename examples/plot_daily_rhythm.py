"""
Tell a daily rhythm from excitation
===================================

Each simulated trading day opens and closes busy, and has a level of its own. Half of the events are
triggered. A constant baseline takes the rhythm for excitation too, and warns of it.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

from skhawkes import HawkesModel, WienerHopfHawkes
from skhawkes.plot import BaselineDisplay

DAY = 23_400


def open_and_close(t):
    return 0.5 + 3 * np.exp(-t / 1500) + 2 * np.exp(-(DAY - t) / 1500)


days = [
    HawkesModel([level], [0, 2], [[[0.5, 0]]])
    .with_cycle(open_and_close, DAY)
    .sample(DAY, random_state=seed)[0]
    for seed, level in enumerate([1, 0.7, 1.4, 0.9, 1.1, 0.6, 1.3, 1])
]
train, test = days[:5], days[5:]

for baseline in ("constant", "moving"):
    with warnings.catch_warnings(record=True) as caught:
        fit = WienerHopfHawkes(K=30, baseline=baseline).fit(train)
    print(f"{baseline}: norm {fit.norms_[0, 0]:.2f}, held-out score {fit.score(test):.3f}")
    for each in caught:
        print("   ", each.message)

# %%
# On days that the fit has not seen, the level is read from the past alone. Each morning it starts
# at 1, and soon finds the day's own.

BaselineDisplay.from_estimator(fit, test)
plt.show()
