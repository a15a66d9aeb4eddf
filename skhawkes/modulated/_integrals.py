"""Sums over the pairs of an event and a step of the factors, at a cost of N K.

An event's effect is affine on each segment between two nodes. A segment that spans many steps is
settled by running sums, and one too short for their precision by a walk over its steps. The steps
must reach from the first event to the last one's last node.
"""

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.model._sources import first_within

# Running sums of second order lose 1e-16 of the span squared.
_SHORTEST_SHARE_OF_SPAN = 1e-6


def step_integrals(
    times: Array, labels: Array, weights: Array, lags: Array, values: Array, edges: Array
) -> Array:
    """Integrate the excitation over each step, as (step, target).

    `weights` is (event, anchor, target), and `values` (source, node, anchor, target).
    """
    areas = np.zeros((len(edges) - 1, values.shape[-1]))
    _add_areas(times, labels, weights, lags, values, edges, _shortest(edges), areas)
    return areas


def hat_integrals(
    times: Array, labels: Array, columns: Array, lags: Array, factors: Array, edges: Array
) -> Array:
    """Integrate the factors times each node's hat, and sum over the events of each type.

    `factors` is (step, target). Each event counts once for each of its `columns`, which are
    (event, column, target). The result is (source, node, column, target), with one
    source more than there are targets.
    """
    sums = np.zeros((factors.shape[1] + 1, len(lags), *columns.shape[1:]))
    _add_hats(times, labels, columns, lags, factors, edges, _shortest(edges), sums)
    return sums


def _shortest(edges: Array) -> float:
    return float(_SHORTEST_SHARE_OF_SPAN * (edges[-1] - edges[0]))


@compiled
def _follow(steps: Array, times: Array, lag: float, edges: Array) -> None:
    """Move each event on to the step in which it is as old as `lag`."""
    step, last = 0, len(edges) - 2
    for event in range(len(times)):
        step = max(step, steps[event])
        while step < last and edges[step + 1] - times[event] < lag:
            step += 1
        steps[event] = step


@compiled
def _add_areas(
    times: Array,
    labels: Array,
    weights: Array,
    lags: Array,
    values: Array,
    edges: Array,
    shortest: float,
    areas: Array,
) -> None:
    n_anchors, n_types = values.shape[2:]
    jumps, bends = np.zeros(areas.shape), np.zeros(areas.shape)
    height, slope = np.zeros(n_types), np.zeros(n_types)
    lasts = np.zeros(len(times), np.int64)
    _follow(lasts, times, 0.0, edges)
    for node in range(len(lags) - 1):
        firsts, width = lasts.copy(), lags[node + 1] - lags[node]
        _follow(lasts, times, lags[node + 1], edges)
        for event in range(len(times)):
            source, first, last = labels[event], firsts[event], lasts[event]
            head = min(edges[first + 1] - times[event] - lags[node], width)
            tail = edges[last] - times[event] - lags[node]
            for target in range(n_types):
                left = right = 0.0
                for anchor in range(n_anchors):
                    left += weights[event, anchor, target] * values[source, node, anchor, target]
                    right += (
                        weights[event, anchor, target] * values[source, node + 1, anchor, target]
                    )
                height[target], slope[target] = left, (right - left) / width
                areas[first, target] += head * (left + slope[target] * head / 2)
            if last == first:
                continue
            for target in range(n_types):
                middle = height[target] + slope[target] * (tail + width) / 2
                areas[last, target] += (width - tail) * middle
            if width < shortest:
                for step in range(first + 1, last):
                    length = edges[step + 1] - edges[step]
                    into = edges[step] - times[event] - lags[node] + length / 2
                    for target in range(n_types):
                        areas[step, target] += length * (height[target] + slope[target] * into)
            elif last > first + 1:
                for target in range(n_types):
                    jumps[first + 1, target] += height[target] + slope[target] * head
                    jumps[last, target] -= height[target] + slope[target] * tail
                    bends[first + 1, target] += slope[target]
                    bends[last, target] -= slope[target]

    for target in range(n_types):
        height[target] = slope[target] = 0.0
    for step in range(len(areas)):
        length = edges[step + 1] - edges[step]
        for target in range(n_types):
            height[target] += jumps[step, target]
            slope[target] += bends[step, target]
            areas[step, target] += length * max(height[target] + slope[target] * length / 2, 0.0)
            height[target] += slope[target] * length


