"""Count the pairs of events at every lag, with a multi-scale correlator.

The events of one type in one cell of time merge into a weighted entry. Cells double in length
with each octave of lags (see `Octaves`), so each octave has fewer entries than the last. A pair
belongs to the stretch of time that holds its earlier event, the *source*; the later is the
*target*. The shortest bands, where pairs are few, are left to `_sparse_bands`.
"""

from typing import NamedTuple

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.wiener_hopf._grids import Octaves
from skhawkes.wiener_hopf._instructions import LANES, add_lanes
from skhawkes.wiener_hopf._sparse_bands import count_parities, count_sparse_bands

_BUFFER_CELLS = 6144  # float32 values, so that the buffer stays in the first-level cache
_SOURCES_PER_FLUSH = 32_768  # few enough for float32 sums to keep their precision


class Entries(NamedTuple):
    cells: Array
    labels: Array
    weights: Array


def correlate(
    positions: Array,
    labels: Array,
    n_types: int,
    stretch: tuple[int, int],
    length: float,
    octaves: Octaves,
) -> tuple[Array, Array, Array]:
    """Count the pairs whose source is in a stretch of a window.

    `positions` are the sorted times from the stretch's start to its end plus the reach. They, the
    stretch and the window's `length` are in cells of level 0, counted from the window's start.

    Returns the pairs, of shape (target, source, slot), and two exposures of shape (type, slot),
    in cells of level 0: the time in which the sources of a type could have had a target, and the
    time in which its targets could have had a source.
    """
    n_bands, n_slots = octaves.shape
    pairs = np.zeros((n_types, n_bands, n_slots, n_types))
    exposures = np.zeros((n_bands, 2, n_types, n_slots))
    _correlate(positions, labels, *stretch, length, pairs, exposures)
    source, target = exposures.transpose(1, 2, 0, 3).reshape(2, n_types, n_bands * n_slots)
    return pairs.reshape(n_types, n_bands * n_slots, n_types).transpose(2, 0, 1), source, target


@compiled
def _correlate(
    positions: Array,
    labels: Array,
    first: int,
    stop: int,
    length: float,
    pairs: Array,
    exposures: Array,
) -> None:
    n_types, n_bands, n_slots, _ = pairs.shape
    entries = Entries(
        np.empty(len(positions), np.int64),
        np.empty(len(positions), np.uint32),
        np.empty(len(positions), np.uint32),
    )
    for event in range(len(positions)):
        entries.cells[event] = int(positions[event])
        entries.labels[event] = labels[event]
        entries.weights[event] = 1
    n_entries = len(positions)
    n_sources = _count_below(entries.cells, n_entries, stop)
    n_sparse = count_sparse_bands(entries.cells, entries.labels, n_sources, pairs)
    parities = count_parities(entries.cells, entries.labels, n_sources, n_types, n_sparse)
    if not n_sparse:
        _count_within_cells(entries, n_sources, pairs[:, 0])

    entry_level = -1
    for band in range(n_bands):
        level, nearest = max(band - 1, 0), n_slots if band else 0
        if band < n_sparse:
            mass, shift = parities[level], level
        else:
            if level > entry_level:
                n_entries = _coarsen(entries, n_entries, level - max(entry_level, 0), n_types)
                n_sources = _count_below(entries.cells, n_entries, stop >> level)
            mass = _count_band(entries, n_entries, n_sources, nearest, pairs[:, band])
            entry_level, shift = level, 0
        window = (first >> level, stop >> level, length / 2.0**level)
        _expose_band(entries, n_entries, n_sources, shift, nearest, mass, window, exposures[band])
        for side in range(2):
            for label in range(n_types):
                for slot in range(n_slots):
                    exposures[band, side, label, slot] *= 2.0**level
    _expose_within_cells(positions, labels, stop, length, exposures[0])


@compiled
def _count_below(cells: Array, n_cells: int, bound: int) -> int:
    while n_cells and cells[n_cells - 1] >= bound:
        n_cells -= 1
    return n_cells


@compiled
def _coarsen(entries: Entries, n_entries: int, shift: int, n_types: int) -> int:
    """Merge, in place, the entries that share a type and a longer cell; return how many remain.

    Whether an entry merges is a coin toss to the branch predictor, so masks stand in for branches.
    """
    cells, labels, weights = entries
    latest = np.full((n_types, 3), -1, np.int64)  # each type's last cell, its place and its weight
    n_kept = 0
    for entry in range(n_entries):
        read = np.uint64(entry)
        cell, label = cells[read] >> shift, labels[read]
        merges = -np.int64(latest[label, 0] == cell)
        place = (latest[label, 1] & merges) | (n_kept & ~merges)
        weight = (latest[label, 2] & merges) + weights[read]
        latest[label, 0], latest[label, 1], latest[label, 2] = cell, place, weight
        write = np.uint64(place)
        cells[write], labels[write], weights[write] = cell, label, weight
        n_kept += 1 + int(merges)
    return n_kept


