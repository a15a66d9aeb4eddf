"""The time in which each type could have had a partner, slot by slot.

An event is exposed for one cell in each slot, unless its partner's cell lies outside the stretch
or the window. So it is enough to count the sources, and the events near three edges.
"""

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.wiener_hopf._entries import Entries, Stretch
from skhawkes.wiener_hopf._grids import Octaves

# Events are counted by their distance in cells: after the stretch's start, after its end, and, for
# sources, before the window's end.
_EDGES = _HEAD, _BEYOND, _TAIL = range(3)


class Census:
    """The counts of each band, taken while the entries are no coarser than its cells."""

    def __init__(self, n_types: int, stretch: Stretch, octaves: Octaves) -> None:
        n_bands, n_slots = octaves.shape
        self._stretch = stretch
        self._sources = np.zeros((n_bands, 2, n_types))  # in even and in odd cells
        self._near = np.zeros((n_bands, len(_EDGES), n_types, 2 * n_slots))

    def take(self, band: int, entries: Entries, entry_level: int) -> None:
        level = max(band - 1, 0)
        first, stop, length = self._stretch.at_level(level)
        counts = self._sources[band], self._near[band]
        _count_events(*entries, level - entry_level, first, stop, int(length), *counts)

    def exposures(self) -> Array:
        """Return those of the sources and of the targets, (2, type, slot), in cells of level 0."""
        n_bands, _, n_types, span = self._near.shape
        sizes = 2.0 ** np.maximum(np.arange(n_bands) - 1, 0)[:, None]
        last_cells, fractions = np.divmod(self._stretch.length, sizes)
        head, beyond, tail = self._near.swapaxes(0, 1)
        even, odd = self._sources.swapaxes(0, 1)
        cut, moved = tail * (fractions / sizes)[..., None], beyond - head
        source = (even + odd)[..., None] - np.cumsum(tail, axis=-1) + cut
        target = (even + odd)[..., None] + np.cumsum(moved, axis=-1) - moved
        # An octave's last slot pairs only sources in even cells, and so targets in odd ones.
        unseen = tail[..., 1::2].sum(axis=-1) - cut[..., -1], tail[..., ::2].sum(axis=-1)
        source[..., -1] = even - np.where(last_cells % 2, *unseen)
        target[..., -1] = odd + moved[..., 1:-1:2].sum(axis=-1)
        both = np.array([source, target]).swapaxes(1, 2)
        both[:, :, 0, span // 2 :] = both[:, :, 0, : span // 2]  # the first band starts at lag 0
        return (both[..., span // 2 :] * sizes).reshape(2, n_types, n_bands * span // 2)


@compiled
def _count_events(
    cells: Array,
    weights: Array,
    firsts: Array,
    ends: Array,
    shift: int,
    first: int,
    stop: int,
    last: int,
    sources: Array,
    near: Array,
) -> None:
    """The entries' cells are `shift` levels finer than the band's, whose last cell is `last`."""
    _, n_types, span = near.shape
    for label in range(n_types):
        n_own, n_odd = 0, 0
        for entry in range(firsts[label], ends[label]):
            cell = cells[np.uint64(entry)] >> shift
            weight = weights[np.uint64(entry)] & -np.int64(cell < stop)
            n_own, n_odd = n_own + weight, n_odd + (weight & -(cell & 1))
        sources[0, label], sources[1, label] = n_own - n_odd, n_odd
        for entry in range(firsts[label], ends[label]):
            distance = (cells[entry] >> shift) - first
            if distance >= span:
                break
            near[_HEAD, label, distance] += weights[entry]
        for entry in range(ends[label] - 1, firsts[label] - 1, -1):
            cell = cells[entry] >> shift
            edge, distance = (_TAIL, last - cell) if cell < stop else (_BEYOND, cell - stop)
            if distance < span:
                near[edge, label, distance] += weights[entry]
            elif cell < stop:
                break