@compiled
def _add_hats(
    times: Array,
    labels: Array,
    columns: Array,
    lags: Array,
    factors: Array,
    edges: Array,
    shortest: float,
    sums: Array,
) -> None:
    n_columns, n_types = columns.shape[1:]
    once, twice = np.zeros((len(edges), n_types)), np.zeros((len(edges), n_types))
    for step in range(len(factors)):
        length = edges[step + 1] - edges[step]
        for target in range(n_types):
            added = length * factors[step, target]
            once[step + 1, target] = once[step, target] + added
            twice[step + 1, target] = twice[step, target] + length * (
                once[step, target] + added / 2
            )

    area, moment = np.zeros(n_types), np.zeros(n_types)
    lasts = np.zeros(len(times), np.int64)
    _follow(lasts, times, 0.0, edges)
    for node in range(len(lags) - 1):
        firsts, width = lasts.copy(), lags[node + 1] - lags[node]
        _follow(lasts, times, lags[node + 1], edges)
        for event in range(len(times)):
            first, last = firsts[event], lasts[event]
            head = min(edges[first + 1] - times[event] - lags[node], width)
            tail = edges[last] - times[event] - lags[node] if last > first else width
            for target in range(n_types):
                early, late = head * factors[first, target], (width - tail) * factors[last, target]
                area[target] = early + late
                moment[target] = (early * head + late * (width + tail)) / 2
            if width < shortest:
                for step in range(first + 1, last):
                    length = edges[step + 1] - edges[step]
                    into = edges[step] - times[event] - lags[node] + length / 2
                    for target in range(n_types):
                        area[target] += length * factors[step, target]
                        moment[target] += length * factors[step, target] * into
            elif last > first + 1:
                for target in range(n_types):
                    area[target] += once[last, target] - once[first + 1, target]
                    moment[target] += tail * once[last, target] - head * once[first + 1, target]
                    moment[target] -= twice[last, target] - twice[first + 1, target]
            source = labels[event]
            for column in range(n_columns):
                for target in range(n_types):
                    rising, weight = moment[target] / width, columns[event, column, target]
                    sums[source, node, column, target] += weight * (area[target] - rising)
                    sums[source, node + 1, column, target] += weight * rising


@compiled
def excitation_at(times: Array, columns: Array, lags: Array, values: Array, at: Array) -> Array:
    """Sum a kernel over earlier events, once for each of their columns, as (time, column).

    `columns` is (event, column), and `values`, the kernel of each, (node, column).
    """
    n_columns = columns.shape[1]
    counts, ages = np.zeros((len(times) + 1, n_columns)), np.zeros((len(times) + 1, n_columns))
    for event in range(len(times)):
        for column in range(n_columns):
            counts[event + 1, column] = counts[event, column] + columns[event, column]
            ages[event + 1, column] = ages[event, column] + columns[event, column] * times[event]

    result, n_before = np.zeros((len(at), n_columns)), 0
    for row, now in enumerate(at):
        while n_before < len(times) and times[n_before] < now:
            n_before += 1
        stop, node = n_before, 0
        while stop > 0 and times[stop - 1] + lags[-1] >= now:
            while times[stop - 1] + lags[node + 1] < now:
                node += 1
            first = first_within(times, 0, stop - 1, lags[node + 1], now)
            width, origin = lags[node + 1] - lags[node], now - lags[node]
            least, most = (origin - times[stop - 1]) / width, (origin - times[first]) / width
            is_precise = stop - first > 1 and width > 1e-2 * _SHORTEST_SHARE_OF_SPAN * now
            for column in range(n_columns):
                count = counts[stop, column] - counts[first, column]
                right = count * (least + most) / 2
                if is_precise:
                    right = (count * origin - (ages[stop, column] - ages[first, column])) / width
                result[row, column] += (count - right) * values[node, column]
                result[row, column] += right * values[node + 1, column]
            stop = first
    return result
