"""Test the Wiener-Hopf equation against the kernels' own hat functions.

This gives a symmetric system A φ_i = b_i, whose solution is the best linear predictor of the
intensity among kernels that are affine between the nodes. Priors then take out its noise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skhawkes._parallel import thread_map
from skhawkes._typing import Array
from skhawkes.model._kernels import hat_areas, kernel_grid
from skhawkes.wiener_hopf._integrals import apply, double_convolution, projection
from skhawkes.wiener_hopf._law import ConditionalLaw
from skhawkes.wiener_hopf._priors import Prior, PriorFamily

# The least share of its own Poisson noise that any combination of the nodes is taken to have.
_LEAST_EIGENVALUE = 0.02
# Pairs alone put the variance at 1 + g / Λ times Poisson's. Triples add to it, on every clustered
# process and stock that was tried; this power makes up for them.
_CLUSTERING = 1.15
# In log-lag. Weights that followed each node's own noise would pull the kernels down.
_NOISE_BANDWIDTH = 0.7


class Figures(NamedTuple):
    """The figures of a fit that get error bars, or some measure of their errors."""

    kernels: Array
    norms: Array
    baseline: Array


class GalerkinScheme:
    """Solve the system with each kernel's prior. `smoothing` is a strength, or None to choose."""

    def __init__(
        self, knots: Array, n_nodes: int, t_min: float, t_max: float, smoothing: float | None
    ) -> None:
        self.lags = kernel_grid(n_nodes, t_min, t_max)
        self._t_min, self._smoothing = t_min, smoothing
        self._double = double_convolution(knots, self.lags)
        self._single = projection(knots, self.lags)
        self._priors: list[list[Prior]] = []

    def calibrate(self, law: ConditionalLaw, durations: Array, n_jobs: int | None) -> Array:
        """Settle the noise and the priors, which resamples will keep, and solve.

        `durations` is the time for which each type was observed.
        """
        system, estimates = self._unsmoothed(law)
        if self._smoothing == 0:
            return estimates
        n_types, _, n_nodes = estimates.shape
        self._noise = self._noise_scales(law, durations)
        family = PriorFamily(self.lags, self._t_min)
        if self._smoothing:
            self._priors = [[family.fixed(self._smoothing)] * n_types] * n_types
        else:
            inverse = np.linalg.inv(system).reshape(n_types, n_nodes, n_types, n_nodes)
            blocks = np.linalg.inv(inverse[np.arange(n_types), :, np.arange(n_types)])

            def choose(target: int) -> list[Prior]:
                noise = self._noise[target]
                return family.choose(estimates[target], blocks / noise[:, None] / noise[..., None])

            self._priors = list(thread_map(choose, range(n_types), n_jobs))
        return self._smoothed(system, estimates, n_jobs)

    def solve(self, law: ConditionalLaw) -> Array:
        system, estimates = self._unsmoothed(law)
        return self._smoothed(system, estimates, n_jobs=1) if self._priors else estimates

    def squared_bias(self, law: ConditionalLaw) -> Figures:
        """Return what the priors are expected to cost, which no resample shows."""
        system, estimates = self._unsmoothed(law)
        kernels, norms = np.zeros_like(estimates), np.zeros(estimates.shape[:2])
        baseline = np.zeros(len(estimates))
        for target, priors in enumerate(self._priors):
            _, information = self._posterior(system, target)
            kept = np.linalg.inv(information)
            shared = np.zeros(len(kept))
            start = 0
            for source, prior in enumerate(priors):
                lost = prior.factor
                if prior.is_present:
                    lost, start = lost @ kept[start : start + lost.shape[1]], start + lost.shape[1]
                in_norm = hat_areas(self.lags) @ lost
                kernels[target, source] = (lost**2).sum(axis=1)
                norms[target, source] = in_norm @ in_norm
                if prior.is_present:
                    shared += law.mean_intensity[source] * in_norm
                else:
                    baseline[target] += law.mean_intensity[source] ** 2 * norms[target, source]
            baseline[target] += shared @ shared
        return Figures(kernels, norms, baseline)

    def _unsmoothed(self, law: ConditionalLaw) -> tuple[Array, Array]:
        """Return A, and the solution for each target type."""
        rates, n_nodes = law.mean_intensity, len(self.lags)
        size = len(rates) * n_nodes
        covariance = law.values * rates[:, None]
        blocks = apply(self._double, covariance).reshape(n_nodes, n_nodes, len(rates), len(rates))
        half = blocks.transpose(3, 0, 2, 1).reshape(size, size)
        overlaps = np.diag(np.diff(self.lags) / 6, 1)
        poisson = np.kron(
            np.diag(rates), np.diag(hat_areas(self.lags) * 2 / 3) + overlaps + overlaps.T
        )
        system = _positive_definite(half + half.T + poisson, poisson)
        right_sides = apply(self._single, covariance).transpose(2, 0, 1).reshape(size, len(rates))
        solution = linalg.cho_solve(linalg.cho_factor(system), right_sides)
        return system, solution.T.reshape(len(rates), len(rates), n_nodes)

    def _noise_scales(self, law: ConditionalLaw, durations: Array) -> Array:
        """Return S at each kernel's nodes: a row's solution has the covariance S A⁻¹ S."""
        distance = np.log((self.lags[:, None] + self._t_min) / (law.lags + self._t_min))
        weights = np.exp(-0.5 * (distance / _NOISE_BANDWIDTH) ** 2) * np.diff(law.edges) + 1e-300
        smooth_law = law.values @ (weights.T / weights.sum(axis=1))
        rates = law.mean_intensity[:, None, None]
        excess = np.maximum(1, 1 + smooth_law / rates) ** _CLUSTERING
        return np.sqrt(excess * rates / durations[:, None, None])

    def _smoothed(self, system: Array, estimates: Array, n_jobs: int | None) -> Array:
        def solve_row(target: int) -> Array:
            weighted, information = self._posterior(system, target)
            row = np.zeros_like(estimates[target])
            if len(information):
                score = weighted @ (estimates[target] / self._noise[target]).ravel()
                weights = np.linalg.solve(information, score)
                for source, factor in _present(self._priors[target]):
                    row[source], weights = (
                        factor @ weights[: factor.shape[1]],
                        weights[factor.shape[1] :],
                    )
            return row

        return np.array(list(thread_map(solve_row, range(len(estimates)), n_jobs)))

    def _posterior(self, system: Array, target: int) -> tuple[Array, Array]:
        """With Q = S⁻¹ L for one target's priors, return Qᵀ A and the precision I + Qᵀ A Q."""
        n_nodes = len(self.lags)
        blocks = [
            (
                slice(source * n_nodes, (source + 1) * n_nodes),
                factor / self._noise[target, source, :, None],
            )
            for source, factor in _present(self._priors[target])
        ]
        if not blocks:
            return np.empty((0, len(system))), np.empty((0, 0))
        weighted = np.vstack([factor.T @ system[nodes] for nodes, factor in blocks])
        information = np.hstack([weighted[:, nodes] @ factor for nodes, factor in blocks])
        return weighted, information + np.eye(len(information))


def _present(priors: Sequence[Prior]) -> list[tuple[int, Array]]:
    return [(source, prior.factor) for source, prior in enumerate(priors) if prior.is_present]


def _positive_definite(system: Array, poisson: Array) -> Array:
    """Repair a system that noise has made indefinite, as it can when types have few events."""
    try:
        np.linalg.cholesky(system - _LEAST_EIGENVALUE * poisson)
    except np.linalg.LinAlgError:
        values, vectors = linalg.eigh(system, poisson)
        basis = poisson @ vectors
        least = max(_LEAST_EIGENVALUE, 1e-10 * np.abs(values).max())
        return (basis * np.maximum(np.abs(values), least)) @ basis.T
    return system
