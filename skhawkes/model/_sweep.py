"""The integral of the floored intensity, exactly, at a cost that does not grow with T_max.

Between the moments at which some event's age crosses a node, the linear intensity is a straight
line. A sweep visits those N K moments in order, and integrates the line above the floor. It stops
at each event that is scored, and wherever the baseline or the factors step.
"""

from typing import NamedTuple

import numpy as np

from skhawkes._compile import compiled, inner
from skhawkes._typing import Array
from skhawkes.model._baseline import Steps
from skhawkes.model._intensity import add_kernels
from skhawkes.model._process import Channels, Tables
from skhawkes.model._sources import first_within, index_sources, occupied_segments

_NO_EVENT = -1


class Stretch(NamedTuple):
    """What the intensity is made of between the first edge of `baseline` and its last."""

    floor: Array
    baseline: Steps
    factors: Steps


class Sweeper:
    """The events that excite, indexed once for any number of sweeps, on any threads."""

    def __init__(self, tables: Tables, channels: Channels) -> None:
        self._tables = tables
        self._sources = index_sources(*channels)
        order = np.argsort(self._sources.times, kind="stable")
        owners = np.repeat(np.arange(len(channels.times), dtype=np.uint32), np.diff(self._bounds))
        weights = (
            np.empty(0) if channels.weights is None else np.concatenate(channels.weights)[order]
        )
        self._movers = np.append(self._sources.times[order], np.inf), owners[order], weights

    @property
    def _bounds(self) -> Array:
        return self._sources.bounds

    def at_events(
        self, stretch: Stretch, times: Array, labels: Array
    ) -> tuple[Array, Array, Array]:
        """Return each event's own intensity and its integral so far, and each type's integral."""
        return self._run(stretch, times, labels, stretch.baseline.edges[-1:])

    def between(self, stretch: Stretch, edges: Array) -> Array:
        """Integrate between edges that run from the stretch's start to its end, as (span, type)."""
        return self._run(stretch, np.empty(0), np.empty(0, int), edges[1:])[2]

    def _run(
        self, stretch: Stretch, times: Array, labels: Array, ends: Array
    ) -> tuple[Array, Array, Array]:
        floor, baseline, factors = stretch
        stops = np.concatenate([times, baseline.edges[1:-1], factors.edges[1:-1], ends])
        order = np.argsort(stops, kind="stable")
        stops, kinds = stops[order], np.append(labels, np.full(len(stops) - len(times), _NO_EVENT))
        plan = np.column_stack(
            [kinds[order], baseline.rows(stops), factors.rows(stops), ends[:-1].searchsorted(stops)]
        )
        at_stops, integrals = np.empty((len(stops), 2)), np.zeros((len(ends), len(floor)))
        # The compiler is much quicker when it is handed its working space.
        size = 1 << (len(self._tables.lags) - 1).bit_length()
        tournament = np.zeros(size, np.int64), np.full(size + 1, np.inf), np.full(size, size)
        space = *np.zeros((3, len(floor))), np.empty((size, 3))
        steps = np.array(floor), baseline.values - floor, np.array(factors.values, order="C")
        route = float(baseline.edges[0]), stops, plan
        sources = *self._sources, *self._movers
        _sweep(*self._tables, *sources, *steps, *route, *tournament, *space, at_stops, integrals)
        intensity, compensator = at_stops[plan[:, 0] != _NO_EVENT].T
        return intensity, compensator, integrals


