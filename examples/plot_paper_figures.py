"""
The paper's Figures 1 and 2
===========================

A power-law kernel spreads its mass over six decades of lags. Gauss's quadrature on a logarithmic
grid loses the tail (Figure 1), and the paper's adapted scheme keeps it (Figure 2). The default
method also takes out the noise.
"""

import matplotlib.pyplot as plt

from skhawkes import WienerHopfHawkes
from skhawkes.datasets import make_power_law
from skhawkes.plot import CumulatedKernelDisplay, KernelDisplay

X, truth = make_power_law(1e7, random_state=0, return_model=True)
print(f"{X[0].n_events.sum():,} events; the true norm up to T_max is {truth.norms[0, 0]:.3f}")

methods = {"log-gauss": "Figure 1", "adapted": "Figure 2", "galerkin": "The default"}
figure, axes = plt.subplots(2, 3, figsize=(12, 6.5), layout="constrained")
for (method, name), (above, below) in zip(methods.items(), axes.T):
    fit = WienerHopfHawkes(K=200, T_min=1e-3, T_max=2000, method=method, n_jobs=-1).fit(X)
    KernelDisplay.from_estimator(fit, truth=truth, ax=above)
    above.set(title=f'{name}: "{method}"', xlim=(1e-4, 2000), ylim=(1e-7, 200))
    CumulatedKernelDisplay.from_estimator(fit, ax=below)
    below.plot(truth.lags[1:], truth.cumulated_kernels()[0, 0, 1:], "k:", linewidth=1)
    below.set(title=f"norm {fit.norms_[0, 0]:.3f}", ylabel="integral of φ")
    below.set(xlim=(1e-4, 2000), ylim=(0, 1))
plt.show()
