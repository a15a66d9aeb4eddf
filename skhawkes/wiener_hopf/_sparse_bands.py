"""The correlator's shortest bands, where pairs are fewer than the cells that they could be in.

There it is cheaper to visit each pair once than each event once for every octave. A pair goes to
the same slot either way, so where the two ways meet changes the time taken and nothing else.
"""

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.wiener_hopf._instructions import LANES, bit_length

_PROBES = 128
# The pairs that can be visited in the time that an event takes in a dense band: a fixed part, and
# a part for each vector of sums.
_PAIRS_PER_EVENT, _PAIRS_PER_VECTOR = 3.0, 0.6


@compiled
def count_sparse_bands(cells: Array, labels: Array, n_sources: int, pairs: Array) -> int:
    """Add up the pairs of as many bands as it pays to; return their number."""
    n_types, n_bands, n_slots, _ = pairs.shape
    affordable = _PAIRS_PER_EVENT + _PAIRS_PER_VECTOR * n_types * n_slots / LANES
    n_sparse, n_nearer = 0, 0.0
    while n_sparse < n_bands:
        n_within = _mean_pairs(cells, n_sources, n_sparse, n_slots)
        if n_within - n_nearer > affordable:
            break
        n_sparse, n_nearer = n_sparse + 1, n_within
    if n_sparse:
        _visit_pairs(cells, labels, n_sources, n_sparse - 1, pairs)
    return n_sparse


@compiled
def _mean_pairs(cells: Array, n_sources: int, band: int, n_slots: int) -> float:
    """Estimate the pairs that a source has up to the end of a band."""
    n_pairs, probes = 0, range(0, n_sources, n_sources // _PROBES + 1)
    for source in probes:
        end, low, step = ((cells[source] >> band) + n_slots) << band, source, 1
        while low + step < len(cells) and cells[low + step] < end:
            low, step = low + step, 2 * step
        n_pairs += low - source + step // 2
    return n_pairs / max(len(probes), 1)


@compiled
def _visit_pairs(cells: Array, labels: Array, n_sources: int, last_band: int, pairs: Array) -> None:
    """Indices are unsigned, or each would be checked for counting from the end."""
    n_types, n_bands, n_slots, _ = pairs.shape
    flat, farthest = pairs.reshape(-1), 2 * n_slots - 1
    cell_bits, slot_bits = bit_length(farthest), bit_length(n_slots - 1)
    for source in range(n_sources):
        cell = cells[np.uint64(source)]
        row = labels[np.uint64(source)] * n_bands * n_slots * n_types
        end = ((cell >> last_band) + n_slots) << last_band
        target = np.uint64(source + 1)
        while target < np.uint64(len(cells)) and cells[target] < end:
            other = cells[target]
            level = bit_length((other - cell) | farthest) - cell_bits
            own = cell >> level
            distance = (other >> level) - own
            distance += (distance == farthest) & own  # into the next octave; see `Octaves`
            flat[np.uint64(row + ((level << slot_bits) + distance) * n_types + labels[target])] += 1
            target += np.uint64(1)


@compiled
def count_parities(
    cells: Array, labels: Array, n_sources: int, n_types: int, n_levels: int
) -> Array:
    """Count the sources of each type in even and in odd cells, as (level, type, parity)."""
    mass = np.zeros((n_levels + 8, n_types, 2), np.int64)
    for lowest in range(0, n_levels, 8):  # one pass over the events serves a byte of levels
        by_byte = np.zeros((n_types, 256), np.int64)
        for source in range(n_sources):
            event = np.uint64(source)
            by_byte[labels[event], np.uint64((cells[event] >> lowest) & 255)] += 1
        for label in range(n_types):
            for byte in range(256):
                for bit in range(8 if by_byte[label, byte] else 0):
                    mass[lowest + bit, label, (byte >> bit) & 1] += by_byte[label, byte]
    return mass