@compiled
def _sweep(
    lags: Array,
    values: Array,
    slopes: Array,
    times: Array,
    sums: Array,
    bounds: Array,
    movers: Array,
    channels: Array,
    weights: Array,
    floor: Array,
    offsets: Array,
    factors: Array,
    start: float,
    stops: Array,
    plan: Array,
    next_mover: Array,
    due: Array,
    losers: Array,
    height: Array,
    slope: Array,
    above: Array,
    found: Array,
    at_stops: Array,
    integrals: Array,
) -> None:
    """Go from `start` through the stops, and fill in `at_stops` and `integrals`.

    `movers` holds all the sources in order of time. `offsets` is the baseline less the floor, and
    `height` the linear intensity above the floor. For each stop, `plan` gives the type of its
    event, and the rows of `offsets`, `factors` and `integrals` for the time since the stop before.
    """
    n_types, n_nodes = len(floor), len(lags)
    node = _start_tournament(movers, lags, start, next_mover, due, losers)

    # Slopes reach 1e10, so time is counted from the latest stop, where it is exact, and the line
    # is computed afresh before rounding can pile up.
    origin, row, patience = start, plan[0, 1], np.int64(0)
    for stop in range(len(stops)):
        if patience <= 0:
            _draw_line(lags, values, slopes, times, sums, bounds, origin, found, height, slope)
            patience = 4 * len(values) * n_nodes
            for target in range(n_types):
                height[target] += offsets[row, target]
        for target in range(n_types):
            height[target] += offsets[plan[stop, 1], target] - offsets[row, target]
        now, row, elapsed = stops[stop], plan[stop, 1], 0.0

        while True:
            crosses = due[node] < now
            mover = next_mover[node]
            until = (movers[mover] - origin) + lags[node] if crosses else now - origin
            step, elapsed = until - elapsed, until
            for target in range(n_types):
                before = height[target]
                after = height[target] = before + step * slope[target]
                positive = (before if before > 0 else 0.0) + (after if after > 0 else 0.0)
                above[target] += step * positive * positive / (abs(before) + abs(after) + 1e-300)
            if not crosses:
                break

            channel, weight = channels[mover], weights[mover] if len(weights) else 1.0
            if 0 < node < n_nodes - 1:
                for target in range(n_types):
                    bend = slopes[channel, node, target] - slopes[channel, node - 1, target]
                    slope[target] += weight * bend
            else:
                weight, segment = (weight, node) if node == 0 else (-weight, node - 1)
                for target in range(n_types):
                    height[target] += weight * values[channel, node, target]
                    slope[target] += weight * slopes[channel, segment, target]
            patience -= 1
            next_mover[node] = mover + 1
            due[node] = movers[mover + 1] + lags[node]
            node = _replay(due, losers, node)

        label, factor, span = plan[stop, 0], plan[stop, 2], plan[stop, 3]
        for target in range(n_types):
            area = floor[target] * (now - origin) + above[target] / 2
            integrals[span, target] += factors[factor, target] * area
            above[target] = 0.0
        if label != _NO_EVENT:
            linear = floor[label] + (height[label] if height[label] > 0 else 0.0)
            at_stops[stop, 0] = factors[factor, label] * linear
            at_stops[stop, 1] = integrals[span, label]
        origin = now


@inner
def _draw_line(
    lags: Array,
    values: Array,
    slopes: Array,
    times: Array,
    sums: Array,
    bounds: Array,
    now: float,
    found: Array,
    height: Array,
    slope: Array,
) -> None:
    """Compute afresh the excitation and its slope."""
    for target in range(len(height)):
        height[target] = slope[target] = 0.0
    for channel in range(len(values)):
        first, stop = bounds[channel], bounds[channel + 1]
        n_found = occupied_segments(times, sums, first, stop, now, lags, found)
        add_kernels(values, channel, found, n_found, height)
        for row in range(n_found):
            for target in range(len(slope)):
                slope[target] += found[row, 1] * slopes[channel, np.int64(found[row, 0]), target]


@inner
def _start_tournament(
    movers: Array, lags: Array, now: float, next_mover: Array, due: Array, losers: Array
) -> int:
    """Find the next event to cross each node and when it is due, and return the first such node.

    Every match starts out lost by a stand-in that is due before all others, and so drops out.
    """
    for node in range(len(lags)):
        next_mover[node] = first_within(movers, np.int64(0), len(movers), lags[node], now)
        due[node] = movers[next_mover[node]] + lags[node]
    due[len(losers)] = -np.inf
    for node in range(len(losers)):
        winner = _replay(due, losers, node)
    return winner


@inner
def _replay(due: Array, losers: Array, node: int) -> int:
    """Return the node that is due first, once the last winner's date has changed.

    Each match of the tournament keeps its loser, so the winner replays only its own log K.
    """
    key, match = due[node], (node + len(losers)) >> 1
    while match:
        rival = losers[np.uint64(match)]
        rival_key = due[np.uint64(rival)]
        swap = (node ^ rival) & -np.int64(rival_key < key)
        losers[np.uint64(match)], node = rival ^ swap, node ^ swap
        key = rival_key if rival_key < key else key
        match >>= 1
    return node
