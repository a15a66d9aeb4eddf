"""A penalty on the curvature of each kernel in a log-log plot, where a power law is straight."""

import numpy as np
from scipy import linalg

from skhawkes._typing import Array
from skhawkes.likelihood._basis import Basis

# A weak pull of the slope towards that of a typical power law, for lags that the data is silent on.
_SLOPE_STRENGTH = 0.05
FIRST_STRENGTH, _STRENGTH_WITHOUT_DATA = 0.3, 10.0
_SETTLED = 0.15  # the change in a strength's logarithm below which it is left alone


class Roughness:
    """The two quadratic forms of the penalty, on the logarithms of a basis's amplitudes."""

    def __init__(self, basis: Basis) -> None:
        steps = np.diff(basis.log_lags[basis.knots])
        slopes = np.diff(np.eye(len(basis)), axis=0) / steps[:, None]
        bends = np.diff(slopes, axis=0) / np.sqrt((steps[1:] + steps[:-1]) / 2)[:, None]
        self.bending = bends.T @ bends
        self.tilting = _SLOPE_STRENGTH * (slopes.T * steps) @ slopes
        self.modes = linalg.eigvalsh(self.bending[1:, 1:], self.tilting[1:, 1:]).clip(0)
        self.centre = np.log(basis.typical)


class Penalty:
    """The penalty for one target type, with a strength for each of its sources."""

    def __init__(self, roughness: Roughness, strengths: Array, is_adaptive: bool) -> None:
        self._roughness, self.strengths, self.is_adaptive = roughness, strengths, is_adaptive

    def value(self, logs: Array) -> float:
        return float(np.vdot(self._deviations(logs), self.gradient(logs)[1:])) / 2

    def gradient(self, logs: Array) -> Array:
        deviations, roughness = self._deviations(logs), self._roughness
        bends = self.strengths[:, None] * (deviations @ roughness.bending)
        return np.append(0, bends + deviations @ roughness.tilting)

    def add_hessian(self, hessian: Array) -> None:
        for block, strength in zip(self._blocks(), self.strengths):
            hessian[block, block] += strength * self._roughness.bending + self._roughness.tilting

    def adapt(self, logs: Array, data_hessian: Array) -> bool:
        """Move each strength towards the top of its marginal likelihood (Fellner and Schall).

        Return whether any is still on its way.
        """
        hessian = data_hessian + 1e-3 * np.eye(len(data_hessian))
        self.add_hessian(hessian)
        factor, failed = linalg.lapack.dpotrf(hessian, lower=True)
        if failed:
            return False
        root = linalg.lapack.dtrtri(factor, lower=True)[0]  # rootᵀ root is the covariance
        bending, modes, before = self._roughness.bending, self._roughness.modes, self.strengths
        columns = [root[block.start :, block] for block in self._blocks()]
        uncertain = np.array([np.vdot(each.T @ each, bending) for each in columns])
        stiffness = np.outer(before, modes)
        freedom = np.maximum((stiffness / (stiffness + 1)).sum(axis=1) - before * uncertain, 0)
        deviations = self._deviations(logs)
        bends = ((deviations @ bending) * deviations).sum(axis=1)
        # Half a degree of freedom of prior belief settles a kernel that has no events.
        self.strengths = (freedom + 0.5) / (bends + 0.5 / _STRENGTH_WITHOUT_DATA)
        return bool((np.abs(np.log(self.strengths / before)) > _SETTLED).any())

    def _deviations(self, logs: Array) -> Array:
        centre = self._roughness.centre
        deviations = logs[1:].reshape(-1, len(centre)) - centre
        return deviations - deviations.mean(axis=1, keepdims=True)

    def _blocks(self) -> list[slice]:
        size = len(self._roughness.centre)
        starts = range(1, 1 + size * len(self.strengths), size)
        return [slice(start, start + size) for start in starts]
