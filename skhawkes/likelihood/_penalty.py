"""A penalty on the curvature of each kernel in a log-log plot, where a power law is straight."""

import numpy as np
from scipy import linalg

from skhawkes._typing import Array
from skhawkes.model._kernels import hat_areas

# A weak pull of the slope towards that of a typical power law, for lags that the data is silent on.
_SLOPE, _SLOPE_STRENGTH = -1.2, 0.05
_FIRST_STRENGTH, _STRENGTH_WITHOUT_DATA = 0.3, 10.0


class Penalty:
    """The penalty for one target type. Amplitudes are its baseline, then each kernel's shares."""

    def __init__(self, lags: Array, t_min: float, n_types: int, strength: float | None) -> None:
        log_lags = np.log1p(lags / t_min)
        steps = np.diff(log_lags)
        slopes = np.diff(np.eye(len(lags)), axis=0) / steps[:, None]
        bends = np.diff(slopes, axis=0) / np.sqrt((steps[1:] + steps[:-1]) / 2)[:, None]
        self._bending = bends.T @ bends
        self._tilting = _SLOPE_STRENGTH * (slopes.T * steps) @ slopes
        self._modes = linalg.eigvalsh(self._bending[1:, 1:], self._tilting[1:, 1:]).clip(0)
        self._centre = np.log(typical_shares(lags, t_min))
        self._strengths = np.full(n_types, strength or _FIRST_STRENGTH)
        self.is_adaptive = strength is None

    def value(self, logs: Array) -> float:
        return float(np.vdot(self._deviations(logs), self.gradient(logs)[1:])) / 2

    def gradient(self, logs: Array) -> Array:
        deviations = self._deviations(logs)
        pulls = self._strengths[:, None] * (deviations @ self._bending) + deviations @ self._tilting
        return np.append(0, pulls)

    def add_hessian(self, hessian: Array) -> None:
        for block, strength in zip(self._blocks(), self._strengths):
            hessian[block, block] += strength * self._bending + self._tilting

    def adapt(self, logs: Array, data_hessian: Array) -> None:
        """Move each strength towards the top of its marginal likelihood (Fellner and Schall)."""
        hessian = data_hessian + 1e-3 * np.eye(len(data_hessian))
        self.add_hessian(hessian)
        factor, failed = linalg.lapack.dpotrf(hessian, lower=True)
        if failed:
            return
        root = linalg.lapack.dtrtri(factor, lower=True)[0]  # rootᵀ root is the covariance
        for source, (block, deviation) in enumerate(zip(self._blocks(), self._deviations(logs))):
            strength, columns = self._strengths[source], root[block.start :, block]
            penalized = (strength * self._modes / (strength * self._modes + 1)).sum()
            freedom = max(penalized - strength * np.vdot(columns @ self._bending, columns), 0)
            # Half a degree of freedom of prior belief settles a kernel that has no events.
            bending = deviation @ self._bending @ deviation
            self._strengths[source] = (freedom + 0.5) / (bending + 0.5 / _STRENGTH_WITHOUT_DATA)

    def _deviations(self, logs: Array) -> Array:
        deviations = logs[1:].reshape(len(self._strengths), -1) - self._centre
        return deviations - deviations.mean(axis=1, keepdims=True)

    def _blocks(self) -> list[slice]:
        size = len(self._centre)
        starts = range(1, 1 + size * len(self._strengths), size)
        return [slice(start, start + size) for start in starts]


def typical_shares(lags: Array, t_min: float) -> Array:
    shares = hat_areas(lags) * (1 + lags / t_min) ** _SLOPE
    return shares / shares.sum()
