"""The marginal likelihood of a prior at every amplitude, in nats above that of no kernel.

With the information H and the score s in the prior's own modes, and a variance v, it is

    (v sᵀ (I + v H)⁻¹ s - log det(I + v H)) / 2.

Once H is tridiagonal, with s along its first axis, each v costs one pass. Eigenvectors would serve
too, at several times the price.
"""

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array


def evidence_curves(information: Array, scores: Array, variances: Array) -> Array:
    """Take n kernels' H (n, r, r), s (n, r) and variances (n, m); return their evidence (n, m)."""
    bordered = np.zeros((len(scores), scores.shape[1] + 1, scores.shape[1] + 1))
    bordered[:, 1:, 1:], bordered[:, 0, 1:] = information, scores
    evidence = np.empty(variances.shape)
    _fill_evidence(bordered, np.ascontiguousarray(variances), evidence)
    return evidence


@compiled
def _fill_evidence(bordered: Array, variances: Array, evidence: Array) -> None:
    for kernel in range(len(bordered)):
        matrix = bordered[kernel]
        couplings = _tridiagonalize(matrix)
        for index in range(variances.shape[1]):
            variance, pivot, determinant, log_determinant = variances[kernel, index], 1.0, 1.0, 0.0
            for k in range(len(matrix) - 1, 0, -1):
                # No pivot is below 1, but for rounding.
                pivot = max(1 + variance * (matrix[k, k] - variance * couplings[k] / pivot), 1.0)
                determinant *= pivot
                if determinant > 1e200 or k == 1:
                    determinant, log_determinant = 1.0, log_determinant + np.log(determinant)
            evidence[kernel, index] = (variance * couplings[0] / pivot - log_determinant) / 2


@compiled
def _tridiagonalize(matrix: Array) -> Array:
    """Apply Householder's reflections in place; return the squares of the next diagonal."""
    size = len(matrix)
    couplings, work = np.zeros(size), np.empty(size)
    for k in range(size - 1):
        normal, image, n = matrix[k, k + 1 :], work[k + 1 :], size - k - 1
        for i in range(n):
            couplings[k] += normal[i] ** 2
            image[i] = 0.0
        if couplings[k] < 1e-280:
            continue
        length = np.copysign(np.sqrt(couplings[k]), normal[0])
        normal[0] += length
        scale, along = 1 / (length * normal[0]), 0.0
        for i in range(n):
            row, weight = matrix[k + 1 + i, k + 1 :], scale * normal[i]
            for j in range(n):
                image[j] += weight * row[j]
        for i in range(n):
            along += image[i] * normal[i]
        for i in range(n):
            image[i] -= scale * along / 2 * normal[i]
        for i in range(n):
            row, own_normal, own_image = matrix[k + 1 + i, k + 1 :], normal[i], image[i]
            for j in range(n):
                row[j] -= own_normal * image[j] + own_image * normal[j]
    return couplings