@compiled
def _count_band(
    entries: Entries, n_entries: int, n_sources: int, nearest: int, pairs: Array
) -> Array:
    """Add up the pairs that are `nearest` cells apart or more; return the sources' weights.

    Entries are laid out in a dense buffer, with a row for each cell and a column for each type,
    and with the gaps that no pair spans squeezed out. A source's targets are then contiguous.
    """
    cells, labels, weights = entries
    n_types, n_slots, _ = pairs.shape
    width = n_slots * n_types
    span = nearest + n_slots
    n_rows = max(_BUFFER_CELLS // n_types, 8 * span)
    dense = np.zeros((n_rows + 2 * span) * n_types, np.float32)
    rows = np.empty(n_rows * n_types + 1, np.int64)
    # Sources in odd cells have sums of their own, since they must not count in the last slot.
    sums = np.zeros(2 * n_types * width, np.float32)
    mass = np.zeros((n_types, 2), np.int64)

    done = flushed = 0
    while done < n_sources:
        row, previous, n_laid = 0, cells[done], 0
        while row < n_rows and done + n_laid < n_entries:
            entry = np.uint64(done + n_laid)
            row += min(cells[entry] - previous, span)
            previous = cells[entry]
            rows[np.uint64(n_laid)] = row * n_types
            dense[np.uint64(row * n_types + labels[entry])] = weights[entry]
            n_laid += 1

        n_ready = n_laid
        while done + n_laid < n_entries and rows[n_ready - 1] > (row - span) * n_types:
            n_ready -= 1
        n_ready = min(n_ready, n_sources - done)
        for index in range(n_ready):
            entry = np.uint64(done + index)
            label, parity, weight = labels[entry], cells[entry] & 1, weights[entry]
            mass[label, np.uint64(parity)] += weight
            total = (2 * label + parity) * width
            targets = rows[np.uint64(index)] + nearest * n_types
            for lane in range(0, width, LANES):
                add_lanes(sums, total + lane, dense, targets + lane, np.float32(weight))

        for index in range(n_laid):
            dense[np.uint64(rows[np.uint64(index)] + labels[np.uint64(done + index)])] = 0
        done += n_ready
        if done == n_sources or done - flushed > _SOURCES_PER_FLUSH:
            _flush(sums, nearest > 0, pairs)
            flushed = done
    return mass


@compiled
def _flush(sums: Array, is_octave: bool, pairs: Array) -> None:
    n_types, n_slots, _ = pairs.shape
    index = 0
    for source in range(n_types):
        for parity in range(2):
            for slot in range(n_slots):
                # Pairs within one cell are counted from the events, which alone tell their order.
                counts = not (parity and slot == n_slots - 1) if is_octave else slot > 0
                for target in range(n_types):
                    pairs[source, slot, target] += sums[index] * counts
                    sums[index] = 0
                    index += 1


@compiled
def _expose_band(
    entries: Entries,
    n_entries: int,
    n_sources: int,
    shift: int,
    nearest: int,
    mass: Array,
    window: tuple[int, int, float],
    exposures: Array,
) -> None:
    """Expose each event for one cell in each slot, then correct those near the stretch's ends.

    The entries' cells are `shift` levels finer than the band's.
    """
    cells, labels, weights = entries
    first, stop, length = window
    _, n_types, n_slots = exposures.shape
    for label in range(n_types):
        for slot in range(n_slots):
            halved = nearest > 0 and slot == n_slots - 1
            exposures[0, label, slot] = mass[label, 0] + mass[label, 1] * (not halved)
            exposures[1, label, slot] = mass[label, 1] + mass[label, 0] * (not halved)

    span = nearest + n_slots
    tail = n_sources
    while tail and (cells[tail - 1] >> shift) + span >= length:
        tail -= 1
    entry = 0
    while entry < n_entries and cells[entry] >> shift < stop + span:
        if entry < tail and cells[entry] >> shift >= first + span:
            entry = tail
            continue
        cell, label, weight = cells[entry] >> shift, labels[entry], float(weights[entry])
        is_source = entry < n_sources
        for slot in range(n_slots):
            distance = nearest + slot
            halved = nearest > 0 and slot == n_slots - 1
            if is_source and not (halved and cell & 1):
                unobserved = min(max(cell + distance + 1 - length, 0.0), 1.0)
                exposures[0, label, slot] -= weight * unobserved
            if not halved or cell & 1:
                has_sources = first <= cell - distance < stop
                exposures[1, label, slot] += weight * (int(has_sources) - int(is_source))
        entry += 1


@compiled
def _count_within_cells(events: Entries, n_sources: int, pairs: Array) -> None:
    """Count the first slot, whose pairs share a cell, however crowded it is."""
    cells, labels, _ = events
    earlier = np.zeros(len(pairs))
    for event in range(n_sources):
        is_first = event == 0 or cells[event] != cells[event - 1]
        for source in range(len(pairs)):
            earlier[source] *= not is_first
            pairs[source, 0, labels[event]] += earlier[source]
        earlier[labels[event]] += 1


@compiled
def _expose_within_cells(
    positions: Array, labels: Array, stop: int, length: float, exposures: Array
) -> None:
    """Replace the first slot's exposures: an event sees only its own part of its cell."""
    for label in range(exposures.shape[1]):
        exposures[0, label, 0] = exposures[1, label, 0] = 0
    for event in range(len(positions)):
        position, label = positions[event], labels[event]
        cell = int(position)
        if cell >= stop:
            break
        exposures[0, label, 0] += min(cell + 1.0, length) - position
        exposures[1, label, 0] += position - cell
