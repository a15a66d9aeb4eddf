"""Draw events: family by family where all kernels excite, and by thinning where one inhibits."""

import heapq
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from skhawkes._checks import MAX_SIMULATED_EVENTS
from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.model._branching import stationary_intensity
from skhawkes.model._history import extend_sums, occupied_segments
from skhawkes.model._kernels import cumulate_at_nodes, hat_areas

# Maps a child's type, its parent's type and uniform draws to delays.
DelayLaw: TypeAlias = Callable[[int, int, Array], Array]

_MOST_PROPOSALS = 200  # for each event; thinning cannot be interrupted


def expected_events(norms: Array, baseline: Array, duration: float) -> float:
    """Return the size of a simulation, and refuse one that would explode or not fit in memory."""
    # Types that only inhibit each other have a large eigenvalue too, but stay below the baseline.
    growth = min(np.linalg.eigvals(each).real.max() for each in (norms, np.maximum(norms, 0)))
    if growth >= 1 - 1e-12:
        raise ValueError(
            f"The simulation would explode: the norms have a spectral radius of {growth:.4g}, "
            "and it must be below 1. Reduce the norms, or fit with a shorter T_max."
        )
    rates = np.maximum(stationary_intensity(norms, baseline), np.maximum(baseline, 0))
    expected = float(rates.sum()) * duration
    if expected > MAX_SIMULATED_EVENTS:
        raise ValueError(
            f"The simulation would draw about {expected:.3g} events, past the limit of "
            f"{MAX_SIMULATED_EVENTS:,} that guards memory. Reduce the duration, the baseline or "
            "the number of realizations."
        )
    return expected


def sample_clusters(
    baseline: Array,
    norms: Array,
    delays: DelayLaw,
    history: Sequence[Array],
    window: tuple[float, float],
    rng: np.random.Generator,
) -> list[Array]:
    """Draw immigrants, then their children, and so on until a generation is empty."""
    generation = _first_generation(baseline, norms, delays, history, window, rng)
    generations = [generation]
    n_events = 0
    while size := sum(map(len, generation)):
        n_events += size
        if n_events > 2 * MAX_SIMULATED_EVENTS:
            raise _runaway_error(n_events)
        generation = _children(generation, norms, delays, window[1], rng)
        generations.append(generation)
    events = [np.concatenate(pieces) for pieces in zip(*generations)]
    for times in events:
        times.sort()
    return events


def _first_generation(
    baseline: Array,
    norms: Array,
    delays: DelayLaw,
    history: Sequence[Array],
    window: tuple[float, float],
    rng: np.random.Generator,
) -> list[Array]:
    """Draw the immigrants, and those children of the history that are yet to come."""
    start, end = window
    return [
        np.append(rng.uniform(start, end, rng.poisson(rate * (end - start))), late[late > start])
        for rate, late in zip(baseline, _children(history, norms, delays, end, rng))
    ]


def _children(
    parents: Sequence[Array], norms: Array, delays: DelayLaw, end: float, rng: np.random.Generator
) -> list[Array]:
    # A Poisson number of children for each parent is the same as a Poisson total, shared out.
    totals = rng.poisson(norms * [len(times) for times in parents])
    children: list[list[Array]] = [[np.empty(0)] for _ in parents]
    for target, source in zip(*np.nonzero(totals)):
        size = totals[target, source]
        times = parents[source][rng.integers(len(parents[source]), size=size)]
        times += delays(target, source, rng.random(size))
        children[target].append(times[times <= end])
    return [np.concatenate(pieces) for pieces in children]


