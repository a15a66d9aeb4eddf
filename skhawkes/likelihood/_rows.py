"""The intensity at each scored event, as a row that multiplies the amplitudes.

A row holds the baseline's shape, and then, for each source, the sum of each shape of the basis
over that source's past. Recent events are visited one by one. Where many lie between two nodes,
running totals give their number and the sum of their ages, which is all that a line needs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skhawkes._compile import compiled, inner
from skhawkes._typing import Array
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._design import Design, Stretch

_CELLS_PER_CHUNK = 1 << 21
_MOST_CELLS_IN_TOTALS = 1 << 26
_UNUSED_BITS = 46  # of a lag's 64, when it is looked up: that leaves 64 entries to an octave


@dataclass(frozen=True)
class Layout:
    """Which rows and columns to compute, for each target."""

    design: Design
    basis: Basis
    sources: dict[int, Array]
    rho: float = 0.0
    shares: Array | None = None  # to draw of each target's (late, early) events; all by default

    def width(self, target: int) -> int:
        return 1 + len(self.sources[target]) * len(self.basis)

    def unseen_rates(self, target: int) -> Array:
        return self.design.rates[self.sources[target]] * self.design.unit


class Chunk(NamedTuple):
    """Some rows, with the `tails` of the basis at those that are `early` enough to feel ρ."""

    rows: Array
    early: Array
    tails: Array

    def add_unseen(self, rates: Array) -> None:
        """Add the mean effect of a past in which the sources had these rates, which may be < 0."""
        if len(self.early) and rates.any():
            effects = rates.astype(np.float32)[:, None] * self.tails[:, None, :]
            effects = effects.reshape(len(self.early), -1) + self.rows[self.early, 1:]
            self.rows[self.early, 1:] = np.maximum(effects, 0)


def chunks_of(stretch: Stretch, layout: Layout) -> Iterator[tuple[int, Chunk]]:
    """Yield each target's rows, a few megabytes at a time."""
    past = _Past(stretch, layout)
    labels = stretch.events.labels[stretch.scored]
    is_early = stretch.ages < layout.design.lags[-1]
    if layout.shares is not None and (layout.shares < 1).any():
        shares = layout.shares[labels, is_early.astype(int)]
        labels = np.where(_lottery(stretch.events.times[stretch.scored]) < shares, labels, -1)
    order = np.argsort(labels.astype(np.int16), kind="stable")
    bounds = labels[order].searchsorted(np.arange(len(layout.design.rates) + 1))
    for target in layout.sources:
        picks = order[bounds[target] : bounds[target + 1]]
        size = max(_CELLS_PER_CHUNK // layout.width(target), 1)
        for first in range(0, len(picks), size):
            part = picks[first : first + size]
            early = np.flatnonzero(is_early[part])
            tails = layout.basis.tails(stretch.ages[part[early]]).astype(np.float32)
            chunk = Chunk(past.rows(target, part), early, tails)
            chunk.add_unseen(layout.rho * layout.unseen_rates(target))
            yield target, chunk


def _lottery(times: Array) -> Array:
    """Draw a uniform number from the bits of each time: the same, wherever an event is loaded."""
    bits = times.view(np.uint64)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return (bits >> np.uint64(11)) / 2.0**53


class _Past:
    """A stretch, with the tables that its targets share."""

    def __init__(self, stretch: Stretch, layout: Layout) -> None:
        self._stretch, self._layout = stretch, layout
        self._lags = lags = np.array(layout.design.lags)
        self._n_types = len(layout.design.rates)
        self._guesses = _segment_guesses(lags)
        times = stretch.events.times
        # Totals pay where a segment holds more events than there are types.
        self._few = int((np.count_nonzero(layout.design.rates) + 4) / (1 - lags[-2] / lags[-1]))
        spans = times[self._few :] - times[: -self._few]
        is_crowded = ((spans >= 0) & (spans <= lags[-1])).any()
        self._first_wide = len(lags) - 1
        if is_crowded and len(times) * self._n_types <= _MOST_CELLS_IN_TOTALS:
            # A difference of totals errs by their last digit, which must be small beside a segment.
            is_narrow = np.diff(lags) <= 1e-12 * np.abs(times - times[0]).sum()
            self._first_wide = int(np.flatnonzero(is_narrow).max(initial=-1)) + 1

    def rows(self, target: int, picks: Array) -> Array:
        events, layout = self._stretch.events, self._layout
        scored, sources = self._stretch.scored[picks], layout.sources[target]
        rows = np.zeros((len(picks), layout.width(target)), np.float32)
        rows[:, 0] = 1 if events.levels is None else events.levels[scored]
        columns = np.zeros(self._n_types, np.int64)
        columns[sources] = 1 + len(layout.basis) * np.arange(len(sources))
        if not len(sources):
            return rows
        for weights, totals, shapes, lines in self._channels(target):
            _add_past(
                (events.times, events.labels, weights, totals),
                (scored, self._stretch.firsts[picks]),
                (self._lags, *self._guesses, self._first_wide, self._few),
                (shapes, lines * layout.design.unit, sources, columns),
                np.zeros(len(self._lags), np.int64),
                rows,
            )
        return rows

    def _channels(self, target: int) -> Iterator[tuple[Array, ...]]:
        """Yield a weight for each event and the totals of those, with the lines that they scale."""
        basis, weighting = self._layout.basis, self._layout.design.weighting
        weights = self._stretch.events.weights
        if weighting is None or weights is None:
            yield *self._unweighted, *basis.lines
            return
        for anchor, blend in enumerate(weighting.blend.T):
            own = np.array(weights[:, anchor, target], float)
            yield own, self._totals(own), *basis.lines_times(blend)

    @cached_property
    def _unweighted(self) -> tuple[Array, Array]:
        ones = np.ones(len(self._stretch.events.times))
        return ones, self._totals(ones)

    def _totals(self, weights: Array) -> Array:
        events = self._stretch.events
        n_used = len(weights) if self._first_wide < len(self._lags) - 1 else 0
        totals = np.empty((n_used + 1, 2 * self._n_types))
        totals[0] = 0
        _run_totals(events.times, events.labels, weights, totals)
        return totals


def _segment_guesses(lags: Array) -> tuple[Array, int]:
    """Tabulate, by the leading bits of a lag, a segment that is not past the one that holds it."""
    lowest, highest = lags[[1, -1]].view(np.int64) >> _UNUSED_BITS
    starts = (np.arange(lowest, highest + 1) << _UNUSED_BITS).view(np.float64)
    return np.maximum(lags.searchsorted(starts) - 1, 0), int(lowest)


@compiled
def _run_totals(times: Array, labels: Array, weights: Array, totals: Array) -> None:
    """Sum each type's weights, and its weighted times since the first, over the events so far."""
    for event in range(len(totals) - 1):
        for column in range(totals.shape[1]):
            totals[event + 1, column] = totals[event, column]
        totals[event + 1, 2 * labels[event]] += weights[event]
        totals[event + 1, 2 * labels[event] + 1] += weights[event] * (times[event] - times[0])


@compiled
def _add_past(
    events: tuple[Array, Array, Array, Array],
    queries: tuple[Array, Array],
    segments: tuple[Array, Array, int, int, int],
    places: tuple[Array, Array, Array, Array],
    passed: Array,
    rows: Array,
) -> None:
    """Add the past's effect to `rows`. `passed` keeps the first event within each node's lag."""
    times, labels, weights, totals = events
    scored, firsts = queries
    lags, guesses, offset, first_wide, few = segments
    shapes, lines, sources, columns = places  # a type whose column is 0 has no effect
    u, single = np.uint64, np.float32  # an unsigned index spares the test for a negative one
    for row in range(len(scored)):
        first, stop = firsts[row], scored[row]
        now = times[stop]
        while stop > first and times[u(stop - 1)] >= now:
            stop -= 1

        node = len(lags) - 1
        oldest = passed[node] = _first_within(times, first, passed[node], stop, lags[node])
        while node > first_wide and stop - oldest > few:
            node -= 1
            k = u(node)
            newer = passed[k] = _first_within(times, oldest, passed[k], stop, lags[k])
            a, b, c, d = lines[k, 0], lines[k, 1], lines[k, 2], lines[k, 3]
            a, c = a + b * (now - times[0]), c + d * (now - times[0])
            for place in range(len(sources) if newer > oldest else 0):
                at = 2 * sources[place]
                count = totals[u(newer), u(at)] - totals[u(oldest), u(at)]
                dates = totals[u(newer), u(at + 1)] - totals[u(oldest), u(at + 1)]
                left, right = a * count - b * dates, c * count - d * dates
                column = columns[u(sources[place])] + shapes[k]
                rows[row, u(column)] += single(left if left > 0 else 0.0)
                rows[row, u(column + 1)] += single(right if right > 0 else 0.0)
            oldest = newer

        for event in range(oldest, stop):
            column = columns[u(labels[u(event)])]
            if column:
                age, weight = now - times[u(event)], weights[u(event)]
                entry = (np.float64(age).view(np.int64) >> _UNUSED_BITS) - offset
                node = guesses[u(entry if entry > 0 else 0)]
                while age > lags[u(node + 1)]:
                    node += 1
                k = u(node)
                column += shapes[k]
                rows[row, u(column)] += single(weight * (lines[k, 0] + lines[k, 1] * age))
                rows[row, u(column + 1)] += single(weight * (lines[k, 2] + lines[k, 3] * age))


@inner
def _first_within(times: Array, first: int, hint: int, stop: int, lag: float) -> int:
    """Leap to the first event within a lag of `times[stop]`, which is before neither bound."""
    now, found, leap = times[np.uint64(stop)], hint if hint > first else first, 16
    while found + leap <= stop and now - times[np.uint64(found + leap - 1)] > lag:
        found += leap
        leap *= 2
    while leap > 1:
        leap >>= 1
        probe = found + leap - 1
        found += leap * (now - times[np.uint64(probe if probe < stop else stop)] > lag)
    return found
