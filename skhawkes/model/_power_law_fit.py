"""Describe tabulated kernels by the nearest power laws."""

from typing import NamedTuple

import numpy as np

from skhawkes._checks import check_span
from skhawkes._errors import OptionError
from skhawkes._typing import Array, Span
from skhawkes.model._kernels import cumulate

_N_BINS = 40
_LEAST_SHARE_OF_ONE_SIGN = 0.9


class PowerLawFit(NamedTuple):
    """The result of `HawkesModel.fit_power_law`: ``amplitude * (cutoff + t) ** -exponent``.

    All three are NaN for a kernel that is zero, or that has a tenth of its mass on the other side
    of zero.

    Attributes
    ----------
    amplitude, cutoff, exponent : ndarray of shape (D, D)

    Examples
    --------
    >>> from skhawkes import PowerLawHawkesSimulator
    >>> model = PowerLawHawkesSimulator(exponent=1.5).to_model(1.0, T_max=100)
    >>> model.fit_power_law().exponent.round(2)
    array([[1.5]])
    """

    amplitude: Array
    cutoff: Array
    exponent: Array


def fit_power_law(
    lags: Array, kernels: Array, t_min: Span | None, t_max: Span | None
) -> PowerLawFit:
    """Regress the logarithms of the kernels' means in geometric bins, at each of many cutoffs."""
    last = lags[-1] if t_max is None else check_span(t_max, "T_max")
    first = min(lags[1], last / 10) if t_min is None else check_span(t_min, "T_min")
    if first >= last:
        raise OptionError(f"T_min={first:g} must be below T_max={last:g}.", "T_min", "T_max")
    edges = np.geomspace(first, last, _N_BINS + 1)
    mass = np.diff(cumulate(lags, kernels, edges))
    sign = np.sign(mass.sum(axis=-1))
    held = np.maximum(sign[..., None] * mass, 0)
    fits = held.sum(axis=-1) > _LEAST_SHARE_OF_ONE_SIGN * np.abs(mass).sum(axis=-1)
    fits &= np.count_nonzero(held, axis=-1) > 3

    # A bin with little mass has a noisy logarithm, but the tail must still count.
    weights = np.sqrt(held[fits])
    weights /= weights.sum(axis=1, keepdims=True)
    y = np.log(np.where(weights > 0, held[fits], 1) / np.diff(edges))
    y_mean = (weights * y).sum(axis=1, keepdims=True)
    cutoffs = np.geomspace(first / 100, last / 100, 200)
    x = np.log(cutoffs + np.sqrt(edges[1:] * edges[:-1])[:, None])
    x_mean = weights @ x
    covariance = (weights * (y - y_mean)) @ x
    slopes = covariance / np.maximum(weights @ x**2 - x_mean**2, 1e-12)
    best = np.arange(len(y)), np.argmax(slopes * covariance, axis=1)

    result = np.full((3, *sign.shape), np.nan)
    amplitude = sign[fits] * np.exp(np.minimum(y_mean - slopes * x_mean, 700)[best])
    result[:, fits] = amplitude, cutoffs[best[1]], -slopes[best]
    return PowerLawFit(*result)
