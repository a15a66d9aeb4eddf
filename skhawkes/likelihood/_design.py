"""The intensity at each event, as a linear function of the baseline and the kernels' nodes.

The unknowns are *shares*: the part of the target type's events that the baseline, or one node of
one kernel, accounts for. So scaled, the problem is the same in every unit of time.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.events._realization import Realization
from skhawkes.model._history import History, index_history, occupied_segments
from skhawkes.model._kernels import hat_areas, locate

CACHE_BYTES = 1 << 30
_CHUNK_BYTES = 1 << 23


class Design:
    """The events, indexed once for all target types. Only `types` that have events take part."""

    def __init__(self, realizations: Sequence[Realization], types: Array, lags: Array) -> None:
        self.lags = lags
        self.duration = sum(each.duration for each in realizations)
        self._history = index_history([each.times[k] for each in realizations for k in types])
        self._counts = np.diff(self._history.bounds).reshape(len(realizations), len(types))
        self.n_events = self._counts.sum(axis=0)
        full_areas = np.outer(self.n_events, hat_areas(lags))
        self._scales = self.duration / full_areas
        # What a share costs in the likelihood's integral: 1, less what the windows' ends cut off.
        self.costs = (
            np.array(
                [
                    _observed_areas(
                        lags, np.concatenate([each.end - each.times[k] for each in realizations])
                    )
                    for k in types
                ]
            )
            / full_areas
        )

    def kernels(self, shares: Array) -> Array:
        """Turn shares of shape (target, source, node) into kernels."""
        return shares * self._scales * (self.n_events / self.duration)[:, None, None]

    def rows(self, target: int, cache_bytes: float) -> "Rows":
        n_types = len(self.n_events)
        bounds = self._history.bounds
        spans = zip(bounds[target::n_types], bounds[target + 1 :: n_types])
        times = np.concatenate([self._history.times[first:stop] for first, stop in spans])
        owners = np.repeat(np.arange(len(self._counts)) * n_types, self._counts[:, target])
        return Rows(self._history, self.lags, self._scales, times, owners, cache_bytes)


class Rows:
    """A row for each event of one type, in chunks. Those past the cache are computed each time."""

    def __init__(
        self,
        history: History,
        lags: Array,
        scales: Array,
        times: Array,
        owners: Array,
        cache_bytes: float,
    ) -> None:
        self._tables, self._times, self._owners = (history, lags, scales), times, owners
        self._width = 1 + scales.size
        self._size = max(256, _CHUNK_BYTES // (4 * self._width))
        n_cached = min(len(times), int(cache_bytes) // (4 * self._width * self._size) * self._size)
        if 4 * self._width * len(times) <= cache_bytes:
            n_cached = len(times)
        self._cached = [self._compute(first) for first in range(0, n_cached, self._size)]

    def __iter__(self) -> Iterator[Array]:
        yield from self._cached
        yield from map(
            self._compute, range(len(self._cached) * self._size, len(self._times), self._size)
        )

    def _compute(self, first: int) -> Array:
        part = slice(first, first + self._size)
        rows = np.zeros((len(self._times[part]), self._width), np.float32)
        _fill(*self._tables, self._times[part], self._owners[part], rows)
        return rows


def _observed_areas(lags: Array, remaining: Array) -> Array:
    """Sum, over events, each hat's integral up to the time that remains in the event's window."""
    segment, share = locate(lags, remaining)
    rising, both = (np.bincount(segment, each, len(lags) - 1) for each in (share**2 / 2, share))
    passed = len(remaining) - np.cumsum(np.bincount(segment, minlength=len(lags) - 1))
    widths = np.diff(lags)
    return (
        np.r_[widths * (passed / 2 + both - rising), 0] + np.r_[0, widths * (passed / 2 + rising)]
    )


@compiled
def _fill(
    history: History, lags: Array, scales: Array, at: Array, owners: Array, rows: Array
) -> None:
    times, sums, bounds = history
    n_types, n_nodes = scales.shape
    found = np.empty((n_nodes, 3))
    for row in range(len(at)):
        rows[row, 0] = 1
        for source in range(n_types):
            first, stop = bounds[owners[row] + source], bounds[owners[row] + source + 1]
            for index in range(occupied_segments(times, sums, first, stop, at[row], lags, found)):
                node, count, right = int(found[index, 0]), found[index, 1], found[index, 2]
                column = 1 + source * n_nodes + node
                rows[row, column] += (count - right) * scales[source, node]
                rows[row, column + 1] += right * scales[source, node + 1]
