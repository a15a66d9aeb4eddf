"""Choose each kernel's prior from the data, by its marginal likelihood.

A kernel is an envelope times a Gaussian process (Matérn 5/2) in log(t + T_min). The length scale
sets how sharp a bump can be, the envelope where the kernel's mass can lie, and the amplitude
whether there is a kernel at all. A prior is kept as a factor L of its covariance L Lᵀ.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from skhawkes._typing import Array

_LENGTH_SCALES = (0.4, 1.0, 2.5, 6.0, 15.0)
_EXPONENTS = (1.0, 1.25, 1.5)  # of envelopes that fall from T_min on
_LATE_EXPONENTS = (1.3, 2.0, 4.0)  # of envelopes that fall from some later decade on
_SIGNAL_TO_NOISE = np.geomspace(1e-2, 1e10, 37)

# Evidence, in nats, that a choice must gain: the best of many candidates gains some by chance.
_COST_OF_A_KERNEL = 1.5
_COST_OF_A_LATE_ENVELOPE = 4.0


@dataclass(frozen=True)
class Prior:
    """The factor of a kernel's prior, and whether the data shows that the kernel is there.

    Where it does not, the factor describes the kernels that could have gone unnoticed.
    """

    factor: Array
    is_present: bool


class PriorFamily:
    def __init__(self, lags: Array, t_min: float) -> None:
        self._log_lags = np.log1p(lags / t_min)
        self._shapes = [self._matern(scale, 1e-5) for scale in _LENGTH_SCALES]
        self._early = [(1 + lags / t_min) ** -power / t_min for power in _EXPONENTS]
        cutoffs = t_min * 10.0 ** np.arange(np.log10(lags[-1] / t_min) - 1e-6)
        self._late = [(1 + lags / c) ** -power / c for c in cutoffs for power in _LATE_EXPONENTS]

    def fixed(self, strength: float) -> Prior:
        """Return one prior for every kernel. Strength 1 expects a norm of about 0.3."""
        return Prior(0.1 / np.sqrt(strength) * self._early[1][:, None] * self._matern(2.5, 0), True)

    def choose(self, estimates: Array, precisions: Array) -> list[Prior]:
        """Choose for n kernels, from unsmoothed estimates (n, K) and their precisions (n, K, K)."""
        search = _Search(estimates, precisions)
        search.try_all(np.arange(len(estimates)), self._shapes, self._early)
        clear = np.flatnonzero(search.evidence > _COST_OF_A_LATE_ENVELOPE)
        if len(clear):
            late = _Search(estimates[clear], precisions[clear])
            late.try_all(np.arange(len(clear)), self._shapes[1:2], self._late)
            search.try_all(clear, self._shapes, [late.envelopes], _COST_OF_A_LATE_ENVELOPE)

        priors = [Prior(_free_last_node(factor), True) for factor in search.factors]
        absent = np.flatnonzero(search.evidence < _COST_OF_A_KERNEL)
        usual = self._early[1][:, None] * self._shapes[3]
        information = np.einsum("nkr,kr->n", precisions[absent] @ usual, usual)
        for kernel, amount in zip(absent, information):
            priors[kernel] = Prior(usual * np.sqrt(2 / amount), False)
        return priors

    def _matern(self, length_scale: float, negligible: float) -> Array:
        distance = np.sqrt(5) * np.abs(self._log_lags[:, None] - self._log_lags) / length_scale
        variances, modes = np.linalg.eigh((1 + distance + distance**2 / 3) * np.exp(-distance))
        kept = variances > negligible * variances[-1]
        return modes[:, kept] * np.sqrt(variances[kept])


class _Search:
    """The best prior so far for each of some kernels, with its evidence against no kernel."""

    def __init__(self, estimates: Array, precisions: Array) -> None:
        self._precisions = precisions
        self._scores = precisions @ estimates[..., None]
        self.evidence = np.full(len(estimates), -np.inf)
        self.envelopes = np.ones_like(estimates)
        self.factors = [np.zeros((estimates.shape[1], 1))] * len(estimates)

    def try_all(
        self, kernels: Array, shapes: list[Array], envelopes: Iterable[Array], cost: float = 0.0
    ) -> None:
        precisions, scores = self._precisions[kernels], self._scores[kernels]
        for envelope in envelopes:
            envelope = np.broadcast_to(envelope, scores.shape[:2])
            for shape in shapes:
                factors = envelope[..., None] * shape
                evidence, variance = _best_amplitude(factors, precisions, scores)
                for index in np.flatnonzero(evidence - cost > self.evidence[kernels]):
                    self.evidence[kernels[index]] = evidence[index] - cost
                    self.envelopes[kernels[index]] = envelope[index]
                    self.factors[kernels[index]] = factors[index] * np.sqrt(variance[index])


def _best_amplitude(factors: Array, precisions: Array, scores: Array) -> tuple[Array, Array]:
    """Return the highest evidence and its variance. One eigendecomposition serves them all."""
    transposed = factors.transpose(0, 2, 1)
    information, modes = np.linalg.eigh(transposed @ precisions @ factors)
    signal = (modes.transpose(0, 2, 1) @ (transposed @ scores))[:, None, :, 0] ** 2
    variances = _SIGNAL_TO_NOISE / information[:, -1:]
    gain = variances[..., None] * np.maximum(information, 0)[:, None]
    evidence = (variances[..., None] * signal / (1 + gain) - np.log1p(gain)).sum(axis=-1) / 2
    # A parabola through the best three keeps the fit from jumping when the data barely changes.
    best = np.clip(evidence.argmax(axis=1), 1, len(_SIGNAL_TO_NOISE) - 2)
    rows = np.arange(len(factors))
    below, at, above = (evidence[rows, best + step] for step in (-1, 0, 1))
    slope, bend = (above - below) / 2, np.maximum(2 * at - above - below, 1e-300)
    shift = np.clip(slope, -bend, bend) / bend
    ratio = _SIGNAL_TO_NOISE[1] / _SIGNAL_TO_NOISE[0]
    return at + shift * (slope - bend * shift / 2), variances[rows, best] * ratio**shift


def _free_last_node(factor: Array) -> Array:
    """Let the last node take up what lies beyond T_max, which would otherwise lift the tail."""
    spike = np.zeros(len(factor))
    spike[-1] = 3 * np.linalg.norm(factor[-1])
    return np.c_[factor, spike]
