"""Exact integrals of the conditional law against the kernels' hat functions.

Each integral is linear in the law's values, so it is built once as a sparse matrix, which serves
every pair of types and every resample. Gauss's rule is applied between the integrand's kinks.
Differences of antiderivatives would be shorter, but cancel to nothing over eight decades of lags.
"""

import operator
from functools import reduce

import numpy as np
from scipy import sparse

from skhawkes._typing import Array
from skhawkes.model._kernels import hat_areas, locate

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SEGMENT_PAIRS_PER_BATCH = 1000  # so that the temporary arrays stay in the processor's cache


class HatIntegrals:
    """All that the least-squares system needs, for a law known at `knots` and nodes at `lags`.

    `products` holds the integral of the product of each two hat functions. `leverage` is, at each
    node, the duration times the weight that a fit on one Poisson source gives to an event when it
    predicts the intensity so long after it.
    """

    def __init__(self, knots: Array, lags: Array) -> None:
        self.lags = lags
        self.single, self.double = projection(knots, lags), double_convolution(knots, lags)
        overlaps = np.diag(np.diff(lags) / 6, 1)
        self.products = np.diag(hat_areas(lags) * 2 / 3) + overlaps + overlaps.T
        inverse = np.linalg.inv(self.products)
        self.leverage = inverse @ (
            self.single @ (inverse.ravel() @ self.double / np.gradient(knots))
        )


def convolution(knots: Array, lags: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Map a law to ∫ h_m(s) g(|t_n - s|) ds at row n K + m: over s < t_n, and over s > t_n."""
    size = len(lags)
    halves = []
    for nodes, segments in (np.tril_indices(size, -1), np.triu_indices(size - 1)):
        near, far = (np.abs(lags[nodes] - lags[segments + end]) for end in (0, 1))
        piece, at, weight = _gauss_points(np.minimum(near, far), np.maximum(near, far), knots)
        share = (at - near[piece]) / (far - near)[piece]
        row = (nodes * size + segments)[piece]
        halves.append(
            _spread(row, size**2, knots, at, {0: weight * (1 - share), 1: weight * share})
        )
    return halves[0], halves[1]


def projection(knots: Array, lags: Array) -> sparse.csr_array:
    """Map a law to ∫ h_n(t) g(t) dt at row n."""
    segment, at, weight = _gauss_points(lags[:-1], lags[1:], knots)
    share = (at - lags[segment]) / np.diff(lags)[segment]
    return _spread(segment, len(lags), knots, at, {0: weight * (1 - share), 1: weight * share})


def double_convolution(knots: Array, lags: Array) -> sparse.csr_array:
    """Map a law to ∬ h_n(t) h_m(s) g(t - s) ds dt, over s < t, at row n K + m."""
    later, earlier = np.tril_indices(len(lags) - 1)
    n_batches = min(len(later) // _SEGMENT_PAIRS_PER_BATCH + 1, 32)
    batches = zip(np.array_split(later, n_batches), np.array_split(earlier, n_batches))
    return reduce(operator.add, (_over_segments(knots, lags, *batch) for batch in batches))


def _over_segments(knots: Array, lags: Array, later: Array, earlier: Array) -> sparse.csr_array:
    size, widths = len(lags), np.diff(lags)
    # As t - s varies, the overlap of two segments grows, stays, and shrinks.
    corners = np.sort([lags[later + a] - lags[earlier + b] for a in (0, 1) for b in (0, 1)], axis=0)
    corners = np.maximum(corners, 0)
    piece, at, weight = _gauss_points(corners[:-1].ravel(), corners[1:].ravel(), knots)
    later, earlier = later[piece % len(later)], earlier[piece % len(later)]

    offset = lags[later] - at - lags[earlier]
    low, high = np.maximum(offset, 0), np.minimum(offset + widths[later], widths[earlier])
    weight = weight * (high - low)
    # The means, over the overlap, of the rising hat in t, of that in s, and of their product.
    in_t, in_s = ((low + high) / 2 - offset) / widths[later], (low + high) / 2 / widths[earlier]
    both = in_t * in_s + (high - low) ** 2 / (12 * widths[later] * widths[earlier])
    means = {0: 1 - in_t - in_s + both, 1: in_s - both, size: in_t - both, size + 1: both}
    weights = {shift: weight * mean for shift, mean in means.items()}
    return _spread(later * size + earlier, size**2, knots, at, weights)


def _gauss_points(low: Array, high: Array, knots: Array) -> tuple[Array, Array, Array]:
    """Cut intervals at the knots; return each Gauss point's interval, place and weight."""
    first = np.searchsorted(knots, low, side="right")
    n_parts = np.where(high > low, np.searchsorted(knots, high) - first + 1, 0)
    interval = np.repeat(np.arange(len(low)), n_parts)
    knot = np.arange(len(interval)) - (np.cumsum(n_parts) - n_parts - first)[interval]
    bounds = np.r_[-np.inf, knots, np.inf]
    left = np.maximum(low[interval], bounds[knot])[:, None]
    half = (np.minimum(high[interval], bounds[knot + 1])[:, None] - left) / 2
    return np.repeat(interval, 3), (left + half * (1 + _POINTS)).ravel(), (half * _WEIGHTS).ravel()


def _spread(
    rows: Array, n_rows: int, knots: Array, at: Array, weights: dict[int, Array]
) -> sparse.csr_array:
    """Give each point's weights to rows at some shifts, and to the two knots around its place."""
    knot, share = locate(knots, at)
    to_rows = _per_point(rows, weights, n_rows)
    return to_rows.T.tocsr() @ _per_point(knot, {0: 1 - share, 1: share}, len(knots))


def _per_point(columns: Array, weights: dict[int, Array], n_columns: int) -> sparse.csr_array:
    indices = np.stack([columns + shift for shift in weights], axis=1).ravel()
    starts = len(weights) * np.arange(len(columns) + 1)
    entries = np.stack(list(weights.values()), axis=1).ravel(), indices, starts
    return sparse.csr_array(entries, shape=(len(columns), n_columns))


def apply(integrals: sparse.csr_array, values: Array) -> Array:
    """Turn values of shape (D, D, H) into integrals of shape (rows, D, D)."""
    flat = np.ascontiguousarray(values.reshape(-1, values.shape[-1]).T)
    return (integrals @ flat).reshape(-1, *values.shape[:2])
