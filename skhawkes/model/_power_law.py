"""The family of kernels (p - 1) c^(p-1) / (c + t)^p, whose integral is 1."""

import numpy as np

from skhawkes._typing import Array
from skhawkes.model._kernels import multiscale_grid


def density(t: Array, cutoff: Array | float, exponent: Array | float) -> Array:
    return (exponent - 1) / cutoff * (1 + t / cutoff) ** -exponent


def quantile(share: Array, cutoff: float, exponent: float) -> Array:
    with np.errstate(over="ignore"):  # an infinite delay is past every window, as it should be
        return cutoff * ((1 - share) ** (-1 / (exponent - 1)) - 1)


def fine_lags(cutoff: float, t_max: float) -> Array:
    """Return lags 2% apart, between which a power law is affine to about 1 part in 10,000."""
    t_min = min(cutoff, t_max / 2)
    return multiscale_grid(t_min, t_max, 50, int(np.ceil(50 * np.log(t_max / t_min))))
