"""The least-squares solution of the Wiener-Hopf equation, with priors that take out its noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skhawkes._parallel import thread_map
from skhawkes._typing import Array
from skhawkes.model._kernels import hat_areas, kernel_grid
from skhawkes.wiener_hopf._equations import NormalEquations
from skhawkes.wiener_hopf._integrals import HatIntegrals
from skhawkes.wiener_hopf._law import ConditionalLaw
from skhawkes.wiener_hopf._priors import Prior, PriorFamily
from skhawkes.wiener_hopf._significance import norm_evidence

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
    """Solve the system with each kernel's prior. `smoothing` is a strength, or None to choose.

    Where the (D, D) `mask` is false the kernel is zero, and the others are fitted knowing that.
    """

    def __init__(
        self,
        knots: Array,
        n_nodes: int,
        t_min: float,
        t_max: float,
        smoothing: float | None,
        mask: Array | None = None,
    ) -> None:
        self.lags = kernel_grid(n_nodes, t_min, t_max)
        self._t_min, self._smoothing, self._mask = t_min, smoothing, mask
        self._integrals = HatIntegrals(knots, self.lags)
        self._priors: list[list[Prior]] = []

    def calibrate(self, law: ConditionalLaw, durations: Array, n_jobs: int | None) -> Array:
        """Settle the noise and the priors, which resamples will keep, and solve.

        `durations` is the time for which each type was observed.
        """
        self._calibrated = equations = NormalEquations(self._integrals, law, durations, self._mask)
        if self._smoothing == 0:
            return equations.kernels
        self._noise = self._noise_scales(law, durations)
        self._priors = self._choose_priors(equations, n_jobs)
        return self._smoothed(equations, n_jobs)

    def solve(self, law: ConditionalLaw) -> Array:
        equations = self._equations(law)
        if not self._priors:
            return equations.kernels
        return self._smoothed(equations, n_jobs=1)

    def evidence(self, law: ConditionalLaw, durations: Array) -> tuple[Array, Array, Array]:
        """Return the unsmoothed norms, their standard errors, and z-scores against no effect."""
        is_known = self._calibrated.law is law
        return norm_evidence(
            self._calibrated
            if is_known
            else NormalEquations(self._integrals, law, durations, self._mask)
        )

    def squared_bias(self, law: ConditionalLaw) -> Figures:
        """Return what the priors are expected to cost, which no resample shows."""
        equations = self._equations(law)
        system, estimates = equations.matrix, equations.kernels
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

    def _equations(self, law: ConditionalLaw) -> NormalEquations:
        return NormalEquations(self._integrals, law, self._calibrated.durations, self._mask)

    def _choose_priors(self, equations: NormalEquations, n_jobs: int | None) -> list[list[Prior]]:
        n_types, family = len(equations.kernels), PriorFamily(self.lags, self._t_min)
        barred = Prior(np.empty((len(self.lags), 0)), False)
        priors = [[barred] * n_types for _ in range(n_types)]
        if self._smoothing:
            fixed = family.fixed(self._smoothing)
            mask = np.ones((n_types, n_types), bool) if self._mask is None else self._mask
            return [[fixed if allowed else barred for allowed in row] for row in mask]

        def choose(row: tuple[int, Array, Array]) -> None:
            target, sources, blocks = row
            noise = self._noise[target, sources]
            precisions = blocks / noise[:, None] / noise[..., None]
            for source, prior in zip(
                sources, family.choose(equations.unbiased[target, sources], precisions)
            ):
                priors[target][source] = prior

        rows = []
        for targets, sources, blocks in equations.covariances():
            precisions = np.linalg.inv(blocks)
            rows += [(target, sources, precisions) for target in targets]
        list(thread_map(choose, rows, n_jobs))
        return priors

    def _noise_scales(self, law: ConditionalLaw, durations: Array) -> Array:
        """Return S at each kernel's nodes: a row's solution has the covariance S A⁻¹ S."""
        distance = np.log((self.lags[:, None] + self._t_min) / (law.lags + self._t_min))
        weights = np.exp(-0.5 * (distance / _NOISE_BANDWIDTH) ** 2) * np.diff(law.edges) + 1e-300
        smooth_law = law.values @ (weights.T / weights.sum(axis=1))
        rates = law.mean_intensity[:, None, None]
        excess = np.maximum(1, 1 + smooth_law / rates) ** _CLUSTERING
        return np.sqrt(excess * rates / durations[:, None, None])

    def _smoothed(self, equations: NormalEquations, n_jobs: int | None) -> Array:
        system = equations.matrix
        estimates = equations.kernels if self._smoothing else equations.unbiased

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
