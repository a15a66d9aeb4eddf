"""How far each norm can be trusted, and whether an effect is there at all.

Smoothing would hide the noise, so both come from the unsmoothed solution. A norm gathers the noise
of every lag up to T_max, in which a brief effect would drown. So the test weighs the kernel over
spans of several lengths, takes the clearest, and allows for having looked at them all.
"""

import numpy as np
from scipy import special

from skhawkes._typing import Array
from skhawkes.model._kernels import hat_areas
from skhawkes.wiener_hopf._equations import NormalEquations

_SPAN_RATIO = 3.0
# The noise is itself estimated, so tails are a little heavier than normal ones. With this factor,
# independent types give a z-score beyond 3 no more often than they should.
_CAUTION = 0.95
_SURE = 8.0  # beyond this z-score, tail probabilities lose their digits


def norm_evidence(equations: NormalEquations) -> tuple[Array, Array, Array]:
    """Return the norms, their standard errors and their z-scores. A barred pair gets zeros."""
    lags, kernels = equations.integrals.lags, equations.unbiased
    rates, durations = equations.law.mean_intensity, equations.durations
    weights = _span_weights(lags)
    sums = weights @ equations.integrals.products
    widths = weights**2 @ hat_areas(lags)
    partial_norms = kernels @ sums.T
    as_seen, if_absent = _excess_variances(equations, weights**2)

    std, z = np.zeros((2, *kernels.shape[:2]))
    for targets, sources, blocks in equations.covariances():
        pairs = np.ix_(targets, sources)
        covariances = sums @ blocks @ sums.T
        spreads = np.sqrt(np.einsum("nss->ns", covariances))
        poisson = np.sqrt(rates / durations)[targets, None, None] * spreads
        std[pairs] = (poisson * np.sqrt(as_seen[pairs]))[..., -1]
        by_chance = np.outer((rates * durations)[targets], rates[sources])[..., None] * widths
        scores = _as_counts(partial_norms[pairs] / poisson / np.sqrt(if_absent[pairs]), by_chance)
        z[pairs] = _clearest(
            scores, np.diagonal(covariances, 1, 1, 2) / spreads[:, 1:] / spreads[:, :-1]
        )
    return partial_norms[..., -1], std, _CAUTION * z


def _excess_variances(equations: NormalEquations, weights: Array) -> tuple[Array, Array]:
    """Return each span's variance over Poisson's: as it is, and were the kernel not there.

    Pairs add the span's mean of g / Λ. Triples add about as much again, times twice the source's
    effect on itself.
    """
    rates, areas = equations.law.mean_intensity, hat_areas(equations.integrals.lags)
    law = equations.right_sides @ weights.T / rates[:, None]
    own = np.maximum(equations.unbiased @ (weights * areas).T, 0)
    scale = (1 + 2 * np.minimum(own.diagonal().T, 1)) / (weights @ areas) / rates[:, None, None]
    return 1 + scale * np.maximum(law, 0), 1 + scale * np.maximum(law - own, 0)


def _span_weights(lags: Array) -> Array:
    """Return (spans, K) weights that fall from 1 to 0, ever more slowly. The last stay at 1."""
    n_spans = max(1, round(np.log(lags[-1] / lags[2]) / np.log(_SPAN_RATIO)) + 1)
    spans = np.geomspace(lags[-1], lags[2], n_spans)[::-1]
    return np.vstack([np.maximum(1 - (lags / spans[:, None]) ** 2, 0), np.ones(len(lags))])


def _as_counts(scores: Array, by_chance: Array) -> Array:
    """Correct z-scores for resting on few pairs, of which chance would give so many.

    A count's upper tail is longer than a normal one; that of the root of its deviance is not.
    """
    counts = by_chance + np.maximum(scores, 0) * np.sqrt(by_chance)
    return np.minimum(scores, np.sqrt(2 * np.abs(special.kl_div(counts, by_chance))))


def _clearest(scores: Array, correlations: Array) -> Array:
    """Return a standard normal score for the largest in size along the last axis.

    Each score is taken to depend on the earlier ones through its neighbour alone, with which it
    has the given correlation.
    """
    best = np.take_along_axis(scores, np.abs(scores).argmax(axis=-1)[..., None], axis=-1)
    level = np.clip(np.abs(best), 1e-3, _SURE)
    slope = np.tan(np.arccos(np.clip(correlations, -1 + 1e-9, 1 - 1e-9)) / 2)
    one = 2 * special.ndtr(-level)
    either = 4 * (special.owens_t(level, slope) + special.owens_t(level, 1 / slope))
    log_none = np.log1p(-one) + (np.log1p(-either) - np.log1p(-one)).sum(axis=-1, keepdims=True)
    log_tail = special.log_ndtr(-np.abs(best)) + np.log(-np.expm1(log_none) / one)
    return (np.sign(best) * np.maximum(-special.ndtri_exp(log_tail), 0))[..., 0]
