"""Score tests of whether a source acts on a target at all, whatever the delay.

A pair is probed with exponentials of several delays. The clearest is then discounted for having
been chosen, so that z is about standard normal where there is no effect.
"""

import numpy as np
from scipy import special, stats

from skhawkes._typing import Array
from skhawkes.fitting._edges import Evidence
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._rows import Chunk

_DELAY_RATIO = 3
# Kernels cannot be negative, so a lack of events is no evidence of one.
_LOWEST_Z = -1.5
# The share of the pairs let in that may be needless. Each costs time, and adds to the radius.
_ENTRY_RATE, _LOWEST_ENTRY_Z = 0.3, 1.0
_FIRST_ENTRIES, _SURE_Z = 16, 4


class Probes:
    """The probing shapes, as the amplitudes (knot, probe) of a basis."""

    def __init__(self, basis: Basis) -> None:
        span = np.log(basis.lags[-1] / basis.lags[1])
        delays = np.geomspace(basis.lags[1], basis.lags[-1], 2 + int(span / np.log(_DELAY_RATIO)))
        shapes = basis.amplitudes(np.exp(-basis.lags / delays[:, None])).T
        shapes /= shapes.sum(axis=0)
        self.shapes = np.where(shapes < 1e-12, 0, shapes)
        # Normalized, the probes trace an arc of this length on a sphere (Hotelling's tube).
        self._arc = span / 2

    def clearest(self, z: Array) -> Array:
        """Reduce the last axis, of a z-score for each probe, to one z-score."""
        top = np.maximum(z.max(axis=-1), _LOWEST_Z)
        log_below = special.log_ndtr(top)
        log_crossings = np.log(self._arc / (2 * np.pi)) - top**2 / 2 - log_below
        discounted = special.ndtri_exp(log_below - np.exp(log_crossings))
        # Far out, where that underflows, the discount is next to nothing.
        return np.maximum(np.where(top < 30, discounted, top), _LOWEST_Z)


def probe_sums(probes: Probes, amplitudes: dict[int, Array], target: int, chunk: Chunk) -> Array:
    """For the baseline and each probe, sum x / λ, its square, and that times the baseline's."""
    rows, size = chunk.rows, len(probes.shapes)
    shapes, levels = probes.shapes.astype(rows.dtype), rows[:, 0]
    inverse = 1 / (rows @ amplitudes[target].astype(rows.dtype))
    found, shared = np.array([inverse, levels * inverse**2]) @ rows
    probed = rows[:, 1:].reshape(len(rows), -1, size) @ shapes
    squares = inverse**2 @ np.square(probed, out=probed).reshape(len(rows), -1)
    found, shared = (np.append(x[0], x[1:].reshape(-1, size) @ shapes) for x in (found, shared))
    return np.array([found, np.append(shared[0], squares), shared], float)


def screen(probes: Probes, sums: Array, costs: Array, n_events: int) -> Evidence:
    """Test each source from its `probe_sums`, allowing for the baseline that it would replace."""
    size, n_probes = probes.shapes.shape
    found, squares, shared = sums[:, 1:].reshape(3, -1, n_probes)
    exposures = costs[1:].reshape(-1, size) @ probes.shapes
    overlap = shared / sums[1, 0]
    scores = found - exposures - overlap * (sums[0, 0] - costs[0])
    lacking = np.maximum(least_information(exposures, n_events) - squares, 0)
    information = squares * (1 + 1e-5) + lacking - overlap * shared + 1e-100
    z = z_of_gain(gains_of_rare_events(found, squares, exposures))
    z = np.maximum(z, scores / np.sqrt(information))
    # The longest probe is the nearest to a norm of unknown shape.
    norms = np.maximum(scores[:, -1], 0) / information[:, -1]
    std = error_at_zero(information[:, -1] ** -0.5, scores[:, -1])
    one_event = 1 / np.maximum(exposures[:, -1], 1e-100)
    return Evidence(norms, np.maximum(std, one_event), probes.clearest(z))


def error_at_zero(std: Array, slopes: Array) -> Array:
    """A norm held at zero also loses likelihood in a straight line: three nats over two errors."""
    return 1 / np.maximum(1 / std, -slopes / 1.5)


def least_information(exposures: Array, n_events: float) -> Array:
    """Return half of what Cauchy and Schwarz allow the expected curvature in a norm to be."""
    return exposures**2 / n_events / 2


def gains_of_rare_events(found: Array, squares: Array, expected: Array) -> Array:
    """Judge a sum of x / λ as a multiple of a Poisson count, which it is when events are rare.

    One event where a thousandth was expected is one standard error, yet gains six nats.
    """
    ratios = (expected / np.maximum(found, 1e-100)).clip(1e-100, 1)
    return found**2 / np.maximum(squares, 1e-100) * (ratios - 1 - np.log(ratios))


def z_of_gain(gains: Array | float) -> Array:
    """Return the root of the likelihood ratio's statistic, where there is a gain to speak of."""
    return np.where(gains > 1, np.sqrt(2 * np.abs(gains)), -np.inf)


def entering(z: Array, allowed: Array, active: Array, dismissed: Array) -> Array:
    """Choose more pairs to fit. The more of them show an effect, the lower the bar.

    A target at most doubles its sources, since the clearest often explain the others away. One
    with many weak effects first gets back the sources that were dismissed.
    """
    is_candidate = allowed & ~active
    is_clear = _discoveries(z, is_candidate)
    if active.any() or not is_clear.any():  # else, the clearest effects lift the others' scores too
        owed = dismissed & is_candidate
        weak = np.where(owed.any(axis=1, keepdims=True), owed, is_candidate & (z > 0))
        is_clear |= _is_diffuse(z, is_candidate)[:, None] & weak
    ranks = np.argsort(np.argsort(np.where(is_clear, -z, np.inf), axis=1, kind="stable"), axis=1)
    return is_clear & (ranks < np.maximum(active.sum(axis=1, keepdims=True), _FIRST_ENTRIES))


def leaving(z: Array, allowed: Array, active: Array) -> Array:
    """Choose the fitted pairs that would not have entered, had the others been known."""
    return active & ~_discoveries(np.where(active, z, _LOWEST_Z), allowed)


def _discoveries(z: Array, is_tested: Array) -> Array:
    found = np.zeros_like(is_tested)
    if is_tested.any():
        q_values = stats.false_discovery_control(stats.norm.sf(z[is_tested]))
        found[is_tested] = (q_values < _ENTRY_RATE) & (z[is_tested] > _LOWEST_ENTRY_Z)
    return found


def _is_diffuse(z: Array, is_candidate: Array) -> Array:
    """Tell the targets with many effects, each too weak to show, from the sum of their scores."""
    sums, counts = np.where(is_candidate, z, 0).sum(axis=1), is_candidate.sum(axis=1)
    return (sums > _SURE_Z * np.sqrt(counts)) | (sums.sum() > _SURE_Z * np.sqrt(counts.sum()))