def sample_tabulated(
    baseline: Array,
    lags: Array,
    kernels: Array,
    history: Sequence[Array],
    window: tuple[float, float],
    rng: np.random.Generator,
) -> list[Array]:
    """Draw from kernels that are affine between lags, with the intensity rectified at zero."""
    history = [times[np.searchsorted(times, window[0] - lags[-1]) :] for times in history]
    excitation = np.maximum(kernels, 0, order="C")
    cumulated = cumulate_at_nodes(lags, excitation)
    lags = lags.copy()  # numba would compile again for a read-only array

    def delays(target: int, source: int, draws: Array) -> Array:
        return _delays(lags, excitation[target, source], cumulated[target, source], draws)

    process = (np.maximum(baseline, 0), cumulated[..., -1], delays, history, window, rng)
    if (kernels >= 0).all() and (baseline >= 0).all():
        return sample_clusters(*process)

    expected = expected_events(kernels @ hat_areas(lags), baseline, window[1] - window[0])
    if (n_proposed := cumulated[..., -1].sum(axis=0).max()) > _MOST_PROPOSALS:
        raise ValueError(
            f"The kernels' positive parts give an event {n_proposed:.3g} children, for their "
            "negative parts to take back. Such a fit is noise: smooth it, or use more data."
        )
    n_past = max(map(len, history))
    most = min(100 * expected + 100 * n_past + 1e5, MAX_SIMULATED_EVENTS / len(baseline))
    proposals = [
        (t, k) for k, times in enumerate(_first_generation(*process)) for t in times.tolist()
    ]
    if not proposals:
        return [np.empty(0) for _ in baseline]
    queue = np.array(proposals)
    seed = rng.integers(2**63)
    room = int(min(1.5 * expected, most)) + n_past + 1000
    while True:
        # Each try replays the same draws, so giving it more room does not bias it.
        times = np.zeros((len(baseline), room))
        counts = np.array([len(past) for past in history])
        for row, past in zip(times, history):
            row[: len(past)] = past
        model = (baseline.copy(), lags, np.array(kernels, order="C"), excitation, cumulated)
        if _thin(*model, queue, window[1], times, counts, np.random.default_rng(seed)):
            return [row[len(past) : n].copy() for row, past, n in zip(times, history, counts)]
        if room > most:
            raise _runaway_error(int(counts.sum()))
        room *= 4


def _runaway_error(n_events: int) -> ValueError:
    return ValueError(
        f"The simulation exploded after {n_events:,} events: inhibition stops at an intensity of "
        "zero, and does not hold the excitation back. Reduce the positive norms, or smooth the fit."
    )


@compiled
def _delays(lags: Array, kernel: Array, cumulated: Array, draws: Array) -> Array:
    delays = np.empty_like(draws)
    for index in range(len(draws)):
        delays[index] = _delay(lags, kernel, cumulated, draws[index])
    return delays


@compiled
def _delay(lags: Array, kernel: Array, cumulated: Array, draw: float) -> float:
    """Invert the cumulated kernel, which is quadratic on each segment."""
    mass = draw * cumulated[-1]
    segment, beyond = 0, len(lags) - 1
    while beyond - segment > 1:
        middle = (segment + beyond) // 2
        segment, beyond = (middle, beyond) if cumulated[middle] <= mass else (segment, middle)
    mass -= cumulated[segment]
    left = kernel[segment]
    slope = (kernel[beyond] - left) / (lags[beyond] - lags[segment])
    root = left + np.sqrt(max(left * left + 2 * slope * mass, 0.0))
    return lags[segment] + (2 * mass / root if root > 0 else 0.0)


@compiled
def _thin(
    baseline: Array,
    lags: Array,
    kernels: Array,
    excitation: Array,
    cumulated: Array,
    first_proposals: Array,
    end: float,
    times: Array,
    counts: Array,
    rng: np.random.Generator,
) -> bool:
    """Append events to `times`, and return False if it has no room for them.

    The kernels' positive parts propose children, and each is kept with the probability
    true intensity / proposed intensity.
    """
    n_types, room = times.shape
    sums = np.zeros((n_types, room + 1, 2))
    for source in range(n_types):
        for event in range(counts[source]):
            extend_sums(sums[source], event, times[source, event])
    found = np.empty((len(lags), 3))
    queue = [(row[0], int(row[1])) for row in first_proposals]
    heapq.heapify(queue)

    while queue:
        now, target = heapq.heappop(queue)
        actual, proposed = baseline[target], max(baseline[target], 0.0)
        for source in range(n_types):
            kernel, bound = kernels[target, source], excitation[target, source]
            past = times[source]
            for row in range(
                occupied_segments(past, sums[source], 0, counts[source], now, lags, found)
            ):
                node, right = int(found[row, 0]), found[row, 2]
                left = found[row, 1] - right
                actual += left * kernel[node] + right * kernel[node + 1]
                proposed += left * bound[node] + right * bound[node + 1]
        if rng.random() * proposed > actual:
            continue
        if counts[target] == room:
            return False
        times[target, counts[target]] = now
        extend_sums(sums[target], counts[target], now)
        counts[target] += 1
        for child in range(n_types):
            shape, mass = excitation[child, target], cumulated[child, target]
            for _ in range(rng.poisson(mass[-1])):
                birth = now + _delay(lags, shape, mass, rng.random())
                if birth <= end:
                    heapq.heappush(queue, (birth, child))
    return True
