"""
Forecast the next events
========================

``predict`` gives the expected events in the ``horizon`` after each window. ``sample`` continues a
history, and so shows how widely the outcome can vary.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhawkes import WienerHopfHawkes, split_windows
from skhawkes.datasets import make_power_law

past, future = split_windows(make_power_law(2e5, random_state=0), 2)
fit = WienerHopfHawkes(K=50, T_max=100, horizon=10).fit(past)

windows = split_windows(future, 500)
forecasts = fit.predict(windows[:-1])[:, 0]
outcomes = np.array([(after.times[0] < after.start + 10).sum() for after in windows[1:]])
for name, guess in (("forecast", forecasts), ("constant rate", 10 * fit.mean_intensity_[0])):
    print(f"{name}: RMS error of {np.sqrt(np.mean((guess - outcomes) ** 2)):.1f} events")

# %%

history = windows[np.argsort(forecasts)[-25]]
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.plot(forecasts, outcomes, ".", alpha=0.5)
left.axline((0, 0), slope=1, color="grey")
left.set(xlabel="forecast", ylabel="events in the next 10 s")
for path in fit.sample(10, 40, history=history, random_state=0):
    times = np.r_[0, path.times[0] - history.end]
    right.step(times, np.arange(len(times)), where="post", color="C0", alpha=0.3)
right.plot(10, fit.predict(history)[0, 0], "o", color="C1", label="forecast")
right.set(xlabel="seconds after a busy window", ylabel="events, in 40 continuations")
right.legend()
plt.show()
