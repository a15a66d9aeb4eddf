"""Draw overview.png, the figure of the README and the manual's first page."""

from pathlib import Path

import matplotlib.pyplot as plt

from skhawkes import WienerHopfHawkes
from skhawkes.datasets import make_order_book
from skhawkes.plot import KernelDisplay, MatrixDisplay

X, truth = make_order_book(random_state=0, return_model=True)
fit = WienerHopfHawkes(T_min=1e-4, T_max=100, n_jobs=-1).fit(X)
figure, axes = plt.subplots(1, 3, figsize=(13, 4.1), width_ratios=[1.3, 1, 1], layout="constrained")
MatrixDisplay.from_estimator(fit, ax=axes[0])
KernelDisplay.from_estimator(fit, truth=truth, pairs=[("Pb", "Pa")], ax=axes[1])
KernelDisplay.from_estimator(
    fit, truth=truth, pairs=[("Ta", "Pa")], scale="linear", max_lag=1e-3, ax=axes[2]
)
axes[1].set(title="A price reverts for minutes (Pb → Pa)", xlabel="lag (s)")
axes[2].set(title="A trade moves it in 0.3 ms (Ta → Pa)", xlabel="lag (s)")
axes[2].set(xticks=[0, 3e-4, 6e-4, 9e-4], ylim=(-80, 1550))
figure.savefig(Path(__file__).with_name("overview.png"), dpi=90)
