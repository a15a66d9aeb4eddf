"""The floored intensity and its integral, exactly, at a cost that does not grow with T_max.

Between the moments at which some event's age crosses a node, the linear intensity is a straight
line. A sweep visits those N K moments in order, and integrates the line above the floor.
"""

from typing import NamedTuple

import numpy as np

from skhawkes._compile import compiled
from skhawkes._parallel import thread_map
from skhawkes._typing import Array
from skhawkes.events._realization import Realization, merge
from skhawkes.model._history import History, first_within, index_history, occupied_segments

_CROSSINGS_PER_CHUNK = 1 << 22


class Tables(NamedTuple):
    """A model laid out as (source, node, target), so that loops over targets are contiguous."""

    baseline: Array
    floor: Array
    lags: Array
    values: Array
    slopes: Array  # after each node; 0 after the last


def tabulate(baseline: Array, floor: Array, lags: Array, kernels: Array) -> Tables:
    values = np.array(kernels.transpose(1, 2, 0), order="C")
    slopes = np.zeros_like(values)
    slopes[:, :-1] = np.diff(values, axis=1) / np.diff(lags)[:, None]
    return Tables(baseline.copy(), floor.copy(), lags.copy(), values, slopes)


def intensity_at(tables: Tables, realization: Realization, times: Array) -> Array:
    """Return the intensity just before each time, of shape (time, type)."""
    return _intensity_at(tables, index_history(realization.times), np.array(times, order="C"))


class Path(NamedTuple):
    """The events in order, each with its own type's intensity and the integral of that so far."""

    labels: Array
    intensity: Array
    compensator: Array
    totals: Array  # each type's integral over the whole window


def follow(tables: Tables, realization: Realization, n_jobs: int | None = None) -> Path:
    times, labels = merge(realization.times)
    history = index_history(realization.times)
    intensity, compensator = np.empty((2, len(times)))
    size = _CROSSINGS_PER_CHUNK // len(tables.lags)
    chunks = [(first, min(first + size, len(times))) for first in range(0, len(times) or 1, size)]

    def sweep(chunk: tuple[int, int]) -> Array:
        first, stop = chunk
        start = times[first] if first else realization.start
        end = times[stop] if stop < len(times) else realization.end
        return _sweep(
            tables, history, times, labels, first, stop, start, end, intensity, compensator
        )

    totals = np.zeros(len(tables.baseline))
    for chunk, integrals in zip(chunks, thread_map(sweep, chunks, n_jobs), strict=True):
        compensator[slice(*chunk)] += totals[labels[slice(*chunk)]]
        totals += integrals
    return Path(labels, intensity, compensator, totals)


@compiled
def _intensity_at(tables: Tables, history: History, times: Array) -> Array:
    n_types = len(tables.baseline)
    result, slope = np.empty((len(times), n_types)), np.empty(n_types)
    for index in range(len(times)):
        _line_at(tables, history, times[index], result[index], slope)
        for target in range(n_types):
            result[index, target] = max(result[index, target], 0.0) + tables.floor[target]
    return result


@compiled
def _line_at(tables: Tables, history: History, now: float, height: Array, slope: Array) -> None:
    """Compute afresh the linear intensity's height above the floor, and its slope."""
    baseline, floor, lags, values, slopes = tables
    times, sums, bounds = history
    found = np.empty((len(lags), 3))
    for target in range(len(baseline)):
        height[target], slope[target] = baseline[target] - floor[target], 0.0
    for source in range(len(baseline)):
        first, stop = bounds[source], bounds[source + 1]
        for row in range(occupied_segments(times, sums, first, stop, now, lags, found)):
            node, count, right = int(found[row, 0]), found[row, 1], found[row, 2]
            for target in range(len(baseline)):
                height[target] += (count - right) * values[source, node, target]
                height[target] += right * values[source, node + 1, target]
                slope[target] += count * slopes[source, node, target]


@compiled
def _sweep(
    tables: Tables,
    history: History,
    times: Array,
    labels: Array,
    first: int,
    stop: int,
    start: float,
    end: float,
    intensity: Array,
    compensator: Array,
) -> Array:
    """Fill in the events from `first` to `stop`; return the integrals from `start` to `end`."""
    _, floor, lags, values, slopes = tables
    n_types, n_nodes = len(floor), len(lags)
    height, slope, above = np.empty(n_types), np.empty(n_types), np.zeros(n_types)
    _line_at(tables, history, start, height, slope)
    next_event, due, losers = _start_tournament(times, lags, start)
    node = losers[0]

    # Slopes reach 1e10, so time is counted from the latest event, where it is exact, and the line
    # is computed afresh before rounding can pile up.
    origin, elapsed, n_crossed = start, 0.0, 0
    for event in range(first, stop + 1):
        now = times[event] if event < stop else end
        while True:
            crosses = due[node] < now
            mover = next_event[node]
            until = (times[mover] - origin) + lags[node] if crosses else now - origin
            step, elapsed = until - elapsed, until
            for target in range(n_types):
                before = height[target]
                after = height[target] = before + step * slope[target]
                positive = max(before, 0.0) + max(after, 0.0)
                above[target] += step * positive * positive / (abs(before) + abs(after) + 1e-300)
            if not crosses:
                break

            source = labels[mover]
            if 0 < node < n_nodes - 1:
                for target in range(n_types):
                    slope[target] += slopes[source, node, target] - slopes[source, node - 1, target]
            else:
                sign, segment = (1.0, 0) if node == 0 else (-1.0, n_nodes - 2)
                for target in range(n_types):
                    height[target] += sign * values[source, node, target]
                    slope[target] += sign * slopes[source, segment, target]
            n_crossed += 1

            next_event[node] = mover + 1
            key = due[node] = times[mover + 1] + lags[node] if mover + 1 < len(times) else np.inf
            match = (node + len(due)) >> 1
            while match:
                rival = losers[np.uint64(match)]
                rival_key = due[np.uint64(rival)]
                swap = (node ^ rival) & -np.int64(rival_key < key)
                losers[np.uint64(match)], node, key = rival ^ swap, node ^ swap, min(key, rival_key)
                match >>= 1

        origin, elapsed = now, 0.0
        if n_crossed > 4 * n_types * n_nodes:
            _line_at(tables, history, now, height, slope)
            n_crossed = 0
        if event < stop:
            label = labels[event]
            intensity[event] = floor[label] + max(height[label], 0.0)
            compensator[event] = floor[label] * (now - start) + above[label] / 2

    for target in range(n_types):
        above[target] = floor[target] * (end - start) + above[target] / 2
    return above


@compiled
def _start_tournament(times: Array, lags: Array, now: float) -> tuple[Array, Array, Array]:
    """Find the next event to cross each node and when it is due, and rank the nodes by that.

    Each match of the tournament keeps its loser, and `losers[0]` is the winner. When the winner's
    date changes, it has only its own log K matches to play again.
    """
    size = 1
    while size < len(lags):
        size *= 2
    next_event, due = np.zeros(size, np.int64), np.full(size, np.inf)
    for node in range(len(lags)):
        next_event[node] = first_within(times, 0, len(times), lags[node], now)
        if next_event[node] < len(times):
            due[node] = times[next_event[node]] + lags[node]
    winners, losers = np.arange(2 * size) - size, np.zeros(size, np.int64)
    for match in range(size - 1, 0, -1):
        left, right = winners[2 * match], winners[2 * match + 1]
        winners[match], losers[match] = (left, right) if due[left] <= due[right] else (right, left)
    losers[0] = winners[1]
    return next_event, due, losers
