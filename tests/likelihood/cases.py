"""Processes with several time scales, and short windows of a long one."""

import numpy as np

from skhawkes import HawkesModel
from tests.cases import process

DECAYS = 1 / np.array([0.02, 0.3, 6])
THREE_SCALES = np.array([[[0.4, 0, 0], [0, 0.2, 0]], [[0, 0.3, 0], [0, 0, 0.4]]])
WINDOW_GRID = {"K": 30, "T_min": 0.5, "T_max": 30}


def sum_of_exponentials(seed, amplitudes, decays, duration):
    lags = np.r_[0, np.geomspace(0.01 / decays.max(), 20 / decays.min(), 600)]
    kernels = np.array(amplitudes) @ (decays[:, None] * np.exp(-np.outer(decays, lags)))
    return HawkesModel([0.5] * len(kernels), lags, kernels).sample(duration, random_state=seed)


def short_windows(seed, warm_up):
    return [process([seed, window], 2, 0.7, 5, 100, warm_up) for window in range(50)]
