"""The blocks of time that the bootstrap resamples, kept few however much data comes."""

import math
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from skhawkes._warnings import warn
from skhawkes.events._realization import Realization
from skhawkes.wiener_hopf._counts import PairCounts, total
from skhawkes.wiener_hopf._grids import Octaves

# The blocks of each realization, in order of time.
Days: TypeAlias = tuple[tuple[PairCounts, ...], ...]

_T_MAX_PER_BLOCK = 10
_FEWEST, _ENOUGH, _PLENTY = 8, 20, 64
_MOST_DAYS = 512
_MOST_BYTES = 2**29


def blocks_to_count(realization: Realization, t_max: float, octaves: Octaves) -> int:
    """Short blocks are counted only as a last resort, in case this realization is the only one."""
    ranges = int(realization.duration / t_max)
    most = min(_PLENTY, _affordable(len(realization.times) ** 2 * math.prod(octaves.shape)))
    return int(np.clip(ranges // _T_MAX_PER_BLOCK, np.clip(ranges, 1, _FEWEST), most))


def with_day(days: Days, day: tuple[PairCounts, ...]) -> tuple[Days, int]:
    """Add a realization, and join blocks until they are plenty or each is a whole realization.

    Also return the place that it took: its own, or that of the shortest once there are too many.
    """
    kept, most, place = list(days), _affordable(day[0].pairs.size), len(days)
    if len(kept) >= most:
        place = min(range(len(kept)), key=lambda index: kept[index][0].duration)
        kept[place] = (total(kept[place] + day),)
    else:
        kept.append(day)
    while sum(map(len, kept)) > min(_PLENTY, most) and max(map(len, kept)) > 1:
        cut = [index for index, blocks in enumerate(kept) if len(blocks) > 1]
        finest = min(cut, key=lambda index: kept[index][0].duration)
        kept[finest] = _regroup(kept[finest], len(kept[finest]) // 2)
    return tuple(kept), place


def _affordable(n_counts: int) -> int:
    return int(np.clip(_MOST_BYTES // (8 * max(n_counts, 1)), _ENOUGH, _MOST_DAYS))


def resampling_blocks(days: Days, t_max: float) -> list[PairCounts]:
    """Return blocks that are long against T_max, and warn if there are too few of them."""
    blocks = [
        block
        for day in days
        for block in _regroup(day, int(sum(b.duration for b in day) / (_T_MAX_PER_BLOCK * t_max)))
    ]
    if len(blocks) < _ENOUGH:
        warn(
            f"The error bars are rough, and likely too small: the data holds {len(blocks)} "
            f"independent block(s) of time, and the bootstrap needs {_ENOUGH}, each a whole "
            f"realization or {_T_MAX_PER_BLOCK} times T_max long. Add data, or reduce T_max.",
            options=["T_max"],
        )
    return blocks if len(blocks) >= _FEWEST else [block for day in days for block in day]


def _regroup(day: tuple[PairCounts, ...], n_groups: int) -> tuple[PairCounts, ...]:
    cuts = np.linspace(0, len(day), np.clip(n_groups, 1, len(day)) + 1).round().astype(int)
    return tuple(total(day[first:stop]) for first, stop in pairwise(cuts))
