"""Kernels that are affine between their lags and zero beyond, and the paper's grid of lags."""

import numpy as np

from skhawkes._typing import Array


def multiscale_grid(t_min: float, t_max: float, n_uniform: int, n_geometric: int) -> Array:
    """Return the ends of steps that are uniform up to t_min, then geometric up to t_max."""
    uniform = np.linspace(0, t_min, n_uniform, endpoint=False)
    return np.concatenate([uniform, np.geomspace(t_min, t_max, n_geometric + 1)])


def kernel_grid(n_nodes: int, t_min: float, t_max: float) -> Array:
    """Return the paper's grid, whose two parts have about the same relative step."""
    step = (1 + np.log(t_max / t_min)) / (n_nodes - 1)
    n_uniform = int(np.clip(round(1 / step), 1, n_nodes - 2))
    return multiscale_grid(t_min, t_max, n_uniform, n_nodes - 1 - n_uniform)


def hat_areas(lags: Array) -> Array:
    """Return the integral of each node's hat function, so that `kernels @ areas` is the norms."""
    return np.convolve(np.diff(lags), [0.5, 0.5])


def locate(lags: Array, t: Array) -> tuple[Array, Array]:
    """Return the segment that holds each t, or the nearest one, and the share of it before t."""
    segment = np.clip(np.searchsorted(lags, t, side="right") - 1, 0, len(lags) - 2)
    return segment, np.clip((t - lags[segment]) / (lags[segment + 1] - lags[segment]), 0, 1)


def evaluate(lags: Array, values: Array, t: Array) -> Array:
    """Return the kernels at t, with the shape `values.shape[:-1] + t.shape`."""
    segment, share = locate(lags, t)
    inside = (t >= 0) & (t <= lags[-1])
    return inside * (values[..., segment] * (1 - share) + values[..., segment + 1] * share)


def cumulate_at_nodes(lags: Array, values: Array) -> Array:
    areas = np.diff(lags) * (values[..., :-1] + values[..., 1:]) / 2
    return np.concatenate([np.zeros_like(values[..., :1]), np.cumsum(areas, axis=-1)], axis=-1)


def cumulate(lags: Array, values: Array, t: Array) -> Array:
    """Return the kernels' integrals from 0 to t."""
    segment, share = locate(lags, t)
    left, right = values[..., segment], values[..., segment + 1]
    partial = share * np.diff(lags)[segment] * (left + share * (right - left) / 2)
    return cumulate_at_nodes(lags, values)[..., segment] + partial
