"""Draw a modulated process one event at a time, since each changes the factors of the next.

Times are proposed at a rate that bounds the intensity until the next change of a factor, and
thinned. The events whose age lies between two nodes add up to one straight line, so the intensity
costs the same however many events are in reach.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skhawkes._checks import MAX_SIMULATED_EVENTS
from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.events._building import from_rows
from skhawkes.events._realization import Realization
from skhawkes.model._baseline import Steps
from skhawkes.model._modulation import Modulation
from skhawkes.model._modulation_timeline import UNSEEN, Timeline, timeline

_FEWEST_LENDERS = 5  # with fewer training events in a state, those of similar states lend too
_RUNAWAY = 200  # times the events that the training data's rate would give
_FLOOR_SHARE = 0.01  # of that rate
_EVENTS_PER_BATCH = 1_000_000
_HEIGHT, _SLOPE, _BOUND = range(3)


class _Process(NamedTuple):
    """A model as plain arrays. Times count from the start of the new window."""

    edges: Array  # of the baseline's steps
    baseline: Array  # (step, target)
    floor: Array
    lags: Array
    kernels: Array  # (source, node, anchor, target)
    envelopes: Array  # the most that each kernel reaches from each node on
    ages: Array  # the end of each class of age
    by_age: Array  # (last type, class of age, target); the last row is for no event
    by_pair: Array  # (type before, last type, target), likewise


class _Rows(NamedTuple):
    """What events bring with them: the pool's, then the past's, then one that stands for none."""

    keys: Array  # of the pool alone
    labels: Array
    states: Array  # (row, state)
    weights: Array  # (row, anchor, target)
    factors: Array  # (row, target): the product of the states' factors


def draw(
    modulation: Modulation,
    baseline: Steps,
    lags: Array,
    kernels: Array,
    floor: Array,
    past: Realization,
    duration: float,
    n: int,
    rng: np.random.Generator,
) -> list[Realization]:
    """Continue `past` from its end, n times."""
    pool, samples = modulation.pool, []
    for times, rows in _draws(modulation, baseline, lags, kernels, floor, past, duration, n, rng):
        marks = {
            mark.name: mark.decode(numbers)
            for mark, numbers in zip(modulation.marks, pool.marks[rows].T)
        }
        window = (past.end, past.end + duration)
        labels = pool.keys[rows, 0]
        samples.append(
            from_rows(past.end + times, labels, past._types, *window, past.origin, marks=marks)
        )
    return samples


def draw_counts(
    modulation: Modulation,
    baseline: Steps,
    lags: Array,
    kernels: Array,
    floor: Array,
    past: Realization,
    duration: float,
    n: int,
    rng: np.random.Generator,
) -> Array:
    """Count the events of each type in n continuations of `past`, as (draw, type)."""
    draws = _draws(modulation, baseline, lags, kernels, floor, past, duration, n, rng)
    labels = modulation.pool.keys[:, 0]
    return np.array([np.bincount(labels[rows], minlength=len(floor)) for _, rows in draws])


def _draws(
    modulation: Modulation,
    baseline: Steps,
    lags: Array,
    kernels: Array,
    floor: Array,
    past: Realization,
    duration: float,
    n: int,
    rng: np.random.Generator,
) -> Iterator[tuple[Array, Array]]:
    """Yield each draw's times since the end of `past`, and the rows of the pool that it took."""
    expected = floor.sum() / _FLOOR_SHARE * duration
    if expected > MAX_SIMULATED_EVENTS:
        raise ValueError(
            f"The simulation would draw about {expected:.3g} events, past the limit of "
            f"{MAX_SIMULATED_EVENTS:,} that guards memory. Reduce the duration."
        )
    most = int(min(_RUNAWAY * expected + 1e5, 2 * MAX_SIMULATED_EVENTS))
    events = timeline(past, modulation.marks, past.end - lags[-1], past.end)
    shifted = Steps(baseline.edges - past.end, baseline.values)
    process = _process(modulation, shifted, lags, kernels, floor)
    rows = _rows(modulation, events, len(floor))
    batch = max(int(_EVENTS_PER_BATCH / (expected + 1)), 1)
    for size in np.diff([*range(0, n, batch), n]).tolist():
        draws = _simulate(process, rows, events.times - past.end, duration, size, most, rng)
        if len(draws) < size:
            raise ValueError(
                f"The simulation exploded: it passed {most:,} events, where the training data "
                f"would have {expected:.3g}. In some state, or after some marks, an event has more "
                "than one child. Fit more data, or with a shorter T_max."
            )
        yield from draws


