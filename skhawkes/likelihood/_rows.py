"""The intensity at each scored event, as a row that multiplies the amplitudes.

A row holds the baseline's shape, and then, for each source, the sum of each shape of the basis
over that source's past. Recent events are visited one by one. Where many lie between two nodes,
running totals give their number and the sum of their ages, which is all that a line needs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skhawkes._compile import compiled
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
    for target in layout.sources:
        picks = np.flatnonzero(labels == target)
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
        self._lags = np.array(layout.design.lags)
        self._n_types = len(layout.design.rates)
        self._guesses, self._offset = _segment_guesses(self._lags)
        times = stretch.events.times
        # A difference of totals errs by their last digit, which must be small beside a segment.
        narrowest = 1e-12 * np.abs(times - times[0]).sum()
        self._is_wide = np.diff(self._lags) > narrowest
        if len(times) * self._n_types > _MOST_CELLS_IN_TOTALS:
            self._is_wide[:] = False
        self._ones = np.ones(len(times))
        self._plain_totals: Array | None = None

    def rows(self, target: int, picks: Array) -> Array:
        events, layout = self._stretch.events, self._layout
        scored, sources = self._stretch.scored[picks], layout.sources[target]
        rows = np.zeros((len(picks), layout.width(target)), np.float32)
        rows[:, 0] = 1 if events.levels is None else events.levels[scored]
        if not len(sources):
            return rows
        columns = np.zeros(self._n_types, np.int64)
        columns[sources] = 1 + len(layout.basis) * np.arange(len(sources))
        crowd = self._n_types + 2
        has_crowds = self._has_crowds(crowd)
        for weights, shapes, lines in self._channels(target):
            _add_past(
                events.times,
                events.labels,
                weights,
                self._totals(weights) if has_crowds else np.empty((0, 0, 2)),
                scored,
                self._stretch.firsts[picks],
                self._lags,
                self._guesses,
                self._offset,
                self._is_wide & has_crowds,
                crowd,
                shapes,
                lines * layout.design.unit,
                sources,
                columns,
                rows,
            )
        return rows

    def _channels(self, target: int) -> Iterator[tuple[Array, Array, Array]]:
        """Yield a weight for each event, with the lines that it scales."""
        basis, weighting = self._layout.basis, self._layout.design.weighting
        weights = self._stretch.events.weights
        if weighting is None or weights is None:
            yield self._ones, *basis.lines
            return
        for anchor, blend in enumerate(weighting.blend.T):
            yield np.array(weights[:, anchor, target], float), *basis.lines_times(blend)

    def _has_crowds(self, crowd: int) -> bool:
        times = self._stretch.events.times[:: max(crowd // 2, 1)]
        spans = times[2:] - times[:-2]
        widest = self._lags[-1] - self._lags[-2]
        return bool(self._is_wide.any() and ((spans >= 0) & (spans < widest)).any())

    def _totals(self, weights: Array) -> Array:
        if weights is self._ones and self._plain_totals is not None:
            return self._plain_totals
        events = self._stretch.events
        totals = np.empty((len(weights) + 1, self._n_types, 2))
        _run_totals(events.times, events.labels, weights, totals.reshape(len(totals), -1))
        if weights is self._ones:
            self._plain_totals = totals
        return totals


def _segment_guesses(lags: Array) -> tuple[Array, int]:
    """Tabulate, by the leading bits of a lag, a segment that is not past the one that holds it."""
    lowest, highest = lags[[1, -1]].view(np.int64) >> _UNUSED_BITS
    starts = (np.arange(lowest, highest + 1) << _UNUSED_BITS).view(np.float64)
    return np.maximum(lags.searchsorted(starts) - 1, 0), int(lowest)


@compiled
def _run_totals(times: Array, labels: Array, weights: Array, totals: Array) -> None:
    """Sum each type's weights, and its weighted times since the first, over the events so far."""
    for column in range(totals.shape[1]):
        totals[0, column] = 0.0
    for event in range(len(times)):
        for column in range(totals.shape[1]):
            totals[event + 1, column] = totals[event, column]
        totals[event + 1, 2 * labels[event]] += weights[event]
        totals[event + 1, 2 * labels[event] + 1] += weights[event] * (times[event] - times[0])


@compiled
def _add_past(
    times: Array,
    labels: Array,
    weights: Array,
    totals: Array,
    scored: Array,
    firsts: Array,
    lags: Array,
    guesses: Array,
    offset: int,
    is_wide: Array,
    crowd: int,
    shapes: Array,
    lines: Array,
    sources: Array,
    columns: Array,
    rows: Array,
) -> None:
    """Add to `rows` the effect of the past. A type whose entry in `columns` is 0 has none."""
    u = np.uint64  # an unsigned index spares the test for a negative one
    hints = np.zeros(len(lags), np.int64)
    for index in range(len(scored)):
        row, first, event = rows[index], firsts[index], scored[index]
        now = times[event]
        while event > first and times[u(event - 1)] >= now:
            event -= 1
        while event > first:
            age = now - times[u(event - 1)]
            if age > lags[-1]:
                break
            entry = (np.float64(age).view(np.int64) >> _UNUSED_BITS) - offset
            segment = guesses[u(max(entry, 0))]
            while age > lags[u(segment + 1)]:
                segment += 1
            k, far = u(segment), lags[u(segment + 1)]
            if event - crowd < first or now - times[u(event - crowd)] > far or not is_wide[k]:
                event -= 1
                column = columns[u(labels[u(event)])]
                if column:
                    column += shapes[k]
                    row[u(column)] += weights[u(event)] * (lines[k, 0] + lines[k, 1] * age)
                    row[u(column + 1)] += weights[u(event)] * (lines[k, 2] + lines[k, 3] * age)
                continue

            # The segment's oldest event is no earlier than it was for the last row: leap to it.
            oldest, leap = max(hints[k], first), 8
            while oldest + leap < event and now - times[u(oldest + leap - 1)] > far:
                oldest += leap
                leap *= 2
            while leap > 1:
                leap >>= 1
                oldest += leap * (now - times[u(min(oldest + leap, event) - 1)] > far)
            hints[k] = oldest
            a, b, c, d = lines[k, 0], lines[k, 1], lines[k, 2], lines[k, 3]
            elapsed, shape = now - times[0], shapes[k]
            for place in range(len(sources)):
                source = u(sources[place])
                count = totals[u(event), source, 0] - totals[u(oldest), source, 0]
                ages = count * elapsed - (
                    totals[u(event), source, 1] - totals[u(oldest), source, 1]
                )
                column = columns[source] + shape
                row[u(column)] += max(a * count + b * ages, 0.0)
                row[u(column + 1)] += max(c * count + d * ages, 0.0)
            event = oldest
