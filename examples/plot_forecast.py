"""
Forecast the next events
========================

``predict`` gives the expected events in the ``horizon`` after each window, and
``predict_quantiles`` a range for them. ``sample`` continues a history, one outcome at a time.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhawkes import WienerHopfHawkes, split_windows
from skhawkes.datasets import make_power_law

past, future = split_windows(make_power_law(2e5, random_state=0), 2)
fit = WienerHopfHawkes(K=50, T_max=100, horizon=10).fit(past)

windows = split_windows(future, 300)
forecasts = fit.predict(windows[:-1])[:, 0]
low, high = fit.predict_quantiles(windows[:-1], [0.1, 0.9])[:, 0].T
outcomes = np.array([(after.times[0] < after.start + 10).sum() for after in windows[1:]])
for name, guess in (("forecast", forecasts), ("constant rate", 10 * fit.mean_intensity_[0])):
    print(f"{name}: RMS error of {np.sqrt(np.mean((guess - outcomes) ** 2)):.1f} events")
print(f"{np.mean(outcomes > high):.0%} of the outcomes are above the 90% quantile")

# %%

order = np.argsort(forecasts)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.fill_between(
    forecasts[order], low[order], high[order], color="C1", alpha=0.25, label="10% to 90%"
)
left.plot(forecasts, outcomes, ".", alpha=0.6, label="outcome")
left.plot(forecasts[order], forecasts[order], color="C1", label="forecast")
left.set(xlabel="forecast", ylabel="events in the next 10 s", xscale="symlog", yscale="symlog")
left.set_xlim(forecasts.min(), forecasts.max())
left.legend()

history, horizons = windows[order[-15]], np.arange(1, 11)
for path in fit.sample(10, 20, history=history, random_state=0):
    times = np.r_[0, path.times[0] - history.end]
    right.step(times, np.arange(len(times)), where="post", color="C0", alpha=0.3)
band = [
    fit.model_.predict_quantiles(history, [0.1, 0.9], h, random_state=0)[0, 0] for h in horizons
]
right.fill_between([0, *horizons], *np.transpose([[0, 0], *band]), color="C1", alpha=0.25)
right.plot([0, *horizons], [0, *(fit.model_.predict(history, h)[0, 0] for h in horizons)], "C1")
right.set(xlabel="seconds after a busy window", ylabel="events, in 20 continuations")
plt.show()
