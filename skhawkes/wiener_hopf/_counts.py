"""Pair counts, which add up across stretches of time, days and machines."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby, pairwise
from typing import Self

import numpy as np

from skhawkes._errors import OptionError
from skhawkes._parallel import thread_map
from skhawkes._typing import Array
from skhawkes.events._realization import Realization
from skhawkes.events._types import widen
from skhawkes.wiener_hopf._correlator import correlate
from skhawkes.wiener_hopf._entries import NEVER, Stretch, place
from skhawkes.wiener_hopf._grids import Octaves

_STRETCHES = 16  # to share among threads, within these numbers of events in each
_EVENTS_PER_STRETCH = (1 << 17, 1 << 19)
_REACHES_PER_STRETCH = 4  # at least, since each stretch reads one reach past its end


@dataclass(frozen=True)
class PairCounts:
    """All that a fit needs to know of some observed time.

    In the plane of a source's time and a target's time, each slot of lags is a strip. `pairs`
    counts the pairs in it and `area` measures it. The exposures measure it along one axis at the
    events of the other: with them, the count that chance alone gives is removed exactly.
    """

    pairs: Array  # (target, source, slot)
    source_exposure: Array  # (source, slot)
    target_exposure: Array  # (target, slot)
    n_events: Array  # (type,)
    area: Array  # (slot,)
    duration: float

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(operator.add, vars(self).values(), vars(other).values()))

    def __mul__(self, weight: float) -> Self:
        return type(self)(*(weight * value for value in vars(self).values()))

    def moved(self, positions: Array, n_types: int) -> Self:
        """Return the counts with the types at other positions, among `n_types`."""
        by_type = (self.source_exposure, self.target_exposure, self.n_events)
        source, target, n_events = (widen(each, positions, n_types) for each in by_type)
        pairs = widen(self.pairs, positions, n_types, n_axes=2)
        return type(self)(pairs, source, target, n_events, self.area, self.duration)

    def covariance(self) -> Array:
        """Return the density of pairs in each slot, less that of independent events."""
        rates = self.n_events / self.duration
        excess = self.pairs - rates[:, None, None] * self.source_exposure
        excess -= rates[:, None] * (self.target_exposure - rates[:, None] * self.area)[:, None]
        excess /= np.where(self.area > 0, self.area, np.inf)
        return excess


def total(counts: Sequence[PairCounts]) -> PairCounts:
    return reduce(operator.add, counts)


def count_pairs(
    realization: Realization, octaves: Octaves, n_blocks: int = 1, n_jobs: int | None = None
) -> list[PairCounts]:
    """Count a realization in up to `n_blocks` equal blocks of time.

    The stretches depend on the data alone, so any number of threads gives the same sums.
    """
    length = realization.duration / octaves.step
    if length + 2 * octaves.reach >= NEVER:
        raise OptionError(
            f"A window of {realization.duration:g} is too long for lags as short as "
            f"{octaves.step:g}. Raise T_min, or cut the window with split_windows.",
            "T_min",
        )
    # Cuts fall between the longest cells, so that no merged entry lies in two stretches.
    grain = 1 << octaves.n_levels
    end = (int(length) // grain + 1) * grain
    blocks = (
        np.unique(np.rint(np.arange(n_blocks) * (length / n_blocks / grain))).astype(int) * grain
    )
    blocks = blocks[blocks < max(length, 1)]
    cuts = np.union1d(_cuts_by_events(realization, octaves, grain), [*blocks, end]).tolist()
    stretches = [Stretch(first, stop, length) for first, stop in pairwise(cuts)]

    counted = thread_map(lambda each: _count_stretch(realization, octaves, each), stretches, n_jobs)
    owners = np.searchsorted(blocks, cuts[:-1], side="right")
    return [
        reduce(operator.add, (counts for counts, _ in group))
        for _, group in groupby(zip(counted, owners), key=operator.itemgetter(1))
    ]


def _cuts_by_events(realization: Realization, octaves: Octaves, grain: int) -> Array:
    stride, (fewest, most) = 1024, _EVENTS_PER_STRETCH
    marks = np.sort(np.concatenate([np.empty(0), *(t[stride::stride] for t in realization.times)]))
    every = min(max(len(marks) // _STRETCHES, fewest // stride), most // stride)
    wanted = (marks[every::every] - realization.start) / octaves.step
    cuts = [0]
    for cut in (wanted // grain).astype(np.int64) * grain:
        if cut - cuts[-1] >= _REACHES_PER_STRETCH * octaves.reach:
            cuts.append(cut)
    return np.array(cuts)


def _count_stretch(realization: Realization, octaves: Octaves, stretch: Stretch) -> PairCounts:
    first, stop, length = stretch
    start, step = realization.start, octaves.step
    # Slice a little wide in time, then exactly in cells, so that rounding loses no event.
    slack = step + 4 * np.spacing(max(abs(start), abs(realization.end)))
    span = start + step * np.array([first, stop + octaves.reach], float) + [-slack, slack]
    near = [times[slice(*times.searchsorted(span))] for times in realization.times]
    events = place(near, start, step, stretch)
    pairs, source, target = correlate(events, stretch, octaves)
    return PairCounts(
        pairs,
        source * step,
        target * step,
        events.n_sources,
        _areas(stretch, octaves) * step**2,
        (min(stop, length) - first) * step,
    )


def _areas(stretch: Stretch, octaves: Octaves) -> Array:
    """Measure each slot's strip, in squared cells of level 0."""
    first, stop, length = stretch
    level, distance = octaves.levels_and_distances()
    size = 2.0**level
    n_cells = np.clip((length - first) / size - distance, 0, (stop - first) / size)
    last = n_cells[1:, -1]
    n_cells[1:, -1] = last // 2 + np.minimum(last % 2, 1)  # even cells alone
    n_cells[0, 0] = (n_cells[0, 0] // 1 + (n_cells[0, 0] % 1) ** 2) / 2  # triangles
    return (n_cells * size**2).ravel()