def _process(
    modulation: Modulation, baseline: Steps, lags: Array, kernels: Array, floor: Array
) -> _Process:
    n_types, blend = len(floor), modulation.blend
    values = kernels.transpose(1, 2, 0)[:, :, None] * (1 if blend is None else blend[..., None])
    envelopes = np.maximum.accumulate(values[:, ::-1], axis=1)[:, ::-1]
    factors = modulation.factors
    ages = None if factors is None else factors.classes.ages
    by_age = np.ones((n_types + 1, len(ages or ()) + 1, n_types))
    by_pair = np.ones((n_types + 1, n_types + 1, n_types))
    if factors is not None and ages is not None:
        by_age[:-1].flat, by_pair[:-1, :-1].flat = (table[:-1] for table in factors.tables[-2:])
    arrays = (*baseline, floor, lags, values, envelopes, [*(ages or ()), np.inf], by_age, by_pair)
    return _Process(*(np.array(each, dtype=float, order="C") for each in arrays))


def _rows(modulation: Modulation, past: Timeline, n_types: int) -> _Rows:
    pool, weights, factors = modulation.pool, modulation.weights, modulation.factors
    labels, marks = np.append(pool.keys[:, 0], past.labels), np.vstack([pool.marks, past.marks])
    states = np.full((len(labels) + 1, pool.keys.shape[1] - 1), UNSEEN)
    products = np.ones((len(labels) + 1, n_types))
    if factors is not None:
        states[:-1] = factors.classes.of_states(marks)
        for table, classes in zip(factors.tables, states.T):
            products *= table[classes]
    if weights is None:
        scales = np.ones((len(labels), 1, n_types))
    else:
        scales = weights.of_events(weights.terms(marks), labels)
    return _Rows(
        np.array(pool.keys, np.int64, order="C"),
        np.append(labels, UNSEEN).astype(np.int64),
        states,
        scales,
        products,
    )


@compiled
def _simulate(
    process: _Process,
    rows: _Rows,
    past: Array,
    duration: float,
    n_draws: int,
    most: int,
    rng: np.random.Generator,
) -> list[tuple[Array, Array]]:
    """Return the draws, or those before the first to pass `most` events."""
    n_past, n_types = len(past), len(process.floor)
    times, taken = np.empty(n_past + 256), np.empty(n_past + 256, np.int64)
    for event in range(n_past):
        times[event], taken[event] = past[event], len(rows.keys) + event
    first_lines = np.zeros((len(process.lags) - 1, 3, n_types))
    first_passed, sums = np.zeros(len(process.lags), np.int64), np.empty((2, n_types))
    _advance(process, rows, times, taken, n_past, first_passed, first_lines, 0.0, 0.0, sums)

    draws, factors = [], np.empty(n_types)
    for _ in range(n_draws):
        lines, passed = first_lines.copy(), first_passed.copy()
        n, step, now, before, bound = n_past, np.int64(0), 0.0, 0.0, 0.0
        while now < duration:
            _advance(process, rows, times, taken, n, passed, lines, before, now, sums)
            before = now
            if bound > 0:  # `now` is a proposal
                target = _choose(process, step, factors, sums[0], bound * rng.random())
                row = _lender(rows, target, taken[n - 1] if n else -1, rng.random())
                if row >= 0:
                    if n - n_past == most:
                        return draws
                    if n == len(times):
                        times, taken = (
                            np.concatenate((times, times)),
                            np.concatenate((taken, taken)),
                        )
                    times[n], taken[n], n, bound = now, row, n + 1, 0.0
                    continue
            while step + 1 < len(process.baseline) and process.edges[step + 1] <= now:
                step += 1
            until = min(_set_factors(process, rows, times, taken, n, now, factors), duration)
            if step + 1 < len(process.baseline):
                until = min(until, process.edges[step + 1])
            bound = 0.0
            for target in range(n_types):
                linear = process.baseline[step, target] + sums[1, target]
                bound += factors[target] * max(linear, process.floor[target])
            now -= np.log1p(-rng.random()) / bound
            if now >= until:
                now, bound = until, 0.0
        draws.append((times[n_past:n].copy(), taken[n_past:n].copy()))
    return draws


