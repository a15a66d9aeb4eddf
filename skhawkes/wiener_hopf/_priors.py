"""Choose each kernel's prior from the data, by its marginal likelihood.

A kernel is an envelope times a Gaussian process (Matérn 5/2) in log(t + T_min). The length scale
sets how sharp a bump can be, the envelope where the kernel's mass can lie, and the amplitude
whether there is a kernel at all. A prior is kept as a factor L of its covariance L Lᵀ.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import softmax

from skhawkes._typing import Array
from skhawkes.wiener_hopf._evidence import evidence_curves

_LENGTH_SCALES = (0.4, 1.0, 2.5, 6.0, 15.0)
_EXPONENTS = (1.0, 1.25, 1.5)  # of envelopes that fall from T_min on
_SLOW_EXPONENT = 0.5  # of an envelope whose mass lies at the longest lags, as a drift's does
_LATE_EXPONENTS = (1.3, 2.0, 4.0)  # of envelopes that fall from some later decade on
_SIGNAL_TO_NOISE = np.geomspace(1e-2, 1e10, 37)

# Evidence, in nats, that a choice must gain: the best of many candidates gains some by chance.
_COST_OF_A_KERNEL = (1.0, 2.5)  # it fades in between these
_COST_OF_A_SLOW_ENVELOPE = 2.5  # the longest lags are the noisiest in a norm
_COST_OF_A_LATE_ENVELOPE = 4.0
_CREDIT_FOR_BORROWING = ((0.0, 0.3), (0.0, 2.0))  # by evidence: a lent prior is not a lucky pick
# The power of the likelihood in a candidate's weight: a wide prior spoils a blend even in traces.
_SHARPNESS = 2.0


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
        self._shapes = [_factor(self._matern(scale)) for scale in _LENGTH_SCALES]
        self._early = [(1 + lags / t_min) ** -power / t_min for power in _EXPONENTS]
        self._slow = (1 + lags / t_min) ** -_SLOW_EXPONENT / t_min
        cutoffs = t_min * 10.0 ** np.arange(np.log10(lags[-1] / t_min) - 1e-6)
        self._late = [(1 + lags / c) ** -power / c for c in cutoffs for power in _LATE_EXPONENTS]

    def fixed(self, strength: float) -> Prior:
        """Return one prior for every kernel. Strength 1 expects a norm of about 0.3."""
        return Prior(
            0.1 / np.sqrt(strength) * self._early[1][:, None] * _factor(self._matern(2.5), 0), True
        )

    def choose(self, estimates: Array, precisions: Array) -> list[Prior]:
        """Choose for n kernels, from unsmoothed estimates (n, K) and their precisions (n, K, K)."""
        scores = precisions @ estimates[..., None]
        blend = _Blend(*estimates.shape)
        for envelope, shape in product(self._early, self._shapes):
            blend.add(slice(None), *_best_amplitude(envelope[:, None] * shape, precisions, scores))
        for shape in self._shapes[2::2]:
            evidence, factors = _best_amplitude(self._slow[:, None] * shape, precisions, scores)
            blend.add(slice(None), evidence - _COST_OF_A_SLOW_ENVELOPE, factors)

        clear = np.flatnonzero(blend.best > _COST_OF_A_LATE_ENVELOPE)
        if len(clear):
            data = precisions[clear], scores[clear]
            merit = [_best_amplitude(e[:, None] * self._shapes[1], *data)[0] for e in self._late]
            envelopes = np.exp(softmax(merit, axis=0).T @ np.log(self._late))
            for shape in self._shapes:
                evidence, factors = _best_amplitude(envelopes[..., None] * shape, *data)
                blend.add(clear, evidence - _COST_OF_A_LATE_ENVELOPE, factors)

            # Effects on one type tend to share their time scales, so the clearest lends its prior.
            leader = blend.best.argmax()
            others = np.flatnonzero(np.arange(len(estimates)) != leader)
            borrowed = _factor(blend.covariances[leader])
            evidence, factors = _best_amplitude(borrowed, precisions[others], scores[others])
            blend.add(others, evidence + np.interp(evidence, *_CREDIT_FOR_BORROWING), factors)

        usual = self._early[1][:, None] * self._shapes[3]
        unnoticed = np.sqrt(2 / np.einsum("nkr,kr->n", precisions @ usual, usual))
        presence = np.interp(blend.best, _COST_OF_A_KERNEL, (0, 1))
        return [
            Prior(share * _free_last_node(_factor(covariance)), True)
            if share
            else Prior(amplitude * usual, False)
            for share, covariance, amplitude in zip(presence, blend.covariances, unnoticed)
        ]

    def _matern(self, length_scale: float) -> Array:
        distance = np.sqrt(5) * np.abs(self._log_lags[:, None] - self._log_lags) / length_scale
        return (1 + distance + distance**2 / 3) * np.exp(-distance)


class _Blend:
    """The mean of the candidates' covariances for each kernel, weighted by their evidence.

    Taking the best candidate alone would make the fit jump when two of them change places.
    """

    def __init__(self, n_kernels: int, n_nodes: int) -> None:
        self.best = np.full(n_kernels, -np.inf)
        self.covariances = np.zeros((n_kernels, n_nodes, n_nodes))
        self._log_weight = self.best.copy()

    def add(self, kernels: Array | slice, evidence: Array, factors: Array) -> None:
        self.best[kernels] = np.maximum(self.best[kernels], evidence)
        self._log_weight[kernels] = np.logaddexp(self._log_weight[kernels], _SHARPNESS * evidence)
        share = np.exp(_SHARPNESS * evidence - self._log_weight[kernels])[:, None, None]
        covariances = factors @ factors.transpose(0, 2, 1)
        self.covariances[kernels] = (1 - share) * self.covariances[kernels] + share * covariances


def _factor(covariance: Array, negligible: float = 1e-5) -> Array:
    """Return L with L Lᵀ = covariance, less the modes whose share of the variance is negligible."""
    scale = np.sqrt(covariance.diagonal())[:, None]
    variances, modes = np.linalg.eigh(covariance / scale / scale.T)
    kept = variances > negligible * variances[-1]
    return scale * modes[:, kept] * np.sqrt(variances[kept])


def _best_amplitude(factors: Array, precisions: Array, scores: Array) -> tuple[Array, Array]:
    """Scale the factors to their highest evidence."""
    transposed = factors.swapaxes(-1, -2)
    information = transposed @ precisions @ factors
    variances = _SIGNAL_TO_NOISE / np.einsum("nkk->n", information)[:, None]
    evidence = evidence_curves(information, (transposed @ scores)[..., 0], variances)
    # A parabola through the best three keeps the fit from jumping when the data barely changes.
    best = np.clip(evidence.argmax(axis=1), 1, len(_SIGNAL_TO_NOISE) - 2)
    rows = np.arange(len(scores))
    below, at, above = (evidence[rows, best + step] for step in (-1, 0, 1))
    slope, bend = (above - below) / 2, np.maximum(2 * at - above - below, 1e-300)
    shift = np.clip(slope, -bend, bend) / bend
    ratio = _SIGNAL_TO_NOISE[1] / _SIGNAL_TO_NOISE[0]
    amplitude = np.sqrt(variances[rows, best] * ratio**shift)
    return at + shift * (slope - bend * shift / 2), amplitude[:, None, None] * factors


def _free_last_node(factor: Array) -> Array:
    """Let the last node take up what lies beyond T_max, which would otherwise lift the tail."""
    spike = np.zeros(len(factor))
    spike[-1] = 3 * np.linalg.norm(factor[-1])
    return np.c_[factor, spike]
