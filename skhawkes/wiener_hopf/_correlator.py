"""Count the pairs of events at every lag, with a multi-scale correlator.

Cells of time double in length with each octave of lags (see `Octaves`). The shortest bands are
counted pair by pair. In the others the events of a cell merge, so each octave has fewer entries
than the last. A pair belongs to the stretch of time that holds its earlier event, the *source*;
the later is the *target*.
"""

import numpy as np

from skhawkes._typing import Array
from skhawkes.wiener_hopf._dense_bands import count_dense_band
from skhawkes.wiener_hopf._entries import Events, Stretch, coarsen
from skhawkes.wiener_hopf._exposures import Census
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
    census = Census(n_types, stretch, octaves)
    n_sparse, entry_level = count_sparse_bands(events, pairs), 0
    for band in range(n_bands):
        if band >= n_sparse:
            level, nearest = (band - 1, n_slots) if band else (0, 0)
            coarsen(entries, level - entry_level)
            count_dense_band(entries, nearest, stretch.at_level(level).stop, pairs[:, band])
            entry_level = level
        census.take(band, entries, entry_level)
    exposures = census.exposures()
    exposures[..., 0] = events.within_cells
    by_slot = pairs.reshape(n_types, n_bands * n_slots, n_types)
    return by_slot.transpose(2, 0, 1), exposures[0], exposures[1]
