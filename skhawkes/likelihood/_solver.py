"""Maximize Σ log(x · a) - c · a over amplitudes a ≥ 0: the problem of every kind of kernel.

Newton's steps are taken in log a. That keeps the amplitudes positive, and lets a penalty act on
the logarithm of a kernel. An amplitude whose best value is 0 falls by a factor e at each step.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skhawkes._typing import Array
from skhawkes.likelihood._penalty import Penalty

_LOWEST_LOG = -40.0  # well inside the range of float32
_LONGEST_STEP = 4.0
_LAST_ADAPTATION = 10


class Maximum(NamedTuple):
    amplitudes: Array
    log_likelihood: float
    n_iter: int
    converged: bool


def maximize(
    rows: Iterable[Array],
    costs: Array,
    start: Array,
    max_iter: int,
    tolerance: float,
    penalty: Penalty | None = None,
) -> Maximum:
    """Climb until a full step would gain less than `tolerance`. `rows` yields chunks of x."""
    logs = np.log(start)
    value, gradient = _log_likelihood(rows, costs, start)
    refresh_at = 0
    for iteration in range(max_iter):
        amplitudes = np.exp(logs)
        # The curvature costs the most by far, and settles long before the amplitudes do.
        if is_fresh := iteration >= refresh_at:
            curvature = _curvature(rows, amplitudes)
            refresh_at = iteration + 1 + iteration // 3
        ascent = amplitudes * gradient
        hessian = curvature * amplitudes * amplitudes[:, None]
        hessian[np.diag_indices_from(hessian)] *= 1 + 1e-5  # more than float32 can have lost
        hessian[np.diag_indices_from(hessian)] += 1e-9
        adapting = penalty is not None and penalty.is_adaptive and iteration <= _LAST_ADAPTATION
        if penalty is not None:
            if adapting and is_fresh and iteration >= 2:
                penalty.adapt(logs, hessian)
            ascent -= penalty.gradient(logs)
            penalty.add_hessian(hessian)
        hessian[np.diag_indices_from(hessian)] += np.abs(ascent)
        step = _solve(hessian, ascent)
        if ascent @ step < tolerance and not adapting:
            return Maximum(amplitudes, value, iteration + 1, True)

        step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        objective = value - (penalty.value(logs) if penalty else 0)
        for length in 0.3 ** np.arange(6):
            trial = np.maximum(logs + length * step, _LOWEST_LOG)
            reached = _log_likelihood(rows, costs, np.exp(trial))
            if reached[0] - (penalty.value(trial) if penalty else 0) > objective:
                logs, (value, gradient) = trial, reached
                break
        else:
            if is_fresh and not adapting:  # no step gains more than rounding hides
                return Maximum(amplitudes, value, iteration + 1, True)
        if length < 1:
            refresh_at = 0
    return Maximum(np.exp(logs), value, max_iter, False)


def _log_likelihood(rows: Iterable[Array], costs: Array, amplitudes: Array) -> tuple[float, Array]:
    value, gradient = -costs @ amplitudes, -costs
    for chunk in rows:
        intensity = chunk @ amplitudes.astype(chunk.dtype)
        value += np.log(intensity, dtype=np.float64).sum()
        gradient = gradient + (1 / intensity) @ chunk
    return float(value), gradient


def _curvature(rows: Iterable[Array], amplitudes: Array) -> Array:
    curvature = np.zeros((len(amplitudes), len(amplitudes)))
    for chunk in rows:
        scaled = chunk / (chunk @ amplitudes.astype(chunk.dtype))[:, None]
        curvature += scaled.T @ scaled
    return curvature


def _solve(hessian: Array, ascent: Array) -> Array:
    try:
        return linalg.cho_solve(linalg.cho_factor(hessian, check_finite=False), ascent)
    except np.linalg.LinAlgError:
        return ascent / np.abs(hessian).sum(axis=1)
