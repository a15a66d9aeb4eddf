"""Count the pairs of events at every lag, with a multi-scale correlator.

Cells of time double in length with each octave of lags (see `Octaves`). The shortest bands are
counted pair by pair. In the others the events of a cell merge, so each octave has fewer entries
than the last. A pair belongs to the stretch of time that holds its earlier event, the *source*;
the later is the *target*.
"""

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.wiener_hopf._dense_bands import count_dense_band
from skhawkes.wiener_hopf._entries import Events, Stretch, coarsen
from skhawkes.wiener_hopf._grids import Octaves
from skhawkes.wiener_hopf._sparse_bands import count_sparse_bands


def correlate(events: Events, stretch: Stretch, octaves: Octaves) -> tuple[Array, Array, Array]:
    """Count the pairs whose source is in a stretch, from its events and those in reach after it.

    Returns the pairs, of shape (target, source, slot), and two exposures of shape (type, slot),
    in cells of level 0: the time in which the sources of a type could have had a target, and the
    time in which its targets could have had a source.
    """
    entries, n_types, (n_bands, n_slots) = events.entries, len(events.n_sources), octaves.shape
    pairs = np.zeros((n_types, n_bands, n_slots, n_types))
    exposures = np.zeros((n_bands, 2, n_types, n_slots))
    n_sparse, entry_level = count_sparse_bands(events, pairs), 0
    for band in range(n_bands):
        level, nearest = max(band - 1, 0), n_slots if band else 0
        own = stretch.at_level(level)
        if band >= n_sparse:
            coarsen(entries, level - entry_level)
            count_dense_band(entries, nearest, own.stop, pairs[:, band])
            entry_level = level
        _expose(*entries, level - entry_level, nearest, *own, exposures[band])
    exposures[1:] *= 2.0 ** np.arange(n_bands - 1)[:, None, None, None]
    exposures[0, :, :, 0] = events.within_cells
    source, target = exposures.transpose(1, 2, 0, 3).reshape(2, n_types, -1)
    return pairs.reshape(n_types, -1, n_types).transpose(2, 0, 1), source, target


@compiled
def _expose(
    cells: Array,
    weights: Array,
    firsts: Array,
    ends: Array,
    shift: int,
    nearest: int,
    first: int,
    stop: int,
    length: float,
    exposures: Array,
) -> None:
    """Expose each source for one cell in each slot, then correct near the stretch's ends.

    The entries' cells are `shift` levels finer than the band's.
    """
    _, n_types, n_slots = exposures.shape
    span, halved = nearest + n_slots, n_slots - 1 if nearest else -1
    for label in range(n_types):
        n_own = ends[label]
        while n_own > firsts[label] and cells[n_own - 1] >> shift >= stop:
            n_own -= 1
        n_all = n_odd = 0
        for entry in range(firsts[label], n_own):
            n_all += weights[np.uint64(entry)]
            n_odd += weights[np.uint64(entry)] & -((cells[np.uint64(entry)] >> shift) & 1)
        for slot in range(n_slots):
            exposures[0, label, slot] = n_all - n_odd if slot == halved else n_all
            exposures[1, label, slot] = n_odd if slot == halved else n_all

        tail = n_own
        while tail > firsts[label] and (cells[tail - 1] >> shift) + span >= length:
            tail -= 1
        entry = firsts[label]
        while entry < ends[label] and cells[entry] >> shift < stop + span:
            cell = cells[entry] >> shift
            if entry < tail and cell >= first + span:
                entry = tail
                continue
            is_source = np.int64(entry < n_own)
            for slot in range(n_slots):
                unobserved = cell + nearest + slot + 1 - length
                if is_source and unobserved > 0 and not (slot == halved and cell & 1):
                    exposures[0, label, slot] -= weights[entry] * (
                        unobserved if unobserved < 1 else 1.0
                    )
                if slot != halved or cell & 1:
                    has_sources = np.int64(first <= cell - nearest - slot < stop)
                    exposures[1, label, slot] += weights[entry] * (has_sources - is_source)
            entry += 1