@compiled
def _advance(
    process: _Process,
    rows: _Rows,
    times: Array,
    taken: Array,
    n: int,
    passed: Array,
    lines: Array,
    before: float,
    now: float,
    sums: Array,
) -> None:
    """Move each segment's line on to `now`; put the excitation, and a bound on it, in `sums`.

    `passed` counts the events that have passed each node.
    """
    lags, kernels, envelopes = process.lags, process.kernels, process.envelopes
    n_anchors, n_types = kernels.shape[2:]
    for target in range(n_types):
        sums[0, target] = sums[1, target] = 0.0
    old_stop, stop, passed[0] = passed[0], n, n
    for node in range(len(lags) - 1):
        old_first = first = passed[node + 1]
        while first < stop and times[first] + lags[node + 1] <= now:
            first += 1
        passed[node + 1] = first
        if first < stop:
            # A line starts afresh whenever all its events have left, so rounding does not pile up.
            kept = 1.0 if first < old_stop else 0.0
            for target in range(n_types):
                lines[node, _HEIGHT, target] += (now - before) * lines[node, _SLOPE, target]
                for part in range(3):
                    lines[node, part, target] *= kept
            n_leaving = first - old_first if kept else 0
            joining = max(first, old_stop)
            for index in range(-n_leaving, stop - joining):
                event, sign = (first + index, -1.0) if index < 0 else (joining + index, 1.0)
                row, into = taken[event], now - times[event] - lags[node]
                source, width = rows.labels[row], lags[node + 1] - lags[node]
                for anchor in range(n_anchors):
                    for target in range(n_types):
                        weight = sign * rows.weights[row, anchor, target]
                        left = kernels[source, node, anchor, target]
                        slope = (kernels[source, node + 1, anchor, target] - left) / width
                        lines[node, _HEIGHT, target] += weight * (left + slope * into)
                        lines[node, _SLOPE, target] += weight * slope
                        lines[node, _BOUND, target] += (
                            weight * envelopes[source, node, anchor, target]
                        )
            for target in range(n_types):
                sums[0, target] += lines[node, _HEIGHT, target]
                sums[1, target] += lines[node, _BOUND, target]
        old_stop, stop = old_first, first


@compiled
def _set_factors(
    process: _Process, rows: _Rows, times: Array, taken: Array, n: int, now: float, factors: Array
) -> float:
    """Fill in the factors just after `now`, and return when they change if no event comes."""
    row, age, born = (taken[n - 1], 0, times[n - 1]) if n else (-1, 0, np.inf)
    while born + process.ages[age] <= now:
        age += 1
    last, before = rows.labels[row], rows.labels[taken[n - 2] if n > 1 else -1]
    for target in range(len(factors)):
        recency = process.by_age[last, age, target] * process.by_pair[before, last, target]
        factors[target] = rows.factors[row, target] * recency
    return born + process.ages[age]


@compiled
def _choose(process: _Process, step: int, factors: Array, excitation: Array, level: float) -> int:
    """Stack the types' intensities, and return the one at that level, or -1 above them all."""
    for target in range(len(factors)):
        linear = process.baseline[step, target] + excitation[target]
        level -= factors[target] * max(linear, process.floor[target])
        if level < 0:
            return target
    return -1


@compiled
def _lender(rows: _Rows, target: int, last_row: int, draw: float) -> int:
    """Draw a training event of this type that came in the same states, or -1 if it has none."""
    first, stop = 0, len(rows.keys)
    for column in range(rows.keys.shape[1]):
        key = rows.states[last_row, column - 1] if column else target
        low = _first_at_least(rows.keys, column, first, stop, key)
        high = _first_at_least(rows.keys, column, low, stop, key + 1)
        if column and high - low < _FEWEST_LENDERS:
            break
        first, stop = low, high
    return first + int(draw * (stop - first)) if first < stop else -1


@compiled
def _first_at_least(keys: Array, column: int, first: int, stop: int, key: int) -> int:
    while first < stop:
        middle = (first + stop) // 2
        first, stop = (middle + 1, stop) if keys[middle, column] < key else (first, middle)
    return first
