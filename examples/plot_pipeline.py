"""
From simulator to estimator in a pipeline
=========================================

The simulator turns each row of baselines into a realization, and the estimator pools them. It is
a quick way to learn how much data a question needs.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

from skhawkes import PowerLawHawkesSimulator, WienerHopfHawkes
from skhawkes.plot import KernelDisplay

simulator = PowerLawHawkesSimulator([[0.5, 0.2], [0, 0.4]], n_events=5000, random_state=0)
pipeline = make_pipeline(simulator, WienerHopfHawkes(K=50, T_min=1e-3, T_max=10))
truth = simulator.to_model([1, 1], T_max=10)

for n_rows in (1, 10, 100):
    pipeline.fit(np.ones((n_rows, 2)))
    error = np.abs(pipeline[-1].norms_ - truth.norms).max()
    print(f"{n_rows * 5000:>7,} events: the worst norm is off by {error:.3f}")

KernelDisplay.from_estimator(pipeline, truth=truth)
plt.show()
